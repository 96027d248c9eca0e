"""The mean of each block of a picture, which tells how the light has changed."""

import numpy as np

from atomvc.core.picture import ALIGNMENT, GREY, Picture, at
from atomvc.jit import Array, inner, kernel
from atomvc.jit.simd import load, to_int32, total_of_four


@inner
def add_means(picture: Picture, plane: int, shares: Array, means: Array) -> None:
    """Add a share of each block's mean, measured from grey."""
    side = ALIGNMENT >> min(plane, 1)
    for row, column in np.ndindex(means.shape):
        top, left, sums = row * side, column * side, to_int32(0)
        for y in range(top, top + side):
            sums += to_int32(load(picture, at(plane, y, left)))
        whole = total_of_four(sums, 0) + (0 if plane else total_of_four(sums, 4))
        means[row, column] += shares[row, column] * (whole / side**2 - GREY)


@kernel
def _mix_means(pictures: tuple[Picture, Picture], shares: Array, means: Array) -> None:
    for side in range(len(shares)):
        add_means(pictures[side], 0, shares[side], means)


def mixed_means(pictures: list[Picture], shares: Array) -> Array:
    """Those of the luma that is mixed from up to two pictures, by each block's `shares`."""
    means = np.zeros(shares.shape[1:], np.float32)
    if pictures:
        _mix_means((pictures[0], pictures[-1]), shares, means)
    return means
