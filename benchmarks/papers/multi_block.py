"""The multiple blocks search against the one-block searches and the exhaustive one."""

from pathlib import Path

import multi_block as example
from measuring import publish, read_clip

from benchmarks.papers.gains import ONE_BLOCK, gains

PAPERS_LENGTHS = {24: 400, 44: 1200}  # its L at each rate


def run(paths: list[Path], output: Path) -> None:
    clips, tables = {path.stem: read_clip(path) for path in paths}, []
    example.run(clips, output)
    ours = {"one-block": ONE_BLOCK, "multi-block": {"search": "multi-block"}}
    for kbps, length in PAPERS_LENGTHS.items():
        others = {
            f"as published, L = {length}": {"as_published": True, "candidates": length},
            "weighted": {"search": "weighted"},
            "exhaustive": {"search": "exhaustive"},
        }
        tables.append(gains(clips, "reference", kbps, ours | others))
    publish(output / "multi_block.md", *tables, gains(clips, "classic", min(PAPERS_LENGTHS), ours))
