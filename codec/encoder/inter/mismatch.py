"""The error that a motion would leave in a block that is off the canvas.

That is |target - share * motion's samples|^2, where `aim` works out the target and the share once.
Trying a vector is then one pass over a few rows.
"""

from typing import NamedTuple

from atomvc.core.inter.windows import Window
from atomvc.core.picture import ONE, at
from atomvc.core.syntax.block_tree import NONE, Motion, reference_of, shift_of, unpack
from atomvc.encoder.inter.canvas import (
    EMPHASIS,
    SAMPLES,
    SOURCE,
    TINY,
    WEIGHTS,
    Canvas,
    corner_of,
    corners_of,
    doubled,
    readable,
    window_weight,
)
from atomvc.jit import Array, Record, inline, inner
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

ALONE, BESIDE = range(2)  # targets: the block's own, and what is left beside a fixed part

_ODD_VECTOR = 0x10001  # the bits of a hypothesis that take it off the quarter-pixel grid
_TARGET_SCALE = 8  # targets are in eighths of a grey level
_FULL_SHARE = 1 << 13
_SHARE_SHIFT = 3  # Shares drop these bits to be summed in products.


@inner
def aim(canvas: Canvas, window: Window) -> None:
    """Work out the target and the share of a block that is off the canvas."""
    aims, sums, shapes, work = canvas.aims, canvas.sums, canvas.shapes, canvas.work
    for strip in range(window.strips):
        for row in range(window.rows):
            y, x, index = window.top + row, window.left + LANES * strip, strip * window.rows + row
            weight = window_weight(shapes, window, strip, row)
            emphasis = load(aims, at(EMPHASIS, y, x))
            inverse = 1.0 / (load(sums, at(WEIGHTS, y, x)) + weight + TINY)
            lacking = load(aims, at(SOURCE, y, x)) - load(sums, at(SAMPLES, y, x)) * inverse
            store(work.targets, (ALONE, index, 0), to_int16(lacking * emphasis * _TARGET_SCALE))
            store(work.shares, (index, 0), to_int16(weight * inverse * emphasis * _FULL_SHARE))


@inner
def fix_part(canvas: Canvas, window: Window, packed: int) -> None:
    """Set the BESIDE target: the block's own, less half of a hypothesis."""
    work, planes = canvas.work, canvas.quarters[reference_of(packed)]
    for strip in range(window.strips):
        corners = corners_of(planes, window, strip, packed)
        for row in range(window.rows):
            index = strip * window.rows + row
            part = multiply_high(doubled(planes, corners, row) * 16, load(work.shares, (index, 0)))
            store(work.targets, (BESIDE, index, 0), load(work.targets, (ALONE, index, 0)) - part)


@inner
def mismatch(
    work: Record, planes: Array, window: Window, packed: int, target: int, gain: int, stride: int
) -> float:
    """The error that a hypothesis leaves of a target, when it has `gain` 32nds of the share.

    With a `stride` of 2 it is estimated from every other row.
    """
    whole, on_quarters = to_float(no_pairs()), packed & _ODD_VECTOR == 0
    for strip in range(window.strips):
        corners, sums = corners_of(planes, window, strip, packed), no_pairs()
        phase, y, x = corners[0]
        row, index = stride // 2, strip * window.rows
        while row < window.rows:
            if on_quarters:
                samples = to_int16(load(planes, (phase, y + row, x))) * (2 * gain)
            else:
                samples = doubled(planes, corners, row) * gain
            part = multiply_high(samples, load(work.shares, (index + row, 0)))
            wrong = load(work.targets, (target, index + row, 0)) - part
            sums += multiply_pairs(wrong, wrong)
            row += stride
        whole += to_float(sums)
    return total(whole) * (stride / _TARGET_SCALE**2)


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
    ee = xe = ye = xx = xy = yy = to_float(no_pairs())
    for strip in range(window.strips):
        phase, y, x = corner_of(planes, window, strip, dx >> 1, dy >> 1)
        left_phase, left_y, left_x = corner_of(planes, window, strip, (dx >> 1) - 2, dy >> 1)
        up_phase, up_y, up_x = corner_of(planes, window, strip, dx >> 1, (dy >> 1) - 2)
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
        ee, xe, ye = ee + to_float(a), xe + to_float(b), ye + to_float(c)
        xx, xy, yy = xx + to_float(d), xy + to_float(e), yy + to_float(f)
    scale = stride / _TARGET_SCALE**2
    gradient = scale * total(xe), scale * total(ye)
    return Slopes(
        scale * total(ee), *gradient, scale * total(xx), scale * total(xy), scale * total(yy)
    )


