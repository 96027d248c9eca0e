"""The results as text: tables of BD-rates and speeds, and every point as CSV."""

import csv
import math
from collections.abc import Iterator, Mapping, Sequence
from io import StringIO

from atomvc.tools.bench.curves import MIN_OVERLAP_DECIBELS
from atomvc.tools.bench.runner import Curves
from atomvc.tools.bench.summary import (
    Results,
    common_names,
    frames_a_second,
    mean_bd_rate,
    taken_measures,
)

UNKNOWN = "n/a"
FORMULA_STARTS = tuple("=+-@\t\r")  # a spreadsheet would run a cell that starts with one of these
CSV_DECIMALS = 4
POINT_COLUMNS = (
    *("control", "level", "frames", "bytes", "kbps", "y", "u", "v"),
    *("encode_seconds", "decode_seconds", "yuv", "pooled", "worst", "vmaf"),
)
KEY = (
    "Under a name: the BD-rate of that encoder against the row's, on (6Y + U + V) / 8; "
    "negative is fewer bits.\n"
    "Under a measure: the same on that measure. Under `mean` or a clip: the mean of the measures.\n"
    f"{UNKNOWN}: the curves share under {MIN_OVERLAP_DECIBELS:g} dB. "
    "Speeds are on one thread, at the first row's rates, net of start-up."
)


def format_tables(results: Results, encoders: Sequence[str], versions: Mapping[str, str]) -> str:
    """A table for each clip and one for all; each encoder's four measures; and the versions."""
    clips = list(results.values())
    tables = [_overview(clip, [curves], encoders) for clip, curves in results.items()]
    if len(clips) > 1:
        tables.append(_overview(f"all {len(clips)} clips", clips, encoders))
    if len(common_names(clips)) > 1:
        tables += [_measures(results, encoder) for encoder in encoders]
    width = max(map(len, versions))
    named = "\n".join(f"  {name:{width}}  {version}" for name, version in versions.items())
    return "\n\n".join([*map(_aligned, tables), f"versions\n{named}", KEY])


def format_csv(results: Results, versions: Mapping[str, str]) -> bytes:
    text = StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["clip", "encoder", *POINT_COLUMNS, "version"])
    for clip, curves in results.items():
        for name, curve in curves.items():
            for point in curve:
                figures = (getattr(point, column) for column in POINT_COLUMNS)
                writer.writerow(map(_cell, (clip, name, *figures, versions[name])))
    # Without the mark, spreadsheets read other letters in a legacy code page.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def _overview(title: str, clips: list[Curves], encoders: Sequence[str]) -> Iterator[list[str]]:
    yield [title, "encode fps", "decode fps", "rate error", *encoders]
    for name in common_names(clips):
        clocks = "encode_seconds", "decode_seconds"
        speeds = [f"{frames_a_second(clips, name, clock):.1f}" for clock in clocks]
        savings = [_saving(clips, name, encoder, ["yuv"]) for encoder in encoders]
        yield [f"  {name}", *speeds, _worst_rate_error(clips, name), *savings]


def _measures(results: Results, encoder: str) -> Iterator[list[str]]:
    """The savings on each measure and on their mean, then by clip to show where it loses."""
    clips = list(results.values())
    measures, singles = taken_measures(clips), results if len(clips) > 1 else {}
    yield [f"{encoder} against", *measures, "mean", *singles]
    for name in common_names(clips):
        if name != encoder:
            yield [
                f"  {name}",
                *(_saving(clips, name, encoder, [measure]) for measure in measures),
                _saving(clips, name, encoder, measures),
                *(_saving([curves], name, encoder, measures) for curves in singles.values()),
            ]


def _aligned(table: Iterator[list[str]]) -> str:
    rows = list(table)
    name_width, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join(
        "  ".join([name.ljust(name_width), *map(str.rjust, cells, widths)]).rstrip()
        for name, *cells in rows
    )


def _saving(clips: list[Curves], anchor: str, test: str, measures: Sequence[str]) -> str:
    if anchor == test:
        return ""
    percent = mean_bd_rate(clips, anchor, test, measures)
    return UNKNOWN if math.isnan(percent) else f"{percent:+.1f}%"


def _worst_rate_error(clips: list[Curves], name: str) -> str:
    points = [point for curves in clips for point in curves[name] if point.control == "kbps"]
    return f"{max((p.kbps / p.level - 1 for p in points), key=abs):+.1%}" if points else ""


def _cell(value: str | float) -> str | float:
    if isinstance(value, str):
        return f"'{value}" if value.startswith(FORMULA_STARTS) else value
    return "" if math.isnan(value) else round(value, CSV_DECIMALS)
