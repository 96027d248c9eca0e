"""How much each block's quality matters, counting the frames that will inherit it.

Where prediction leaves less error than a frame would tolerate anyway, nothing is coded and the
reference's error passes on whole; where it leaves more, the residual is coded and little does.
That is followed in each band apart. A block then takes the importance of the bands that its next
bits would go to: fine grain that lasts for ever is no reason to code a passing swell well.
Colour is followed in the same way, but only its mean over a frame is kept.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from atomvc.core.syntax.block_tree import PRECISION
from atomvc.encoder.inter.block_matching import BLOCK
from atomvc.encoder.lambdas import lambda_of
from atomvc.encoder.lookahead.analysis import PlannedFrame
from atomvc.encoder.lookahead.colour import COLOUR_SIZES
from atomvc.encoder.lookahead.errors import BAND_SIZES, Bands, mean_squares
from atomvc.jit import Array, Record, inline, kernel
from atomvc.jit.structs import on_stack

# Both are squares of a coefficient, in lambdas.
_TOLERATED = 7.0  # Half of a reference's error outlives a residual of this size.
_CODED = 8.0  # Half of the coefficients of this size get bits.
_REFINED = 0.7  # the share of its references' error that a frame would like to mend
_FAINT = 0.04  # Detail under this share of what is tolerated is inherited, however it changes.
_MOST_KEPT = 0.995

_LEFT = 2.2  # the mean squared error that a busy block is left with, in lambdas
_ROUNDING_ERROR = 0.1
_MOST_OWN_WEIGHT = 2.5  # The limit holds either way, so that no scene is starved for another.

# Without look-ahead:
# A guess about the future reaches so many frames. The least keeps the last ones from sagging.
_LEAST_AHEAD, _MOST_AHEAD = 4, 100
# It is high, as a still scene costs far more to refine later than to code well.
_KEY_IMPORTANCE = 16.0
_NEWS = 0.3  # weight of the latest frame in a block's typical error
_CONFIDENCE = 0.9  # the chance that a block goes on as it has for one more frame

_RUN = 128  # blocks
_SUMS = np.dtype([("above", "f4", _RUN), ("below", "f4", _RUN)])


class _Heir(NamedTuple):
    """A frame's bands, each as one row of blocks."""

    errors: Array
    detail: Array
    importance: Array
    sizes: Array  # the coefficients in each band of a block


# The errors and the detail of a frame's luma, or of its colour; and the sizes of their bands.
_Component = tuple[Bands, Bands, Array]
_Part = Callable[[PlannedFrame], _Component]


def _luma(frame: PlannedFrame) -> _Component:
    return frame.errors, frame.detail, BAND_SIZES


def _colour(frame: PlannedFrame) -> _Component:
    return *frame.colour, COLOUR_SIZES


def _heir(component: _Component, importance: Bands) -> _Heir:
    errors, detail, sizes = component
    rows = len(sizes), -1
    return _Heir(errors.reshape(rows), detail.reshape(rows), importance.reshape(rows), sizes)


@inline
def _inherited(error: float, detail: float, tolerated: float) -> float:
    """The share of its references' error that a band keeps."""
    useful = 1 - error / (detail + _FAINT * tolerated)
    return _MOST_KEPT * useful * tolerated / (tolerated + error)


@kernel
def _pass_on(heir: _Heir, lambda_: float, amounts: Array) -> None:
    """The importance that each band hands back to its references."""
    for band in range(len(heir.sizes)):
        for block in range(amounts.shape[1]):
            own, detail = heir.importance[band, block], heir.detail[band, block]
            tolerated = _TOLERATED * lambda_ / own
            amounts[band, block] = own * _inherited(heir.errors[band, block], detail, tolerated)


@inline
def _add_band(heir: _Heir, band: int, coded: float, first: int, count: int, sums: Record) -> None:
    """All is in float32, so that many blocks are worked out at once."""
    for block in range(count):
        here = band, first + block
        own, detail = heir.importance[here], heir.detail[here] + np.float32(_ROUNDING_ERROR)
        level = np.float32(coded) / own
        error = min(heir.errors[here], detail) + np.float32(_REFINED) * min(detail, level)
        coefficients = heir.sizes[band] * error * error / (error * error + level * level)
        sums.above[block] += coefficients * np.sqrt(own)
        sums.below[block] += coefficients / np.sqrt(own)


@kernel
def _merge_bands(heir: _Heir, lambda_: float, merged: Array) -> None:
    """Nearly the geometric mean of the bands' importance, by their coefficients that get bits."""
    for first in range(0, len(merged), _RUN):
        sums, count = on_stack(_SUMS), min(len(merged) - first, _RUN)
        for band in range(len(heir.sizes)):
            _add_band(heir, band, _CODED * lambda_, first, count, sums)
        for block in range(count):
            merged[first + block] = sums.above[block] / sums.below[block]


@kernel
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
        for band in range(len(amounts)):
            amount = amounts[band, row, column] * shares[row, column]
            upper, lower = amount * (1 - (y - top)), amount * (y - top)
            importance[band, top, left] += upper * (1 - (x - left))
            importance[band, top, right] += upper * (x - left)
            importance[band, bottom, left] += lower * (1 - (x - left))
            importance[band, bottom, right] += lower * (x - left)


