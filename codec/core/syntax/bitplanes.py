"""Atoms as an embedded code (`pursuit.entropy = bitplane`).

After Lin, Hwang and Pei's coder, as their multiple blocks paper (2006) outlines it. Levels are
sent from the highest bit plane down. Each bit plane first places the atoms whose level starts
there, by one quadtree for each of Y, U and V, and gives their bases and signs. Then it adds one
bit to the level of every earlier atom. So any prefix of the code is a coarser set of atoms.
"""

from typing import Annotated, NamedTuple

import numpy as np

from atomvc.bitstream.arithmetic import CERTAIN, Coder
from atomvc.bitstream.models import code_counted, is_reading
from atomvc.bitstream.numbers import MAX_NUMBER, code_counted_number, code_even
from atomvc.bitstream.symbols import (
    BASIS_COUNTS,
    BIT_PLANES,
    MAX_BASES,
    NUMBER_NODES,
    QUADTREE,
    Counters,
)
from atomvc.jit import Array, Record, as_int, inline, inner
from atomvc.jit.integers import bit_length
from atomvc.jit.structs import Arena, clear, on_stack, take

MAX_BIT_PLANES = MAX_NUMBER.bit_length()

_BLOCK_BITS = 3  # `visible` describes blocks of 8 luma samples
BIT_PLANE_ATOMS_PER_BLOCK = 384  # A block may average at most four atoms for each sample.
COORDINATE_BITS = 16
_PRIOR_USES = 5  # a counter's first guess weighs as much as this many decisions

# First guesses, in 64ths, at whether a quarter is occupied: if none before it was, by how many are
# still to come; and if one was, by its order.
_FIRST_OCCUPIED = (0, 35, 25, 20)
_ALSO_OCCUPIED = (1, 2, 5, 12, 22, 32, 40, 44)

# Where each decision's counters start in BIT_PLANES, after those of the number of bit planes.
_ANY_NEW, _STACKED, _REFINEMENT = (NUMBER_NODES + offset for offset in (0, 24, 32))

_PROGRESS = np.dtype(
    [(name, "i8") for name in ("given", "done", "bases", "bit")]
    + [("entered", "i8", COORDINATE_BITS + 1)]  # `done` when the walk entered each open square
    + [("truncatable", "?"), ("stopped", "?")],
    align=True,
)


class AtomLayer(NamedTuple):
    atoms: Array  # It has room for BIT_PLANE_ATOMS_PER_BLOCK in each block.
    given: int  # how many of them are to be written
    bases: int  # how many the dictionary has
    visible: Array  # The atoms lie only in the 8x8 blocks that this marks.


class Squares(NamedTuple):
    """What the quadtrees are worked out in."""

    # These count the visible blocks above and to the left of each corner.
    visible_sums: Annotated[Array, np.int32, 2]
    # Each square of 1, 2, 4... blocks is marked once it holds an atom.
    marks: Annotated[Array, np.bool_, 3]


class _Walk(NamedTuple):
    atoms: Array
    progress: Record
    visible_sums: Array
    marks: Array


@inline
def _goes_on(coder: Coder, walk: _Walk) -> bool:
    """False once what was read depends on bytes that a truncated codeword has lost."""
    state, progress = coder.state, walk.progress
    if progress.truncatable and is_reading(coder):
        missing = min(state.position - len(coder.data), 4)
        if missing > 0 and state.low + (1 << (8 * missing)) > state.range:
            progress.stopped = True
    return not progress.stopped


@inline
def _known_to(size: int, bit: int) -> int:
    """The middle of the levels that share `size`'s bits from `bit` up."""
    return ((size >> bit) << bit) | ((1 << bit) >> 1)


@inline
def _next_is_in(walk: _Walk, plane: int, y: int, x: int, order: int) -> bool:
    """Whether the next atom to write is of this bit plane, in the square of side 2 ** `order`."""
    if walk.progress.done >= walk.progress.given:
        return False
    atom = walk.atoms[walk.progress.done]
    is_due = atom.plane == plane and abs(atom.level) >> walk.progress.bit == 1
    return is_due and (atom.y ^ y | atom.x ^ x) >> order == 0


