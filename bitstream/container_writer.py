"""Units in, the bytes of a stream out."""

from collections.abc import Iterable
from copy import copy

from atomvc.bitstream.fields import checksum
from atomvc.bitstream.framing import (
    CLOSE_TAG,
    END_SYNC,
    GROUP_FRAMES,
    KEY_SYNC,
    Mark,
    Unit,
    ending_size,
    group_seed,
    pack_mark,
    pack_unit,
    unit_tag,
)
from atomvc.bitstream.header import Header, pack_header


class ContainerWriter:
    """Frames units as they come. Segments encoded apart are joined by writing their units here."""

    def __init__(self, header: Header) -> None:
        self.header = header
        self.frame_count = 0
        self._unsent = pack_header(header)
        self._sent_bytes = 0
        self._group = b""
        self._group_frames = 0

    @property
    def finished_size(self) -> int:
        """The size in bytes of the whole stream, were it finished now."""
        ending = ending_size(self.frame_count, self._group_frames)
        return self._sent_bytes + len(self._unsent) + ending

    @property
    def size_so_far(self) -> int:
        """The `finished_size`, less what would close the open group, which a later unit brings."""
        return self._sent_bytes + len(self._unsent) + ending_size(self.frame_count, 0)

    def overhead(self, unit: Unit) -> int:
        """The bytes beside its pictures' by which `unit` would next raise `finished_size`."""
        trial = copy(self)
        trial.write(unit)
        content = len(unit.payload) + sum(map(len, unit.enhancement))
        return trial.finished_size - self.finished_size - content

    def size_with(self, length: int, key: bool, frame_count: int) -> int:
        """The `finished_size` after a next unit that has only a payload, of this length."""
        size, open_frames = self._sent_bytes + len(self._unsent), self._group_frames
        if key and self.frame_count:
            size, open_frames = self.finished_size, 0  # Its mark is as long as an end's.
        size += len(unit_tag(frame_count, length)) + length
        return size + ending_size(self.frame_count + frame_count, open_frames + frame_count)

    def write(self, unit: Unit) -> bytes:
        """The bytes to send for `unit`, after the header if it is the first."""
        if not (unit.key or self.frame_count):
            raise ValueError("a stream starts with a key unit")
        packed = pack_unit(self.header, unit, self.frame_count)
        if unit.key and self.frame_count:
            self._mark(KEY_SYNC)
        self._unsent += packed
        self._group += packed
        self._group_frames += unit.frame_count
        self.frame_count += unit.frame_count
        if self._group_frames >= GROUP_FRAMES:
            self._close_group()
        return self._send()

    def finish(self) -> bytes:
        """The bytes that end the stream."""
        self._mark(END_SYNC)
        return self._send()

    def _mark(self, sync: bytes) -> None:
        if self._group_frames:
            self._close_group()
        self._unsent += pack_mark(Mark(sync, self.frame_count))

    def _close_group(self) -> None:
        if self._group_frames < GROUP_FRAMES:
            self._unsent += bytes([CLOSE_TAG])
        self._unsent += checksum(self._group, group_seed(self.frame_count - self._group_frames))
        self._group, self._group_frames = b"", 0

    def _send(self) -> bytes:
        sent, self._unsent = self._unsent, b""
        self._sent_bytes += len(sent)
        return sent


def stream_of(header: Header, first_frame: int, units: Iterable[Unit]) -> bytes:
    """A stream of its own, from the units that began at `first_frame` under this header."""
    writer = ContainerWriter(header.from_frame(first_frame))
    return b"".join([*map(writer.write, units), writer.finish()])
