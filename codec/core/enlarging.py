"""Enlarging a picture that was coded at less than the size that it is shown at.

The whole coded picture is stretched over the shown one, by the filters of motion compensation:
down the columns, and then along the rows.
"""

from typing import Annotated, TypeAlias

import numpy as np

from atomvc.core.inter.interpolation import BEFORE, PHASE_BITS, PHASES, SINC, TAPS
from atomvc.core.picture import FRACTION_BITS, WHITE, Bytes, Picture, at, plane_size
from atomvc.jit import Array, as_int, inline
from atomvc.jit.integers import clamp, rounded_shift
from atomvc.jit.library import exported
from atomvc.jit.simd import LANES, clamp_lanes, load, load_half, store, to_int16, to_int32, total

Line: TypeAlias = Annotated[Array, np.int16, 1]

_TAP_BITS = 15
_FINE_BITS = 16  # A place is stepped along with so many bits more than its phase has.


@inline
def _places(coded: int, shown: int) -> tuple[int, int]:
    """Where the first shown sample lies among the coded ones, and the step to the next."""
    one = PHASES << _FINE_BITS
    step = (coded * one + shown // 2) // shown
    return (step - one) // 2, step


@inline
def _filter_down(picture: Picture, plane: int, place: int, line: Array) -> None:
    """One row at a place in sixteenths. It starts LANES samples before the picture."""
    top, phase = (place >> PHASE_BITS) - BEFORE, place % PHASES
    for x in range(-LANES, plane_size(picture, plane)[1] + TAPS, LANES):
        sums = to_int32(load(picture, at(plane, top + BEFORE, x))) << _TAP_BITS
        if phase:
            sums = to_int32(0)
            for tap in range(TAPS):
                sums += to_int32(load(picture, at(plane, top + tap, x))) * SINC[phase, tap]
        store(line, (LANES + x,), to_int16(clamp_lanes(rounded_shift(sums, _TAP_BITS), 0, WHITE)))


@inline
def _filtered_across(line: Array, place: int) -> int:
    centre, phase = LANES + (place >> PHASE_BITS), place % PHASES
    if not phase:
        return rounded_shift(as_int(line[centre]), FRACTION_BITS)
    products = to_int32(load_half(line, (centre - BEFORE,))) * to_int32(load_half(SINC, (phase, 0)))
    return clamp(rounded_shift(as_int(total(products)), _TAP_BITS + FRACTION_BITS), 0, 255)


@exported
def enlarge(picture: Picture, width: int, height: int, line: Line, i420: Bytes) -> None:
    """Write 8-bit planes of that size. `line` has room for a coded row and three vectors more."""
    start = 0
    for plane in range(3):
        rows, columns = ((height + 1) // 2, (width + 1) // 2) if plane else (height, width)
        top, down = _places(plane_size(picture, plane)[0], rows)
        left, across = _places(plane_size(picture, plane)[1], columns)
        for y in range(rows):
            _filter_down(picture, plane, rounded_shift(top + y * down, _FINE_BITS), line)
            for x in range(columns):
                place = rounded_shift(left + x * across, _FINE_BITS)
                i420[start + x] = _filtered_across(line, place)
            start += columns
