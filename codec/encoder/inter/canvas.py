"""The overlapped luma prediction as the search builds it, one block at a time.

The prediction is a ratio of two sums, so a block can be painted on and off. With a block off,
the error that any motion would leave is |target - share * motion's samples|^2, where `aim` works
out the target and the share once. Trying a vector is then one pass over a few rows.
"""

from typing import NamedTuple

import numpy as np

from atomvc.bitstream.block_tree import NONE, Block, Motion, reference_of, shift_of, unpack
from atomvc.core.inter.compensation import MAX_WINDOW, OVERLAPS, SHAPES, Window, window_of
from atomvc.core.picture import MARGIN, ONE, Picture, at, plane_size
from atomvc.jit import Array, Record, inline, inner, kernel, new_record
from atomvc.jit.integers import clamp
from atomvc.jit.simd import (
    LANES,
    Vector,
    load,
    multiply_high,
    multiply_pairs,
    no_pairs,
    store,
    to_float,
    to_int16,
    total,
)

SOURCE, EMPHASIS, SAMPLES, WEIGHTS = range(4)  # the canvas's layers
ALONE, BESIDE = range(2)  # targets: the block's own, and what is left beside a fixed part
MAX_DEPTH = 9
ODD_VECTOR = 0x10001  # the bits of a hypothesis that take it off the quarter-pixel grid

_VECTORS = MAX_WINDOW * MAX_WINDOW // LANES  # The largest window holds this many vectors.
_TARGET_SCALE = 8  # targets are in eighths of a grey level
_FULL_SHARE = 1 << 13
_SHARE_SHIFT = 3  # Shares drop these bits to be summed in products.
_TINY = 1e-3

_WORKSPACE = np.dtype(
    [
        ("targets", "i2", (2, _VECTORS, LANES)),
        ("shares", "i2", (_VECTORS, LANES)),
        ("shapes", SHAPES),
        ("shift_step", "i8"),
    ]
)


class Canvas(NamedTuple):
    layers: Array
    work: Record
    saved: Array  # what `keep` saves, by depth
    quarters: tuple[Array, ...]  # Each reference has its `quarter_planes` here.


@kernel
def _prime(source: Picture, layers: Array) -> None:
    """No window reaches a row of the margins, so those are left as they are."""
    height, width = plane_size(source, 0)
    for y in range(height):
        for start in range(-LANES, width + MARGIN, LANES):
            x = min(start, width + MARGIN - LANES)
            store(layers, at(SOURCE, y, x), to_float(load(source, at(0, y, x))) * (1 / ONE))
            for layer in (EMPHASIS, SAMPLES, WEIGHTS):
                store(layers, at(layer, y, x), to_float(0))


def new_canvas(
    source: Picture, quarters: tuple[Array, ...], shapes: Record, shift_step: int
) -> Canvas:
    """No error counts until it is given an emphasis."""
    layers = np.empty((4, *source.shape[1:]), np.float32)
    _prime(source, layers)
    work = new_record(_WORKSPACE)
    work.shapes, work.shift_step = shapes, shift_step
    return Canvas(layers, work, np.empty((MAX_DEPTH, 2, _VECTORS, LANES), np.float32), quarters)


def copy_of(canvas: Canvas) -> Canvas:
    work = new_record(_WORKSPACE, canvas.work)
    return Canvas(canvas.layers.copy(), work, np.empty_like(canvas.saved), canvas.quarters)


def painted(canvas: Canvas, top: int) -> Array:
    """A view of both sums, wherever the window of a block from row `top` down can reach."""
    return canvas.layers[SAMPLES:, MARGIN + top - max(OVERLAPS) : -MARGIN, LANES:]


@inline
def lacking_at(layers: Array, y: int, x: int) -> Vector:
    """The source less the prediction."""
    predicted = load(layers, at(SAMPLES, y, x)) / (load(layers, at(WEIGHTS, y, x)) + _TINY)
    return load(layers, at(SOURCE, y, x)) - predicted


@inline
def luma_window(canvas: Canvas, block: Block) -> Window:
    return window_of(canvas.work.shapes, block, 0, *plane_size(canvas.layers, 0))


