"""The syntax of a key frame: a quadtree for luma and one for chroma, with modes and levels."""

from typing import NamedTuple

import numpy as np

from atomvc.bitstream.arithmetic import Coder
from atomvc.bitstream.coefficients import TransformBlock, code_levels, fullness, size_class
from atomvc.bitstream.models import code_flag, select
from atomvc.bitstream.numbers import code_choice, code_counted_signed, code_index
from atomvc.bitstream.symbols import INTRA_MODE, INTRA_SPLIT, QP_OFFSET
from atomvc.jit import Array, Record, as_int, inline, inner, kernel
from atomvc.jit.integers import clamp

CELL = 4
QP_BLOCK = 32  # luma pixels that share a QP offset
MAX_QP_OFFSET = 24

# Modes 2 to 34 are directions, clockwise from the bottom left.
PLANAR, DC, HORIZONTAL, DIAGONAL, VERTICAL, LAST_DIRECTION, FROM_LUMA = 0, 1, 10, 18, 26, 34, 35
MODES = 36

_LIKELY_NODE, _WHICH_NODE, _OTHER_NODE = 0, 1, 4

LEAF = np.dtype([("size", "u1"), ("mode", "u1"), ("transform", "u1", 2), ("fullness", "u1", 2)])

_MODE_KLT = 4  # as a context, the KLTs of H.264's modes follow a directional mode's transforms

RULES = np.dtype(
    [("directional", "?"), ("mode_klts", "?"), ("trellis", "?"), ("transforms", "i8", 4)],
    align=True,
)


class IntraTrees(NamedTuple):
    leaves: Array  # LEAF for each cell, of luma and then of chroma
    levels: Array  # for each plane; a block's levels fill its own square, in scan order
    qp_offsets: Array
    visible: Array  # for each 8x8 block of luma
    rules: Record


class Square(NamedTuple):
    """A node of a quadtree, in the samples of its own planes."""

    chroma: int
    x: int
    y: int
    size: int


@inline
def tree_size(trees: IntraTrees, chroma: int) -> tuple[int, int]:
    """The height and width of the planes under a tree."""
    return trees.levels.shape[1] >> chroma, trees.levels.shape[2] >> chroma


@inline
def root_size(rules: Record, chroma: int) -> int:
    return 32 if rules.directional else 16 >> chroma


