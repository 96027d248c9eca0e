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
    load,
    magnitude,
    maximum,
    multiply_high,
    store,
    to_int16,
    to_int32,
)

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
_PASSES = (0, 0), (1, 1), (2, 7), (3, 5), (4, 4), (6, 6)

# The additions and multiplications of surveying a tile: across in each pass, and then down.
_TAPS = [2 * shape[3] + 1 for shape in _SHAPES]
_ACROSS = (TILE + 2 * _REACH) * sum(max(_TAPS[one], _TAPS[other]) for one, other in _PASSES)
_DOWN = TILE * sum(taps / (2 if index in _SMOOTH else 1) for index, taps in enumerate(_TAPS))
SURVEY_OPERATIONS = round(2 * TILE * (_ACROSS + len(_PASSES) * _DOWN))

# The largest residual must fit 16 bits at each stage. Samples are shifted up, and each filter's
# product then loses the bits that its taps have fewer than 16, which leaves half of the true value.
_SAMPLE_SHIFT, _TAP_BITS = 2, (15, 14)

WORKSPACE = np.dtype(
    [
        ("samples", "i2", (TILE + 2 * _REACH, TILE + 2 * _REACH)),
        ("across", "i2", (TILE + 2 * _REACH, TILE)),
        ("best", "i4", (TILE // CELL, TILE)),
        ("taps", "i2", (2, _COUNT, 2 * _REACH + 1, LANES)),  # across, then down
        ("reaches", "i8", (2, _COUNT)),
        ("scouts", "i4", (len(_PASSES), LANES)),  # the first in each pass and column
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
    work, across = new_record(WORKSPACE), np.tile(_PASSES, LANES // 2)
    taps = np.round([_functions() * (1 << bits) for bits in _TAP_BITS])
    reaches = np.array([shape[3] for shape in _SHAPES])
    work.taps[0, : len(across)], work.taps[1] = taps[0, across].swapaxes(1, 2), taps[1, ..., None]
    work.reaches[0, : len(across)], work.reaches[1] = reaches[across].max(axis=1), reaches
    work.smooth, work.scouts = np.isin(range(_COUNT), _SMOOTH), across * _COUNT
    return work


def new_workspace() -> Record:
    return new_record(WORKSPACE, _fresh_workspace())


@inline
def _four_rows(
    work: Record, source: Array, function: int, corner: tuple[int, int], down: int, gap: int
) -> tuple:
    """Four rows of `source`, `gap` apart, filtered down the columns or else along the rows."""
    reach = work.reaches[down, function]
    first = second = third = fourth = to_int16(reach)  # Each product drops half a unit on average.
    for tap in range(_REACH - reach, _REACH + reach + 1):
        weight = load(work.taps, (down, function, tap, 0))
        y, x = corner[0] + tap * down, corner[1] + tap * (1 - down)
        first += multiply_high(load(source, (y, x)), weight)
        second += multiply_high(load(source, (y + gap, x)), weight)
        third += multiply_high(load(source, (y + 2 * gap, x)), weight)
        fourth += multiply_high(load(source, (y + 3 * gap, x)), weight)
    return first, second, third, fourth


@inline
def _label(best: Vector, products: Vector, row: int) -> Vector:
    """The larger magnitudes, with their row in place of the low bits: one maximum finds both."""
    return maximum(best, (magnitude(products) >> 2 << 2) + row)


@inline
def _note(work: Record, row: int, largest: Vector, scout: Vector) -> None:
    labelled = to_int32(largest) * SCOUTS + scout
    store(work.best, (row, 0), maximum(load(work.best, (row, 0)), labelled))


@inline
def _survey_down(work: Record, vertical: int, scout: Vector) -> None:
    if work.smooth[vertical]:
        for row in range(0, TILE // CELL, 2):
            a, b, c, d = _four_rows(work, work.across, vertical, (row * CELL, 0), 1, 2)
            _note(work, row, _label(_label(to_int16(0), a, 0), b, 2), scout)
            _note(work, row + 1, _label(_label(to_int16(0), c, 0), d, 2), scout)
    else:
        for row in range(TILE // CELL):
            a, b, c, d = _four_rows(work, work.across, vertical, (row * CELL, 0), 1, 1)
            upper = _label(_label(to_int16(0), a, 0), b, 1)
            _note(work, row, _label(_label(upper, c, 2), d, 3), scout)


@inner
def survey_tile(work: Record, residual: Picture, plane: int, top: int, left: int) -> None:
    """Try the scouts all over a tile. `sighting` reads the result."""
    for y in range(TILE + 2 * _REACH):
        for x in range(0, TILE + 2 * _REACH, LANES):
            samples = load(residual, at(plane, top - _REACH + y, left - _REACH + x))
            store(work.samples, (y, x), samples << _SAMPLE_SHIFT)
    for row in range(TILE // CELL):
        store(work.best, (row, 0), to_int32(0))
    for horizontal in range(len(_PASSES)):
        for y in range(0, TILE + 2 * _REACH, 4):
            rows = _four_rows(work, work.samples, horizontal, (y, 0), 0, 1)
            for offset in range(4):
                store(work.across, (y + offset, 0), rows[offset])
        for vertical in range(_COUNT):
            _survey_down(work, vertical, load(work.scouts, (horizontal, 0)) + vertical)


@inline
def sighting(work: Record, row: int, column: int) -> Sighting:
    """The best scout in a cell of the tile last surveyed, and its place within the cell."""
    best, x = as_int(-1), 0
    for offset in range(CELL):
        if work.best[row, column * CELL + offset] > best:
            best, x = as_int(work.best[row, column * CELL + offset]), offset
    return Sighting(2 * (best // SCOUTS), best % SCOUTS, best // SCOUTS % CELL, x)
