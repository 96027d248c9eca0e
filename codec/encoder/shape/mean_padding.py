"""Mean padding, the baseline for boundary blocks: fill them up, and code them as any other."""

import numpy as np

from atomvc.core.picture import ALIGNMENT, Picture
from atomvc.jit import Array


def block_means(picture: Picture, known: Array) -> Picture:
    """Each 8x8 block becomes the mean of its known samples. One with none stays as it is."""
    planes, height, width = picture.shape
    grid = planes, height // ALIGNMENT, ALIGNMENT, width // ALIGNMENT, ALIGNMENT
    blocks, flags = picture.reshape(grid), known.reshape(grid)
    sums, counts = (values.sum(axis=(2, 4), keepdims=True) for values in (blocks * flags, flags))
    means = np.rint(sums / np.maximum(counts, 1)).astype(np.int16)
    return np.where(counts > 0, means, blocks).reshape(picture.shape)


def mean_padded(picture: Picture, known: Array) -> Picture:
    return np.where(known, picture, block_means(picture, known))
