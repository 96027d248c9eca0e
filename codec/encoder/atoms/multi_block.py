"""The multiple blocks update search (`pursuit.search = multi-block`).

Lin, Hwang and Pei, "Multiple blocks matching pursuit update algorithm for low bit rate video
coding" (2006).

A block joins the search once its energy is `eta` of the highest, and is matched only then, to
list its L best candidates. Each atom is the best candidate of any list. The others' inner
products are then updated, not matched again: <R - a g, h> = <R, h> - a <g, h>.

The paper finds a table of <g, h> too large, but for a separable dictionary it is a product of two
small ones. With other dictionaries, and for atoms that an object's edge cuts, the candidates that
overlap the atom are correlated again. In the paper a list lasts for the whole frame; a `persistent`
search renews one that has been used up.
"""

import functools
from typing import NamedTuple

import numpy as np

from atomvc.core.atoms.dictionary import CENTRE, SIDE, amplitude_of
from atomvc.core.atoms.dictionary_index import DictionaryIndex
from atomvc.core.picture import inside, plane_size
from atomvc.encoder.atoms.block_state import (
    ATOM_BITS,
    BLOCK,
    CANDIDATE,
    BlockState,
    block_at,
    blocks_near,
    is_finished,
    product_of,
    try_atom,
)
from atomvc.encoder.atoms.direct import separable_functions
from atomvc.encoder.atoms.pursuit import FramePursuit
from atomvc.jit import Array, Record, as_int, inline, inner, kernel
from atomvc.jit.simd import LANES, load, store

# An atom lies at most this far from any candidate in a block that it disturbs.
_FARTHEST = SIDE + BLOCK
_SHIFTS = 2 * _FARTHEST + -2 * _FARTHEST % LANES
_NONE, _EXHAUSTED = -1, -2  # These stand in place of a block's number.

_HEAD = np.dtype(
    [
        ("length", "i8"),
        ("best", "i8"),
        # This is the best one's gain in bits, or 0 if the list has nothing to give.
        ("gain", "f8"),
        ("weakest", "f8"),  # the least gain on the list when it was made
        ("listed", "?"),
        ("used", "?"),  # This says whether the list has given an atom since it was made.
    ],
    align=True,
)


class Overlaps(NamedTuple):
    """The inner products between a separable dictionary's functions. Empty for any other."""

    table: Array  # It is indexed by two functions, and by how far the second lies past the first.
    factors: Array  # each basis's function down, and across
    functions: Array
    by_tap: Array  # This is like `table`, with each single tap in place of the first function.


class _Lists(NamedTuple):
    candidates: Array
    heads: Array
    cut: Array  # This is the part of `table` within the picture, for the last atom's two functions.
    is_rectangle: bool  # whether error counts in all of the picture


@functools.lru_cache(maxsize=4)
def _overlaps(dictionary_index: DictionaryIndex) -> Overlaps:
    functions = np.ascontiguousarray(separable_functions(dictionary_index), np.float32)
    count, padded = len(functions), np.pad(functions, ((0, 0), (_SHIFTS, _SHIFTS)))
    taps = np.arange(SIDE)[:, None] - np.arange(_SHIFTS) + _FARTHEST + _SHIFTS
    by_tap = np.ascontiguousarray(padded[:, taps].transpose(1, 0, 2))
    factors = np.indices((count, count), np.uint8).reshape(2, -1).T.copy()
    return Overlaps(np.tensordot(functions, by_tap, 1), factors, functions, by_tap)


@inline
def _touches(state: BlockState, atom: Record, candidate: Record) -> bool:
    own, other = state.dictionary.extents[atom.basis], state.dictionary.extents[candidate.basis]
    down = candidate.y + other.top - atom.y - own.top
    across = candidate.x + other.left - atom.x - own.left
    return -other.rows < down < own.rows and -other.columns < across < own.columns


@inner
def _cut(overlaps: Overlaps, function: int, centre: int, size: int, table: Array) -> None:
    """Fill in a function's overlaps, when it is centred so in a line of `size` samples."""
    for other in range(len(table)):
        for shift in range(0, _SHIFTS, LANES):
            sums = load(overlaps.table, (function, other, shift))
            for start, stop in (as_int(0), CENTRE - centre), (CENTRE + size - centre, as_int(SIDE)):
                for tap in range(start, stop):
                    lost = load(overlaps.by_tap, (tap, other, shift))
                    sums -= lost * overlaps.functions[function, tap]
            store(table, (other, shift), sums)


