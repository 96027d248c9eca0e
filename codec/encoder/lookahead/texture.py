"""Raising faint detail before it is coded.

A search by squared error shrinks whatever is not worth all its bits, so that texture fades. Aiming
a little high gives part of it back. Strong edges, which are coded in full, gain next to nothing.
"""

from atomvc.core.picture import ONE, WHITE, Picture, at, extend_edges, first_planes, plane_size
from atomvc.jit import kernel
from atomvc.jit.simd import LANES, load, maximum, minimum, multiply_high, store, to_int16
from atomvc.jit.structs import copy

_FAINT = 0.7  # Detail is raised in proportion up to this many roots of lambda.
_RING = ((-2, 0), (-1, -1), (-1, 1), (0, -2), (0, 2), (1, -1), (1, 1), (2, 0))


@kernel
def _raise(result: Picture, gain: int, limit: int, picture: Picture) -> None:
    """`picture` is room for a copy of the luma."""
    copy(result[0], picture[0])
    height, width = plane_size(picture, 0)
    for y in range(height):
        for x in range(0, width, LANES):
            samples, around = load(picture, at(0, y, x)), to_int16(len(_RING) // 2)
            for down, across in _RING:
                around += load(picture, at(0, y + down, x + across))
            detail = minimum(maximum(samples - (around >> 3), -limit), limit)
            samples += multiply_high(detail << 2, to_int16(gain)) + 1 >> 1
            store(result, at(0, y, x), minimum(maximum(samples, 0), WHITE))
    extend_edges(first_planes(result, 1))


def raise_texture(picture: Picture, share: float, lambda_: float, room: Picture) -> None:
    """Luma's faint detail grows by `share`. `lambda_` is in squared grey levels to a bit.

    `room` is a picture to work in.
    """
    limit = min(round(_FAINT * ONE * lambda_**0.5), WHITE)
    _raise(picture, round(share * (1 << 15)), limit, room)
