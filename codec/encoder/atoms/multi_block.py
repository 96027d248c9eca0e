"""The multiple blocks update search (`pursuit.search = multi-block`).

Lin, Hwang and Pei, "Multiple blocks matching pursuit update algorithm for low bit rate video
coding" (2006).

A block joins the search once its energy is `eta` of the highest, and is matched only then, to
list its L best candidates. Each atom is the best candidate of any list. The others' inner
products are then updated, not matched again: <R - a g, h> = <R, h> - a <g, h>.

The paper finds a table of <g, h> too large, but for a separable dictionary it is a product of two
small ones. With other dictionaries, and for atoms that an edge cuts, the candidates that overlap
the atom are correlated again. In the paper a list lasts for the whole frame; a `persistent`
search renews one that has been used up.
"""

import functools
from typing import NamedTuple

import numpy as np

from atomvc.core.atoms.dictionary import CENTRE, SIDE, amplitude_of
from atomvc.core.atoms.dictionary_index import DictionaryIndex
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
from atomvc.jit import Array, Record, as_index, inline, inner, kernel

_FARTHEST = SIDE + BLOCK  # from an atom to any candidate in a block that it disturbs
_FINISHED = -1

_HEAD = np.dtype(
    [
        ("length", "i8"),
        ("best", "i8"),
        ("gain", "f8"),  # of the best, in bits; 0 if the list has nothing to give
        ("weakest", "f8"),  # the least gain on the list when it was made
        ("listed", "?"),
        ("used", "?"),  # whether it has given an atom since
    ],
    align=True,
)


class Overlaps(NamedTuple):
    """The inner products between a separable dictionary's functions. Empty for any other."""

    table: Array  # for two functions, by how far the second lies past the first
    factors: Array  # each basis's function down, and across


class _Lists(NamedTuple):
    candidates: Array
    heads: Array


@functools.lru_cache(maxsize=4)
def _overlaps(dictionary_index: DictionaryIndex) -> Overlaps:
    functions = separable_functions(dictionary_index)
    count = len(functions)
    padded = np.pad(functions, ((0, 0), (_FARTHEST, _FARTHEST)))
    shifted = np.lib.stride_tricks.sliding_window_view(padded, SIDE, axis=1)
    table = np.ascontiguousarray(np.einsum("ast,bt->abs", shifted, functions), np.float32)
    return Overlaps(table, np.indices((count, count), np.uint8).reshape(2, -1).T.copy())


@inline
def _touches(state: BlockState, atom: Record, candidate: Record) -> bool:
    own, other = state.dictionary.extents[atom.basis], state.dictionary.extents[candidate.basis]
    down = candidate.y + other.top - atom.y - own.top
    across = candidate.x + other.left - atom.x - own.left
    return -other.rows < down < own.rows and -other.columns < across < own.columns


@inner
def _update(state: BlockState, overlaps: Overlaps, atom: Record, candidates: Array) -> None:
    """The paper's equation (1), for the atom just taken."""
    if not len(overlaps.factors) or not state.whole[state.ledger.count - 1]:
        for candidate in candidates:
            if _touches(state, atom, candidate):
                candidate.product = product_of(state, atom.plane, candidate)
        return
    amplitude = np.float32(amplitude_of(atom.level, state.ledger.steps[min(atom.plane, 1)]))
    table, factors = overlaps
    down, across = table[factors[atom.basis, 0]], table[factors[atom.basis, 1]]
    top, left = atom.y - _FARTHEST, atom.x - _FARTHEST
    for candidate in candidates:
        basis = as_index(candidate.basis)
        vertical = down[factors[basis, 0], as_index(candidate.y - top)]
        horizontal = across[factors[basis, 1], as_index(candidate.x - left)]
        candidate.product -= amplitude * vertical * horizontal
    state.ledger.operations += 3 * len(candidates)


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
def _newcomer(state: BlockState, heads: Array, eta: float) -> int:
    """A block that is due to join. Those with nothing left to give no longer set the bar."""
    highest, waiting, newcomer = 0.0, ATOM_BITS, _FINISHED
    for block in range(len(heads)):
        energy = state.energies[block]
        if heads[block].gain:
            highest = max(highest, energy)
        elif not heads[block].listed and energy > waiting:
            waiting, newcomer = energy, block
    return newcomer if waiting >= eta * highest else _FINISHED


@kernel
def _advance(state: BlockState, lists: _Lists, overlaps: Overlaps, eta: float) -> int:
    """Take atoms until a block needs a list. Returns that block."""
    heads = lists.heads
    while not is_finished(state):
        newcomer = _newcomer(state, heads, eta)
        if newcomer != _FINISHED:
            return newcomer
        block = 0
        for other in range(len(heads)):
            if heads[other].gain > heads[block].gain:
                block = other
        head = heads[block]
        if not head.gain:
            break
        if state.ledger.persistent and head.used and head.gain < max(head.weakest, ATOM_BITS):
            return block
        if not try_atom(state, block, lists.candidates[block], head.best):
            head.gain = 0
            continue
        head.used, atom = True, state.atoms[state.ledger.count - 1]
        top, bottom, left, right = blocks_near(state, atom, CENTRE)
        for row in range(top, bottom):
            for column in range(left, right):
                near = block_at(state, atom.plane, row, column)
                _update(state, overlaps, atom, lists.candidates[near][: heads[near].length])
                _rank(state, lists, near)
    return _FINISHED


def search_multiple_blocks(pursuit: FramePursuit) -> Array:
    state, overlaps = pursuit.state, _overlaps(pursuit.dictionary_index)
    blocks, eta, length = len(state.energies), pursuit.settings.eta, pursuit.settings.candidates
    lists = _Lists(np.empty((blocks, length), CANDIDATE), np.zeros(blocks, _HEAD))
    while (block := _advance(state, lists, overlaps, float(eta))) != _FINISHED:
        _enlist(state, lists, block, pursuit.matcher.match(block, length))
    return pursuit.atoms
