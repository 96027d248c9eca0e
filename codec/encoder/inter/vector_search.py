"""The best vector into one reference, for a block that is aimed at."""

from typing import NamedTuple

import numpy as np

from atomvc.core.inter.compensation import Window
from atomvc.core.syntax.block_tree import NONE, PRECISION, hypothesis, unpack
from atomvc.core.syntax.vectors import HALF_PEL, Guesses, rough_price
from atomvc.encoder.inter.mismatch import ALONE, BESIDE, Slopes, mismatch, slopes
from atomvc.jit import Array, Record, inline, inner
from atomvc.jit.integers import divide

_NEWTON_STEPS = 5
_LONGEST_STEP = 1.5  # pixels
_SHORT_STEP = 2  # vector units; Newton's method ends with a step of no more
_CURVATURE = 1.1  # Differences over a whole pixel make the error seem to rise slower than it does.
_PULL = 1.5  # about the bits that a vector saves by halving its distance from its predictor

Found = tuple[float, int]  # a cost and its hypothesis


class VectorSearch(NamedTuple):
    """What stays the same while one vector is searched."""

    planes: Array
    window: Window
    guesses: Guesses
    partnered: bool
    stride: int
    fine: bool
    lambda_: float


@inline
def _terms(search: VectorSearch) -> tuple[int, int]:
    """The target, and the hypothesis's part in 32nds."""
    return (BESIDE, 16) if search.partnered else (ALONE, 32)


@inline
def _try(work: Record, search: VectorSearch, packed: int, best: Found) -> Found:
    cost = search.lambda_ * rough_price(packed, search.guesses)
    if cost < best[0]:
        target, gain = _terms(search)
        cost += mismatch(work, search.planes, search.window, packed, target, gain, search.stride)
    return (cost, packed) if cost < best[0] else best


@inner
def best_start(work: Record, search: VectorSearch, starts: tuple[int, int, int]) -> Found:
    """The best of the predictors and the `starts`."""
    best, tries = (np.inf, starts[0]), search.guesses + starts
    for index, packed in enumerate(tries):
        repeated = packed == NONE
        for earlier in range(index):
            repeated |= tries[earlier] == packed
        if not repeated:
            best = _try(work, search, packed, best)
    return best


@inline
def _moved(packed: int, across: int, down: int) -> int:
    reference, dx, dy = unpack(packed)
    return hypothesis(reference, dx + across, dy + down)


@inner
def descend(work: Record, search: VectorSearch, best: Found, step: int) -> Found:
    """Walk downhill, one axis at a time, in ever finer steps."""
    while step >= (1 if search.fine else PRECISION // 2):
        before = best[1]
        reference, dx, dy = unpack(before)
        grid = min(step, PRECISION // 2)  # the coarser grids are cheaper to code
        centre = hypothesis(reference, divide(dx, grid) * grid, divide(dy, grid) * grid)
        if centre != before:
            best = _try(work, search, centre, best)
        for across, down in ((step, 0), (0, step)):
            for way in (1, -1):
                cost = best[0]
                best = _try(work, search, _moved(centre, way * across, way * down), best)
                if best[0] < cost:
                    centre = best[1]
                    break
        if best[1] == before or step == 1:
            step //= 2
    return best


@inline
def _lowest(search: VectorSearch, near: Slopes, dx: int, dy: int) -> tuple[float, float]:
    """The vector at which the error would be least, drawn a little towards the first predictor."""
    _, guess_x, guess_y = unpack(search.guesses[0])
    to_x, to_y = (guess_x - dx) / PRECISION, (guess_y - dy) / PRECISION
    pull_x = _PULL * search.lambda_ / (to_x * to_x + 0.5)
    pull_y = _PULL * search.lambda_ / (to_y * to_y + 0.5)
    xx, xy, yy = _CURVATURE * near.xx + pull_x, _CURVATURE * near.xy, _CURVATURE * near.yy + pull_y
    x, y = near.x + pull_x * to_x, near.y + pull_y * to_y
    across, down, scale = yy * x - xy * y, xx * y - xy * x, xx * yy - xy * xy
    scale = PRECISION / max(scale, abs(across) / _LONGEST_STEP, abs(down) / _LONGEST_STEP, 1e-9)
    return dx + across * scale, dy + down * scale


@inner
def leap(work: Record, search: VectorSearch, best: Found) -> Found:
    """Newton's method. The slopes also tell which grid is worth its bits, so only that is tried."""
    target, gain = _terms(search)
    for _ in range(_NEWTON_STEPS):
        reference, old_x, old_y = unpack(best[1])
        dx, dy = old_x & ~1, old_y & ~1
        centre = hypothesis(reference, dx, dy)
        near = slopes(work, search.planes, search.window, centre, target, gain, search.stride)
        (x, y), hope = _lowest(search, near, dx, dy), (np.inf, best[1])
        for grid in range(HALF_PEL + 1):
            new_x, new_y = round(x / (1 << grid)) << grid, round(y / (1 << grid)) << grid
            u, v = (new_x - dx) / PRECISION, (new_y - dy) / PRECISION
            rise = _CURVATURE * (near.xx * u * u + 2 * near.xy * u * v + near.yy * v * v)
            packed = hypothesis(reference, new_x, new_y)
            cost = near.error - 2 * (near.x * u + near.y * v) + rise
            cost += search.lambda_ * rough_price(packed, search.guesses)
            hope = (cost, packed) if cost < hope[0] else hope
        if hope[1] != best[1]:
            best = _try(work, search, hope[1], best)
        _, new_x, new_y = unpack(best[1])
        if abs(new_x - old_x) + abs(new_y - old_y) <= _SHORT_STEP:
            break
    return best
