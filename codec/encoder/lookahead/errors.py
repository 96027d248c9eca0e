"""What a prediction leaves of a source frame, by band of frequency.

An error costs bits only where it is gathered in a few coefficients. The same squared error is free
as faint noise, and dear as a smooth swell, which is what most errors are in a large picture. So
each 8x8 block's error is split into four bands by Haar's transform: what differs within its 2x2
squares, between those within its 4x4 cells, between its cells, and its mean.
"""

from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from atomvc.core.picture import ONE, Picture, at
from atomvc.core.syntax.block_tree import CELL
from atomvc.encoder.inter.block_matching import BLOCK
from atomvc.jit import Array, inline, inner, kernel
from atomvc.jit.simd import (
    Vector,
    add_neighbours,
    lane,
    load,
    multiply_pairs,
    no_pairs,
    to_float,
    to_int16,
)
from atomvc.jit.structs import copy

# By band, row and column of blocks: the mean square of the coefficients, in squared grey levels.
Bands: TypeAlias = Annotated[Array, np.float32, 3]

BAND_SIZES = np.array([48, 12, 3, 1], np.float32)  # the coefficients in each band of a block
BANDS = len(BAND_SIZES)
_MEAN_BAND = BANDS - 1

# A band of few coefficients is a noisy measure, so each neighbouring block has this share in it.
BLURS = np.array([0, 0, 0.15, 0.25], np.float32)
_RUN = 32  # No product of so many errors overflows.


class Errors(NamedTuple):
    """Of luma."""

    bands: Bands
    cells: Annotated[Array, np.float32, 2]  # each 4x4 cell's mean square, in squared grey levels


@inline
def _errors_at(source: Picture, pair: tuple[Picture, Picture], y: int, x: int) -> Vector:
    here = at(0, y, x)
    return load(source, here) - ((load(pair[0], here) + load(pair[1], here)) >> 1)


@inline
def _measure_cells(
    source: Picture, pair: tuple[Picture, Picture], top: int, left: int
) -> tuple[Vector, Vector, Vector]:
    """For four cells: their energies, those of their 2x2 squares' means, and their sums."""
    energies, smooth_energies, sums = no_pairs(), no_pairs(), no_pairs()
    for y in range(top, top + CELL, 2):
        upper, lower = _errors_at(source, pair, y, left), _errors_at(source, pair, y + 1, left)
        energies += multiply_pairs(upper, upper) + multiply_pairs(lower, lower)
        squares = multiply_pairs(upper + lower, to_int16(1))
        smooth_energies += (squares * squares) >> 2
        sums += squares
    return (
        add_neighbours(to_float(energies)) * (1 / ONE**2),
        add_neighbours(to_float(smooth_energies)) * (1 / ONE**2),
        add_neighbours(to_float(sums)) * (1 / ONE),
    )


@inner
def _measure(source: Picture, pair: tuple[Picture, Picture], found: Errors) -> None:
    """The last band is left as a signed coefficient. A vector spans two blocks."""
    bands, (_, rows, columns) = found.bands, found.bands.shape
    for row in range(rows):
        for first in range(0, columns, 2):
            upper = _measure_cells(source, pair, row * BLOCK, first * BLOCK)
            lower = _measure_cells(source, pair, row * BLOCK + CELL, first * BLOCK)
            whole, of_squares = (
                add_neighbours(upper[0] + lower[0]),
                add_neighbours(upper[1] + lower[1]),
            )
            of_cells = add_neighbours(upper[2] * upper[2] + lower[2] * lower[2]) * (1 / CELL**2)
            means = add_neighbours(upper[2] + lower[2]) * (1 / BLOCK)
            for half in range(min(2, columns - first)):
                column, mean = first + half, lane(means, half)
                bands[0, row, column] = max(lane(whole - of_squares, half), 0.0) / BAND_SIZES[0]
                bands[1, row, column] = max(lane(of_squares - of_cells, half), 0.0) / BAND_SIZES[1]
                bands[2, row, column] = max(lane(of_cells, half) - mean * mean, 0.0) / BAND_SIZES[2]
                bands[_MEAN_BAND, row, column] = mean
                for cell in range(2):
                    x = 2 * column + cell
                    found.cells[2 * row, x] = lane(upper[0], 2 * half + cell) / CELL**2
                    found.cells[2 * row + 1, x] = lane(lower[0], 2 * half + cell) / CELL**2


@kernel
def blur(values: Array, share: float, blurred: Array) -> None:
    """Each neighbour takes `share` of a value, across and then down."""
    rows, columns = values.shape
    for row in range(rows):
        above, below = values[max(row - 1, 0)], values[min(row + 1, rows - 1)]
        for column in range(columns):
            beside = above[column] + below[column]
            blurred[row, column] = share * beside + (1 - 2 * share) * values[row, column]
        left = blurred[row, 0]
        for column in range(columns):
            own, right = blurred[row, column], blurred[row, min(column + 1, columns - 1)]
            blurred[row, column], left = share * (left + right) + (1 - 2 * share) * own, own


@inner
def measure(source: Picture, pair: tuple[Picture, Picture], found: Errors) -> None:
    """What the mean of two pictures leaves."""
    _measure(source, pair, found)
    means = found.bands[_MEAN_BAND]
    for block in np.ndindex(means.shape):
        means[block] *= means[block]


@inner
def measure_detail(source: Picture, black: Picture, room: Errors, detail: Bands) -> None:
    """What is left with no other picture: a block's mean is predicted from those around it."""
    _measure(source, (black, black), room)
    means, around = room.bands[_MEAN_BAND], detail[0]
    blur(means, 1 / 3, around)
    for block in np.ndindex(means.shape):
        means[block] = (means[block] - around[block]) ** 2
    steady(room.bands, BLURS, detail)


@inner
def steady(bands: Bands, blurs: Array, steadied: Bands) -> None:
    for band in range(len(bands)):
        if blurs[band]:
            blur(bands[band], blurs[band], steadied[band])
        else:
            copy(bands[band], steadied[band])


@kernel
def settle(errors: Bands, blurs: Array, detail: Bands, settled: Bands) -> None:
    """Steadied, and no more than the detail, which is what no prediction would leave."""
    steady(errors, blurs, settled)
    for band, row in np.ndindex(detail.shape[:2]):
        for column in range(detail.shape[2]):
            settled[band, row, column] = min(settled[band, row, column], detail[band, row, column])


def new_errors(rows: int, columns: int) -> Errors:
    """For so many blocks. They are not initialised."""
    return Errors(np.empty((BANDS, rows, columns), "f4"), np.empty((2 * rows, 2 * columns), "f4"))


def mean_squares(bands: Bands) -> Array:
    """Of each block's samples."""
    return np.tensordot(BAND_SIZES / BLOCK**2, bands, 1)


@kernel
def cost_of(bands: Bands, noticeable: float) -> float:
    """In proportion to the bits and the error of coding them, if less than `noticeable` is left.

    It is a sum of logarithms, and so takes one logarithm of a product for a run of blocks.
    """
    cost, (_, rows, columns) = 0.0, bands.shape
    for band, row in np.ndindex(BANDS, rows):
        for first in range(0, columns, _RUN):
            product = 1.0
            for column in range(first, min(first + _RUN, columns)):
                product *= 1 + bands[band, row, column] * (1 / noticeable)
            cost += BAND_SIZES[band] * np.log(product)
    return cost
