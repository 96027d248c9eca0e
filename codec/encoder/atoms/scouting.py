"""A quick survey of where a residual holds something that an atom could take.

Sixty-four small separable *scouts* stand in for the dictionary. Each cell reports the scout and
the sample with the largest inner product, and the real search starts from there.
"""

import functools
from typing import NamedTuple

import numpy as np

from atomvc.core.atoms.contexts import CELL
from atomvc.core.atoms.dictionary import CENTRE, to_integers
from atomvc.core.picture import Picture, at
from atomvc.jit import Array, Record, as_int, inline, inner, new_record
from atomvc.jit.simd import LANES, Vector, load, maximum, store, to_float, to_int32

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

_WORKSPACE = np.dtype(
    [
        ("samples", "f4", (TILE + 2 * _REACH, TILE + 2 * _REACH)),
        ("across", "f4", (TILE + 2 * _REACH, TILE)),
        ("best", "i4", (TILE // CELL, TILE)),
        ("taps", "f4", (_COUNT, 2 * _REACH + 1)),
        ("reaches", "i8", _COUNT),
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


def new_workspace() -> Record:
    work = new_record(_WORKSPACE)
    work.taps, work.reaches = _functions(), [shape[3] for shape in _SHAPES]
    return work


@inline
def _four_rows(
    work: Record, source: Array, function: int, corner: tuple[int, int], down: int
) -> tuple:
    """Four rows of `source` from `corner`, filtered down the columns or else along the rows."""
    first = second = third = fourth = to_float(0)
    for tap in range(_REACH - work.reaches[function], _REACH + work.reaches[function] + 1):
        weight, y, x = (
            to_float(work.taps[function, tap]),
            corner[0] + tap * down,
            corner[1] + tap * (1 - down),
        )
        first += load(source, (y, x)) * weight
        second += load(source, (y + 1, x)) * weight
        third += load(source, (y + 2, x)) * weight
        fourth += load(source, (y + 3, x)) * weight
    return first, second, third, fourth


@inline
def _labelled(products: Vector, label: int) -> Vector:
    """Magnitudes with a label in the low byte, so that one maximum finds both."""
    return (to_int32(maximum(products, 0 - products)) << 8) + label


@inner
def survey_tile(work: Record, residual: Picture, plane: int, top: int, left: int) -> None:
    """Try every scout on every sample of a tile. `sighting` reads the result."""
    for y in range(TILE + 2 * _REACH):
        for x in range(0, TILE + 2 * _REACH, LANES):
            samples = load(residual, at(plane, top - _REACH + y, left - _REACH + x))
            store(work.samples, (y, x), to_float(samples))
    for row in range(TILE // CELL):
        store(work.best, (row, 0), to_int32(0))
    for horizontal in range(_COUNT):
        for y in range(0, TILE + 2 * _REACH, 4):
            rows = _four_rows(work, work.samples, horizontal, (y, 0), 0)
            for offset in range(4):
                store(work.across, (y + offset, 0), rows[offset])
        for row in range(TILE // CELL):
            best = load(work.best, (row, 0))
            for vertical in range(_COUNT):
                first, second, third, fourth = _four_rows(
                    work, work.across, vertical, (row * CELL, 0), 1
                )
                label = CELL * (horizontal * _COUNT + vertical)
                best = maximum(best, maximum(_labelled(first, label), _labelled(second, label + 1)))
                best = maximum(
                    best, maximum(_labelled(third, label + 2), _labelled(fourth, label + 3))
                )
            store(work.best, (row, 0), best)


@inline
def sighting(work: Record, row: int, column: int) -> Sighting:
    """The best scout in a cell of the tile last surveyed, and its place within the cell."""
    best, x = as_int(-1), 0
    for offset in range(CELL):
        if work.best[row, column * CELL + offset] > best:
            best, x = as_int(work.best[row, column * CELL + offset]), offset
    return Sighting(best >> 8, (best & 0xFF) // CELL, best % CELL, x)
