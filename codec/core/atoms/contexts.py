"""What the decoder knows of a residual before reading it: where it is likely, and what shape.

Atoms gather where the overlapping hypotheses disagree, along the prediction's edges, and where
the references had atoms. They often sharpen or soften the prediction, or lead it towards the
picture that the flow predicts.
"""

from typing import NamedTuple

import numpy as np

from atomvc.core.atoms.dictionary import Dictionary
from atomvc.core.inter.compensation import Prediction
from atomvc.core.picture import Picture, at, cross, grid_of, plane_size
from atomvc.jit import Array, as_int, inline, inner, kernel
from atomvc.jit.integers import bit_length, half_octaves
from atomvc.jit.simd import (
    LANES,
    load,
    magnitude,
    maximum,
    minimum,
    multiply_pairs,
    no_pairs,
    store,
    to_int32,
    total,
    total_of_four,
)

CELL = 4  # samples on the side of a cell, in any plane

CELL_CONTEXTS = np.dtype(
    [
        *[(name, "u1") for name in ("gradient", "wide_gradient", "spread", "wide_spread")],
        *[(name, "u1") for name in ("history", "block", "edge", "coded")],
    ]
)

_CENTRE_LANES = np.array([0] * 5 + [1] * 7 + [0] * 4, np.int16)
_LANE_NUMBERS = np.arange(LANES, dtype=np.int16)


class AtomContexts(NamedTuple):
    cells: Array  # CELL_CONTEXTS, by plane, row and column
    prediction: Picture
    spread: Picture
    gradient: Picture  # Its margins are not set.
    alternative: Picture  # another prediction


def cell_grid(picture: Picture, dtype: type | np.dtype) -> Array:
    return np.zeros((3, *grid_of(picture, CELL)), dtype)


@kernel
def _find_gradient(picture: Picture, gradient: Picture) -> None:
    for plane in range(3):
        height, width = plane_size(picture, plane)
        for y in range(height):
            for x in range(0, width, LANES):
                left, right, above, below = cross(picture, plane, y, x, 1)
                store(gradient, at(plane, y, x), magnitude(right - left) + magnitude(below - above))


@inner
def correlate_detail(
    dictionary: Dictionary, basis: int, picture: Picture, centre: tuple[int, int, int], reach: int
) -> int:
    """`correlate`, with each sample less the mean of the four that lie `reach` away.

    That detail is zero outside the plane, whose width is rounded up to whole vectors.
    """
    plane, y, x = centre
    extent, (height, width) = dictionary.extents[basis], plane_size(picture, plane)
    top, end = y + extent.top, width + -width % LANES
    sums, index = no_pairs(), extent.start - top
    for left in range(x + extent.left, min(x + extent.left + extent.columns, end), LANES):
        columns = load(_LANE_NUMBERS, (0,)) + left
        is_inside = minimum(maximum(minimum(columns + 1, end - columns), 0), 1)
        for row in range(max(top, 0), min(top + extent.rows, height)):
            a, b, c, d = cross(picture, plane, row, left, reach)
            detail = load(picture, at(plane, row, left)) - (a + b + c + d >> 2)
            sums += multiply_pairs(load(dictionary.samples, (index + row, 0)), detail * is_inside)
        index += extent.rows
    return as_int(total(sums))


@inline
def cell_sum(picture: Picture, plane: int, row: int, column: int) -> int:
    """The sum of a cell's magnitudes."""
    whole = 0
    for y in range(CELL):
        for x in range(CELL):
            whole += abs(as_int(picture[at(plane, row * CELL + y, column * CELL + x)]))
    return whole


