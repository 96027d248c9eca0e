"""A quick estimate of true motion between two source pictures, coarse to fine.

The look-ahead and the temporal filter use it as it is; the real search starts from it.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from atomvc.core.inter.interpolation import between, bilinear_row
from atomvc.core.picture import (
    MARGIN,
    Picture,
    at,
    extend_edges,
    first_planes,
    grid_of,
    plane_size,
    take_picture,
)
from atomvc.core.syntax.block_tree import PRECISION
from atomvc.jit import Array, as_int, inline, inner, kernel
from atomvc.jit.integers import clamp, divide, whole_parts
from atomvc.jit.simd import LANES, load, multiply_pairs, no_pairs, store, to_float, total
from atomvc.jit.structs import address_of, arena_at, clear, copy, view

BLOCK = 8  # each block is matched by the window of LANES x LANES pixels around it
OVERHANG = (LANES - BLOCK) // 2  # of a window, past its block
_COARSEST_SIDE = 6  # blocks
_COARSEST_RANGE = 8  # pixels within which every other one is tried there
# The error grows by this share for each eighth of a pixel away from the neighbours.
_SMOOTHING = 0.004
_NOISE = 256.0 * 256  # an error of one grey level on every pixel of a window
_STILL = 2.0  # A block that matches in place within this many times _NOISE is searched no further.
_STEPS, _LONGEST_STEP = 3, 2 * PRECISION  # of Newton's method
_PROGRESS = 0.9  # A step that leaves more than this share of the cost is the last.
_GAIN = 2.0  # A central difference spans two pixels.
_DAMPING = 4 * _NOISE
_ALIKE = 2  # Starts that are no further apart than this, in vector units, count as one.

# A picture's luma in the first plane. The memory of the other two holds its halvings, end to end.
Pyramid: TypeAlias = Picture


class _Pair(NamedTuple):
    source: Picture
    reference: Picture
    spacing: int  # At 2, every other block is searched each way, and the rest borrow from those.


@inline
def _halve(picture: Picture, smaller: Picture) -> None:
    rows, columns = plane_size(smaller, 0)
    for row in range(rows):
        for column in range(columns):
            y, x = 2 * row, 2 * column
            upper = picture[at(0, y, x)] + picture[at(0, y, x + 1)]
            lower = picture[at(0, y + 1, x)] + picture[at(0, y + 1, x + 1)]
            smaller[at(0, row, column)] = upper + lower >> 2


@inline
def luma_of(pyramid: Pyramid) -> Picture:
    return first_planes(pyramid, 1)


@inline
def _grid(pyramid: Pyramid, level: int) -> tuple[int, int]:
    """The rows and columns of blocks after so many halvings."""
    height, width = plane_size(pyramid, 0)
    return whole_parts(height, BLOCK << level), whole_parts(width, BLOCK << level)


@inline
def _coarsest_level(pyramid: Pyramid) -> int:
    level = as_int(0)
    while max(_grid(pyramid, level)[0], _grid(pyramid, level)[1]) > _COARSEST_SIDE:
        level += 1
    return level


@inner
def _level_of(pyramid: Pyramid, level: int) -> Picture:
    arena, picture = arena_at(address_of(pyramid[1])), luma_of(pyramid)
    for halvings in range(1, level + 1):
        picture = take_picture(arena, 1, *_grid(pyramid, halvings))
    return picture


@inner
def build_halvings(pyramid: Pyramid) -> None:
    for level in range(1, _coarsest_level(pyramid) + 1):
        _halve(_level_of(pyramid, level - 1), _level_of(pyramid, level))
        extend_edges(_level_of(pyramid, level))


@kernel
def _fill_pyramid(picture: Picture, pyramid: Pyramid) -> None:
    copy(picture[0], pyramid[0])
    build_halvings(pyramid)


def pyramid(picture: Picture) -> Pyramid:
    _fill_pyramid(picture, levels := np.empty((3, *picture.shape[1:]), np.int16))
    return levels


@inline
def _corner(picture: Picture, top: int, left: int, dx: int, dy: int) -> tuple[int, int]:
    """The whole sample at which a moved window starts."""
    height, width = plane_size(picture, 0)
    y = clamp(top + dy // PRECISION, -MARGIN, height + MARGIN - LANES - 1)
    return y, clamp(left + dx // PRECISION, -MARGIN, width + MARGIN - LANES - 1)


@inline
def _error(pair: _Pair, top: int, left: int, dx: int, dy: int) -> float:
    y, x = _corner(pair.reference, top, left, dx, dy)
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
def _newton_step(pair: _Pair, top: int, left: int, dx: int, dy: int) -> tuple[int, int]:
    """The vector at which the error would be least, if the picture went on as it slopes."""
    source, (y, x) = pair.source, _corner(pair.reference, top, left, dx, dy)
    xx = xy = yy = xe = ye = no_pairs()
    above = bilinear_row(pair.reference, y, x, dx % PRECISION)
    for row in range(top, top + LANES):
        below = bilinear_row(pair.reference, y + row - top + 1, x, dx % PRECISION)
        error, above = load(source, at(0, row, left)) - between(above, below, dy % PRECISION), below
        across = load(source, at(0, row, left + 1)) - load(source, at(0, row, left - 1))
        down = load(source, at(0, row + 1, left)) - load(source, at(0, row - 1, left))
        xx, yy = xx + multiply_pairs(across, across), yy + multiply_pairs(down, down)
        xe, ye = xe + multiply_pairs(across, error), ye + multiply_pairs(down, error)
        xy += multiply_pairs(across, down)
    a, b, c = total(to_float(xx)) + _DAMPING, total(to_float(xy)), total(to_float(yy)) + _DAMPING
    p, q, scale = total(to_float(xe)), total(to_float(ye)), _GAIN * PRECISION / (a * c - b * b)
    step_x, step_y = round((c * p - b * q) * scale), round((a * q - b * p) * scale)
    return dx + clamp(step_x, -_LONGEST_STEP, _LONGEST_STEP), dy + clamp(
        step_y, -_LONGEST_STEP, _LONGEST_STEP
    )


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
    reach = 1 if (row | column) % pair.spacing else pair.spacing
    for near in _vector_at(vectors, row, column - reach), _vector_at(vectors, row - reach, column):
        apart = min(apart, abs(dx - near[0]) + abs(dy - near[1]))
    error = _error(pair, row * BLOCK - OVERHANG, column * BLOCK - OVERHANG, dx, dy)
    cost = (error + _NOISE) * (1 + _SMOOTHING * apart)
    if cost < best:
        vectors[row, column, 0], vectors[row, column, 1] = dx, dy
    return min(cost, best)


@inline
def _doubled_at(coarser: Array, row: int, column: int) -> tuple[int, int]:
    dx, dy = _vector_at(coarser, row // 2, column // 2)
    return 2 * dx, 2 * dy


@inline
def _starts(coarser: Array, vectors: Array, row: int, column: int, spacing: int) -> tuple:
    """No motion, the coarser level's vectors around a block, and its neighbours' so far."""
    return (
        (as_int(0), as_int(0)),
        _doubled_at(coarser, row, column),
        _doubled_at(coarser, row, column + 2),
        _doubled_at(coarser, row + 2, column),
        _doubled_at(coarser, row, column - 2),
        _doubled_at(coarser, row - 2, column),
        _vector_at(vectors, row, column - spacing),
        _vector_at(vectors, row - spacing, column),
        _vector_at(vectors, row - spacing, column + spacing),
    )


@inline
def _is_new(starts: tuple, index: int) -> bool:
    repeated = False
    for earlier in range(index):
        (x1, y1), (x2, y2) = starts[earlier], starts[index]
        repeated |= abs(x1 - x2) + abs(y1 - y2) <= _ALIKE
    return not repeated


@inline
def _search(pair: _Pair, coarser: Array, vectors: Array, row: int, column: int, reach: int) -> None:
    best = _try(pair, vectors, row, column, 0, 0, np.inf)
    if best < _STILL * _NOISE:
        return
    # The windows overlap, so one block in four searches for its neighbours too.
    for dy in range(-reach, reach + 1 if row % 2 == column % 2 == 0 else -reach, 2):
        for dx in range(-reach, reach + 1, 2):
            best = _try(pair, vectors, row, column, dx * PRECISION, dy * PRECISION, best)
    starts = _starts(coarser, vectors, row, column, pair.spacing)
    for index in range(1, len(starts)):
        if _is_new(starts, index):
            dx, dy = starts[index]
            best = _try(pair, vectors, row, column, dx, dy, best)
    for _ in range(_STEPS):
        dx, dy = _vector_at(vectors, row, column)
        dx, dy = _newton_step(pair, row * BLOCK - OVERHANG, column * BLOCK - OVERHANG, dx, dy)
        before, best = best, _try(pair, vectors, row, column, dx, dy, best)
        if best > _PROGRESS * before:
            break


@inline
def _borrow(pair: _Pair, vectors: Array, row: int, column: int) -> None:
    """Take the mean of the searched vectors around a block, or the best one if they differ."""
    top, bottom = row & ~1, min(row + 1, vectors.shape[0] - 1) & ~1
    left, right = column & ~1, min(column + 1, vectors.shape[1] - 1) & ~1
    near = (
        _vector_at(vectors, top, left),
        _vector_at(vectors, bottom, right),
        _vector_at(vectors, top, right),
        _vector_at(vectors, bottom, left),
    )
    sum_x = sum_y = spread = 0
    for dx, dy in near:
        sum_x, sum_y = sum_x + dx, sum_y + dy
        spread = max(spread, abs(dx - near[0][0]) + abs(dy - near[0][1]))
    vectors[row, column, 0], vectors[row, column, 1] = divide(sum_x, 4), divide(sum_y, 4)
    if spread > _ALIKE:
        best = _try(pair, vectors, row, column, *_vector_at(vectors, row, column), np.inf)
        for index in range(len(near)):
            if _is_new(near, index):
                best = _try(pair, vectors, row, column, *near[index], best)


@inner
def _match_level(pair: _Pair, coarser: Array, vectors: Array, reach: int) -> None:
    rows, columns, _ = vectors.shape
    for row in range(0, rows, pair.spacing):
        for column in range(0, columns, pair.spacing):
            _search(pair, coarser, vectors, row, column, reach)
    for row, column in np.ndindex(rows, columns):
        if (row | column) % pair.spacing:
            _borrow(pair, vectors, row, column)


@inner
def find_vectors(
    source: Pyramid, reference: Pyramid, hasty: bool, room: Array, vectors: Array
) -> None:
    """The levels take turns in the `vectors` and in `room`, which is of the same size."""
    coarsest = _coarsest_level(source)
    coarser = view(address_of(vectors if coarsest % 2 else room), np.int64, (1, 1, 2))
    clear(coarser)
    for level in range(coarsest, -1, -1):
        found = view(
            address_of(room if level % 2 else vectors), np.int64, (*_grid(source, level), 2)
        )
        clear(found)
        reach = _COARSEST_RANGE if level == coarsest else 0
        spacing = 2 if hasty and not reach else 1
        pair = _Pair(_level_of(source, level), _level_of(reference, level), spacing)
        _match_level(pair, coarser, found, reach)
        coarser = found


@kernel
def _match(source: Pyramid, reference: Pyramid, hasty: bool, vectors: Array) -> None:
    find_vectors(source, reference, hasty, vectors[1], vectors[0])


def match(source: Pyramid, reference: Pyramid, hasty: bool = False) -> Array:
    """A vector (dx, dy) for each 8x8 block. Haste searches one in four."""
    _match(source, reference, hasty, vectors := np.empty((2, *grid_of(source, BLOCK), 2), np.int64))
    return vectors[0]


@kernel
def move_blocks(reference: Picture, vectors: Array, picture: Picture) -> None:
    for row, column in np.ndindex(vectors.shape[:2]):
        dx, dy = _vector_at(vectors, row, column)
        y, x = _corner(reference, row * BLOCK, column * BLOCK, dx, dy)
        above = bilinear_row(reference, y, x, dx % PRECISION)
        for line in range(BLOCK):
            below = bilinear_row(reference, y + line + 1, x, dx % PRECISION)
            samples, above = between(above, below, dy % PRECISION), below
            store(picture, at(0, row * BLOCK + line, column * BLOCK), samples)


def moved(reference: Picture, vectors: Array) -> Picture:
    """Luma alone, without overlap or margins, by bilinear samples: enough to estimate bits by."""
    picture = np.empty_like(reference[:1])
    move_blocks(reference, vectors, picture)
    return picture
