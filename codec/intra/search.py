"""The search for the trees of transform blocks, with their modes, transforms and levels."""

from typing import NamedTuple

import numpy as np

from atomvc.bitstream.arithmetic import Coder
from atomvc.bitstream.coefficients import MAX_SIZE, code_levels, fullness, size_class
from atomvc.bitstream.intra import code_kept, code_mode, code_split, likely_modes, transform_block
from atomvc.bitstream.intra_tree import (
    CELL,
    DC,
    FROM_LUMA,
    KEPT,
    LAST_DIRECTION,
    LEAF,
    MODES,
    MOVED,
    Square,
    cell_span,
    is_visible,
    keep,
    may_keep,
    may_split,
    may_stay_whole,
    move_levels,
    quarter,
    root_size,
    spread_leaf,
    tree_size,
)
from atomvc.intra.h264_modes import LARGE_MODES, SMALL_MODES
from atomvc.intra.reconstruction import (
    KeyFrame,
    look_around,
    predict_leaf,
    reconstruct_leaf,
    rotation_for,
    step_at,
)
from atomvc.jit import Array, Record, inline, inner, kernel
from atomvc.picture import Picture, at
from atomvc.transform.blocks import dct, scan_spectrum
from atomvc.transform.trellis import quantise

_TRIAL = np.dtype([("levels", "i4", (2, MAX_SIZE**2)), ("leaf", LEAF)], align=True)
_SCRATCH = 4  # the trial after those of the four sizes

NOTES = np.dtype(
    [
        ("finalists", "i8"),
        ("least", "i8"),
        ("seam", "f8"),
        ("rough_costs", "f8", MODES),
        ("trials", _TRIAL, _SCRATCH + 1),
    ],
    align=True,
)


STAKE = np.dtype(
    [
        ("worth", "f4"),  # bits that a unit of squared error in the cell is worth
        ("open", "?"),  # whether a block is tried here
        ("error", "f4"),  # if the cell is kept
        ("bits", "f4"),  # of the residual, which any patch saves
        ("motion", "f4"),  # bits that only an intra patch saves
    ],
    align=True,
)


class Search(NamedTuple):
    coder: Coder
    frame: KeyFrame
    source: Picture
    notes: Record
    stakes: Array  # for each cell of luma and of chroma
    kept: Picture  # the picture without patches


class _Stakes(NamedTuple):
    """A node's: the sums of its cells' bits, and the means of the rest."""

    lambda_: float
    kept: float
    motion: float
    open: float


@inner
def _stakes_in(search: Search, node: Square) -> _Stakes:
    top, bottom, left, right = cell_span(search.frame.trees, node)
    worth = error = bits = motion = opened = 0.0
    for row in range(top, bottom):
        for column in range(left, right):
            stake = search.stakes[node.chroma, row, column]
            worth, error, bits = worth + stake.worth, error + stake.error, bits + stake.bits
            motion, opened = motion + stake.motion, opened + stake.open
    cells = (bottom - top) * (right - left)
    return _Stakes(cells / worth, error * worth / cells + bits + motion, motion, opened / cells)


@inner
def _transform_residual(search: Search, node: Square, plane: int, mode: int) -> None:
    frame = search.frame
    predict_leaf(frame, node, plane, mode)
    for y in range(node.size):
        for x in range(node.size):
            source = search.source[at(plane, node.y + y, node.x + x)]
            frame.work.samples[y, x] = source - frame.predictor.samples[y, x]
    dct(frame.work, node.size)


@inline
def _mode_bits(search: Search, node: Square, mode: int) -> float:
    before = search.coder.state.spent
    code_mode(search.coder, search.frame.trees, node, mode)
    return search.coder.state.spent - before


@inner
def _rate_roughly(search: Search, node: Square, mode: int, lambda_: float) -> None:
    """Note a mode's summed coefficients and its bits, unless it is noted already."""
    if search.notes.rough_costs[mode] < np.inf:
        return
    whole = 0
    for plane in range(node.chroma, 2 * node.chroma + 1):
        _transform_residual(search, node, plane, mode)
        for y in range(node.size):
            for x in range(node.size):
                whole += abs(search.frame.work.spectrum[y, x])
    search.notes.rough_costs[mode] = whole + 1.5 * lambda_**0.5 * _mode_bits(search, node, mode)


@inline
def _cheapest(costs: Array, first: int, last: int) -> int:
    best = first
    for mode in range(first, last + 1):
        best = mode if costs[mode] < costs[best] else best
    return best


@inner
def _shortlist(search: Search, node: Square, lambda_: float) -> None:
    costs = search.notes.rough_costs
    for mode in range(MODES):
        costs[mode] = np.inf
    if not search.frame.trees.rules.directional:
        for mode in range(MODES):
            if mode in SMALL_MODES if node.size == 4 else mode in LARGE_MODES:
                _rate_roughly(search, node, mode, lambda_)
        return
    for mode in likely_modes(search.frame.trees, node):
        _rate_roughly(search, node, mode, lambda_)
    stride = 1 if search.notes.finalists > 4 else 2 if search.notes.finalists > 1 else 4
    for mode in range(FROM_LUMA):
        if mode <= DC or (mode - 2) % stride == 0:
            _rate_roughly(search, node, mode, lambda_)
    while stride := stride // 2:
        best = _cheapest(costs, 2, LAST_DIRECTION)
        for mode in (max(best - stride, 2), min(best + stride, LAST_DIRECTION)):
            _rate_roughly(search, node, mode, lambda_)


