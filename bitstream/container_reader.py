"""The bytes of a stream in, in pieces of any size; units, losses and joins out."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

from atomvc.bitstream.fields import (
    CHECKSUM_BYTES,
    Cursor,
    IncompleteError,
    MalformedError,
    checksum,
)
from atomvc.bitstream.framing import (
    ANY_SYNC,
    CLOSE_TAG,
    END_SYNC,
    GROUP_FRAMES,
    MARK_TAG,
    MAX_FRAMES_PER_BYTE,
    Mark,
    Unit,
    ending_size,
    group_seed,
    read_mark,
    read_unit,
)
from atomvc.bitstream.header import MAGIC, Header, read_header
from atomvc.errors import DamagedStreamError, StreamError

# Damage may make us reread the stream this many times over, which keeps time linear.
MAX_REREADS = 4

_ANY_HEADER = re.compile(MAGIC)
_ANY_MARK_OR_HEADER = re.compile(ANY_SYNC.pattern + b"|" + MAGIC)


@dataclass(frozen=True)
class Loss:
    """Frames that damage took. A key unit or the end of the stream comes next."""

    first_frame: int
    frame_count: int


@dataclass(frozen=True)
class Join:
    """Another stream starts here, as `cat` leaves it. Its frames are numbered on from the last."""

    first_frame: int
    header: Header
    frame_count: int = 0


Event = Unit | Loss | Join


class ContainerReader:
    """Finds the units of a stream, and the next key unit after damage.

    With `verify_first`, units wait for their group's checksum, and each event starts at the
    frame where the last one ended. Without it they are given at once; a damaged one may then
    claim too many frames, so that the next key unit starts at a frame already given.

    `header` is that of the first stream, and if it is unusable StreamError is raised. Other damage
    raises nothing: the first is kept in `damage`, for the caller to raise when it has used what
    could be saved.
    """

    def __init__(self, verify_first: bool) -> None:
        self.header: Header | None = None
        self.damage: DamagedStreamError | None = None
        self._verify_first = verify_first
        self._current: Header | None = None  # It is None between an end mark and the next header.
        self._has_all_bytes = False
        self._step: Callable[[Cursor], None] = self._read_header
        self._events: list[Event] = []
        self._held: list[Unit] = []
        self._buffer = bytearray()  # It starts where the open group does.
        self._buffer_offset = 0
        self._position = 0
        self._reread_bytes = self._false_header_bytes = 0
        self._finished_size = 0
        self._stream_offset = 0
        self._earlier_frames = 0  # This counts the frames of the streams before this one.
        # The next three count frames of this stream only.
        self._group_start = 0
        self._group_frames = 0
        self._frames_given = 0
        self._key_is_next = True

    def push(self, data: bytes) -> list[Event]:
        self._buffer += data
        self._read_on()
        return self._take_events()

    def finish(self) -> list[Event]:
        """The last events. The complete units of a truncated group are given unverified."""
        if self.header is None:
            raise StreamError(
                "the stream ends inside its header" if self._buffer else "the stream is empty"
            )
        self._has_all_bytes = True
        self._read_on()
        # A damaged length can reach past the end, and hide the marks on its way.
        while self._current and self._find_way_in(Cursor(self._buffer)):
            self._abandon_group()
            self._read_on()
        if self._current:
            self._give_held()
            self._note("is cut short at frame {}", self._frames_given)
        return self._take_events()

    def _read_on(self) -> None:
        while True:
            try:
                self._step(Cursor(self._buffer, self._position))
            except IncompleteError:
                return
            except MalformedError:
                self._abandon_group()

    def _read_header(self, cursor: Cursor) -> None:
        self.header = read_header(cursor)
        self._begin(self.header, cursor)

    def _read_next_header(self, cursor: Cursor) -> None:
        cursor.require(1)
        try:
            self._join(read_header(cursor), cursor)
            return
        except IncompleteError:
            if not self._has_all_bytes:
                raise
            problem = "is cut short at frame {}"
        except StreamError as error:
            problem = f"cannot be read from frame {{}} on, where another is joined to it: {error}"
        is_stream = self._buffer.startswith(MAGIC)
        self._note(
            problem if is_stream else "has stray bytes after its {} frames", self._group_start
        )
        self._step = self._search

    def _read_element(self, cursor: Cursor) -> None:
        if cursor.peek() == MARK_TAG and not self._group_frames:
            self._step = self._read_mark
        elif cursor.peek() == CLOSE_TAG and self._group_frames:
            self._step = self._read_checksum
        else:
            self._read_unit(cursor)

    def _read_unit(self, cursor: Cursor) -> None:
        assert self._current is not None
        unit = read_unit(cursor, self._current, self._key_is_next)
        first_frame = self._group_start + self._group_frames
        self._position = cursor.position
        self._group_frames += unit.frame_count
        self._key_is_next = False
        ending = ending_size(first_frame + unit.frame_count, self._group_frames)
        size = max(self._buffer_offset + self._position + ending - self._finished_size, 0)
        self._finished_size += size
        self._held.append(replace(unit, first_frame=first_frame, size=size))
        if not self._verify_first:
            self._give_held()
        self._step = self._read_element
        if self._group_frames >= GROUP_FRAMES:
            self._step = self._read_checksum

    def _read_checksum(self, cursor: Cursor) -> None:
        closed_early = self._group_frames < GROUP_FRAMES
        cursor.take(closed_early)
        stored = cursor.take(CHECKSUM_BYTES)
        if stored != checksum(self._buffer[: self._position], group_seed(self._group_start)):
            raise MalformedError
        self._give_held()
        self._discard(cursor.position)
        self._group_start += self._group_frames
        self._group_frames = 0
        self._step = self._read_mark if closed_early else self._read_element

    def _read_mark(self, cursor: Cursor) -> None:
        mark = read_mark(cursor)
        if mark.frame != self._group_start:
            raise MalformedError
        self._resume_at(mark, cursor)

    def _search(self, cursor: Cursor) -> None:
        found = self._find_way_in(cursor)
        if found is None:
            self._discard(cursor.position)
            raise IncompleteError
        if isinstance(found, Header):
            self._join(found, cursor)
        else:
            if (lost := found.frame - self._frames_given) > 0:
                self._events.append(Loss(self._earlier_frames + self._frames_given, lost))
                self._frames_given = found.frame
            self._resume_at(found, cursor)
        self._finished_size = self._buffer_offset

    def _find_way_in(self, cursor: Cursor) -> Mark | Header | None:
        """Move past the next believable mark or header, or else to where one might yet begin."""
        pattern = _ANY_MARK_OR_HEADER if self._current else _ANY_HEADER
        while found := pattern.search(self._buffer, cursor.position):
            cursor.position = found.start()
            try:
                return (self._believe_header if found[0] == MAGIC else self._believe_mark)(cursor)
            except IncompleteError:
                if not self._has_all_bytes:
                    cursor.position = found.start()
                    return None
            except MalformedError:
                pass
            cursor.position = found.end()
        cursor.position = max(cursor.position, len(self._buffer) - len(MAGIC) + 1)
        return None

    def _believe_mark(self, cursor: Cursor) -> Mark:
        offset = self._buffer_offset + cursor.position - self._stream_offset
        mark = read_mark(cursor)
        if not self._group_start <= mark.frame <= MAX_FRAMES_PER_BYTE * offset:
            raise MalformedError
        return mark

    def _believe_header(self, cursor: Cursor) -> Header:
        """A header may be long, so false ones may take only a few times the bytes read."""
        start = cursor.position
        if self._false_header_bytes > MAX_REREADS * (self._buffer_offset + start):
            raise MalformedError
        try:
            return read_header(cursor)
        except StreamError:
            self._false_header_bytes += cursor.position - start
            raise MalformedError from None

    def _join(self, header: Header, cursor: Cursor) -> None:
        self._earlier_frames += self._frames_given
        self._events.append(Join(self._earlier_frames, header))
        self._stream_offset = self._buffer_offset + cursor.position
        self._begin(header, cursor)

    def _begin(self, header: Header, cursor: Cursor) -> None:
        self._discard(cursor.position)
        self._current, self._key_is_next = header, True
        self._group_start = self._frames_given = 0
        self._step = self._read_element

    def _resume_at(self, mark: Mark, cursor: Cursor) -> None:
        self._discard(cursor.position)
        self._group_start = mark.frame
        self._key_is_next = True
        self._step = self._read_unit
        if mark.sync == END_SYNC:
            self._current, self._step = None, self._read_next_header

    def _abandon_group(self) -> None:
        """Search from the group's start, since a damaged length may have carried us past a mark."""
        self._note("is damaged from frame {}", self._group_start)
        self._reread_bytes += self._position
        affordable = self._reread_bytes <= MAX_REREADS * (self._buffer_offset + self._position)
        self._discard(0 if affordable else self._position)
        self._held.clear()
        self._group_frames = 0
        self._step = self._search

    def _discard(self, count: int) -> None:
        del self._buffer[:count]
        self._buffer_offset += count
        self._position = 0

    def _give_held(self) -> None:
        for unit in self._held:
            self._events.append(replace(unit, first_frame=self._earlier_frames + unit.first_frame))
            self._frames_given = max(self._frames_given, unit.first_frame + unit.frame_count)
        self._held.clear()

    def _take_events(self) -> list[Event]:
        events, self._events = self._events, []
        return events

    def _note(self, problem: str, frame: int) -> None:
        """`frame` is of this stream. Its number among all frames fills the `{}` in `problem`."""
        number = self._earlier_frames + frame
        message = "the stream " + problem.replace("{}", str(number), 1)
        self.damage = self.damage or DamagedStreamError(message, number)
