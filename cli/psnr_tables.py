"""What `psnr` prints, for one video or for several: a table, CSV or JSON."""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Mapping

from atomvc.metrics import PsnrReport
from atomvc.tools.tabular import spreadsheet_text

_VIDEO_COLUMNS = 26  # three figures of eight, and a gap


def format_reports(reports: Mapping[str, PsnrReport], form: str) -> str:
    """`reports` are by the videos' names, which are shown only if there are several."""
    if len(reports) == 1:
        (report,) = reports.values()
        if form == "json":
            return json.dumps(report.to_dict())
        return "\n".join(_csv_lines(report) if form == "csv" else _table_lines(report))
    if form == "json":
        return json.dumps({name: report.to_dict() for name, report in reports.items()})
    return _joint_csv(reports) if form == "csv" else "\n".join(_joint_table_lines(reports))


def _csv_lines(report: PsnrReport) -> Iterator[str]:
    yield "frame,y,u,v"
    for index, frame in enumerate(report.frames):
        yield f"{index},{frame.y:.4f},{frame.u:.4f},{frame.v:.4f}"


def _table_lines(report: PsnrReport) -> Iterator[str]:
    def row(label: object, decibels: Iterable[float]) -> str:
        return f"{label:>6}" + "".join(f"{value:8.2f}" for value in decibels)

    yield f"{'frame':>6}{'Y':>8}{'U':>8}{'V':>8}"
    yield from (row(index, frame) for index, frame in enumerate(report.frames))
    yield f"{row('mean', report.mean[:3])}   YUV {report.mean.yuv:.2f} dB"
    yield f"{row('global', report.pooled[:3])}   all {report.pooled.all:.2f} dB"
    yield row("worst", report.worst)


def _joint_csv(reports: Mapping[str, PsnrReport]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["video", "frame", "y", "u", "v"])
    for name, report in reports.items():
        for index, frame in enumerate(report.frames):
            writer.writerow([spreadsheet_text(name), index, *(f"{value:.4f}" for value in frame)])
    return text.getvalue().removesuffix("\n")


def _joint_table_lines(reports: Mapping[str, PsnrReport]) -> Iterator[str]:
    widths = [max(len(name) + 2, _VIDEO_COLUMNS) for name in reports]

    def row(label: object, cells: Iterable[str]) -> str:
        return f"{label:>6}" + "".join(map(str.rjust, cells, widths))

    def figures(label: object, videos: Iterable[Iterable[float]]) -> str:
        return row(label, ("".join(f"{value:8.2f}" for value in planes) for planes in videos))

    every = list(reports.values())
    yield row("", reports)
    yield row("frame", [f"{'Y':>8}{'U':>8}{'V':>8}"] * len(every))
    for index, frames in enumerate(zip(*(report.frames for report in every), strict=True)):
        yield figures(index, frames)
    yield figures("mean", (report.mean[:3] for report in every))
    yield figures("global", (report.pooled[:3] for report in every))
    yield figures("worst", (report.worst for report in every))
