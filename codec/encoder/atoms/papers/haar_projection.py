"""The two stages of the two-stage VQ: Haar wavelets, and from those the eigenfunctions.

The eigenfunctions share most of their wavelets. So a strip of the block has each wavelet's
coefficients copied once to a table that fits the fastest cache, where all the functions read them.
"""

from typing import NamedTuple

import numpy as np

from atomvc.core.atoms.approximation import LEVELS, WAVELETS, WEIGHT_BITS, WINDOW, Sketch
from atomvc.core.picture import Picture, at
from atomvc.encoder.atoms.block_state import BLOCK
from atomvc.encoder.atoms.papers.filters import aligned_floats
from atomvc.jit import Array, inner, kernel
from atomvc.jit.simd import LANES, load, store, to_float

SPAN = BLOCK + WINDOW  # the side of the square that a block's eigenfunctions reach

_BAND = SPAN * SPAN + LANES  # the room for one band; each level has four, and level 0 the samples
_STRIP = 2 * BLOCK  # samples that are projected at once


class Eigenfunctions(NamedTuple):
    """`weights` and `terms` are K x N, with a weight of zero to make N even."""

    places: Array  # Each wavelet that any function has lies at one of these places in the bands.
    weights: Array
    terms: Array  # Each weight's wavelet starts at this index in the table of a strip.
    coefficients: int  # the paper's N


class Stages(NamedTuple):
    """Room for what lies between the samples and their vectors."""

    bands: Array
    table: Array  # It is indexed by wavelet, then by sample of the strip.
    products: Array  # They are indexed by eigenfunction and sample of the strip.


def eigenfunctions_of(sketch: Sketch) -> Eigenfunctions:
    used, terms = np.unique(sketch.wavelets, return_inverse=True)
    level, orientation, top, left = WAVELETS[used].T
    terms, count = terms.reshape(sketch.weights.shape), sketch.weights.shape[1]
    weights, evening = (
        sketch.weights / 2.0 ** (WEIGHT_BITS + level[terms]),
        [(0, 0), (0, count % 2)],
    )
    return Eigenfunctions(
        (4 * level + orientation) * _BAND + top * SPAN + left,
        np.ascontiguousarray(np.pad(weights, evening), np.float32),
        np.ascontiguousarray(np.pad(terms * _STRIP, evening), np.uint16),
        count,
    )


def new_stages(functions: Eigenfunctions) -> Stages:
    return Stages(
        aligned_floats(4 * (LEVELS + 1) * _BAND),
        aligned_floats(len(functions.places) * _STRIP),
        aligned_floats(len(functions.weights), _STRIP),
    )


@inner
def _haar_level(bands: Array, level: int) -> int:
    """Compute the next level's four bands at every sample, from this level's sums over squares."""
    gap, operations = 1 << level, 0
    for y in range(SPAN - 2 * gap):
        for x in range(0, SPAN - 2 * gap, LANES):
            upper = 4 * level * _BAND + y * SPAN + x
            lower, output = upper + gap * SPAN, upper + 4 * _BAND
            a, b = load(bands, (upper,)), load(bands, (upper + gap,))
            c, d = load(bands, (lower,)), load(bands, (lower + gap,))
            store(bands, (output,), (a + b) + (c + d))
            store(bands, (output + _BAND,), (a - b) + (c - d))
            store(bands, (output + 2 * _BAND,), (a + b) - (c + d))
            store(bands, (output + 3 * _BAND,), (a - b) - (c - d))
            operations += 8 * LANES
    return operations


@inner
def _combine(functions: Eigenfunctions, table: Array, products: Array) -> None:
    """The paper's equation (5) for a strip. Two terms at a time keep four sums under way."""
    weights, terms = functions.weights, functions.terms
    for function in range(len(weights)):
        upper = lower = other_upper = other_lower = to_float(0)
        for pair in range(weights.shape[1] // 2):
            first, second = (function, 2 * pair), (function, 2 * pair + 1)
            upper += load(table, (terms[first],)) * weights[first]
            lower += load(table, (terms[first] + BLOCK,)) * weights[first]
            other_upper += load(table, (terms[second],)) * weights[second]
            other_lower += load(table, (terms[second] + BLOCK,)) * weights[second]
        store(products, (function, 0), upper + other_upper)
        store(products, (function, BLOCK), lower + other_lower)


@inner
def transform(picture: Picture, corner: tuple[int, int, int], bands: Array) -> int:
    """The first stage: every wavelet at every sample around a block. Returns the operations."""
    plane, top, left = corner
    for y in range(SPAN):
        for x in range(0, SPAN, LANES):
            samples = load(picture, at(plane, top - WINDOW // 2 + y, left - WINDOW // 2 + x))
            store(bands, (y * SPAN + x,), to_float(samples))
    operations = 0
    for level in range(LEVELS):
        operations += _haar_level(bands, level)
    return operations


@inner
def project_strip(functions: Eigenfunctions, stages: Stages, row: int) -> int:
    """The second stage, for a row and the next, into `stages.products`. Returns the operations."""
    bands, table, products = stages
    for wavelet in range(len(functions.places)):
        place = functions.places[wavelet] + row * SPAN
        store(table, (wavelet * _STRIP,), load(bands, (place,)))
        store(table, (wavelet * _STRIP + BLOCK,), load(bands, (place + SPAN,)))
    _combine(functions, table, products)
    return 2 * len(products) * functions.coefficients * _STRIP


@kernel
def project(
    picture: Picture,
    corner: tuple[int, int, int],
    functions: Eigenfunctions,
    stages: Stages,
    vectors: Array,
) -> int:
    """Fill in each sample's inner products with the eigenfunctions. Returns the operations."""
    operations = transform(picture, corner, stages.bands)
    for row in range(0, BLOCK, 2):
        operations += project_strip(functions, stages, row)
        for function in range(len(stages.products)):
            for sample in range(_STRIP):
                vectors[row * BLOCK + sample, function] = stages.products[function, sample]
    return operations
