"""The error that a motion would leave in a block that is off the canvas.

That is |target - share * motion's samples|^2, where `aim` works out the target and the share once.
Trying a vector is then one pass over a few rows. A window is *folded* for that: each row of its
upper half is joined to one of its lower half, so that a step takes both.
"""

from typing import NamedTuple

import numpy as np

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
    readable,
    window_weight,
)
from atomvc.jit import Array, Record, inline, inner
from atomvc.jit.simd import (
    LANES,
    Vector,
    join,
    load,
    load_double,
    multiply_high,
    multiply_pairs,
    store,
    to_float,
    to_int16,
    to_int32,
    total,
)

ALONE, BESIDE = range(2)  # targets: the block's own, and what is left beside a fixed part

_ODD_VECTOR = 0x10001  # the bits of a hypothesis that take it off the quarter-pixel grid
_TARGET_SCALE = 8  # targets are in eighths of a grey level
_FULL_SHARE = 1 << 13
_SHARE_SHIFT = 3  # Shares drop these bits to be summed in products.


@inline
def _folded(planes: Array, window: Window, corner: tuple[int, int, int], row: int) -> Vector:
    phase, y, x = corner
    lower = load(planes, (phase, y + row + window.rows // 2, x))
    return to_int16(join(load(planes, (phase, y + row, x)), lower))


@inline
def _doubled(planes: Array, window: Window, corners: tuple, row: int) -> Vector:
    """Twice a folded row of samples."""
    return _folded(planes, window, corners[0], row) + _folded(planes, window, corners[1], row)


@inline
def _share_at(work: Record, window: Window, strip: int, row: int) -> Vector:
    return load_double(work.shares, (strip * (window.rows // 2) + row, 0))


@inline
def _target_at(work: Record, target: int, window: Window, strip: int, row: int) -> Vector:
    return load_double(work.targets, (target, strip * (window.rows // 2) + row, 0))


@inline
def _rows(window: Window, stride: int) -> range:
    """Those of the folded window. With a `stride` of 2, an error is estimated from every other."""
    return range(stride // 2, window.rows // 2, max(stride, 1))  # LLVM then knows that it rises.


@inner
def aim(canvas: Canvas, window: Window) -> None:
    """Work out the target and the share of a block that is off the canvas."""
    aims, sums, shapes, work = canvas.aims, canvas.sums, canvas.shapes, canvas.work
    half = window.rows // 2
    for strip, side in np.ndindex(window.strips, 2):
        for row in range(half):
            y, x = window.top + side * half + row, window.left + LANES * strip
            weight = window_weight(shapes, window, strip, side * half + row)
            emphasis = load(aims, at(EMPHASIS, y, x))
            inverse = 1.0 / (load(sums, at(WEIGHTS, y, x)) + weight + TINY)
            lacking = load(aims, at(SOURCE, y, x)) - load(sums, at(SAMPLES, y, x)) * inverse
            place = strip * half + row, side * LANES
            store(work.targets, (ALONE, *place), to_int16(lacking * emphasis * _TARGET_SCALE))
            store(work.shares, place, to_int16(weight * inverse * emphasis * _FULL_SHARE))


@inner
def fix_part(canvas: Canvas, window: Window, packed: int) -> None:
    """Set the BESIDE target: the block's own, less half of a hypothesis."""
    work, planes, half = canvas.work, canvas.quarters[reference_of(packed)], window.rows // 2
    for strip in range(window.strips):
        corners = corners_of(planes, window, strip, packed)
        for row in range(half):
            samples = _doubled(planes, window, corners, row) * 16
            part = multiply_high(samples, _share_at(work, window, strip, row))
            left = _target_at(work, ALONE, window, strip, row) - part
            store(work.targets, (BESIDE, strip * half + row, 0), left)


@inner
def mismatch(
    work: Record, planes: Array, window: Window, packed: int, target: int, gain: int, stride: int
) -> float:
    """The error that a hypothesis leaves of a target, when it has `gain` 32nds of the share."""
    whole, on_quarters = to_float(0), packed & _ODD_VECTOR == 0
    for strip in range(window.strips):
        corners, sums = corners_of(planes, window, strip, packed), to_int32(0)
        for row in _rows(window, stride):
            samples = _folded(planes, window, corners[0], row)
            samples += samples if on_quarters else _folded(planes, window, corners[1], row)
            part = multiply_high(samples * gain, _share_at(work, window, strip, row))
            wrong = _target_at(work, target, window, strip, row) - part
            sums += multiply_pairs(wrong, wrong)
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
    ee = xe = ye = xx = xy = yy = to_float(0)
    for strip in range(window.strips):
        centre = corner_of(planes, window, strip, dx >> 1, dy >> 1)
        phase, y, x = corner_of(planes, window, strip, (dx >> 1) - 2, dy >> 1)
        x = min(x, planes.shape[2] - LANES - 1)
        left, right = (phase, y, x), (phase, y, x + 1)
        phase, y, x = corner_of(planes, window, strip, dx >> 1, (dy >> 1) - 2)
        y = min(y, planes.shape[1] - window.rows - 1)
        above, below = (phase, y, x), (phase, y + 1, x)
        a = b = c = d = e = f = to_int32(0)
        for row in _rows(window, stride):
            share = _share_at(work, window, strip, row)
            across = _folded(planes, window, right, row) - _folded(planes, window, left, row)
            down = _folded(planes, window, below, row) - _folded(planes, window, above, row)
            across = multiply_high(across * (2 * gain), share)
            down = multiply_high(down * (2 * gain), share)
            part = multiply_high(_folded(planes, window, centre, row) * (2 * gain), share)
            wrong = _target_at(work, target, window, strip, row) - part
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
        a = b = c = d = to_int32(0)
        for row in _rows(window, stride):
            share = _share_at(work, window, strip, row)
            target = _target_at(work, ALONE, window, strip, row)
            samples = _doubled(planes, window, corners, row)
            samples += _doubled(other_planes, window, other_corners, row)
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
    other_planes, whole = canvas.quarters[reference_of(second)], to_float(0)
    level = shift_of(motion.shift, 0) * canvas.shift_step * (64 // ONE)
    gain, level = (0, level + 64 * 128) if motion.first == NONE else (16, level)
    for strip in range(window.strips):
        corners, sums = corners_of(planes, window, strip, first), to_int32(0)
        other_corners = corners_of(other_planes, window, strip, second)
        for row in _rows(window, stride):
            samples = _doubled(planes, window, corners, row)
            samples += _doubled(other_planes, window, other_corners, row)
            part = multiply_high(samples * gain + level, _share_at(work, window, strip, row))
            wrong = _target_at(work, ALONE, window, strip, row) - part
            sums += multiply_pairs(wrong, wrong)
        whole += to_float(sums)
    return total(whole) * (stride / _TARGET_SCALE**2)
