"""Figures over several clips, which the tables and the plots share."""

import math
from collections.abc import Mapping, Sequence
from statistics import fmean

from atomvc.tools.bench.curves import bd_quality, bd_rate, seconds_at
from atomvc.tools.bench.job import MEASURES
from atomvc.tools.bench.runner import Curves

Results = Mapping[str, Curves]  # The keys are the clips.


def common_names(clips: Sequence[Curves]) -> list[str]:
    """The contenders that coded every clip."""
    return [name for name in clips[0] if all(name in curves for curves in clips)]


def taken_measures(clips: Sequence[Curves], chosen: Sequence[str] = MEASURES) -> list[str]:
    """All that were chosen, unless PyAV lacks VMAF."""
    points = [point for curves in clips for curve in curves.values() for point in curve]
    return [name for name in chosen if not any(math.isnan(getattr(p, name)) for p in points)]


def mean_bd_rate(clips: Sequence[Curves], anchor: str, test: str, measures: Sequence[str]) -> float:
    """The mean over clips and measures, which is NaN if any of them is unknown."""
    return fmean(
        bd_rate(curves[anchor], curves[test], measure) for curves in clips for measure in measures
    )


def mean_bd_quality(clips: Sequence[Curves], anchor: str, test: str, measure: str) -> float:
    return fmean(bd_quality(curves[anchor], curves[test], measure) for curves in clips)


def frames_a_second(clips: Sequence[Curves], name: str, clock: str) -> float:
    """The speed at the rates of the first contender, so that all do the same work."""
    frames, seconds = 0, 0.0
    for curves in clips:
        first_curve = next(iter(curves.values()))
        frames += sum(point.frames for point in first_curve)
        seconds += seconds_at([point.kbps for point in first_curve], curves[name], clock)
    return frames / seconds
