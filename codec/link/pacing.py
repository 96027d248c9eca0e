"""Any video in real time: a file at its frame rate, and a live source as its pictures come."""

import threading
import time
from collections.abc import Callable, Iterator
from copy import deepcopy
from typing import Self

from atomvc.frame import Frame
from atomvc.frame.video import Video
from atomvc.link.schedule import Arrival, Schedule

_WAKING_SECONDS = 0.2  # Windows lets no Ctrl-C into a wait.


class Paced:
    """Yields the newest frame that is due, with the number of frames' times that passed without.

    A thread reads the video and closes it, so a slow consumer never makes a live source back up.
    Within a `with` block it reads from the start, before any frame is asked for. `seconds_waited`
    says how long reading has waited for the source, which tells a live pipe from a slow reader.
    """

    def __init__(self, video: Video, *, seconds_waited: Callable[[], float] | None = None) -> None:
        self._video, self._seconds_waited = video, seconds_waited or time.monotonic
        self._schedule = Schedule(video.info)
        self._changed = threading.Condition()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._is_stopped = self._has_ended = False
        self._error: Exception | None = None

    def __enter__(self) -> Self:
        if self._reader.ident is None:
            self._reader.start()
        return self

    def __exit__(self, *exception: object) -> None:
        with self._changed:
            self._is_stopped = True
            self._changed.notify_all()

    def __iter__(self) -> Iterator[tuple[int, Frame]]:
        missed = 0
        for frame in self.turns():
            if frame is None:
                missed += 1
            else:
                yield missed, frame
                missed = 0

    def turns(self) -> Iterator[Frame | None]:
        """One item for each frame's time, as it comes: a frame, or None if there is no new one."""
        with self:
            while turns := self._next_turns():
                yield from turns
        if self._error:
            raise self._error

    def _next_turns(self) -> list[Frame | None]:
        """Wait for them. There are none once the video has ended."""
        schedule = self._schedule
        with self._changed:
            while not (self._has_ended and schedule.is_empty):
                now = time.monotonic()
                if turns := schedule.take(now):
                    self._changed.notify_all()
                    return turns
                self._changed.wait(min(schedule.next_event() - now, _WAKING_SECONDS))
        return []

    def _read(self) -> None:
        try:
            with self._video as video:
                for frame in video:
                    if not self._hand_over(deepcopy(frame)):  # Its arrays may be filled again.
                        break
        except Exception as error:
            self._error = error
        with self._changed:
            self._has_ended = True
            self._changed.notify_all()

    def _hand_over(self, frame: Frame) -> bool:
        """Returns whether more frames are wanted."""
        with self._changed:
            was_held_back = False
            while not (self._is_stopped or self._schedule.has_room(time.monotonic())):
                was_held_back = True
                self._changed.wait(_WAKING_SECONDS)
            arrival = Arrival(time.monotonic(), self._seconds_waited(), was_held_back)
            self._schedule.add(frame, arrival)
            self._changed.notify_all()
            return not self._is_stopped
