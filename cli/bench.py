"""`atomvc bench`: rate-distortion curves against other encoders."""

import itertools
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from atomvc.cli.messages import log, summarize
from atomvc.cli.options import common_options, parse_assignments, reading_options, scheduler_option
from atomvc.cli.progress import Progress
from atomvc.errors import printable
from atomvc.tools.bench.peer_table import RECIPES

if TYPE_CHECKING:
    from atomvc.tools.bench.encoder_under_test import EncoderUnderTest
    from atomvc.tools.bench.ladder import Ladder
    from atomvc.video import ReadOptions

_NAMED_VARIANT = re.compile(r"(?P<name>[^=:]*[^=:\s][^=:]*):(?P<assignments>.*)")


@click.command("bench")
@click.argument("clips", nargs=-1, required=True, metavar="CLIP...")
@click.option(
    "-o",
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    default="atomvc-bench",
    show_default=True,
    metavar="FOLDER",
    help="Where the results go.",
)
@click.option(
    "--preset", multiple=True, metavar="NAME,...", help="A curve for each.  [default: medium]"
)
@click.option("--config", metavar="FILE", help="Settings over every preset's.")
@click.option("--set", "changes", multiple=True, metavar="KEY=VALUE", help="The same, one by one.")
@click.option(
    "--variant",
    multiple=True,
    metavar="[NAME:]KEY=VALUE,...",
    help="Add a curve of each preset with these settings changed, under NAME. May be repeated.",
)
@click.option(
    "--measure",
    multiple=True,
    metavar="NAME,...",
    help="Judge by these, and plot the first: y (luma PSNR), u, v, yuv, pooled, worst or vmaf.  "
    "[default: yuv,pooled,worst,vmaf]",
)
@click.option(
    "--plot-format",
    type=click.Choice(["png", "svg", "pdf"], case_sensitive=False),
    default="png",
    show_default=True,
    help="Of the curves, and of bits against time.",
)
@click.option(
    "--peers",
    multiple=True,
    metavar="NAME,...",
    help=f"Any of {', '.join(RECIPES)}; or none.  [default: all]",
)
@click.option(
    "--ffmpeg", metavar="PROGRAM", help="Use the peers of this ffmpeg in preference to PyAV's."
)
@click.option("--low-delay", is_flag=True, help="No encoder may wait for a later frame.")
@click.option("--kbps", "--bitrate", metavar="K,...", help="Measure atomvc at these rates.")
@click.option("--qp", metavar="Q,...", help="Or at these qualities.  [default: 26,31,36,41]")
@click.option("--rates", metavar="FILE", help="Each clip's own rates, in lines like foreman,12,24.")
@click.option(
    "--picture-kbps",
    type=click.FloatRange(0, 1e6, min_open=True),
    metavar="K",
    help="Rate of the side-by-side picture.  [default: mid-curve]",
)
@click.option(
    "--picture-frame",
    type=click.IntRange(min=0),
    metavar="N",
    help="Its frame, counted from 0.  [default: mid-clip]",
)
@click.option("--no-picture", is_flag=True, help="Skip it, which saves an encode for each curve.")
@click.option("--fresh", is_flag=True, help="Measure again what an earlier run has saved.")
@click.option(
    "--jobs",
    type=click.IntRange(min=1),
    metavar="N",
    help="Encodes at once, each on one thread.  [default: as --threads, or the cluster's size]",
)
@scheduler_option
@reading_options
@common_options
def command(clips: tuple[str, ...], output: Path, reading: "ReadOptions", **options: Any) -> None:
    """Compare atomvc with other encoders.

    Each CLIP is a video or a folder of them. Tables of speeds and of BD-rates and BD-PSNRs are
    printed, and saved in FOLDER as text, Markdown and CSV. So are plots of the curves and of bits
    against time, and the same frame from every encoder at one rate. Run the command again to
    resume it.

    \b
      atomvc bench talk.mp4 --resize qcif --step 3 --kbps 8,16,32,64
      atomvc bench clips/ --preset fast,medium --peers x264,x265
      atomvc bench talk.y4m --variant dct:residual.coder=dct --measure y --peers none
    """
    from atomvc.tools.bench.comparison import (
        SAVED_NAME,
        Presentation,
        SideBySide,
        compare,
        output_paths,
    )
    from atomvc.tools.bench.inputs import find_clips, open_clips
    from atomvc.tools.bench.job import Contender
    from atomvc.tools.bench.peers import find_peers
    from atomvc.tools.bench.runner import Runner
    from atomvc.tools.bench.saved import SavedOutcomes
    from atomvc.tools.parallel.workers import open_workers
    from atomvc.video import check_outputs

    paths = find_clips(clips)
    encoders = _encoders(options, _ladder(options, paths))
    peer_names = [name.lower() for name in _words(options["peers"])] or list(RECIPES)
    peer_names = [] if peer_names == ["none"] else peer_names
    peers = find_peers(peer_names, options["low_delay"], options["ffmpeg"])
    presentation = Presentation(_measures(options["measure"]), options["plot_format"])
    contenders: list[Contender] = [*encoders, *peers]
    side_by_side = SideBySide(options["picture_frame"], options["picture_kbps"])
    pictures = 0 if options["no_picture"] else 1
    total = sum(len(each.levels(name)) + pictures for each in contenders for name in paths)
    inputs = [*paths.values(), options["config"], options["rates"]]
    check_outputs(output_paths(output, paths, presentation), inputs)
    saved = SavedOutcomes(output / SAVED_NAME, options["fresh"])
    scheduler = options["scheduler"]
    jobs = options["jobs"] or (None if scheduler else options["threads"])
    with (
        open_clips(paths, reading) as loaded,
        Progress("measuring", total, "encodes") as progress,
        open_workers(jobs, scheduler) as workers,
    ):
        runner = Runner(
            contenders, workers.executor, saved, lambda job: progress.advance(detail=job.clip.name)
        )
        names = [encoder.name for encoder in encoders]
        table = compare(
            loaded, runner, names, output, side_by_side if pictures else None, presentation
        )
    click.echo(table)
    summarize(f"the results are in {output}")


