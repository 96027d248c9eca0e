"""`atomvc bench`: rate-distortion curves against other encoders."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from atomvc.cli.messages import log, summarize
from atomvc.cli.options import common_options, parse_assignments, reading_options, scheduler_option
from atomvc.cli.progress import Progress
from atomvc.tools.bench.peer_table import RECIPES

if TYPE_CHECKING:
    from atomvc.tools.bench.encoder_under_test import EncoderUnderTest
    from atomvc.tools.bench.ladder import Ladder
    from atomvc.video import ReadOptions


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
    metavar="KEY=VALUE,...",
    help="Add a curve of each preset with these settings changed. May be repeated.",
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

    Each CLIP is a video or a folder of them. Tables of speeds and of BD-rates on four measures are
    printed, and saved in FOLDER with a CSV file, plots of the curves and of bits against time, and
    the same frame from every encoder at one rate. Run the command again to resume it.

    \b
      atomvc bench talk.mp4 --resize qcif --step 3 --kbps 8,16,32,64
      atomvc bench clips/ --preset fast,medium --peers x264,x265
      atomvc bench talk.y4m --variant residual.coder=dct --peers none
    """
    from atomvc.tools.bench.comparison import SAVED_NAME, SideBySide, compare, output_paths
    from atomvc.tools.bench.inputs import find_clips, open_clips
    from atomvc.tools.bench.job import Contender
    from atomvc.tools.bench.peers import find_peers
    from atomvc.tools.bench.runner import Runner
    from atomvc.tools.bench.saved import SavedOutcomes
    from atomvc.tools.bench.vmaf import has_vmaf
    from atomvc.tools.parallel.workers import open_workers
    from atomvc.video import check_outputs

    paths = find_clips(clips)
    encoders = _encoders(options, _ladder(options, paths))
    peer_names = [name.lower() for name in _words(options["peers"])] or list(RECIPES)
    peer_names = [] if peer_names == ["none"] else peer_names
    peers = find_peers(peer_names, options["low_delay"], options["ffmpeg"])
    if not has_vmaf():
        log.warning("this build of PyAV has no libvmaf, so a mean is of the other three measures")
    contenders: list[Contender] = [*encoders, *peers]
    side_by_side = SideBySide(options["picture_frame"], options["picture_kbps"])
    pictures = 0 if options["no_picture"] else 1
    total = sum(len(each.levels(name)) + pictures for each in contenders for name in paths)
    inputs = [*paths.values(), options["config"], options["rates"]]
    check_outputs(output_paths(output, paths), inputs)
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
        table = compare(loaded, runner, names, output, side_by_side if pictures else None)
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
    return [
        EncoderUnderTest.load(
            f"{preset} {variant}".strip(),
            ladder,
            preset,
            options["config"],
            shared | parse_assignments(_words([variant])),
        )
        for preset in dict.fromkeys(_words(options["preset"]) or ["medium"])
        for variant in dict.fromkeys(["", *options["variant"]])
    ]


def _words(lists: Iterable[str]) -> list[str]:
    return [word.strip() for text in lists for word in text.split(",") if word.strip()]
