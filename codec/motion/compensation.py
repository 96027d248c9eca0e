"""Overlapped motion compensation on a tree of blocks.

Each block predicts a window that reaches past its edges and fades there; larger blocks reach
further. A sample is the weighted mean of all the windows over it.
"""

import functools
from typing import NamedTuple

import numpy as np

from atomvc.bitstream.block_tree import (
    CELL,
    NONE,
    Block,
    MotionField,
    is_visible,
    leaf_at,
    motion_of,
    shift_of,
    unpack,
)
from atomvc.jit import Array, Record, inline, inner, kernel, new_record
from atomvc.jit.integers import bit_length
from atomvc.jit.simd import LANES, load, maximum, minimum, store, to_int16, to_int32
from atomvc.motion.interpolation import BILINEAR, PHASE_BITS, PHASES, SINC, TAPS, interpolate
from atomvc.picture import GREY, WHITE, Picture, at, plane_size

SIZES = (4, 8, 16, 32, 64)
OVERLAPS = (2, 4, 6, 8, 12)  # luma pixels past each edge, by the block's size that way
H263_OVERLAPS = (4, 4, 4, 4, 4)
MAX_WINDOW = 96  # the largest block and its overlaps, in whole vectors
FULL_WEIGHT = 64  # of a window's profile

SHAPES = np.dtype(
    [
        ("profiles", "i4", (2, len(SIZES), MAX_WINDOW)),  # luma, then chroma
        ("overlaps", "i8", (2, len(SIZES))),
        ("filters", "i2", (PHASES, TAPS)),
    ]
)


class Window(NamedTuple):
    """Where a block's window lies in a plane, and which profiles weigh it."""

    top: int
    left: int
    rows: int
    strips: int  # of LANES columns
    skipped_rows: int  # above the picture
    row_profile: int
    column_profile: int


class Prediction(NamedTuple):
    picture: Picture
    spread: Picture  # how far, on average, the hypotheses over a sample lie from it
    lean: Picture  # in luma: by how much, on average, a block's first is above its second


class _Sums(NamedTuple):
    picture: Picture
    samples: Array
    weights: Array
    leans: Array
    strips: Array  # one for each hypothesis


def _profile(size: int, overlap: int) -> Array:
    """A smooth step up across one edge, less the same across the other."""

    def step(offset: int) -> int:
        span = 4 * overlap
        part = min(max(2 * offset + 1, 0), span)
        eased = part * part * (3 * span - 2 * part) + part * span * span
        return (FULL_WEIGHT * eased + span**3) // (2 * span**3)

    return np.array([step(offset) - step(offset - size) for offset in range(MAX_WINDOW)])


@functools.cache
def motion_shapes(fine: bool) -> Record:
    """The windows and the interpolation filters: ours, or else H.263's kind."""
    shapes = new_record(SHAPES)
    shapes.filters = SINC if fine else BILINEAR
    for chroma in range(2):
        for index, overlap in enumerate(OVERLAPS if fine else H263_OVERLAPS):
            shapes.overlaps[chroma, index] = overlap >> chroma
            shapes.profiles[chroma, index] = _profile(SIZES[index] >> chroma, overlap >> chroma)
    return shapes


@inline
def window_of(shapes: Record, block: Block, chroma: int, height: int, width: int) -> Window:
    tall, wide = bit_length(block.height) - 3, bit_length(block.width) - 3
    reach_y, reach_x = shapes.overlaps[chroma, tall], shapes.overlaps[chroma, wide]
    top, left = (block.y >> chroma) - reach_y, (block.x >> chroma) - reach_x
    bottom = min((block.y + block.height >> chroma) + reach_y, height)
    right = min((block.x + block.width >> chroma) + reach_x, width)
    skipped = max(-top, 0)
    strips = (right - left + LANES - 1) // LANES
    return Window(top + skipped, left, bottom - top - skipped, strips, skipped, tall, wide)


