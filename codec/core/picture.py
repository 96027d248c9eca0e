"""Pictures as the codec holds them.

A picture is one int16 array of three planes with a margin all round, so that a kernel may run
whole vectors past an edge. Chroma fills the top left quarter of its plane. Samples keep four
fraction bits from frame to frame, and are rounded only on the way out.
"""

from typing import TypeAlias

import numpy as np

from atomvc.frame import Frame
from atomvc.jit import Array, as_int, inline, kernel
from atomvc.jit.simd import LANES, Vector, load, maximum, minimum, store, to_int16

Picture: TypeAlias = Array

MARGIN = 32
ALIGNMENT = 8  # the coded size is a multiple of this
FRACTION_BITS = 4
ONE = 1 << FRACTION_BITS
WHITE = 255 * ONE
GREY = 128 * ONE


def blank(width: int, height: int, planes: int = 3) -> Picture:
    rows, columns = height + -height % ALIGNMENT, width + -width % ALIGNMENT
    return np.zeros((planes, rows + 2 * MARGIN, columns + 2 * MARGIN), np.int16)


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
    return picture.shape[-2] - 2 * MARGIN >> halving, picture.shape[-1] - 2 * MARGIN >> halving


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


@kernel
def extend_edges(picture: Picture) -> None:
    """Fill the margins with the nearest samples."""
    for plane in range(len(picture)):
        height, width = plane_size(picture, plane)
        for y in range(height):
            left, right = picture[at(plane, y, 0)], picture[at(plane, y, width - 1)]
            for x in range(0, MARGIN, LANES):
                store(picture, at(plane, y, x - MARGIN), to_int16(left))
                store(picture, at(plane, y, width + x), to_int16(right))
        for start in range(-MARGIN, width + MARGIN, LANES):
            x = min(start, width + MARGIN - LANES)
            top, bottom = load(picture, at(plane, 0, x)), load(picture, at(plane, height - 1, x))
            for y in range(MARGIN):
                store(picture, at(plane, y - MARGIN, x), top)
                store(picture, at(plane, height + y, x), bottom)


def clipped(picture: Picture) -> Picture:
    """The picture brought within black and white."""
    return np.clip(picture, np.int16(0), np.int16(WHITE))


@kernel
def add_clipped(picture: Picture, other: Picture) -> None:
    """Add `other` to the samples within the margins, and bring them within black and white."""
    for plane in range(3):
        height, width = plane_size(picture, plane)
        for y in range(height):
            for x in range(0, width, LANES):
                here = at(plane, y, x)
                sums = load(picture, here) + load(other, here)
                store(picture, here, minimum(maximum(sums, 0), WHITE))


@kernel
def _widen(planes: tuple[Array, ...], picture: Picture) -> None:
    for plane, samples in enumerate(planes):
        (height, width), (rows, columns) = plane_size(picture, plane), samples.shape
        for y in range(height):
            row = samples[min(y, rows - 1)]
            for x in range(columns):
                picture[at(plane, y, x)] = as_int(row[x]) << FRACTION_BITS
            for x in range(columns, width):
                picture[at(plane, y, x)] = picture[at(plane, y, columns - 1)]


def from_frame(frame: Frame) -> Picture:
    picture = blank(frame.width, frame.height)
    _widen(tuple(plane if plane.flags.carray else plane.copy() for plane in frame.planes), picture)
    extend_edges(picture)
    return picture


@kernel
def _round(picture: Picture, planes: tuple[Array, ...]) -> None:
    for plane, samples in enumerate(planes):
        for y in range(samples.shape[0]):
            row = samples[y]
            for x in range(samples.shape[1]):
                row[x] = picture[at(plane, y, x)] + ONE // 2 >> FRACTION_BITS


def to_frame(picture: Picture, width: int, height: int, mask: Array | None = None) -> Frame:
    chroma = (height + 1) // 2, (width + 1) // 2
    y, u, v = (np.empty(shape, np.uint8) for shape in ((height, width), chroma, chroma))
    _round(picture, (y, u, v))
    return Frame(y, u, v, mask)
