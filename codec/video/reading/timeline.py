"""Laying frames that have their own times onto a constant frame rate, keeping the duration."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from atomvc.video.notices import Notices

Picture = TypeVar("Picture")
Seconds = NDArray[np.float64]

MAX_CHOSEN_FPS = 120  # Frames closer together than this are a burst, not the video's pace.
CLOCK_TOLERANCE = 0.02  # A camera's clock wanders about this far from its nominal rate.

_ORDINARY_RATES = [Fraction(rate) for rate in range(1, 31)]
_USUAL_RATES = [*_ORDINARY_RATES, *map(Fraction, (48, 50, 60, 90, 100, 120))]
_MAX_EXACT_FPS = 60
_JITTER = 1.75  # Intervals within this factor of each other are meant to be one period.
_MATROSKA_TICK, _GIF_TICK = 0.001, 0.01  # These formats round every time to so many seconds.


@dataclass(frozen=True)
class Timeline:
    """The rate to play at. In an `uneven` video, frames are repeated or dropped to follow it."""

    fps: Fraction | None
    frame_count: int | None
    uneven: bool = False


class Timed(NamedTuple, Generic[Picture]):
    """A picture, when it appears and how long it stays, in seconds from the first."""

    picture: Picture
    start: float
    duration: float


def plan_timeline(starts: Seconds, last: float, nominal: Fraction | None) -> Timeline:
    """Plan a recording from each frame's time, in order, and how long the last one stays."""
    count, starts = len(starts), starts - starts[0]
    intervals = np.diff(starts)
    if count < 2 or np.median(intervals) == 0:
        return Timeline(nominal, count)

    span = float(starts[-1])
    period = span / (count - 1)
    if _drift(starts, period) < period / 3 and not _stands_out(last, period, span):
        if nominal and abs(span * nominal - (count - 1)) < min(0.5, CLOCK_TOLERANCE * count):
            return Timeline(nominal, count)
        return _even_timeline(period, count)

    # The pace of the quick passages, so that the slow ones repeat frames and few are dropped.
    intervals = intervals[intervals > 0]
    ratios = intervals / np.quantile(intervals, 0.1, method="lower")
    quick = intervals[(ratios > 1 / _JITTER) & (ratios < _JITTER)].mean()
    last = last if _stands_out(last, quick, span) else quick
    pace = _simple_rate(min(1 / min(quick, last), MAX_CHOSEN_FPS), CLOCK_TOLERANCE)
    return _uneven_timeline(np.append(starts, span + last), nominal, pace)


def plan_animation(durations: Seconds) -> Timeline:
    """Plan a GIF or the like, whose author chose each picture's time: none is dropped."""
    changes = np.append(0, durations.cumsum())
    period = float(durations.mean())
    if _drift(changes, period) < min(_GIF_TICK, period / 4):
        return _even_timeline(period, len(durations))
    pace = _simple_rate(min(1 / durations.min(), MAX_CHOSEN_FPS), tolerance=0)
    return _uneven_timeline(changes, None, pace)


def follow_timeline(
    timed: Iterable[Timed[Picture]], timeline: Timeline, notices: Notices
) -> Iterator[Picture]:
    """Each picture from the frame nearest to its time, as soon as it has come."""
    fps, shown = timeline.fps, 0
    assert fps is not None
    if timeline.frame_count is not None:
        notices.note(f"its frame rate varies; playing it at {float(fps):g} fps")

    def hold(picture: Picture, until: int, was_shown: bool) -> Iterator[Picture]:
        nonlocal shown
        if shown >= until and not was_shown:
            notices.warn(f"pictures that come faster than {float(fps):g} fps are dropped")
        while shown < until:
            shown += 1
            yield picture

    held: Timed[Picture] | None = None
    was_shown = False
    for current in timed:
        place = _nearest_frame(current.start, fps)
        if held is not None:
            yield from hold(held.picture, place, was_shown)
        held, was_shown = current, shown <= place
        yield from hold(held.picture, place + 1, was_shown=True)
    if held is not None:
        end = timeline.frame_count or _nearest_frame(held.start + held.duration, fps)
        yield from hold(held.picture, end, was_shown)


def _drift(times: Seconds, period: float) -> float:
    return np.abs(times - period * np.arange(len(times))).max()


def _stands_out(last: float, usual: float, span: float) -> bool:
    """Whether the last frame's own duration matters. Many muxers only make one up."""
    if last < 1 / MAX_CHOSEN_FPS:
        return False
    return last > 1.5 * usual or abs(last - usual) > max(usual / 5, CLOCK_TOLERANCE * span)


def _even_timeline(period: float, count: int) -> Timeline:
    return Timeline(_simple_rate(1 / period, min(CLOCK_TOLERANCE, 0.5 / count)), count)


def _uneven_timeline(changes: Seconds, nominal: Fraction | None, pace: Fraction) -> Timeline:
    """`changes` are the times at which pictures appear, and then the end."""
    duration = float(changes[-1])
    fps = _exact_rate(changes, [pace, nominal or pace, *_ORDINARY_RATES]) or pace
    frames = duration * fps
    if abs(round(frames) / frames - 1) > CLOCK_TOLERANCE:
        fps = _simple_rate(math.ceil(frames) / duration, tolerance=0)
    count = max(_nearest_frame(duration, fps), _nearest_frame(changes[-2], fps) + 1)
    return Timeline(fps, count, uneven=True)


def _exact_rate(changes: Seconds, candidates: Iterable[Fraction]) -> Fraction | None:
    """The lowest of the rates at which every change falls on the start of a frame."""
    for fps in sorted(rate for rate in candidates if rate <= _MAX_EXACT_FPS):
        frames = changes * float(fps)
        if np.abs(frames - frames.round()).max() <= _MATROSKA_TICK * fps:
            return fps
    return None


def _nearest_frame(time: float, fps: Fraction) -> int:
    """Halves round up, whatever error their floats have."""
    return math.floor(round(time * fps, 6) + 0.5)


def _simple_rate(measured: float, tolerance: float) -> Fraction:
    nearest = min(_USUAL_RATES, key=lambda rate: abs(rate - measured))
    if abs(nearest / measured - 1) <= tolerance:
        return nearest
    return Fraction(measured).limit_denominator(1001) or 1 / Fraction(round(1 / measured))
