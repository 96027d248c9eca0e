"""Between the public `Frame` and the codec's own pictures."""

import numpy as np

from atomvc.core.picture import (
    FRACTION_BITS,
    WHITE,
    Picture,
    at,
    blank,
    extend_edges,
    i420_size,
    picture_shape,
    plane_size,
    round_to_bytes,
)
from atomvc.frame import Frame, chroma_shape
from atomvc.jit import Array, as_int, kernel
from atomvc.jit.recycling import recycled


def clipped(picture: Picture) -> Picture:
    """The picture brought within black and white."""
    return np.clip(picture, np.int16(0), np.int16(WHITE))


@kernel
def widen(planes: tuple[Array, ...], picture: Picture) -> None:
    """Fill as many planes as the picture has, and their margins."""
    for plane in range(len(picture)):
        samples = planes[plane]
        (height, width), (rows, columns) = plane_size(picture, plane), samples.shape
        for y in range(height):
            row = samples[min(y, rows - 1)]
            for x in range(columns):
                picture[at(plane, y, x)] = as_int(row[x]) << FRACTION_BITS
            for x in range(columns, width):
                picture[at(plane, y, x)] = picture[at(plane, y, columns - 1)]
    extend_edges(picture)


def planes_of(frame: Frame) -> tuple[Array, ...]:
    """Its planes, all of the one type that kernels are compiled for."""
    return tuple([plane if plane.flags.carray else plane.copy() for plane in frame.planes])


def from_frame(frame: Frame) -> Picture:
    widen(planes_of(frame), picture := blank(frame.width, frame.height))
    return picture


def briefly_from_frame(frame: Frame) -> Picture:
    """The same in recycled memory. What lies past the margins of chroma is not initialised."""
    widen(planes_of(frame), picture := recycled(picture_shape(frame.width, frame.height), np.int16))
    return picture


def to_frame(picture: Picture, width: int, height: int, mask: Array | None = None) -> Frame:
    i420 = np.empty(i420_size(width, height), np.uint8)
    round_to_bytes(picture, width, height, i420)
    return frame_over(i420, width, height, mask)


def frame_over(i420: Array, width: int, height: int, mask: Array | None) -> Frame:
    """A frame whose planes are views of raw I420."""
    u, v = i420[width * height :].reshape(2, *chroma_shape(width, height))
    return Frame(i420[: width * height].reshape(height, width), u, v, mask)
