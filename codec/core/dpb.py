"""The decoded picture buffer (DPB): what later frames may refer to, and which of it they do."""

from atomvc.core.coded_frame import MAX_FRAME_REFERENCES, CodedFrame
from atomvc.core.decoded_frame import DecodedFrame
from atomvc.core.order import NO_FRAME, Slot
from atomvc.core.stream import LONG_TERM_KEPT, RECENT_KEPT, Stream
from atomvc.jit import inline, inner
from atomvc.jit.library import exported

KEPT_LAYERS = 2  # The next unit refers to no frame above these.


@inline
def _rank(slot: Slot, number: int) -> tuple[int, int, int]:
    """The slot's neighbours come first, and then the nearest of the others."""
    place = 0 if number == slot.before else 1 if number == slot.after else 2
    return place, abs(slot.number - number), number


@inner
def choose_references(stream: Stream, frame: CodedFrame) -> None:
    """Of its own unit, a frame may use only lower layers."""
    slot, unit_start = frame.slot, NO_FRAME
    for index in range(stream.dpb_size):
        other = stream.dpb[index].slot
        if other.layer == 0 and other.number < slot.number:
            unit_start = max(unit_start, other.number)
    most, count = min(stream.key_header.references, MAX_FRAME_REFERENCES), 0
    for index in range(stream.dpb_size):
        other = stream.dpb[index].slot
        if other.layer >= slot.layer and other.number > unit_start:
            continue
        place, rank = count, _rank(slot, other.number)
        while place and rank < _rank(slot, frame.references[place - 1].slot.number):
            if place < most:
                frame.references[place] = frame.references[place - 1]
            place -= 1
        if place < most:
            frame.references[place], count = stream.dpb[index], min(count + 1, most)
    frame.reference_count = count


@exported
def keep_frame(stream: Stream, decoded: DecodedFrame) -> None:
    stream.dpb[stream.dpb_size] = decoded
    stream.dpb_size += 1


@exported
def forget_unit(stream: Stream) -> None:
    """Keep the latest pictures of the two lowest layers, and the latest long-term ones before."""
    dpb, kept = stream.dpb, 0
    for index in range(1, stream.dpb_size):  # Sort them, the latest first.
        decoded, place = dpb[index], index
        while place and dpb[place - 1].slot.number < decoded.slot.number:
            dpb[place], place = dpb[place - 1], place - 1
        dpb[place] = decoded
    for index in range(stream.dpb_size):
        decoded = dpb[index]
        is_lasting = decoded.long_term and kept < RECENT_KEPT + LONG_TERM_KEPT
        if decoded.slot.layer < KEPT_LAYERS and (kept < RECENT_KEPT or is_lasting):
            dpb[kept], kept = decoded, kept + 1
            stream.last_effective_qp = decoded.effective_qp
    stream.dpb_size = kept


@exported
def skip_frames(stream: Stream, count: int) -> None:
    """Let the numbers of frames that were never coded go by, so that distances stay as they are."""
    for index in range(stream.dpb_size):
        decoded = stream.dpb[index]
        number, layer, before, after = decoded.slot
        decoded.slot = Slot(number + count, layer, before, after)


@inner
def last_long_term(stream: Stream) -> int:
    """The number of the latest long-term picture."""
    number = NO_FRAME
    for index in range(stream.dpb_size):
        if stream.dpb[index].long_term:
            number = max(number, stream.dpb[index].slot.number)
    return number
