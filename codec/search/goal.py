"""What the searches aim at."""

from dataclasses import dataclass

import numpy as np

from atomvc.bitstream.arithmetic import Coder
from atomvc.jit import Array
from atomvc.picture import Picture
from atomvc.settings import Settings


@dataclass(frozen=True)
class Goal:
    source: Picture
    lambdas: Array  # for luma and chroma in each 8x8 block: squared sample units to a bit
    matches: Array  # the look-ahead's vectors to the frame's neighbours
    coder: Coder  # counts bits with the models as they stand
    settings: Settings


def pooled(values: Array, size: int) -> Array:
    """The means of squares of `size` over the last two axes; those at the edges may be smaller."""
    for axis in (-2, -1):
        starts = np.arange(0, values.shape[axis], size)
        counts = np.diff(starts, append=values.shape[axis])
        values = np.add.reduceat(values, starts, axis) / (counts[:, None] if axis == -2 else counts)
    return values
