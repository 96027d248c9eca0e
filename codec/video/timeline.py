"""Laying frames that have their own times onto a constant frame rate, keeping the duration."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Picture = TypeVar("Picture")

MAX_CHOSEN_FPS = 120  # frames closer together than this are a burst, not the video's pace
RATE_TOLERANCE = 0.02  # a camera's clock wanders about this far from its nominal rate
_USUAL_RATES = [Fraction(rate) for rate in (*range(1, 31), 48, 50, 60, 90, 100, 120)]


@dataclass(frozen=True)
class Timeline:
    """The rate to play at. In an `uneven` video, frames are repeated or dropped to follow it."""

    fps: Fraction | None
    frame_count: int | None
    uneven: bool = False


def plan_timeline(starts: NDArray[np.float64], last: float, nominal: Fraction | None) -> Timeline:
    """From each frame's time, in order, and how long the last one stays, both in seconds."""
    count = len(starts)
    intervals = np.diff(starts)
    if count < 2 or np.median(intervals) == 0:
        return Timeline(nominal, count)

    span = float(starts[-1] - starts[0])
    period = span / (count - 1)
    drift = np.abs(starts - starts[0] - period * np.arange(count)).max()
    if drift < period / 3 and last < 1.5 * period:
        if nominal and abs(span * nominal - (count - 1)) < min(0.5, RATE_TOLERANCE * count):
            return Timeline(nominal, count)
        return Timeline(_simple_rate(1 / period, min(RATE_TOLERANCE, 0.5 / count)), count)

    # The pace of the quick passages, so that the slow ones repeat frames and few are dropped.
    intervals = intervals[intervals > 0]
    quick = intervals[intervals < 1.75 * np.quantile(intervals, 0.1, method="lower")].mean()
    fps = _simple_rate(min(1 / quick, MAX_CHOSEN_FPS), RATE_TOLERANCE)
    return Timeline(fps, max(1, round((span + (last or quick)) * fps)), uneven=True)


def follow_timeline(
    timed: Iterable[tuple[float, Picture]], fps: Fraction, frame_count: int | None
) -> Iterator[Picture]:
    """For each period, the picture on show in the middle of it. Times start at 0."""
    shown = 0
    current: Picture | None = None
    for time, picture in timed:
        while current is not None and shown + 0.5 < time * fps and shown != frame_count:
            yield current
            shown += 1
        current = picture
    if current is not None:
        for _ in range(shown, shown + 1 if frame_count is None else frame_count):
            yield current


def _simple_rate(measured: float, tolerance: float) -> Fraction:
    nearest = min(_USUAL_RATES, key=lambda rate: abs(rate - measured))
    if abs(nearest / measured - 1) <= tolerance:
        return nearest
    return Fraction(measured).limit_denominator(1001) or 1 / Fraction(round(1 / measured))