@inline
def _corner(planes: Array, window: Window, strip: int, dx: int, dy: int) -> tuple[int, int, int]:
    """Where a strip starts in the quarter planes, for a vector in quarters."""
    y = clamp(window.top + (dy >> 2) + MARGIN, 0, planes.shape[1] - window.rows)
    x = clamp(window.left + LANES * strip + (dx >> 2) + MARGIN, 0, planes.shape[2] - LANES)
    return (dy & 3) * 4 + (dx & 3), y, x


@inline
def _corners(planes: Array, window: Window, strip: int, packed: int) -> tuple:
    _, dx, dy = unpack(packed)
    below = _corner(planes, window, strip, dx >> 1, dy >> 1)
    return below, _corner(planes, window, strip, dx + 1 >> 1, dy + 1 >> 1)


@inline
def _doubled(planes: Array, corners: tuple, row: int) -> Vector:
    """Twice a row of samples."""
    (phase, y, x), (other_phase, other_y, other_x) = corners
    first = to_int16(load(planes, (phase, y + row, x)))
    return first + to_int16(load(planes, (other_phase, other_y + row, other_x)))


@inline
def _weight(work: Record, window: Window, strip: int, row: int) -> Vector:
    across = load(work.shapes.profiles, (0, window.column_profile, LANES * strip))
    down = work.shapes.profiles[0, window.row_profile, window.skipped_rows + row]
    return to_float(across) * down


@inline
def _hypotheses(motion: Motion) -> tuple[int, int]:
    """Two that can be read: a single one twice, and for a flat block any."""
    first = max(motion.first, 0)
    return first, first if motion.second == NONE else motion.second


@inner
def paint(canvas: Canvas, block: Block, motion: Motion, hope: float, sign: int) -> None:
    """Add a block to the prediction, or with a `sign` of -1 take it off.

    The block is painted as if the share `hope` of its error were mended.
    """
    layers, window = canvas.layers, luma_window(canvas, block)
    first, second = _hypotheses(motion)
    planes, other_planes = (
        canvas.quarters[reference_of(first)],
        canvas.quarters[reference_of(second)],
    )
    shift = shift_of(motion.shift, 0) * canvas.work.shift_step // (ONE // 4) / 4
    gain, offset = (0.0, 128 + shift) if motion.first == NONE else (0.25, shift)
    for strip in range(window.strips):
        corners = _corners(planes, window, strip, first)
        other_corners = _corners(other_planes, window, strip, second)
        for row in range(window.rows):
            samples = _doubled(planes, corners, row) + _doubled(other_planes, other_corners, row)
            weight = _weight(canvas.work, window, strip, row) * sign
            y, x = window.top + row, window.left + LANES * strip
            added = to_float(samples) * gain + offset
            if hope:
                added += (load(layers, at(SOURCE, y, x)) - added) * hope
            added *= weight
            store(layers, at(SAMPLES, y, x), load(layers, at(SAMPLES, y, x)) + added)
            store(layers, at(WEIGHTS, y, x), load(layers, at(WEIGHTS, y, x)) + weight)


@inner
def error(canvas: Canvas, block: Block) -> float:
    """The emphasised squared error of the prediction under a block's window."""
    layers, window = canvas.layers, luma_window(canvas, block)
    sums = to_float(0)
    for y in range(window.top, window.top + window.rows):
        for x in range(window.left, window.left + LANES * window.strips, LANES):
            wrong = lacking_at(layers, y, x) * load(layers, at(EMPHASIS, y, x))
            sums += wrong * wrong
    return total(sums)


@inner
def keep(canvas: Canvas, block: Block, restore: bool) -> None:
    """Save the prediction under a block's window, or put it back. There is a slot per depth."""
    window, saved = luma_window(canvas, block), canvas.saved
    for layer in range(2):
        index = 0
        for y in range(window.top, window.top + window.rows):
            for x in range(window.left, window.left + LANES * window.strips, LANES):
                here, slot = at(SAMPLES + layer, y, x), (block.depth, layer, index, 0)
                if restore:
                    store(canvas.layers, here, load(saved, slot))
                else:
                    store(saved, slot, load(canvas.layers, here))
                index += 1


