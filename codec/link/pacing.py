"""Any video as a camera would give it: each frame at its time, and only ever the latest."""

import threading
import time
from collections.abc import Iterator

from atomvc.frame import Frame
from atomvc.video import Video

_WAKING_SECONDS = 0.2  # Windows lets no Ctrl-C into a wait.


class Paced:
    """Yields each frame with the number of those before it that were not taken in time.

    A thread reads the video and closes it, so a reader that is slow never makes a pipe back up.
    """

    def __init__(self, video: Video) -> None:
        self._video = video
        self._changed = threading.Condition()
        self._stopped = threading.Event()
        self._latest: Frame | None = None
        self._missed = 0
        self._has_ended = False
        self._error: Exception | None = None

    def __iter__(self) -> Iterator[tuple[int, Frame]]:
        threading.Thread(target=self._read, daemon=True).start()
        try:
            while taken := self._take():
                yield taken
        finally:
            self._stopped.set()
        if self._error:
            raise self._error

    def _take(self) -> tuple[int, Frame] | None:
        with self._changed:
            while not (self._latest or self._has_ended):
                self._changed.wait(_WAKING_SECONDS)
            frame, missed, self._latest, self._missed = self._latest, self._missed, None, 0
        return (missed, frame) if frame else None

    def _read(self) -> None:
        try:
            with self._video as video:
                for number, frame in enumerate(video):
                    if not number:
                        start = time.monotonic()
                    if self._stopped.wait(start + number / video.info.fps - time.monotonic()):
                        break
                    with self._changed:
                        self._missed += self._latest is not None
                        self._latest = frame
                        self._changed.notify()
        except Exception as error:
            self._error = error
        with self._changed:
            self._has_ended = True
            self._changed.notify()
