"""A quick survey of where a residual holds something that an atom could take.

Sixty-four small separable *scouts* stand in for the dictionary. Each cell reports the scout and
the sample with the largest inner product, and the real search starts from there.
"""

import functools
from typing import NamedTuple

import numpy as np

from atomvc.core.atoms.dictionary import CENTRE, to_integers
from atomvc.core.cells import CELL
from atomvc.core.picture import Picture, at
from atomvc.jit import Array, Record, as_int, inline, inner, new_record
from atomvc.jit.simd import (
    LANES,
    Vector,
    halves,
    load,
    load_double,
    magnitude,
    maximum,
    multiply_high,
    store,
    to_int16,
    to_int32,
    twice,
)
from atomvc.jit.structs import clear

TILE = LANES  # samples on the side of the squares that are surveyed at once

# Width, cycles in 16 samples, phase in quarter turns, and reach, of windowed cosines.
_SHAPES = (
    (1.6, 0, 0, 1),
    (3.6, 0, 0, 2),
    (7.5, 0, 0, 4),
    (16, 0, 0, 8),
    (3, 2, 1, 2),
    (7.5, 1, 1, 5),
    (4, 5.5, 0, 2),
    (6.5, 3, 0, 4),
)
_COUNT = len(_SHAPES)
SCOUTS = _COUNT**2
_REACH = max(shape[3] for shape in _SHAPES)
# A smooth shape changes so little from one sample to the next that every other one will do. Down,
# these skip the odd rows. Across, a pass takes one shape in the even columns and one in the odd.
_SMOOTH = 1, 2, 3, 5, 7
_PASSES = (0, 0), (1, 1), (4, 4), (6, 6), (2, 7), (3, 5)
_SWEEPS = len(_PASSES) // 2  # Two passes are made side by side, in joined vectors.

# The additions and multiplications of surveying a tile: across in each pass, and then down.
_TAPS = np.array([2 * shape[3] + 1 for shape in _SHAPES])
_ACROSS = (TILE + 2 * _REACH) * 2 * _TAPS[np.reshape(_PASSES, (_SWEEPS, -1))].max(axis=1).sum()
_DOWN = TILE * sum(taps / (2 if index in _SMOOTH else 1) for index, taps in enumerate(_TAPS))
SURVEY_OPERATIONS = round(2 * TILE * (_ACROSS + len(_PASSES) * _DOWN))

# The largest residual must fit 16 bits at each stage. Samples are shifted up, and each filter's
# product then loses the bits that its taps have fewer than 16, which leaves half of the true value.
_SAMPLE_SHIFT, _TAP_BITS = 2, (15, 14)

