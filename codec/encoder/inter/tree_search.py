"""The search for a frame's motion field: which blocks to split, and how.

Every choice is judged by the error of the whole overlapped prediction. A block whose neighbours
are wrong would bend its own motion to make up for them, so those not yet searched are painted as
better than they are. Each later pass starts from the tree that the last one left.
"""

import numpy as np

from atomvc.core.syntax.block_tree import (
    CELL,
    COLUMNS,
    NONE,
    QUARTERS,
    ROWS,
    WHOLE,
    Block,
    Motion,
    binary_depth,
    can_split,
    cell_span,
    child,
    child_count,
    forget,
    hypothesis,
    is_visible,
    leaf_at,
    motion_of,
    place,
    split_of,
    square,
)
from atomvc.core.syntax.candidates import centre_cell, gather_candidates
from atomvc.core.syntax.motion import FLAT, code_motion, code_split
from atomvc.encoder.inter.block_matching import BLOCK
from atomvc.encoder.inter.canvas import error, keep, paint
from atomvc.encoder.inter.leaf_search import Search, choose_motion
from atomvc.jit import as_int, inline, inner

# Two more modes, for blocks not yet searched, and the share of their error that is taken as mended.
_SKETCHED, _DIVIDED = FLAT + 1, FLAT + 2
_HOPES = np.array([0.0] * _SKETCHED + [0.87, 0.43])
_ROUGH_SIZE = 16  # of the smallest blocks in the sketch
_FAR_APART = 16  # A stray vector counts for no more units than this.
_SPLIT_TOLL = 1.5  # bits over a split's price, as for a new vector
_TYPICAL_COST = 12.0  # of a block, in bits for each pixel of its side
_DOUBLING = 2.0  # A block that costs twice as much is split at a price that is higher by this.


@inner
def _erase(search: Search, block: Block) -> None:
    """Take all the leaves within a block off the canvas."""
    cells = search.field.cells
    top, bottom, left, right = cell_span(cells, block)
    for row in range(top, bottom):
        for column in range(left, right):
            leaf = leaf_at(cells, row, column)
            if leaf.width and is_visible(cells, leaf):
                cell = cells[row, column]
                paint(search.canvas, leaf, motion_of(cell), _HOPES[cell.mode], -1)


@inner
def _put(search: Search, block: Block, motion: Motion, mode: int, known: bool) -> None:
    if is_visible(search.field.cells, block):
        place(search.field.cells, block, motion, mode, known)
        paint(search.canvas, block, motion, _HOPES[mode], 1)
    else:
        nothing = Motion(as_int(NONE), as_int(NONE), as_int(0))
        place(search.field.cells, block, nothing, FLAT, False)


@inner
def _keep(search: Search, block: Block, restore: bool) -> None:
    keep(search.canvas, block, restore)
    cells, saved = search.field.cells, search.saved_cells
    top, bottom, left, right = cell_span(cells, block)
    for row in range(top, bottom):
        for column in range(left, right):
            if restore:
                cells[row, column] = saved[block.depth, row - top, column - left]
            else:
                saved[block.depth, row - top, column - left] = cells[row, column]


@inner
def _make_leaf(search: Search, block: Block, is_new: int) -> tuple[float, float]:
    """Returns the leaf's cost and its bits."""
    field = search.field
    if is_new:
        before, motion = search.coder.state.spent, motion_of(centre_cell(field.cells, block))
        gather_candidates(field, block)
        place(field.cells, block, *code_motion(search.coder, field, block, motion), True)
        bits = search.coder.state.spent - before
        return error(search.canvas, block) + search.effort.lambda_ * bits, bits
    _erase(search, block)
    choice = choose_motion(search, block)
    _put(search, block, choice.motion, choice.mode, True)
    return choice.cost, choice.bits


@inner
def _divide(search: Search, block: Block, split: int) -> None:
    """Replace a block's leaves with the children of `split`, each with the motion at its centre."""
    _erase(search, block)
    for index in range(child_count(split)):
        part = child(block, split, index)
        _put(search, part, motion_of(centre_cell(search.field.cells, part)), _DIVIDED, False)


@inline
def _split_bits(search: Search, block: Block, split: int) -> float:
    before = search.coder.state.spent
    code_split(search.coder, search.field, block, split)
    return search.coder.state.spent - before + _SPLIT_TOLL * (split != WHOLE)


