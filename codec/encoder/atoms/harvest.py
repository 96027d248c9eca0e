"""One stripe's turn in a scouted search: survey it, take its atoms, and fit them again."""

from typing import Annotated

import numpy as np

from atomvc.core.atoms.dictionary import BASIS_BITS, Dictionary, correlate
from atomvc.core.cells import CELL
from atomvc.core.picture import at, plane_size
from atomvc.core.syntax.atoms import ATOM
from atomvc.encoder.atoms.climbing import Fit, SearchState, climb, take
from atomvc.encoder.atoms.scouting import (
    TILE,
    WORKSPACE,
    sighting,
    survey_tile,
)
from atomvc.jit import Array, Record, as_int, inline, inner
from atomvc.jit.simd import load, multiply_pairs, no_pairs, to_float, total
from atomvc.jit.sorting import index_in, key_of, sort_falling
from atomvc.jit.structs import Struct

OPTIMISM = 1.35  # the best basis removes up to this many times what its scout would
_LEAST_LEAD_BITS = 26.7  # A lead must promise this, well over an atom's price, to be climbed.
_DISTURBANCE = 5  # samples around an atom in which the survey goes stale
_INFLUENCE = 8  # and those in which other atoms are worth fitting again

_FRESH_HOPE = 1.05  # A lead that led nowhere must grow by this factor to be climbed again.
_LEAST_TILE_BITS = 330.0  # This is divided by the square root of the breadth.

# `climbed` is its product when it was last climbed in vain, or else 0.
LEAD = np.dtype([("scout", "i4"), ("y", "i4"), ("x", "i4"), ("climbed", "f4")])
# An atom, and the count of `changes` around it when it was last fitted.
FOUND = np.dtype([("atom", ATOM), ("profit", "f4"), ("changes", "i4")])
STRIPE_TILES = 3  # rows of them
STRIPE = np.dtype(
    [
        *[(name, "i8") for name in ("plane", "top", "bottom", "count", "operations")],
        ("surveyed", "i8", STRIPE_TILES),  # the tiles so far, in each row
    ]
)


class Survey(Struct):
    scouts: Dictionary
    work: Annotated[Record, WORKSPACE]
    leads: Annotated[Array, LEAD, 3]  # Climbing starts from each cell's lead.
    promise: Annotated[Array, np.float32, 3]  # This is the profit that each lead may bring.
    changes: Annotated[Array, np.int32, 3]  # how often an atom near each cell has come or gone
    stale: Annotated[Array, np.bool_, 3]  # There is a flag for each tile.
    order: Annotated[Array, np.int64, 1]  # room to sort in: a promise, and under it a cell's number


@inline
def _promise(state: SearchState, cell: tuple[int, int, int], product: float) -> float:
    gain = OPTIMISM * product * product * state.bits_per_error[cell]
    return gain - _LEAST_LEAD_BITS


