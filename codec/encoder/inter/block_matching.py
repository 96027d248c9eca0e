"""A quick estimate of one block's true motion between two source pictures."""

from typing import NamedTuple

import numpy as np

from atomvc.core.inter.interpolation import between, bilinear_row
from atomvc.core.picture import MARGIN, ONE, Picture, at, plane_size
from atomvc.core.syntax.block_tree import PRECISION
from atomvc.jit import Array, as_int, inline, inner, kernel
from atomvc.jit.integers import clamp, divide
from atomvc.jit.simd import (
    LANES,
    Vector,
    join,
    load,
    multiply_pairs,
    store,
    to_float,
    to_int16,
    to_int32,
    total,
    twice,
)

BLOCK = 8  # each block is matched by the window of LANES x LANES pixels around it
OVERHANG = (LANES - BLOCK) // 2  # of a window, past its block
# The error grows by this share for each eighth of a pixel away from the neighbours.
_SMOOTHING = 0.004
_LATER_SMOOTHING = 0.04  # The same for each neighbour, at a second look.
_NOISE = 256.0 * 256  # an error of one grey level on every pixel of a window
_STILL = 2.7  # A block that matches in place within this many times _NOISE is searched no further.
# A change of light would draw a window to what is as bright, and not to what is like it. So the
# error in its mean counts only by this share, and only up to so many grey levels.
_MEAN_SHARE, _MOST_MEAN = 0.3, 12
_STEPS, _LONGEST_STEP = 3, 2 * PRECISION  # of Newton's method
_PROGRESS = 0.9  # A step that leaves more than this share of the cost is the last.
_GAIN = 2.4  # A central difference spans two pixels, and falls short on fine detail.
_DAMPING = 2 * _NOISE
_ALIKE = 2  # Starts that are no further apart than this, in vector units, count as one.


class Pair(NamedTuple):
    source: Picture
    reference: Picture
    spacing: int  # At 2, every other block is searched each way, and the rest borrow from those.


