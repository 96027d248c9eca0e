"""Fitting one atom by rate and distortion: uphill through similar bases and nearby places."""

from typing import Annotated, NamedTuple

import numpy as np

from atomvc.bitstream.numbers import MAX_NUMBER
from atomvc.core.atoms.dictionary import BASIS_BITS, Dictionary, add_basis, amplitude_of
from atomvc.core.cells import CELL
from atomvc.core.picture import Picture, at, plane_size
from atomvc.encoder.atoms.batches import BATCH, Slabs, correlate_batch, product_of
from atomvc.jit import Array, Record, as_int, inline, inner
from atomvc.jit.integers import bit_length
from atomvc.jit.simd import LANES, load, multiply_pairs, no_pairs, store, total
from atomvc.jit.structs import Struct

# Similar bases have many links in common, so a climb notes where it last tried each basis.
_REMEMBERED = 1 << 11
MEMORY = np.dtype([("batch", BATCH), ("tries", "i8", _REMEMBERED), ("climbs", "i8")], align=True)

# An atom is charged this for its place, its least level and its sign, which is fitted to encodes.
# Pricing each by its real contexts chooses atoms that are no better.
PLACE_BITS = 11.7
TYPICAL_ATOM_BITS = 16.0  # about what a whole atom takes in the stream
_OCTAVE_BITS = 0.85  # for each doubling of its level
_DEAD_ZONE = 0.12  # A level is rounded down from so much more, in steps.

# A climb ends if a step leaves it with less than this share of the gain that is asked for.
_NEAR_ENOUGH = 0.66
_NEAREST_LINKS = 16  # So many are tried first. If none is better, as many again, and so on.
_SCOUT_LINKS = 12  # A scout is left by so many links, and a share of the breadth.
_CUT_BONUS = 0.6  # A basis that an edge cuts has less energy, and may gain this share more.
_UNIT = 1 / (1 << BASIS_BITS)


class SearchState(Struct):
    """A residual, and all that decides what an atom is worth in it."""

    residual: Picture
    counted: Picture  # 1 where error counts, else 0; the residual is kept at 0 there
    is_masked: bool  # whether anything within the picture is left uncoded
    dictionary: Dictionary
    slabs: Slabs
    links: Annotated[Array, np.int16, 3]
    basis_prices: Annotated[Array, np.float32, 2]  # bits, for luma and chroma
    bits_per_error: Annotated[Array, np.float32, 3]  # 1 / lambda in each cell
    steps: tuple[int, int]  # the quantiser's, for luma and chroma
    breadth: int  # links tried from each basis
    rows: tuple[int, int]  # in which an atom may be centred: from, and up to
    memory: Annotated[Record, MEMORY]
    operations: int  # additions and multiplications spent on inner products


class Fit(NamedTuple):
    profit: float  # the error that it removes, in bits, less the bits that it costs
    basis: int
    y: int
    x: int
    level: int


@inline
def _is_cut(state: SearchState, basis: int, plane: int, y: int, x: int) -> bool:
    extent, (height, width) = state.dictionary.extents[basis], plane_size(state.residual, plane)
    top, left = y + extent.top, x + extent.left
    room = min(top, left, height - top - extent.rows, width - left - extent.columns)
    return (room < 0) | state.is_masked


@inner
def _counted_energy(
    dictionary: Dictionary, basis: int, counted: Picture, centre: tuple[int, int, int]
) -> float:
    plane, y, x = centre
    extent = dictionary.extents[basis]
    sums, index = no_pairs(), as_int(extent.start)
    for left in range(x + extent.left, x + extent.left + extent.columns, LANES):
        for row in range(extent.rows):
            samples = load(dictionary.samples, (index, 0))
            sums += multiply_pairs(
                samples * load(counted, at(plane, y + extent.top + row, left)), samples
            )
            index += 1
    return max(total(sums) * _UNIT**2, 0.05)


