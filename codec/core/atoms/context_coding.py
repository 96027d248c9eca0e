"""Atoms coded with modelled probabilities (`pursuit.entropy = context`).

Each plane is walked cell by cell, and each occupied cell sample by sample. An atom is added to
the residual as soon as it is read, so that it is context for the next.
"""

from typing import NamedTuple

import numpy as np

from atomvc.bitstream.arithmetic import READ, Coder
from atomvc.bitstream.atoms import (
    ATOM,
    DENSITIES,
    MAX_STACK,
    code_basis,
    code_density,
    code_magnitude,
    code_occupied,
    code_place,
    code_sign,
)
from atomvc.bitstream.models import is_reading
from atomvc.core.atoms.contexts import (
    CELL,
    AtomContexts,
    bends,
    cell_grid,
    cell_sum,
    correlate_detail,
    direction,
    roughness,
)
from atomvc.core.atoms.dictionary import BASIS_BITS, Dictionary, add_basis, amplitude_of, correlate
from atomvc.core.picture import Picture, at, inside, plane_size
from atomvc.jit import Array, Record, as_int, inline, inner, kernel, new_record
from atomvc.jit.integers import bit_length, half_octaves, signed_class
from atomvc.jit.sorting import sort_falling

_CROWD = np.dtype([(name, "i4") for name in ("near", "far", "levels")])
_PROGRESS = np.dtype(
    [(name, "i8") for name in ("given", "done", "first", "density", "step", "mean_level")]
)
_NEAR, _FAR = 2, 4  # cells that an atom's presence reaches
_DENSITY_AREA = 2048  # cells in which one atom makes a density of 2


class Walk(NamedTuple):
    atom_contexts: AtomContexts
    dictionary: Dictionary
    atoms: Array
    progress: Record
    crowd: Array  # the atoms read so far around each cell
    residual: Picture  # This is the sum of the atoms read so far.
    earlier: Picture  # Each chroma plane holds the residual of the plane before it.


@inner
def _crowd_in(walk: Walk, atom: Record) -> None:
    rows, columns = walk.crowd.shape[1:]
    row, column = atom.y // CELL, atom.x // CELL
    for y in range(row, min(row + _FAR + 1, rows)):
        for x in range(max(column - _FAR, 0), min(column + _FAR + 1, columns)):
            crowd = walk.crowd[atom.plane, y, x]
            crowd.far += 1
            if y - row <= _NEAR and abs(x - column) <= _NEAR:
                weight = 8 >> y - row + abs(x - column)
                crowd.near += weight
                crowd.levels += weight * min(abs(atom.level), 64)


@inline
def _in_steps(walk: Walk, product: int) -> int:
    """An inner product with a basis, in 16ths of a step."""
    return (as_int(np.int32(product)) >> BASIS_BITS - 6) // walk.progress.step


@inner
def _product(walk: Walk, atom: Record, guide: Picture) -> int:
    return correlate(walk.dictionary, atom.basis, guide, atom.plane, atom.y, atom.x)


