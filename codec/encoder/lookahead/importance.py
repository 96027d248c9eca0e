"""How much each block's quality matters, counting the frames in view that will inherit it."""

import numpy as np

from atomvc.core.syntax.block_tree import PRECISION
from atomvc.encoder.inter.block_matching import BLOCK
from atomvc.encoder.lambdas import lambda_of
from atomvc.encoder.lookahead.analysis import PlannedFrame
from atomvc.encoder.lookahead.colour import COLOUR_SIZES
from atomvc.encoder.lookahead.errors import BANDS, Bands, mean_squares
from atomvc.encoder.lookahead.inheritance import (
    ROUNDING_ERROR,
    TOLERATED,
    Component,
    colour_ratio,
    components_of,
    in_rows,
    inherited,
    merge_bands,
)
from atomvc.jit import Array, inline, inner, kernel

_ALL_BANDS = BANDS + len(COLOUR_SIZES)  # luma's, and then colour's
_OUT_OF_VIEW = -1

_LEFT = 2.2  # the mean squared error that a busy block is left with, in lambdas
_MOST_OWN_WEIGHT = 2.5  # The limit holds either way, so that no scene is starved for another.


@inline
def _settle(component: Component, by_band: Bands, lambda_: float, merged: Array) -> None:
    """Merge a frame's bands, and leave in each only what it hands back to its references."""
    merge_bands(component, by_band, lambda_, merged)
    errors, detail, own = in_rows(component, by_band)
    for band in range(len(own)):
        for block in range(own.shape[1]):
            tolerated = TOLERATED * lambda_ / own[band, block]
            own[band, block] *= inherited(errors[band, block], detail[band, block], tolerated)


@inner
def _carry_back(amounts: Bands, vectors: Array, shares: Array, importance: Bands) -> None:
    """Add each block's amounts to the four blocks that its vector points between."""
    rows, columns = shares.shape
    for row, column in np.ndindex(shares.shape):
        if not shares[row, column]:
            continue
        x = min(max(column + vectors[row, column, 0] / (BLOCK * PRECISION), 0.0), columns - 1.0)
        y = min(max(row + vectors[row, column, 1] / (BLOCK * PRECISION), 0.0), rows - 1.0)
        top, left = int(y), int(x)
        bottom, right = min(top + 1, rows - 1), min(left + 1, columns - 1)
        down, across = np.float32(y - top), np.float32(x - left)
        for band in range(_ALL_BANDS):
            amount = amounts[band, row, column] * shares[row, column]
            upper, lower = amount - amount * down, amount * down
            importance[band, top, left] += upper - upper * across
            importance[band, top, right] += upper * across
            importance[band, bottom, left] += lower - lower * across
            importance[band, bottom, right] += lower * across


@kernel
def _pass_back(
    components: tuple[Component, Component],
    motion: tuple[Array, Array],
    places: tuple[int, int, int],
    lambda_: float,
    by_band: Array,
    merged: Array,
) -> float:
    """One frame's turn, after its heirs'. Returns its `colour_ratio`.

    `places` are its own and its parents' in `by_band`.
    """
    (vectors, shares), own = motion, by_band[places[0]]
    _settle(components[0], own[:BANDS], lambda_, merged[0])
    _settle(components[1], own[BANDS:], lambda_, merged[1])
    for side in range(len(shares)):
        if places[1 + side] != _OUT_OF_VIEW:
            _carry_back(own, vectors[side], shares[side], by_band[places[1 + side]])
    return colour_ratio(merged)


def _propagate(frames: list[PlannedFrame], qp: float, own: Array) -> None:
    """Set the importance of frames, given in coding order, from their `own` and what follows."""
    lambda_, grid = lambda_of(qp), frames[0].importance.shape
    by_band = np.empty((len(frames), _ALL_BANDS, *grid), np.float32)
    by_band[:] = own[:, None, None, None]
    places = {frame.slot.number: place for place, frame in enumerate(frames)}
    for place, frame in reversed(list(enumerate(frames))):
        parents = [places.get(number, _OUT_OF_VIEW) for number in frame.parents] or [_OUT_OF_VIEW]
        motion, turn = (frame.vectors, frame.shares), (place, parents[0], parents[-1])
        merged = np.empty((2, *grid), np.float32)
        ratio = _pass_back(components_of(frame), motion, turn, lambda_, by_band, merged)
        frame.importance, frame.colour_importance = merged[0], ratio


class Lookahead:
    """With a `clean_bias`, clean frames count for more."""

    def __init__(self, clean_bias: float) -> None:
        self._clean_bias = clean_bias
        self._errors: dict[int, Array] = {}  # Each block's expected error is kept by frame number.
        self._usual: float | None = None  # the mean logarithm of a frame's error, in lambdas

    def weigh(self, frames: list[PlannedFrame], qp: float) -> None:
        _propagate(frames, qp, np.ones(len(frames)))
        if not self._clean_bias:
            return
        first = min(frame.slot.number for frame in frames)
        self._errors = {n: errors for n, errors in self._errors.items() if first - 2 <= n < first}
        errors = np.log([self._expect(frame, qp) / lambda_of(qp) for frame in frames])
        self._usual = float(errors.mean()) if self._usual is None or not first else self._usual
        weights = np.exp(self._clean_bias * (self._usual - errors))
        weights = weights.clip(1 / _MOST_OWN_WEIGHT, _MOST_OWN_WEIGHT)
        _propagate(frames, qp, weights)

    def _expect(self, frame: PlannedFrame, qp: float) -> float:
        left, neighbours = mean_squares(frame.detail), frame.parents
        if neighbours:
            passed_on = (frame.shares * [self._errors[number] for number in neighbours]).sum(axis=0)
            left = np.minimum(passed_on + mean_squares(frame.errors), left)
        left = np.minimum(left, _LEFT * lambda_of(qp) / frame.importance) + ROUNDING_ERROR
        self._errors[frame.slot.number] = left
        return float(left.mean())
