"""Pictures as the codec holds them.

A picture is one int16 array of three planes with a margin all round, so that a kernel may run
whole vectors past an edge. Chroma fills the top left quarter of its plane. Samples keep four
fraction bits from frame to frame, and are rounded only on the way out.
"""

from typing import TypeAlias

import numpy as np

from atomvc.frame import Frame
from atomvc.jit import Array, as_index, inline, kernel

Picture: TypeAlias = Array

MARGIN = 32
ALIGNMENT = 8  # the coded size is a multiple of this
FRACTION_BITS = 4
ONE = 1 << FRACTION_BITS
WHITE = 255 * ONE
GREY = 128 * ONE


def blank(width: int, height: int, planes: int = 3) -> Picture:
    rows, columns = (-(-side // ALIGNMENT) * ALIGNMENT + 2 * MARGIN for side in (height, width))
    return np.zeros((planes, rows, columns), np.int16)


def inside(picture: Picture, plane: int) -> Array:
    """A view of one plane, without the margin."""
    height, width = (side - 2 * MARGIN >> (plane > 0) for side in picture.shape[1:])
    return picture[plane, MARGIN : MARGIN + height, MARGIN : MARGIN + width]


@inline
def plane_size(picture: Picture, plane: int) -> tuple[int, int]:
    """The height and width of a plane."""
    halving = 1 if plane else 0
    return picture.shape[-2] - 2 * MARGIN >> halving, picture.shape[-1] - 2 * MARGIN >> halving


@inline
def at(plane: int, y: int, x: int) -> tuple[int, int, int]:
    """The index of a sample. It is unsigned, which spares numba's test for negative indices."""
    return as_index(plane), as_index(y + MARGIN), as_index(x + MARGIN)


@kernel
def extend_edges(picture: Picture) -> None:
    """Fill the margins with the nearest samples."""
    for plane in range(len(picture)):
        height, width = plane_size(picture, plane)
        for y in range(height):
            left, right = picture[at(plane, y, 0)], picture[at(plane, y, width - 1)]
            for x in range(MARGIN):
                picture[at(plane, y, x - MARGIN)] = left
                picture[at(plane, y, width + x)] = right
        for y in range(MARGIN):
            for x in range(-MARGIN, width + MARGIN):
                picture[at(plane, y - MARGIN, x)] = picture[at(plane, 0, x)]
                picture[at(plane, height + y, x)] = picture[at(plane, height - 1, x)]


def clipped(picture: Picture) -> Picture:
    """The picture brought within black and white."""
    return np.clip(picture, np.int16(0), np.int16(WHITE))


def from_frame(frame: Frame) -> Picture:
    picture = blank(frame.width, frame.height)
    for plane, samples in enumerate(frame.planes):
        view, (height, width) = inside(picture, plane), samples.shape
        view[:height, :width] = samples
        view[:height, width:] = samples[:, -1:]
        view[height:] = view[height - 1]
        view <<= FRACTION_BITS
    extend_edges(picture)
    return picture


def to_frame(picture: Picture, width: int, height: int, mask: Array | None = None) -> Frame:
    def rounded(plane: int) -> Array:
        halving = plane > 0
        samples = inside(picture, plane)[
            : height + halving >> halving, : width + halving >> halving
        ]
        return (samples + ONE // 2 >> FRACTION_BITS).astype(np.uint8)

    return Frame(rounded(0), rounded(1), rounded(2), mask)
