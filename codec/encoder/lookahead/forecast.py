"""Importance without look-ahead: each block is taken to go on changing as it just has."""

import numpy as np

from atomvc.encoder.lambdas import lambda_of
from atomvc.encoder.lookahead.analysis import PlannedFrame
from atomvc.encoder.lookahead.errors import BANDS, Bands
from atomvc.encoder.lookahead.inheritance import (
    TOLERATED,
    Component,
    colour_ratio,
    components_of,
    in_rows,
    inherited,
    merge_bands,
)
from atomvc.jit import Array, inner, kernel

# A guess about the future reaches so many frames. The least keeps the last ones from sagging.
_LEAST_AHEAD, _MOST_AHEAD = 4, 100
# It is high, as a still scene costs far more to refine later than to code well.
_KEY_IMPORTANCE = 18.0
_CONFIDENCE = 0.91  # the chance that a block goes on as it has for one more frame
# Detail that lasts is cheaper to refine seldom and much than often and a little. So a frame takes
# one of these powers of its importance: if it is long-term, one in so many of the rest, or another.
_LONG_TERM_POWER, _MIDDLE_POWER, _SHORT_TERM_POWER = 1.1, 0.6, 0.46
_MIDDLE_PERIOD = 4


@inner
def _extrapolate(
    component: Component, lambda_: float, ahead: int, by_band: Bands, merged: Array
) -> None:
    """The importance of blocks that go on for `ahead` frames with the same errors."""
    errors, details, found = in_rows(component, by_band)
    for band in range(len(found)):
        for block in range(found.shape[1]):
            importance = 1.0
            for _ in range(3):
                tolerated = TOLERATED * lambda_ / np.sqrt(importance)
                kept = _CONFIDENCE * inherited(errors[band, block], details[band, block], tolerated)
                # This is near the sum of the powers of `kept`, up to `ahead`.
                importance = 1 + kept * ahead / np.sqrt(1 + ((1 - kept) * ahead) ** 2)
            found[band, block] = importance
    merge_bands(component, by_band, lambda_, merged)


@kernel
def _forecast(
    components: tuple[Component, Component],
    lambda_: float,
    ahead: int,
    power: float,
    room: Array,
) -> float:
    """Leave luma's importance first in `room`, and return the `colour_ratio`."""
    merged, by_band = room[:2], room[2:]
    for index in range(2):
        bands = len(components[index].errors)
        _extrapolate(components[index], lambda_, ahead, by_band[:bands], merged[index])
    ratio, luma = colour_ratio(merged), merged[0]
    for block in np.ndindex(luma.shape):
        luma[block] **= np.float32(power)
    return ratio**power


def forecast(frame: PlannedFrame, age: int, frames_left: int, qp: float) -> None:
    """Set its importance. It is `age` frames past a key frame, and so many can inherit from it."""
    ahead = min(max(frames_left, _LEAST_AHEAD), _MOST_AHEAD)
    if frame.slot.key:
        frame.importance = np.full_like(frame.importance, min(1 + ahead, _KEY_IMPORTANCE))
        return
    power = _SHORT_TERM_POWER if age % _MIDDLE_PERIOD else _MIDDLE_POWER
    power = _LONG_TERM_POWER if frame.long_term else power
    room = np.empty((2 + BANDS, *frame.importance.shape), np.float32)
    frame.colour_importance = _forecast(components_of(frame), lambda_of(qp), ahead, power, room)
    frame.importance = room[0]
