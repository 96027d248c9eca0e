"""A curve is a frame's bits at each base QP of `QPS`. The look-ahead's errors give a first one."""

import numpy as np

from atomvc.core.quantiser import lambda_of
from atomvc.encoder.lookahead.analysis import PlannedFrame
from atomvc.jit import Array

_LOWEST_QP, _QP_STEP = -12.0, 3.0
QPS = np.arange(_LOWEST_QP, 91.0, _QP_STEP)  # Curves are sampled at these QPs.

KINDS = KEY, ANCHOR, BETWEEN, LEAF, SHORT_TERM = range(5)  # nothing is predicted from a leaf

# For each kind of frame, bits = scale x the sum over blocks of ln(1 + error / lambda / knee).
# The constants are a least-squares fit to encodes of the training clips.
_SCALES = {KEY: 38.0, ANCHOR: 54.0, BETWEEN: 63.0, LEAF: 68.0, SHORT_TERM: 100.0}
_KNEES = {KEY: 2.6, ANCHOR: 2.6, BETWEEN: 3.5, LEAF: 3.5, SHORT_TERM: 5.5}
_LEAST_BITS = {KEY: 220.0, ANCHOR: 24.0, BETWEEN: 8.0, LEAF: 4.0, SHORT_TERM: 16.0}
_LEAST_ERROR = 0.3  # rounding alone leaves about this much
_SAMPLES = 48  # quantiles that stand for all of a frame's blocks

_LAMBDAS = np.array([lambda_of(qp) for qp in QPS])


def kind_of(frame: PlannedFrame) -> int:
    if frame.slot.key:
        return KEY
    if frame.slot.layer:
        return LEAF if frame.slot.is_leaf else BETWEEN
    return ANCHOR if frame.long_term else SHORT_TERM


def block_bits(frame: PlannedFrame, weights: Array, qp: float) -> Array:
    """Each block's part in the estimate."""
    return np.log1p(
        (frame.errors + _LEAST_ERROR) * weights / (_KNEES[kind_of(frame)] * lambda_of(qp))
    )


def curve(frame: PlannedFrame, weights: Array) -> Array:
    """The uncorrected bits at each of QPS, when each block's lambda is divided by its weight."""
    kind, errors = kind_of(frame), np.sort((frame.errors + _LEAST_ERROR) * weights, axis=None)
    samples = errors[((np.arange(_SAMPLES) + 0.5) * len(errors) / _SAMPLES).astype(int)]
    bits = np.log1p(samples / (_KNEES[kind] * _LAMBDAS[:, None])).sum(axis=1)
    return _LEAST_BITS[kind] + _SCALES[kind] * len(errors) / _SAMPLES * bits


def bits_at(bits: Array, qp: float) -> float:
    place = min(max((qp - _LOWEST_QP) / _QP_STEP, 0.0), len(QPS) - 1.0)
    index = min(int(place), len(QPS) - 2)
    below, above = bits[index : index + 2].tolist()
    return below * (above / below) ** (place - index)


def qp_for(bits: Array, budget: float) -> float:
    """Where a falling curve meets a budget."""
    return float(np.interp(-np.log(max(budget, 1e-3)), -np.log(bits), QPS))
