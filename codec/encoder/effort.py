"""What the encoder spent on a frame, stage by stage."""

import time
from dataclasses import dataclass
from operator import add


@dataclass
class Effort:
    """Seconds are those of the clock, so they are best taken with one thread.

    Operations are the additions and multiplications of inner products. The figures for `match`
    are the part of the residual's that the papers' searches spend in their matcher.
    """

    intra_seconds: float = 0.0
    motion_seconds: float = 0.0
    residual_seconds: float = 0.0
    residual_operations: int = 0
    match_seconds: float = 0.0
    match_operations: int = 0
    matches: int = 0  # blocks, each as often as it was matched
    filter_seconds: float = 0.0
    write_seconds: float = 0.0

    def __add__(self, other: "Effort") -> "Effort":
        return Effort(*map(add, vars(self).values(), vars(other).values()))

    def timing(self, stage: str) -> "_Timing":
        """A context that adds the time that its block takes to a stage's seconds."""
        return _Timing(vars(self), f"{stage}_seconds")


class _Timing:
    def __init__(self, figures: dict[str, float], name: str) -> None:
        self._figures, self._name = figures, name

    def __enter__(self) -> None:
        self._began = time.perf_counter()

    def __exit__(self, *_: object) -> None:
        self._figures[self._name] += time.perf_counter() - self._began
