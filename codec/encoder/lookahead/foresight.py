"""The best prediction of each block of a source frame, from one neighbour or from two."""

import functools
from typing import Annotated, NamedTuple

import numpy as np

from atomvc.core.picture import Picture
from atomvc.encoder.inter.block_matching import move_blocks
from atomvc.encoder.inter.picture_matching import LEAST_SHARED_BLOCKS, find_vectors
from atomvc.encoder.inter.pyramids import Pyramid, luma_of
from atomvc.encoder.lookahead.errors import BAND_SIZES, BANDS, BLURS, Bands, Errors, measure, settle
from atomvc.jit import Array, inline, inner, kernel
from atomvc.jit.atomics import job_of
from atomvc.jit.sharing import Seat, share_if
from atomvc.jit.structs import Struct, on_stack

# What an error in each band counts for in choosing a prediction. An even one is cheap to mend.
_BAND_WEIGHTS = BAND_SIZES * np.array([1, 1, 1, 0.25], np.float32)

MOST_ORDERS = 4  # at once


class Match(NamedTuple):
    vectors: Annotated[Array, np.int64, 3]
    picture: Picture  # the luma that they predict
    errors: Errors


class Order(NamedTuple):
    """A match to be made."""

    source: Pyramid
    reference: Pyramid
    room: Annotated[Array, np.int64, 1]
    found: Match


class _Orders(Struct):
    seat: Seat
    hasty: bool
    orders: Annotated[list[Order], MOST_ORDERS]


class Foresight(NamedTuple):
    """The best prediction of each block from one neighbour, from the other, or from both."""

    shares: Array  # each neighbour's in it
    errors: Bands  # They are never more than the block's own detail.
    cell_errors: Array  # the least mean squared error in each 4x4 cell


@inner
def _fill_match(job: _Orders, worker: int, part: int) -> None:
    source, reference, room, found = job.orders[part]
    find_vectors(job.seat, (source, reference), job.hasty, room, found.vectors)
    move_blocks(reference, found.vectors, found.picture)
    measure(luma_of(source), (found.picture, found.picture), found.errors)


@kernel
def _fill_matches(seat: Seat, hasty: bool, orders: tuple[Order, ...], count: int) -> None:
    job = on_stack(_Orders)
    job.seat, job.hasty = seat, hasty
    for index in range(count):
        job.orders[index] = orders[index]
    are_small = orders[0].found.errors.bands[0].size < LEAST_SHARED_BLOCKS
    share_if(are_small and count > 1, seat, job_of(_fill_match, job), count)


def fill_matches(seat: Seat, hasty: bool, orders: list[Order]) -> None:
    """Threads share small pictures match by match, and large ones row by row."""
    padding = orders[:1] * (MOST_ORDERS - len(orders))  # so that one kernel serves any number
    _fill_matches(seat, hasty, (*orders, *padding), len(orders))


@inline
def _weighed(bands: Bands, row: int, column: int) -> float:
    error = 0.0
    for band in range(BANDS):
        error += _BAND_WEIGHTS[band] * bands[band, row, column]
    return error


@inline
def _choose(first: Bands, second: Bands, both: Bands, shares: Array) -> None:
    """For each block, leave the least of the three errors in `both`."""
    for row in range(both.shape[1]):
        for column in range(both.shape[2]):
            one, other = _weighed(first, row, column), _weighed(second, row, column)
            chosen, share = (first, 1.0) if one <= other else (second, 0.0)
            if _weighed(both, row, column) < min(one, other):
                chosen, share = both, 0.5
            shares[0, row, column], shares[1, row, column] = share, 1 - share
            for band in range(BANDS):
                both[band, row, column] = chosen[band, row, column]


@kernel
def _settle_two(
    source: Pyramid, detail: Bands, matches: tuple[Match, Match], room: Bands, best: Foresight
) -> None:
    (first, second), cells = matches, best.cell_errors
    measure(luma_of(source), (first.picture, second.picture), Errors(room, cells))
    _choose(first.errors.bands, second.errors.bands, room, best.shares)
    settle(room, BLURS, detail, best.errors)
    for row in range(cells.shape[0]):
        for column in range(cells.shape[1]):
            alone = min(first.errors.cells[row, column], second.errors.cells[row, column])
            cells[row, column] = min(cells[row, column], alone)


@functools.lru_cache(maxsize=4)
def ones(shape: tuple[int, ...]) -> Array:
    """All frames share them, so they must not be changed."""
    return np.ones(shape, np.float32)


def foresee(source: Pyramid, detail: Bands, matches: tuple[Match, ...]) -> Foresight:
    errors, shape = np.empty_like(detail), (len(matches), *detail.shape[1:])
    bands, cells = matches[0].errors
    if len(matches) == 1:
        settle(bands, BLURS, detail, errors)
        return Foresight(ones(shape), errors, cells)
    best = Foresight(np.empty(shape, np.float32), errors, np.empty_like(cells))
    _settle_two(source, detail, (matches[0], matches[1]), np.empty_like(detail), best)
    return best
