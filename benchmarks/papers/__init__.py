"""The papers' comparisons, and what they share. Each module has a `run(clips, output)`."""

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.interpolate import PchipInterpolator

from atomvc import Frame, Settings, decode, encode, psnr

MASK_SUFFIX = "_mask"  # the masks of bear.y4m are in bear_mask.y4m

_PANEL_INCHES, _MAX_COLUMNS = (4.4, 3.4), 3


class Point(NamedTuple):
    bits: float  # a frame
    decibels: float  # of luma, and only inside the object if there is one


def measure(frames: Sequence[Frame], overrides: Mapping[str, Any]) -> Point:
    """Encode with `classic`, and decode."""
    stream = encode(frames, Settings.load("classic", overrides=overrides), threads=1)
    return Point(8 * len(stream) / len(frames), psnr(frames, decode(stream)).mean.y)


def bd_psnr(anchor: Sequence[Point], test: Sequence[Point]) -> float:
    """Bjontegaard's mean gain in dB at equal rate, or NaN if the curves share no rates."""
    curves = [{math.log(bits): db for bits, db in sorted(curve)} for curve in (anchor, test)]
    low, high = max(map(min, curves)), min(map(max, curves))
    if low >= high:
        return math.nan
    anchor_area, test_area = (
        PchipInterpolator(list(curve), list(curve.values())).integrate(low, high)
        for curve in curves
    )
    return float(test_area - anchor_area) / (high - low)


def table(title: str, columns: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [" | ".join(row) for row in (columns, ["---"] * len(columns), *rows)]
    return "\n".join([f"## {title}", "", *(f"| {line} |" for line in lines), ""])


def panels(titles: Sequence[str], across: str, up: str) -> tuple[Figure, list[Axes]]:
    rows = math.ceil(len(titles) / _MAX_COLUMNS)
    columns = math.ceil(len(titles) / rows)
    figure = Figure((columns * _PANEL_INCHES[0], rows * _PANEL_INCHES[1]), 90, layout="constrained")
    for index, title in enumerate(titles, 1):
        figure.add_subplot(rows, columns, index, title=title, xlabel=across, ylabel=up).grid(
            alpha=0.3
        )
    return figure, figure.axes


def plot_curves(results: Mapping[str, Mapping[str, Sequence[Point]]], path: Path) -> None:
    """A panel for each clip, with a rate-distortion curve for each method."""
    figure, all_axes = panels(list(results), "kbit a frame", "luma PSNR in dB")
    for axes, curves in zip(all_axes, results.values(), strict=True):
        for name, curve in curves.items():
            bits, decibels = np.transpose(curve)
            axes.plot(bits / 1000, decibels, ".-", label=name, linewidth=1)
    all_axes[0].legend()
    figure.savefig(path)


def publish(path: Path, *tables: str) -> None:
    path.write_text("\n".join(tables))
    print(*tables, sep="\n")
