"""What the frames to come are expected to take, and how sure that is."""

from collections.abc import Mapping, Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from atomvc.encoder.lookahead.analysis import PlannedFrame
from atomvc.encoder.rate.curves import BETWEEN, KEY, KINDS, LEAF, QPS, bits_at, curves, kind_of
from atomvc.jit import Array
from atomvc.settings import Settings

# This share of a kind's correction lasts from one frame of that kind to the next.
_RATIO_MEMORY = 0.97
_PRIOR_MEMORY = 0.99  # and this share of the first guess's weight from any frame to the next
_GROUP_TRUST = 0.4  # how much of a B frame's surprise the rest of its group shares, as an exponent
_NOISE_BITS = 100.0  # Any frame may differ from its estimate by this much.
_FRAMING_BITS = 4  # This is the average for a frame.
_AFTER_FIRST_PASS = 0.92  # A full search takes this share of a hasty search's bits.
_INTER_TO_KEY = 0.06  # the bits of a typical inter frame, over those of its key frame
# The first guess at the ratio is high, since to run short of bits costs the worst frames dearly.
_CAUTION = 1.1
_PLAIN_MOTION = 1.25  # Without the block tree, a frame takes this multiple of the bits.
_FIRST_UNCERTAINTY = 0.25

# Without look-ahead a key frame is coded so well that the next frames live off its quality. They
# take the bits of a QP that is higher by this much, which fades over so many frames.
_KEY_HEAD_START, _HEAD_START_LIFE = 1.5, 12
# The next _SPELL frames follow the latest ones by _SPELL_TRUST, as motion comes in spells.
_SPELL, _SPELL_TRUST = 7, 0.3
# However still a scene is, something may start to move. At first this share of a key frame's bits
# is kept for each frame to come, and less as they run out.
_STIRRING = 0.005


class Prior(NamedTuple):
    """How slowly the corrections move."""

    bits: float  # the weight of the first guess at a ratio, against the inter frames coded
    frames: float  # the weight of all inter frames, against the frames of one kind


# With look-ahead, a steady QP is worth more than a quick answer to a few frames' surprises.
_STEADY, _QUICK = Prior(40_000.0, 6.0), Prior(2000.0, 1.0)


class _Sums(NamedTuple):
    real: float = 0.0
    estimated: float = 0.0
    frames: float = 0.0

    @property
    def ratio(self) -> float:
        return self.real / self.estimated if self.frames else 1.0


class _Past(NamedTuple):
    """A sum of inter frames' curves, which fade with age."""

    curves: Array | float = 0.0
    frames: float = 0.0

    def plus(self, curve: Array, memory: int) -> "_Past":
        fading = 1 - 1 / memory
        return _Past(fading * self.curves + curve, fading * self.frames + 1)


class Corrections:
    """The ratio of real to estimated bits, by kind of frame. A new kind borrows from the rest."""

    def __init__(self, usual: float, prior: Prior) -> None:
        """`usual` is the ratio for inter frames until one is coded."""
        self._usual, (self._prior_bits, self._prior_frames) = usual, prior
        self._sums = dict.fromkeys(KINDS, _Sums())
        self.ratios = self._work_out()

    def learn(self, kind: int, estimated: float, real: float) -> None:
        old = _Sums(*(_RATIO_MEMORY * each for each in self._sums[kind]))
        self._sums[kind] = _Sums(old.real + real, old.estimated + estimated, old.frames + 1)
        self._prior_bits = max(self._prior_bits * _PRIOR_MEMORY, 1.0)
        self.ratios = self._work_out()

    def _work_out(self) -> Array:
        key, *inter = self._sums.values()
        real = sum(each.real for each in inter) + self._prior_bits * key.ratio**0.5 * self._usual
        shared = real / (sum(each.estimated for each in inter) + self._prior_bits)
        ratios = (
            (each.frames * each.ratio + self._prior_frames * shared)
            / (each.frames + self._prior_frames)
            for each in inter
        )
        return np.array([key.ratio, *ratios])


