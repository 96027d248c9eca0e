"""Which of a source's frames goes out in each of the link's turns. Nothing here reads a clock.

A link has one turn for each frame's time. A frame is due at its time on the source's clock, plus an
offset that leads from that clock to ours. For a file the offset never changes. A live source has a
clock of its own, and the offset follows it:

- A frame that arrives after it was due moves the offset up, so that it is due at once. After a
  pause the turns have gone on without frames, and the video keeps its true length.
- If every frame has had to wait for some time, the offset moves down by the shortest wait. That
  drops what piled up at the start or during a stall, and what a fast clock adds. Frames that come
  in bunches are still spread out, as the first of each bunch does not wait.

A pipe may also carry a file, all of whose frames would wait. So the offset moves down only while
frames are seen to arrive at about their own pace, with the reader waiting for them.
"""

import math
from collections import deque
from dataclasses import dataclass, replace
from typing import NamedTuple

from atomvc.frame import Frame, VideoInfo

_SPELL_SECONDS = 0.4  # Arrivals are judged over spells of at least this length.
_CONVINCING_SPELLS = 2  # So many in a row show that a source is live.
_SLOWEST_CLOCK, _FASTEST_CLOCK = 0.5, 2.0  # of a live source, against ours
_LEAST_IDLE_SHARE = 0.05  # A reader that waits less than this is what sets the pace.
_HARMLESS_WAIT = 0.05  # seconds, which are left to absorb jitter

_MOST_QUEUED_BYTES = 1 << 26  # The end of a live source's backlog must come into view.
_FRAME_OVERHEAD_BYTES = 1024
_LEAST_QUEUED = 2  # frames


class Arrival(NamedTuple):
    """How a frame came."""

    now: float
    idle_seconds: float  # for which the reader has waited for the source, in all
    was_held_back: bool = False  # whether the reader had stopped before it, for want of room


class _Queued(NamedTuple):
    frame: Frame
    moment: float  # on the source's clock


@dataclass
class _Spell:
    first: Arrival
    first_moment: float
    least_wait: float

    def is_live(self, last: Arrival, last_moment: float) -> bool:
        seconds = last.now - self.first.now
        speed = (last_moment - self.first_moment) / seconds
        idle_share = (last.idle_seconds - self.first.idle_seconds) / seconds
        return _SLOWEST_CLOCK <= speed <= _FASTEST_CLOCK and idle_share >= _LEAST_IDLE_SHARE


class Schedule:
    """A video whose length is known is a file. Any other may be live. Times are in seconds."""

    def __init__(self, info: VideoInfo) -> None:
        self._period, self._may_be_live = float(1 / info.fps), info.frame_count is None
        frame_bytes = info.width * info.height * 3 // 2 + _FRAME_OVERHEAD_BYTES
        ahead = _MOST_QUEUED_BYTES // frame_bytes if self._may_be_live else math.ceil(info.fps)
        self._capacity = max(ahead, _LEAST_QUEUED)
        self._queue: deque[_Queued] = deque()
        self._last_moment: float | None = None
        self._offset = -math.inf
        self._spell: _Spell | None = None
        self._live_spells = 0
        self._start: float | None = None  # the time of turn 0
        self._next_turn = 0

    @property
    def is_empty(self) -> bool:
        return not self._queue

    def has_room(self, now: float) -> bool:
        if self._start is not None or self._is_live:
            self._drop_outdated(now)
        return len(self._queue) < self._capacity

    def add(self, frame: Frame, arrival: Arrival) -> None:
        """A frame without a time follows the one before. One that only repeats it is left out."""
        last = self._last_moment
        if frame.time is not None and frame.time == last:
            return
        if (moment := frame.time) is None:
            moment = 0.0 if last is None else last + self._period
        self._queue.append(_Queued(frame, moment))
        self._last_moment = moment
        if self._may_be_live:
            self._follow(moment, arrival)

    def take(self, now: float) -> list[Frame | None]:
        """The turns that have come: the newest frame that is due, and None for a turn without.

        A frame's `time` is now on the link's clock, where turn 0 is at 0.
        """
        if self._start is None:
            return [self._begin(now)] if self._queue else []
        self._drop_outdated(now)
        if self._queue and now >= self._release_time():
            frame, moment = self._queue.popleft()
            missed = max(self._turn_of(moment) - self._next_turn, 0)
            self._next_turn += missed + 1
            return [*[None] * missed, replace(frame, time=self._due(moment) - self._start)]
        if self._may_be_live and now >= self._closing_time():
            self._next_turn += 1
            return [None]
        return []

    def next_event(self) -> float:
        """When `take` will next have something to give, unless a frame arrives before that."""
        if self._start is None:
            return math.inf
        times = [self._closing_time() if self._may_be_live else math.inf]
        if self._queue:
            times.append(self._release_time())
        if len(self._queue) > 1:  # The next frame would then take the place of the first.
            times.append(self._due(self._queue[1].moment))
        return min(times)

    @property
    def _is_live(self) -> bool:
        return self._live_spells >= _CONVINCING_SPELLS

    def _begin(self, now: float) -> Frame:
        """A live source is joined where it is now. A file starts from its first frame."""
        if self._is_live:
            self._drop_outdated(now)
        else:
            self._offset, self._spell = now - self._queue[0].moment, None
        frame, moment = self._queue.popleft()
        # The turns are put in step with the frames.
        self._start, self._next_turn = now - max(now - self._due(moment), 0) % self._period, 1
        return replace(frame, time=0.0)

    def _follow(self, moment: float, arrival: Arrival) -> None:
        """Move the offset after the source's clock."""
        self._offset = max(self._offset, arrival.now - moment)
        spell = None if arrival.was_held_back else self._spell
        if spell:
            spell.least_wait = min(spell.least_wait, self._due(moment) - arrival.now)
            if arrival.now - spell.first.now < _SPELL_SECONDS:
                return
        if spell and spell.is_live(arrival, moment):
            self._live_spells += 1
            if self._is_live and spell.least_wait > _HARMLESS_WAIT:
                self._offset -= spell.least_wait
        elif not self._is_live:
            self._live_spells = 0
        self._spell = _Spell(arrival, moment, self._due(moment) - arrival.now)

    def _drop_outdated(self, now: float) -> None:
        while len(self._queue) > 1 and self._due(self._queue[1].moment) <= now:
            self._queue.popleft()

    def _release_time(self) -> float:
        """A frame whose own turn has gone takes the next, but only if no newer one comes for it."""
        moment = self._queue[0].moment
        has_a_turn = self._turn_of(moment) >= self._next_turn
        return self._due(moment) if has_a_turn else self._closing_time()

    def _closing_time(self) -> float:
        """A frame that is due after this is too late for the next turn."""
        assert self._start is not None
        return self._start + (self._next_turn + 0.5) * self._period

    def _turn_of(self, moment: float) -> int:
        assert self._start is not None
        return math.floor((self._due(moment) - self._start) / self._period + 0.5)

    def _due(self, moment: float) -> float:
        return moment + self._offset