@inline
def _is_visible(walk: _Walk, plane: int, y: int, x: int, order: int) -> bool:
    """Whether any of a square lies in a visible block."""
    sums, shift, last = walk.visible_sums, _BLOCK_BITS - min(plane, 1), (1 << order) - 1
    rows, columns = sums.shape[0] - 1, sums.shape[1] - 1
    top, bottom = min(y >> shift, rows), min(((y + last) >> shift) + 1, rows)
    left, right = min(x >> shift, columns), min(((x + last) >> shift) + 1, columns)
    return sums[bottom, right] - sums[top, right] - sums[bottom, left] + sums[top, left] > 0


@inline
def _mark_of(plane: int, y: int, x: int, order: int) -> tuple[int, int, int]:
    shift = _BLOCK_BITS - min(plane, 1)
    scale = max(order - shift, 0)
    return scale, y >> (shift + scale), x >> (shift + scale)


@inner
def _code_guessed(coder: Coder, counters: Counters, index: int, guess: int, flag: int) -> int:
    """`code_counted`, on a counter that starts from `guess` 64ths."""
    learnt, slot = coder.learnt, counters.first + index
    if not learnt.counters[slot, 1]:
        learnt.counters[slot, 0], learnt.counters[slot, 1] = guess * CERTAIN // 64, _PRIOR_USES
    return code_counted(coder, counters, index, flag)


@inner
def _code_basis(coder: Coder, chroma: int, bases: int, basis: int) -> int:
    """Code a basis by halving the range of indices, with a counter for each possible split."""
    low, high = as_int(0), bases
    while high - low > 1:
        middle = (low + high) // 2
        guess = 64 * (high - middle) // (high - low)
        if _code_guessed(coder, BASIS_COUNTS, chroma * MAX_BASES + middle, guess, basis >= middle):
            low = middle
        else:
            high = middle
    return low


@inner
def _code_sample(coder: Coder, walk: _Walk, plane: int, y: int, x: int) -> None:
    """The atoms that start on one sample in this bit plane: at least one."""
    progress = walk.progress
    for scale in range(len(walk.marks)):
        walk.marks[_mark_of(plane, y, x, scale + _BLOCK_BITS - min(plane, 1))] = True
    while progress.done < len(walk.atoms):
        atom = walk.atoms[progress.done]
        basis = _code_basis(coder, min(plane, 1), progress.bases, atom.basis)
        coder.state.kind = BIT_PLANES.kind
        negative = code_even(coder, 1, as_int(atom.level < 0))
        if not _goes_on(coder, walk):
            return
        if is_reading(coder):
            size = _known_to(1 << progress.bit, progress.bit)
            atom.plane, atom.y, atom.x, atom.basis = plane, y, x, basis
            atom.level = -size if negative else size
        progress.done += 1
        if not _code_guessed(coder, BIT_PLANES, _STACKED, 1, _next_is_in(walk, plane, y, x, 0)):
            return
    progress.stopped = True


@inner
def _code_square(coder: Coder, walk: _Walk, plane: int, y: int, x: int, order: int) -> int:
    """Whether a quarter of an occupied square is occupied itself."""
    if not _is_visible(walk, plane, y, x, order):
        return 0
    progress, side, later = walk.progress, 1 << order, 0
    for quarter in range(2 * (y >> order & 1) + (x >> order & 1) + 1, 4):
        top, left = y & ~side | side * (quarter >> 1), x & ~side | side * (quarter & 1)
        later += _is_visible(walk, plane, top, left, order)
    found = progress.done - progress.entered[order + 1]
    if not found and not later:
        return 1
    siblings = 3 + min(bit_length(found), 4) if found else later
    scale = min(order, 7)
    marked = order > 1 and walk.marks[_mark_of(plane, y, x, order)]
    kind = 4 * (plane > 0) + 2 * (progress.bit > 0) + marked if order > 1 else 0
    occupied = _next_is_in(walk, plane, y, x, order)
    guess = _ALSO_OCCUPIED[scale] if found else _FIRST_OCCUPIED[later]
    return _code_guessed(coder, QUADTREE, (kind * 8 + scale) * 8 + siblings, guess, occupied)


