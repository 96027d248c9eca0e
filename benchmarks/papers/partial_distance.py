"""On boundary blocks: partial distances against plain pursuit, and pursuit against mean padding."""

import time
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from atomvc import Frame, Settings, VideoInfo, read_video
from atomvc.core.picture import Picture
from atomvc.encoder.frame import Attempt
from atomvc.encoder.groups import UnitEncoder
from atomvc.encoder.shape.boundary_pursuit import best_atom, load_block, new_pursuit, subtract
from atomvc.encoder.shape.mean_padding import block_means
from atomvc.jit import Array
from atomvc.video import ReadOptions
from atomvc.video.reading.masks import with_masks
from benchmarks.papers import MASK_SUFFIX, bd_psnr, measure, panels, plot_curves, publish, table

FRAMES = 30
QPS = (20, 26, 32, 38)
COUNTED_FRAMES, COUNTED_QP = 6, 28
SIGN_THRESHOLDS = (0, -1, -2, -3, -4)
ENERGY_SHARES = (0.5, 0.4, 0.3, 0.2, 0.1, 0.05)  # left when pursuit stops

ANCHOR = "mean padding"
CODERS = {
    ANCHOR: {"shape.boundary": "padding"},
    "pursuit": {"shape.matcher": "partial-distance"},
    "plain pursuit": {"shape.matcher": "direct"},
}
STRUCTURES = {"predicted": {}, "all intra": {"keyint": 1}}
_PAPERS_CODEC = {"shape.enabled": True, "residual.coder": "dct"}


class Block(NamedTuple):
    residual: Picture
    samples: Array
    place: tuple[int, int, int]


class Counts(NamedTuple):
    operations: Array  # multiplications and additions a block, down to each of ENERGY_SHARES
    same: float  # the share of atoms that are as good as brute force's


def boundary_blocks(info: VideoInfo, frames: Sequence[Frame]) -> dict[str, list[Block]]:
    """An encode's luma boundary blocks: less their motion compensation, and less their mean."""
    settings = Settings.load("classic", overrides={"qp": COUNTED_QP, **_PAPERS_CODEC})
    attempts: list[Attempt] = []
    list(UnitEncoder(info, settings, observer=attempts.append).encode(frames))
    blocks = defaultdict(list)
    for attempt in attempts:
        source, context = attempt.target.source, attempt.frame.context
        if context.regions and not context.slot.key:
            samples = context.regions.samples
            means = block_means(source, samples)
            for signal, lacking in (
                ("residuals", source - attempt.frame.draft()),
                ("pictures", source - means),
            ):
                for row, column in np.argwhere(context.regions.boundary[0]).tolist():
                    blocks[signal].append(Block(lacking, samples, (0, row, column)))
    return blocks


def count_operations(blocks: Sequence[Block], partial: bool, sign_threshold: int = 0) -> Counts:
    """Pursue each block without quantising, as the paper does."""
    pursuit, same = new_pursuit(partial, sign_threshold), []
    counters, operations = pursuit.matcher.operations, np.zeros((len(ENERGY_SHARES), 2))
    for block in blocks:
        load_block(pursuit, *block)
        length, counters.multiplications, counters.additions = pursuit.patch.length, 0, 0
        residual, vectors = pursuit.residual[:length], pursuit.vectors[:, :length]
        energy = residual @ residual
        for stage, share in enumerate(ENERGY_SHARES):
            while residual @ residual > share * energy:
                index, product = best_atom(pursuit, 0.0)
                sizes = abs(vectors @ residual)
                same.append(sizes[index] > 0.999 * sizes.max())
                subtract(pursuit, index, product)
            operations[stage] += counters.multiplications, counters.additions
    return Counts(operations / len(blocks), float(np.mean(same)))


def _compare_matchers(videos: dict[str, tuple[VideoInfo, list[Frame]]], output: Path) -> str:
    sets = {
        f"{name}, {signal}": blocks
        for name, (info, frames) in videos.items()
        for signal, blocks in boundary_blocks(info, frames[:COUNTED_FRAMES]).items()
    }
    if not sets:
        return "No predicted frame has a boundary block.\n"
    figure, all_axes = panels(list(sets), "energy left, %", "thousand operations a block")
    rows = []
    for axes, (name, blocks) in zip(all_axes, sets.items(), strict=True):
        plain = count_operations(blocks, False)
        partial = {least: count_operations(blocks, True, least) for least in SIGN_THRESHOLDS}
        rows.append((name, "plain", *(f"{count:.0f}" for count in plain.operations[-1]), ""))
        for threshold, counts in partial.items():
            changes = (f"{x:+.0%}" for x in counts.operations[-1] / plain.operations[-1] - 1)
            rows.append((name, f"T_s = {threshold}", *changes, f"{counts.same:.1%}"))
        for label, counts, style in (("plain", plain, "--"), ("partial", partial[0], ".-")):
            labels = [f"{label}: multiplications", f"{label}: additions"]
            axes.plot(100 * np.array(ENERGY_SHARES), counts.operations / 1000, style, label=labels)
        axes.legend()
    figure.savefig(output / "partial_distance_operations.png")
    columns = ["clip", "matcher", "multiplications", "additions", "best atom found"]
    return table(
        f"Operations a block, down to {ENERGY_SHARES[-1]:.0%} of its energy", columns, rows
    )


def _compare_coders(videos: dict[str, tuple[VideoInfo, list[Frame]]], output: Path) -> str:
    results, rows = {}, []
    for name, (_, frames) in videos.items():
        for structure, keys in STRUCTURES.items():
            curves = results[f"{name}, {structure}"] = {}
            for coder, choice in CODERS.items():
                overrides = {**_PAPERS_CODEC, **keys, **choice}
                measure(frames[:2], {"qp": QPS[0], **overrides})  # loads the kernels
                began = time.process_time()
                curves[coder] = [measure(frames, {"qp": qp, **overrides}) for qp in QPS]
                each = 1000 * (time.process_time() - began) / (len(QPS) * len(frames))
                gain = bd_psnr(curves[ANCHOR], curves[coder])
                rows.append((name, structure, coder, f"{gain:+.2f}", f"{each:.0f}"))
    plot_curves(results, output / "partial_distance_quality.png")
    columns = ["clip", "frames", "boundary", "dB", "CPU ms a frame, both ways"]
    return table(f"Gain over {ANCHOR}, inside the object", columns, rows)


def run(clips: list[Path], output: Path) -> None:
    videos = {}
    for clip in clips:
        if masks := next(clip.parent.glob(f"{clip.stem}{MASK_SUFFIX}.*"), None):
            video = with_masks(read_video(clip, frames=FRAMES), masks, ReadOptions(frames=FRAMES))
            videos[clip.stem] = video.info, list(video)
    if not videos:
        print(f"No clip has its masks beside it, as NAME{MASK_SUFFIX}.y4m: objects are left out.\n")
        return
    tables = _compare_matchers(videos, output), _compare_coders(videos, output)
    publish(output / "partial_distance.md", *tables)
