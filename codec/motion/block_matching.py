"""A quick estimate of true motion between two source pictures, coarse to fine.

The look-ahead and the temporal filter use it as it is; the real search starts from it.
"""

from typing import NamedTuple

import numpy as np

from atomvc.bitstream.block_tree import (
    NONE,
    PRECISION,
    RULES,
    Motion,
    MotionField,
    hypothesis,
    place,
    square,
)
from atomvc.jit import Array, as_int, inline, inner, kernel, new_record
from atomvc.jit.integers import clamp
from atomvc.jit.simd import LANES, load, multiply_pairs, no_pairs, to_float, total
from atomvc.motion.compensation import motion_shapes, predict
from atomvc.motion.flow import new_field
from atomvc.motion.interpolation import between, bilinear_row
from atomvc.picture import MARGIN, Picture, at, blank, extend_edges, inside, plane_size

BLOCK = 8  # each block is matched by the window of LANES x LANES pixels around it
_REACH = (LANES - BLOCK) // 2
_COARSEST_SIDE = 48  # pixels
_COARSEST_RANGE = 8  # pixels that are tried exhaustively there
_SMOOTHING = 0.004  # of the error, for each eighth of a pixel away from the neighbours
_NOISE = 256.0 * 256  # an error of one grey level on every pixel of a window
_STILL = 2.0  # times that: a block that matches so well in place is searched no further


class _Pair(NamedTuple):
    source: Picture
    reference: Picture


def pyramid(picture: Picture) -> list[Picture]:
    """The picture, then its luma halved again and again."""
    levels = [picture]
    while max((luma := inside(levels[-1], 0)).shape) > _COARSEST_SIDE:
        half = (luma[::2, ::2] + luma[::2, 1::2] + luma[1::2, ::2] + luma[1::2, 1::2]) >> 2
        smaller = blank(half.shape[1], half.shape[0])
        view, (rows, columns) = inside(smaller, 0), half.shape
        view[:rows, :columns], view[:rows, columns:] = half, half[:, -1:]
        view[rows:] = view[rows - 1]
        extend_edges(smaller)
        levels.append(smaller)
    return levels


@inline
def _error(pair: _Pair, top: int, left: int, dx: int, dy: int) -> float:
    height, width = plane_size(pair.source, 0)
    y = clamp(top + dy // PRECISION, -MARGIN, height + MARGIN - LANES - 1)
    x = clamp(left + dx // PRECISION, -MARGIN, width + MARGIN - LANES - 1)
    across, down, sums = dx % PRECISION, dy % PRECISION, no_pairs()
    if across | down:
        above = bilinear_row(pair.reference, y, x, across)
        for row in range(LANES):
            below = bilinear_row(pair.reference, y + row + 1, x, across)
            difference = load(pair.source, at(0, top + row, left)) - between(above, below, down)
            sums, above = sums + multiply_pairs(difference, difference), below
    else:
        for row in range(LANES):
            difference = load(pair.source, at(0, top + row, left))
            difference -= load(pair.reference, at(0, y + row, x))
            sums += multiply_pairs(difference, difference)
    return total(to_float(sums))


@inline
def _vector_at(vectors: Array, row: int, column: int) -> tuple[int, int]:
    row, column = clamp(row, 0, vectors.shape[0] - 1), clamp(column, 0, vectors.shape[1] - 1)
    return vectors[row, column, 0], vectors[row, column, 1]


@inner
def _try(
    pair: _Pair, vectors: Array, row: int, column: int, dx: int, dy: int, best: float
) -> float:
    """Give a block this vector if it beats `best`. Returns the better cost."""
    if best < np.inf and (dx, dy) == _vector_at(vectors, row, column):
        return best
    apart = 4 * PRECISION
    for near in (_vector_at(vectors, row, column - 1), _vector_at(vectors, row - 1, column)):
        apart = min(apart, abs(dx - near[0]) + abs(dy - near[1]))
    error = _error(pair, row * BLOCK - _REACH, column * BLOCK - _REACH, dx, dy)
    cost = (error + _NOISE) * (1 + _SMOOTHING * apart)
    if cost < best:
        vectors[row, column, 0], vectors[row, column, 1] = dx, dy
    return min(cost, best)


@kernel
def _match_level(pair: _Pair, coarser: Array, vectors: Array, reach: int, finest: int) -> None:
    for row in range(vectors.shape[0]):
        for column in range(vectors.shape[1]):
            best = _try(pair, vectors, row, column, 0, 0, np.inf)
            if best < _STILL * _NOISE:
                continue
            for dy in range(-reach, reach + 1):
                for dx in range(-reach, reach + 1):
                    best = _try(pair, vectors, row, column, dx * PRECISION, dy * PRECISION, best)
            for down, across in ((0, 0), (0, 2), (2, 0), (0, -2), (-2, 0)):
                dx, dy = _vector_at(coarser, (row + down) // 2, (column + across) // 2)
                best = _try(pair, vectors, row, column, 2 * dx, 2 * dy, best)
            for down, across in ((0, -1), (-1, 0), (-1, 1)):
                dx, dy = _vector_at(vectors, row + down, column + across)
                best = _try(pair, vectors, row, column, dx, dy, best)
            step = PRECISION
            while step >= finest:
                dx, dy = _vector_at(vectors, row, column)
                dx, dy, before = (dx + step // 2) & -step, (dy + step // 2) & -step, best
                for down, across in ((0, step), (0, -step), (step, 0), (-step, 0)):
                    best = _try(pair, vectors, row, column, dx + across, dy + down, best)
                if best == before or step < PRECISION:
                    step //= 2


def match(source: list[Picture], reference: list[Picture], finest: int = 2) -> Array:
    """A vector (dx, dy) for each 8x8 block, to the nearest `finest` eighths, given two pyramids."""
    vectors = np.zeros((1, 1, 2), np.int64)
    for level in reversed(range(len(source))):
        height, width = inside(source[level], 0).shape
        coarser, vectors = vectors, np.zeros((height // BLOCK, width // BLOCK, 2), np.int64)
        pair = _Pair(source[level], reference[level])
        reach = _COARSEST_RANGE if level == len(source) - 1 else 0
        _match_level(pair, coarser, vectors, reach, PRECISION if level else finest)
    return vectors


@kernel
def _fill(field: MotionField, vectors: Array) -> None:
    for row in range(vectors.shape[0]):
        for column in range(vectors.shape[1]):
            first = hypothesis(0, vectors[row, column, 0], vectors[row, column, 1])
            motion = Motion(first, as_int(NONE), as_int(0))
            place(field.cells, square(column * BLOCK, row * BLOCK, BLOCK), motion, 0, False)


def warp(reference: Picture, vectors: Array) -> Picture:
    """The reference, moved by the vectors of `match`."""
    field = new_field(new_record(RULES), np.ones(vectors.shape[:2], bool))
    _fill(field, vectors)
    return predict(field, [reference], motion_shapes(True), spread_planes=0).picture
