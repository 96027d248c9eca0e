"""A KLT for each 4x4 mode against H.264's transform, with every frame a key frame."""

from pathlib import Path

import numpy as np

from atomvc import Frame, read_video
from benchmarks.papers import bd_psnr, measure, plot_curves, publish, table

QPS = (20, 24, 28, 32)
FRAMES = 2  # as key frames, more of a clip would hardly differ

ANCHOR = "H.264's transform"
TRANSFORMS = {
    ANCHOR: {"intra.transform": "dct"},
    "frequency matching": {"intra.klt_order": "ofm"},
    "plain KLT": {"intra.klt_order": "plain"},
}


def off_grid(frame: Frame) -> Frame:
    """Moved up and left by half a 4x4 block.

    In a clip that has been through H.264, the same transform on the same grid finds the old
    levels again, and looks far better than it is.
    """
    moved = (
        np.pad(plane, (0, shift), "edge")[shift:, shift:]
        for plane, shift in zip(frame.planes, (2, 1, 1), strict=True)
    )
    return Frame(*moved)


def compare(videos: dict[str, list[Frame]], title: str, plot: Path) -> str:
    results = {
        clip: {
            name: [measure(frames, {"qp": qp, "keyint": 1, **choice}) for qp in QPS]
            for name, choice in TRANSFORMS.items()
        }
        for clip, frames in videos.items()
    }
    plot_curves(results, plot)
    klts = [name for name in TRANSFORMS if name != ANCHOR]
    gains = [[bd_psnr(curves[ANCHOR], curves[klt]) for klt in klts] for curves in results.values()]
    rows = [
        (name, *(f"{gain:+.2f}" for gain in row))
        for name, row in (*zip(results, gains, strict=True), ("mean", np.mean(gains, axis=0)))
    ]
    return table(f"dB gained over {ANCHOR}, {title}", ["clip", *klts], rows)


def run(clips: list[Path], output: Path) -> None:
    videos = {clip.stem: list(read_video(clip, frames=FRAMES)) for clip in clips}
    moved = {name: list(map(off_grid, frames)) for name, frames in videos.items()}
    publish(
        output / "intra_klt.md",
        compare(videos, "clips as they are", output / "intra_klt.png"),
        compare(moved, "clips moved two pixels", output / "intra_klt_off_grid.png"),
    )
