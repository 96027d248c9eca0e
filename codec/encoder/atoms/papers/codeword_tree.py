"""The tree of the two-stage VQ, which finds a near codeword in log2(codewords) steps.

A node is the normalised sum or difference of its two children. So its inner product and that of
its first child give the second child's, and a step takes one inner product where the paper has two.
"""

from typing import NamedTuple

import numpy as np

from atomvc.encoder.atoms.papers.filters import aligned_floats
from atomvc.jit import Array, as_int, inline, inner
from atomvc.jit.simd import LANES, load, total


class Tree(NamedTuple):
    """The first nodes are the leaves, one for each basis, and the last is the root.

    Codewords are padded with zeros to whole vectors.
    """

    leaves: int
    depth: int
    dimensions: int
    children: Array
    # A node's second child is held as weights of the node's own codeword and of its first child's.
    second_child: Array
    # The codeword of each node's first child is here, and after those the root's own.
    first_codewords: Array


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


def new_tree(bases: Array, functions: Array) -> Tree:
    """Build a tree for `bases` that are combinations of `functions`. Both are rows of samples."""
    (nodes, children, depth), leaves, count = grow_tree(bases), len(bases), len(functions)
    first, second = nodes[children.T]
    signs = np.copysign(1, np.sum(second * nodes, axis=1))
    lengths = np.linalg.norm(first + signs[:, None] * second, axis=1)
    second_child = np.stack([signs * lengths, -signs], axis=1).astype(np.float32)
    codewords, width = nodes @ np.linalg.pinv(functions, rcond=1e-3), count + -count % LANES
    firsts = aligned_floats(len(nodes) + 1, width)
    firsts[:, :count] = codewords[[*children[:, 0], -1]]
    return Tree(leaves, depth, count, children, second_child, firsts)


@inline
def _inner_product(codewords: Array, row: int, vectors: Array, sample: int) -> float:
    sums = load(codewords, (row, 0)) * load(vectors, (sample, 0))
    for part in range(1, vectors.shape[1] // LANES):
        sums += load(codewords, (row, part * LANES)) * load(vectors, (sample, part * LANES))
    return total(sums)


@inner
def descend(tree: Tree, vectors: Array, found: Array) -> int:
    """Take each sample's candidate from the root to a leaf. Returns the operations.

    All go a level at a time, so that their steps overlap. Those that start on a leaf stay there.
    """
    steps = 0
    for sample in range(len(vectors)):
        if found[sample].basis >= tree.leaves:
            root = len(tree.first_codewords) - 1
            found[sample].product = _inner_product(tree.first_codewords, root, vectors, sample)
            steps += 1
    for _ in range(tree.depth):
        for sample in range(len(vectors)):
            candidate = found[sample]
            if candidate.basis >= tree.leaves:
                node = candidate.basis
                first = _inner_product(tree.first_codewords, node, vectors, sample)
                second = tree.second_child[node, 0] * candidate.product
                second += tree.second_child[node, 1] * first
                turn = as_int(abs(second) > abs(first))
                candidate.basis = tree.children[node, turn]
                candidate.product = (first, second)[turn]
                steps += 1
    return (2 * tree.dimensions + 3) * steps
