"""The encoder's loop for one frame: predict, code the residual, filter."""

from dataclasses import replace
from typing import NamedTuple

from atomvc.bitstream.formats import Tool
from atomvc.core.building import build_legacy, build_unfiltered
from atomvc.core.coded_frame import CodedFrame
from atomvc.core.inter.prediction import build_flow, build_lighting, build_prediction
from atomvc.core.intra.key_frame import begin_key, build_key
from atomvc.core.loop_filter.filtering import has_filter
from atomvc.core.picture import Picture, at, plane_size
from atomvc.core.residual import (
    begin_boundary,
    begin_residual,
    build_draft,
    build_residual,
)
from atomvc.core.sequence import may_patch, pursues_boundary
from atomvc.core.syntax.intra_tree import MOVED
from atomvc.core.syntax.shape import Guide
from atomvc.encoder.aiming import Targets
from atomvc.encoder.inter.holding import hold_still, is_worse_than_holding
from atomvc.encoder.inter.lighting import choose_lighting, in_former_light
from atomvc.encoder.inter.references import prepare_reference
from atomvc.encoder.inter.search import MotionSearch
from atomvc.encoder.inter.warps import choose_warps
from atomvc.encoder.intra.patches import choose_patches, settle_patches
from atomvc.encoder.intra.search import choose_trees, choose_truncation
from atomvc.encoder.lookahead.analysis import PlannedFrame
from atomvc.encoder.loop_filter.strengths import choose_filter, start_filter
from atomvc.encoder.outside_residual import choose_outside
from atomvc.encoder.rate.trials import Quality
from atomvc.encoder.shape.boundary_pursuit import new_pursuit, pursue_boundary
from atomvc.encoder.shape.targets import object_residual, object_target
from atomvc.encoder.shape.tracking import track
from atomvc.encoder.target import RdTarget
from atomvc.host.frames import HostFrame
from atomvc.host.stream import HostStream
from atomvc.jit import Array, kernel
from atomvc.jit.simd import LANES, load, store
from atomvc.plugins.registry import RESIDUAL_CODERS


class Attempt(NamedTuple):
    """One try at a frame. Rate control may ask for another."""

    planned: PlannedFrame
    quality: Quality
    target: RdTarget
    frame: HostFrame
    begun: HostStream | None = None  # a branch of the target's state, written up to the filter


def encode_frame(
    targets: Targets,
    state: HostStream,
    planned: PlannedFrame,
    quality: Quality,
    is_next: bool = False,
) -> Attempt:
    """Choose all the parts of a frame that follows `state`, and build it.

    The state is not changed. If the frame `is_next` to be written, that may be begun on a branch.
    """
    with targets.desks.crew.asking_for_help():
        frame, target = targets.aim(state, planned, quality)
        target = object_target(frame, target)
        if frame.slot.key:
            _choose_key(frame, target)
        else:
            _choose_inter(frame, target)
        _build_to_filter(frame, target, searches_object=True)
        begun = _choose_filter(frame, target, is_next)
        if is_worse_than_holding(frame, planned.filtered or planned.frame, target):
            frame, begun = _held(state, frame, target), None
        if target.settings.low_delay:
            prepare_reference(frame.decoded, target.desk)
    return Attempt(planned, quality, target, frame, begun)


def _choose_filter(frame: HostFrame, target: RdTarget, is_next: bool) -> HostStream | None:
    """While other threads run the network, this one may write what comes before it."""
    if target.settings.loop_filter == "off" or not has_filter(frame):
        return None
    # Transform blocks are rewritten in place as they are coded, and the filter reads them.
    has_blocks = frame.slot.key or frame.has_patches
    writes = is_next and not (has_blocks or frame.sequence.outside_coder)
    start_filter(frame, target, is_busy=writes)
    begun = None
    if writes:
        with target.effort.timing("write"):
            begun = target.state.branch_for_a_frame()
            begun.write_up_to_filter(frame)
    with target.effort.timing("filter"):
        choose_filter(frame, target)
    return begun


def write_attempt(attempt: Attempt, state: HostStream) -> HostStream:
    """A branch of `state` with the frame written. This may be done once."""
    with attempt.target.effort.timing("write"):
        if written := attempt.begun:
            written.write_the_rest(attempt.frame)
        else:
            written = state.branch_for_a_frame()
            written.write(attempt.frame)
    return written


