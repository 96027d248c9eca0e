"""Matching by two stages and a tree (`pursuit.matcher = two-stage-vq`).

Lin, Hwang and Pei, "Fast matching pursuit video coding by combining dictionary approximation and
atom extraction" (2007).

The bases are combinations of K eigenfunctions, and each of those of N Haar wavelets (see
`approximation`). An undecimated Haar transform of a block so gives, in K N steps a sample, the K
inner products that determine those of all the bases. The best basis for a sample is then the
nearest codeword to a K-vector, which a binary tree finds in 2 log2(bases) inner products. When a
block is matched again, its K-vectors are updated for the atoms since, not worked out afresh.

Departures: the tree's inner nodes are scaled to unit norm. As the tree often ends at a poor leaf,
the best few samples, the `finalists`, are then matched against every codeword, and only they are
listed. The updates cover the atoms of neighbouring blocks too, which the paper's count leaves out.
"""

import functools
from typing import NamedTuple

import numpy as np

from atomvc.core.atoms.approximation import (
    LEVELS,
    WAVELETS,
    WEIGHT_BITS,
    WINDOW,
    Sketch,
    sketched_functions,
    windows_of,
)
from atomvc.core.atoms.dictionary import BASIS_BITS, CENTRE, SIDE, amplitude_of
from atomvc.core.atoms.dictionary_index import DictionaryIndex
from atomvc.core.picture import MARGIN, Picture, at, blank
from atomvc.encoder.atoms.block_state import (
    BLOCK,
    CANDIDATE,
    BlockState,
    corner_of,
    least_product,
    strongest,
)
from atomvc.encoder.atoms.filters import ROWS, STRIDE, Filters, aligned_floats, filter_rows
from atomvc.encoder.atoms.pursuit import FramePursuit
from atomvc.jit import Array, as_index, inline, inner, kernel
from atomvc.jit.simd import LANES, load, store, to_float, total

_SPAN = BLOCK + WINDOW  # the side of the square that a block's eigenfunctions reach
_BAND = _SPAN * STRIDE  # the room for one band; each level has four, and level 0 the samples
_SPARE = _BAND  # a band that level 0 does not use
_SAMPLES = BLOCK * BLOCK


class Tree(NamedTuple):
    """The first nodes are the leaves, one for each basis, and the last is the root."""

    codewords: Array  # padded with zeros to whole vectors
    children: Array
    leaves: int
    depth: int
    dimensions: int


def grow_tree(bases: Array) -> tuple[Array, Array, int]:
    """Pair the most alike, level by level. Returns the nodes, their children and the depth."""
    nodes, children = list(bases), [(leaf, leaf) for leaf in range(len(bases))]
    level, depth = list(range(len(bases))), 0
    while len(level) > 1 or not depth:
        vectors = np.array([nodes[node] for node in level])
        likeness, unpaired, parents = vectors @ vectors.T, dict(enumerate(level)), []
        for pair in np.argsort(-np.abs(likeness), axis=None, kind="stable").tolist():
            first, second = divmod(pair, len(level))
            if (first < second or len(level) == 1) and first in unpaired and second in unpaired:
                mean = vectors[first] + np.copysign(1, likeness[first, second]) * vectors[second]
                parents.append(len(nodes))
                nodes.append(mean / np.linalg.norm(mean))
                children.append((unpaired.pop(first), unpaired.pop(second, level[second])))
        level, depth = [*parents, *unpaired.values()], depth + 1
    return np.array(nodes), np.array(children), depth


def _new_bands() -> Array:
    return aligned_floats(4 * (LEVELS + 1) * _BAND)


