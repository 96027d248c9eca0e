"""Integer block transforms: a DCT, then optionally a trained KLT of its lowest frequencies.

On blocks up to 8x8 the KLT covers every coefficient, so the two together are a full,
non-separable KLT.
"""

import functools
from typing import NamedTuple

import numpy as np

from atomvc.bitstream.coefficients import (
    CORNER,
    MAGNITUDES,
    MAX_SIZE,
    SCANS,
    STATES,
    TransformBlock,
    half_steps,
    next_state,
    size_class,
)
from atomvc.bitstream.numbers import LAST_CLASS
from atomvc.core.picture import FRACTION_BITS
from atomvc.core.quantiser import STEP_BITS
from atomvc.jit import Array, Record, as_int, inline, inner, new_record
from atomvc.jit.integers import clamp
from atomvc.jit.simd import LANES, load, store, to_int32

MATRIX_BITS = 12
KLT_TERMS = CORNER * CORNER
NO_KLT = -1
FORWARD, INVERSE = range(2)

_MAX_COEFFICIENT = 1 << 18

# cos(pi k / 64) and sqrt(2 / size), with 15 fraction bits.
_COSINES = (
    *(32768, 32729, 32610, 32413, 32138, 31786, 31357, 30853, 30274, 29622, 28899),
    *(28106, 27246, 26320, 25330, 24279, 23170, 22006, 20788, 19520, 18205, 16846),
    *(15447, 14010, 12540, 11039, 9512, 7962, 6393, 4808, 3212, 1608, 0),
)
_NORMS = {4: 23170, 8: 16384, 16: 11585, 32: 8192}

_WORKSPACE = np.dtype(
    [
        ("dct", "i2", (len(_NORMS), 2, MAX_SIZE, MAX_SIZE)),
        ("samples", "i4", (MAX_SIZE, MAX_SIZE)),  # a residual, in or out
        ("halfway", "i4", (MAX_SIZE, MAX_SIZE)),
        ("spectrum", "i4", (MAX_SIZE, MAX_SIZE)),
        ("corner", "i4", KLT_TERMS),
        ("coefficients", "i4", (1, MAX_SIZE**2)),  # They are in scan order.
        ("levels", "i4", MAX_SIZE**2),
        ("magnitudes", *MAGNITUDES),
        ("path_levels", "i4", (MAX_SIZE**2, STATES)),  # The trellis keeps its paths here.
        ("path_states", "i1", (MAX_SIZE**2, STATES)),
        ("path_costs", "f8", (2, STATES)),
        ("level_prices", "f8", LAST_CLASS + 1),
        ("count_prices", "f8", LAST_CLASS + 1),
        ("options", "f8", (2, 2, 2)),
    ],
    align=True,
)


class Klts(NamedTuple):
    """`matrices[choices[size class, mode, transform]]`, of which a size has `counts`."""

    matrices: Array
    choices: Array
    counts: Array


@functools.cache
def dct_matrix(size: int) -> Array:
    """The orthonormal DCT, a row for each frequency."""
    half_turn = np.array([*_COSINES, *(-cosine for cosine in _COSINES[-2:0:-1])])
    angles = np.outer(np.arange(size), 2 * np.arange(size) + 1) * (MAX_SIZE // size)
    cosines = np.concatenate([half_turn, -half_turn])[angles % 128]
    cosines[0] = _COSINES[16]
    shift = 30 - MATRIX_BITS
    return np.sign(cosines) * (abs(cosines) * _NORMS[size] + (1 << shift - 1) >> shift)


def new_workspace() -> Record:
    work = new_record(_WORKSPACE)
    for index, size in enumerate(_NORMS):
        work.dct[index, :, :size, :size] = dct_matrix(size).T, dct_matrix(size)
    return work


@inner
def _multiply(data: Array, matrix: Array, size: int, out: Array) -> None:
    """out = transpose(data) x matrix, four rows at a time."""
    for row in range(0, size, 4):
        for column in range(0, size, LANES):
            a = b = c = d = to_int32(1 << MATRIX_BITS - 1)
            for y in range(size):
                line = to_int32(load(matrix, (y, column)))
                a, b = a + line * data[y, row], b + line * data[y, row + 1]
                c, d = c + line * data[y, row + 2], d + line * data[y, row + 3]
            for offset, sums in enumerate((a, b, c, d)):
                store(out, (row + offset, column), sums >> MATRIX_BITS)


@inner
def dct(work: Record, size: int) -> None:
    """Transform `work.samples` into `work.spectrum`."""
    matrix = work.dct[size_class(size), FORWARD]
    _multiply(work.samples, matrix, size, work.halfway)
    _multiply(work.halfway, matrix, size, work.spectrum)


@inline
def _rotate(work: Record, size: int, klts: Array, klt: int, way: int) -> None:
    if klt != NO_KLT:
        terms = min(size * size, KLT_TERMS)
        matrix = klts[klt, way]
        for column in range(0, terms, LANES):
            store(work.corner, (column,), load(work.coefficients, (0, column)))
        for column in range(0, terms, LANES):
            sums = to_int32(1 << MATRIX_BITS - 1)
            for term in range(terms):
                sums += to_int32(load(matrix, (term, column))) * work.corner[term]
            store(work.coefficients, (0, column), sums >> MATRIX_BITS)


@inline
def _scan(work: Record, size: int, first: int, end: int) -> None:
    scan = SCANS[size_class(size)]
    for index in range(first, end):
        work.coefficients[0, index] = work.spectrum[scan[index, 0], scan[index, 1]]


@inner
def scan_corner(work: Record, size: int, klts: Array, klt: int) -> None:
    """`scan_spectrum`, for only the coefficients that a KLT changes."""
    _scan(work, size, 0, min(size * size, KLT_TERMS))
    _rotate(work, size, klts, klt, FORWARD)


@inner
def scan_spectrum(work: Record, size: int, klts: Array, klt: int) -> None:
    """Scan `work.spectrum` into `work.coefficients`."""
    scan_corner(work, size, klts, klt)
    _scan(work, size, KLT_TERMS, size * size)


@inline
def half_step(step: int, trellis: int) -> int:
    """The unit of `half_steps`, with STEP_BITS. The trellis's quantisers are 9/8 as coarse."""
    return step * 9 >> 4 if trellis else step >> 1


@inner
def rebuild(work: Record, block: TransformBlock, step: int, klts: Array, klt: int) -> None:
    """Dequantise `work.levels`, and transform them back into `work.samples`."""
    size, unit, state = block.size, half_step(step, block.trellis), 0
    for index in range(size * size - 1, -1, -1):
        level = as_int(work.levels[index])
        value = half_steps(level, state) * unit + 2 >> STEP_BITS - FRACTION_BITS
        work.coefficients[0, index] = clamp(value, -_MAX_COEFFICIENT, _MAX_COEFFICIENT)
        state = next_state(state, level) if block.trellis else 0
    _rotate(work, size, klts, klt, INVERSE)
    scan, matrix = SCANS[size_class(size)], work.dct[size_class(size), INVERSE]
    for index in range(size * size):
        work.spectrum[scan[index, 0], scan[index, 1]] = work.coefficients[0, index]
    _multiply(work.spectrum, matrix, size, work.halfway)
    _multiply(work.halfway, matrix, size, work.samples)