def _held(state: HostStream, searched: HostFrame, target: RdTarget) -> HostFrame:
    """A frame in the place of `searched` that only repeats its nearest reference."""
    frame = state.new_frame(searched.slot, searched.long_term, searched.qp, searched.mask)
    frame.shape_guide = searched.shape_guide
    build_flow(frame, target.desk.scratch)
    hold_still(frame, target)
    build_prediction(frame, target.desk.scratch)
    _choose_residual(frame, replace(target, source=frame.prediction.picture))
    _build_to_filter(frame, target, searches_object=False)
    return frame


def _choose_key(frame: HostFrame, target: RdTarget) -> None:
    begin_key(frame)
    with target.effort.timing("intra"):
        (choose_truncation if frame.sequence.uses(Tool.BTC) else choose_trees)(frame, target)
    build_key(frame)


def _choose_inter(frame: HostFrame, target: RdTarget) -> None:
    """Motion, then the residual, then patches; and perhaps each again, knowing the others."""
    settings, timing = target.settings, target.effort.timing
    build_flow(frame, target.desk.scratch)
    with timing("motion"):
        unlit = in_former_light(frame, target) if settings.motion.lighting else target
        if settings.motion.warps:
            choose_warps(frame, unlit)
        motion = MotionSearch(frame, unlit)
        motion.improve(settings.motion.passes)
        _predict(frame, target)
    _choose_residual(frame, target)
    if settings.residual.patches and may_patch(frame.sequence):
        with timing("intra"):
            choose_patches(frame, target)
    if frame.has_patches:
        motion.ignore(frame.intra.trees.leaves["mode"][0] < MOVED)
    for _ in range(max(settings.residual.rounds - 1, frame.has_patches)):
        with timing("motion"):
            motion.discount(frame.residual)
            motion.improve(1)
            _predict(frame, target)
        _choose_residual(frame, target)
    if frame.has_patches:
        with timing("intra"):
            settle_patches(frame, target)


def _predict(frame: HostFrame, target: RdTarget) -> None:
    build_prediction(frame, target.desk.scratch)
    if target.settings.motion.lighting:
        choose_lighting(frame, target)
        build_lighting(frame)


@kernel
def _find_wanted(frame: CodedFrame, source: Picture, wanted: Picture) -> None:
    """The source less the prediction."""
    predicted = frame.prediction.picture
    for plane in range(3):
        height, width = plane_size(source, plane)
        for y in range(height):
            for x in range(0, width, LANES):
                here = at(plane, y, x)
                store(wanted, here, load(source, here) - load(predicted, here))


def _choose_residual(frame: HostFrame, target: RdTarget) -> None:
    begin_residual(frame)
    _find_wanted(frame, target.source, target.desk.wanted)
    wanted = object_residual(frame, target.desk.wanted, target)
    with target.effort.timing("residual"):
        if plugin := frame.sequence.outside_coder:
            frame.residual[:] = choose_outside(plugin, frame, wanted, target)
        else:
            RESIDUAL_CODERS[target.settings.residual.coder].load()(frame, wanted, target)
            build_residual(frame)


def _build_to_filter(frame: HostFrame, target: RdTarget, searches_object: bool) -> None:
    scratch = target.desk.scratch
    build_draft(frame, scratch)
    if (mask := frame.mask) is not None:
        if pursues_boundary(frame.sequence):
            begin_boundary(frame)
        if searches_object:
            with target.effort.timing("residual"):
                _choose_object(frame, mask, target)
    build_unfiltered(frame, scratch)
    build_legacy(frame)


def _choose_object(frame: HostFrame, mask: Array, target: RdTarget) -> None:
    frame.shape_guide = track(mask, frame.earlier[0].mask) if frame.earlier else Guide()
    if pursues_boundary(frame.sequence):
        pursuit = new_pursuit(target.settings.shape.matcher == "partial-distance")
        wanted, samples = target.source - frame.decoded.picture, frame.decoded.regions.samples
        pursue_boundary(target.coder, pursuit, frame.boundary, samples, wanted, target.lambdas)
