"""Multilevel block truncation coding against its rivals, on each clip's first picture."""

from pathlib import Path

import block_truncation as example
from measuring import publish, table

from atomvc import read_video
from benchmarks.papers.btc_costs import (
    Operations,
    blocks_of,
    count_operations,
    equispaced_psnr,
    minmax_psnr,
)


def run(paths: list[Path], output: Path) -> None:
    clips, rows = {path.stem: list(read_video(path, frames=1)) for path in paths}, []
    example.run(clips, output)
    for name, (frame,) in clips.items():
        blocks = blocks_of(frame.y)
        for levels in example.LEVELS:
            equispaced = f"{equispaced_psnr(blocks, levels):.2f}" if levels == 3 else ""
            # The paper counts one iteration for two levels, as a second moves nothing.
            counts = count_operations(blocks, levels, min(levels - 1, example.ENOUGH_ITERATIONS))
            rivals = f"{minmax_psnr(blocks, levels):.2f}", equispaced
            rows.append([name, str(levels), *rivals, *(f"{count:.0f}" for count in counts)])
    columns = ["picture", "levels", "minmax, dB", "equispaced, dB", *Operations._fields]
    title = "Two rivals' luma PSNR, and the multilevel method's operations for a block"
    publish(output / "btc.md", table(title, columns, rows))
