"""The KLT paper's figures: each mode's bases, and what they gain over H.264's transform."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from measuring import Clips, bd_psnr, curve, main, plot_curves, publish, table

from atomvc import methods

QPS = 20, 24, 28, 32
FRAMES = 2  # As key frames, more of a clip would hardly differ.
ANCHOR = "H.264's transform"
TRANSFORMS = {
    ANCHOR: {"intra.transform": "dct"},
    "frequency matching": {"intra.klt_order": "ofm"},
    "plain KLT": {"intra.klt_order": "plain"},
}
MODES = (
    *("vertical", "horizontal", "DC", "down left", "down right"),
    *("vertical right", "horizontal down", "vertical left", "horizontal up"),
)


def compare(clips: Clips, title: str, plot: Path) -> str:
    results = {
        clip: {
            name: curve(frames[:FRAMES], {"keyint": 1, **choice}, QPS)
            for name, choice in TRANSFORMS.items()
        }
        for clip, frames in clips.items()
    }
    plot_curves(results, plot)
    klts = [name for name in TRANSFORMS if name != ANCHOR]
    gains = {
        clip: [bd_psnr(own[ANCHOR], own[klt]) for klt in klts] for clip, own in results.items()
    }
    named = [*gains.items(), ("mean", np.mean(list(gains.values()), axis=0))]
    rows = [[name, *(f"{gain:+.3f}" for gain in row)] for name, row in named]
    return table(f"dB gained over {ANCHOR}, {title}", ["clip", *klts], rows)


def draw_bases(path: Path) -> None:
    """A row for each mode, with its sixteen bases in their order."""
    tiles = np.pad(methods.mode_klts(), [(0, 0), (0, 0), (0, 1), (0, 1)], constant_values=np.nan)
    figure = Figure((7.5, 3.8), 90, layout="constrained")
    axes = figure.add_subplot(xticks=[], yticks=5 * np.arange(len(MODES)) + 1.5, yticklabels=MODES)
    axes.imshow(np.block([list(row) for row in tiles]), cmap="gray", vmin=-0.55, vmax=0.55)
    axes.set_frame_on(False)
    figure.savefig(path)


def run(clips: Clips, output: Path) -> None:
    draw_bases(output / "intra_klt_bases.png")
    publish(output / "intra_klt.md", compare(clips, "on key frames", output / "intra_klt.png"))


if __name__ == "__main__":
    main(run, __doc__)
