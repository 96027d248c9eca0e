"""Pictures as the codec holds them.

A picture is one int16 array of three planes with a margin all round, so that a kernel may run
whole vectors past an edge. Chroma fills the top left quarter of its plane. Samples keep four
fraction bits from frame to frame, and are rounded only on the way out.
"""

from typing import Annotated, TypeAlias

import numpy as np

from atomvc.jit import Array, as_int, inline, inner
from atomvc.jit.integers import rounded_shift
from atomvc.jit.library import exported
from atomvc.jit.simd import (
    LANES,
    Vector,
    clamp_lanes,
    load,
    store,
    to_int16,
    to_uint8,
)
from atomvc.jit.structs import Arena, address_of, take, view

Picture: TypeAlias = Annotated[Array, np.int16, 3]
Bytes: TypeAlias = Annotated[Array, np.uint8, 1]

MARGIN = 32
ALIGNMENT = 8  # the coded size is a multiple of this
FRACTION_BITS = 4
ONE = 1 << FRACTION_BITS
WHITE = 255 * ONE
GREY = 128 * ONE


def picture_shape(width: int, height: int, planes: int = 3) -> tuple[int, int, int]:
    rows, columns = height + -height % ALIGNMENT, width + -width % ALIGNMENT
    return planes, rows + 2 * MARGIN, columns + 2 * MARGIN


def blank(width: int, height: int, planes: int = 3) -> Picture:
    return np.zeros(picture_shape(width, height, planes), np.int16)


def inside(picture: Picture, plane: int) -> Array:
    """A view of one plane, without the margin."""
    _, rows, columns = picture.shape
    bottom, right = (rows // 2, columns // 2) if plane else (rows - MARGIN, columns - MARGIN)
    return picture[plane, MARGIN:bottom, MARGIN:right]


def grid_of(picture: Picture, side: int) -> tuple[int, int]:
    """The rows and columns of whole squares in a picture's luma."""
    _, rows, columns = picture.shape
    return (rows - 2 * MARGIN) // side, (columns - 2 * MARGIN) // side


@inline
def plane_size(picture: Picture, plane: int) -> tuple[int, int]:
    """The height and width of a plane."""
    halving = 1 if plane else 0
    return (picture.shape[-2] - 2 * MARGIN) >> halving, (picture.shape[-1] - 2 * MARGIN) >> halving


@inline
def at(plane: int, y: int, x: int) -> tuple[int, int, int]:
    """The index of a sample."""
    return plane, y + MARGIN, x + MARGIN


@inline
def cross(picture: Picture, plane: int, y: int, x: int, reach: int) -> tuple[Vector, ...]:
    """The vectors that lie `reach` samples to the left of one, to its right, above and below."""
    return (
        load(picture, at(plane, y, x - reach)),
        load(picture, at(plane, y, x + reach)),
        load(picture, at(plane, y - reach, x)),
        load(picture, at(plane, y + reach, x)),
    )


@exported
def extend_edges(picture: Picture) -> None:
    """Fill the margins with the nearest samples."""
    for plane in range(len(picture)):
        height, width = plane_size(picture, plane)
        for y in range(height):
            left, right = picture[at(plane, y, 0)], picture[at(plane, y, width - 1)]
            for x in range(0, MARGIN, LANES):
                store(picture, at(plane, y, x - MARGIN), to_int16(left))
                store(picture, at(plane, y, width + x), to_int16(right))
        for y in range(MARGIN):
            for start in range(-MARGIN, width + MARGIN, LANES):
                x = min(start, width + MARGIN - LANES)
                store(picture, at(plane, y - MARGIN, x), load(picture, at(plane, 0, x)))
                store(picture, at(plane, height + y, x), load(picture, at(plane, height - 1, x)))


@inner
def take_picture(arena: Arena, planes: int, rows: int, columns: int) -> Picture:
    """A picture of so many blocks of ALIGNMENT."""
    height, width = rows * ALIGNMENT + 2 * MARGIN, columns * ALIGNMENT + 2 * MARGIN
    return take(arena, np.int16, (planes, height, width))


@inner
def fill(picture: Picture, value: int) -> None:
    """Set every sample, those of the margins too."""
    for plane in range(len(picture)):
        fill_plane(picture, plane, value)


@inner
def fill_plane(picture: Picture, plane: int, value: int) -> None:
    height, width = plane_size(picture, plane)
    for y in range(-MARGIN, height + MARGIN):
        for start in range(-MARGIN, width + MARGIN, LANES):
            store(picture, at(plane, y, min(start, width + MARGIN - LANES)), to_int16(value))


@inner
def clear_margins(picture: Picture) -> None:
    """Zero the LANES samples beside each plane, and half as many rows above and below it."""
    for plane in range(len(picture)):
        height, width = plane_size(picture, plane)
        for y in range(-LANES // 2, height + LANES // 2):
            stride = width + LANES if 0 <= y < height else LANES
            for x in range(-LANES, width + LANES, stride):
                store(picture, at(plane, y, x), to_int16(0))


@inline
def first_planes(picture: Picture, count: int) -> Picture:
    return view(address_of(picture), np.int16, (count, picture.shape[1], picture.shape[2]))


@inner
def add_clipped(one: Picture, other: Picture, sums: Picture) -> None:
    """Add the samples within the margins, and bring them within black and white."""
    for plane in range(3):
        height, width = plane_size(sums, plane)
        for y in range(height):
            for x in range(0, width, LANES):
                here = at(plane, y, x)
                store(sums, here, clamp_lanes(load(one, here) + load(other, here), 0, WHITE))


@inline
def _rounded(picture: Picture, plane: int, y: int, x: int) -> Vector:
    return to_uint8(rounded_shift(load(picture, at(plane, y, x)), FRACTION_BITS))


@exported
def round_to_bytes(picture: Picture, width: int, height: int, i420: Bytes) -> None:
    """Write so much of a picture as 8-bit planes, one after the other."""
    start = 0
    for plane in range(3):
        rows, columns = ((height + 1) // 2, (width + 1) // 2) if plane else (height, width)
        for y in range(rows):
            for x in range(0, columns if columns >= LANES else 0, LANES):
                left = min(x, columns - LANES)
                store(i420, (start + left,), _rounded(picture, plane, y, left))
            for x in range(columns if columns < LANES else 0):
                i420[start + x] = rounded_shift(as_int(picture[at(plane, y, x)]), FRACTION_BITS)
            start += columns


@inline
def i420_size(width: int, height: int) -> int:
    return width * height + 2 * ((width + 1) // 2) * ((height + 1) // 2)