@inline
def _worth_trying(
    search: Search, block: Block, split: int, cost: float, bits: float, quarters_trail: float
) -> bool:
    """The best tree so far has this `cost`, with these `bits`.

    The syntax's own network, trained on what searches chose, tells which splits are unlikely.
    """
    effort = search.effort
    if split == WHOLE:
        return bits < effort.merged
    is_shallow = binary_depth(block) < effort.rectangle_depth
    is_close = split == QUARTERS or (is_shallow and quarters_trail < effort.pruning_margin)
    if not (is_close and can_split(search.field.rules, block, split)):
        return False
    typical = _TYPICAL_COST * effort.lambda_ * np.sqrt(block.width * block.height)
    return _split_bits(search, block, split) < effort.unlikely + _DOUBLING * np.log2(cost / typical)


@inner
def _improve(search: Search, block: Block, explore: int, is_new: int) -> float:
    """Refine the subtree at `block`, and if `explore` try others in its place. Returns its bits.

    If it `is_new`, it is a leaf that has only just been searched.
    """
    cells, lambda_ = search.field.cells, search.effort.lambda_
    if not is_visible(cells, block):
        return 0.0
    standing = split_of(cells, block)
    best_cost, best_bits, best_is_up = np.inf, 0.0, True
    whole_cost, quarters_trail = np.inf, 0.0
    for turn, split in enumerate((standing, WHOLE, QUARTERS, ROWS, COLUMNS)):
        is_rival = turn > 0
        if is_rival:
            if not explore or split == standing:
                continue
            if not _worth_trying(search, block, split, best_cost, best_bits, quarters_trail):
                continue
            if best_is_up:
                _keep(search, block, False)
            if split != WHOLE:
                _divide(search, block, split)
        margin = lambda_ * search.effort.pruning_margin if split == QUARTERS else 0.0
        # A rival's children are first searched as leaves. If that is promising, a second look
        # explores them.
        for is_second_look in range(2 if is_rival else 1):
            forget(cells, block)
            bits = _split_bits(search, block, split)
            if split == WHOLE:
                cost, leaf_bits = _make_leaf(search, block, is_new)
                whole_cost = cost = cost + lambda_ * bits
                bits += leaf_bits
                break
            deeply = is_second_look if is_rival else explore
            for index in range(child_count(split)):
                bits += _improve(search, child(block, split, index), deeply, is_second_look)
            cost = error(search.canvas, block) + lambda_ * bits
            if split == QUARTERS:
                quarters_trail = (cost - whole_cost) / lambda_
            if cost > best_cost + margin:
                break
        best_is_up = cost < best_cost
        if best_is_up:
            best_cost, best_bits = cost, bits
        else:
            _keep(search, block, True)
    return best_bits


@inline
def _is_even(search: Search, block: Block) -> bool:
    """Whether the look-ahead's vectors in a block are all about the same."""
    vectors, row, column = search.matches[0], block.y // BLOCK, block.x // BLOCK
    rows = min(block.height // BLOCK, len(vectors) - row)
    columns = min(block.width // BLOCK, vectors.shape[1] - column)
    apart = 0
    for y, x, axis in np.ndindex(rows, columns, 2):
        centre = vectors[row + rows // 2, column + columns // 2, axis]
        apart += min(abs(vectors[row + y, column + x, axis] - centre), _FAR_APART)
    return apart < search.effort.even


@inner
def _sketch(search: Search, block: Block) -> None:
    if block.y >= len(search.field.cells) * CELL or block.x >= search.field.cells.shape[1] * CELL:
        return
    if block.width > _ROUGH_SIZE and not _is_even(search, block):
        for index in range(child_count(QUARTERS)):
            _sketch(search, child(block, QUARTERS, index))
        return
    vector = search.matches[0, block.y // BLOCK, block.x // BLOCK]
    motion = Motion(hypothesis(0, vector[0], vector[1]), as_int(NONE), as_int(0))
    _put(search, block, motion, _SKETCHED, True)


@inner
def sketch(search: Search) -> None:
    """Cover the canvas with the look-ahead's vectors, in larger blocks where those agree."""
    rules, (rows, columns) = search.field.rules, search.field.cells.shape
    for y in range(0, rows * CELL, rules.root_size):
        for x in range(0, columns * CELL, rules.root_size):
            _sketch(search, square(x, y, rules.root_size))
    for reference in range(rules.references):
        for depth in range(len(search.effort.found)):
            search.effort.found[depth, reference] = hypothesis(reference, 0, 0)
            search.effort.ranks[depth, reference] = reference


@inner
def improve_root(search: Search, root: Block) -> None:
    """Those before it in the order of the syntax are given."""
    _improve(search, root, as_int(1), as_int(0))
