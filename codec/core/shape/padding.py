"""Growing an object over its background, so that filters and vectors find no edge there."""

import numpy as np

from atomvc.core.picture import GREY, Picture, at, extend_edges, plane_size
from atomvc.jit import Array, inline, inner, kernel

_UNKNOWN, _KNOWN, _QUEUED = range(3)


@inline
def _around(centre: int, length: int) -> range:
    return range(max(centre - 1, 0), min(centre + 2, length))


@inner
def _queue_neighbours(states: Array, plane: int, y: int, x: int, queue: Array, end: int) -> int:
    """Returns the queue's new end."""
    height, width = plane_size(states, plane)
    for row in _around(y, height):
        for column in _around(x, width):
            if states[at(plane, row, column)] == _UNKNOWN:
                states[at(plane, row, column)], queue[end] = _QUEUED, row * width + column
                end += 1
    return end


@inner
def _known_mean(picture: Picture, states: Array, plane: int, y: int, x: int) -> int:
    (height, width), whole, count = plane_size(states, plane), 0, 0
    for row in _around(y, height):
        for column in _around(x, width):
            if states[at(plane, row, column)] == _KNOWN:
                whole, count = whole + picture[at(plane, row, column)], count + 1
    return (whole + count // 2) // count


@kernel
def _grow(picture: Picture, states: Array, queue: Array) -> None:
    for plane in range(3):
        (height, width), done, end = plane_size(picture, plane), 0, 0
        for y, x in np.ndindex(height, width):
            if states[at(plane, y, x)] == _KNOWN:
                end = _queue_neighbours(states, plane, y, x, queue, end)
        while done < end:
            y, x = queue[done] // width, queue[done] % width
            picture[at(plane, y, x)] = _known_mean(picture, states, plane, y, x)
            states[at(plane, y, x)] = _KNOWN
            done, end = done + 1, _queue_neighbours(states, plane, y, x, queue, end)


def padded(picture: Picture, known: Array) -> Picture:
    """Every other sample, nearest first, becomes the mean of its neighbours that have a value."""
    result = flattened(picture, known)
    _grow(result, known.astype(np.uint8), np.empty(known[0].size, np.int32))
    extend_edges(result)
    return result


def flattened(picture: Picture, known: Array) -> Picture:
    """Every other sample becomes grey."""
    return np.where(known, picture, np.int16(GREY))
