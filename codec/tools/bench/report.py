"""The results as text: a table of BD-rates and speeds, and every point as CSV."""

import csv
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields
from io import StringIO
from statistics import fmean

from atomvc.tools.bench.curves import MIN_OVERLAP_DECIBELS, bd_rate, seconds_at
from atomvc.tools.bench.job import Point
from atomvc.tools.bench.runner import Curves

Results = Mapping[str, Curves]  # by clip

UNKNOWN = "n/a"
FORMULA_STARTS = tuple("=+-@\t\r")  # a spreadsheet would run a cell that starts with one of these
CSV_DECIMALS = 4
KEY = (
    "Under a name: the BD-rate of that encoder against the row's, on (6Y + U + V) / 8; "
    "negative is fewer bits.\n"
    f"{UNKNOWN}: the curves share under {MIN_OVERLAP_DECIBELS:g} dB. "
    "Speeds are on one thread, at the first row's rates, net of start-up."
)


def format_tables(results: Results, encoders: Sequence[str]) -> str:
    """A table for each clip and, if there are several, one for all, with a column per encoder."""
    groups = [(clip, [curves]) for clip, curves in results.items()]
    if len(results) > 1:
        groups.append((f"all {len(results)} clips", list(results.values())))
    return "\n\n".join([*(_table(title, clips, encoders) for title, clips in groups), KEY])


def format_csv(results: Results) -> bytes:
    text = StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["clip", "encoder", *(field.name for field in fields(Point)), "yuv"])
    for clip, curves in results.items():
        for name, curve in curves.items():
            for point in curve:
                writer.writerow(map(_cell, (clip, name, *asdict(point).values(), point.yuv)))
    # Without the mark, spreadsheets read other letters in a legacy code page.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def _table(title: str, clips: list[Curves], encoders: Sequence[str]) -> str:
    names = [name for name in clips[0] if all(name in curves for curves in clips)]
    rows = [[title, "encode fps", "decode fps", "rate error", *encoders]]
    for name in names:
        speeds = [_speed(clips, name, clock) for clock in ("encode_seconds", "decode_seconds")]
        savings = [_mean_bd_rate(clips, name, encoder) for encoder in encoders]
        rows.append([f"  {name}", *speeds, _worst_rate_error(clips, name), *savings])
    name_width, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join(
        "  ".join([name.ljust(name_width), *map(str.rjust, cells, widths)]).rstrip()
        for name, *cells in rows
    )


def _speed(clips: list[Curves], name: str, clock: str) -> str:
    frames, seconds = 0, 0.0
    for curves in clips:
        first_curve = next(iter(curves.values()))
        frames += sum(point.frames for point in first_curve)
        seconds += seconds_at([point.kbps for point in first_curve], curves[name], clock)
    return f"{frames / seconds:.1f}"


def _mean_bd_rate(clips: list[Curves], anchor: str, test: str) -> str:
    if anchor == test:
        return ""
    percent = fmean(bd_rate(curves[anchor], curves[test]) for curves in clips)
    return UNKNOWN if math.isnan(percent) else f"{percent:+.1f}%"


def _worst_rate_error(clips: list[Curves], name: str) -> str:
    points = [point for curves in clips for point in curves[name] if point.control == "kbps"]
    return f"{max((p.kbps / p.level - 1 for p in points), key=abs):+.1%}" if points else ""


def _cell(value: str | float) -> str | float:
    if isinstance(value, str):
        return f"'{value}" if value.startswith(FORMULA_STARTS) else value
    return round(value, CSV_DECIMALS)
