"""A decoder's loop over one unit: frames are read in coding order, and given in display order."""

import numpy as np

from atomvc.bitstream.arithmetic import READ, Coder, start
from atomvc.bitstream.framing import Gap
from atomvc.bitstream.window import bytes_at
from atomvc.core.decoded_frame import DecodedFrame
from atomvc.core.decoder_state import POOL_SIZE, Decoder
from atomvc.core.dpb import forget_unit, skip_frames
from atomvc.core.order import list_slots
from atomvc.core.picture import GREY, ONE, Bytes
from atomvc.core.showing import show
from atomvc.core.stages import code_first_half, code_second_half
from atomvc.core.stream import start_afresh
from atomvc.jit import inline, inner
from atomvc.jit.structs import address_of, copy, view

NO_SLOT = -1


@inner
def point_at_payload(decoder: Decoder) -> None:
    """The caller's bytes may have moved since the last call."""
    reader, (state, learnt, _, _) = decoder.reader, decoder.stream.coder
    first, end = reader.unit.bounds[0], reader.unit.bounds[1]
    payload = bytes_at(reader.window, first, end - first)
    decoder.stream.coder = Coder(state, learnt, decoder.sequence.models, payload)


@inner
def begin_unit(decoder: Decoder) -> None:
    reader, stream = decoder.reader, decoder.stream
    point_at_payload(decoder)
    if reader.is_key:
        start_afresh(stream)
    forget_unit(stream)
    start(stream.coder, READ)
    list_slots(decoder.slots, reader.first_frame, reader.frame_count, reader.is_key)
    decoder.coded_count = decoder.given_count = 0


@inline
def _next_to_give(decoder: Decoder) -> int:
    return decoder.reader.first_frame + decoder.given_count


@inner
def ready_slot(decoder: Decoder) -> int:
    """The index of the slot whose frame is the next to be given, if that has been decoded."""
    for index in range(decoder.coded_count):
        if decoder.slots[index].number == _next_to_give(decoder):
            return index
    return NO_SLOT


@inner
def _is_in_use(decoder: Decoder, decoded: DecodedFrame) -> bool:
    """A frame that is not in the DPB is given before the next is read."""
    for index in range(decoder.stream.dpb_size):
        if address_of(decoder.stream.dpb[index]) == address_of(decoded):
            return True
    return False


@inner
def read_first_half(decoder: Decoder) -> None:
    frame, free = decoder.frame, 0
    while free < POOL_SIZE - 1 and _is_in_use(decoder, decoder.pool[free]):
        free += 1
    frame.slot, frame.decoded = decoder.slots[decoder.coded_count], decoder.pool[free]
    frame.long_term = False
    point_at_payload(decoder)
    code_first_half(decoder.stream, frame, decoder.scratch)


@inner
def read_second_half(decoder: Decoder) -> None:
    frame, top_layer = decoder.frame, decoder.slots[decoder.reader.frame_count - 1].layer
    is_referred_to = frame.slot.layer < max(top_layer, 2)
    point_at_payload(decoder)
    code_second_half(decoder.stream, frame, decoder.scratch, is_referred_to)
    decoder.decoded[decoder.coded_count] = frame.decoded
    decoder.coded_count += 1


@inner
def _show_decoded(decoder: Decoder, decoded: DecodedFrame, enhancement: Bytes) -> None:
    shown = decoder.shown
    show(decoder.sequence, decoded, enhancement, decoder.scratch, shown.i420)
    shown.mask = view(address_of(shown.mask), np.uint8, (decoded.mask.size,))
    copy(view(address_of(decoded.mask), np.uint8, shown.mask.shape), shown.mask)
    decoder.has_picture = True


@inner
def show_slot(decoder: Decoder, index: int) -> None:
    reader = decoder.reader
    first, end = reader.unit.bounds[index + 1], reader.unit.bounds[index + 2]
    _show_decoded(decoder, decoder.decoded[index], bytes_at(reader.window, first, end - first))


@inner
def begin_gap(decoder: Decoder) -> None:
    """Its frames repeat the latest picture, which a seek may have passed without showing it."""
    reader, stream = decoder.reader, decoder.stream
    forget_unit(stream)
    if reader.unit.gap == Gap.SKIPPED:
        skip_frames(stream, reader.frame_count)
    if stream.dpb_size and reader.first_frame + reader.frame_count > decoder.next_number:
        _show_decoded(decoder, stream.dpb[0], bytes_at(reader.window, reader.found_at, 0))


@inner
def show_stand_in(decoder: Decoder) -> None:
    """The last picture is shown again. If there is none, a grey one is, without a mask."""
    shown, i420 = decoder.shown, decoder.shown.i420
    if not decoder.has_picture:
        for index in range(len(i420)):
            i420[index] = GREY // ONE
        shown.mask = view(address_of(shown.mask), np.uint8, (0,))
