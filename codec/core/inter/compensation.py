"""Overlapped motion compensation on a tree of blocks.

Each block predicts a window that reaches past its edges and fades there; larger blocks reach
further. A sample is the weighted mean of all the windows over it.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from atomvc.bitstream.block_tree import (
    CELL,
    MAX_REFERENCES,
    NONE,
    Block,
    Motion,
    MotionField,
    is_visible,
    leaf_at,
    motion_of,
    shift_of,
    unpack,
)
from atomvc.core.inter.interpolation import BILINEAR, PHASE_BITS, PHASES, SINC, TAPS, interpolate
from atomvc.core.picture import GREY, WHITE, Picture, at, extend_edges, plane_size
from atomvc.jit import Array, Record, inline, inner, kernel, new_record
from atomvc.jit.integers import bit_length
from atomvc.jit.simd import (
    LANES,
    add_to,
    load,
    magnitude,
    maximum,
    minimum,
    store,
    to_int16,
    to_int32,
)

SIZES = (4, 8, 16, 32, 64)
OVERLAPS = (2, 4, 6, 8, 12)  # luma pixels past each edge, by the block's size that way
H263_OVERLAPS = (4, 4, 4, 4, 4)
MAX_WINDOW = 96  # the largest block and its overlaps, in whole vectors
FULL_WEIGHT = 64  # A window's profile rises to this weight.

SHAPES = np.dtype(
    [
        ("profiles", "i4", (2, len(SIZES), MAX_WINDOW)),  # luma, then chroma
        ("overlaps", "i8", (2, len(SIZES))),
        ("filters", "i2", (PHASES, TAPS)),
    ]
)

_SAMPLES, _LEANS, _WEIGHTS = range(3)  # layers of the sums
# In samples. A strip past the end of the tape is interpolated twice.
_TAPE_PER_SAMPLE, _LONGEST_TAPE = 8, 1 << 20
_STRIP_ROOM = MAX_WINDOW + TAPS
_PROGRESS = np.dtype([("plane", "i8"), ("place", "i8")])


class Window(NamedTuple):
    """Where a block's window lies in a plane, and which profiles weigh it."""

    top: int
    left: int
    rows: int
    strips: int  # A strip is LANES columns wide.
    skipped_rows: int  # These rows lie above the picture.
    row_profile: int
    column_profile: int


class Prediction(NamedTuple):
    picture: Picture
    spread: Picture  # how far, on average, the hypotheses over a sample lie from it
    lean: Picture  # In luma, a block's first hypothesis is on average this far above its second.


class _Sums(NamedTuple):
    references: tuple[Picture, ...]
    shapes: Record
    layers: Array  # These hold the sums of the current plane.
    tape: Array  # interpolated strips, end to end, for the spread's pass to read again
    progress: Record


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


@inline
def _strip(sums: _Sums, window: Window, x: int, motion: Motion, part: int, again: bool) -> int:
    """Interpolate one strip of a hypothesis, unless it is still on the tape. Returns its place."""
    progress, (reference, dx, dy) = sums.progress, unpack(motion[part])
    progress.place, end = progress.place + window.rows, len(sums.tape) - 2 * _STRIP_ROOM
    fits = progress.place <= end
    start = progress.place - window.rows if fits else end + part * _STRIP_ROOM
    if not (again and fits):
        to_fine = 0 if progress.plane else 1
        fine_y = (window.top << PHASE_BITS) + (dy << to_fine)
        fine_x = (x << PHASE_BITS) + (dx << to_fine)
        picture, filters, out = sums.references[reference], sums.shapes.filters, sums.tape[start:]
        interpolate(picture, progress.plane, filters, fine_y, fine_x, window.rows, out)
    return start


