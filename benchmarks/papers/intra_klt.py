"""A KLT for each 4x4 mode against H.264's transform, with every frame a key frame."""

from pathlib import Path

import intra_klt as example
import numpy as np
from measuring import publish

from atomvc import Frame, read_video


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


def run(paths: list[Path], output: Path) -> None:
    clips = {path.stem: list(read_video(path, frames=example.FRAMES)) for path in paths}
    example.run(clips, output)
    moved = {name: list(map(off_grid, frames)) for name, frames in clips.items()}
    compared = example.compare(moved, "moved two pixels", output / "intra_klt_off_grid.png")
    publish(output / "intra_klt_off_grid.md", compared)
