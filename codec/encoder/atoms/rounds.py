"""The rounds of a scouted search, which threads share in stripes.

A plane is cut into stripes of rows. An atom stays near the stripe that found it, so two stripes
with a third between them cannot touch the same samples. A round begins with a survey, which
changes none. Then the even stripes take their turn, and each odd one once both its neighbours are
done. That order is the same for any number of threads.
"""

from functools import cache, lru_cache
from typing import Annotated

import numpy as np

from atomvc.core.atoms.dictionary import CENTRE, Dictionary, pack
from atomvc.core.cells import CELL
from atomvc.core.picture import Picture, at, plane_size
from atomvc.core.syntax.atoms import ATOM, Atoms
from atomvc.encoder.atoms.batches import Slabs, cut_into_slabs
from atomvc.encoder.atoms.climbing import MEMORY, TYPICAL_ATOM_BITS, SearchState
from atomvc.encoder.atoms.harvest import (
    FOUND,
    LEAD,
    OPTIMISM,
    STRIPE,
    STRIPE_TILES,
    Survey,
    harvest,
    refit,
    refresh,
)
from atomvc.encoder.atoms.links import links_of
from atomvc.encoder.atoms.scouting import (
    SURVEY_OPERATIONS,
    TILE,
    WORKSPACE,
    new_workspace,
    scout_bases,
)
from atomvc.host.dictionary_index import DictionaryIndex
from atomvc.jit import Array, Record, inline, inner, kernel
from atomvc.jit.atomics import job_of
from atomvc.jit.integers import whole_parts
from atomvc.jit.sharing import ROW_WORDS, Counters, Seat, report, share, wait_for
from atomvc.jit.simd import LANES, load, store
from atomvc.jit.sorting import index_in, key_of, sort_falling
from atomvc.jit.structs import Struct, arena_at, clear, copy, on_stack, take

_STRIPE_ROWS = STRIPE_TILES * TILE
_STRAYING = _STRIPE_ROWS // 2 - CENTRE  # rows by which an atom's centre may leave its stripe

# The gain that is asked for is multiplied by one of these from round to round.
_FALL, _HASTY_FALL = 0.62, 0.52

_ROUND = np.dtype([("number", "i8"), ("bar", "f8"), ("refits", "?")], align=True)


class PursuitWork(Struct):
    """The memory in which one thread's residuals are pursued, with the help of any others."""

    seat: Seat
    # A worker takes a copy of these two, and puts in its own part of the next three.
    state: SearchState
    survey: Survey
    memories: Annotated[Array, MEMORY, 1]
    workspaces: Annotated[Array, WORKSPACE, 1]
    orders: Annotated[Array, np.int64, 2]

    stripes: Annotated[Array, STRIPE, 1]  # plane by plane, from the top
    found: Annotated[Array, FOUND, 2]  # the atoms of each
    turns: Annotated[Array, np.int64, 1]  # the stripes, in the order in which they are taken
    progress: Counters  # the rounds that each has done
    round: Annotated[Record, _ROUND]

    atoms: Atoms  # the result
    ranks: Annotated[Array, np.int64, 1]  # room to sort it in


@cache
def _scouts() -> Dictionary:
    return pack(scout_bases())


@lru_cache(maxsize=4)
def _slabs_of(dictionary_index: DictionaryIndex, stride: int) -> Slabs:
    return cut_into_slabs(dictionary_index.dictionary, stride)


def new_pursuit_work(like: Picture, dictionary_index: DictionaryIndex, seat: Seat) -> PursuitWork:
    """For residuals of that picture's size."""
    state = SearchState(
        dictionary=dictionary_index.dictionary,
        slabs=_slabs_of(dictionary_index, like.shape[2]),
        links=links_of(dictionary_index),
        basis_prices=dictionary_index.prices,
    )
    survey = Survey(scouts=_scouts(), work=new_workspace())
    work = PursuitWork(seat=seat, state=state, survey=survey)
    work.lay_out(_lay_out, like)
    _prepare(work)
    return work


@inline
def _stripe_count(picture: Picture, plane: int) -> int:
    return whole_parts(plane_size(picture, plane)[0], _STRIPE_ROWS)


