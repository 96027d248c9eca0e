"""A reference as it would look had the camera not zoomed, turned or panned since.

A warp's eight terms give a vector at every sample, by the quadratic approximation of a plane in
perspective. Each is the displacement, in vector units, that it adds at the picture's far edge.
The warped picture is one more reference, so one large block can follow a zoom.
"""

import numpy as np

from atomvc.bitstream.block_tree import NONE, MotionField, hypothesis, unpack
from atomvc.jit import Array, Record, as_int, inline, kernel
from atomvc.jit.integers import clamp
from atomvc.jit.simd import LANES, load, multiply_high, multiply_pairs, to_int16, total
from atomvc.motion.interpolation import BEFORE, PHASE_BITS, PHASES, SINC, TAPS
from atomvc.picture import GREY, WHITE, Picture, at, extend_edges, plane_size

PLACE_BITS = 12  # fraction bits of a place, which is 1 at the ends of the picture's longer axis

_TAPS = np.zeros((PHASES, LANES), np.int16)  # with 14 fraction bits
_TAPS[:, :TAPS], _TAPS[0, BEFORE] = SINC >> 1, 1 << 14


@inline
def _place(doubled: int, side: int, longest: int) -> int:
    """Of a point that lies `doubled` halves of a sample along a side."""
    return (doubled - side << PLACE_BITS) // longest


@inline
def _displacement(terms: Array, u: int, v: int) -> tuple[int, int]:
    """With PLACE_BITS more fraction bits than a vector."""
    zoom, turn, stretch, shear = terms[2], terms[3], terms[4], terms[5]
    depth = terms[6] * u + terms[7] * v >> PLACE_BITS // 2
    dx = (terms[0] << PLACE_BITS) + (zoom + stretch) * u + (shear - turn) * v
    dy = (terms[1] << PLACE_BITS) + (shear + turn) * u + (zoom - stretch) * v
    return dx + (depth * u >> PLACE_BITS // 2), dy + (depth * v >> PLACE_BITS // 2)


@inline
def _sample(reference: Picture, plane: int, y: int, x: int) -> int:
    """At (y, x) in sixteenths, filtered down the columns and then along the row."""
    height, width = plane_size(reference, plane)
    top = clamp(y >> PHASE_BITS, -TAPS, height + TAPS) - BEFORE
    left = clamp(x >> PHASE_BITS, -TAPS, width + TAPS) - BEFORE
    columns = to_int16(TAPS // 2)
    for tap in range(TAPS):
        centred = load(reference, at(plane, top + tap, left)) - GREY << 4
        columns += multiply_high(centred, _TAPS[y & PHASES - 1, tap])
    whole = total(multiply_pairs(columns, load(_TAPS, (x & PHASES - 1, 0))))
    return clamp(GREY + (as_int(whole) + (1 << 15) >> 16), 0, WHITE)


@kernel
def _warp(reference: Picture, terms: Array, across: Array, picture: Picture) -> None:
    for plane in range(3):
        height, width = plane_size(picture, plane)
        shift = PLACE_BITS - 1 + min(plane, 1)
        for x in range(width):
            across[x] = _place(2 * x + 1, width, max(height, width))
        for y in range(height):
            down = _place(2 * y + 1, height, max(height, width))
            for x in range(width):
                dx, dy = _displacement(terms, across[x], down)
                fine_y = (y << PHASE_BITS) + (dy + (1 << shift - 1) >> shift)
                fine_x = (x << PHASE_BITS) + (dx + (1 << shift - 1) >> shift)
                picture[at(plane, y, x)] = _sample(reference, plane, fine_y, fine_x)


def warped(reference: Picture, terms: Array) -> Picture:
    picture = np.zeros_like(reference)
    _warp(reference, terms, np.empty(reference.shape[2], np.int64), picture)
    extend_edges(picture)
    return picture


@inline
def _straight(packed: int, first_warp: int, warps: Array, u: int, v: int) -> int:
    reference, dx, dy = unpack(packed)
    if packed == NONE or not 0 <= reference - first_warp < len(warps):
        return packed
    across, down = _displacement(warps[reference - first_warp], u, v)
    return hypothesis(
        reference - first_warp, dx + (across >> PLACE_BITS), dy + (down >> PLACE_BITS)
    )


@kernel
def straighten(field: MotionField, warps: Array) -> None:
    """Make the cells that point into warped pictures point into the references themselves."""
    rows, columns = field.cells.shape
    for row, column in np.ndindex(field.cells.shape):
        u = _place(2 * column + 1, columns, max(rows, columns))
        v = _place(2 * row + 1, rows, max(rows, columns))
        cell: Record = field.cells[row, column]
        cell.first = _straight(cell.first, field.rules.first_warp, warps, u, v)
        cell.second = _straight(cell.second, field.rules.first_warp, warps, u, v)
