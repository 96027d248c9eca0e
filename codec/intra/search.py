"""The search for a key frame's trees, modes, transforms and levels."""

from typing import NamedTuple

import numpy as np

from atomvc.bitstream.arithmetic import Coder
from atomvc.bitstream.coefficients import MAX_SIZE, code_levels, fullness, size_class
from atomvc.bitstream.intra import (
    DC,
    FROM_LUMA,
    LAST_DIRECTION,
    LEAF,
    MODES,
    Square,
    code_mode,
    code_split,
    is_visible,
    likely_modes,
    may_split,
    may_stay_whole,
    move_levels,
    quarter,
    root_size,
    spread_leaf,
    transform_block,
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
    [("finalists", "i8"), ("rough_costs", "f8", MODES), ("trials", _TRIAL, _SCRATCH + 1)],
    align=True,
)


class Search(NamedTuple):
    coder: Coder
    frame: KeyFrame
    source: Picture
    lambdas: Array  # for each root of luma and of chroma, in squared sample units
    notes: Record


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
def _best_leaf(search: Search, node: Square, lambda_: float) -> float:
    notes, best = search.notes, np.inf
    look_around(search.frame, node)
    _shortlist(search, node, lambda_)
    for _ in range(notes.finalists):
        mode = _cheapest(notes.rough_costs, 0, MODES - 1)
        if notes.rough_costs[mode] == np.inf:
            break
        notes.rough_costs[mode] = np.inf
        cost = _try_mode(search, node, mode, lambda_)
        if cost < best:
            best, kept, scratch = cost, notes.trials[size_class(node.size)], notes.trials[_SCRATCH]
            kept.leaf = scratch.leaf
            for part in range(node.chroma + 1):
                for index in range(node.size**2):
                    kept.levels[part, index] = scratch.levels[part, index]
    return best


@inner
def _search_node(search: Search, node: Square, lambda_: float) -> float:
    coder, trees = search.coder, search.frame.trees
    if not is_visible(trees, node):
        return 0.0
    trial, whole = search.notes.trials[size_class(node.size)], np.inf
    if may_stay_whole(trees, node):
        before = coder.state.spent
        code_split(coder, trees, node, False)
        whole = lambda_ * (coder.state.spent - before) + _best_leaf(search, node, lambda_)
    quiet = trial.leaf.fullness[0] + trial.leaf.fullness[1] == 0 and search.notes.finalists <= 4
    if whole == np.inf or (may_split(trees, node) and not quiet):
        before = coder.state.spent
        code_split(coder, trees, node, True)
        split = lambda_ * (coder.state.spent - before)
        for index in range(4):
            if split < whole:
                split += _search_node(search, quarter(node, index), lambda_)
        if split < whole:
            return split
    trees.leaves[node.chroma, node.y // 4, node.x // 4] = trial.leaf
    spread_leaf(trees, node)
    for plane in range(node.chroma, 2 * node.chroma + 1):
        move_levels(trees.levels, plane, node, trial.levels[plane // 2], False)
    reconstruct_leaf(search.frame, node)
    return whole


@kernel
def search_trees(search: Search) -> None:
    """Choose both trees, reconstructing the picture on the way."""
    trees = search.frame.trees
    for chroma in range(2):
        size, (height, width) = root_size(trees.rules, chroma), tree_size(trees, chroma)
        for y in range(0, height, size):
            for x in range(0, width, size):
                _search_node(
                    search, Square(chroma, x, y, size), search.lambdas[chroma, y // size, x // size]
                )
