"""A KLT for each 4x4 mode against H.264's transform, with every frame a key frame."""

from pathlib import Path

import numpy as np

from atomvc import read_video
from benchmarks.papers import bd_psnr, measure, plot_curves, publish, table

QPS = (20, 24, 28, 32)
FRAMES = 5

ANCHOR = "H.264's transform"
TRANSFORMS = {
    ANCHOR: {"intra.transform": "dct"},
    "frequency matching": {"intra.klt_order": "ofm"},
    "plain KLT": {"intra.klt_order": "plain"},
}


def run(clips: list[Path], output: Path) -> None:
    results = {}
    for clip in clips:
        frames = list(read_video(clip, frames=FRAMES))
        results[clip.stem] = {
            name: [measure(frames, {"qp": qp, "keyint": 1, **choice}) for qp in QPS]
            for name, choice in TRANSFORMS.items()
        }
    klts = [name for name in TRANSFORMS if name != ANCHOR]
    gains = [[bd_psnr(curves[ANCHOR], curves[klt]) for klt in klts] for curves in results.values()]
    rows = [
        (name, *(f"{gain:+.2f}" for gain in row))
        for name, row in (*zip(results, gains, strict=True), ("mean", np.mean(gains, axis=0)))
    ]
    publish(output / "intra_klt.md", table(f"dB gained over {ANCHOR}", ["clip", *klts], rows))
    plot_curves(results, output / "intra_klt.png")
