"""The search for a tree of transform blocks: which nodes to split and, as patches, to keep."""

from typing import NamedTuple

import numpy as np

from atomvc.core.picture import at
from atomvc.core.syntax.coefficients import size_class
from atomvc.core.syntax.intra import code_kept, code_split
from atomvc.core.syntax.intra_tree import (
    CELL,
    KEPT,
    Square,
    cell_span,
    is_visible,
    keep,
    may_keep,
    may_split,
    may_stay_whole,
    quarter,
)
from atomvc.encoder.intra.leaf_search import (
    Search,
    Terms,
    adopt_leaf,
    choose_leaf,
    estimate_leaf,
    may_beat,
)
from atomvc.jit import inline, inner

_SPARSE = 0.42  # bits for each sample, under which a block is quick to try and may need no split
_DOUBT = 11.0  # see `may_beat`; the KLTs and the trellis do much better than the estimate
# If a node's estimate is this many times the cost of keeping it, its parts will not beat that
# either.
_HOPELESS = 1.3


class _NodeCosts(NamedTuple):
    terms: Terms
    kept: float  # The node costs this much if it is kept.
    open: float  # This share of the node's cells is open.


@inner
def _node_costs(search: Search, node: Square) -> _NodeCosts:
    top, bottom, left, right = cell_span(search.frame.trees, node)
    inverse_lambda = error = bits = motion = opened = 0.0
    for row in range(top, bottom):
        for column in range(left, right):
            cell = search.cell_costs[node.chroma, row, column]
            inverse_lambda, error, bits = (
                inverse_lambda + cell.inverse_lambda,
                error + cell.error,
                bits + cell.bits,
            )
            motion, opened = motion + cell.motion, opened + cell.open
    cells = (bottom - top) * (right - left)
    terms = Terms(node, cells / inverse_lambda, motion)
    return _NodeCosts(terms, error / terms.lambda_ + bits + motion, opened / cells)


@inner
def _flag_bits(search: Search, node: Square, kept: bool, split: bool) -> float:
    before = search.coder.state.spent
    if not code_kept(search.coder, search.frame.trees, node, kept):
        code_split(search.coder, search.frame.trees, node, split)
    return search.coder.state.spent - before


@inner
def _seam_bits(search: Search, node: Square, kept: bool) -> float:
    """Motion and atoms reach across a patch's outline, so a ragged one saves less than it seems."""
    top, bottom, left, right = cell_span(search.frame.trees, node)
    leaves, sides = search.frame.trees.leaves[node.chroma], 0
    for row in range(top, bottom if left else 0):
        sides += (leaves[row, left - 1].mode == KEPT) != kept
    for column in range(left, right if top else 0):
        sides += (leaves[top - 1, column].mode == KEPT) != kept
    return search.notes.seam * sides


@inner
def _keep(search: Search, node: Square) -> None:
    keep(search.frame.trees, node)
    top, bottom, left, right = cell_span(search.frame.trees, node)
    for plane in range(node.chroma, 2 * node.chroma + 1):
        for y in range(top * CELL, bottom * CELL):
            for x in range(left * CELL, right * CELL):
                search.frame.picture[at(plane, y, x)] = search.kept[at(plane, y, x)]


@inline
def _is_quiet(search: Search, node: Square) -> bool:
    """Whether the best leaf has no levels, so that only a long search tries to split it."""
    leaf = search.notes.best[size_class(node.size)].leaf
    return leaf.fullness[0] + leaf.fullness[1] * node.chroma == 0 and search.notes.finalists <= 4


@inner
def search_node(search: Search, node: Square) -> float:
    """Returns the node's cost. A dense block is split first, and tried whole only if close."""
    trees, notes = search.frame.trees, search.notes
    if not is_visible(trees, node):
        return 0.0
    cell_costs, splitting = _node_costs(search, node), may_split(trees, node)
    kept = estimate = whole = split = flags = np.inf
    if may_keep(trees, node):
        kept = (
            cell_costs.kept + _flag_bits(search, node, True, False) + _seam_bits(search, node, True)
        )
    if cell_costs.open == 1 and may_stay_whole(trees, node):
        flags = _flag_bits(search, node, False, False) + _seam_bits(search, node, False)
        estimate = flags + estimate_leaf(search, cell_costs.terms)
        splitting &= estimate < _HOPELESS * kept
        if estimate < _SPARSE * node.size**2 and may_beat(notes, estimate, kept, _DOUBT):
            whole = estimate = flags + choose_leaf(search, cell_costs.terms)
            splitting &= not _is_quiet(search, node)
    if splitting and cell_costs.open:
        bound = min(kept, whole, estimate + 2)
        split = _flag_bits(search, node, False, True)
        for index in range(4):
            split += search_node(search, quarter(node, index)) if split < bound else np.inf
    if whole == np.inf and may_beat(notes, estimate, min(kept, split), _DOUBT):
        whole = flags + choose_leaf(search, cell_costs.terms)
    if split < min(whole, kept):
        return split
    if kept <= whole:
        _keep(search, node)
    else:
        adopt_leaf(search, node)
    return min(kept, whole)