@inline
def _may_hold_atom(state: SearchState, plane: int, top: int, left: int) -> bool:
    """Whether a tile's whole error is worth a few atoms: one seldom removes more than a part."""
    _, rows, columns = state.bits_per_error.shape
    sums, inverse_lambda = no_pairs(), 0.0
    for y in range(top, top + TILE):
        samples = load(state.residual, at(plane, y, left)) >> 1
        sums += multiply_pairs(samples, samples)
    for row in range(top // CELL, min((top + TILE) // CELL, rows)):
        for column in range(left // CELL, min((left + TILE) // CELL, columns)):
            inverse_lambda = max(inverse_lambda, state.bits_per_error[plane, row, column])
    return 4 * total(to_float(sums)) * inverse_lambda > _LEAST_TILE_BITS / np.sqrt(state.breadth)


@inline
def _note_leads(state: SearchState, survey: Survey, plane: int, top: int, left: int) -> None:
    """Those of the tile that was last surveyed."""
    height, width = plane_size(state.residual, plane)
    for row in range(min(TILE, height - top) // CELL):
        for column in range(min(TILE, width - left) // CELL):
            seen = sighting(survey.work, row, column)
            cell = (plane, top // CELL + row, left // CELL + column)
            lead = survey.leads[cell]
            y, x = cell[1] * CELL + seen.y, cell[2] * CELL + seen.x
            is_same = (lead.scout, lead.y, lead.x) == (seen.scout, y, x)
            if survey.promise[cell] == -np.inf or not is_same:
                lead.scout, lead.y, lead.x, lead.climbed = seen.scout, y, x, 0
            if seen.product >= _FRESH_HOPE * lead.climbed:
                survey.promise[cell] = _promise(state, cell, seen.product)


@inner
def refresh(state: SearchState, survey: Survey, plane: int, top: int) -> int:
    """Scout the tiles that have changed in a row. Returns how many."""
    count = 0
    for left in range(0, plane_size(state.residual, plane)[1], TILE):
        tile = plane, top // TILE, left // TILE
        if survey.stale[tile] and _may_hold_atom(state, plane, top, left):
            survey_tile(survey.work, state.residual, plane, top, left)
            _note_leads(state, survey, plane, top, left)
            count += 1
        survey.stale[tile] = False
    return count


@inner
def _disturb(survey: Survey, atom: Record) -> None:
    """Note that an atom has come or gone."""
    _, rows, columns = survey.stale.shape
    for y in (atom.y - _DISTURBANCE, atom.y + _DISTURBANCE):
        for x in (atom.x - _DISTURBANCE, atom.x + _DISTURBANCE):
            if 0 <= y < rows * TILE and 0 <= x < columns * TILE:
                survey.stale[atom.plane, y // TILE, x // TILE] = True
    changes, reach = survey.changes[atom.plane], _INFLUENCE // CELL
    row, column = atom.y // CELL, atom.x // CELL
    for y in range(max(row - reach, 0), min(row + reach + 1, changes.shape[0])):
        for x in range(max(column - reach, 0), min(column + reach + 1, changes.shape[1])):
            changes[y, x] += 1


@inline
def _changes_at(survey: Survey, atom: Record) -> int:
    return survey.changes[atom.plane, atom.y // CELL, atom.x // CELL]


@inner
def _adopt(state: SearchState, survey: Survey, found: Record, fit: Fit, is_new: bool) -> None:
    """Its plane is set already."""
    atom = found.atom
    found.profit, atom.basis, atom.y, atom.x, atom.level = fit
    take(state, atom, 1)
    if is_new:
        _disturb(survey, atom)
    found.changes = _changes_at(survey, atom)


@inline
def _rank(survey: Survey, stripe: Record, bar: float) -> int:
    """Order the stripe's cells that promise more than `bar`. Returns their number."""
    promises, order, count = survey.promise[stripe.plane], survey.order, 0
    columns = promises.shape[1]
    for row in range(stripe.top // CELL, stripe.bottom // CELL):
        for column in range(columns >> min(stripe.plane, 1)):
            if promises[row, column] > bar:
                order[count] = key_of(promises[row, column], row * columns + column)
                count += 1
    sort_falling(order, count)
    return count


@inner
def harvest(state: SearchState, survey: Survey, stripe: Record, bar: float, found: Array) -> None:
    """Climb from the promising cells, and add the atoms whose profit is over `bar`."""
    plane, columns = as_int(stripe.plane), survey.promise.shape[2]
    for rank in range(_rank(survey, stripe, bar)):
        index = index_in(survey.order[rank])
        cell = (plane, index // columns, index % columns)
        lead = survey.leads[cell]
        product = correlate(survey.scouts, lead.scout, state.residual, plane, lead.y, lead.x)
        survey.promise[cell] = _promise(state, cell, product / (1 << BASIS_BITS))
        if survey.promise[cell] <= bar or stripe.count == len(found):
            continue
        fit = climb(state, plane, len(state.dictionary.extents) + lead.scout, lead.y, lead.x, bar)
        survey.promise[cell] = fit.profit
        lead.climbed = 0.0 if fit.profit > bar else abs(product) / (1 << BASIS_BITS)
        if fit.profit > bar:
            found[stripe.count].atom.plane = plane
            _adopt(state, survey, found[stripe.count], fit, True)
            stripe.count += 1


@inner
def refit(state: SearchState, survey: Survey, stripe: Record, found: Array) -> None:
    """Fit again each atom whose surroundings have changed, and drop it if it no longer pays."""
    given, stripe.count = stripe.count, 0
    for index in range(given):
        found[stripe.count] = found[index]
        kept, atom = found[stripe.count], found[stripe.count].atom
        if kept.changes == _changes_at(survey, atom):
            stripe.count += 1
            continue
        take(state, atom, -1)
        fit = climb(state, atom.plane, atom.basis, atom.y, atom.x, 0.0)
        has_moved = (fit.basis, fit.y, fit.x) != (atom.basis, atom.y, atom.x)
        if has_moved or fit.profit <= 0:
            _disturb(survey, atom)
        if fit.profit > 0:
            _adopt(state, survey, kept, fit, False)
            stripe.count += 1
