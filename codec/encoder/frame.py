"""The encoder's loop for one frame: predict, code the residual, filter."""

from dataclasses import replace
from typing import NamedTuple

from atomvc.bitstream.intra_tree import MOVED
from atomvc.core.atoms.residual import AtomResidual
from atomvc.core.coded_frame import CodedFrame, new_residual
from atomvc.core.inter.compensation import Prediction
from atomvc.core.inter.prediction import InterPrediction
from atomvc.core.intra.key_frame import BtcKey
from atomvc.core.outside_residual import OutsideResidual
from atomvc.core.residual import Residual
from atomvc.core.state import StreamState
from atomvc.core.transform.residual import DctResidual
from atomvc.encoder.aiming import Targets
from atomvc.encoder.atoms.pursuit import choose_atoms
from atomvc.encoder.inter.holding import hold_still, is_worse_than_holding
from atomvc.encoder.inter.search import MotionSearch
from atomvc.encoder.inter.warps import choose_warps
from atomvc.encoder.intra.patches import choose_patches, settle_patches
from atomvc.encoder.intra.search import choose_trees, choose_truncation
from atomvc.encoder.lookahead.analysis import PlannedFrame
from atomvc.encoder.loop_filter.strengths import choose_strengths
from atomvc.encoder.outside_residual import choose_outside
from atomvc.encoder.rate.trials import Quality
from atomvc.encoder.shape.boundary_pursuit import new_pursuit, pursue_boundary
from atomvc.encoder.shape.targets import object_residual, object_target
from atomvc.encoder.shape.tracking import track
from atomvc.encoder.target import RdTarget
from atomvc.encoder.transform.residual import choose_levels
from atomvc.jit import Array


class Attempt(NamedTuple):
    """One try at a frame. Rate control may ask for another."""

    planned: PlannedFrame
    quality: Quality
    target: RdTarget
    frame: CodedFrame


def encode_frame(
    targets: Targets, state: StreamState, planned: PlannedFrame, quality: Quality
) -> Attempt:
    """Choose all the parts of a frame that follows `state`. Nothing is written yet."""
    context, target = targets.aim(state, planned, quality)
    frame, target = CodedFrame(context), object_target(context, target)
    context.tune(target.coder)
    if isinstance(frame.base, InterPrediction):
        frame.prediction, frame.residual = _choose_inter(frame.base, target)
    elif isinstance(frame.base, BtcKey):
        with target.effort.timing("intra"):
            choose_truncation(frame.base, target)
    else:
        with target.effort.timing("intra"):
            choose_trees(frame.base, target)
    if context.mask is not None:
        with target.effort.timing("residual"):
            _choose_object(frame, context.mask, target)
    if frame.networks and target.settings.loop_filter != "off":
        with target.effort.timing("filter"):
            choose_strengths(frame, target)
    if is_worse_than_holding(frame, planned.filtered or planned.frame, target):
        frame = _held(frame, target)
    return Attempt(planned, quality, target, frame)


def _held(searched: CodedFrame, target: RdTarget) -> CodedFrame:
    """A frame in the place of `searched` that only repeats its nearest reference."""
    frame = CodedFrame(searched.context)
    assert isinstance(frame.base, InterPrediction)
    frame.shape_guide = searched.shape_guide
    hold_still(frame.base, target)
    content = replace(target, source=frame.prediction.picture)
    frame.residual = _choose_residual(frame.base, frame.prediction, content)
    return frame


def _choose_inter(inter: InterPrediction, target: RdTarget) -> tuple[Prediction, Residual]:
    """Motion, then the residual, then patches; and perhaps each again, knowing the others."""
    settings, patches, timing = target.settings, inter.patches, target.effort.timing
    with timing("motion"):
        if settings.motion.warps:
            choose_warps(inter, target)
        motion = MotionSearch(inter.context, inter, target)
        motion.improve(settings.motion.passes)
        prediction = inter.predict()
    residual = _choose_residual(inter, prediction, target)
    if inter.context.sequence.patches and settings.residual.patches:
        with timing("intra"):
            choose_patches(inter, prediction.picture, residual, target)
    if patches.trees:
        motion.ignore(patches.modes()[0] < MOVED)
    for _ in range(max(settings.residual.rounds - 1, patches.trees is not None)):
        with timing("motion"):
            motion.discount(residual.synthesise())
            motion.improve(1)
            prediction = inter.predict()
        residual = _choose_residual(inter, prediction, target)
    if patches.trees:
        with timing("intra"):
            settle_patches(inter, prediction.picture, residual, target)
    return prediction, residual


def _choose_residual(inter: InterPrediction, prediction: Prediction, target: RdTarget) -> Residual:
    residual = new_residual(inter.context, inter, prediction)
    wanted = object_residual(inter.context, target.source - prediction.picture, target)
    with target.effort.timing("residual"):
        if isinstance(residual, DctResidual):
            choose_levels(target.coder, residual.grid, wanted, target.lambdas)
        elif isinstance(residual, AtomResidual):
            choose_atoms(residual, wanted, target)
        elif isinstance(residual, OutsideResidual):
            choose_outside(residual, wanted, target)
    return residual


def _choose_object(frame: CodedFrame, mask: Array, target: RdTarget) -> None:
    frame.shape_guide = track(mask, frame.context.earlier_mask)
    if (boundary := frame.boundary) is not None:
        pursuit = new_pursuit(target.settings.shape.matcher == "partial-distance")
        wanted = target.source - frame.draft()
        pursue_boundary(
            target.coder, pursuit, boundary.grid, boundary.samples, wanted, target.lambdas
        )
