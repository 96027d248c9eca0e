"""The multiple blocks update search (`pursuit.search = multi-block`).

Lin, Hwang and Pei, "Multiple blocks matching pursuit update algorithm for low bit rate video
coding" (2006).

A block is matched when it joins the search, to list its L best candidates. Each atom is the best
candidate of any list, and the others' inner products are then updated: see `candidate_lists`.

In the paper's form, a block joins once its energy is `eta` of the highest, and its list lasts for
the whole frame. But energy says little of a block's best atom, so many blocks are matched in vain;
and the L best are mostly variants of one atom, so a list soon runs out. Ours departs in four ways:

- A block joins, or is listed again, when it promises more than any list offers: see `promises`.
- Each sample offers a list only its best basis, where the matcher can do that.
- A candidate that other atoms have disturbed climbs to its best neighbour before it is taken.
- A list lasts for only a few atoms, and for fewer once they outnumber the blocks and overlap much.
"""

from functools import partial

import numpy as np

from atomvc.encoder.atoms.block_state import ATOM_BITS, CANDIDATE, BlockState, is_finished
from atomvc.encoder.atoms.papers.candidate_lists import (
    Lists,
    best_listed,
    enlist,
    new_lists,
    take_best,
)
from atomvc.encoder.atoms.papers.promises import (
    NO_BLOCK,
    Promises,
    most_promising,
    new_promises,
    note_atom,
)
from atomvc.encoder.atoms.papers.refinement import Trials, new_trials, refined
from atomvc.encoder.atoms.pursuit import FramePursuit
from atomvc.jit import Array, inner, kernel

_EXHAUSTED = -2  # in place of a block's number: no list has anything left, and no block is to join
_LIFE, _CROWDED_LIFE = 4, 2  # atoms that a list gives before it is made again
_NO_CANDIDATES = np.zeros(0, CANDIDATE)


@inner
def _most_energetic(state: BlockState, heads: Array, eta: float) -> int:
    """A block that is due to join. Those with nothing left to give no longer set the bar."""
    highest, waiting, newcomer = 0.0, ATOM_BITS, NO_BLOCK
    for block in range(len(heads)):
        energy = state.energies[block]
        if heads[block].gain:
            highest = max(highest, energy)
        elif not heads[block].listed and energy > waiting:
            waiting, newcomer = energy, block
    return newcomer if waiting >= eta * highest else NO_BLOCK


@kernel
def _advance_as_published(
    state: BlockState, lists: Lists, eta: float, joining: int, found: Array
) -> int:
    """List what was `found` in the block that is `joining`, if any, and then take atoms.

    Returns the next block to match, or NO_BLOCK at the limit.
    """
    if joining != NO_BLOCK:
        enlist(state, lists, joining, found)
    while not is_finished(state):
        newcomer = _most_energetic(state, lists.heads, eta)
        if newcomer != NO_BLOCK:
            return newcomer
        block = best_listed(lists)
        if not lists.heads[block].gain:
            return _EXHAUSTED
        take_best(state, lists, block)
    return NO_BLOCK


@kernel
def _advance(
    state: BlockState, lists: Lists, promises: Promises, trials: Trials, joining: int, found: Array
) -> int:
    """As `_advance_as_published`, in our form."""
    if joining != NO_BLOCK:
        enlist(state, lists, joining, found)
    while not is_finished(state):
        on_offer = lists.heads[best_listed(lists)].gain
        newcomer = most_promising(state, promises, lists, trials, on_offer)
        if newcomer != NO_BLOCK:
            return newcomer
        block = best_listed(lists)
        head, listed = lists.heads[block], lists.candidates[block]
        if not head.gain:
            return _EXHAUSTED
        is_crowded = state.ledger.count > len(lists.heads) // 2  # Chroma leaves half unused.
        if head.given >= (_CROWDED_LIFE if is_crowded else _LIFE):
            return block
        if not head.current:
            listed[head.best] = trials.tried[refined(state, block, trials, listed[head.best])]
        if take_best(state, lists, block):
            note_atom(state, promises, block)
    return NO_BLOCK


def search_multiple_blocks(pursuit: FramePursuit) -> Array:
    state, settings, lists = pursuit.state, pursuit.settings, new_lists(pursuit)
    if settings.as_published:
        advance = partial(_advance_as_published, state, lists, float(settings.eta))
    else:
        promises, trials = new_promises(len(state.energies)), new_trials(pursuit.dictionary_index)
        advance = partial(_advance, state, lists, promises, trials)
    while not pursuit.finished:
        block = advance(NO_BLOCK, _NO_CANDIDATES)
        while block >= 0:
            found = pursuit.candidates(block, settings.candidates, not settings.as_published)
            block = advance(block, found)
        if block == _EXHAUSTED:
            break
    return pursuit.atoms
