"""Averaging a frame with its neighbours along the motion, before it is coded.

What the neighbours share is then coded once, in the frame that they refer to, and what is the
frame's alone, noise above all, is not coded. Each block's vector brings a window of twice its
size, which fades towards its edges and is trusted less wherever it differs from the frame.
"""

from typing import NamedTuple

import numpy as np

from atomvc.core.inter.interpolation import PHASE_BITS, SINC, TAPS, interpolate
from atomvc.core.picture import ONE, Picture, at, extend_edges, plane_size
from atomvc.encoder.inter.block_matching import BLOCK, match
from atomvc.jit import Array, inline, inner, kernel
from atomvc.jit.simd import LANES, Vector, load, store, to_float, to_int16

_TOLERANCE = 8.0  # the squared difference, in lambdas, at which trust falls to a quarter
_HALF_WEIGHT = 5.0  # the importance at which a neighbour that matches weighs half of the frame

_REACH = (LANES - BLOCK) // 2  # A window reaches this far past its block of samples.
# The windows of neighbouring blocks add up to one.
_WINDOW = (np.sin(np.pi * (np.arange(LANES) + 0.5) / LANES) ** 2).astype(np.float32)


class _Blend(NamedTuple):
    picture: Picture
    differences: Array  # summed by their trust
    trusts: Array
    strip: Array  # a neighbour's samples under one window, and then their differences
    squares: Array  # of those differences, within a border of zeros


@inline
def _three_across(squares: Array, row: int) -> Vector:
    return load(squares, (row, 0)) + load(squares, (row, 1)) + load(squares, (row, 2))


@inner
def _add_window(blend: _Blend, corner: tuple[int, int, int], weight: float, scale: float) -> None:
    """Add what is on the strip. `scale` turns a sum of 3x3 squares into tolerances."""
    (plane, top, left), (picture, differences, trusts, strip, squares) = corner, blend
    for row in range(LANES):
        difference = load(strip, (row, 0)) - load(picture, at(plane, top + row, left))
        store(strip, (row, 0), difference)
        store(squares, (row + 1, 1), to_float(difference) * to_float(difference))
    above, level = _three_across(squares, 0), _three_across(squares, 1)
    for row in range(LANES):
        here, below = at(plane, top + row, left), _three_across(squares, row + 2)
        doubt, above, level = (above + level + below) * scale + 1, level, below
        trust = load(_WINDOW, (0,)) * (_WINDOW[row] * weight) / (doubt * doubt)
        added = to_float(load(strip, (row, 0))) * trust
        store(differences, here, load(differences, here) + added)
        store(trusts, here, load(trusts, here) + trust)


@kernel
def _add(blend: _Blend, neighbour: Picture, vectors: Array, weights: Array, scale: float) -> None:
    for plane in range(3):
        chroma = min(plane, 1)
        for row in range(0, weights.shape[0], 1 + chroma):
            for column in range(0, weights.shape[1], 1 + chroma):
                top, left = (row * BLOCK >> chroma) - _REACH, (column * BLOCK >> chroma) - _REACH
                x = (left << PHASE_BITS) + (vectors[row, column, 0] << 1 - chroma)
                y = (top << PHASE_BITS) + (vectors[row, column, 1] << 1 - chroma)
                interpolate(neighbour, plane, SINC, y, x, LANES, blend.strip)
                _add_window(blend, (plane, top, left), float(weights[row, column]), scale)


@kernel
def _finish(blend: _Blend, result: Picture) -> None:
    for plane in range(3):
        height, width = plane_size(result, plane)
        for y in range(height):
            for x in range(0, width, LANES):
                here = at(plane, y, x)
                change = load(blend.differences, here) / (load(blend.trusts, here) + 1)
                store(result, here, to_int16(to_float(load(blend.picture, here)) + change + 0.5))


def filtered(
    levels: list[Picture],
    neighbours: list[list[Picture]],
    importance: Array,
    lambda_: float,
    hasty: bool,
) -> Picture:
    """Each picture comes as its `pyramid`. `lambda_` is in squared grey levels to a bit."""
    picture, weights = levels[0], importance / (importance + _HALF_WEIGHT)
    differences, trusts = np.zeros((2, *picture.shape), np.float32)
    strip, squares = np.empty((LANES + TAPS, LANES), np.int16), np.zeros((LANES + 2,) * 2, "f4")
    blend = _Blend(picture, differences, trusts, strip, squares)
    scale = 1 / (9 * _TOLERANCE * lambda_ * ONE**2)
    for neighbour in neighbours:
        _add(blend, neighbour[0], match(levels, neighbour, hasty), weights, scale)
    result = np.zeros_like(picture)
    _finish(blend, result)
    extend_edges(result)
    return result