@inner
def _try_mode(search: Search, node: Square, mode: int, lambda_: float) -> float:
    """The cost of a mode with its best transforms. They and the levels go to the scratch trial."""
    frame, work, trial = search.frame, search.frame.work, search.notes.trials[_SCRATCH]
    trial.leaf.size, trial.leaf.mode = node.size, mode
    whole, step = lambda_ * _mode_bits(search, node, mode), step_at(frame, node)
    for plane in range(node.chroma, 2 * node.chroma + 1):
        part, best = plane // 2, np.inf
        block = transform_block(
            frame.trees, node, plane, mode, trial.leaf.fullness[0] if part else 0
        )
        _transform_residual(search, node, plane, mode)
        for transform in range(block.transforms):
            rotation = rotation_for(frame, node, mode, transform)
            scan_spectrum(work, node.size, frame.rotations.matrices, rotation)
            error = quantise(search.coder, work, block, transform, step, lambda_)
            before = search.coder.state.spent
            count, chosen = code_levels(
                search.coder, block, transform, work.levels, work.magnitudes
            )
            cost = error + lambda_ * (search.coder.state.spent - before)
            if cost < best:
                best = cost
                trial.leaf.transform[part], trial.leaf.fullness[part] = (
                    chosen,
                    fullness(count, node.size),
                )
                for index in range(node.size**2):
                    trial.levels[part, index] = work.levels[index]
        whole += best
    return whole


@inner
def _best_leaf(search: Search, node: Square, stakes: _Stakes) -> float:
    notes, best, lambda_ = search.notes, np.inf, stakes.lambda_
    look_around(search.frame, node)
    _shortlist(search, node, lambda_)
    for turn in range(notes.finalists + search.frame.trees.rules.patches):
        mode = _cheapest(notes.rough_costs, 0, MODES - 1) if turn < notes.finalists else MOVED
        if mode != MOVED and notes.rough_costs[mode] == np.inf:
            break
        notes.rough_costs[mode] = np.inf
        cost = _try_mode(search, node, mode, lambda_) / lambda_ + stakes.motion * (mode == MOVED)
        if cost < best:
            best, kept, scratch = cost, notes.trials[size_class(node.size)], notes.trials[_SCRATCH]
            kept.leaf = scratch.leaf
            for part in range(node.chroma + 1):
                for index in range(node.size**2):
                    kept.levels[part, index] = scratch.levels[part, index]
    return best


@inner
def _flag_bits(search: Search, node: Square, kept: bool, split: bool) -> float:
    before = search.coder.state.spent
    if not code_kept(search.coder, search.frame.trees, node, kept):
        code_split(search.coder, search.frame.trees, node, split)
    return search.coder.state.spent - before


@inner
def _keep(search: Search, node: Square) -> None:
    keep(search.frame.trees, node)
    top, bottom, left, right = cell_span(search.frame.trees, node)
    for plane in range(node.chroma, 2 * node.chroma + 1):
        for y in range(top * CELL, bottom * CELL):
            for x in range(left * CELL, right * CELL):
                search.frame.picture[at(plane, y, x)] = search.kept[at(plane, y, x)]


@inner
def _seams(search: Search, node: Square) -> tuple[float, float]:
    top, bottom, left, right = cell_span(search.frame.trees, node)
    leaves, kept, whole = search.frame.trees.leaves[node.chroma], 0, 0
    for row in range(top, bottom if left else 0):
        kept, whole = kept + (leaves[row, left - 1].mode == KEPT), whole + 1
    for column in range(left, right if top else 0):
        kept, whole = kept + (leaves[top - 1, column].mode == KEPT), whole + 1
    return search.notes.seam * (whole - kept), search.notes.seam * kept


@inner
def _search_node(search: Search, node: Square) -> float:
    """Returns the node's cost, with its error counted in bits."""
    trees = search.frame.trees
    if not is_visible(trees, node):
        return 0.0
    stakes, trial = _stakes_in(search, node), search.notes.trials[size_class(node.size)]
    kept = whole = np.inf
    seam_kept, seam_patched = _seams(search, node)
    if may_keep(trees, node) and (
        node.size << node.chroma >= search.notes.least or not stakes.open
    ):
        kept = stakes.kept + _flag_bits(search, node, True, False) + seam_kept
    if stakes.open == 1 and may_stay_whole(trees, node):
        whole = (
            _flag_bits(search, node, False, False) + _best_leaf(search, node, stakes) + seam_patched
        )
    quiet = trial.leaf.fullness[0] + trial.leaf.fullness[1] == 0 and search.notes.finalists <= 4
    if stakes.open and (whole == np.inf or (may_split(trees, node) and not quiet)):
        split = _flag_bits(search, node, False, True)
        for index in range(4):
            if split < min(whole, kept):
                split += _search_node(search, quarter(node, index))
        if split < min(whole, kept):
            return split
    if kept <= whole:
        _keep(search, node)
        return kept
    trees.leaves[node.chroma, node.y // 4, node.x // 4] = trial.leaf
    spread_leaf(trees, node)
    for plane in range(node.chroma, 2 * node.chroma + 1):
        move_levels(trees.levels, plane, node, trial.levels[plane // 2], False)
    reconstruct_leaf(search.frame, node)
    return whole


@kernel
def search_tree(search: Search, chroma: int) -> None:
    """Choose the tree of luma or of chroma, reconstructing the picture on the way."""
    trees = search.frame.trees
    size, (height, width) = root_size(trees.rules, chroma), tree_size(trees, chroma)
    for y in range(0, height, size):
        for x in range(0, width, size):
            _search_node(search, Square(chroma, x, y, size))
