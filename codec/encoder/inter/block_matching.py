"""A quick estimate of true motion between two source pictures, coarse to fine.

The look-ahead and the temporal filter use it as it is; the real search starts from it.
"""

from typing import Annotated, NamedTuple

import numpy as np

from atomvc.core.inter.interpolation import between, bilinear_row
from atomvc.core.picture import (
    MARGIN,
    Picture,
    at,
    grid_of,
    plane_size,
)
from atomvc.core.syntax.block_tree import PRECISION
from atomvc.encoder.inter.pyramids import Pyramid, coarsest_level, grid_at, level_of
from atomvc.jit import Array, as_int, inline, inner, kernel
from atomvc.jit.atomics import job_of
from atomvc.jit.crew import Crew
from atomvc.jit.integers import clamp, divide, whole_parts
from atomvc.jit.sharing import ROW_WORDS, Counters, Seat, report, share_if, wait_for
from atomvc.jit.simd import LANES, load, multiply_pairs, no_pairs, store, to_float, total
from atomvc.jit.structs import Struct, address_of, clear, on_stack, view

BLOCK = 8  # each block is matched by the window of LANES x LANES pixels around it
OVERHANG = (LANES - BLOCK) // 2  # of a window, past its block
_COARSEST_RANGE = 8  # pixels within which every other one is tried there
# The error grows by this share for each eighth of a pixel away from the neighbours.
_SMOOTHING = 0.004
_NOISE = 256.0 * 256  # an error of one grey level on every pixel of a window
_STILL = 2.0  # A block that matches in place within this many times _NOISE is searched no further.
_STEPS, _LONGEST_STEP = 3, 2 * PRECISION  # of Newton's method
_PROGRESS = 0.9  # A step that leaves more than this share of the cost is the last.
_GAIN = 2.4  # A central difference spans two pixels, and falls short on fine detail.
_DAMPING = 2 * _NOISE
_ALIKE = 2  # Starts that are no further apart than this, in vector units, count as one.

LEAST_SHARED_BLOCKS = 1000  # Threads do not share the look-ahead's work on a picture with fewer.
_STRIDE = 4  # A row tells the next of its progress after so many blocks.


class _Pair(NamedTuple):
    source: Picture
    reference: Picture
    spacing: int  # At 2, every other block is searched each way, and the rest borrow from those.


class _Level(Struct):
    """The matching of two pictures of one size, which threads share row by row."""

    seat: Seat
    pair: _Pair
    coarser: Annotated[Array, np.int64, 3]  # the vectors of the level before
    vectors: Annotated[Array, np.int64, 3]
    reach: int  # of the full search
    progress: Counters  # the columns that each row has done