@kernel
def _sum_cells(
    picture: Picture, other: Picture, share: int, steps: tuple[int, int], means: Array
) -> None:
    """Sum each cell of `picture` less `share` times `other`, down its columns first."""
    for plane in range(3):
        (height, width), step = plane_size(picture, plane), steps[min(plane, 1)]
        for row in range(height // CELL):
            for x in range(0, width, LANES):
                sums = to_int32(0)
                for y in range(row * CELL, (row + 1) * CELL):
                    here = at(plane, y, x)
                    sums += magnitude(to_int32(load(picture, here) - load(other, here) * share))
                for offset in range(0, min(LANES, width - x), CELL):
                    whole = np.uint32(16 * total_of_four(sums, offset))
                    means[plane, row, (x + offset) // CELL] = whole // np.uint32(step)


def cell_distances(picture: Picture, other: Picture | None, steps: tuple[int, int]) -> Array:
    """Each cell's mean distance from `other`, or from zero, in 64ths of the quantiser's step."""
    means = cell_grid(picture, np.int32)
    _sum_cells(picture, picture if other is None else other, int(other is not None), steps, means)
    return means


def cell_means(picture: Picture, steps: tuple[int, int]) -> Array:
    """Each cell's mean magnitude, likewise."""
    return cell_distances(picture, None, steps)


@inline
def _wide(means: Array, row: int, column: int, rows: int, columns: int) -> int:
    whole, left, right = 0, max(column - 1, 0), min(column + 1, columns - 1)
    for y in (max(row - 1, 0), row, min(row + 1, rows - 1)):
        whole += means[y, left] + means[y, column] + means[y, right]
    return as_int(np.uint64(whole) // np.uint64(9))


@kernel
def _describe_cells(
    atom_contexts: AtomContexts, means: tuple[Array, ...], blocks: Array, coded: Array
) -> None:
    gradients, spreads, history = means
    for plane in range(3):
        halving = min(plane, 1)
        rows, columns = len(blocks) >> halving, blocks.shape[1] >> halving
        for row in range(rows):
            for column in range(columns):
                cell, block = (
                    atom_contexts.cells[plane, row, column],
                    blocks[row << halving, column << halving],
                )
                cell.gradient = half_octaves(gradients[plane, row, column] >> 1)
                cell.spread = half_octaves(spreads[plane, row, column])
                cell.wide_gradient = half_octaves(
                    _wide(gradients[plane], row, column, rows, columns) >> 1
                )
                cell.wide_spread = half_octaves(_wide(spreads[plane], row, column, rows, columns))
                cell.history = half_octaves(_wide(history[plane], row, column, rows, columns))
                area = min(bit_length(as_int(block.width) * block.height) - 4 >> 1, 3)
                cell.block = 4 * area + max(as_int(block.mode) - 1, 0)
                sideways, upright = min(column, columns - 1 - column), min(row, rows - 1 - row)
                cell.edge = 4 * min(sideways, 3) + min(upright, 3)
                cell.coded = coded[plane, row, column]


def gather_atom_contexts(
    prediction: Prediction,
    alternative: Picture,
    blocks: Array,
    history: Array,
    coded: Array,
    steps: tuple[int, int],
) -> AtomContexts:
    """`history` is the references' `cell_means`; `coded` says which cells may have atoms."""
    picture, gradient = prediction.picture, np.empty_like(prediction.picture)
    _find_gradient(picture, gradient)
    cells = cell_grid(picture, CELL_CONTEXTS)
    atom_contexts = AtomContexts(cells, picture, prediction.spread, gradient, alternative)
    means = (cell_means(gradient, steps), cell_means(prediction.spread, steps), history)
    _describe_cells(atom_contexts, means, blocks, coded)
    return atom_contexts


@inner
def direction(picture: Picture, other: Picture, share: int, centre: tuple[int, int, int]) -> int:
    """The way that edges run around a sample of `picture` less `share` times `other`.

    It is in eighths of a half turn, plus 8 if they agree.
    """
    (plane, y, x), window = centre, load(_CENTRE_LANES, (0,))
    stretch, skew, energy = no_pairs(), no_pairs(), no_pairs()
    for row in range(y - 3, y + 4):
        left, right, above, below = cross(picture, plane, row, x - LANES // 2, 1)
        across, down = right - left, below - above
        if share:
            left, right, above, below = cross(other, plane, row, x - LANES // 2, 1)
            across, down = across - (right - left), down - (below - above)
        across, down = (across >> 2) * window, (down >> 2) * window
        stretch += multiply_pairs(across + down, across - down)
        skew += multiply_pairs(across, down << 1)
        energy += multiply_pairs(across, across) + multiply_pairs(down, down)
    cosine, sine = as_int(total(stretch)), as_int(total(skew))
    large, small = max(abs(cosine), abs(sine)), min(abs(cosine), abs(sine))
    octant = 1 if 12 * small > 5 * large else 0 if abs(cosine) == large else 2
    octant = 4 - octant if cosine < 0 else octant
    return (-octant & 7 if sine < 0 else octant) + 8 * (5 * large + 2 * small > 3 * total(energy))


@inline
def bends(picture: Picture, plane: int, y: int, x: int) -> tuple[int, int]:
    """How far a sample stands out from its neighbours, across and down."""
    doubled = 2 * as_int(picture[at(plane, y, x)])
    across = doubled - picture[at(plane, y, x - 1)] - picture[at(plane, y, x + 1)]
    return across, doubled - picture[at(plane, y - 1, x)] - picture[at(plane, y + 1, x)]


@inner
def roughness(picture: Picture, plane: int, y: int, x: int) -> int:
    """The sum of the magnitudes of the Laplacian, over the 7x5 samples around one."""
    sums, left = no_pairs(), x - LANES // 2
    for row in range(y - 2, y + 3):
        a, b, c, d = cross(picture, plane, row, left, 1)
        laplacian = 4 * load(picture, at(plane, row, left)) - a - b - c - d
        sums += multiply_pairs(magnitude(laplacian), load(_CENTRE_LANES, (0,)))
    return as_int(total(sums))