@inner
def _code_quadtree(coder: Coder, walk: _Walk, plane: int) -> None:
    """Walk depth first through a plane that has new atoms."""
    progress = walk.progress
    root = len(walk.marks) - 1 + _BLOCK_BITS - min(plane, 1)
    order, y, x = root - 1, as_int(0), as_int(0)
    progress.entered[root] = progress.done
    while order < root and _goes_on(coder, walk):
        if _code_square(coder, walk, plane, y, x, order):
            if order:
                progress.entered[order] = progress.done
                order -= 1
                continue
            _code_sample(coder, walk, plane, y, x)
        while (y & x) >> order & 1:  # Climb out of every last quarter.
            y, x, order = y ^ 1 << order, x ^ 1 << order, order + 1
        y, x = y | x & 1 << order, x ^ 1 << order


@inner
def _refine(coder: Coder, walk: _Walk, atom: Record) -> None:
    bit, size = walk.progress.bit, abs(as_int(atom.level))
    context = _REFINEMENT + 2 * min(bit, 3) + ((size >> (bit + 1)) > 1)
    digit = code_counted(coder, BIT_PLANES, context, size >> bit & 1)
    if _goes_on(coder, walk) and is_reading(coder):
        size = _known_to((2 * (size >> (bit + 1)) + digit) << bit, bit)
        atom.level = size if atom.level > 0 else -size


@inner
def _code_bit_planes(coder: Coder, walk: _Walk) -> None:
    progress = walk.progress
    count = bit_length(abs(as_int(walk.atoms[0].level))) if progress.given else 0
    count = min(code_counted_number(coder, BIT_PLANES, 0, count), MAX_BIT_PLANES)
    for bit in range(count - 1, -1, -1):
        progress.bit, earlier = bit, progress.done
        for plane in range(3):
            context = _ANY_NEW + 8 * plane + 2 * min(bit, 3) + (bit == count - 1)
            any_new = _next_is_in(walk, plane, 0, 0, COORDINATE_BITS)
            if code_counted(coder, BIT_PLANES, context, any_new):
                _code_quadtree(coder, walk, plane)
        for index in range(earlier):
            _refine(coder, walk, walk.atoms[index])
        if not _goes_on(coder, walk):
            return


@inner
def take_squares(arena: Arena, rows: int, columns: int) -> Squares:
    """For a picture of so many 8x8 blocks."""
    scales = bit_length(max(rows, columns) - 1) + 1
    sums = take(arena, np.int32, (rows + 1, columns + 1))
    return Squares(sums, take(arena, np.bool_, (scales, rows, columns)))


@inner
def _sum_visible(visible: Array, sums: Array) -> None:
    clear(sums)
    for row in range(visible.shape[0]):
        in_row = 0
        for column in range(visible.shape[1]):
            in_row += visible[row, column]
            sums[row + 1, column + 1] = sums[row, column + 1] + in_row


@inner
def code_bit_planes(coder: Coder, layer: AtomLayer, squares: Squares, truncatable: bool) -> int:
    """Write atoms that are `in_bit_plane_order`, or read them. Returns how many there are.

    From a `truncatable` codeword, only what no further bytes could change is read.
    """
    progress = on_stack(_PROGRESS)
    progress.bases, progress.truncatable = layer.bases, truncatable
    progress.given = 0 if is_reading(coder) else layer.given
    _sum_visible(layer.visible, squares.visible_sums)
    clear(squares.marks)
    _code_bit_planes(coder, _Walk(layer.atoms, progress, squares.visible_sums, squares.marks))
    return progress.done