@inline
def _corner(picture: Picture, top: int, left: int, dx: int, dy: int) -> tuple[int, int]:
    """The whole sample at which a moved window starts."""
    height, width = plane_size(picture, 0)
    y = clamp(top + dy // PRECISION, -MARGIN, height + MARGIN - LANES - 1)
    return y, clamp(left + dx // PRECISION, -MARGIN, width + MARGIN - LANES - 1)


@inline
def _error(pair: _Pair, top: int, left: int, dx: int, dy: int, rows: int) -> float:
    y, x = _corner(pair.reference, top, left, dx, dy)
    across, down, sums = dx % PRECISION, dy % PRECISION, no_pairs()
    if across | down:
        above = bilinear_row(pair.reference, y, x, across)
        for row in range(rows):
            below = bilinear_row(pair.reference, y + row + 1, x, across)
            difference = load(pair.source, at(0, top + row, left)) - between(above, below, down)
            sums, above = sums + multiply_pairs(difference, difference), below
    else:
        for row in range(rows):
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
def _full_search(pair: _Pair, row: int, column: int, reach: int) -> tuple[int, int]:
    """The best of every other whole vector, by every other row. `reach` is within the margins."""
    top, left = row * BLOCK - OVERHANG, column * BLOCK - OVERHANG
    least, best = np.inf, (as_int(0), as_int(0))
    for dy in range(-reach, reach + 1, 2):
        for dx in range(-reach, reach + 1, 2):
            sums = no_pairs()
            for y in range(top, top + LANES, 2):
                difference = load(pair.source, at(0, y, left))
                difference -= load(pair.reference, at(0, y + dy, left + dx))
                sums += multiply_pairs(difference, difference)
            cost = (total(to_float(sums)) + _NOISE) * (1 + _SMOOTHING * (abs(dx) + abs(dy)))
            if cost < least:
                least, best = cost, (dx * PRECISION, dy * PRECISION)
    return best


@inline
def _search(pair: _Pair, coarser: Array, vectors: Array, row: int, column: int, reach: int) -> None:
    best = _try(pair, vectors, row, column, 0, 0, np.inf)
    if best < _STILL * _NOISE:
        return
    if (
        reach and row % 2 == column % 2 == 0
    ):  # The windows overlap, so it serves its neighbours too.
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
    best = divide(sum_x, 4), divide(sum_y, 4)
    if spread > _ALIKE:
        corner = row * BLOCK, column * BLOCK - OVERHANG
        least = _error(pair, *corner, *best, BLOCK)
        for index in range(len(near)):
            error = _error(pair, *corner, *near[index], BLOCK) if _is_new(near, index) else np.inf
            if error < least:
                least, best = error, near[index]
    vectors[row, column, 0], vectors[row, column, 1] = best


@inner
def _search_row(level: _Level, worker: int, part: int) -> None:
    """A block starts from its neighbours to the left, above, and above to the right."""
    pair, coarser, vectors, columns = (
        level.pair,
        level.coarser,
        level.vectors,
        level.vectors.shape[1],
    )
    stride = _STRIDE * pair.spacing
    for first in range(0, columns, stride):
        if part:
            wait_for(level.seat, level.progress, part - 1, min(first + stride + 1, columns))
        for column in range(first, min(first + stride, columns), pair.spacing):
            _search(pair, coarser, vectors, part * pair.spacing, column, level.reach)
        report(level.progress, part, first + stride)


@inner
def _borrow_row(level: _Level, worker: int, row: int) -> None:
    pair, vectors = level.pair, level.vectors
    for column in range(vectors.shape[1]):
        if (row | column) % pair.spacing:
            _borrow(pair, vectors, row, column)


@kernel
def find_vectors(
    seat: Seat, pyramids: tuple[Pyramid, Pyramid], hasty: bool, room: Array, vectors: Array
) -> None:
    """From the first pyramid into the second. The levels take turns in `vectors` and `room`."""
    (source, reference), level, rows = pyramids, on_stack(_Level), len(vectors)
    coarsest, level.seat = coarsest_level(source), seat
    level.progress = view(address_of(room[vectors.size :]), np.int64, (rows, ROW_WORDS))
    level.vectors = view(
        address_of(vectors) if coarsest % 2 else address_of(room), np.int64, (1, 1, 2)
    )
    clear(level.vectors)
    for halvings in range(coarsest, -1, -1):
        place = address_of(room) if halvings % 2 else address_of(vectors)
        level.coarser, level.vectors = (
            level.vectors,
            view(place, np.int64, (*grid_at(source, halvings), 2)),
        )
        level.reach = _COARSEST_RANGE if halvings == coarsest else 0
        spacing = 2 if hasty and coarsest and not halvings else 1
        level.pair = _Pair(level_of(source, halvings), level_of(reference, halvings), spacing)
        clear(level.vectors)
        clear(level.progress)
        is_large = level.vectors.size >= 2 * LEAST_SHARED_BLOCKS
        share_if(
            is_large, seat, job_of(_search_row, level), whole_parts(len(level.vectors), spacing)
        )
        if spacing > 1:
            share_if(is_large, seat, job_of(_borrow_row, level), len(level.vectors))


def room_for(vectors: Array) -> Array:
    """What `find_vectors` works in."""
    return np.empty(vectors.size + len(vectors) * ROW_WORDS, np.int64)


def match(source: Pyramid, reference: Pyramid, hasty: bool = False) -> Array:
    """A vector (dx, dy) for each 8x8 block. Haste searches one in four of them."""
    vectors = np.empty((*grid_of(source, BLOCK), 2), np.int64)
    find_vectors(Crew().seat, (source, reference), hasty, room_for(vectors), vectors)
    return vectors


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
