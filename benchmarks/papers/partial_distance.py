"""On objects: partial distances against plain pursuit, and pursuit against mean padding."""

import time
from pathlib import Path

import partial_distance as example
from measuring import Clips, bd_psnr, curve, plot_curves, publish, table

from atomvc import read_video
from atomvc.video import ReadOptions
from atomvc.video.reading.masks import with_masks
from benchmarks.papers import MASK_SUFFIX

FRAMES = 30
QPS = (20, 26, 32, 38)

ANCHOR = "mean padding"
CODERS = {
    ANCHOR: {"shape.boundary": "padding"},
    "pursuit": {"shape.matcher": "partial-distance"},
    "plain pursuit": {"shape.matcher": "direct"},
}
STRUCTURES = {"predicted": {}, "all intra": {"keyint": 1}}
_PAPERS_CODEC = {"shape.enabled": True, "residual.coder": "dct"}


def _compare_coders(clips: Clips, output: Path) -> str:
    results, rows = {}, []
    for name, frames in clips.items():
        for structure, keys in STRUCTURES.items():
            curves = results[f"{name}, {structure}"] = {}
            for coder, choice in CODERS.items():
                overrides = {**_PAPERS_CODEC, **keys, **choice}
                curve(frames[:2], overrides, QPS[:1])  # loads the kernels
                began = time.process_time()
                curves[coder] = curve(frames, overrides, QPS)
                each = 1000 * (time.process_time() - began) / (len(QPS) * len(frames))
                gain = bd_psnr(curves[ANCHOR], curves[coder])
                rows.append((name, structure, coder, f"{gain:+.2f}", f"{each:.0f}"))
    plot_curves(results, output / "objects.png")
    columns = ["clip", "frames", "boundary", "dB", "CPU ms a frame, both ways"]
    return table(f"Gain over {ANCHOR}, inside the object", columns, rows)


def run(paths: list[Path], output: Path) -> None:
    clips = {}
    for path in paths:
        if masks := next(path.parent.glob(f"{path.stem}{MASK_SUFFIX}.*"), None):
            video = with_masks(read_video(path, frames=FRAMES), masks, ReadOptions(frames=FRAMES))
            clips[path.stem] = list(video)
    if not clips:
        print(f"No clip has its masks beside it, as NAME{MASK_SUFFIX}.y4m: objects are left out.\n")
        return
    example.run(clips, output)
    publish(output / "objects.md", _compare_coders(clips, output))
