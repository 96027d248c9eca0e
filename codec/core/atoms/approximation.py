"""The dictionary that a two-stage VQ stream is decoded with. `two_stage_vq` has the method.

A *sketch* gives each of K eigenfunctions as N Haar wavelets. The sketched functions are made
orthonormal, every basis is projected onto them, and of bases that have become alike only one is
kept. It is all done in integers, so that N and K are all that a stream needs to say.
"""

import math
from typing import NamedTuple

import numpy as np

from atomvc.core.atoms.dictionary import BASIS_BITS, CENTRE, SIDE
from atomvc.jit import Array

LEVELS = 5
WINDOW = 1 << LEVELS  # the paper's L: the side of the square to which the bases are cut
WEIGHT_BITS = 14  # fraction bits of a sketch's weights
MERGING_RATIO = 2  # the paper's r: bases nearer each other than sqrt(MSE / r) are merged

_BITS = WEIGHT_BITS + LEVELS  # fraction bits of everything in between
_ONE = 1 << _BITS
_NEGLIGIBLE = _ONE >> 6  # a vector this short has no direction worth keeping
_FIRST = CENTRE - WINDOW // 2
_INSIDE = np.s_[:, _FIRST : _FIRST + WINDOW, _FIRST : _FIRST + WINDOW]

# Level, orientation, top and left. An orientation's low bit means a change of sign along the
# rows, and its high bit one down the columns. The first wavelet is the constant.
WAVELETS = np.array(
    [(LEVELS, 0, 0, 0)]
    + [
        (level, orientation, top, left)
        for level in range(LEVELS, 0, -1)
        for orientation in (1, 2, 3)
        for top in range(0, WINDOW, 1 << level)
        for left in range(0, WINDOW, 1 << level)
    ]
)


class Sketch(NamedTuple):
    """Both arrays are K x N. Functions and their wavelets come most important first."""

    wavelets: Array
    weights: Array

    def cut(self, eigenfunctions: int, coefficients: int) -> "Sketch":
        return Sketch(*(part[:eigenfunctions, :coefficients] for part in self))


def haar_basis() -> Array:
    """Each of WAVELETS as a flat window, with LEVELS fraction bits."""
    level, orientation, top, left = WAVELETS.T[:, :, None]

    def profile(start: Array, changes_sign: Array) -> Array:
        half = np.arange(WINDOW) - start >> level - 1
        return (half == 0) + (half == 1) * (1 - 2 * changes_sign)

    down, across = profile(top, orientation >> 1) << LEVELS - level, profile(left, orientation & 1)
    return (down[:, :, None] * across[:, None, :]).reshape(len(WAVELETS), -1)


def windows_of(bases: Array) -> Array:
    return bases[_INSIDE].reshape(len(bases), -1)


def sketched_functions(sketch: Sketch) -> Array:
    """The sketch's functions as flat windows, with WEIGHT_BITS + LEVELS fraction bits."""
    spectra = np.zeros((len(sketch.weights), len(WAVELETS)), np.int64)
    np.put_along_axis(spectra, sketch.wavelets, sketch.weights, axis=1)
    return _product(spectra, haar_basis())


def approximate(bases: Array, sketch: Sketch) -> Array:
    """The approximated bases that survive elimination. A useless sketch leaves none."""
    frame = _orthonormal(sketched_functions(sketch))
    coordinates = _product(windows_of(bases), frame.T) >> BASIS_BITS
    lengths = np.array([_length(row) for row in coordinates])
    directions = (coordinates << _BITS) // np.maximum(lengths, _NEGLIGIBLE)[:, None]
    windows = _product(directions[_distinct(directions, lengths)], frame)
    shift = 2 * _BITS - BASIS_BITS
    approximated = np.zeros((len(windows), SIDE, SIDE), np.int16)
    approximated[_INSIDE] = (windows + (1 << shift - 1) >> shift).reshape(-1, WINDOW, WINDOW)
    return approximated


def _product(left: Array, right: Array) -> Array:
    """Exact in any order of summation: no row here is longer than 2^26, so sums stay under 2^53."""
    return (left.astype(np.float64) @ right.astype(np.float64)).astype(np.int64)


def _length(vector: Array) -> int:
    return math.isqrt(int(vector @ vector))


def _orthonormal(functions: Array) -> Array:
    """Gram and Schmidt's procedure, twice over to mend its rounding."""
    frame = np.zeros_like(functions)
    for index, function in enumerate(functions):
        for _ in range(2):
            earlier = frame[:index]
            function = function - ((earlier @ function >> _BITS) @ earlier >> _BITS)
        if (length := _length(function)) > _NEGLIGIBLE:
            frame[index] = (function << _BITS) // length
    return frame


def _distinct(directions: Array, lengths: Array) -> Array:
    """Which bases to keep: of any that are alike, the one that was approximated best."""
    mean_error = 2 * (_ONE - int(lengths.sum()) // len(lengths))
    distances = 2 * (_ONE - (np.abs(_product(directions, directions.T)) >> _BITS))
    kept = np.zeros(len(lengths), bool)
    for index in np.argsort(-lengths, kind="stable"):
        is_new = (MERGING_RATIO * distances[index, kept] >= mean_error).all()
        kept[index] = is_new and lengths[index] > _NEGLIGIBLE
    return kept