class Levels(NamedTuple):
    """What a plain grey level can do for a block."""

    shift: float  # This level, added to a motion, removes `gain` of its error.
    gain: float
    flat_error: float  # The best level leaves this error if it stands alone.


@inner
def levels(canvas: Canvas, window: Window, motion: Motion, stride: int) -> Levels:
    """For the hypotheses of `motion`, without its own shift. A flat one has no `shift` to read."""
    work, (first, second) = canvas.work, readable(motion)
    planes, other_planes = (
        canvas.quarters[reference_of(first)],
        canvas.quarters[reference_of(second)],
    )
    lacking = wanted = power = energy = 0.0
    for strip in range(window.strips):
        corners = corners_of(planes, window, strip, first)
        other_corners = corners_of(other_planes, window, strip, second)
        a = b = c = d = no_pairs()
        for row in range(stride // 2, window.rows, stride):
            index = strip * window.rows + row
            share, target = load(work.shares, (index, 0)), load(work.targets, (ALONE, index, 0))
            samples = doubled(planes, corners, row) + doubled(other_planes, other_corners, row)
            wrong = target - multiply_high(samples * 16, share)
            share = share + (1 << _SHARE_SHIFT - 1) >> _SHARE_SHIFT
            a, b = a + multiply_pairs(share, wrong), b + multiply_pairs(share, target)
            c, d = c + multiply_pairs(target, target), d + multiply_pairs(share, share)
        lacking, wanted = lacking + _sum(a), wanted + _sum(b)
        power, energy = power + _sum(c), energy + _sum(d)
    shift = lacking / (energy + TINY)
    flat_error = power - wanted * wanted / (energy + TINY)
    to_grey = (_FULL_SHARE >> _SHARE_SHIFT) / _TARGET_SCALE
    return Levels(shift * to_grey, shift * lacking * stride, flat_error * stride)


@inner
def motion_error(canvas: Canvas, window: Window, motion: Motion, stride: int) -> float:
    """The error that a whole motion would leave in the block that is aimed at."""
    work, (first, second) = canvas.work, readable(motion)
    planes = canvas.quarters[reference_of(first)]
    if motion.second == NONE and motion.first != NONE and motion.shift == 0:
        return mismatch(work, planes, window, first, ALONE, 32, stride)
    other_planes, whole = canvas.quarters[reference_of(second)], to_float(no_pairs())
    level = shift_of(motion.shift, 0) * canvas.shift_step * (64 // ONE)
    gain, level = (0, level + 64 * 128) if motion.first == NONE else (16, level)
    for strip in range(window.strips):
        corners, sums = corners_of(planes, window, strip, first), no_pairs()
        other_corners = corners_of(other_planes, window, strip, second)
        row, index = stride // 2, strip * window.rows
        while row < window.rows:
            samples = doubled(planes, corners, row) + doubled(other_planes, other_corners, row)
            part = multiply_high(samples * gain + level, load(work.shares, (index + row, 0)))
            wrong = load(work.targets, (ALONE, index + row, 0)) - part
            sums += multiply_pairs(wrong, wrong)
            row += stride
        whole += to_float(sums)
    return total(whole) * (stride / _TARGET_SCALE**2)
