"""A picture's luma, halved again and again, for matching from coarse to fine."""

from typing import TypeAlias

import numpy as np

from atomvc.core.picture import (
    ALIGNMENT,
    Picture,
    at,
    extend_edges,
    first_planes,
    plane_size,
    take_picture,
)
from atomvc.jit import as_int, inline, inner, kernel
from atomvc.jit.integers import whole_parts
from atomvc.jit.simd import LANES, load, multiply_pairs, store, to_int16
from atomvc.jit.structs import address_of, arena_at, copy

_COARSEST_SIDE = 6  # blocks

# The luma is in the first plane. The memory of the other two holds its halvings, end to end.
Pyramid: TypeAlias = Picture


@inline
def luma_of(pyramid: Pyramid) -> Picture:
    return first_planes(pyramid, 1)


@inline
def grid_at(pyramid: Pyramid, level: int) -> tuple[int, int]:
    """The rows and columns of 8x8 blocks after so many halvings."""
    height, width = plane_size(pyramid, 0)
    return whole_parts(height, ALIGNMENT << level), whole_parts(width, ALIGNMENT << level)


@inline
def coarsest_level(pyramid: Pyramid) -> int:
    level = as_int(0)
    while max(grid_at(pyramid, level)[0], grid_at(pyramid, level)[1]) > _COARSEST_SIDE:
        level += 1
    return level


@inner
def level_of(pyramid: Pyramid, level: int) -> Picture:
    arena, picture = arena_at(address_of(pyramid[1])), luma_of(pyramid)
    for halvings in range(1, level + 1):
        picture = take_picture(arena, 1, *grid_at(pyramid, halvings))
    return picture


@inline
def _halve(picture: Picture, smaller: Picture) -> None:
    rows, columns = plane_size(smaller, 0)
    for y in range(rows):
        for x in range(0, columns, LANES // 2):
            pairs = load(picture, at(0, 2 * y, 2 * x)) + load(picture, at(0, 2 * y + 1, 2 * x))
            store(smaller, at(0, y, x), to_int16(multiply_pairs(pairs, to_int16(1)) >> 2))


@inner
def build_halvings(pyramid: Pyramid) -> None:
    for level in range(1, coarsest_level(pyramid) + 1):
        _halve(level_of(pyramid, level - 1), level_of(pyramid, level))
        extend_edges(level_of(pyramid, level))


@kernel
def _fill_pyramid(picture: Picture, pyramid: Pyramid) -> None:
    copy(picture[0], pyramid[0])
    build_halvings(pyramid)


def pyramid(picture: Picture) -> Pyramid:
    _fill_pyramid(picture, levels := np.empty((3, *picture.shape[1:]), np.int16))
    return levels