@kernel
def _project(
    picture: Picture, corner: tuple[int, int, int], filters: Filters, bands: Array, vectors: Array
) -> int:
    """Both stages: fill in each sample's inner products with the eigenfunctions."""
    (plane, top, left), operations = corner, 0
    for y in range(_SPAN):
        for x in range(0, _SPAN, LANES):
            samples = load(picture, at(plane, top - WINDOW // 2 + y, left - WINDOW // 2 + x))
            store(bands, (y * STRIDE + x,), to_float(samples))
    for level in range(LEVELS):
        operations += _haar_level(bands, level)
    for function in range(len(filters.starts) - 1):
        for row in range(0, BLOCK, ROWS):
            rows, spent = filter_rows(filters, function, bands, row)
            operations += spent
            for offset in range(ROWS):
                store(bands, (_SPARE + (row + offset) * BLOCK,), rows[offset])
        for sample in range(_SAMPLES):
            vectors[sample, function] = bands[_SPARE + sample]
    return operations


@inner
def _haar_level(bands: Array, level: int) -> int:
    """From the sums over squares of one level, the next level's four bands, at every sample."""
    gap, operations = 1 << level, 0
    for y in range(_SPAN - 2 * gap):
        for x in range(0, _SPAN - 2 * gap, LANES):
            upper = 4 * level * _BAND + y * STRIDE + x
            lower, output = upper + gap * STRIDE, upper + 4 * _BAND
            a, b = load(bands, (upper,)), load(bands, (upper + gap,))
            c, d = load(bands, (lower,)), load(bands, (lower + gap,))
            store(bands, (output,), (a + b) + (c + d))
            store(bands, (output + _BAND,), (a - b) + (c - d))
            store(bands, (output + 2 * _BAND,), (a + b) - (c + d))
            store(bands, (output + 3 * _BAND,), (a - b) - (c - d))
            operations += 8 * LANES
    return operations


@kernel
def _update(state: BlockState, block: int, index: int, overlaps: Array, vectors: Array) -> int:
    """The paper's equation (9), for an atom that has been taken. Returns the samples changed."""
    atom, (plane, top, left), changed = state.atoms[index], corner_of(state, block), 0
    amplitude = amplitude_of(atom.level, state.ledger.steps[min(plane, 1)]) / (1 << BASIS_BITS)
    down, across = top - atom.y + WINDOW, left - atom.x + WINDOW
    for y in range(max(-down, 0), min(2 * WINDOW - down, BLOCK)):
        for x in range(max(-across, 0), min(2 * WINDOW - across, BLOCK)):
            for lane in range(0, vectors.shape[1], LANES):
                here = (y * BLOCK + x, lane)
                change = to_float(load(overlaps, (down + y, across + x, lane))) * amplitude
                store(vectors, here, load(vectors, here) - change)
            changed += 1
    return changed


@inline
def _inner_product(tree: Tree, node: int, vectors: Array, sample: int) -> float:
    sums = to_float(0)
    for lane in range(0, vectors.shape[1], LANES):
        sums += load(tree.codewords, (node, lane)) * load(vectors, (sample, lane))
    return total(sums)


@kernel
def _descend(state: BlockState, block: int, tree: Tree, vectors: Array, found: Array) -> None:
    """Take every sample down the tree, a level at a time so that their steps overlap."""
    (plane, top, left), products = corner_of(state, block), 0
    for sample in range(_SAMPLES):
        candidate = found[sample]
        candidate.product, candidate.y, candidate.x = (
            0,
            top + sample // BLOCK,
            left + sample % BLOCK,
        )
        is_counted = state.counted[at(plane, candidate.y, candidate.x)]
        candidate.basis = len(tree.children) - 1 if is_counted else 0
    for _ in range(tree.depth):
        for sample in range(_SAMPLES):
            candidate = found[sample]
            if candidate.basis >= tree.leaves:
                node = as_index(candidate.basis)
                first = _inner_product(tree, tree.children[node, 0], vectors, sample)
                second = _inner_product(tree, tree.children[node, 1], vectors, sample)
                turn = as_index(abs(second) > abs(first))
                candidate.basis, candidate.product = (
                    tree.children[node, turn],
                    (first, second)[turn],
                )
                products += 2
    state.ledger.operations += 2 * tree.dimensions * products


@kernel
def _polish(state: BlockState, tree: Tree, vectors: Array, found: Array, samples: Array) -> None:
    for sample in samples:
        candidate = found[sample]
        for basis in range(tree.leaves if candidate.product else 0):
            product = _inner_product(tree, basis, vectors, sample)
            if abs(product) > abs(candidate.product):
                candidate.basis, candidate.product = basis, product
            state.ledger.operations += 2 * tree.dimensions


class Codebook:
    """All that the paper works out beforehand."""

    def __init__(self, dictionary_index: DictionaryIndex) -> None:
        self._bases = dictionary_index.table["bases"]
        sketch = Sketch(dictionary_index.table["wavelets"], dictionary_index.table["weights"])
        count, self.coefficients = sketch.weights.shape
        level, orientation, top, left = WAVELETS[sketch.wavelets.ravel()].T
        self.filters = Filters(
            (sketch.weights.ravel() / 2.0 ** (WEIGHT_BITS + level)).astype(np.float32),
            (4 * level + orientation) * _BAND + top * STRIDE + left,
            np.arange(count + 1) * self.coefficients,
        )
        nodes, children, depth = grow_tree(windows_of(self._bases) / (1 << BASIS_BITS))
        functions = sketched_functions(sketch) / (1 << WEIGHT_BITS + LEVELS)
        codewords = aligned_floats(len(nodes), -(-count // LANES) * LANES)
        codewords[:, :count] = nodes @ np.linalg.pinv(functions, rcond=1e-3)
        self.tree = Tree(codewords, children, len(self._bases), depth, count)
        self._overlaps: dict[int, Array] = {}

    def new_vectors(self) -> Array:
        return aligned_floats(_SAMPLES, self.tree.codewords.shape[1])

    def overlaps(self, basis: int) -> Array:
        """A basis's inner products with the eigenfunctions centred up to WINDOW samples away."""
        if basis not in self._overlaps:
            picture, vectors, side = blank(2 * WINDOW, 2 * WINDOW), self.new_vectors(), 2 * WINDOW
            first = MARGIN + WINDOW - CENTRE
            picture[0, first : first + SIDE, first : first + SIDE] = self._bases[basis]
            table, bands = np.zeros((side, side, vectors.shape[1]), np.int16), _new_bands()
            for top, left in np.ndindex(side // BLOCK, side // BLOCK):
                _project(picture, (0, top * BLOCK, left * BLOCK), self.filters, bands, vectors)
                part = table[top * BLOCK :, left * BLOCK :][:BLOCK, :BLOCK]
                part[:] = np.rint(vectors).reshape(part.shape)
            self._overlaps[basis] = table
        return self._overlaps[basis]


codebook_of = functools.lru_cache(maxsize=1)(Codebook)


class TwoStageMatcher:
    def __init__(self, pursuit: FramePursuit) -> None:
        self._state, self._codebook = pursuit.state, codebook_of(pursuit.dictionary_index)
        self._finalists = pursuit.settings.vq_finalists
        self._bands = _new_bands()
        self._known: dict[int, tuple[Array, int]] = {}  # a block's vectors, after so many atoms

    def match(self, block: int, count: int) -> Array:
        state, tree, found = self._state, self._codebook.tree, np.empty(_SAMPLES, CANDIDATE)
        vectors = self.vectors(block)
        _descend(state, block, tree, vectors, found)
        _polish(
            state, tree, vectors, found, np.argsort(-np.abs(found["product"]))[: self._finalists]
        )
        count = min(count, self._finalists or count)
        return strongest(found[np.abs(found["product"]) > least_product(state, block)], count)

    def vectors(self, block: int) -> Array:
        """Each sample's inner products with the eigenfunctions, brought up to date."""
        state, codebook, corner = self._state, self._codebook, corner_of(self._state, block)
        vectors, seen = self._known.get(block) or (codebook.new_vectors(), state.ledger.count)
        near = seen + _within_reach(state.atoms[seen : state.ledger.count], corner)
        if (
            block not in self._known
            or len(near) > codebook.coefficients
            or not state.whole[near].all()
        ):
            spent = _project(state.residual, corner, codebook.filters, self._bands, vectors)
        else:
            spent = 0
            for index in near.tolist():
                overlaps = codebook.overlaps(int(state.atoms["basis"][index]))
                changed = _update(state, block, index, overlaps, vectors)
                spent += 2 * codebook.tree.dimensions * changed
        state.ledger.operations += spent
        self._known[block] = vectors, state.ledger.count
        return vectors


def _within_reach(atoms: Array, corner: tuple[int, int, int]) -> Array:
    """The indices of the atoms that overlap an eigenfunction centred in a block."""
    plane, top, left = corner
    down, across = atoms["y"] - top, atoms["x"] - left
    is_near = (np.minimum(down, across) > -WINDOW) & (np.maximum(down, across) < _SPAN - 1)
    return np.flatnonzero(is_near & (atoms["plane"] == plane))
