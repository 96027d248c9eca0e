"""What the frames to come are expected to take, and how sure that is.

The logarithm of a frame's bits is its curve's, plus an offset for the scene and one for its kind.
A Kalman filter follows those offsets. So a first frame of one kind tells something of all the
others, a small frame tells little, and a cut makes everything unsure again.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from atomvc.encoder.lookahead.analysis import PlannedFrame
from atomvc.encoder.rate.curves import KEY, KINDS, QPS, bits_at, curves, kind_of
from atomvc.encoder.rate.outlook import Outlook
from atomvc.jit import Array, kernel
from atomvc.jit.structs import on_stack
from atomvc.settings import Settings


class _Doubts(NamedTuple):
    """Standard deviations of logarithms."""

    scene: float
    kind: float
    drift: float  # of the scene's offset, from one frame to the next
    frame: float  # of what no offset explains


_FILE_DOUBTS, _LIVE_DOUBTS = _Doubts(0.2, 0.2, 0.01, 0.1), _Doubts(0.25, 0.1, 0.04, 0.15)
_NOISE_BITS = 60.0  # Bits come in lumps, which add this over a frame's bits to that variance.
_MOST_SURPRISE = 1.0  # A frame that misses by more says little of the others.
_KEY_SHARE = 0.15  # of the scene's offset, in a key frame's
_PLAIN_MOTION = 1.25  # Without the block tree, an inter frame takes this multiple of the bits.
_OUTLINE_BITS = 0.8  # A first guess at what each sample on an object's outline takes.
_OUTLINE_NEWS = 0.2  # the weight of the latest frame in that

# A row for each kind: the scene's offset and then the kinds', as they count in its own.
_LOADINGS = np.column_stack([np.where(np.equal(KINDS, KEY), _KEY_SHARE, 1.0), np.eye(len(KINDS))])
_SHARED = np.dtype([("values", "f8", _LOADINGS.shape[1])])


@kernel
def _variance(covariance: Array, loading: Array) -> float:
    variance = 0.0
    for row, column in np.ndindex(covariance.shape):
        variance += loading[row] * covariance[row, column] * loading[column]
    return variance


@kernel
def _update(means: Array, covariance: Array, loading: Array, noise: float, surprise: float) -> None:
    """One step of the filter, for an observation of the offsets that `loading` adds up."""
    shared, whole = on_stack(_SHARED).values, _variance(covariance, loading) + noise
    for row, column in np.ndindex(covariance.shape):
        shared[row] += covariance[row, column] * loading[column]
    for row in range(len(means)):
        means[row] += shared[row] / whole * surprise
        for column in range(len(means)):
            covariance[row, column] -= shared[row] * shared[column] / whole


class Offsets:
    """The Kalman filter."""

    def __init__(self, doubts: _Doubts, inter_ratio: float = 1.0) -> None:
        self._doubts = doubts
        self._means = np.log([1.0, *(1.0 if kind == KEY else inter_ratio for kind in KINDS)])
        self._covariance = np.diag([doubts.scene**2, *[doubts.kind**2] * len(KINDS)])
        self.ratios = np.exp(_LOADINGS @ self._means)  # of real to estimated bits, by kind

    def deviation(self, kind: int) -> float:
        """Of the logarithm of a large frame's bits."""
        return math.sqrt(_variance(self._covariance, _LOADINGS[kind]) + self._doubts.frame**2)

    def observe(self, kind: int, estimated: float, real: float) -> None:
        expected = estimated * self.ratios[kind]
        self._covariance[0, 0] += self._doubts.drift**2
        noise = self._doubts.frame**2 + _NOISE_BITS / max(expected, real)
        surprise = min(max(math.log(real / expected), -_MOST_SURPRISE), _MOST_SURPRISE)
        _update(self._means, self._covariance, _LOADINGS[kind], noise, surprise)
        self.ratios = np.exp(_LOADINGS.dot(self._means))

    def start_a_scene(self) -> None:
        self._covariance[0, 0] += self._doubts.scene**2


