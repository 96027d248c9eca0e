"""A decoder's own state, and the memory that it asks its caller for."""

from typing import Annotated

import numpy as np

from atomvc.bitstream.arithmetic import LEARNT, STATE, Coder
from atomvc.bitstream.container_reader import Reader
from atomvc.bitstream.framing import MAX_DATA_BYTES, MAX_UNIT_FRAMES
from atomvc.bitstream.problems import Problem
from atomvc.bitstream.sound import sound_bytes
from atomvc.core.coded_frame import CodedFrame, lay_out_frame
from atomvc.core.decoded_frame import DecodedFrame, lay_out_decoded
from atomvc.core.decoder_interface import Shown
from atomvc.core.order import Slot
from atomvc.core.picture import i420_size
from atomvc.core.scratch import Scratch, lay_out_scratch
from atomvc.core.sequence import CodedSequence, lay_out_sequence
from atomvc.core.stream import LONG_TERM_KEPT, RECENT_KEPT, Stream
from atomvc.jit import CACHE_LINE, inner
from atomvc.jit.structs import Struct, arena_at, take

# A unit's top layer is never referred to, so each of its frames is given before the next is read.
# The layers below it have half of a unit's frames at most.
POOL_SIZE = RECENT_KEPT + LONG_TERM_KEPT + MAX_UNIT_FRAMES // 2 + 1


class Decoder(Struct):
    max_size: tuple[int, int]
    tables: int  # the address of all the tables, or 0 if the caller gives them one by one
    has_plugins: bool
    lists_only: bool
    problem: Problem
    shown: Shown

    phase: int
    stop: int  # its last status, once it has stopped
    used: int  # of the bytes that it was last given
    wanted: int  # the bytes of memory, or the number of the table, that it asks for
    role: int  # that of the next table to ask for

    reader: Reader
    # While it seeks: the reader as it stood at the last key unit that it passed over.
    bookmark: Reader
    has_bookmark: bool
    next_number: int  # of the next frame to be given

    has_own_dictionary: bool
    memory: int  # its address, or 0 until it is given
    has_picture: bool  # whether one of this stream has been given
    sequence: CodedSequence
    stream: Stream
    frame: CodedFrame
    scratch: Scratch
    pool: Annotated[list[DecodedFrame], POOL_SIZE]

    # The unit being decoded. Its frames are coded in the order of `slots`, and given in their own.
    slots: Annotated[list[Slot], MAX_UNIT_FRAMES]
    decoded: Annotated[list[DecodedFrame], MAX_UNIT_FRAMES]  # by slot
    coded_count: int
    given_count: int


@inner
def lay_out_memory(decoder: Decoder, address: int) -> int:
    """All that the size of the pictures decides. Returns where it ends."""
    sequence = decoder.sequence
    arena = arena_at(address + -address % CACHE_LINE)
    width, height = sequence.width, sequence.height
    decoder.shown.i420 = take(arena, np.uint8, (i420_size(width, height),))
    decoder.shown.mask = take(arena, np.uint8, (width * height,))
    decoder.shown.data = take(arena, np.uint8, (MAX_DATA_BYTES,))
    header = decoder.reader.header
    most_sound = sound_bytes(header.sound, header.fps, 0, 1) + 2 * header.sound.packet_bytes
    decoder.shown.sound = take(arena, np.uint8, (most_sound,))
    state, learnt = take(arena, STATE), take(arena, LEARNT)
    decoder.stream.coder = Coder(state, learnt, sequence.models, take(arena, np.uint8, (0,)))
    end = lay_out_sequence(sequence, arena.next)
    end = lay_out_scratch(decoder.scratch, sequence, end)
    for index in range(POOL_SIZE):
        end = lay_out_decoded(decoder.pool[index], sequence, end)
    return lay_out_frame(decoder.frame, sequence, end)