@inline
def _fitted(state: SearchState, plane: int, place: tuple[int, int, int], product: float) -> Fit:
    (basis, y, x), chroma, energy = place, min(plane, 1), 1.0
    if _is_cut(state, basis, plane, y, x):
        energy = _counted_energy(state.dictionary, basis, state.counted, (plane, y, x))
    step = state.steps[chroma]
    level = min(max(as_int(4 * abs(product) / (energy * step) - _DEAD_ZONE), 1), MAX_NUMBER)
    amplitude = amplitude_of(level, step)
    gain = amplitude * (2 * abs(product) - amplitude * energy)
    bits = PLACE_BITS + state.basis_prices[chroma, basis] + _OCTAVE_BITS * bit_length(level - 1)
    profit = gain * state.bits_per_error[plane, y // CELL, x // CELL] - bits
    return Fit(profit, basis, y, x, level if product > 0 else -level)


@inner
def _best_of_batch(state: SearchState, plane: int, count: int, best: Fit) -> Fit:
    """`best`, or the most profitable of the batch's first members."""
    batch, extents, operations = state.memory.batch, state.dictionary.extents, 0
    prices, bits_per_error = state.basis_prices[min(plane, 1)], state.bits_per_error[plane]
    correlate_batch(state.slabs, batch, count, state.residual, plane)
    for member in range(count):
        basis, y, x = batch.members[member, 0], batch.members[member, 1], batch.members[member, 2]
        product = product_of(batch, member) * _UNIT
        operations += 2 * as_int(extents[basis].rows) * extents[basis].columns
        hope = product * product * bits_per_error[y // CELL, x // CELL]
        hope *= 1.0 + _CUT_BONUS * _is_cut(state, basis, plane, y, x)
        if hope - PLACE_BITS - prices[basis] > best.profit:
            fit = _fitted(state, plane, (basis, y, x), product)
            best = fit if fit.profit > best.profit else best
    state.operations += operations
    return best


@inline
def _enlist(memory: Record, count: int, basis: int, y: int, x: int, is_allowed: bool) -> int:
    """Add a member to the batch unless this climb has tried it. Returns the new count."""
    attempt = (memory.climbs << 40) | (basis // _REMEMBERED << 26) | (y << 13) | x
    is_new = memory.tries[basis % _REMEMBERED] != attempt
    memory.tries[basis % _REMEMBERED], members = attempt, memory.batch.members
    members[count, 0], members[count, 1], members[count, 2] = basis, y, x
    return count + (is_new & is_allowed)


@inner
def _follow_links(state: SearchState, plane: int, start: Fit, first: int, end: int) -> Fit:
    """The best of `start` and of those that some of its links lead to."""
    (top, bottom), width = state.rows, plane_size(state.residual, plane)[1]
    memory, links, count = state.memory, state.links[start.basis], as_int(0)
    for link in range(first, end):
        y, x = start.y + links[link, 1], start.x + links[link, 2]
        is_inside = min(y - top, x, bottom - 1 - y, width - 1 - x) >= 0
        count = _enlist(memory, count, links[link, 0], y, x, is_inside)
    return _best_of_batch(state, plane, count, start)


@inner
def climb(state: SearchState, plane: int, start: int, y: int, x: int, bar: float) -> Fit:
    """The most profitable atom that can be reached from a basis or a scout at (x, y).

    If that seems unlikely to pass `bar`, a lesser one.
    """
    state.memory.climbs += 1
    best, breadth = Fit(-np.inf, start, y, x, as_int(0)), state.breadth
    if start < len(state.dictionary.extents):
        best = _best_of_batch(state, plane, _enlist(state.memory, 0, start, y, x, True), best)
    else:  # A scout's links need only lead to a first basis.
        best = _follow_links(state, plane, best, 0, min(_SCOUT_LINKS + breadth // 6, breadth))
    least, first = _NEAR_ENOUGH * (bar + TYPICAL_ATOM_BITS) - TYPICAL_ATOM_BITS, as_int(0)
    while first < breadth and best.profit >= least:
        end = min(max(2 * first, _NEAREST_LINKS), breadth)
        before, best = best.profit, _follow_links(state, plane, best, first, end)
        first = end if best.profit == before else 0
    return best


@inner
def take(state: SearchState, atom: Record, sign: int) -> None:
    """Subtract an atom from the residual, or with a `sign` of -1 put it back."""
    amplitude = amplitude_of(atom.level, state.steps[min(atom.plane, 1)])
    residual, extent = state.residual, state.dictionary.extents[atom.basis]
    add_basis(
        state.dictionary, atom.basis, -sign * amplitude, residual, (atom.plane, atom.y, atom.x)
    )
    if _is_cut(state, atom.basis, atom.plane, atom.y, atom.x):
        for left in range(atom.x + extent.left, atom.x + extent.left + extent.columns, LANES):
            for row in range(extent.rows):
                here = at(atom.plane, atom.y + extent.top + row, left)
                store(residual, here, load(residual, here) * load(state.counted, here))
