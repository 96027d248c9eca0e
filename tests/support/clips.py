"""Small videos: crops of the bundled clip, and the kinds of content that trouble encoders."""

import functools
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

from atomvc.frame import Frame
from atomvc.video import read_video

ROOT = Path(__file__).parents[2]


@functools.cache
def _sample():
    return list(read_video(ROOT / "sequences" / "bunny_qcif.yuv", fps=10))


def natural(count=6, width=48, height=40):
    """The middle of the bundled clip, played to and fro if it is too short."""
    top, left = (144 - height) // 4, (176 - width) // 4  # in chroma samples
    luma = np.s_[2 * top : 2 * top + height, 2 * left : 2 * left + width]
    chroma = np.s_[top : top + (height + 1) // 2, left : left + (width + 1) // 2]
    cycle = _sample() + _sample()[-2:0:-1]
    frames = (cycle[index % len(cycle)] for index in range(count))
    return [Frame(frame.y[luma], frame.u[chroma], frame.v[chroma]) for frame in frames]


def grey(luma):
    chroma = np.full([(side + 1) // 2 for side in luma.shape], 128, np.uint8)
    return Frame(np.clip(luma, 0, 255).astype(np.uint8), chroma, chroma)


def flat(level, count, width, height):
    return [grey(np.full((height, width), level))] * count


def noise(count=3, width=16, height=12, seed=0):
    random = np.random.default_rng(seed)
    chroma = (height + 1) // 2, (width + 1) // 2
    shapes = (height, width), chroma, chroma
    return [
        Frame(*(random.integers(0, 256, shape, np.uint8) for shape in shapes)) for _ in range(count)
    ]


def fade(count, width, height):
    """Down to black and up again."""
    gains = abs(np.linspace(-1, 1, count))
    frames = natural(count, width, height)
    return [grey(frame.y * gain) for frame, gain in zip(frames, gains, strict=True)]


def flashes(count, width, height):
    frames = natural(count, width, height)
    return [grey(frame.y + 150.0 * (index % 5 == 3)) for index, frame in enumerate(frames)]


def flicker(count, width, height):
    """Light that changes in strength and in colour from each frame to the next."""
    frames = []
    for index, frame in enumerate(natural(count, width, height)):
        gain, tint = 1 + 0.25 * np.sin(2 * index), 8 * np.cos(3 * index)
        planes = frame.y * gain, 128 + (frame.u - 128.0) * gain + tint, frame.v - tint
        frames.append(Frame(*(plane.clip(0, 255).astype(np.uint8) for plane in planes)))
    return frames


def zoom(count, width, height):
    """One picture, ever closer and slowly turning."""
    first, frames = _sample()[0], []
    for index in range(count):
        planes = []
        for plane, scale in zip(first.planes, (1, 2, 2), strict=True):
            size = -(-width // scale), -(-height // scale)
            matrix = cv2.getRotationMatrix2D((88 / scale, 72 / scale), 1.5 * index, 1.04**index)
            matrix[:, 2] += np.array(size) / 2 - (88 / scale, 72 / scale)
            planes.append(cv2.warpAffine(plane, matrix, size, flags=cv2.INTER_CUBIC))
        frames.append(Frame(*planes))
    return frames


def pan(count, width, height):
    """Across one picture, so fast that much of each frame is new."""
    y, u, v = (np.tile(plane, (1, count)) for plane in _sample()[0].planes)
    y = y // 2 + cuts(1, *y.shape[::-1])[0].y // 2
    rows, columns = (height + 1) // 2, (width + 1) // 2
    return [
        Frame(y[:height, 2 * x :][:, :width], u[:rows, x:][:, :columns], v[:rows, x:][:, :columns])
        for x in range(0, 10 * count, 10)
    ]


def cuts(count, width, height):
    """An unrelated picture in every frame."""
    random = np.random.default_rng(0)
    coarse = random.integers(0, 256, (count, height // 6 + 1, width // 6 + 1))
    return [grey(tiles.repeat(6, 0).repeat(6, 1)[:height, :width]) for tiles in coarse]


def screen_text(count, width, height):
    """Lines of black glyphs on white, scrolling by three pixels a frame."""
    random = np.random.default_rng(0)
    glyphs = np.pad(random.random((26, 7, 4)) < 0.45, ((0, 0), (0, 3), (0, 2)))
    page = glyphs[random.integers(0, 26, ((height + 3 * count) // 10 + 1, width // 6 + 1))]
    page = 255 * ~page.transpose(0, 2, 1, 3).reshape(10 * len(page), -1)
    return [grey(page[3 * index :][:height, :width]) for index in range(count)]


def with_moving_disc(frames):
    """The frames, with masks of a round object that drifts off their right edge."""
    y, x = np.indices(frames[0].y.shape)
    middle, radius = np.array(y.shape) / 2, min(y.shape) / 2.2
    return [
        replace(frame, mask=np.hypot(y - middle[0], x - middle[1] - 3 * index) < radius)
        for index, frame in enumerate(frames)
    ]