@inner
def _update(
    state: BlockState, overlaps: Overlaps, atom: Record, tables: tuple[Array, Array], listed: Array
) -> None:
    """The paper's equation (1), for the atom just taken. `tables` are those of its functions."""
    amplitude = np.float32(amplitude_of(atom.level, state.ledger.steps[min(atom.plane, 1)]))
    (down, across), factors = tables, overlaps.factors
    top, left = atom.y - _FARTHEST, atom.x - _FARTHEST
    for index in range(len(listed)):
        candidate = listed[index]
        basis = candidate.basis
        vertical = down[factors[basis, 0], candidate.y - top]
        horizontal = across[factors[basis, 1], candidate.x - left]
        candidate.product -= amplitude * vertical * horizontal
    state.ledger.operations += 3 * len(listed)


@inner
def _correlate_again(state: BlockState, atom: Record, listed: Array) -> None:
    for candidate in listed:
        if _touches(state, atom, candidate):
            candidate.product = product_of(state, atom.plane, candidate)


@inner
def _rank(state: BlockState, lists: _Lists, block: int) -> None:
    head, largest, best = lists.heads[block], np.float32(0), 0
    for index in range(head.length):
        size = abs(lists.candidates[block, index].product)
        if size > largest:
            largest, best = size, index
    head.best, head.gain = best, largest * largest * state.inverse_lambda[block]


@kernel
def _enlist(state: BlockState, lists: _Lists, block: int, found: Array) -> None:
    head, least = lists.heads[block], np.inf
    for index in range(len(found)):
        lists.candidates[block, index] = found[index]
        least = min(least, found[index].product ** 2 * state.inverse_lambda[block])
    head.length, head.weakest, head.listed, head.used = len(found), least, True, False
    _rank(state, lists, block)


@inner
def _update_lists(state: BlockState, lists: _Lists, overlaps: Overlaps) -> None:
    """Bring the lists near the atom just taken up to date."""
    atom, is_whole = state.atoms[state.ledger.count - 1], state.whole[state.ledger.count - 1]
    by_tables = len(overlaps.factors) > 0 and (is_whole or lists.is_rectangle)
    tables = lists.cut[0], lists.cut[1]
    if by_tables:
        down, across = overlaps.factors[atom.basis, 0], overlaps.factors[atom.basis, 1]
        if is_whole:
            tables = overlaps.table[down], overlaps.table[across]
        else:
            height, width = plane_size(state.residual, atom.plane)
            _cut(overlaps, down, atom.y, height, tables[0])
            _cut(overlaps, across, atom.x, width, tables[1])
    top, bottom, left, right = blocks_near(state, atom, CENTRE)
    for row in range(top, bottom):
        for column in range(left, right):
            near = block_at(state, atom.plane, row, column)
            listed = lists.candidates[near][: lists.heads[near].length]
            if by_tables:
                _update(state, overlaps, atom, tables, listed)
            else:
                _correlate_again(state, atom, listed)
            _rank(state, lists, near)


@inner
def _newcomer(state: BlockState, heads: Array, eta: float) -> int:
    """A block that is due to join. Those with nothing left to give no longer set the bar."""
    highest, waiting, newcomer = 0.0, ATOM_BITS, _NONE
    for block in range(len(heads)):
        energy = state.energies[block]
        if heads[block].gain:
            highest = max(highest, energy)
        elif not heads[block].listed and energy > waiting:
            waiting, newcomer = energy, block
    return newcomer if waiting >= eta * highest else _NONE


@kernel
def _advance(state: BlockState, lists: _Lists, overlaps: Overlaps, eta: float) -> int:
    """Take atoms up to the limit, or until a block needs a list. Returns that block."""
    heads = lists.heads
    while not is_finished(state):
        newcomer = _newcomer(state, heads, eta)
        if newcomer != _NONE:
            return newcomer
        block = 0
        for other in range(len(heads)):
            if heads[other].gain > heads[block].gain:
                block = other
        head = heads[block]
        if not head.gain:
            return _EXHAUSTED
        if state.ledger.persistent and head.used and head.gain < max(head.weakest, ATOM_BITS):
            return block
        if not try_atom(state, block, lists.candidates[block], head.best):
            head.gain = 0
            continue
        head.used = True
        _update_lists(state, lists, overlaps)
    return _NONE


def search_multiple_blocks(pursuit: FramePursuit) -> Array:
    state, overlaps = pursuit.state, _overlaps(pursuit.dictionary_index)
    blocks, eta, length = len(state.energies), pursuit.settings.eta, pursuit.settings.candidates
    lists = _Lists(
        np.empty((blocks, length), CANDIDATE),
        np.zeros(blocks, _HEAD),
        np.empty((2, *overlaps.table.shape[1:]), np.float32),
        all(inside(state.counted, plane).all() for plane in range(3)),
    )
    while not pursuit.finished:
        if (block := _advance(state, lists, overlaps, float(eta))) == _EXHAUSTED:
            break
        if block != _NONE:
            _enlist(state, lists, block, pursuit.matcher.match(block, length))
    return pursuit.atoms
