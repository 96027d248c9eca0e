"""A reference's luma at all 16 quarter-pixel offsets, for the search. Eighths are means of two."""

import numpy as np

from atomvc.core.inter.interpolation import BEFORE, PHASES, TAPS, taps_of
from atomvc.core.picture import FRACTION_BITS, GREY, ONE, Picture
from atomvc.jit import Array, inline, kernel
from atomvc.jit.integers import clamp
from atomvc.jit.simd import (
    LANES,
    Vector,
    load,
    maximum,
    minimum,
    multiply_high,
    store,
    to_int16,
    to_uint8,
)

_SCALE_BITS = 3  # Samples are centred on grey and scaled up by this, and a filter halves them.


@inline
def _filtered(source: Array, taps: tuple[Vector, ...], y: int, x: int, down: int) -> Vector:
    sums = to_int16(TAPS // 2)
    for tap in range(TAPS):
        sums += multiply_high(load(source, (y + tap * down, x + tap * (1 - down))), taps[tap])
    return sums


@inline
def _as_bytes(halved: Vector) -> Vector:
    bits = FRACTION_BITS + _SCALE_BITS - 1
    return to_uint8(minimum(maximum((halved + (1 << bits - 1) >> bits) + GREY // ONE, 0), 255))


@kernel
def _fill(reference: Picture, filters: Array, work: Array, planes: Array) -> None:
    """Each row is filtered across once, for all four offsets down. The margins are flat, so a
    filter that would reach past one may be moved back."""
    (_, rows, columns), scaled, lines = planes.shape, work[0], work[1]
    for y in range(rows):
        for x in range(columns):
            scaled[y, x] = reference[0, y, x] - GREY << _SCALE_BITS
    for across in range(4):
        taps = taps_of(filters, across * PHASES // 4)
        for y in range(rows if across else 0):
            for start in range(0, columns, LANES):
                x = min(start, columns - LANES)
                left = clamp(x - BEFORE, 0, columns - LANES - TAPS)
                halved = minimum(maximum(_filtered(scaled, taps, y, left, 0), -16000), 16000)
                store(lines, (y, x), halved << 1)
        source = lines if across else scaled
        for down in range(4):
            taps = taps_of(filters, down * PHASES // 4)
            for y in range(rows):
                top = clamp(y - BEFORE, 0, rows - TAPS)
                for start in range(0, columns, LANES):
                    x = min(start, columns - LANES)
                    halved = (
                        _filtered(source, taps, top, x, 1) if down else load(source, (y, x)) >> 1
                    )
                    store(planes, (4 * down + across, y, x), _as_bytes(halved))


def quarter_planes(reference: Picture, filters: Array) -> Array:
    planes = np.empty((16, *reference.shape[1:]), np.uint8)
    _fill(reference, filters, np.empty((2, *planes.shape[1:]), np.int16), planes)
    return planes
