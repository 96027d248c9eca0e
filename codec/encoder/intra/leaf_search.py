"""The best mode, transforms and levels for one block. All costs are in bits, error included.

Quantising by the trellis is slow, so modes and transforms are first ranked by an estimate from
their coefficients, and only those near the best are tried for real.
"""

from typing import Annotated, NamedTuple

import numpy as np

from atomvc.bitstream.arithmetic import Coder
from atomvc.core.intra.h264_modes import LARGE_MODES, SMALL_MODES
from atomvc.core.intra.klts import KLTS_PER_MODE
from atomvc.core.intra.reconstruction import (
    IntraFrame,
    klt_for,
    look_around,
    predict_leaf,
    reconstruct_leaf,
    step_at,
)
from atomvc.core.picture import Picture, at
from atomvc.core.syntax.coefficients import MAX_SIZE, code_levels, fullness, size_class
from atomvc.core.syntax.intra import code_mode, likely_modes, transform_block
from atomvc.core.syntax.intra_tree import (
    DC,
    FROM_LUMA,
    LAST_DIRECTION,
    LEAF,
    MODES,
    MOVED,
    Square,
    move_levels,
    spread_leaf,
)
from atomvc.core.transform.blocks import KLT_TERMS
from atomvc.encoder.transform.forward import dct, scan_corner, scan_spectrum
from atomvc.encoder.transform.trellis import PATHS, quantise
from atomvc.jit import Array, Record, inline, inner
from atomvc.jit.integers import bit_length
from atomvc.jit.simd import LANES, load, magnitude, minimum, store, to_float, to_int32, total
from atomvc.jit.structs import Struct

_TRANSFORM_DOUBT, _MODE_DOUBT = 1.1, 3.3  # see `may_beat`
# If the likely modes cost this many times what motion does, no direction will make that up.
_HOPELESS = 1.5

# What a coefficient's place adds to its bits: in a spectrum, and in scan order.
_PLACE_BITS = 1.5 * np.log2(1 + np.indices((MAX_SIZE, MAX_SIZE)).sum(axis=0), dtype=np.float32)
_SCAN_BITS = 0.75 * np.log2(1 + 2 * np.arange(KLT_TERMS)[None], dtype=np.float32)

_TRIAL = np.dtype([("levels", "i4", (2, MAX_SIZE**2)), ("leaf", LEAF)], align=True)

NOTES = np.dtype(
    [
        ("finalists", "i8"),  # modes that are tried for real, at most
        ("seam", "f8"),  # bits for each cell's side along the outline of the patches
        ("estimates", "f8", (4, MODES)),  # There is a row for each block size.
        ("transform_estimates", "f8", 1 + KLTS_PER_MODE),
        ("best", _TRIAL, 4),
        ("trial", _TRIAL),
        ("paths", PATHS),
    ],
    align=True,
)

CELL_COSTS = np.dtype(
    [
        ("inverse_lambda", "f4"),  # bits that a unit of squared error in the cell is worth
        ("open", "?"),  # whether a block is tried here
        ("error", "f4"),  # The cell has this error if it is kept.
        ("bits", "f4"),  # Any patch saves these bits of the residual.
        ("motion", "f4"),  # bits that only an intra patch saves
    ],
    align=True,
)


class Search(Struct):
    coder: Coder
    frame: IntraFrame
    source: Picture
    notes: Annotated[Record, NOTES]
    cell_costs: Annotated[Array, CELL_COSTS, 3]  # of luma and of chroma
    kept: Picture  # the picture without patches
    forward_klts: Annotated[Array, np.int16, 3]


class Terms(NamedTuple):
    """What a block is searched under."""

    node: Square
    lambda_: float
    motion_bits: float  # The block saves these bits unless it is MOVED.


@inline
def _estimate(coefficients: Array, places: Array, rows: int, columns: int, lambda_: float) -> float:
    """A small coefficient costs its error; a large one about its logarithm, and its place."""
    sums, scale = to_float(0), 1 / np.sqrt(lambda_)
    for row in range(rows):
        for column in range(0, columns, LANES):
            size = magnitude(to_float(load(coefficients, (row, column))) * scale)
            coded = minimum(size * 1.1, size * 0.18 + 7.0) + load(places, (row, column))
            sums += minimum(size * size, coded)
    return total(sums)


@inline
def may_beat(notes: Record, estimate: float, cost: float, doubt: float) -> bool:
    """`doubt` scales the margin of error, which is wider in a longer search."""
    patience = np.sqrt(notes.finalists * np.sqrt(notes.finalists))
    return estimate - doubt * patience * (0.01 * estimate + 0.5) <= cost


@inner
def _transform_residual(search: Search, node: Square, plane: int, mode: int) -> None:
    frame = search.frame
    predict_leaf(frame, node, plane, mode)
    for y in range(node.size):
        for x in range(0, node.size, LANES):
            source = to_int32(load(search.source, at(plane, node.y + y, node.x + x)))
            store(frame.work.samples, (y, x), source - load(frame.predictor.samples, (y, x)))
    dct(frame.work, node.size)


@inline
def _mode_bits(search: Search, terms: Terms, mode: int) -> float:
    before = search.coder.state.spent
    code_mode(search.coder, search.frame.trees, terms.node, mode)
    return search.coder.state.spent - before + terms.motion_bits * (mode == MOVED)


@inner
def _estimate_mode(search: Search, terms: Terms, mode: int) -> None:
    node = terms.node
    estimates = search.notes.estimates[size_class(node.size)]
    if estimates[mode] == np.inf:
        estimates[mode] = _mode_bits(search, terms, mode)
        for plane in range(node.chroma, 2 * node.chroma + 1):
            _transform_residual(search, node, plane, mode)
            spectrum = search.frame.work.spectrum
            estimates[mode] += _estimate(spectrum, _PLACE_BITS, node.size, node.size, terms.lambda_)


