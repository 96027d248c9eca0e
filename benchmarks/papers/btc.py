"""Multilevel block truncation coding against its baselines, on each clip's first picture."""

from pathlib import Path

from atomvc import Frame, read_video
from benchmarks.papers import Point, measure, panels, publish, table
from benchmarks.papers.btc_costs import (
    Operations,
    blocks_of,
    count_operations,
    equispaced_psnr,
    minmax_psnr,
)

LEVELS = (2, 3, 4)
ITERATIONS = range(6)
ENOUGH_ITERATIONS = 2  # says the paper


def _exact(frame: Frame, method: str, levels: int, iterations: int = 0) -> Point:
    choices = {"coder": "btc", "btc_method": method, "btc_levels": levels}
    overrides = {f"intra.{key}": value for key, value in choices.items()}
    return measure([frame], {"qp": 0, "intra.btc_iterations": iterations, **overrides})


def run(clips: list[Path], output: Path) -> None:
    figure, all_axes = panels([clip.stem for clip in clips], "iterations", "luma PSNR in dB")
    rows, costs = [], []
    for clip, axes in zip(clips, all_axes, strict=True):
        (frame,) = read_video(clip, frames=1)
        blocks = blocks_of(frame.y)
        for levels in LEVELS:
            course = [_exact(frame, "multilevel", levels, count) for count in ITERATIONS]
            enough, best = course[ENOUGH_ITERATIONS], _exact(frame, "optimum", levels).decibels
            older = [
                f"{_exact(frame, method, 2).decibels:.2f}" if levels == 2 else ""
                for method in ("moment", "ambtc")
            ]
            older.append(f"{minmax_psnr(blocks, levels):.2f}")
            older.append(f"{equispaced_psnr(blocks, levels):.2f}" if levels == 3 else "")
            # The paper counts one iteration for two levels, as a second moves nothing.
            counts = count_operations(blocks, levels, min(levels - 1, ENOUGH_ITERATIONS))
            costs.append((clip.stem, str(levels), *(f"{count:.0f}" for count in counts)))
            figures = enough.decibels, course[-1].decibels, best, enough.bits / frame.y.size
            rows.append((clip.stem, str(levels), *older, *(f"{value:.2f}" for value in figures)))
            (line,) = axes.plot(
                [point.decibels for point in course], ".-", label=f"{levels} levels"
            )
            axes.axhline(best, color=line.get_color(), linestyle="--", linewidth=1)
    all_axes[0].legend(title="dashed: the optimum")
    figure.savefig(output / "btc.png")
    tried = [f"{count} iterations" for count in (ENOUGH_ITERATIONS, ITERATIONS[-1])]
    rivals = ["moment", "AMBTC", "minmax", "equispaced"]
    columns = ["picture", "levels", *rivals, *tried, "optimum", "bits a pixel"]
    publish(
        output / "btc.md",
        table("Luma PSNR with exact levels", columns, rows),
        table("Operations for a block", ["picture", "levels", *Operations._fields], costs),
    )
