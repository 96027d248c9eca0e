"""The one-block searches, the baselines of the multiple blocks paper.

`one-block` is Neff and Zakhor's (1997): each atom comes from the block with the most energy.
`weighted` is that of Al-Shaykh and others (1999): a block's energy counts for less with each atom
that it has given, so that a noisy block cannot keep them all. The paper does not give the
weights; here they fall as a power of the number of atoms.
"""

import numpy as np

from atomvc.encoder.atoms.block_state import ATOM_BITS, try_atom
from atomvc.encoder.atoms.pursuit import FramePursuit
from atomvc.jit import Array

WEIGHT_POWER = 0.25  # the best of 0.25, 0.5 and 1 on training clips


def search_weighted(pursuit: FramePursuit) -> Array:
    return search_one_block(pursuit, WEIGHT_POWER)


def search_one_block(pursuit: FramePursuit, weight_power: float = 0.0) -> Array:
    """A block that has given n atoms has the weight (1 + n) ** -`weight_power`."""
    state = pursuit.state
    weights, given = np.ones(len(state.energies)), np.zeros(len(state.energies))
    while not pursuit.finished:
        block = int((state.energies * weights).argmax())
        if not state.energies[block] * weights[block]:
            break
        best = pursuit.candidates(block, 1) if state.energies[block] > ATOM_BITS else None
        if best is not None and len(best) and try_atom(state, block, best, 0):
            given[block] += 1
            weights[block] = (1 + given[block]) ** -weight_power
        else:
            weights[block] = 0
    return pursuit.atoms