@inner
def aim(canvas: Canvas, window: Window) -> None:
    """Work out the target and the share of a block that is off the canvas."""
    layers, work = canvas.layers, canvas.work
    for strip in range(window.strips):
        for row in range(window.rows):
            y, x, index = window.top + row, window.left + LANES * strip, strip * window.rows + row
            weight, emphasis = _weight(work, window, strip, row), load(layers, at(EMPHASIS, y, x))
            inverse = 1.0 / (load(layers, at(WEIGHTS, y, x)) + weight + _TINY)
            lacking = load(layers, at(SOURCE, y, x)) - load(layers, at(SAMPLES, y, x)) * inverse
            store(work.targets, (ALONE, index, 0), to_int16(lacking * emphasis * _TARGET_SCALE))
            store(work.shares, (index, 0), to_int16(weight * inverse * emphasis * _FULL_SHARE))


@inner
def fix_part(canvas: Canvas, window: Window, packed: int) -> None:
    """Set the BESIDE target: the block's own, less half of a hypothesis."""
    work, planes = canvas.work, canvas.quarters[reference_of(packed)]
    for strip in range(window.strips):
        corners = _corners(planes, window, strip, packed)
        for row in range(window.rows):
            index = strip * window.rows + row
            part = multiply_high(_doubled(planes, corners, row) * 16, load(work.shares, (index, 0)))
            store(work.targets, (BESIDE, index, 0), load(work.targets, (ALONE, index, 0)) - part)


@inner
def mismatch(
    work: Record, planes: Array, window: Window, packed: int, target: int, gain: int, stride: int
) -> float:
    """The error that a hypothesis leaves of a target, when it has `gain` 32nds of the share.

    With a `stride` of 2 it is estimated from every other row.
    """
    whole, on_quarters = 0.0, packed & ODD_VECTOR == 0
    for strip in range(window.strips):
        corners, sums = _corners(planes, window, strip, packed), no_pairs()
        phase, y, x = corners[0]
        row, index = stride // 2, strip * window.rows
        while row < window.rows:
            if on_quarters:
                samples = to_int16(load(planes, (phase, y + row, x))) * (2 * gain)
            else:
                samples = _doubled(planes, corners, row) * gain
            part = multiply_high(samples, load(work.shares, (index + row, 0)))
            wrong = load(work.targets, (target, index + row, 0)) - part
            sums += multiply_pairs(wrong, wrong)
            row += stride
        whole += total(to_float(sums))
    return whole * stride / _TARGET_SCALE**2


class Slopes(NamedTuple):
    """A step (u, v) leaves error - 2 (x u + y v) + xx u^2 + 2 xy u v + yy v^2, or near enough."""

    error: float
    x: float
    y: float
    xx: float
    xy: float
    yy: float


@inline
def _sum(pairs: Vector) -> float:
    return total(to_float(pairs)) / _TARGET_SCALE**2


