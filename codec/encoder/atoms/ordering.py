"""Putting the atoms that a search found in the order that their syntax needs."""

import numpy as np

from atomvc.bitstream.formats import Tool
from atomvc.core.cells import CELL
from atomvc.core.coded_frame import CodedFrame
from atomvc.core.syntax.atoms import ATOM, MAX_STACK
from atomvc.core.syntax.bitplanes import COORDINATE_BITS
from atomvc.host.frames import HostFrame
from atomvc.jit import Array, as_int, kernel
from atomvc.jit.sorting import sort_falling


@kernel
def _order(atoms: Array, given: int, keys: Array, ordered: Array) -> int:
    """A key is an atom's place above its index, negated to sort rising. Returns the atoms kept."""
    for index in range(given):
        atom = atoms[index]
        cell = (as_int(atom.plane) << 12 | atom.y // CELL) << 12 | atom.x // CELL
        keys[index] = -(((cell * CELL + atom.y % CELL) * CELL + atom.x % CELL) << 32 | index)
    sort_falling(keys, given)
    count = 0
    for rank in range(given):
        key = keys[rank]
        if rank < MAX_STACK or -key >> 32 != -keys[rank - MAX_STACK] >> 32:
            ordered[count] = atoms[-key & 0xFFFFFFFF]
            count += 1
    return count


def _keys_for(atoms: Array) -> Array:
    return np.empty(len(atoms), np.int64)


def in_coding_order(atoms: Array) -> Array:
    """The atoms as `code_atoms` needs them, less any past MAX_STACK on one sample."""
    ordered = np.empty(len(atoms), ATOM)
    return ordered[: _order(np.ascontiguousarray(atoms), len(atoms), _keys_for(atoms), ordered)]


def in_bit_plane_order(atoms: Array) -> Array:
    """The atoms as `code_bit_planes` needs them."""
    y, x, bits = atoms["y"][:, None], atoms["x"][:, None], np.arange(COORDINATE_BITS)
    places = ((2 * (y >> bits & 1) + (x >> bits & 1)) << 2 * bits).sum(axis=1)
    return atoms[np.lexsort((places, atoms["plane"], -np.frexp(atoms["level"])[1]))]


@kernel
def _adopt_by_context(frame: CodedFrame, atoms: Array, keys: Array) -> None:
    """The atoms are moved about."""
    count = 0
    for index in range(len(atoms)):
        atom = atoms[index]
        if frame.open_cells[atom.plane, atom.y // CELL, atom.x // CELL]:
            atoms[count] = atom
            count += 1
    frame.atom_count = _order(atoms, min(count, len(frame.atoms)), keys, frame.atoms)


def adopt_atoms(frame: HostFrame, atoms: Array) -> None:
    """Give a frame atoms in any order. If there are more than it may have, the last are lost."""
    if frame.sequence.uses(Tool.CONTEXT_ATOMS):
        _adopt_by_context(frame, atoms.copy(), _keys_for(atoms))
    else:
        ordered = in_bit_plane_order(atoms[: len(frame.atoms)])
        frame.atoms[: len(ordered)], frame.atom_count = ordered, len(ordered)
