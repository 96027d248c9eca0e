"""The two-stage VQ against direct matching: what it loses, and what it saves."""

from pathlib import Path

import numpy as np
import two_stage_vq as example
from measuring import Choice, publish, read_clip

from atomvc import methods
from benchmarks.papers.gains import ONE_BLOCK, gains

KBPS = 24
VQ: Choice = {"matcher": "two-stage-vq"}


def separable_saving() -> float:
    """How many times the direct matcher's count grows if it cannot use Gabor's separability."""
    noise = np.random.default_rng(0).normal(size=(16, 16))
    disguised = methods.bases("gabor")[::-1]  # So ordered, it is not recognised.
    separable, general = (
        methods.pursue(noise, 1, "one-block", dictionary=dictionary).operations
        for dictionary in ("gabor", disguised)
    )
    return general / separable


def run(paths: list[Path], output: Path) -> None:
    clips, tables = {path.stem: read_clip(path) for path in paths}, []
    example.run(clips, output)
    for preset, dictionary in (
        ("reference", "gabor"),
        ("classic", "gabor"),
        ("reference", "learned"),
    ):
        direct = {**ONE_BLOCK, "dictionary": dictionary}
        choices = {
            f"one-block on {dictionary}": direct,
            "two-stage VQ": {**direct, **VQ},
            "as published": {**direct, **VQ, "as_published": True},
        }
        tables.append(gains(clips, preset, KBPS, choices))
    tables.append(gains(clips, "classic", KBPS, {"classic": {}, "classic-vq": VQ}))
    note = f"Matching Gabor's bases in 2-D takes {separable_saving():.1f} times the operations.\n"
    publish(output / "two_stage_vq.md", *tables, note)