@inline
def quarter(node: Square, index: int) -> Square:
    half = node.size // 2
    return Square(node.chroma, node.x + index % 2 * half, node.y + index // 2 * half, half)


@inline
def leaf_of(trees: IntraTrees, node: Square) -> Record:
    return trees.leaves[node.chroma, node.y // CELL, node.x // CELL]


@inner
def is_visible(trees: IntraTrees, node: Square) -> bool:
    shift, (rows, columns) = 3 - node.chroma, trees.visible.shape
    for row in range(node.y >> shift, min((node.y + node.size - 1 >> shift) + 1, rows)):
        for column in range(node.x >> shift, min((node.x + node.size - 1 >> shift) + 1, columns)):
            if trees.visible[row, column]:
                return True
    return False


@inline
def may_stay_whole(trees: IntraTrees, node: Square) -> bool:
    height, width = tree_size(trees, node.chroma)
    fits = node.y + node.size <= height and node.x + node.size <= width
    return fits and (trees.rules.directional or node.chroma == 1 or node.size != 8)


@inline
def may_split(trees: IntraTrees, node: Square) -> bool:
    return node.size > CELL and (trees.rules.directional or node.chroma == 0)


@inline
def _beside(trees: IntraTrees, node: Square) -> tuple[Record, Record]:
    """The leaves to the left and above. At an edge, one stands for the other, or for nothing."""
    row, column, middle = node.y // CELL, node.x // CELL, (node.size // 2 - 1) // CELL
    leaves = trees.leaves[node.chroma]
    if row == 0 and column == 0:
        return trees.leaves[2, 0, 0], trees.leaves[2, 0, 0]
    left = leaves[row + middle, column - 1] if column else leaves[row - 1, column + middle]
    return left, leaves[row - 1, column + middle] if row else left


@inline
def _mode_class(mode: int) -> int:
    return mode if mode <= DC else 15 if mode == FROM_LUMA else 2 + (mode - 2) * 3 // 8


@inner
def code_split(coder: Coder, trees: IntraTrees, node: Square, split: bool) -> bool:
    if not (may_stay_whole(trees, node) and may_split(trees, node)):
        return not may_stay_whole(trees, node)
    left, above = _beside(trees, node)
    sizes = (
        size_class(node.size),
        size_class(as_int(left.size)) + 3,
        size_class(as_int(above.size)) + 3,
    )
    select(coder, INTRA_SPLIT, (node.chroma, *sizes, (left.fullness[0] + above.fullness[0]) // 2))
    return code_flag(coder, 0, split) != 0


@inner
def likely_modes(trees: IntraTrees, node: Square) -> tuple[int, int, int]:
    left, above = _beside(trees, node)
    first, second = as_int(left.mode), as_int(above.mode)
    if node.chroma:
        middle = node.size // 2
        luma = as_int(
            trees.leaves[0, 2 * (node.y + middle) // CELL, 2 * (node.x + middle) // CELL].mode
        )
        first, second = (FROM_LUMA if trees.rules.directional else first), luma
    if first == second:
        second = PLANAR if first != PLANAR else DC
    for third in (PLANAR, DC, VERTICAL):
        if third != first and third != second:
            break
    return first, second, third


@inner
def code_mode(coder: Coder, trees: IntraTrees, node: Square, mode: int) -> int:
    left, above = _beside(trees, node)
    likely = likely_modes(trees, node)
    contexts = (
        node.chroma,
        size_class(node.size),
        _mode_class(likely[1] if node.chroma else as_int(left.mode)),
        _mode_class(as_int(above.mode)),
        abs(as_int(left.mode) - above.mode),
        size_class(as_int(left.size)) + 3,
        _mode_class(as_int(left.mode)) if node.chroma else size_class(as_int(above.size)) + 3,
        (left.fullness[0] + above.fullness[0]) // 2,
    )
    select(coder, INTRA_MODE, contexts)
    which = 0 if mode == likely[0] else 1 if mode == likely[1] else 2
    if code_flag(coder, _LIKELY_NODE, mode == likely[which]):
        return likely[code_choice(coder, _WHICH_NODE, 3, which)]
    return code_index(coder, _OTHER_NODE, LAST_DIRECTION + 1, mode)


@inner
def transform_block(
    trees: IntraTrees, node: Square, plane: int, mode: int, other: int
) -> TransformBlock:
    """`other` is the fullness of U, when the block is V's."""
    left, above = _beside(trees, node)
    part, transforms = plane // 2, trees.rules.transforms[size_class(node.size)]
    beside = as_int(left.fullness[part]), as_int(above.fullness[part])
    if trees.rules.mode_klts and node.size == CELL:
        other = _MODE_KLT
    return TransformBlock(
        plane,
        node.size,
        _mode_class(mode),
        transforms,
        *beside,
        other,
        as_int(trees.rules.trellis),
    )


@inner
def move_levels(levels: Array, plane: int, node: Square, scanned: Array, out: bool) -> None:
    """Copy a block's levels from `scanned` into its square, or `out` of it."""
    for y in range(node.size):
        for x in range(node.size):
            if out:
                scanned[y * node.size + x] = levels[plane, node.y + y, node.x + x]
            else:
                levels[plane, node.y + y, node.x + x] = scanned[y * node.size + x]


@inner
def spread_leaf(trees: IntraTrees, node: Square) -> None:
    """Copy the leaf in a node's first cell to the rest."""
    for row in range(node.y // CELL, (node.y + node.size) // CELL):
        for column in range(node.x // CELL, (node.x + node.size) // CELL):
            trees.leaves[node.chroma, row, column] = leaf_of(trees, node)


@inner
def _code_node(coder: Coder, trees: IntraTrees, node: Square, work: Record) -> None:
    if not is_visible(trees, node):
        return
    leaf = leaf_of(trees, node)
    if code_split(coder, trees, node, leaf.size < node.size):
        for index in range(4):
            _code_node(coder, trees, quarter(node, index), work)
        return
    leaf.size, leaf.mode = node.size, code_mode(coder, trees, node, leaf.mode)
    for plane in range(node.chroma, 2 * node.chroma + 1):
        part = plane // 2
        block = transform_block(trees, node, plane, leaf.mode, leaf.fullness[0] if part else 0)
        move_levels(trees.levels, plane, node, work.levels, True)
        count, leaf.transform[part] = code_levels(
            coder, block, leaf.transform[part], work.levels, work.magnitudes
        )
        move_levels(trees.levels, plane, node, work.levels, False)
        leaf.fullness[part] = fullness(count, node.size)
    spread_leaf(trees, node)


@kernel
def code_trees(coder: Coder, trees: IntraTrees, work: Record) -> None:
    """Code a key frame, in place. `work` has room for one block's `levels` and `magnitudes`."""
    offsets, last = trees.qp_offsets, 0
    for row in range(offsets.shape[0] if trees.rules.directional else 0):
        for column in range(offsets.shape[1]):
            if is_visible(
                trees, Square(as_int(0), column * QP_BLOCK, row * QP_BLOCK, as_int(QP_BLOCK))
            ):
                last += code_counted_signed(coder, QP_OFFSET, 0, offsets[row, column] - last)
                last = clamp(last, -MAX_QP_OFFSET, MAX_QP_OFFSET)
            offsets[row, column] = last
    for chroma in range(2):
        size, (height, width) = root_size(trees.rules, chroma), tree_size(trees, chroma)
        for y in range(0, height, size):
            for x in range(0, width, size):
                _code_node(coder, trees, Square(chroma, x, y, size), work)
