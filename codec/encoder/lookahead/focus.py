"""A frame's focus map as weights: the brighter a block is there, the more its errors count."""

import numpy as np

from atomvc.encoder.inter.block_matching import BLOCK
from atomvc.frame import Frame
from atomvc.jit import Array

_WHITE_OVER_BLACK = 32.0  # An error under white counts so many times one under black.
_SAMPLES = 4  # The map is read at so many places along each side of a block.


def focus_weights(frame: Frame, blocks: tuple[int, ...]) -> Array | float:
    """A weight for each block. Their geometric mean is 1, so an even map changes nothing."""
    if frame.focus is None:
        return 1.0
    rows, columns = map(_places, blocks, frame.y.shape, frame.focus.shape)
    samples = frame.focus[np.ix_(rows, columns)].reshape(blocks[0], _SAMPLES, blocks[1], _SAMPLES)
    brightness = samples.mean(axis=(1, 3))
    return (_WHITE_OVER_BLACK ** ((brightness - brightness.mean()) / 255)).astype(np.float32)


def _places(blocks: int, picture_side: int, map_side: int) -> Array:
    """Where the map is read along one side, when it is stretched over the picture."""
    pixels = (np.arange(blocks * _SAMPLES) + 0.5) * BLOCK / _SAMPLES
    return np.minimum(pixels * map_side / picture_side, map_side - 1).astype(int)
