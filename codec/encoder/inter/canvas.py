"""The overlapped luma prediction as the search builds it, one block at a time.

The prediction is a ratio of two sums, so a block can be painted on and off.
"""

from typing import Annotated

import numpy as np

from atomvc.core.inter.windows import MAX_WINDOW, Shapes, Window, window_of
from atomvc.core.picture import MARGIN, ONE, Picture, at, plane_size
from atomvc.core.syntax.block_tree import (
    MAX_REFERENCES,
    NONE,
    Block,
    Motion,
    reference_of,
    shift_of,
    unpack,
)
from atomvc.jit import Array, Record, inline, inner
from atomvc.jit.integers import clamp
from atomvc.jit.simd import LANES, Vector, load, store, to_float, to_int16, total
from atomvc.jit.structs import Struct

SOURCE, EMPHASIS = range(2)  # the layers of the canvas's aims
SAMPLES, WEIGHTS = range(2)  # and those of its sums
MAX_DEPTH = 9

_VECTORS = MAX_WINDOW * MAX_WINDOW // LANES  # The largest window holds this many vectors.
TINY = 1e-3  # keeps a division from zero

_FOLDED = _VECTORS // 2, 2 * LANES  # see `mismatch`
WORKSPACE = np.dtype([("targets", "i2", (2, *_FOLDED)), ("shares", "i2", _FOLDED)])
SAVED = np.dtype([("sums", "f4", (MAX_DEPTH, 2, _VECTORS, LANES))])


class Canvas(Struct):
    aims: Annotated[Array, np.float32, 3]
    quarters: Annotated[list[Annotated[Array, np.uint8, 3]], MAX_REFERENCES]  # by source
    shapes: Shapes
    shift_step: int
    # Each thread has these three for itself.
    sums: Annotated[Array, np.float32, 3]
    work: Annotated[Record, WORKSPACE]  # what `mismatch.aim` works out
    saved: Annotated[Record, SAVED]  # what `keep` saves, by depth


@inner
def prime(canvas: Canvas, source: Picture) -> None:
    """Empty it. It must start out zeroed, so that no error counts in the margins."""
    aims, sums, (height, width) = canvas.aims, canvas.sums, plane_size(source, 0)
    for y in range(height):
        for x in range(-LANES, width + LANES, LANES):
            store(aims, at(SOURCE, y, x), to_float(load(source, at(0, y, x))) * (1 / ONE))
            store(sums, at(SAMPLES, y, x), to_float(0))
            store(sums, at(WEIGHTS, y, x), to_float(0))


@inline
def lacking_at(aims: Array, sums: Array, y: int, x: int) -> Vector:
    """The source less the prediction."""
    predicted = load(sums, at(SAMPLES, y, x)) / (load(sums, at(WEIGHTS, y, x)) + TINY)
    return load(aims, at(SOURCE, y, x)) - predicted


@inline
def luma_window(canvas: Canvas, block: Block) -> Window:
    return window_of(canvas.shapes, block, 0, *plane_size(canvas.aims, 0))


@inline
def corner_of(planes: Array, window: Window, strip: int, dx: int, dy: int) -> tuple[int, int, int]:
    """Where a strip starts in the quarter planes, for a vector in quarters."""
    y = clamp(window.top + (dy >> 2) + MARGIN, 0, planes.shape[1] - window.rows)
    x = clamp(window.left + LANES * strip + (dx >> 2) + MARGIN, 0, planes.shape[2] - LANES)
    return (dy & 3) * 4 + (dx & 3), y, x


@inline
def corners_of(planes: Array, window: Window, strip: int, packed: int) -> tuple:
    _, dx, dy = unpack(packed)
    below = corner_of(planes, window, strip, dx >> 1, dy >> 1)
    return below, corner_of(planes, window, strip, dx + 1 >> 1, dy + 1 >> 1)


@inline
def doubled(planes: Array, corners: tuple, row: int) -> Vector:
    """Twice a row of samples."""
    (phase, y, x), (other_phase, other_y, other_x) = corners
    first = to_int16(load(planes, (phase, y + row, x)))
    return first + to_int16(load(planes, (other_phase, other_y + row, other_x)))


@inline
def window_weight(shapes: Record, window: Window, strip: int, row: int) -> Vector:
    across = load(shapes.profiles, (0, window.column_profile, LANES * strip))
    down = shapes.profiles[0, window.row_profile, window.skipped_rows + row]
    return to_float(across) * down


@inline
def readable(motion: Motion) -> tuple[int, int]:
    """Two that can be read: a single one twice, and for a flat block any."""
    first = max(motion.first, 0)
    return first, first if motion.second == NONE else motion.second


@inner
def paint(canvas: Canvas, block: Block, motion: Motion, hope: float, sign: int) -> None:
    """Add a block to the prediction, or with a `sign` of -1 take it off.

    The block is painted as if the share `hope` of its error were mended.
    """
    aims, sums, shapes = canvas.aims, canvas.sums, canvas.shapes
    window = luma_window(canvas, block)
    first, second = readable(motion)
    planes, other_planes = (
        canvas.quarters[reference_of(first)],
        canvas.quarters[reference_of(second)],
    )
    shift = shift_of(motion.shift, 0) * canvas.shift_step // (ONE // 4) / 4
    gain, offset = (0.0, 128 + shift) if motion.first == NONE else (0.25, shift)
    for strip in range(window.strips):
        corners = corners_of(planes, window, strip, first)
        other_corners = corners_of(other_planes, window, strip, second)
        for row in range(window.rows):
            samples = doubled(planes, corners, row) + doubled(other_planes, other_corners, row)
            weight = window_weight(shapes, window, strip, row) * sign
            y, x = window.top + row, window.left + LANES * strip
            added = to_float(samples) * gain + offset
            if hope:
                added += (load(aims, at(SOURCE, y, x)) - added) * hope
            added *= weight
            store(sums, at(SAMPLES, y, x), load(sums, at(SAMPLES, y, x)) + added)
            store(sums, at(WEIGHTS, y, x), load(sums, at(WEIGHTS, y, x)) + weight)


@inner
def error(canvas: Canvas, block: Block) -> float:
    """The emphasised squared error of the prediction under a block's window."""
    aims, sums, window = canvas.aims, canvas.sums, luma_window(canvas, block)
    squares = to_float(0)
    for y in range(window.top, window.top + window.rows):
        for x in range(window.left, window.left + LANES * window.strips, LANES):
            wrong = lacking_at(aims, sums, y, x) * load(aims, at(EMPHASIS, y, x))
            squares += wrong * wrong
    return total(squares)


@inner
def keep(canvas: Canvas, block: Block, restore: bool) -> None:
    """Save the prediction under a block's window, or put it back. There is a slot per depth."""
    sums, window, saved = canvas.sums, luma_window(canvas, block), canvas.saved.sums
    for layer in range(2):
        index = 0
        for y in range(window.top, window.top + window.rows):
            for x in range(window.left, window.left + LANES * window.strips, LANES):
                here, slot = at(layer, y, x), (block.depth, layer, index, 0)
                if restore:
                    store(sums, here, load(saved, slot))
                else:
                    store(saved, slot, load(sums, here))
                index += 1
