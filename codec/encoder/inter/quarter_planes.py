"""A reference's luma at all 16 quarter-pixel offsets, for the search. Eighths are means of two."""

from atomvc.core.inter.interpolation import BEFORE, PHASES, TAPS, taps_of
from atomvc.core.picture import FRACTION_BITS, GREY, MARGIN, ONE, Picture
from atomvc.jit import Array, inline, inner
from atomvc.jit.integers import clamp, rounded_shift
from atomvc.jit.simd import (
    LANES,
    Vector,
    clamp_lanes,
    load,
    load_double,
    multiply_high,
    store,
    to_int16,
    to_uint8,
    twice,
)
from atomvc.jit.structs import copy

QUARTERS = 4  # offsets each way. A plane's number is 4 * down + across.

_SCALE_BITS = 3  # Samples are centred on grey and scaled up by this, and a filter halves them.
_MOST_HALVED = 16000  # so that it can be doubled
_FLAT = MARGIN - TAPS // 2  # So many rows of a margin are all alike, even when they are filtered.


@inline
def _as_bytes(halved: Vector) -> Vector:
    levels = rounded_shift(halved, FRACTION_BITS + _SCALE_BITS - 1) + GREY // ONE
    return to_uint8(clamp_lanes(levels, 0, 255))


@inline
def _filter_across(scaled: Array, taps: tuple[Vector, ...], lines: Array) -> None:
    """The margins are flat, so a filter that would reach past one may be moved back."""
    rows, columns = lines.shape
    for y in range(_FLAT - TAPS, rows - _FLAT + TAPS):
        for start in range(0, columns, LANES):
            x = min(start, columns - LANES)
            first, halved = clamp(x - BEFORE, 0, columns - LANES - TAPS), to_int16(TAPS // 2)
            for tap in range(TAPS):
                halved += multiply_high(load(scaled, (y, first + tap)), taps[tap])
            store(lines, (y, x), clamp_lanes(halved, -_MOST_HALVED, _MOST_HALVED) << 1)


@inline
def _filter_down(lines: Array, filters: Array, down: int, plane: Array) -> None:
    (rows, columns), taps = plane.shape, taps_of(filters, down * PHASES // QUARTERS)
    for y in range(_FLAT, rows - _FLAT):
        for start in range(0, columns, 2 * LANES):
            x = min(start, columns - 2 * LANES)
            halved = load_double(lines, (y, x)) >> 1
            if down:
                halved = twice(to_int16(TAPS // 2))
                for tap in range(TAPS):
                    samples = load_double(lines, (y - BEFORE + tap, x))
                    halved += multiply_high(samples, twice(taps[tap]))
            store(plane, (y, x), _as_bytes(halved))
    for y in range(_FLAT):
        copy(plane[_FLAT], plane[y])
        copy(plane[rows - 1 - _FLAT], plane[rows - 1 - y])


@inner
def fill_planes(
    reference: Picture, filters: Array, across: int, work: Array, planes: Array
) -> None:
    """The four planes that have one offset across. `work` has room for two planes of int16."""
    (_, rows, columns), scaled, lines = planes.shape, work[0], work[1]
    for y in range(_FLAT - TAPS, rows - _FLAT + TAPS):
        for start in range(0, columns, LANES):
            x = min(start, columns - LANES)
            store(scaled, (y, x), (load(reference, (0, y, x)) - GREY) << _SCALE_BITS)
    if across:
        _filter_across(scaled, taps_of(filters, across * PHASES // QUARTERS), lines)
    for down in range(QUARTERS):
        _filter_down(lines if across else scaled, filters, down, planes[QUARTERS * down + across])
