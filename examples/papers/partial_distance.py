"""The partial distance paper's figure: the operations of pursuit on an object's boundary blocks."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from measuring import Clips, main, panels, publish, table

from atomvc import Frame, methods

FRAMES = 5
ENERGY_SHARES = 0.5, 0.4, 0.3, 0.2, 0.1, 0.05  # left when pursuit stops
SIGN_THRESHOLDS = 0, -2, -4  # the paper's T_s

Block = tuple[np.ndarray, np.ndarray]  # samples, and which of them are the object's


def boundary_blocks(frames: Sequence[Frame]) -> Iterator[Block]:
    """The 8x8 blocks that the object's edge cuts, less their means. Without masks, it is a disc."""
    y, x = np.indices(frames[0].y.shape)
    disc = np.hypot(y - y.mean(), x - x.mean()) < 0.42 * min(y.shape)
    for frame in frames:
        mask = disc if frame.mask is None else frame.mask
        for row, column in np.ndindex(frame.height // 8, frame.width // 8):
            place = np.s_[8 * row : 8 * row + 8, 8 * column : 8 * column + 8]
            if mask[place].any() and not mask[place].all():
                yield frame.y[place] - frame.y[place][mask[place]].mean(), mask[place]


def pursue_all(blocks: Sequence[Block], share: float, **choices) -> tuple[np.ndarray, list]:
    """The mean multiplications and additions for a block, and each block's bases."""
    found = [methods.pursue_boundary(*block, share, **choices) for block in blocks]
    counts = np.mean([(each.multiplications, each.additions) for each in found], axis=0)
    return counts, [each.atoms["basis"].tolist() for each in found]


def run(clips: Clips, output: Path) -> None:
    figure, all_axes = panels(list(clips), "energy left, %", "thousand operations a block")
    rows = []
    for (name, frames), axes in zip(clips.items(), all_axes, strict=True):
        if not (blocks := list(boundary_blocks(frames[:FRAMES]))):
            continue
        for matcher, style in ("direct", "--"), ("partial-distance", ".-"):
            counts = [pursue_all(blocks, share, matcher=matcher)[0] for share in ENERGY_SHARES]
            labels = [f"{matcher}: multiplications", f"{matcher}: additions"]
            axes.set_prop_cycle(None)
            axes.plot(100 * np.array(ENERGY_SHARES), np.divide(counts, 1000), style, label=labels)
        axes.legend()
        plain, best = pursue_all(blocks, ENERGY_SHARES[-1], matcher="direct")
        for threshold in SIGN_THRESHOLDS:
            partial, chosen = pursue_all(blocks, ENERGY_SHARES[-1], sign_threshold=threshold)
            same = np.mean([one == other for one, other in zip(chosen, best, strict=True)])
            changes = (f"{change:+.0%}" for change in partial / plain - 1)
            rows.append([name, str(threshold), *changes, f"{same:.0%}"])
    figure.savefig(output / "partial_distance.png")
    columns = ["clip", "T_s", "multiplications", "additions", "blocks with the same atoms"]
    title = f"Against direct matching, down to {ENERGY_SHARES[-1]:.0%} of each block's energy"
    publish(output / "partial_distance.md", table(title, columns, rows))


if __name__ == "__main__":
    main(run, __doc__)
