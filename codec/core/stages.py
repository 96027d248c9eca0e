"""A frame, as one list of stages.

Each tool has a `code_x` for its bits and a `build_x` for its pixels. Reading needs pixels, so a
decoder takes them in turn. An encoder has called each `build_x` between its searches, so when it
writes, only the `code_x` are left. The list is in two halves, as a residual coder from another
package has its turn between them.
"""

from atomvc.bitstream.arithmetic import Coder
from atomvc.bitstream.formats import Tool
from atomvc.bitstream.models import is_reading
from atomvc.core.building import (
    begin_frame,
    build_filtered,
    build_legacy,
    build_regions,
    build_unfiltered,
)
from atomvc.core.coded_frame import CodedFrame
from atomvc.core.dpb import keep_frame
from atomvc.core.inter.prediction import (
    adopt_warps,
    build_flow,
    build_lighting,
    build_prediction,
    build_warp,
)
from atomvc.core.intra.key_frame import begin_key, build_key
from atomvc.core.loop_filter.filtering import build_filter_output, has_filter, want_filtered_blocks
from atomvc.core.order import is_key
from atomvc.core.residual import begin_boundary, begin_residual, build_draft, build_residual
from atomvc.core.scratch import Scratch
from atomvc.core.sequence import may_patch, pursues_boundary, uses
from atomvc.core.stream import Stream
from atomvc.core.syntax.frame import (
    code_header,
    code_key,
    code_mask,
    code_patches,
    code_residual,
    code_warps,
    tune,
)
from atomvc.core.syntax.grid import code_grid
from atomvc.core.syntax.lighting import code_lighting
from atomvc.core.syntax.motion import code_field
from atomvc.core.syntax.strengths import code_strengths
from atomvc.jit import inline, inner
from atomvc.jit.library import exported


@exported
def code_first_half(stream: Stream, frame: CodedFrame, scratch: Scratch) -> None:
    """The header, the shape and the prediction. A reader gives the frame's slot and `decoded`."""
    coder, is_read = stream.coder, is_reading(stream.coder)
    code_header(stream, frame)
    if is_read:
        begin_frame(stream, frame)
    if uses(frame.sequence, Tool.SHAPE):
        code_mask(coder, frame, scratch)
    if is_read:
        build_regions(frame)
    tune(coder, frame)
    if is_key(frame.slot):
        if is_read:
            begin_key(frame)
        code_key(coder, frame)
        if is_read:
            build_key(frame)
    else:
        code_motion_stages(coder, frame, scratch)


@exported
def code_motion_stages(coder: Coder, frame: CodedFrame, scratch: Scratch) -> None:
    sequence, is_read = frame.sequence, is_reading(coder)
    if is_read:
        build_flow(frame, scratch)
    if uses(sequence, Tool.WARPS):
        code_warps(coder, frame)
        if is_read:
            for index in range(frame.warp_count):
                build_warp(frame, scratch, index)
            adopt_warps(frame)
    code_field(coder, frame.field)
    if uses(sequence, Tool.LIGHTING):
        code_lighting(coder, frame.slot.layer > 0, frame.lighting)
    if may_patch(sequence):
        code_patches(coder, frame)
    if is_read:
        build_prediction(frame, scratch)
        build_lighting(frame)
        begin_residual(frame)


@inline
def has_outside_residual(frame: CodedFrame) -> bool:
    """Whether the host must code the residual between the halves, and build it if it reads."""
    return uses(frame.sequence, Tool.OUTSIDE_RESIDUAL) and not is_key(frame.slot)


@exported
def code_second_half(stream: Stream, frame: CodedFrame, scratch: Scratch, is_kept: bool) -> None:
    """The residual and the loop filter. A frame that `is_kept` then goes into the DPB."""
    _code_residual_stages(stream, frame, scratch, is_kept)
    code_filter_stages(stream, frame, scratch, is_kept)


@inner
def _code_residual_stages(
    stream: Stream, frame: CodedFrame, scratch: Scratch, is_kept: bool
) -> None:
    sequence, coder, is_read = frame.sequence, stream.coder, is_reading(stream.coder)
    if not (is_key(frame.slot) or has_outside_residual(frame)):
        code_residual(coder, frame, scratch)
        is_built = uses(sequence, Tool.CONTEXT_ATOMS) and not uses(sequence, Tool.DCT_RESIDUAL)
        if is_read and not is_built:
            build_residual(frame)
    if is_read:
        build_draft(frame, scratch)
    if pursues_boundary(sequence):
        if is_read:
            begin_boundary(frame)
        code_grid(coder, frame.boundary)
    if is_read:
        build_unfiltered(frame, scratch)
        if is_kept:
            build_legacy(frame)


@exported
def code_filter_stages(stream: Stream, frame: CodedFrame, scratch: Scratch, is_kept: bool) -> None:
    coder, is_read = stream.coder, is_reading(stream.coder)
    if has_filter(frame):
        for chroma in range(2):
            code_strengths(coder, frame.strengths, chroma)
        if is_read and want_filtered_blocks(frame, scratch):
            build_filter_output(frame, scratch)
            build_filtered(frame, scratch)
    stream.last_effective_qp = frame.decoded.effective_qp
    if is_kept:
        keep_frame(stream, frame.decoded)


@exported
def write_up_to_filter(stream: Stream, frame: CodedFrame, scratch: Scratch) -> None:
    """All but `code_filter_stages`, where no other package has a turn between the halves."""
    code_first_half(stream, frame, scratch)
    _code_residual_stages(stream, frame, scratch, True)
