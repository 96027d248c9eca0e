"""The mean of each block of a picture, which tells how the light has changed."""

import numpy as np

from atomvc.core.picture import ALIGNMENT, GREY, Picture, at
from atomvc.jit import Array, inner, kernel
from atomvc.jit.simd import LANES, add_neighbours, lane, load, multiply_pairs, to_int16


@inner
def add_means(picture: Picture, plane: int, shares: Array, means: Array) -> None:
    """Add a share of each block's mean, measured from grey."""
    side, (rows, columns) = ALIGNMENT >> min(plane, 1), means.shape
    for row in range(rows):
        for first in range(0, columns, LANES // side):
            sums = to_int16(0)
            for y in range(row * side, (row + 1) * side):
                sums += load(picture, at(plane, y, first * side)) - GREY
            fours = add_neighbours(multiply_pairs(sums, to_int16(1)))
            for column in range(first, min(first + LANES // side, columns)):
                place = (column - first) * side // 4
                whole = lane(fours, place) + (0 if plane else lane(fours, place + 1))
                means[row, column] += shares[row, column] * whole * (1 / side**2)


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
