"""The line that `send` and `receive` keep up to date as they run."""

import time
from collections import deque

from atomvc.cli.messages import on_terminal, summarize
from atomvc.cli.progress import Progress

_WINDOW_SECONDS = 4.0  # over which the rate is taken
_LINE_SECONDS = 5.0  # between lines, where there is no terminal to redraw one on


class Meter:
    def __init__(self, progress: Progress) -> None:
        self.total_bytes = 0
        self._progress = progress
        self._totals: deque[tuple[float, int]] = deque()  # by time
        self._last_line = time.monotonic()

    def show(self, frames: int, loss: float, delay: str) -> None:
        now, totals = time.monotonic(), self._totals
        totals.append((now, self.total_bytes))
        while len(totals) > 2 and totals[1][0] < now - _WINDOW_SECONDS:
            totals.popleft()
        then, earlier_bytes = totals[0]
        kbps = (self.total_bytes - earlier_bytes) / max(now - then, 1) / 125
        figures = f"{kbps:.1f} kbps  {loss:.1%} loss  {delay}"
        self._progress.advance(frames - self._progress.done, figures)
        if not on_terminal() and now - self._last_line >= _LINE_SECONDS:
            self._last_line = now
            summarize(f"{frames} frames  {figures}")
