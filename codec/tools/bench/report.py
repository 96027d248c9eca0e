"""The results as text: tables of BD-rates, gains and speeds, and every point as CSV."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from atomvc.tools.bench.curves import MIN_OVERLAP_DECIBELS
from atomvc.tools.bench.job import MEASURES
from atomvc.tools.bench.runner import Curves
from atomvc.tools.bench.summary import (
    Results,
    common_names,
    frames_a_second,
    mean_bd_quality,
    mean_bd_rate,
    taken_measures,
)
from atomvc.tools.tabular import aligned, csv_bytes, markdown, spreadsheet_text

UNKNOWN = "n/a"
CSV_DECIMALS = 4
POINT_COLUMNS = (
    *("control", "level", "frames", "bytes", "kbps", "y", "u", "v"),
    *("encode_seconds", "decode_seconds", "yuv", "pooled", "worst", "vmaf"),
)

_FIGURE = re.compile(r"\+?(?P<number>-?[0-9.]+)(?P<unit>%?)")

Table = list[list[str]]  # Its title is its first cell.


class Tables(NamedTuple):
    tables: list[Table]
    versions: Mapping[str, str]
    key: str

    def as_text(self) -> str:
        width = max(map(len, self.versions))
        named = "\n".join(f"  {name:{width}}  {version}" for name, version in self.versions.items())
        return "\n\n".join([*map(aligned, self.tables), f"versions\n{named}", self.key])

    def as_markdown(self) -> str:
        versions = [["encoder", "version"], *map(list, self.versions.items())]
        return "\n\n".join([*map(markdown, [*self.tables, versions]), self.key])

    def as_csv(self) -> bytes:
        """A line for each figure, so that a program or a pivot table can take them all at once."""
        lines = [["table", "row", "column", "value", "unit"]]
        for (title, *columns), *rows in self.tables:
            for name, *cells in rows:
                for column, cell in zip(columns, cells, strict=True):
                    if figure := _FIGURE.fullmatch(cell):
                        place = map(spreadsheet_text, (title, name.strip(), column))
                        lines.append([*place, figure["number"], figure["unit"]])
        return csv_bytes(lines)


def tabulate(
    results: Results,
    encoders: Sequence[str],
    versions: Mapping[str, str],
    chosen: Sequence[str] = MEASURES,
) -> Tables:
    """A table for each clip and one for all; then each encoder's savings and gains by measure."""
    clips = list(results.values())
    measures = taken_measures(clips, chosen)
    tables = [_overview(clip, [curves], encoders, measures[0]) for clip, curves in results.items()]
    if len(clips) > 1:
        tables.append(_overview(f"all {len(clips)} clips", clips, encoders, measures[0]))
    if any(len(curves.get(name, ())) == 1 for curves in clips for name in encoders):
        tables += [_points(clip, curves, encoders, measures) for clip, curves in results.items()]
    if len(common_names(clips)) > 1 and any(len(clips[0][name]) > 1 for name in encoders):
        tables += [_savings(results, encoder, measures) for encoder in encoders]
        tables += [_gains(results, encoder, measures) for encoder in encoders]
    return Tables(list(map(list, tables)), versions, _key(measures[0]))


def format_csv(results: Results, versions: Mapping[str, str]) -> bytes:
    rows: list[list[str | float]] = [["clip", "encoder", *POINT_COLUMNS, "version"]]
    for clip, curves in results.items():
        for name, curve in curves.items():
            for point in curve:
                figures = (getattr(point, column) for column in POINT_COLUMNS)
                rows.append(list(map(_cell, (clip, name, *figures, versions[name]))))
    return csv_bytes(rows)


def _key(first_measure: str) -> str:
    return (
        f"Under a name: the BD-rate of that encoder against the row's, on `{first_measure}`; "
        "negative is fewer bits.\n"
        "Under a measure: the same on that measure. "
        "Under `mean` or a clip: the mean of the measures.\n"
        "BD-PSNR: the gain at equal rate, in dB or in points of VMAF; "
        f"under a clip, on `{first_measure}`.\n"
        f"{UNKNOWN}: the curves share under {MIN_OVERLAP_DECIBELS:g} dB, or one is a single point. "
        "Speeds are on one thread, at the first row's rates, net of start-up."
    )


def _overview(
    title: str, clips: list[Curves], encoders: Sequence[str], measure: str
) -> Iterator[list[str]]:
    """Encoders that have one point on each clip have no BD-rate, and get no column."""
    curved = [name for name in encoders if any(len(curves.get(name, ())) > 1 for curves in clips)]
    yield [title, "encode fps", "decode fps", "rate error", *curved]
    for name in common_names(clips):
        clocks = "encode_seconds", "decode_seconds"
        speeds = [f"{frames_a_second(clips, name, clock):.1f}" for clock in clocks]
        savings = [_saving(clips, name, encoder, [measure]) for encoder in curved]
        yield [f"  {name}", *speeds, _worst_rate_error(clips, name), *savings]


def _points(
    clip: str, curves: Curves, encoders: Sequence[str], measures: Sequence[str]
) -> Iterator[list[str]]:
    """The encodes themselves, for when there is no curve to compare."""
    shown = list(dict.fromkeys(["y", *measures]))
    yield [f"{clip}, each encode", "kbps", *shown, "encode s", "decode s"]
    for name in encoders:
        for point in curves.get(name, ()):
            figures = (f"{getattr(point, column):.2f}" for column in ("kbps", *shown))
            yield [
                f"  {name}",
                *figures,
                f"{point.encode_seconds:.3f}",
                f"{point.decode_seconds:.3f}",
            ]


def _savings(results: Results, encoder: str, measures: Sequence[str]) -> Iterator[list[str]]:
    """The savings on each measure and on their mean, then by clip to show where it loses."""
    clips = list(results.values())
    singles = results if len(clips) > 1 else {}
    yield [f"{encoder} against", *measures, "mean", *singles]
    for name in common_names(clips):
        if name != encoder:
            yield [
                f"  {name}",
                *(_saving(clips, name, encoder, [measure]) for measure in measures),
                _saving(clips, name, encoder, measures),
                *(_saving([curves], name, encoder, measures) for curves in singles.values()),
            ]


def _gains(results: Results, encoder: str, measures: Sequence[str]) -> Iterator[list[str]]:
    clips = list(results.values())
    singles = results if len(clips) > 1 else {}
    yield [f"BD-PSNR of {encoder} over", *measures, *singles]
    for name in common_names(clips):
        if name != encoder:
            gains = [mean_bd_quality(clips, name, encoder, measure) for measure in measures]
            gains += [
                mean_bd_quality([one], name, encoder, measures[0]) for one in singles.values()
            ]
            yield [f"  {name}", *(UNKNOWN if math.isnan(g) else f"{g:+.2f}" for g in gains)]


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
        return spreadsheet_text(value)
    return "" if math.isnan(value) else round(value, CSV_DECIMALS)