@inline
def _corner(picture: Picture, top: int, left: int, dx: int, dy: int) -> tuple[int, int]:
    """The whole sample at which a moved window starts."""
    height, width = plane_size(picture, 0)
    y = clamp(top + dy // PRECISION, -MARGIN, height + MARGIN - LANES - 1)
    return y, clamp(left + dx // PRECISION, -MARGIN, width + MARGIN - LANES - 1)


@inline
def _folded(picture: Picture, y: int, x: int, rows: int) -> Vector:
    """A row of a window's upper half, joined to the same row of its lower half."""
    return join(load(picture, at(0, y, x)), load(picture, at(0, y + rows // 2, x)))


@inline
def _folded_between(picture: Picture, y: int, x: int, rows: int, eighths: int) -> Vector:
    return between(_folded(picture, y, x, rows), _folded(picture, y, x + 1, rows), eighths)


@inline
def _sum(shorts: Vector) -> float:
    return float(total(multiply_pairs(shorts, twice(to_int16(1)))))


@inline
def _uneven(squares: Vector, sums: Vector, rows: int) -> float:
    """A window's error, less most of what its mean accounts for."""
    samples = rows * LANES
    mean = abs(_sum(sums)) * (1 / samples)
    counted = _MEAN_SHARE * min(mean, _MOST_MEAN * ONE) ** 2
    return total(to_float(squares)) - samples * (mean * mean - counted)


@inline
def _error(pair: Pair, top: int, left: int, dx: int, dy: int, rows: int) -> float:
    (source, reference, _), (y, x) = pair, _corner(pair.reference, top, left, dx, dy)
    across, down, squares, sums = dx % PRECISION, dy % PRECISION, to_int32(0), twice(to_int16(0))
    above = _folded_between(reference, y, x, rows, across)
    for row in range(rows // 2):
        below = _folded_between(reference, y + row + 1, x, rows, across)
        difference = _folded(source, top + row, left, rows) - between(above, below, down)
        squares, sums = squares + multiply_pairs(difference, difference), sums + difference
        above = below
    return _uneven(squares, sums, rows)


@inline
def _newton_step(pair: Pair, top: int, left: int, dx: int, dy: int) -> tuple[int, int]:
    """The vector at which the error would be least, if the picture went on as it slopes."""
    (source, reference, _), (y, x) = pair, _corner(pair.reference, top, left, dx, dy)
    xx = xy = yy = xe = ye = to_int32(0)
    sum_x = sum_y = sum_e = twice(to_int16(0))
    above = _folded_between(reference, y, x, LANES, dx % PRECISION)
    for row in range(top, top + LANES // 2):
        below = _folded_between(reference, y + row - top + 1, x, LANES, dx % PRECISION)
        error = _folded(source, row, left, LANES) - between(above, below, dy % PRECISION)
        across = _folded(source, row, left + 1, LANES) - _folded(source, row, left - 1, LANES)
        down = _folded(source, row + 1, left, LANES) - _folded(source, row - 1, left, LANES)
        xx, yy = xx + multiply_pairs(across, across), yy + multiply_pairs(down, down)
        xe, ye = xe + multiply_pairs(across, error), ye + multiply_pairs(down, error)
        xy += multiply_pairs(across, down)
        sum_x, sum_y, sum_e, above = sum_x + across, sum_y + down, sum_e + error, below
    a, b, c = total(to_float(xx)) + _DAMPING, total(to_float(xy)), total(to_float(yy)) + _DAMPING
    p, q, scale = total(to_float(xe)), total(to_float(ye)), _GAIN * PRECISION / (a * c - b * b)
    mean = _sum(sum_e) / LANES**2  # No step is to make up for this.
    p, q = p - mean * _sum(sum_x), q - mean * _sum(sum_y)
    step_x, step_y = round((c * p - b * q) * scale), round((a * q - b * p) * scale)
    return dx + clamp(step_x, -_LONGEST_STEP, _LONGEST_STEP), dy + clamp(
        step_y, -_LONGEST_STEP, _LONGEST_STEP
    )


@inline
def _vector_at(vectors: Array, row: int, column: int) -> tuple[int, int]:
    row, column = clamp(row, 0, vectors.shape[0] - 1), clamp(column, 0, vectors.shape[1] - 1)
    return vectors[row, column, 0], vectors[row, column, 1]


@inner
def _try(pair: Pair, vectors: Array, row: int, column: int, dx: int, dy: int, best: float) -> float:
    """Give a block this vector if it beats `best`. Returns the better cost."""
    if best < np.inf and (dx, dy) == _vector_at(vectors, row, column):
        return best
    apart = 4 * PRECISION
    reach = 1 if (row | column) % pair.spacing else pair.spacing
    for near in _vector_at(vectors, row, column - reach), _vector_at(vectors, row - reach, column):
        apart = min(apart, abs(dx - near[0]) + abs(dy - near[1]))
    error = _error(pair, row * BLOCK - OVERHANG, column * BLOCK - OVERHANG, dx, dy, LANES)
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


@inner
def _full_search(pair: Pair, row: int, column: int, reach: int) -> tuple[int, int]:
    """The best of every other whole vector, by every other row. `reach` is within the margins."""
    top, left = row * BLOCK - OVERHANG, column * BLOCK - OVERHANG
    least, best = np.inf, (as_int(0), as_int(0))
    for dy in range(-reach, reach + 1, 2):
        for dx in range(-reach, reach + 1, 2):
            squares, sums = to_int32(0), twice(to_int16(0))
            for y in range(top, top + LANES // 2, 2):
                difference = _folded(pair.source, y, left, LANES)
                difference -= _folded(pair.reference, y + dy, left + dx, LANES)
                squares, sums = squares + multiply_pairs(difference, difference), sums + difference
            error = _uneven(squares, sums, LANES // 2)
            cost = (error + _NOISE) * (1 + _SMOOTHING * (abs(dx) + abs(dy)))
            if cost < least:
                least, best = cost, (dx * PRECISION, dy * PRECISION)
    return best


@inline
def search_block(
    pair: Pair, coarser: Array, vectors: Array, row: int, column: int, reach: int
) -> None:
    best = _try(pair, vectors, row, column, 0, 0, np.inf)
    if best < _STILL * _NOISE:
        return
    # The windows overlap, so a full search serves a block's neighbours too.
    if reach and row % 2 == column % 2 == 0:
        dx, dy = _full_search(pair, row, column, reach)
        best = _try(pair, vectors, row, column, dx, dy, best)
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
def _mean_of(four: tuple) -> tuple[int, int]:
    a, b, c, d = four
    return divide(a[0] + b[0] + c[0] + d[0], 4), divide(a[1] + b[1] + c[1] + d[1], 4)


@inline
def borrow(pair: Pair, vectors: Array, row: int, column: int) -> None:
    """Take the mean of the searched vectors around a block, or the best one if they differ."""
    top, bottom = row & ~1, min(row + 1, vectors.shape[0] - 1) & ~1
    left, right = column & ~1, min(column + 1, vectors.shape[1] - 1) & ~1
    near = (
        _vector_at(vectors, top, left),
        _vector_at(vectors, bottom, right),
        _vector_at(vectors, top, right),
        _vector_at(vectors, bottom, left),
    )
    best, spread = _mean_of(near), 0
    for dx, dy in near:
        spread = max(spread, abs(dx - near[0][0]) + abs(dy - near[0][1]))
    if spread > _ALIKE:
        corner = row * BLOCK, column * BLOCK - OVERHANG
        least = _error(pair, *corner, *best, BLOCK)
        for index in range(len(near)):
            error = _error(pair, *corner, *near[index], BLOCK) if _is_new(near, index) else np.inf
            if error < least:
                least, best = error, near[index]
    vectors[row, column, 0], vectors[row, column, 1] = best


@inline
def smooth(pair: Pair, vectors: Array, row: int, column: int) -> None:
    """Look again, now that all four neighbours are known, and lean towards them."""
    own = _vector_at(vectors, row, column)
    right, below = _vector_at(vectors, row, column + 1), _vector_at(vectors, row + 1, column)
    near = right, below, _vector_at(vectors, row, column - 1), _vector_at(vectors, row - 1, column)
    tries, least = (own, _mean_of(near), right, below), np.inf
    if tries[1] == right == below == own:
        return
    for index in range(len(tries)):
        dx, dy = tries[index]
        if index and (dx, dy) == own:
            continue
        apart = 0
        for near_x, near_y in near:
            apart += min(abs(dx - near_x) + abs(dy - near_y), 2 * PRECISION)
        error = _error(pair, row * BLOCK - OVERHANG, column * BLOCK - OVERHANG, dx, dy, LANES)
        cost = (error + _NOISE) * (1 + _LATER_SMOOTHING * apart)
        if cost < least:
            least, vectors[row, column, 0], vectors[row, column, 1] = cost, dx, dy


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