@inner
def _add_block(
    sums: _Sums, field: MotionField, references: Array, shapes: Record, block: Block, spread: bool
) -> None:
    """Add a block's weighted samples to the sums, or else their distances from the picture."""
    motion = motion_of(field.cells[block.y // CELL, block.x // CELL])
    last = 0 if motion.second == NONE else 1
    for plane in range(3):
        chroma = min(plane, 1)
        window = window_of(shapes, block, chroma, *plane_size(sums.picture, plane))
        shift = shift_of(motion.shift, plane) * field.rules.shift_step
        for strip in range(window.strips):
            x = window.left + LANES * strip
            for part in range(0 if motion.first == NONE else last + 1):
                reference, dx, dy = unpack(motion[part])
                fine_y = (window.top << PHASE_BITS) + (dy << 1 - chroma)
                fine_x = (x << PHASE_BITS) + (dx << 1 - chroma)
                picture, out = references[reference], sums.strips[part]
                interpolate(picture, plane, shapes.filters, fine_y, fine_x, window.rows, out)
            across = load(shapes.profiles, (chroma, window.column_profile, LANES * strip))
            for row in range(window.rows):
                index = at(plane, window.top + row, x)
                down = shapes.profiles[chroma, window.row_profile, window.skipped_rows + row]
                first = second = to_int16(GREY)
                if motion.first != NONE:
                    first, second = (
                        load(sums.strips, (0, row, 0)),
                        load(sums.strips, (last, row, 0)),
                    )
                if spread:
                    centre = load(sums.picture, index) - shift
                    doubled = maximum(first - centre, centre - first)
                    doubled += maximum(second - centre, centre - second)
                    if last and not plane:
                        leaning = to_int32(first - second) * (across * down)
                        store(sums.leans, index, load(sums.leans, index) + leaning)
                else:
                    doubled = minimum(maximum(first + second + 2 * shift, 0), 2 * WHITE)
                    store(sums.weights, index, load(sums.weights, index) + across * down)
                weighted = to_int32(doubled) * (across * down)
                store(sums.samples, index, load(sums.samples, index) + weighted)


@kernel
def _divide(samples: Array, weights: Array, mean: Picture) -> None:
    """Half of the weighted mean, rounded. The sums are left at zero.

    Doubles hold the sums exactly, and a quotient is never so near a whole number as to round to it.
    """
    for plane in range(len(mean)):
        height, width = plane_size(mean, plane)
        for y in range(height):
            for x in range(width):
                index = at(plane, y, x)
                weight = np.float64(max(weights[index], np.int32(1)))
                mean[index] = np.int32(np.floor((samples[index] + weight) / (2 * weight)))
                samples[index] = 0


@kernel
def _average(
    sums: _Sums, field: MotionField, references: Array, shapes: Record, spread: bool, mean: Picture
) -> None:
    for row in range(field.cells.shape[0]):
        for column in range(field.cells.shape[1]):
            block = leaf_at(field.cells, row, column)
            if block.width and is_visible(field.cells, block):
                _add_block(sums, field, references, shapes, block, spread)
    _divide(sums.samples, sums.weights, mean)


def _summed(field: MotionField, references: Array, shapes: Record) -> _Sums:
    picture = np.zeros(references.shape[1:], np.int16)
    samples, weights = np.zeros(picture.shape, np.int32), np.zeros(picture.shape, np.int32)
    strips = np.empty((2, MAX_WINDOW + TAPS, LANES), np.int16)
    sums = _Sums(picture, samples, weights, np.zeros_like(samples[:1]), strips)
    _average(sums, field, references, shapes, False, picture)
    return sums


def predict_picture(field: MotionField, references: Array, shapes: Record) -> Picture:
    """Predict a picture from a stack of references. Its margins are zero."""
    return _summed(field, references, shapes).picture


def predict(field: MotionField, references: Array, shapes: Record) -> Prediction:
    """`predict_picture`, and how sure it is of each sample."""
    sums = _summed(field, references, shapes)
    spread = np.zeros_like(sums.picture)
    _average(sums, field, references, shapes, True, spread)
    lean = np.zeros_like(spread[:1])
    _divide(sums.leans, sums.weights, lean)
    return Prediction(sums.picture, spread, lean)