@inline
def _cheapest(costs: Array, first: int, last: int) -> int:
    best = first
    for index in range(first, last + 1):
        best = index if costs[index] < costs[best] else best
    return best


@inner
def _estimate_directions(search: Search, terms: Terms) -> None:
    """Some of them, and then ever closer around the best."""
    finalists = search.notes.finalists
    stride = 1 if finalists > 8 else 2 if finalists > 4 else 4
    for mode in range(2, LAST_DIRECTION + 1, stride):
        _estimate_mode(search, terms, mode)
    for halving in range(1, bit_length(stride)):
        reach = stride >> halving
        best = _cheapest(search.notes.estimates[size_class(terms.node.size)], 2, LAST_DIRECTION)
        for mode in (max(best - reach, 2), min(best + reach, LAST_DIRECTION)):
            _estimate_mode(search, terms, mode)


@inner
def estimate_leaf(search: Search, terms: Terms) -> float:
    """Rank the modes, for `choose_leaf`. Returns the estimate of the best."""
    trees, node = search.frame.trees, terms.node
    estimates = search.notes.estimates[size_class(node.size)]
    for mode in range(MODES):
        estimates[mode] = np.inf
    look_around(search.frame, node)
    if trees.rules.directional:
        first_modes = (*likely_modes(trees, node), 0, DC)
        for mode in first_modes:
            _estimate_mode(search, terms, mode)
        if trees.rules.patches:
            _estimate_mode(search, terms, MOVED)
        hopeless = estimates[_cheapest(estimates, 0, FROM_LUMA)] > _HOPELESS * estimates[MOVED]
        if not hopeless:
            _estimate_directions(search, terms)
    else:
        for mode in range(MODES):
            if mode in SMALL_MODES if node.size == 4 else mode in LARGE_MODES:
                _estimate_mode(search, terms, mode)
    return estimates[_cheapest(estimates, 0, MODES - 1)]


@inner
def _try_plane(search: Search, terms: Terms, plane: int, mode: int) -> float:
    frame, work, notes = search.frame, search.frame.work, search.notes
    node, part, trial, estimates = terms.node, plane // 2, notes.trial, notes.transform_estimates
    block = transform_block(frame.trees, node, plane, mode, trial.leaf.fullness[0] if part else 0)
    _transform_residual(search, node, plane, mode)
    for transform in range(block.transforms):
        klt = klt_for(frame, node, mode, transform)
        scan_corner(work, node.size, search.forward_klts, klt)
        count = min(node.size**2, KLT_TERMS)
        estimates[transform] = _estimate(work.coefficients, _SCAN_BITS, 1, count, terms.lambda_)
    least, best = estimates[_cheapest(estimates, 0, block.transforms - 1)], np.inf
    for transform in range(block.transforms):
        if not may_beat(notes, estimates[transform], least, _TRANSFORM_DOUBT):
            continue
        klt = klt_for(frame, node, mode, transform)
        scan_spectrum(work, node.size, search.forward_klts, klt)
        error = quantise(
            search.coder, work, notes.paths, block, transform, step_at(frame, node), terms.lambda_
        )
        before = search.coder.state.spent
        count, chosen = code_levels(search.coder, block, transform, work.levels, work.magnitudes)
        cost = error / terms.lambda_ + search.coder.state.spent - before
        if cost < best:
            best, trial.leaf.transform[part] = cost, chosen
            trial.leaf.fullness[part] = fullness(count, node.size)
            for index in range(node.size**2):
                trial.levels[part, index] = work.levels[index]
    return best


@inner
def _try_mode(search: Search, terms: Terms, mode: int, best: float) -> float:
    """Note a mode as the best of its size, if it beats `best`. Returns the better cost."""
    node, trial = terms.node, search.notes.trial
    trial.leaf.size, trial.leaf.mode = node.size, mode
    cost = _mode_bits(search, terms, mode)
    for plane in range(node.chroma, 2 * node.chroma + 1):
        cost += _try_plane(search, terms, plane, mode)
    if cost < best:
        noted = search.notes.best[size_class(node.size)]
        noted.leaf = trial.leaf
        for part in range(node.chroma + 1):
            for index in range(node.size**2):
                noted.levels[part, index] = trial.levels[part, index]
    return min(cost, best)


@inner
def choose_leaf(search: Search, terms: Terms) -> float:
    """Try the modes that `estimate_leaf` ranked first. Returns the cost of the best."""
    notes, best = search.notes, np.inf
    estimates = notes.estimates[size_class(terms.node.size)]
    least = estimates[_cheapest(estimates, 0, MODES - 1)]
    look_around(search.frame, terms.node)
    for _ in range(notes.finalists):
        mode = _cheapest(estimates, 0, MODES - 1)
        if not may_beat(notes, estimates[mode], least, _MODE_DOUBT):
            break
        best, estimates[mode] = _try_mode(search, terms, mode, best), np.inf
    return best


@inner
def adopt_leaf(search: Search, node: Square) -> None:
    """Put the best leaf of a node's size into the tree, and reconstruct it."""
    trees, noted = search.frame.trees, search.notes.best[size_class(node.size)]
    trees.leaves[node.chroma, node.y // 4, node.x // 4] = noted.leaf
    spread_leaf(trees, node)
    for plane in range(node.chroma, 2 * node.chroma + 1):
        move_levels(trees.levels, plane, node, noted.levels[plane // 2], False)
    reconstruct_leaf(search.frame, node)