class BitModel:
    """Frames in view have curves of their own, and the `outlook` stands for those beyond."""

    def __init__(self, settings: Settings) -> None:
        self._doubts = _LIVE_DOUBTS if settings.low_delay else _FILE_DOUBTS
        inter_ratio = 1.0 if settings.motion.block_tree else _PLAIN_MOTION
        self._offsets, self.outlook = Offsets(self._doubts, inter_ratio), Outlook(settings)
        self.numbers: list[int] = []  # of the frames in view, in coding order
        self._kinds, self._outlines = np.zeros(0, int), np.zeros(0)
        self._curves = np.zeros((0, len(QPS)))  # before any correction
        self._outline_bits = _OUTLINE_BITS
        # By number, the ratio of real to estimated bits: from a first pass, and from coding.
        self._rehearsed: dict[int, float] = {}
        self._measured: dict[int, float] = {}

    @property
    def uncertainty(self) -> float:
        """The share by which the next frame is likely to miss its curve."""
        return self._offsets.deviation(self._kinds[0])

    @property
    def is_at_a_cut(self) -> bool:
        return self._kinds[0] == KEY and not self.outlook.is_key_due(self.numbers[0])

    @property
    def keys_in_view(self) -> int:
        return int(np.count_nonzero(self._kinds == KEY))

    def foresee(self, frames: Sequence[PlannedFrame]) -> None:
        """Take note of the frames in view, in coding order."""
        self.numbers, self._measured = [frame.slot.number for frame in frames], {}
        self._kinds = np.array([kind_of(frame) for frame in frames])
        self._outlines = np.array([frame.outline for frame in frames])
        self._curves = curves(frames)
        if self._rehearsed:
            self._curves *= [[self._rehearsed.get(number, 1.0)] for number in self.numbers]

    def calibrate(self, bits: Mapping[int, float], qp: float) -> None:
        """Take note of what some of the frames in view took in a first pass at `qp`."""
        estimates = {n: bits_at(self._curves[self.numbers.index(n)], qp) for n in bits}
        inter = [n for n in bits if self._kinds[self.numbers.index(n)] != KEY]
        usual = (1 + sum(bits[n] for n in inter)) / (1 + sum(estimates[n] for n in inter))
        self._rehearsed = {n: bits[n] / estimates[n] if n in bits else usual for n in self.numbers}
        self._offsets = Offsets(self._doubts)

    def learn_from(self, later: "BitModel") -> None:
        """Take the real curves from a copy of this model that has seen all the frames coded."""
        self._curves = self._curves * [[later._measured[number]] for number in self.numbers]
        self._offsets, self._outline_bits = Offsets(self._doubts), later._outline_bits

    def expected(self) -> Array:
        """A curve for each frame in view."""
        pictures = self._curves * self._offsets.ratios[self._kinds, None]
        return pictures + self._outline_bits * self._outlines[:, None]

    @property
    def next_curve(self) -> Array:
        """The first of those."""
        picture = self._curves[0] * self._offsets.ratios[self._kinds[0]]
        return picture + self._outline_bits * self._outlines[0]

    def up_to(self, horizon: int) -> Array:
        """A curve for each of the next `horizon` frames, or for all in view if they are more."""
        expected = self.expected()
        if horizon <= len(expected):
            return expected
        unseen = self.outlook.beyond(self.numbers, self._kinds == KEY, expected, horizon)
        return np.concatenate([expected, unseen])

    def observe(self, qp: float, bits: float, shape_bits: float) -> None:
        """Learn from a trial of the first frame in view. Its shape took some of the bits."""
        estimated, real = bits_at(self._curves[0], qp), max(bits - shape_bits, 1.0)
        if self.is_at_a_cut and self.numbers[0] not in self._measured and self.numbers[0]:
            self._offsets.start_a_scene()
        self._offsets.observe(self._kinds[0], estimated, real)
        self._measured[self.numbers[0]] = real / estimated
        if outline := self._outlines[0]:
            self._outline_bits += _OUTLINE_NEWS * (shape_bits / outline - self._outline_bits)

    def move_on(self) -> None:
        """The last trial that was observed has been written."""
        real = self._curves[0] * self._measured[self.numbers[0]]
        real += self._outline_bits * self._outlines[0]
        self.outlook.note(self.numbers[0], self._kinds[0] == KEY, real)
        self.numbers, self._curves = self.numbers[1:], self._curves[1:]
        self._kinds, self._outlines = self._kinds[1:], self._outlines[1:]
