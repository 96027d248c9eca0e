"""Matching pursuit as Mallat and Zhang (1993) define it: the best atom of the whole frame.

It is the bound on what the faster searches can reach. Each block's best is remembered until an
atom falls near enough to change it.
"""

import numpy as np

from atomvc.encoder.atoms.block_state import CANDIDATE, mark_disturbed, try_atom
from atomvc.encoder.atoms.pursuit import FramePursuit
from atomvc.jit import Array


def search_exhaustively(pursuit: FramePursuit) -> Array:
    state = pursuit.state
    best, stale = np.zeros(len(state.inverse_lambda), CANDIDATE), state.inverse_lambda > 0
    while not pursuit.finished:
        for block in np.flatnonzero(stale).tolist():
            found = pursuit.candidates(block, 1)
            best[block] = found[0] if len(found) else 0
        stale[:] = False
        gains = np.square(best["product"]) * state.inverse_lambda
        block = int(gains.argmax())
        if not gains[block]:
            break
        if try_atom(state, block, best, block):
            mark_disturbed(state, stale)
        else:
            best[block] = 0
    return pursuit.atoms
