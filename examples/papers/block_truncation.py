"""The block truncation paper's claim: two iterations come near the optimum levels."""

from pathlib import Path

import numpy as np
from measuring import Clips, main, panels, publish, table

from atomvc import methods

LEVELS = 2, 3, 4
ITERATIONS = range(6)
ENOUGH_ITERATIONS = 2  # says the paper


def decibels(
    picture: np.ndarray, levels: int, method: str = "multilevel", iterations: int = 0
) -> float:
    truncated = methods.truncate(picture, levels, method=method, iterations=iterations)
    error = np.mean(np.square(truncated - picture.astype(float)))
    return float(10 * np.log10(255**2 / max(error, 1e-6)))


def run(clips: Clips, output: Path) -> None:
    figure, all_axes = panels(list(clips), "iterations", "luma PSNR in dB")
    rows = []
    for (name, frames), axes in zip(clips.items(), all_axes, strict=True):
        picture = frames[0].y
        for levels in LEVELS:
            course = [decibels(picture, levels, iterations=count) for count in ITERATIONS]
            best = decibels(picture, levels, "optimum")
            older = [f"{decibels(picture, 2, method):.2f}" for method in ("moment", "ambtc")]
            figures = (f"{each:.2f}" for each in (course[ENOUGH_ITERATIONS], course[-1], best))
            rows.append([name, str(levels), *(older if levels == 2 else ["", ""]), *figures])
            (line,) = axes.plot(course, ".-", label=f"{levels} levels")
            axes.axhline(best, color=line.get_color(), linestyle="--", linewidth=1)
    lines, labels = all_axes[0].get_legend_handles_labels()
    figure.legend(lines, labels, title="dashed: the optimum", loc="outside lower center", ncols=3)
    figure.savefig(output / "block_truncation.png")
    tried = [f"{count} iterations" for count in (ENOUGH_ITERATIONS, ITERATIONS[-1])]
    columns = ["picture", "levels", "moment", "AMBTC", *tried, "optimum"]
    publish(output / "block_truncation.md", table("Luma PSNR of the first frame", columns, rows))


if __name__ == "__main__":
    main(run, __doc__)