@inner
def _add_block(sums: _Sums, field: MotionField, block: Block, mean: Picture, spread: bool) -> None:
    """Add a block's weighted samples to the sums, or else their distances from the `mean`."""
    motion = motion_of(field.cells[block.y // CELL, block.x // CELL])
    plane, profiles, layers = sums.progress.plane, sums.shapes.profiles, sums.layers
    chroma, flat, paired = min(plane, 1), motion.first == NONE, motion.second != NONE
    window = window_of(sums.shapes, block, chroma, *plane_size(mean, plane))
    shift = shift_of(motion.shift, plane) * field.rules.shift_step
    for strip in range(window.strips):
        x = window.left + LANES * strip
        one = 0 if flat else _strip(sums, window, x, motion, 0, spread)
        other = _strip(sums, window, x, motion, 1, spread) if paired and not flat else one
        across = load(profiles, (chroma, window.column_profile, LANES * strip))
        for row in range(window.rows):
            y = window.top + row
            weight = across * profiles[chroma, window.row_profile, window.skipped_rows + row]
            first = second = to_int16(GREY)
            if not flat:
                first, second = load(sums.tape, (one + row, 0)), load(sums.tape, (other + row, 0))
            if spread:
                centre = load(mean, at(plane, y, x)) - shift
                doubled = magnitude(first - centre) + magnitude(second - centre)
                if paired and not plane:
                    add_to(layers, at(_LEANS, y, x), to_int32(first - second) * weight)
            else:
                doubled = minimum(maximum(first + second + 2 * shift, 0), 2 * WHITE)
                if plane < 2:
                    add_to(layers, at(_WEIGHTS, y, x), weight)
            add_to(layers, at(_SAMPLES, y, x), to_int32(doubled) * weight)


@inner
def _clear(layers: Array, layer: int, height: int, width: int) -> None:
    for y in range(height):
        for x in range(0, width, LANES):
            store(layers, at(layer, y, x), to_int32(0))


@inner
def _divide(layers: Array, layer: int, plane: int, mean: Picture) -> None:
    """Half of the weighted mean, rounded.

    Doubles hold the sums exactly, and a quotient is never so near a whole number as to round to it.
    """
    height, width = plane_size(mean, plane)
    for y in range(height):
        for x in range(width):
            weight = np.float64(max(layers[at(_WEIGHTS, y, x)], np.int32(1)))
            whole = layers[at(layer, y, x)]
            mean[at(plane, y, x)] = np.int32(np.floor((whole + weight) / (2 * weight)))


@inner
def _add_blocks(sums: _Sums, field: MotionField, plane: int, mean: Picture, spread: bool) -> None:
    sums.progress.plane, sums.progress.place = plane, 0
    _clear(sums.layers, _SAMPLES, *plane_size(mean, plane))
    for row in range(field.cells.shape[0]):
        column = 0
        while column < field.cells.shape[1]:
            block = leaf_at(field.cells, row, column)
            if block.width and is_visible(field.cells, block):
                _add_block(sums, field, block, mean, spread)
            column += max(field.cells[row, column].width // CELL, 1)


@kernel
def _average(sums: _Sums, field: MotionField, prediction: Prediction) -> None:
    """Fill the picture, and as many planes of its spread and its lean as there are."""
    mean, spread, lean = prediction
    _clear(sums.layers, _LEANS, *plane_size(mean, 0))
    for plane in range(3):
        if plane < 2:
            _clear(sums.layers, _WEIGHTS, *plane_size(mean, plane))
        for again in range(2 if plane < len(spread) else 1):
            _add_blocks(sums, field, plane, mean, again > 0)
            _divide(sums.layers, _SAMPLES, plane, spread if again else mean)
        if plane < len(lean):
            _divide(sums.layers, _LEANS, plane, lean)


def predict(
    field: MotionField, references: Sequence[Picture], shapes: Record, spread_planes: int = 3
) -> Prediction:
    """The picture's edges are extended. Its spread is worked out for the first `spread_planes`."""
    shape = references[0].shape
    layers = np.empty(shape, np.int32)
    length = min(_TAPE_PER_SAMPLE * shape[1] * shape[2], _LONGEST_TAPE) // LANES
    tape = np.empty((length + 2 * _STRIP_ROOM, LANES), np.int16)
    sums = _Sums(lined_up(references), shapes, layers, tape, new_record(_PROGRESS))
    counts = 3, spread_planes, spread_planes // 3
    prediction = Prediction(*(np.zeros((planes, *shape[1:]), np.int16) for planes in counts))
    _average(sums, field, prediction)
    extend_edges(prediction.picture)
    return prediction


def lined_up(pictures: Sequence[Array]) -> tuple[Array, ...]:
    """Padded to one length, since a kernel is compiled anew for each length of tuple."""
    return (*pictures, *[pictures[0]] * (MAX_REFERENCES - len(pictures)))