@inline
def _relative(picture: Picture, atom: Record, step: int) -> int:
    return half_octaves(64 * abs(as_int(picture[at(atom.plane, atom.y, atom.x)])) // step)


@inline
def _margin(place: int, size: int) -> int:
    """A sample's distance from the nearer edge: 0 to 7 from the first, 15 to 8 from the last."""
    return min(place, 7) if 2 * place < size else 15 - min(size - 1 - place, 7)


@inner
def _code_atom(coder: Coder, walk: Walk, atom: Record) -> None:
    """Code the basis and the level of an atom whose place is settled."""
    atom_contexts, progress, bases = walk.atom_contexts, walk.progress, len(walk.dictionary.extents)
    plane, y, x, step = as_int(atom.plane), as_int(atom.y), as_int(atom.x), progress.step
    cell, crowd = (
        atom_contexts.cells[plane, y // CELL, x // CELL],
        walk.crowd[plane, y // CELL, x // CELL],
    )
    gradient, spread = (
        _relative(atom_contexts.gradient, atom, step),
        _relative(atom_contexts.spread, atom, step // 4),
    )
    last = walk.atoms[max(progress.done - 1, 0)]
    beside_last = progress.done > progress.first and abs(last.x - x) + abs(last.y - y) < 12
    near, centre, predicted = half_octaves(crowd.near), (plane, y, x), atom_contexts.prediction
    (height, width), (across, down) = plane_size(predicted, plane), bends(predicted, *centre)
    rough = half_octaves(4 * roughness(predicted, *centre) // step)
    brightness = predicted[at(*centre)] >> 8
    basis_contexts = (
        plane,
        progress.density,
        direction(predicted, predicted, 0, centre),
        gradient,
        cell.wide_gradient,
        direction(atom_contexts.spread, predicted, 0, centre),
        spread,
        cell.wide_spread,
        near,
        _relative(walk.residual, atom, step // 2),
        cell.edge,
        cell.block,
        1 + 15 * last.basis // bases if beside_last else 0,
        direction(
            walk.earlier if plane else atom_contexts.alternative,
            predicted,
            as_int(plane == 0),
            centre,
        ),
        rough,
        signed_class(32 * across // step),
        signed_class(32 * down // step),
        _margin(x, width),
        _margin(y, height),
    )
    atom.basis = code_basis(coder, basis_contexts, bases, atom.basis)
    family = 16 * atom.basis // bases
    detail = _in_steps(walk, correlate_detail(walk.dictionary, atom.basis, predicted, centre, 1))
    overlap = _in_steps(walk, _product(walk, atom, walk.residual))
    level_contexts = (
        plane,
        progress.density,
        family,
        half_octaves(walk.dictionary.extents[atom.basis].peak >> 5),
        spread,
        cell.gradient,
        near,
        half_octaves(4 * crowd.levels // crowd.near) if crowd.near else 0,
        half_octaves(progress.mean_level >> 5),
        half_octaves(abs(detail)),
        half_octaves(abs(overlap)),
        rough,
        brightness,
        cell.wide_spread,
    )
    size = code_magnitude(coder, level_contexts, atom.level)
    surround = correlate_detail(walk.dictionary, atom.basis, predicted, centre, 3)
    alternative = _product(walk, atom, atom_contexts.alternative) - _product(walk, atom, predicted)
    sign_contexts = (
        plane,
        family,
        size,
        signed_class(detail),
        signed_class(overlap),
        signed_class(_in_steps(walk, surround) >> 1),
        signed_class(_in_steps(walk, _product(walk, atom, walk.earlier))) if plane else 0,
        signed_class(_in_steps(walk, alternative)),
        brightness,
        cell.edge,
    )
    atom.level = size * code_sign(coder, sign_contexts, atom.level)
    amplitude = amplitude_of(atom.level, step)
    add_basis(walk.dictionary, atom.basis, amplitude, walk.residual, centre)
    _crowd_in(walk, atom)
    progress.mean_level += (256 * min(size, 64) - progress.mean_level) // 8
    progress.done += 1


@inline
def _next_is_in(walk: Walk, plane: int, y: int, x: int, size: int) -> bool:
    """Whether the next atom to write lies in the square of `size` at (x, y)."""
    if walk.progress.done >= walk.progress.given:
        return False
    atom = walk.atoms[walk.progress.done]
    return atom.plane == plane and 0 <= atom.y - y < size and 0 <= atom.x - x < size


@inner
def _code_cell(coder: Coder, walk: Walk, plane: int, row: int, column: int) -> None:
    atom_contexts, progress = walk.atom_contexts, walk.progress
    gradients = cell_sum(atom_contexts.gradient, plane, row, column) + progress.step // 4
    spreads = rest = cell_sum(atom_contexts.spread, plane, row, column) + 16
    cell = atom_contexts.cells[plane, row, column]
    found, near = 0, half_octaves(walk.crowd[plane, row, column].near)
    for place in range(CELL * CELL):
        y, x = row * CELL + place // CELL, column * CELL + place % CELL
        here = at(plane, y, x)
        rest -= atom_contexts.spread[here] + 1
        for stacked in range(MAX_STACK):
            contexts = (
                plane,
                progress.density,
                place,
                min(found, 7) + 8 * (stacked > 0),
                96 * atom_contexts.gradient[here] // gradients,
                96 * (atom_contexts.spread[here] + 1) // spreads,
                16 * rest // spreads,
                half_octaves(128 * abs(as_int(walk.residual[here])) // progress.step),
                near,
                cell.spread,
                cell.gradient,
                cell.edge,
            )
            if progress.done == len(walk.atoms):
                return
            if not code_place(coder, contexts, _next_is_in(walk, plane, y, x, 1)):
                break
            atom = walk.atoms[progress.done]
            atom.plane, atom.y, atom.x = plane, y, x
            if is_reading(coder):
                atom.basis = atom.level = 0
            _code_atom(coder, walk, atom)
            found += 1


@inner
def _code_cells(coder: Coder, walk: Walk, plane: int) -> None:
    progress, (height, width) = walk.progress, plane_size(walk.residual, plane)
    rows, columns = height // CELL, width // CELL
    expected = (3 << progress.density) * rows * columns // (8 * _DENSITY_AREA) + 1
    for row in range(rows):
        for column in range(columns):
            cell, crowd = (
                walk.atom_contexts.cells[plane, row, column],
                walk.crowd[plane, row, column],
            )
            if not cell.coded:
                continue
            covered = cell_sum(walk.residual, plane, row, column) if crowd.far else 0
            earlier = cell_sum(walk.earlier, plane, row, column) if plane else 0
            contexts = (
                plane,
                progress.density,
                cell.gradient,
                cell.spread,
                cell.wide_spread,
                cell.block,
                cell.history,
                half_octaves(crowd.near),
                half_octaves(crowd.far),
                half_octaves(16 * covered // progress.step),
                half_octaves(16 * earlier // progress.step),
                cell.edge,
                8 + 8 * (progress.done - progress.first) // expected - 8 * row // rows,
            )
            wanted = _next_is_in(walk, plane, row * CELL, column * CELL, CELL)
            if code_occupied(coder, contexts, wanted):
                _code_cell(coder, walk, plane, row, column)


@inner
def _note_earlier(walk: Walk, plane: int) -> None:
    height, width = plane_size(walk.residual, plane)
    for y in range(height):
        for x in range(width):
            if plane == 1:
                pair = (
                    walk.residual[at(0, 2 * y, 2 * x)],
                    walk.residual[at(0, 2 * y + 1, 2 * x + 1)],
                )
                walk.earlier[at(plane, y, x)] = pair[0] + pair[1] >> 1
            else:
                walk.earlier[at(plane, y, x)] = walk.residual[at(1, y, x)]


@kernel
def _code_planes(coder: Coder, walk: Walk, steps: tuple[int, int]) -> None:
    progress = walk.progress
    for plane in range(3):
        height, width = plane_size(walk.residual, plane)
        cells = height * width // CELL**2
        count = spread = history = 0
        for index in range(progress.given):
            count += walk.atoms[index].plane == plane
        for row in range(height // CELL):
            for column in range(width // CELL):
                spread += walk.atom_contexts.cells[plane, row, column].spread
                history += walk.atom_contexts.cells[plane, row, column].history
        density = min(1 + bit_length(count * _DENSITY_AREA // cells), DENSITIES - 1) if count else 0
        contexts = (plane, progress.density, 2 * spread // cells, 2 * history // cells)
        progress.density = code_density(coder, contexts, density)
        progress.first, progress.step, progress.mean_level = (
            progress.done,
            steps[min(plane, 1)],
            256,
        )
        if progress.density:
            if plane:
                _note_earlier(walk, plane)
            _code_cells(coder, walk, plane)


def max_atoms(picture: Picture) -> int:
    """The most atoms that a frame may have: one for each sample."""
    return inside(picture, 0).size * 3 // 2


@kernel
def _order(atoms: Array, keys: Array, ordered: Array) -> int:
    """A key is an atom's place above its index, negated to sort rising. Returns the atoms kept."""
    for index, atom in enumerate(atoms):
        cell = (as_int(atom.plane) << 12 | atom.y // CELL) << 12 | atom.x // CELL
        keys[index] = -(((cell * CELL + atom.y % CELL) * CELL + atom.x % CELL) << 32 | index)
    sort_falling(keys, len(atoms))
    count = 0
    for rank, key in enumerate(keys):
        if rank < MAX_STACK or -key >> 32 != -keys[rank - MAX_STACK] >> 32:
            ordered[count] = atoms[-key & 0xFFFFFFFF]
            count += 1
    return count


def in_coding_order(atoms: Array) -> Array:
    """The atoms as `code_atoms` needs them, less any past MAX_STACK on one sample."""
    ordered = np.empty(len(atoms), ATOM)
    return ordered[: _order(np.ascontiguousarray(atoms), np.empty(len(atoms), np.int64), ordered)]


def code_atoms(
    coder: Coder,
    atom_contexts: AtomContexts,
    dictionary: Dictionary,
    steps: tuple[int, int],
    atoms: Array,
) -> Array:
    """Code atoms that are `in_coding_order`, and return them."""
    progress = new_record(_PROGRESS)
    residual, earlier = np.zeros((2, *atom_contexts.spread.shape), np.int16)
    room = np.empty(max_atoms(residual), ATOM)
    if coder.state.mode != READ:
        room[: len(atoms)], progress.given = atoms, len(atoms)
    crowd = cell_grid(residual, _CROWD)
    walk = Walk(atom_contexts, dictionary, room, progress, crowd, residual, earlier)
    _code_planes(coder, walk, steps)
    return room[: progress.done].copy()