def _propagate(frames: Sequence[PlannedFrame], part_of: _Part, qp: float, own: Array) -> Array:
    """The importance of frames, given in coding order, from their `own` and what follows."""
    lambda_, amounts = lambda_of(qp), np.empty_like(part_of(frames[0])[0])
    by_band = np.empty((len(frames), *amounts.shape), np.float32)
    by_band[:] = own[:, None, None, None]
    places = {frame.slot.number: place for place, frame in enumerate(frames)}
    merged = np.empty((len(frames), *amounts.shape[1:]), np.float32)
    for place, frame in reversed(list(enumerate(frames))):
        heir = _heir(part_of(frame), by_band[place])
        _merge_bands(heir, lambda_, merged[place].reshape(-1))
        _pass_on(heir, lambda_, amounts.reshape(len(amounts), -1))
        for side, number in enumerate(frame.parents):
            if number in places:
                _carry_back(
                    amounts, frame.vectors[side], frame.shares[side], by_band[places[number]]
                )
    return merged


def _ratio(colour: Array, luma: Array) -> Array:
    """The geometric mean over each frame's blocks."""
    return np.exp(np.log(colour / luma).mean(axis=(-2, -1)))


@kernel
def _extrapolate(heir: _Heir, lambda_: float, ahead: int) -> None:
    """The importance of bands that go on for `ahead` frames with the same errors."""
    for band in range(len(heir.sizes)):
        for block in range(heir.errors.shape[1]):
            detail, importance = heir.detail[band, block], 1.0
            error = min(heir.errors[band, block], detail)
            for _ in range(3):
                tolerated = _TOLERATED * lambda_ / np.sqrt(importance)
                kept = _CONFIDENCE * _inherited(error, detail, tolerated)
                # This is near the sum of the powers of `kept`, up to `ahead`.
                importance = 1 + kept * ahead / np.sqrt(1 + ((1 - kept) * ahead) ** 2)
            heir.importance[band, block] = importance


class Lookahead:
    """Importance from the frames in view. With a `clean_bias`, clean frames count for more."""

    def __init__(self, clean_bias: float) -> None:
        self._clean_bias = clean_bias
        self._errors: dict[int, Array] = {}  # Each block's expected error is kept by frame number.
        self._usual: float | None = None  # the mean logarithm of a frame's error, in lambdas

    def weigh(self, frames: Sequence[PlannedFrame], qp: float) -> None:
        even = np.ones(len(frames))
        luma, colour = _propagate(frames, _luma, qp, even), _propagate(frames, _colour, qp, even)
        for frame, importance, ratio in zip(frames, luma, _ratio(colour, luma), strict=True):
            frame.importance, frame.colour_importance = importance, float(ratio)
        if not self._clean_bias:
            return
        first = min(frame.slot.number for frame in frames)
        self._errors = {n: errors for n, errors in self._errors.items() if first - 2 <= n < first}
        errors = np.log([self._expect(frame, qp) / lambda_of(qp) for frame in frames])
        self._usual = float(errors.mean()) if self._usual is None or not first else self._usual
        weights = np.exp(self._clean_bias * (self._usual - errors))
        luma = _propagate(frames, _luma, qp, weights.clip(1 / _MOST_OWN_WEIGHT, _MOST_OWN_WEIGHT))
        for frame, importance in zip(frames, luma, strict=True):
            frame.importance = importance

    def _expect(self, frame: PlannedFrame, qp: float) -> float:
        left, neighbours = mean_squares(frame.detail), frame.parents
        if neighbours:
            inherited = (frame.shares * [self._errors[number] for number in neighbours]).sum(axis=0)
            left = np.minimum(inherited + mean_squares(frame.errors), left)
        left = np.minimum(left, _LEFT * lambda_of(qp) / frame.importance) + _ROUNDING_ERROR
        self._errors[frame.slot.number] = left
        return float(left.mean())


class Forecast:
    """Importance without look-ahead: each block is taken to go on changing as it has."""

    def __init__(self) -> None:
        self._typical: dict[object, Bands] = {}  # the errors of luma, and of colour

    def weigh(self, frame: PlannedFrame, frames_left: int, qp: float) -> None:
        ahead = min(max(frames_left, _LEAST_AHEAD), _MOST_AHEAD)
        if frame.slot.key:
            self._typical = {}
            frame.importance = np.full_like(frame.importance, min(1 + ahead, _KEY_IMPORTANCE))
            return
        luma, colour = (self._foretold(frame, part, ahead, qp) for part in (_luma, _colour))
        frame.importance, frame.colour_importance = luma, float(_ratio(colour, luma))

    def _foretold(self, frame: PlannedFrame, part_of: _Part, ahead: int, qp: float) -> Array:
        errors, detail, sizes = part_of(frame)
        typical = self._typical.get(part_of, errors)
        typical = self._typical[part_of] = typical + np.float32(_NEWS) * (errors - typical)
        heir = _heir((typical, detail, sizes), np.empty_like(errors))
        merged = np.empty_like(errors[0])
        _extrapolate(heir, lambda_of(qp), ahead)
        _merge_bands(heir, lambda_of(qp), merged.reshape(-1))
        return merged if frame.long_term else np.sqrt(merged)
