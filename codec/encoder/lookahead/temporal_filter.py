"""Averaging a frame with its neighbours along the motion, before it is coded.

What the neighbours share is then coded once, in the frame that they refer to, and what is the
frame's alone, noise above all, is not coded.
"""

import numpy as np

from atomvc.core.picture import ONE, Picture, at, extend_edges, plane_size
from atomvc.encoder.inter.block_matching import BLOCK, match, warp
from atomvc.jit import Array, as_int, kernel

_TOLERANCE = 12.0  # the squared difference, in lambdas, at which trust falls to a quarter
_HALF_WEIGHT = 8.0  # the importance at which a neighbour that matches weighs half of the frame


@kernel
def _blend_in(difference: Picture, tolerance: float, weights: Array, sums: Array) -> None:
    """Add a neighbour's difference, trusted less where it is large in the 4x4 samples around."""
    for plane in range(3):
        halving, (height, width) = min(plane, 1), plane_size(difference, plane)
        for y in range(0, height, 2):
            for x in range(0, width, 2):
                squares = 0
                for row in range(-1, 3):
                    for column in range(-1, 3):
                        squares += as_int(difference[at(plane, y + row, x + column)]) ** 2
                weight = weights[(y << halving) // BLOCK, (x << halving) // BLOCK]
                trust = weight / (1 + squares / (16 * tolerance)) ** 2
                for here in (
                    at(plane, y, x),
                    at(plane, y, x + 1),
                    at(plane, y + 1, x),
                    at(plane, y + 1, x + 1),
                ):
                    sums[0][here] += trust * difference[here]
                    sums[1][here] += trust


def filtered(
    levels: list[Picture], neighbours: list[list[Picture]], importance: Array, lambda_: float
) -> Picture:
    """Each picture comes as its `pyramid`. `lambda_` is in squared grey levels to a bit."""
    picture, weights = levels[0], importance / (importance + _HALF_WEIGHT)
    sums = np.zeros((2, *picture.shape), np.float32)
    for neighbour in neighbours:
        difference = warp(neighbour[0], match(levels, neighbour)) - picture
        extend_edges(difference)
        _blend_in(difference, _TOLERANCE * lambda_ * ONE**2, weights, sums)
    result = picture + np.rint(sums[0] / (1 + sums[1])).astype(np.int16)
    extend_edges(result)
    return result
