"""Comparing rate-distortion curves, and reading between their points."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.interpolate import PchipInterpolator, make_interp_spline

from atomvc.tools.bench.job import Point

# Over a smaller overlap, a BD-rate says more about the fit than about the encoders.
MIN_OVERLAP_DECIBELS = 1.0
MIN_OVERLAP_OF_RATES = 1.1
MIN_SECONDS = 1e-6  # a coarse clock can read zero


def bd_rate(anchor: Sequence[Point], test: Sequence[Point], metric: str = "yuv") -> float:
    """The percentage more bits that `test` needs at equal quality, or NaN if that is unknown.

    Bjontegaard's measure (VCEG-M33), with the piecewise cubic fit that later practice prefers.
    """
    frontiers = [_frontier(curve, metric) for curve in (anchor, test)]
    if min(map(len, frontiers)) < 2:
        return math.nan
    low, high = max(map(min, frontiers)), min(map(max, frontiers))
    if high - low < MIN_OVERLAP_DECIBELS:
        return math.nan
    anchor_area, test_area = (
        PchipInterpolator(list(rates), np.log(list(rates.values()))).integrate(low, high)
        for rates in frontiers
    )
    return 100 * math.expm1((test_area - anchor_area) / (high - low))


def bd_quality(anchor: Sequence[Point], test: Sequence[Point], metric: str = "yuv") -> float:
    """The quality that `test` gains at equal rate, or NaN if that is unknown: BD-PSNR, in dB."""
    curves = [
        {math.log(rate): quality for quality, rate in _frontier(curve, metric).items()}
        for curve in (anchor, test)
    ]
    if min(map(len, curves)) < 2:
        return math.nan
    low, high = max(map(min, curves)), min(map(max, curves))
    if high - low < math.log(MIN_OVERLAP_OF_RATES):
        return math.nan
    anchor_area, test_area = (
        PchipInterpolator(list(curve), list(curve.values())).integrate(low, high)
        for curve in curves
    )
    return float(test_area - anchor_area) / (high - low)


def seconds_at(rates: Sequence[float], curve: Sequence[Point], clock: str) -> float:
    """The time that the curve's encoder would take at all of `rates`; past its ends, theirs."""
    points = sorted(curve, key=lambda point: point.kbps)
    known_rates = np.log([point.kbps for point in points])
    known_times = np.log([max(getattr(point, clock), MIN_SECONDS) for point in points])
    return float(np.exp(np.interp(np.log(rates), known_rates, known_times)).sum())


def level_at(kbps: float, curve: Sequence[Point]) -> float:
    """The level that should give `kbps`, on a line through the nearest points."""
    levels = dict(sorted((math.log(point.kbps), point.level) for point in curve))
    if len(levels) < 2:
        return curve[0].level
    return float(make_interp_spline(list(levels), list(levels.values()), k=1)(math.log(kbps)))


def _frontier(curve: Sequence[Point], metric: str) -> dict[float, float]:
    """Rate by rising quality, without the points that a cheaper one matches."""
    rates: dict[float, float] = {}
    for point in sorted(curve, key=lambda point: (point.kbps, -getattr(point, metric))):
        if getattr(point, metric) > max(rates, default=-math.inf):
            rates[getattr(point, metric)] = point.kbps
    return rates
