"""What one frame leaves to the next, from one key frame until another."""

from typing import Annotated

import numpy as np

from atomvc.bitstream.arithmetic import LEARNT, STATE, WRITE, Coder, start
from atomvc.bitstream.framing import MAX_UNIT_FRAMES
from atomvc.bitstream.models import reset_models
from atomvc.core.decoded_frame import DecodedFrame
from atomvc.core.syntax.frame_header import FRAME_CLASSES, KeyHeader
from atomvc.jit.library import exported
from atomvc.jit.structs import Struct, arena_at, copy, take

RECENT_KEPT, LONG_TERM_KEPT = 2, 3  # how many pictures of each kind outlive their unit
MAX_DPB = RECENT_KEPT + LONG_TERM_KEPT + MAX_UNIT_FRAMES
NO_QP = -1


class Stream(Struct):
    """A snapshot is a copy of it, and of its coder's registers and models."""

    coder: Coder
    key_header: KeyHeader
    last_qps: Annotated[list[int], FRAME_CLASSES]
    last_effective_qp: int
    dpb: Annotated[list[DecodedFrame], MAX_DPB]
    dpb_size: int


@exported
def start_afresh(stream: Stream) -> None:
    """As a key frame finds it."""
    reset_models(stream.coder)
    stream.dpb_size = 0
    for frame_class in range(FRAME_CLASSES):
        stream.last_qps[frame_class] = NO_QP


@exported
def lay_out_branch(branch: Stream, stream: Stream, spare_bytes: int, address: int) -> int:
    """Make a copy with a coder of its own, which has room to write so many more bytes."""
    arena, (state, learnt, fixed, data) = arena_at(address), stream.coder
    written = min(state.position, len(data)) if state.mode == WRITE else 0
    own_state, own_learnt = take(arena, STATE), take(arena, LEARNT)
    own_data = take(arena, np.uint8, (written + spare_bytes,))
    if address:
        copy(stream, branch)
        copy(state, own_state)
        copy(learnt, own_learnt)
        for index in range(written):
            own_data[index] = data[index]
        branch.coder = Coder(own_state, own_learnt, fixed, own_data)
    return arena.next


@exported
def begin_writing(stream: Stream) -> None:
    start(stream.coder, WRITE)


@exported
def bytes_written(stream: Stream) -> int:
    """Of the present codeword, which its end may lengthen by one."""
    return stream.coder.state.position