def _ladder(options: dict[str, Any], clip_names: Iterable[str]) -> "Ladder":
    from atomvc.tools.bench.ladder import DEFAULT_LEVELS, Ladder, parse_levels, read_rates

    if options["kbps"] and options["qp"]:
        raise click.UsageError("give --kbps or --qp, not both")
    control = "kbps" if options["kbps"] else "qp"
    words = _words([options[control] or ""])
    usual = parse_levels(control, words, f"--{control}") if words else DEFAULT_LEVELS
    if not options["rates"]:
        return Ladder(usual)
    ladder = Ladder(usual if words else (), read_rates(options["rates"]))
    if missing := [name for name in clip_names if not ladder.levels(name)]:
        raise click.UsageError(
            f"{options['rates']} has no line for {missing[0]}: add one, or give --kbps for the rest"
        )
    return ladder


def _encoders(options: dict[str, Any], ladder: "Ladder") -> list["EncoderUnderTest"]:
    from atomvc.tools.bench.encoder_under_test import EncoderUnderTest

    shared = parse_assignments(options["changes"])
    if options["low_delay"]:
        shared["low_delay"] = "true"
    presets = list(dict.fromkeys(_words(options["preset"]) or ["medium"]))
    encoders: dict[str, EncoderUnderTest] = {}
    for preset, variant in itertools.product(presets, dict.fromkeys(["", *options["variant"]])):
        name, assignments = f"{preset} {variant}".strip(), variant
        if named := _NAMED_VARIANT.fullmatch(variant):
            short_name, assignments = named["name"].strip(), named["assignments"]
            name = short_name if len(presets) == 1 else f"{preset} {short_name}"
        if name in encoders or name in RECIPES:
            raise click.UsageError(f"two encoders would have the name {name!r}: choose another")
        changes = shared | parse_assignments(_words([assignments]))
        encoders[name] = EncoderUnderTest.load(
            printable(name), ladder, preset, options["config"], changes
        )
    return list(encoders.values())


def _measures(lists: Iterable[str]) -> list[str]:
    from atomvc.tools.bench.job import MEASURE_TITLES, MEASURES
    from atomvc.tools.bench.vmaf import has_vmaf

    measures = list(dict.fromkeys(word.lower() for word in _words(lists))) or list(MEASURES)
    if unknown := [name for name in measures if name not in MEASURE_TITLES]:
        choices = ", ".join(MEASURE_TITLES)
        raise click.UsageError(f"unknown measure {unknown[0]!r}: choose from {choices}")
    if "vmaf" in measures and not has_vmaf():
        if len(measures) == 1:
            raise click.UsageError("this build of PyAV has no libvmaf: choose another --measure")
        log.warning("this build of PyAV has no libvmaf, so a mean is of the other measures")
    return measures


def _words(lists: Iterable[str]) -> list[str]:
    return [word.strip() for text in lists for word in text.split(",") if word.strip()]