@kernel
def _lay_out(work: PursuitWork, like: Picture, address: int) -> int:
    arena, workers, (height, width) = arena_at(address), len(work.seat.boards), plane_size(like, 0)
    cells, state, survey = (3, height // CELL, width // CELL), work.state, work.survey
    state.residual = take(arena, np.int16, like.shape)
    state.bits_per_error = take(arena, np.float32, cells)
    survey.leads, survey.promise = take(arena, LEAD, cells), take(arena, np.float32, cells)
    survey.changes = take(arena, np.int32, cells)
    survey.stale = take(arena, np.bool_, (3, whole_parts(height, TILE), whole_parts(width, TILE)))
    work.memories = take(arena, MEMORY, (workers,))
    work.workspaces = take(arena, WORKSPACE, (workers,))
    work.orders = take(arena, np.int64, (workers, _STRIPE_ROWS * width // CELL**2))
    count = _stripe_count(like, 0) + 2 * _stripe_count(like, 1)
    work.stripes, work.turns = take(arena, STRIPE, (count,)), take(arena, np.int64, (count,))
    work.found = take(arena, FOUND, (count, _STRIPE_ROWS * width))
    work.progress, work.round = take(arena, np.int64, (count, ROW_WORDS)), take(arena, _ROUND)
    work.atoms = take(arena, ATOM, (work.found.size,))
    work.ranks = take(arena, np.int64, (work.found.size,))
    return arena.next


@kernel
def _prepare(work: PursuitWork) -> None:
    """Cut the planes into stripes, and make each worker's room ready."""
    residual, count, turn = work.state.residual, 0, 0
    clear(residual)
    for worker in range(len(work.workspaces)):
        clear(work.memories[worker].tries)
        work.memories[worker].climbs = 0
        copy(work.survey.work, work.workspaces[worker])
    for plane in range(3):
        height = plane_size(residual, plane)[0]
        for top in range(0, height, _STRIPE_ROWS):
            stripe = work.stripes[count]
            stripe.plane, stripe.top, stripe.bottom = plane, top, min(top + _STRIPE_ROWS, height)
            count += 1
    for parity in range(2):
        for index in range(count):
            if work.stripes[index].top // _STRIPE_ROWS % 2 == parity:
                work.turns[turn] = index
                turn += 1


@inner
def _begin(work: PursuitWork, wanted: Picture, inverse_lambdas: Array) -> None:
    state, survey = work.state, work.survey
    residual, counted, least = state.residual, state.counted, 1
    for plane in range(3):
        height, width = plane_size(residual, plane)
        for y in range(height):
            for x in range(0, width, LANES):
                here = at(plane, y, x)
                store(residual, here, load(wanted, here) * load(counted, here))
            for x in range(width):
                least = min(least, counted[at(plane, y, x)])
    state.is_masked = least == 0
    bits_per_error, promise, stale = state.bits_per_error, survey.promise, survey.stale
    for plane, row in np.ndindex(promise.shape[:2]):
        for column in range(promise.shape[2]):
            bits_per_error[plane, row, column] = inverse_lambdas[plane, row, column]
            promise[plane, row, column] = -np.inf
    for tile in np.ndindex(stale.shape):
        stale[tile] = True
    for index in range(len(work.stripes)):
        work.stripes[index].count = work.stripes[index].operations = 0
        clear(work.stripes[index].surveyed)
    clear(survey.changes)
    clear(work.progress)
    work.round.number = 0


@inner
def _survey_row(work: PursuitWork, worker: int, part: int) -> None:
    """Each stripe has a part for each of its rows of tiles."""
    index, survey = part // STRIPE_TILES, on_stack(Survey)
    stripe, top = work.stripes[index], work.stripes[index].top + part % STRIPE_TILES * TILE
    copy(work.survey, survey)
    survey.work = work.workspaces[worker]
    if top < stripe.bottom:
        stripe.surveyed[part % STRIPE_TILES] += refresh(work.state, survey, stripe.plane, top)


@inner
def _take_turn(work: PursuitWork, worker: int, turn: int) -> None:
    index, state, survey = work.turns[turn], on_stack(SearchState), on_stack(Survey)
    stripe, found, terms = work.stripes[index], work.found[index], work.round
    copy(work.state, state)
    copy(work.survey, survey)
    height = plane_size(state.residual, stripe.plane)[0]
    state.rows = max(stripe.top - _STRAYING, 0), min(stripe.bottom + _STRAYING, height)
    state.memory, state.operations, survey.order = work.memories[worker], 0, work.orders[worker]
    if stripe.top // _STRIPE_ROWS % 2:
        wait_for(work.seat, work.progress, index - 1, terms.number)
        if stripe.bottom < height:
            wait_for(work.seat, work.progress, index + 1, terms.number)
    harvest(state, survey, stripe, terms.bar, found)
    if terms.refits:
        refit(state, survey, stripe, found)
    stripe.operations += state.operations
    report(work.progress, index, terms.number)


@inner
def _survey(work: PursuitWork) -> None:
    share(work.seat, job_of(_survey_row, work), STRIPE_TILES * len(work.stripes))


@inner
def _hold_round(work: PursuitWork, bar: float, refits: bool) -> int:
    """Take the atoms whose profit is over `bar`. Returns how many there then are."""
    work.round.number, work.round.bar, work.round.refits = work.round.number + 1, bar, refits
    share(work.seat, job_of(_take_turn, work), len(work.turns))
    count = 0
    for index in range(len(work.stripes)):
        count += work.stripes[index].count
    return count


@inner
def _gather(work: PursuitWork) -> int:
    """Put the stripes' atoms together, the most profitable first. Returns their number."""
    ranks, room, count = work.ranks, work.found.shape[1], 0
    for index in range(len(work.stripes)):
        work.state.operations += work.stripes[index].operations
        for tiles in work.stripes[index].surveyed:
            work.state.operations += SURVEY_OPERATIONS * tiles
        for place in range(work.stripes[index].count):
            ranks[count] = key_of(work.found[index, place].profit, index * room + place)
            count += 1
    sort_falling(ranks, count)
    for rank in range(count):
        number = index_in(ranks[rank])
        work.atoms[rank] = work.found[number // room, number % room].atom
    return count


@kernel
def pursue(
    work: PursuitWork,
    wanted: Picture,
    counted: Picture,
    inverse_lambdas: Array,
    steps: tuple[int, int],
    effort: tuple[int, int],
) -> int:
    """Fill `work.atoms` with those that pay, and return their number.

    The effort is the settings' breadth and refits. `work.state` is left with the operations that
    were spent, and with what the atoms leave.
    """
    state, (breadth, refits) = work.state, effort
    state.counted, state.steps, state.breadth, state.operations = counted, steps, breadth, 0
    _begin(work, wanted, inverse_lambdas)
    _survey(work)
    best = 0.0
    for promise in work.survey.promise.flat:
        best = max(best, promise)
    gain = (best + TYPICAL_ATOM_BITS) / OPTIMISM
    while refits and best:
        gain *= _FALL if refits > 1 else _HASTY_FALL
        bar = max(gain - TYPICAL_ATOM_BITS, 0.0)
        _survey(work)
        count = _hold_round(work, bar, not bar or refits > 2)
        if not bar:
            refits = refits - 1 if count else 0
    return _gather(work)
