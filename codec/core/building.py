"""The stages that every frame begins and ends with."""

import numpy as np

from atomvc.bitstream.formats import Tool
from atomvc.core.cells import DISTANCE, cell_means
from atomvc.core.coded_frame import CodedFrame
from atomvc.core.dpb import choose_references
from atomvc.core.inter.flow import save_motion
from atomvc.core.inter.warping import straighten
from atomvc.core.loop_filter.filtering import apply_filter
from atomvc.core.order import is_key
from atomvc.core.picture import at, extend_edges, plane_size
from atomvc.core.quantiser import steps_of
from atomvc.core.scratch import Scratch
from atomvc.core.sequence import pursues_boundary, uses
from atomvc.core.shape.boundary import add_boundary
from atomvc.core.shape.padding import pad
from atomvc.core.shape.regions import find_regions, mark_all
from atomvc.core.stream import Stream
from atomvc.core.syntax.frame_header import class_of_frame
from atomvc.jit import inner
from atomvc.jit.library import exported
from atomvc.jit.structs import clear, copy

_KEY_AREA = 15  # A key frame has no motion, and counts as more than the largest blocks.


@exported
def begin_frame(stream: Stream, frame: CodedFrame) -> None:
    """Choose its references, work out what follows from its header, and empty its parts."""
    decoded, chroma_offset = frame.decoded, stream.key_header.chroma_qp_offset
    decoded.slot, decoded.long_term = frame.slot, frame.long_term
    decoded.chroma_qp_offset, decoded.effective_qp = chroma_offset, frame.qp
    frame.steps = steps_of(frame.qp, chroma_offset)
    frame.frame_class = class_of_frame(frame.sequence.tools, frame.slot, frame.long_term)
    frame.reference_count = frame.warp_count = frame.atom_count = 0
    frame.has_patches = False
    clear(frame.warps)
    clear(frame.lighting)
    clear(frame.strengths)
    if not is_key(frame.slot):
        choose_references(stream, frame)
        one, other = frame.references[0], frame.references[min(frame.reference_count, 2) - 1]
        inherited = min(one.effective_qp, other.effective_qp)
        decoded.effective_qp = min(frame.qp, (2 * inherited + frame.qp + 1) // 3)


@exported
def build_regions(frame: CodedFrame) -> None:
    regions = frame.decoded.regions
    if uses(frame.sequence, Tool.SHAPE):
        find_regions(frame.decoded.mask, regions)
    else:
        mark_all(regions)
    frame.interior = regions.foreground if pursues_boundary(frame.sequence) else regions.visible


@inner
def _extend(frame: CodedFrame, scratch: Scratch) -> None:
    """Fill the picture's margins, and an object's background too."""
    if uses(frame.sequence, Tool.SHAPE):
        pad(frame.decoded.picture, frame.decoded.regions.samples, scratch.padding)
    else:
        extend_edges(frame.decoded.picture)


@inner
def _amend_background(frame: CodedFrame) -> None:
    """Nothing is coded in a background, so there the picture is its own prediction."""
    picture, samples = frame.decoded.picture, frame.decoded.regions.samples
    predicted, amended = frame.prediction.picture, frame.amended.picture
    for plane in range(3):
        for y, x in np.ndindex(plane_size(picture, plane)):
            here = at(plane, y, x)
            amended[here] = predicted[here] if samples[here] else picture[here]


@exported
def build_unfiltered(frame: CodedFrame, scratch: Scratch) -> None:
    """From the draft to the picture that the loop filter is given."""
    decoded = frame.decoded
    if pursues_boundary(frame.sequence):
        add_boundary(frame.boundary, decoded.regions.samples, scratch.patch, decoded.picture)
    _extend(frame, scratch)
    if uses(frame.sequence, Tool.SHAPE):
        _amend_background(frame)


@exported
def build_legacy(frame: CodedFrame) -> None:
    """What later frames learn of this one's motion and residual, before it is filtered."""
    decoded, motion = frame.decoded, frame.decoded.motion
    decoded.drift_frames = 0
    if is_key(frame.slot):
        clear(decoded.history)
        for row, column in np.ndindex(motion.areas.shape):
            motion.areas[row, column] = _KEY_AREA
        return
    predicted = frame.amended if uses(frame.sequence, Tool.SHAPE) else frame.prediction
    for plane in range(3):
        step = frame.steps[min(plane, 1)]
        cell_means(decoded.picture, predicted.picture, DISTANCE, plane, step, decoded.history)
    save_motion(frame.field, motion)
    if frame.warp_count:
        straighten(motion.blocks, frame.field.rules.first_warp, frame.warps, frame.warp_count)
        copy(frame.warps[0], decoded.drift)
        decoded.drift_frames = frame.field.rules.distances[0]


@exported
def build_filtered(frame: CodedFrame, scratch: Scratch) -> None:
    """The finished picture, given the filter's output wherever it has a strength."""
    apply_filter(frame, scratch)
    _extend(frame, scratch)
