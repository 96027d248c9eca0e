"""A frame's bits at any quality: estimated from the look-ahead, corrected by what was coded."""

from collections import defaultdict

import numpy as np

from atomvc.jit import Array
from atomvc.plan.analysis import PlannedFrame
from atomvc.quantiser import lambda_of

QPS = np.arange(-12.0, 91.0, 3.0)  # at which curves are sampled

KINDS = KEY, ANCHOR, BETWEEN, LEAF, PASSING = range(5)  # nothing is predicted from a leaf

# For each kind of frame, bits = scale x the sum over blocks of ln(1 + error / lambda / knee).
# The constants are a least-squares fit to encodes of the training clips.
_SCALES = {KEY: 38.0, ANCHOR: 66.0, BETWEEN: 75.0, LEAF: 78.0, PASSING: 115.0}
_KNEES = {KEY: 2.6, ANCHOR: 2.6, BETWEEN: 3.5, LEAF: 3.5, PASSING: 5.5}
_LEAST_BITS = {KEY: 220.0, ANCHOR: 24.0, BETWEEN: 8.0, LEAF: 4.0, PASSING: 16.0}
_LEAST_ERROR = 0.3  # rounding alone leaves about this much
_SAMPLES = 48  # quantiles that stand for all of a frame's blocks
_MEMORY = 0.97  # of the corrections, from frame to frame of a kind

_PRIOR_BITS = 2000.0  # the weight of the first guess, against the inter frames that are coded
_PRIOR_COUNT = 1.0  # and that of all those, against the frames of one kind

_LAMBDAS = np.array([lambda_of(qp) for qp in QPS])


def kind_of(frame: PlannedFrame) -> int:
    if frame.slot.key:
        return KEY
    if frame.slot.layer:
        return LEAF if frame.slot.is_leaf else BETWEEN
    return ANCHOR if frame.lasting else PASSING


def block_bits(frame: PlannedFrame, weights: Array, qp: float) -> Array:
    """Each block's part in the estimate."""
    return np.log1p(
        (frame.errors + _LEAST_ERROR) * weights / (_KNEES[kind_of(frame)] * lambda_of(qp))
    )


def curve(frame: PlannedFrame, weights: Array) -> Array:
    """The uncorrected bits at each of QPS, when each block's lambda is divided by its weight."""
    kind, errors = kind_of(frame), np.sort((frame.errors + _LEAST_ERROR) * weights, axis=None)
    samples = errors[((np.arange(_SAMPLES) + 0.5) * len(errors) / _SAMPLES).astype(int)]
    bits = np.log1p(samples / (_KNEES[kind] * _LAMBDAS[:, None])).mean(axis=1)
    return _LEAST_BITS[kind] + _SCALES[kind] * len(errors) * bits


def bits_at(bits: Array, qp: float) -> float:
    return float(np.exp(np.interp(qp, QPS, np.log(bits))))


def qp_for(bits: Array, budget: float) -> float:
    """Where a falling curve meets a budget."""
    return float(np.interp(-np.log(max(budget, 1e-3)), -np.log(bits), QPS))


class Corrections:
    """The ratio of real to estimated bits, by kind of frame. A new kind borrows from the rest."""

    def __init__(self, usual: float) -> None:
        """`usual` is the ratio for inter frames until one is coded."""
        self._usual = usual
        self._sums: dict[int, Array] = defaultdict(lambda: np.zeros(3))

    def learn(self, kind: int, estimated: float, real: float) -> None:
        self._sums[kind] = _MEMORY * self._sums[kind] + (real, estimated, 1)

    def ratio(self, kind: int) -> float:
        inter = np.sum([self._sums[other] for other in KINDS[1:]], axis=0)
        key = self._sums[KEY]
        guess = ((key[0] / key[1]) ** 0.5 if key[2] else 1.0) * (
            1.0 if kind == KEY else self._usual
        )
        shared = (inter[0] + _PRIOR_BITS * guess) / (inter[1] + _PRIOR_BITS)
        real, estimated, count = self._sums[kind]
        if not count:
            return float(shared)
        trust = 1.0 if kind == KEY else count / (count + _PRIOR_COUNT)
        return float(trust * real / estimated + (1 - trust) * shared)
