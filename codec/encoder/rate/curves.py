"""A curve is a frame's bits at each base QP of `QPS`. The look-ahead's errors give a first one."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from atomvc.encoder.inter.block_matching import BLOCK
from atomvc.encoder.lambdas import lambda_of
from atomvc.encoder.lookahead.analysis import PlannedFrame
from atomvc.encoder.lookahead.errors import BAND_SIZES, BANDS, Bands
from atomvc.jit import Array, as_int, inline, kernel

_LOWEST_QP, _QP_STEP = -12.0, 3.0
QPS = np.arange(_LOWEST_QP, 91.0, _QP_STEP)  # Curves are sampled at these QPs.

KINDS = KEY, ANCHOR, BETWEEN, LEAF, SHORT_TERM = range(5)  # nothing is predicted from a leaf

# With z for a coefficient's square over its lambda, it takes scale x ln(1 + z / knee) bits. A block
# whose vector is rough takes `motion` more, unless its error is under `motion_knee` lambdas.
# These are a least-squares fit to encodes of the training clips, by `benchmarks.curves`.
CONSTANTS = np.array(
    [  # scale, knee, motion, motion_knee
        [0.63, 1.74, 0, 1],  # KEY
        [0.49, 1.26, 0.6, 0.001],  # ANCHOR
        [2.1, 25.8, 15.4, 0.29],  # BETWEEN
        [3.26, 47.5, 20.3, 0.39],  # LEAF
        [0.89, 5.24, 7.5, 0.085],  # SHORT_TERM
    ]
)
LEAST_BITS = 200, 28, 5, 3, 24  # of a frame of each kind, with its framing

_LEAST_ERROR = 0.3  # rounding alone leaves about this much
_USUAL_KNEE = 12.0

# Errors are counted in classes that are half an octave wide.
_CLASSES, _SMALLEST = 64, 2.0**-4
_CLASS_ERRORS = _SMALLEST * 2 ** ((np.arange(_CLASSES) + 0.5) / 2)
_LAMBDAS = np.array([lambda_of(qp) for qp in QPS])
_ONE_IN_HALF_OCTAVES = 2 * 127  # as the leading bits of a float32 give them


def kind_of(frame: PlannedFrame) -> int:
    if frame.slot.key:
        return KEY
    if frame.slot.layer:
        return LEAF if frame.slot.is_leaf else BETWEEN
    return ANCHOR if frame.long_term else SHORT_TERM


@inline
def block_bits(errors: Bands, row: int, column: int, inverse_lambda: float) -> float:
    """About a block's part in its frame's bits."""
    bits = 0.0
    for band in range(BANDS):
        size = (errors[band, row, column] + _LEAST_ERROR) * inverse_lambda / _USUAL_KNEE
        bits += BAND_SIZES[band] * np.log(np.float32(1 + size))
    return bits


@inline
def _class_of(error: float) -> int:
    half_octaves = as_int(np.float32(error / _SMALLEST).view(np.int32)) >> 22
    return min(max(half_octaves - _ONE_IN_HALF_OCTAVES, 0), _CLASSES - 1)


@kernel
def _count(errors: Bands, roughness: Array, weights: Array, counts: Array) -> None:
    for row, column in np.ndindex(weights.shape):
        mean = 0.0
        for band in range(BANDS):
            error = (errors[band, row, column] + _LEAST_ERROR) * weights[row, column]
            counts[0, _class_of(error)] += BAND_SIZES[band]
            mean += error * BAND_SIZES[band] / BLOCK**2
        counts[1, _class_of(mean)] += roughness[row, column]


def counts_of(frame: PlannedFrame, weights: Array) -> Array:
    """Its coefficients and its rough vectors, by class. A block's weight divides its lambda."""
    counts = np.zeros((2, _CLASSES))
    _count(frame.errors, frame.roughness, weights.astype(np.float32, copy=False), counts)
    return counts.ravel()


def bits_table(constants: Array) -> Array:
    """What each of those counts adds at each of QPS, for one kind's constants."""
    scale, knee, motion, motion_knee = constants
    sizes = _CLASS_ERRORS[:, None] / _LAMBDAS
    return np.concatenate([scale * np.log1p(sizes / knee), motion * sizes / (sizes + motion_knee)])


@cache
def _table(kind: int) -> Array:
    return bits_table(CONSTANTS[kind])


def curves(frames: Sequence[PlannedFrame]) -> Array:
    """Each frame's uncorrected bits at each of QPS."""
    return np.array(
        [
            LEAST_BITS[kind] + counts_of(frame, frame.weights) @ _table(kind)
            for frame, kind in zip(frames, map(kind_of, frames), strict=True)
        ]
    )


@inline
def bits_at(bits: Array, qp: float) -> float:
    place = min(max((qp - _LOWEST_QP) / _QP_STEP, 0.0), len(QPS) - 1.0)
    index = min(int(place), len(QPS) - 2)
    return bits[index] * (bits[index + 1] / bits[index]) ** (place - index)


@kernel
def meeting_of(bits: Array, budget: float) -> float:
    """`qp_for`, for kernels."""
    if budget >= bits[0]:
        return QPS[0]
    for index in range(1, len(QPS)):
        if budget > bits[index]:
            way = np.log(bits[index - 1] / budget) / np.log(bits[index - 1] / bits[index])
            return QPS[index - 1] + way * _QP_STEP
    return QPS[len(QPS) - 1]


def qp_for(bits: Array, budget: float) -> float:
    """Where a falling curve meets a budget."""
    return meeting_of(np.ascontiguousarray(bits, float), float(budget))
