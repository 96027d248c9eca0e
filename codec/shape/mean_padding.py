"""Mean padding, the baseline for boundary blocks: fill them up, and code them as any other."""

import numpy as np

from atomvc.jit import Array
from atomvc.picture import ALIGNMENT, Picture


def mean_padded(picture: Picture, known: Array) -> Picture:
    """In each 8x8 block that has known samples, the others become their mean."""
    planes, height, width = picture.shape
    grid = planes, height // ALIGNMENT, ALIGNMENT, width // ALIGNMENT, ALIGNMENT
    blocks, flags = picture.reshape(grid), known.reshape(grid)
    sums, counts = (values.sum(axis=(2, 4), keepdims=True) for values in (blocks * flags, flags))
    means = np.rint(sums / np.maximum(counts, 1)).astype(np.int16)
    return np.where(flags | (counts == 0), blocks, means).reshape(picture.shape)
