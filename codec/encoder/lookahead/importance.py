"""How much each block's quality matters, counting the frames that will inherit it.

Where prediction leaves less error than a frame would tolerate anyway, nothing is coded and the
reference's error passes on whole; where it leaves more, the residual is coded and little does.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from atomvc.bitstream.block_tree import PRECISION
from atomvc.core.quantiser import lambda_of
from atomvc.encoder.inter.block_matching import BLOCK
from atomvc.encoder.lookahead.analysis import PlannedFrame
from atomvc.jit import Array, kernel

_TOLERANCE = 2.2  # the squared error that goes uncoded, in lambdas
_MOST_KEPT = 0.995
_ROUNDING_ERROR = 0.1
_MOST_OWN_WEIGHT = 2.5  # The limit holds either way, so that no scene is starved for another.

# Without look-ahead:
# A guess about the future reaches so many frames. The least keeps the last ones from sagging.
_LEAST_AHEAD, _MOST_AHEAD = 4, 100
# It is high, as a still scene costs far more to refine later than to code well.
_KEY_IMPORTANCE = 16.0
_NEWS = 0.3  # weight of the latest frame in a block's typical error
_CONFIDENCE = 0.9  # This is the chance that a block goes on as it has for one more frame.


def _inherited(frame: PlannedFrame, importance: Array | float, qp: float) -> Array:
    """The share of its references' error that each block keeps."""
    tolerated = _TOLERANCE * lambda_of(qp) / importance
    useful = 1 - frame.errors / (frame.variances + tolerated)
    return _MOST_KEPT * useful * tolerated / (tolerated + frame.errors)


@kernel
def _carry_back(amounts: Array, vectors: Array, importance: Array) -> None:
    """Add each block's amount to the four blocks that its vector points between."""
    rows, columns = amounts.shape
    for row, column in np.ndindex(amounts.shape):
        x = min(max(column + vectors[row, column, 0] / (BLOCK * PRECISION), 0.0), columns - 1.0)
        y = min(max(row + vectors[row, column, 1] / (BLOCK * PRECISION), 0.0), rows - 1.0)
        for near_y in range(int(y), min(int(y) + 2, rows)):
            for near_x in range(int(x), min(int(x) + 2, columns)):
                overlap = (1 - abs(y - near_y)) * (1 - abs(x - near_x))
                importance[near_y, near_x] += amounts[row, column] * overlap


def _propagate(frames: Sequence[PlannedFrame], qp: float, own: Array) -> None:
    """Set the importance of frames, given in coding order, from their `own` and what follows."""
    by_number = {frame.slot.number: frame for frame in frames}
    for frame, weight in zip(frames, own, strict=True):
        frame.importance = np.full_like(frame.errors, weight)
    for frame in reversed(frames):
        amounts = frame.importance * _inherited(frame, frame.importance, qp)
        for number, vectors, shares in zip(
            frame.slot.neighbours, frame.vectors, frame.shares, strict=True
        ):
            if number in by_number:
                _carry_back(
                    (amounts * shares).astype(np.float32), vectors, by_number[number].importance
                )


class Lookahead:
    """Importance from the frames in view. With a `clean_bias`, clean frames count for more."""

    def __init__(self, clean_bias: float) -> None:
        self._clean_bias = clean_bias
        self._errors: dict[int, Array] = {}  # Each block's expected error is kept by frame number.
        self._usual: float | None = None  # the mean logarithm of a frame's error, in lambdas

    def weigh(self, frames: Sequence[PlannedFrame], qp: float) -> None:
        _propagate(frames, qp, np.ones(len(frames)))
        if not self._clean_bias:
            return
        first = min(frame.slot.number for frame in frames)
        self._errors = {n: errors for n, errors in self._errors.items() if n == first - 1}
        errors = np.log([self._expect(frame, qp) / lambda_of(qp) for frame in frames])
        self._usual = float(errors.mean()) if self._usual is None or not first else self._usual
        weights = np.exp(self._clean_bias * (self._usual - errors))
        _propagate(frames, qp, weights.clip(1 / _MOST_OWN_WEIGHT, _MOST_OWN_WEIGHT))

    def _expect(self, frame: PlannedFrame, qp: float) -> float:
        left, neighbours = frame.variances, frame.slot.neighbours
        if neighbours:
            inherited = (frame.shares * [self._errors[number] for number in neighbours]).sum(axis=0)
            left = np.minimum(inherited + frame.errors, left)
        left = np.minimum(left, _TOLERANCE * lambda_of(qp) / frame.importance) + _ROUNDING_ERROR
        self._errors[frame.slot.number] = left
        return float(left.mean())


class Forecast:
    """Importance without look-ahead: each block is taken to go on changing as it has."""

    def __init__(self) -> None:
        self._errors: Array | None = None

    def weigh(self, frame: PlannedFrame, frames_left: int, qp: float) -> None:
        ahead = min(max(frames_left, _LEAST_AHEAD), _MOST_AHEAD)
        if frame.slot.key:
            self._errors = None
            frame.importance = np.full_like(frame.errors, min(1 + ahead, _KEY_IMPORTANCE))
            return
        errors = frame.errors if self._errors is None else self._errors
        self._errors = errors + _NEWS * (frame.errors - errors)
        typical = replace(frame, errors=self._errors)
        importance = np.ones_like(errors)
        for _ in range(3):
            kept = _inherited(typical, np.sqrt(importance), qp) * _CONFIDENCE
            importance = (1 - kept ** (1 + ahead)) / (1 - kept)
        frame.importance = importance if frame.long_term else np.sqrt(importance)
