"""A quick estimate of true motion between two source pictures, coarse to fine.

The look-ahead and the temporal filter use it as it is; the real search starts from it.
"""

from typing import Annotated

import numpy as np

from atomvc.core.picture import grid_of
from atomvc.encoder.inter.block_matching import BLOCK, Pair, borrow, search_block, smooth
from atomvc.encoder.inter.pyramids import Pyramid, coarsest_level, grid_at, level_of
from atomvc.jit import Array, inner, kernel
from atomvc.jit.atomics import job_of
from atomvc.jit.crew import Crew
from atomvc.jit.integers import whole_parts
from atomvc.jit.sharing import ROW_WORDS, Counters, Seat, report, share_if, wait_for
from atomvc.jit.structs import Struct, address_of, clear, on_stack, view

_COARSEST_RANGE = 8  # pixels within which every other one is tried there
_HASTY_LEVELS = 2  # Haste skips blocks in so many of the finest levels, but never in the coarsest.
LEAST_SHARED_BLOCKS = 1000  # Threads do not share the look-ahead's work on a picture with fewer.
_STRIDE = 4  # A row tells the next of its progress after so many blocks.


class _Level(Struct):
    """The matching of two pictures of one size, which threads share row by row."""

    seat: Seat
    pair: Pair
    coarser: Annotated[Array, np.int64, 3]  # the vectors of the level before
    vectors: Annotated[Array, np.int64, 3]
    reach: int  # of the full search
    parity: int  # of the rows that are being smoothed
    progress: Counters  # the columns that each row has done


@inner
def _search_row(level: _Level, worker: int, part: int) -> None:
    """A block starts from its neighbours to the left, above, and above to the right."""
    pair, coarser, vectors = level.pair, level.coarser, level.vectors
    columns = vectors.shape[1]
    stride = _STRIDE * pair.spacing
    for first in range(0, columns, stride):
        if part:
            wait_for(level.seat, level.progress, part - 1, min(first + stride + 1, columns))
        for column in range(first, min(first + stride, columns), pair.spacing):
            search_block(pair, coarser, vectors, part * pair.spacing, column, level.reach)
        report(level.progress, part, first + stride)


@inner
def _borrow_row(level: _Level, worker: int, row: int) -> None:
    pair, vectors = level.pair, level.vectors
    for column in range(vectors.shape[1]):
        if (row | column) % pair.spacing:
            borrow(pair, vectors, row, column)


@inner
def _smooth_row(level: _Level, worker: int, part: int) -> None:
    """The parts are every other row, so that none is another's neighbour."""
    pair, vectors = level.pair, level.vectors
    for column in range(vectors.shape[1] - 1, -1, -1):
        smooth(pair, vectors, 2 * part + level.parity, column)


@inner
def _match_level(level: _Level) -> None:
    seat, rows, spacing = level.seat, len(level.vectors), level.pair.spacing
    is_large = rows * level.vectors.shape[1] >= LEAST_SHARED_BLOCKS
    clear(level.vectors)
    clear(level.progress)
    share_if(is_large, seat, job_of(_search_row, level), whole_parts(rows, spacing))
    if spacing > 1:
        share_if(is_large, seat, job_of(_borrow_row, level), rows)
        return
    for parity in range(2):
        level.parity = parity
        share_if(is_large, seat, job_of(_smooth_row, level), (rows + 1 - parity) // 2)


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
        spacing = 2 if hasty and halvings < min(coarsest, _HASTY_LEVELS) else 1
        level.pair = Pair(level_of(source, halvings), level_of(reference, halvings), spacing)
        _match_level(level)


def room_for(vectors: Array) -> Array:
    """What `find_vectors` works in."""
    return np.empty(vectors.size + len(vectors) * ROW_WORDS, np.int64)


def match(
    source: Pyramid, reference: Pyramid, hasty: bool = False, seat: Seat | None = None
) -> Array:
    """A vector (dx, dy) for each 8x8 block. Haste searches one in four of them."""
    vectors = np.empty((*grid_of(source, BLOCK), 2), np.int64)
    find_vectors(seat or Crew().seat, (source, reference), hasty, room_for(vectors), vectors)
    return vectors
