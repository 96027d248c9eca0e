"""Atoms, and the syntax of their parts. The caller works out the contexts."""

import numpy as np

from atomvc.bitstream.arithmetic import Coder
from atomvc.bitstream.models import code_flag, select
from atomvc.bitstream.numbers import code_index, code_number
from atomvc.bitstream.symbols import BASIS, DENSITY, LEVEL, OCCUPIED, PLACE, SIGN
from atomvc.jit import inline

# A basis centred on (x, y) of a plane. Its amplitude is |level| + 1/2 steps, with level's sign.
ATOM = np.dtype([(name, "i4") for name in ("plane", "y", "x", "basis", "level")])

DENSITIES = 16
MAX_STACK = 6  # atoms on one sample

Contexts = tuple[int, ...]


@inline
def code_density(coder: Coder, contexts: Contexts, density: int) -> int:
    """A plane's atoms for its area, in octaves. Zero is none at all."""
    select(coder, DENSITY, contexts)
    if not code_flag(coder, DENSITIES - 1, density > 0):
        return 0
    return 1 + code_index(coder, 0, DENSITIES - 1, density - 1)


@inline
def code_occupied(coder: Coder, contexts: Contexts, occupied: bool) -> int:
    """Whether a cell has atoms."""
    select(coder, OCCUPIED, contexts)
    return code_flag(coder, 0, occupied)


@inline
def code_place(coder: Coder, contexts: Contexts, here: bool) -> int:
    """Whether a sample of an occupied cell has an atom, or another."""
    select(coder, PLACE, contexts)
    return code_flag(coder, 0, here)


@inline
def code_basis(coder: Coder, contexts: Contexts, bases: int, basis: int) -> int:
    select(coder, BASIS, contexts)
    return code_index(coder, 0, bases, basis)


@inline
def code_magnitude(coder: Coder, contexts: Contexts, level: int) -> int:
    select(coder, LEVEL, contexts)
    return 1 + code_number(coder, 0, max(abs(level) - 1, 0))


@inline
def code_sign(coder: Coder, contexts: Contexts, level: int) -> int:
    select(coder, SIGN, contexts)
    return -1 if code_flag(coder, 0, level < 0) else 1
