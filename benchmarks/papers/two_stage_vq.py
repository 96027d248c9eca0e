"""The two-stage VQ against direct matching: what it loses, and what it saves."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from atomvc.core.atoms.dictionary_index import DictionaryIndex
from atomvc.core.picture import blank
from atomvc.core.sequence_context import SequenceContext
from atomvc.encoder.atoms.block_state import BLOCK
from atomvc.encoder.atoms.gabor import gabor_bases
from atomvc.encoder.atoms.pursuit import FramePursuit
from atomvc.encoder.atoms.two_stage_vq import codebook_of
from atomvc.encoder.header import header_for
from atomvc.settings import PursuitSettings
from benchmarks.papers import panels, publish, table
from benchmarks.papers.multi_block import (
    INFO,
    Outcome,
    compare,
    measure,
    read_clip,
    settings_for,
    signed,
    warm_up,
)

KBPS = 30
SIZES = ((20, 16), (28, 20), (36, 24), (48, 24))  # K and N
TOLERATED_LOSS = 0.1  # dB

ONE_BLOCK = {"search": "one-block", "persistent": False}
VQ = {"matcher": "two-stage-vq"}
VARIANTS: dict[str, dict[str, Any]] = {
    **{f"K = {k}, N = {n}": {"vq_eigenfunctions": k, "vq_coefficients": n} for k, n in SIZES},
    "shipped": {},
    "shipped, tree alone": {"vq_finalists": 0},
}


def separable_saving() -> float:
    """How many times the direct matcher's count grows if it cannot use Gabor's separability."""
    counts = []
    for bases in gabor_bases(), gabor_bases()[::-1]:  # in another order it is not recognised
        index, cells = DictionaryIndex({"bases": bases}), np.ones((3, 4, 4))
        pursuit = FramePursuit(blank(BLOCK, BLOCK), cells, (1, 1), index, PursuitSettings())
        pursuit.match(0, 1)
        counts.append(pursuit.operations)
    return counts[1] / counts[0]


def precompute(pursuit: Mapping[str, Any]) -> None:
    """Work out the tables that the paper stores, which the encoder would as it went."""
    codebook = codebook_of(
        SequenceContext(header_for(INFO, settings_for(KBPS, pursuit))).dictionary_index
    )
    for basis in range(codebook.tree.leaves):
        codebook.overlaps(basis)


def run(clips: list[Path], output: Path) -> None:
    videos, names = [read_clip(clip) for clip in clips], [clip.stem for clip in clips]
    saving = separable_saving()

    def outcomes(pursuit: Mapping[str, Any]) -> list[Outcome]:
        warm_up(videos[0], pursuit)
        if "matcher" in pursuit:
            precompute(pursuit)
        return [measure(frames, KBPS, pursuit) for frames in videos]

    anchor = outcomes(ONE_BLOCK)
    found = {name: outcomes(ONE_BLOCK | VQ | variant) for name, variant in VARIANTS.items()}
    rows = []
    for name, own in found.items():
        gains, operations, seconds = compare(own, anchor)
        fewer = f"{saving / operations:.0f}", f"{1 / operations:.1f}"
        rows.append([name, *signed(gains), *fewer, f"{seconds:.2f}"])
    columns = ["size", *names, "mean", "fewer than 2-D", "fewer than separable", "time"]
    tables = [table(f"One-block search at {KBPS} kbps: dB against direct matching", columns, rows)]

    figure, [axes] = panels([f"{KBPS} kbps"], "times fewer operations than 2-D matching", "dB")
    rows = []
    for index, (name, base) in enumerate(zip(names, anchor, strict=True)):
        points = sorted(
            (saving * base.operations / max(own.operations, 1), own.decibels - base.decibels, size)
            for size, own in ((size, each[index]) for size, each in found.items())
        )
        axes.semilogx(*zip(*(point[:2] for point in points), strict=True), ".-", label=name)
        good = [point for point in points if point[1] >= -TOLERATED_LOSS]
        fewer, gain, size = good[-1] if good else max(points, key=lambda point: point[1])
        rows.append([name, size, f"{gain:+.2f}", f"{fewer:.0f}"])
    title = f"Each clip's cheapest size that loses at most {TOLERATED_LOSS} dB, or else its best"
    tables.append(table(title, ["clip", "size", "dB", "fewer than 2-D"], rows))

    gains, operations, seconds = compare(outcomes(VQ), outcomes({}))
    rows = [["shipped", *signed(gains), f"{operations:.2f}", f"{seconds:.2f}"]]
    columns = ["size", *names, "mean", "operations", "time"]
    tables.append(table("The search of `classic`: dB against direct matching", columns, rows))

    axes.legend(fontsize="x-small")
    publish(output / "two_stage_vq.md", *tables)
    figure.savefig(output / "two_stage_vq.png")
