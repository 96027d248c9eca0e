"""`atomvc psnr`: how close one video is to another."""

import json
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING

import click

from atomvc.cli.options import common_options, reading_options
from atomvc.cli.progress import Progress

if TYPE_CHECKING:
    from atomvc.metrics import PsnrReport
    from atomvc.video import ReadOptions


@click.command("psnr", short_help="Measure the PSNR of one video against another.")
@click.argument("reference_path", metavar="REFERENCE")
@click.argument("other_path", metavar="OTHER")
@click.option("--json", "as_json", is_flag=True, help="Print the frames and the summary as JSON.")
@click.option("--csv", "as_csv", is_flag=True, help="Print the frames as CSV.")
@click.option("--plot", metavar="FILE", help="Draw the frames as .png, .svg or .pdf.")
@click.option("--mask", metavar="FILE", help="Measure only the object under this mask.")
@reading_options
@click.option("--other-pixel-format", metavar="NAME", help="Layout of OTHER, if it is raw.")
@common_options
def command(
    reference_path: str,
    other_path: str,
    as_json: bool,
    as_csv: bool,
    plot: str | None,
    mask: str | None,
    reading: "ReadOptions",
    other_pixel_format: str | None,
    threads: int | None,
) -> None:
    """Print the Y, U and V PSNR of each frame of OTHER against REFERENCE, then a summary.

    Either may be any video, or a stream. --seek, --step and --resize apply to REFERENCE and
    --frames to both, so the options given to `encode` line the two up.

    "mean" averages the frames' decibels, as papers do, with YUV = (6Y + U + V) / 8. "global" is
    the PSNR of the pooled error, as FFmpeg prints it. "worst" averages each plane over its worst
    tenth of the frames. Identical planes read 100.
    """
    from atomvc.cli.pairing import open_pair
    from atomvc.metrics import psnr
    from atomvc.video import OutputFile, check_outputs
    from atomvc.video.reading.masks import with_masks

    if as_json and as_csv:
        raise click.UsageError("give --json or --csv, not both")
    paths = reference_path, other_path
    check_outputs([plot, "-"], [*paths, mask])
    with ExitStack() as resources:
        if plot:
            from atomvc.metrics.psnr_plot import draw_psnr, plot_format

            file_format = plot_format(plot)
            plot_file = resources.enter_context(OutputFile(plot))
        reference, other = resources.enter_context(open_pair(paths, reading, other_pixel_format))
        if mask:
            reference = resources.enter_context(with_masks(reference, mask, reading))
        with Progress("measuring", reference.info.frame_count) as progress:
            report = psnr(progress.track(reference), other)
        if plot:
            title = f"{Path(other_path).name} against {Path(reference_path).name}"
            coded = _coded_frames(paths, reading)[: len(report.frames)]
            plot_file.write(draw_psnr(report, title, file_format, coded))

    if as_json:
        click.echo(json.dumps(report.to_dict()))
    else:
        click.echo("\n".join(_csv_lines(report) if as_csv else _table_lines(report)))


def _coded_frames(paths: tuple[str, str], reading: "ReadOptions") -> list[tuple[str, int]]:
    """The type and bits of each frame, if one side is a stream in a file that can be read again."""
    from atomvc.video.reading import is_stream
    from atomvc.video.reading.source import Source

    reference_path, other_path = paths
    selections = {reference_path: slice(reading.seek, None, reading.step), other_path: slice(None)}
    for path, selection in reversed(selections.items()):
        if path == "-" or not Path(path).is_file():
            continue
        with closing(Source(path)) as source:
            if is_stream(source, reading):
                from atomvc.tools.inspect import inspect

                return [
                    (frame.type, frame.bits) for frame in inspect(source.file).frames[selection]
                ]
    return []


def _csv_lines(report: "PsnrReport") -> Iterator[str]:
    yield "frame,y,u,v"
    for index, frame in enumerate(report.frames):
        yield f"{index},{frame.y:.4f},{frame.u:.4f},{frame.v:.4f}"


def _table_lines(report: "PsnrReport") -> Iterator[str]:
    def row(label: object, decibels: Iterable[float]) -> str:
        return f"{label:>6}" + "".join(f"{value:8.2f}" for value in decibels)

    yield f"{'frame':>6}{'Y':>8}{'U':>8}{'V':>8}"
    yield from (row(index, frame) for index, frame in enumerate(report.frames))
    yield f"{row('mean', report.mean[:3])}   YUV {report.mean.yuv:.2f} dB"
    yield f"{row('global', report.pooled[:3])}   all {report.pooled.all:.2f} dB"
    yield row("worst", report.worst)
