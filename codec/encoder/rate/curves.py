"""A curve is a frame's bits at each base QP of `QPS`. The look-ahead's errors give a first one."""

from collections.abc import Sequence

import numpy as np

from atomvc.core.quantiser import lambda_of
from atomvc.encoder.lookahead.analysis import PlannedFrame
from atomvc.jit import Array

_LOWEST_QP, _QP_STEP = -12.0, 3.0
QPS = np.arange(_LOWEST_QP, 91.0, _QP_STEP)  # Curves are sampled at these QPs.

KINDS = KEY, ANCHOR, BETWEEN, LEAF, SHORT_TERM = range(5)  # nothing is predicted from a leaf

# A frame takes least + scale x the sum over blocks of ln(1 + error / lambda / knee) bits.
# The constants for each kind are a least-squares fit to encodes of the training clips.
_CONSTANTS = np.array(
    [  # least, scale, knee
        [220, 38, 2.6],  # KEY
        [24, 54, 2.6],  # ANCHOR
        [8, 63, 3.5],  # BETWEEN
        [4, 68, 3.5],  # LEAF
        [16, 100, 5.5],  # SHORT_TERM
    ],
    np.float32,
)
_LEAST_ERROR = 0.3  # rounding alone leaves about this much
_SAMPLES = 48  # quantiles that stand for all of a frame's blocks

_LAMBDAS = np.array([lambda_of(qp) for qp in QPS], np.float32)


def kind_of(frame: PlannedFrame) -> int:
    if frame.slot.key:
        return KEY
    if frame.slot.layer:
        return LEAF if frame.slot.is_leaf else BETWEEN
    return ANCHOR if frame.long_term else SHORT_TERM


def block_bits(frame: PlannedFrame, weights: Array, qp: float) -> Array:
    """Each block's part in the estimate."""
    knee = float(_CONSTANTS[kind_of(frame), 2]) * lambda_of(qp)
    return np.log(1 + (frame.errors + _LEAST_ERROR) * weights / knee)


def curves(frames: Sequence[PlannedFrame], weights: Array) -> Array:
    """Each frame's uncorrected bits at each of QPS. A block's lambda is divided by its weight."""
    errors = (np.array([frame.errors for frame in frames]) + _LEAST_ERROR) * weights
    errors, kinds = np.sort(errors.reshape(len(frames), -1)), list(map(kind_of, frames))
    blocks = errors.shape[1]
    samples = errors[:, ((np.arange(_SAMPLES) + 0.5) * blocks / _SAMPLES).astype(int)]
    least, scales, knees = _CONSTANTS[kinds].T[:, :, None]
    bits = np.log(1 + (samples / knees)[:, :, None] / _LAMBDAS).sum(axis=1, dtype=float)
    return least + scales * blocks / _SAMPLES * bits


def bits_at(bits: Array, qp: float) -> float:
    place = min(max((qp - _LOWEST_QP) / _QP_STEP, 0.0), len(QPS) - 1.0)
    index = min(int(place), len(QPS) - 2)
    below, above = bits[index : index + 2].tolist()
    return below * (above / below) ** (place - index)


def qp_for(bits: Array, budget: float) -> float:
    """Where a falling curve meets a budget."""
    return float(np.interp(-np.log(max(budget, 1e-3)), -np.log(bits), QPS))
