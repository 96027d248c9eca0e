"""A progress bar on standard error, drawn only on a terminal and never under `--quiet`."""

import time
from collections.abc import Iterable, Iterator
from typing import Self, TypeVar

from atomvc.cli.messages import REDRAW_SECONDS, draw_over_line, is_quiet, on_terminal

Item = TypeVar("Item")

BAR_COLUMNS = 20


class Progress:
    """Counts units of work inside a `with` block, and leaves no trace after it."""

    def __init__(self, label: str, total: int | None, unit: str = "frames") -> None:
        self.done = 0
        self._label, self._total, self._unit = label, total, unit
        self._visible = on_terminal() and not is_quiet()
        self._started = self._drawn = time.monotonic()

    @property
    def seconds(self) -> float:
        return max(time.monotonic() - self._started, 1e-6)

    def advance(self, count: int = 1, detail: str = "") -> None:
        self.done += count
        if time.monotonic() - self._drawn >= REDRAW_SECONDS:
            self._draw(f"{self._status()}  {detail}")

    def track(self, items: Iterable[Item]) -> Iterator[Item]:
        for item in items:
            yield item
            self.advance()

    def __enter__(self) -> Self:
        self._draw(self._status())
        return self

    def __exit__(self, *exception: object) -> None:
        self._draw("")

    def _status(self) -> str:
        if not self._total:
            return f"{self._label} {self.done} {self._unit}"
        share = min(self.done / self._total, 1)
        bar = ("#" * round(share * BAR_COLUMNS)).ljust(BAR_COLUMNS, "-")
        status = f"{self._label} [{bar}] {self.done}/{self._total} {self._unit}"
        if not share:
            return status
        minutes, seconds = divmod(round(self.seconds * (1 - share) / share), 60)
        return f"{status}  {minutes}:{seconds:02} left"

    def _draw(self, text: str) -> None:
        self._drawn = time.monotonic()
        if self._visible:
            draw_over_line(text)