class BitModel:
    """Frames in view have curves of their own. Later ones are taken to be like the recent ones.

    `uncertainty` is the typical size of the logarithm of a frame's real over its expected bits.
    """

    def __init__(self, settings: Settings) -> None:
        usual = _CAUTION * (1.0 if settings.motion.block_tree else _PLAIN_MOTION)
        self._prior = _QUICK if settings.low_delay else _STEADY
        self.uncertainty = _FIRST_UNCERTAINTY
        self.numbers: list[int] = []  # These number the frames in view, in coding order.
        self._kinds = np.zeros(0, int)
        self._curves = np.zeros((0, len(QPS)))  # These are not yet corrected.
        self._corrections = Corrections(usual, self._prior)
        self._first_pass: dict[int, float] = {}  # each frame's ratio of real to estimated bits
        # Each frame in view that has since been coded has a curve through its real bits.
        self._real: dict[int, Array] = {}
        self._keyint, self._low_delay = settings.keyint, settings.low_delay
        self._recent = self._latest = _Past()
        self._last_key, self._key_curve, self.keys_in_a_row = 0, np.zeros(len(QPS)), 0

    def foresee(self, frames: Sequence[PlannedFrame], weights: Array) -> None:
        """Take note of the frames in view, in coding order."""
        self.numbers, self._real = [frame.slot.number for frame in frames], {}
        self._kinds = np.array([kind_of(frame) for frame in frames])
        self._curves = curves(frames, weights)
        self._curves *= [[self._first_pass.get(number, 1.0)] for number in self.numbers]

    def calibrate(self, bits: Mapping[int, float], qp: float) -> None:
        """Take note of what some of the frames in view took in a first pass at `qp`."""
        estimates = {n: bits_at(self._curves[self.numbers.index(n)], qp) for n in bits}
        inter = [n for n in bits if self._kinds[self.numbers.index(n)] != KEY]
        usual = (1 + sum(bits[n] for n in inter)) / (1 + sum(estimates[n] for n in inter))
        for n in self.numbers:
            self._first_pass[n] = (bits[n] + _FRAMING_BITS) / estimates[n] if n in bits else usual
        self._corrections = Corrections(_AFTER_FIRST_PASS, self._prior)

    def learn_from(self, later: "BitModel") -> None:
        """Take the real curves from a copy of this model that has seen all the frames coded."""
        self._curves = np.array([later._real[number] for number in self.numbers])
        self._corrections = Corrections(1.0, self._prior)

    def expected(self) -> Array:
        """A curve for each frame in view."""
        return self._curves * self._corrections.ratios[self._kinds, None]

    def next_curve(self) -> Array:
        """The first of those."""
        return self._curves[0] * self._corrections.ratios[self._kinds[0]]

    def total(self, expected: Array, horizon: int) -> Array:
        """One curve for the next `horizon` frames, given those of the frames in view."""
        unseen, is_key = horizon - len(expected), self._kinds == KEY
        if unseen <= 0:
            return expected.sum(axis=0)
        key = expected[is_key].mean(axis=0) if is_key.any() else self._key_curve
        inter, count = expected[~is_key].sum(axis=0), float((~is_key).sum())
        if not self.starts_a_scene():
            inter, count = inter + self._recent.curves, count + self._recent.frames
        inter = inter / count if count else _INTER_TO_KEY * key
        if self._low_delay and count:
            inter = self._hedged(inter, key, unseen)
        keys = self._keys_among(unseen)
        return expected.sum(axis=0) + keys * key + (unseen - keys) * inter

    def starts_a_scene(self) -> bool:
        """Whether the next frame is a key frame that the key interval did not call for."""
        return self._kinds[0] == KEY and self.numbers[0] - self._last_key < self._keyint

    def learn(self, qp: float, bits: float, memory: int) -> None:
        """Take the first frame in view as coded. Recent frames are about the last `memory`."""
        number, kind, estimate = self.numbers[0], self._kinds[0], self._curves[0]
        surprise = (bits + _NOISE_BITS) / (bits_at(self.next_curve(), qp) + _NOISE_BITS)
        if kind in (BETWEEN, LEAF):
            rest = len(list(takewhile(lambda each: each in (BETWEEN, LEAF), self._kinds)))
            self._curves[1:rest] *= surprise**_GROUP_TRUST
        if self._low_delay and kind != KEY:
            qp += _KEY_HEAD_START * (1 - 1 / _HEAD_START_LIFE) ** (number - self._last_key - 1)
        self._corrections.learn(kind, bits_at(estimate, qp), bits)
        real = self._real[number] = estimate * bits / bits_at(estimate, qp)
        if kind == KEY:
            if self.starts_a_scene():
                self._recent = self._latest = _Past()
            self._last_key, self._key_curve = number, real
        else:
            self._recent = self._recent.plus(real, memory)
            self._latest = self._latest.plus(real, _SPELL)
            self.uncertainty += (abs(np.log(surprise)) - self.uncertainty) / memory
        self.keys_in_a_row = self.keys_in_a_row + 1 if kind == KEY else 0
        self.numbers, self._kinds, self._curves = (
            self.numbers[1:],
            self._kinds[1:],
            self._curves[1:],
        )

    def _hedged(self, inter: Array, key: Array, unseen: int) -> Array:
        """The curve of each of `unseen` frames, if the scene need not go on as it has."""
        if self._latest.frames:
            share = _SPELL_TRUST * _SPELL / (_SPELL + unseen)
            inter = inter + share * (self._latest.curves / self._latest.frames - inter)
        return inter + _STIRRING * unseen / (unseen + self.numbers[0]) * key

    def _keys_among(self, unseen: int) -> float:
        """The key frames among `unseen`, as the key interval calls for or recent frames suggest."""
        numbers, is_key = np.array(self.numbers), self._kinds == KEY
        last = max([self._last_key, *numbers[is_key]])
        run = self.keys_in_a_row * is_key[0]
        share = max(is_key[1:].sum() / len(is_key), run / (run + 1))
        return max((numbers.max() + unseen - last) // self._keyint, share * unseen)
