"""Training video, brought to QCIF at about 10 frames a second and multiplied by variation."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from atomvc.errors import VideoError
from atomvc.frame import Frame
from atomvc.video import read_video

WIDTH, HEIGHT, FPS = 176, 144, 10
HELD_OUT_EVERY = 10  # one clip in so many is kept out of training, to choose settings on
_MAX_SECONDS = 10  # No more than this is read from each clip.
_MAX_FPS = 30
_SPEEDS = (1 / 3, 2 / 3, 1, 1, 1, 1, 4 / 3)  # An excerpt plays at one of these.


class Clip(NamedTuple):
    frames: Sequence[Frame]
    fps: float


def clip_paths(folder: Path) -> tuple[list[Path], list[Path]]:
    """A folder's clips to train on, and those held out."""
    paths = sorted(path for path in folder.iterdir() if path.is_file() and path.name[0] != ".")
    if not paths:
        raise VideoError(f"{folder} holds no video")
    held_out = paths[HELD_OUT_EVERY - 1 :: HELD_OUT_EVERY]
    return [path for path in paths if path not in held_out], held_out


def load(path: Path) -> Clip:
    """Read a clip at twice QCIF's size, which leaves room to crop.

    One that is QCIF already is kept as it is, since scaling it up and down again would blur it.
    """
    with read_video(path) as video:
        fps = float(video.info.fps)
        is_qcif = (video.info.width, video.info.height) == (WIDTH, HEIGHT)
    step = max(round(fps / _MAX_FPS), 1)
    count = max(round(_MAX_SECONDS * fps / step), 1)
    frames = read_video(
        path, step=step, frames=count, resize=None if is_qcif else (2 * WIDTH, 2 * HEIGHT)
    )
    return Clip(list(frames), fps / step)


def excerpt(clip: Clip, length: int, random: np.random.Generator) -> list[Frame]:
    """Some frames at QCIF: perhaps cropped, mirrored, reversed or at another speed, and scaled
    sharp or soft."""
    step = max(round(random.choice(_SPEEDS) * clip.fps / FPS), 1)
    first = int(random.integers(max(len(clip.frames) - (length - 1) * step, 1)))
    frames = clip.frames[first::step][:length][:: random.choice([1, 1, -1])]
    zoom = random.choice([1.0, 1.0, random.uniform(0.6, 1.0)])
    rows, columns = round(zoom * HEIGHT), round(zoom * WIDTH)  # These count chroma samples.
    top, left = random.integers(HEIGHT - rows + 1), random.integers(WIDTH - columns + 1)
    mirror, method = random.choice([1, -1]), random.choice([cv2.INTER_AREA, cv2.INTER_CUBIC])
    if frames[0].width == WIDTH:
        planes = (frame.planes for frame in frames)
        return [Frame(y[:, ::mirror], u[:, ::mirror], v[:, ::mirror]) for y, u, v in planes]

    def shrink(plane: np.ndarray, scale: int) -> np.ndarray:
        cropped = plane[scale * top :, scale * left :][: scale * rows, : scale * columns]
        size = scale * WIDTH // 2, scale * HEIGHT // 2
        return cv2.resize(cropped[:, ::mirror], size, interpolation=int(method))

    return [Frame(shrink(frame.y, 2), shrink(frame.u, 1), shrink(frame.v, 1)) for frame in frames]
