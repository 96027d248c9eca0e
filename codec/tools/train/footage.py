"""Training video, brought to QCIF at about 10 frames a second and multiplied by variation."""

from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np

from atomvc.errors import VideoError
from atomvc.frame import Frame
from atomvc.video import read_video

WIDTH, HEIGHT, FPS = 176, 144, 10
HELD_OUT_EVERY = 10  # one clip in so many is kept out of training, to choose settings on
_MAX_FRAMES = 100  # No more than this is read from each clip.

Clip = list[Frame]


def clip_paths(folder: Path) -> tuple[list[Path], list[Path]]:
    """The clips to train on, and those held out."""
    paths = sorted(path for path in folder.iterdir() if path.is_file() and path.name[0] != ".")
    if not paths:
        raise VideoError(f"{folder} holds no video")
    held_out = paths[HELD_OUT_EVERY - 1 :: HELD_OUT_EVERY]
    return [path for path in paths if path not in held_out], held_out


def load(path: Path) -> Clip:
    """Read a clip at twice QCIF's size, which leaves room to crop."""
    with read_video(path) as video:
        step = max(round(video.info.fps / FPS), 1)
    return list(read_video(path, step=step, frames=_MAX_FRAMES, resize=(2 * WIDTH, 2 * HEIGHT)))


def excerpt(clip: Sequence[Frame], length: int, random: np.random.Generator) -> Clip:
    """Some frames at QCIF: perhaps cropped, mirrored or reversed, and scaled sharp or soft."""
    first = int(random.integers(max(len(clip) - length, 0) + 1))
    frames = clip[first : first + length][:: random.choice([1, 1, -1])]
    zoom = random.choice([1.0, 1.0, random.uniform(0.6, 1.0)])
    rows, columns = round(zoom * HEIGHT), round(zoom * WIDTH)  # These count chroma samples.
    top, left = random.integers(HEIGHT - rows + 1), random.integers(WIDTH - columns + 1)
    mirror, method = random.choice([1, -1]), random.choice([cv2.INTER_AREA, cv2.INTER_CUBIC])

    def shrink(plane: np.ndarray, scale: int) -> np.ndarray:
        cropped = plane[scale * top :, scale * left :][: scale * rows, : scale * columns]
        size = scale * WIDTH // 2, scale * HEIGHT // 2
        return cv2.resize(cropped[:, ::mirror], size, interpolation=int(method))

    return [Frame(shrink(frame.y, 2), shrink(frame.u, 1), shrink(frame.v, 1)) for frame in frames]
