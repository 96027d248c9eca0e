"""What the encoder spent on a frame, stage by stage."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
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

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        """Add the time that the block takes to a stage's seconds."""
        name, began = f"{stage}_seconds", time.perf_counter()
        yield
        setattr(self, name, getattr(self, name) + time.perf_counter() - began)