@inner
def slopes(
    work: Record, planes: Array, window: Window, packed: int, target: int, gain: int, stride: int
) -> Slopes:
    """`mismatch` around a hypothesis on the quarter-pixel grid, for steps in whole pixels."""
    _, dx, dy = unpack(packed)
    ee = xe = ye = xx = xy = yy = 0.0
    for strip in range(window.strips):
        phase, y, x = _corner(planes, window, strip, dx >> 1, dy >> 1)
        left_phase, left_y, left_x = _corner(planes, window, strip, (dx >> 1) - 2, dy >> 1)
        up_phase, up_y, up_x = _corner(planes, window, strip, dx >> 1, (dy >> 1) - 2)
        left_x, up_y = (
            min(left_x, planes.shape[2] - LANES - 1),
            min(up_y, planes.shape[1] - window.rows - 1),
        )
        a = b = c = d = e = f = no_pairs()
        for row in range(stride // 2, window.rows, stride):
            index = strip * window.rows + row
            share = load(work.shares, (index, 0))
            across = to_int16(load(planes, (left_phase, left_y + row, left_x + 1)))
            across -= to_int16(load(planes, (left_phase, left_y + row, left_x)))
            down = to_int16(load(planes, (up_phase, up_y + row + 1, up_x)))
            down -= to_int16(load(planes, (up_phase, up_y + row, up_x)))
            across = multiply_high(across * (2 * gain), share)
            down = multiply_high(down * (2 * gain), share)
            part = multiply_high(to_int16(load(planes, (phase, y + row, x))) * (2 * gain), share)
            wrong = load(work.targets, (target, index, 0)) - part
            a, b = a + multiply_pairs(wrong, wrong), b + multiply_pairs(across, wrong)
            c, d = c + multiply_pairs(down, wrong), d + multiply_pairs(across, across)
            e, f = e + multiply_pairs(across, down), f + multiply_pairs(down, down)
        ee, xe, ye = ee + _sum(a), xe + _sum(b), ye + _sum(c)
        xx, xy, yy = xx + _sum(d), xy + _sum(e), yy + _sum(f)
    return Slopes(ee * stride, xe * stride, ye * stride, xx * stride, xy * stride, yy * stride)


class Levels(NamedTuple):
    """What a plain grey level can do for a block."""

    shift: float  # This level, added to a motion, removes `gain` of its error.
    gain: float
    flat_error: float  # The best level leaves this error if it stands alone.


@inner
def levels(canvas: Canvas, window: Window, motion: Motion, stride: int) -> Levels:
    """For the hypotheses of `motion`, without its own shift. A flat one has no `shift` to read."""
    work, (first, second) = canvas.work, _hypotheses(motion)
    planes, other_planes = (
        canvas.quarters[reference_of(first)],
        canvas.quarters[reference_of(second)],
    )
    lacking = wanted = power = energy = 0.0
    for strip in range(window.strips):
        corners = _corners(planes, window, strip, first)
        other_corners = _corners(other_planes, window, strip, second)
        a = b = c = d = no_pairs()
        for row in range(stride // 2, window.rows, stride):
            index = strip * window.rows + row
            share, target = load(work.shares, (index, 0)), load(work.targets, (ALONE, index, 0))
            samples = _doubled(planes, corners, row) + _doubled(other_planes, other_corners, row)
            wrong = target - multiply_high(samples * 16, share)
            share = share + (1 << _SHARE_SHIFT - 1) >> _SHARE_SHIFT
            a, b = a + multiply_pairs(share, wrong), b + multiply_pairs(share, target)
            c, d = c + multiply_pairs(target, target), d + multiply_pairs(share, share)
        lacking, wanted = lacking + _sum(a), wanted + _sum(b)
        power, energy = power + _sum(c), energy + _sum(d)
    shift = lacking / (energy + _TINY)
    flat_error = power - wanted * wanted / (energy + _TINY)
    to_grey = (_FULL_SHARE >> _SHARE_SHIFT) / _TARGET_SCALE
    return Levels(shift * to_grey, shift * lacking * stride, flat_error * stride)


@inner
def motion_error(canvas: Canvas, window: Window, motion: Motion, stride: int) -> float:
    """The error that a whole motion would leave in the block that is aimed at."""
    work, (first, second) = canvas.work, _hypotheses(motion)
    planes = canvas.quarters[reference_of(first)]
    if motion.second == NONE and motion.first != NONE and motion.shift == 0:
        return mismatch(work, planes, window, first, ALONE, 32, stride)
    other_planes, whole = canvas.quarters[reference_of(second)], 0.0
    level = shift_of(motion.shift, 0) * work.shift_step * (64 // ONE)
    gain, level = (0, level + 64 * 128) if motion.first == NONE else (16, level)
    for strip in range(window.strips):
        corners, sums = _corners(planes, window, strip, first), no_pairs()
        other_corners = _corners(other_planes, window, strip, second)
        row, index = stride // 2, strip * window.rows
        while row < window.rows:
            samples = _doubled(planes, corners, row) + _doubled(other_planes, other_corners, row)
            part = multiply_high(samples * gain + level, load(work.shares, (index + row, 0)))
            wrong = load(work.targets, (ALONE, index + row, 0)) - part
            sums += multiply_pairs(wrong, wrong)
            row += stride
        whole += total(to_float(sums))
    return whole * stride / _TARGET_SCALE**2