WORKSPACE = np.dtype(
    [
        ("samples", "i2", (TILE + 2 * _REACH, TILE + 2 * _REACH)),
        ("across", "i2", (TILE + 2 * _REACH, 2 * TILE)),
        ("taps", "i2", (2, _COUNT, 2 * _REACH + 1, 2 * TILE)),  # across, then down
        ("best_of_passes", "i4", (TILE // CELL, 2 * TILE)),
        ("best", "i4", (TILE // CELL, TILE)),
        ("scouts", "i4", (_SWEEPS, 2 * TILE)),  # the first in each sweep and column
        ("reaches", "i8", (2, _COUNT)),
        ("smooth", "i8", _COUNT),
    ]
)


class Sighting(NamedTuple):
    product: int
    scout: int
    y: int
    x: int


@functools.cache
def _functions() -> Array:
    width, cycles, phase, reach = np.array(_SHAPES).T[:, :, None]
    t = np.arange(-_REACH, _REACH + 1)
    functions = np.exp(-np.pi * (t / width) ** 2) * np.cos(np.pi * (cycles * t / 8 + phase / 2))
    functions *= abs(t) <= reach
    return functions / np.linalg.norm(functions, axis=1, keepdims=True)


def scout_bases() -> Array:
    products = np.einsum("vy,hx->hvyx", _functions(), _functions()).reshape(
        SCOUTS, 2 * _REACH + 1, -1
    )
    return to_integers(np.pad(products, ((0, 0), *[(CENTRE - _REACH,) * 2] * 2)))


@functools.cache
def _fresh_workspace() -> Record:
    work, across = new_record(WORKSPACE), np.tile(_PASSES, TILE // 2).reshape(_SWEEPS, -1)
    taps = np.round([_functions() * (1 << bits) for bits in _TAP_BITS])
    reaches = np.array([shape[3] for shape in _SHAPES])
    work.taps[0, : len(across)], work.taps[1] = taps[0, across].swapaxes(1, 2), taps[1, ..., None]
    work.reaches[0, : len(across)], work.reaches[1] = reaches[across].max(axis=1), reaches
    work.smooth, work.scouts = np.isin(range(_COUNT), _SMOOTH), across * _COUNT
    return work


def new_workspace() -> Record:
    return new_record(WORKSPACE, _fresh_workspace())


@inline
def _row(work: Record, y: int, x: int, down: int) -> Vector:
    """What a sweep filters: across, the samples for both its passes, and down, their results."""
    return load_double(work.across, (y, 0)) if down else twice(load(work.samples, (y, x)))


@inline
def _four_rows(work: Record, function: int, top: int, down: int, gap: int) -> tuple:
    """Four rows, `gap` apart, filtered down the columns or else along the rows."""
    reach = work.reaches[down, function]
    first = second = third = fourth = twice(to_int16(reach))  # A product drops half a unit or so.
    for tap in range(_REACH - reach, _REACH + reach + 1):
        weight, y = load_double(work.taps, (down, function, tap, 0)), top + tap * down
        first += multiply_high(_row(work, y, tap, down), weight)
        second += multiply_high(_row(work, y + gap, tap, down), weight)
        third += multiply_high(_row(work, y + 2 * gap, tap, down), weight)
        fourth += multiply_high(_row(work, y + 3 * gap, tap, down), weight)
    return first, second, third, fourth


@inline
def _label(products: Vector, row: int) -> Vector:
    """Their magnitudes, with their row in place of the low bits: one maximum finds both."""
    return (magnitude(products) >> 2 << 2) + row


@inline
def _note(work: Record, row: int, largest: Vector, scout: Vector) -> None:
    labelled, best = to_int32(largest) * SCOUTS + scout, work.best_of_passes
    store(best, (row, 0), maximum(load_double(best, (row, 0)), labelled))


@inline
def _survey_down(work: Record, vertical: int, scout: Vector) -> None:
    if work.smooth[vertical]:
        for row in range(0, TILE // CELL, 2):
            a, b, c, d = _four_rows(work, vertical, row * CELL, 1, 2)
            _note(work, row, maximum(_label(a, 0), _label(b, 2)), scout)
            _note(work, row + 1, maximum(_label(c, 0), _label(d, 2)), scout)
    else:
        for row in range(TILE // CELL):
            a, b, c, d = _four_rows(work, vertical, row * CELL, 1, 1)
            upper, lower = maximum(_label(a, 0), _label(b, 1)), maximum(_label(c, 2), _label(d, 3))
            _note(work, row, maximum(upper, lower), scout)


@inner
def survey_tile(work: Record, residual: Picture, plane: int, top: int, left: int) -> None:
    """Try the scouts all over a tile. `sighting` reads the result."""
    for y in range(TILE + 2 * _REACH):
        for x in range(0, TILE + 2 * _REACH, LANES):
            samples = load(residual, at(plane, top - _REACH + y, left - _REACH + x))
            store(work.samples, (y, x), samples << _SAMPLE_SHIFT)
    clear(work.best_of_passes)
    for sweep in range(_SWEEPS):
        for y in range(0, TILE + 2 * _REACH, 4):
            rows = _four_rows(work, sweep, y, 0, 1)
            for offset in range(4):
                store(work.across, (y + offset, 0), rows[offset])
        for vertical in range(_COUNT):
            _survey_down(work, vertical, load_double(work.scouts, (sweep, 0)) + vertical)
    for row in range(TILE // CELL):
        store(work.best, (row, 0), maximum(*halves(load_double(work.best_of_passes, (row, 0)))))


@inline
def sighting(work: Record, row: int, column: int) -> Sighting:
    """The best scout in a cell of the tile last surveyed, and its place within the cell."""
    best, x = as_int(-1), 0
    for offset in range(CELL):
        if work.best[row, column * CELL + offset] > best:
            best, x = as_int(work.best[row, column * CELL + offset]), offset
    return Sighting(2 * (best // SCOUTS), best % SCOUTS, best // SCOUTS % CELL, x)
