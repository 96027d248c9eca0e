"""What a prediction leaves of a frame's colour, which may last where its luma does not.

Rippling water is new in every frame, but stays as blue as it was. Bits seldom go to the finest
grain of chroma, so only two bands are kept of each 4x4 block: what differs between its quarters,
and its mean. Each is the mean square of the coefficients in U and V.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from atomvc.core.syntax.block_tree import PRECISION
from atomvc.encoder.inter.block_matching import BLOCK
from atomvc.encoder.lookahead.errors import Bands, blur, settle, steady
from atomvc.frame import Frame
from atomvc.host.pictures import planes_of
from atomvc.jit import Array, as_int, inline, inner, kernel
from atomvc.jit.integers import clamp, divide
from atomvc.jit.structs import clear

COLOUR_SIZES = np.array([6, 2], np.float32)  # the coefficients in each band of a block

_SIDE = BLOCK // 2
_BLURS = np.array([0.2, 0.2], np.float32)  # the share of each neighbouring block in a band

_Quarters = tuple[float, float, float, float]


class Colour(NamedTuple):
    errors: Bands  # They are never more than the detail.
    detail: Bands


@inline
def _sum_of_four(plane: Array, y: int, x: int) -> float:
    return float(as_int(plane[y, x]) + plane[y, x + 1] + plane[y + 1, x] + plane[y + 1, x + 1])


@inline
def _quarters(plane: Array, y: int, x: int) -> _Quarters:
    """The sums of a block's 2x2 squares. A block that overhangs the plane is moved back."""
    y, x = clamp(y, 0, plane.shape[0] - _SIDE), clamp(x, 0, plane.shape[1] - _SIDE)
    upper = _sum_of_four(plane, y, x), _sum_of_four(plane, y, x + 2)
    return (*upper, _sum_of_four(plane, y + 2, x), _sum_of_four(plane, y + 2, x + 2))


@inline
def _less(sums: _Quarters, others: _Quarters, share: float) -> _Quarters:
    upper = sums[0] - share * others[0], sums[1] - share * others[1]
    return (*upper, sums[2] - share * others[2], sums[3] - share * others[3])


@inline
def _split(sums: _Quarters) -> tuple[float, float]:
    """The mean square of the three coefficients between the quarters, and the fourth."""
    a, b, c, d = sums
    mean = (a + b + c + d) / 4
    return ((a * a + b * b + c * c + d * d) / 4 - mean * mean) / 3, mean


@inner
def _measure_detail(planes: tuple[Array, ...], room: Bands, detail: Bands) -> None:
    for plane in range(1, 3):
        for row, column in np.ndindex(detail.shape[1:]):
            texture, room[0, row, column] = _split(
                _quarters(planes[plane], row * _SIDE, column * _SIDE)
            )
            detail[0, row, column] += texture / 2
        blur(room[0], 1 / 3, room[1])
        for row, column in np.ndindex(detail.shape[1:]):
            detail[1, row, column] += (room[0, row, column] - room[1, row, column]) ** 2 / 2


@inner
def _measure_errors(
    planes: tuple, parents: tuple, motion: tuple[Array, Array], errors: Bands
) -> None:
    vectors, shares = motion
    for plane, row, column in np.ndindex(2, shares.shape[1], shares.shape[2]):
        left = _quarters(planes[1 + plane], row * _SIDE, column * _SIDE)
        for side in range(len(shares)):
            x = column * _SIDE + divide(vectors[side, row, column, 0], 2 * PRECISION)
            y = row * _SIDE + divide(vectors[side, row, column, 1], 2 * PRECISION)
            if shares[side, row, column]:
                predicted = _quarters(parents[side][1 + plane], y, x)
                left = _less(left, predicted, shares[side, row, column])
        texture, mean = _split(left)
        errors[0, row, column] += texture / 2
        errors[1, row, column] += mean * mean / 2


@kernel
def _measure(planes: tuple, parents: tuple, motion: tuple[Array, Array], found: Array) -> None:
    """`found` has the errors, the detail, and room to work in. All start as zeros."""
    errors, detail, room = found[0], found[1], found[2]
    _measure_detail(planes, room, errors)
    steady(errors, _BLURS, detail)
    clear(room)
    _measure_errors(planes, parents, motion, room)
    settle(room, _BLURS, detail, errors)


def colour_of(frame: Frame, parents: Sequence[Frame], vectors: Array, shares: Array) -> Colour:
    """As those vectors predict it, to the nearest sample."""
    found = np.zeros((3, len(COLOUR_SIZES), *shares.shape[1:]), np.float32)
    if min(frame.u.shape) < _SIDE:
        return Colour(found[0], found[1])
    others = parents or [frame]
    _measure(
        planes_of(frame), (planes_of(others[0]), planes_of(others[-1])), (vectors, shares), found
    )
    return Colour(found[0], found[1])
