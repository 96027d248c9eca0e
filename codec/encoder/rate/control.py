"""Steering one base QP so that the stream lands on its rate.

The base QP is the one at which all the frames still to come, seen or guessed, would just spend
what is left. It is solved again before each frame, so it moves only as estimates prove wrong.
"""

from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from atomvc.encoder.lookahead.analysis import PlannedFrame
from atomvc.encoder.rate.bucket import MARGIN, Bucket
from atomvc.encoder.rate.model import KEY, QPS, Corrections, bits_at, curve, kind_of, qp_for
from atomvc.frame import VideoInfo
from atomvc.jit import Array
from atomvc.settings import Settings

_HORIZON = 300  # frames over which a surplus or a debt is spread, at most
_LEAST_HORIZON = 30  # on a pipe, where the horizon grows with the video
_SLACK = 0.6  # of the tolerance, which is not worth moving the QP for as the stream ends
_SERIOUS_MISS = 0.007  # of the whole stream's bits, for which a frame may be coded again
_SERIOUS_QP_CHANGE = 1.5
_MOST_SPARE_QPS = 9  # by which a frame may outdo its neighbours on spare bits
_TYPICAL_QP = 36.0
_MEMORY = 60  # frames of the past that stand for those not yet seen
_TYPICAL_INTER_TO_KEY = 0.06  # bits of a frame not yet seen, to those of the key frame
_LEAST_INTER_TO_KEY = 0.015
_GROUP_TRUST = 0.4  # exponent on the ratio of a B frame's bits to those expected
_NOISE_BITS = 100.0  # by which any frame may differ from its estimate
_MOST_TRIES = 8
_NEAR_TRY = 1.1  # of the way to the QP wanted
_FRAMING_BITS = 4  # of a frame, on average
_AFTER_REHEARSAL = 0.92  # of a hasty search's bits, which a full one takes

# Without look-ahead:
_FIRST_QP, _FIRST_QP_TRUST = 37.5, 0.7  # a typical key frame's, and its weight against the rate
_LEAST_KEY_FRAMES = 4  # frames' worth of bits that the key frame gets
_PATIENCE = 10  # frames after which a call for a coarser QP is half believed
_WAGER = 0.015  # of the bits left, the most that such doubt may cost on one frame
_KEY_HEAD_START = 2.5  # QPs that the next frames seem to save, as they live off the key's quality
_QUALITY_LIFE = 12  # frames over which that fades


RATE_TOLERANCE, LOW_DELAY_RATE_TOLERANCE = 0.02, 0.05


def rate_tolerance(settings: Settings) -> float:
    """The share by which a stream may miss its rate."""
    return LOW_DELAY_RATE_TOLERANCE if settings.low_delay else RATE_TOLERANCE


def _usual_ratio(settings: Settings) -> float:
    """Of an inter frame's bits to those of `medium`, which the model is fitted to."""
    motion = settings.motion
    return (1.0 if motion.block_tree else 1.6) * (1.0 if motion.flow_reference else 1.2)


class RateControl:
    def __init__(self, info: VideoInfo, settings: Settings, kbps: float) -> None:
        frame_bits = float(1000 * kbps / info.fps)
        self.qp = _TYPICAL_QP
        self.frame_count = info.frame_count
        self.bucket = Bucket(1000 * kbps * settings.buffer, frame_bits) if settings.buffer else None
        self._frame_bits, self._keyint = frame_bits, settings.keyint
        self._tolerance = rate_tolerance(settings)
        self._spent, self._coded = 0.0, 0
        self._corrections = Corrections(_usual_ratio(settings))
        self._coming: list[PlannedFrame] = []  # in coding order
        self._curves = np.zeros((0, len(QPS)))  # of each of those, uncorrected
        self._kinds = np.zeros(0, int)
        self._recent = np.zeros(len(QPS))  # curves of the frames coded, fading with age
        self._recent_count = 0.0
        self._low_delay, self._head_start = settings.low_delay, 0.0
        self._rehearsed: dict[int, float] = {}  # ratios of real to estimated bits, by frame number
        self._first_qp: float | None = None

    def foresee(self, frames: Sequence[PlannedFrame], weights: Sequence[Array]) -> None:
        """Take note of the frames in view, in coding order, and settle `qp` for them."""
        self._coming, self._kinds = list(frames), np.array([kind_of(frame) for frame in frames])
        self._curves = np.array(list(map(curve, frames, weights)))
        self._curves *= [[self._rehearsed.get(frame.slot.number, 1.0)] for frame in frames]
        self.qp = self._solve(self._expected())

    def rehearsed(self, bits: dict[PlannedFrame, float]) -> None:
        """Take note of what some of the frames in view took in a trial at `qp`."""
        estimates = {f: bits_at(self._curves[self._coming.index(f)], self.qp) for f in bits}
        inter = [frame for frame in bits if not frame.slot.key]
        usual = (1 + sum(bits[f] for f in inter)) / (1 + sum(estimates[f] for f in inter))
        for frame in self._coming:
            ratio = (bits[frame] + _FRAMING_BITS) / estimates[frame] if frame in bits else usual
            self._rehearsed[frame.slot.number] = ratio
        self._corrections = Corrections(_AFTER_REHEARSAL)

    def qp_for(self, frame: PlannedFrame) -> float:
        expected = self._expected()
        self.qp = self._solve(expected)
        return self._within_bucket(self.qp, frame, expected)

    def second_thought(
        self, frame: PlannedFrame, tries: Sequence[tuple[float, float]]
    ) -> float | None:
        """Given the QP and the bits of each try at a frame, a QP for another, if it is worth it."""
        (qp, bits), expected, index = tries[-1], self._expected(), self._coming.index(frame)
        foreseen, own = bits_at(expected[index], qp), self._fitted(self._curves[index], tries)
        expected[index] = own
        wanted = self._within_bucket(self._solve(expected), frame, expected)
        if self.bucket and bits > (room := self.bucket.room(frame.slot.number)):
            if fitting := [tried for tried, taken in tries if taken <= room and tried > qp]:
                return min(fitting)
            return min(max(wanted, qp + len(tries) ** 2), QPS[-1]) if qp < QPS[-1] else None
        if len(tries) >= _MOST_TRIES or qp in dict(tries[:-1]):
            return None
        last = self._horizon() <= 1
        miss = abs(bits - bits_at(own, wanted)) / self._whole_budget()
        surprised = (
            last or len(tries) > 1 or abs(bits - foreseen) > _SERIOUS_MISS * self._whole_budget()
        )
        few_left = self._horizon() < _LEAST_HORIZON
        moved = abs(wanted - qp) > (0.01 if last else _SERIOUS_QP_CHANGE / len(tries))
        if not (miss > _SERIOUS_MISS and moved and (surprised or few_left)):
            return None
        # Where the bits fall off a cliff, the fit can point at or past an earlier try: bisect.
        passed = [tried for tried, _ in tries if 0 < (tried - qp) / (wanted - qp) < _NEAR_TRY]
        return (qp + min(passed, key=lambda tried: abs(tried - qp))) / 2 if passed else wanted

    def record(self, frame: PlannedFrame, qp: float, bits: float) -> None:
        """Frames are recorded in the order in which they were foreseen."""
        if frame.slot.layer:
            self._rescale_group(bits, bits_at(self._expected()[0], qp))
        self._coming.remove(frame)
        estimate, self._curves, self._kinds = self._curves[0], self._curves[1:], self._kinds[1:]
        self._first_qp = qp if self._first_qp is None else self._first_qp
        qp += self._head_start * (not frame.slot.key)
        fading = self._head_start * (1 - 1 / _QUALITY_LIFE)
        self._head_start = _KEY_HEAD_START if frame.slot.key and self._low_delay else fading
        self._corrections.learn(kind_of(frame), bits_at(estimate, qp), bits)
        self._spent, self._coded = self._spent + bits, self._coded + 1
        if self.bucket:
            self.bucket.pour(frame.slot.number, bits)
        if not frame.slot.key or self._coded > 1:
            fading = 1 - 1 / max(min(self._horizon(), _MEMORY), 4)
            self._recent = fading * self._recent + estimate * bits / bits_at(estimate, qp)
            self._recent_count = fading * self._recent_count + 1

    def _rescale_group(self, bits: float, expected: float) -> None:
        """The B frames of a group share a scene, so one's surprise is likely the others' too."""
        rest = len(list(takewhile(lambda frame: frame.slot.layer, self._coming)))
        self._curves[1:rest] *= ((bits + _NOISE_BITS) / (expected + _NOISE_BITS)) ** _GROUP_TRUST

    @staticmethod
    def _fitted(estimate: Array, tries: Sequence[tuple[float, float]]) -> Array:
        """A curve bent to pass through the tries."""
        qps, ratios = zip(
            *sorted((qp, bits / bits_at(estimate, qp)) for qp, bits in tries), strict=True
        )
        bent = estimate * np.exp(np.interp(QPS, qps, np.log(ratios)))
        return np.minimum.accumulate(bent * tries[-1][1] / bits_at(bent, tries[-1][0]))

    def _expected(self) -> Array:
        """The coming frames' curves, corrected."""
        return self._curves * self._corrections.ratios[self._kinds, None]

    def _horizon(self) -> int:
        if self.frame_count is not None and self.frame_count >= self._coded + len(self._coming):
            reach = min(self.frame_count - self._coded, _HORIZON)
        else:
            reach = min(max(self._coded, _LEAST_HORIZON), _HORIZON // 3)
        if self.bucket:  # bits that go unspent now cannot all be spent later
            reach = min(reach, self.bucket.memory)
        return max(reach, len(self._coming))

    def _whole_budget(self) -> float:
        return self._frame_bits * (self._coded + self._horizon())

    def _solve(self, expected: Array) -> float:
        seen, unseen = expected.sum(axis=0), self._horizon() - len(expected)
        typical = expected[(self._kinds != KEY) | (self._keyint == 1)]
        left = self._whole_budget() - self._spent
        if unseen and not len(typical) and not self._recent_count:
            if not self._coded:
                return self._first_guess(seen, unseen, left)
            typical = expected  # a second key frame at once, so more may follow
        count = max(self._recent_count + len(typical), 1)
        total = seen + unseen * (self._recent + typical.sum(axis=0)) / count
        progress = self._coded / (self._coded + self._horizon())
        slack = _SLACK * self._tolerance * self._whole_budget() * progress**2
        qp = min(max(self.qp, qp_for(total, left + slack)), qp_for(total, left - slack))
        if unseen and self._first_qp is not None and qp > self._first_qp:
            doubt = _PATIENCE * (1 - progress) ** 2
            damped = qp + (self._first_qp - qp) * doubt / (doubt + self._coded)
            qp = min(qp, max(damped, qp_for(seen, bits_at(seen, qp) + _WAGER * left)))
        return qp

    def _first_guess(self, key: Array, unseen: int, left: float) -> float:
        """With only a key frame to go by: between what typical motion allows and a typical QP.

        People give still scenes lower rates, so a rate that looks tight hints at little motion.
        """
        by_rate = qp_for(key * (1 + unseen * _TYPICAL_INTER_TO_KEY), left)
        guess = by_rate + (_FIRST_QP - by_rate) * _FIRST_QP_TRUST
        least_share = _LEAST_KEY_FRAMES / (_LEAST_KEY_FRAMES + unseen)
        most_share = 1 / (1 + unseen * _LEAST_INTER_TO_KEY)
        return min(max(guess, qp_for(key, left * most_share)), qp_for(key, left * least_share))

    def _within_bucket(self, qp: float, frame: PlannedFrame, expected: Array) -> float:
        """The nearest QP at which the coming frames neither overflow nor starve the bucket."""
        if not (bucket := self.bucket):
            return qp
        coming = expected[self._coming.index(frame) :]
        totals = np.cumsum(coming[: bucket.memory], axis=0)
        room = bucket.room(frame.slot.number)
        surplus, usable = self._frame_bits * self._coded - self._spent, room - bucket.capacity / 2
        if len(coming) > bucket.memory:
            qp = min(qp, qp_for(totals[-1], bucket.memory * bucket.drain + min(surplus, usable)))
        budgets = MARGIN * room + bucket.drain * np.arange(len(totals))
        qp = max(qp, *map(qp_for, totals, budgets))
        if surplus < usable:  # the stream can still make up for its losses
            return qp
        later = np.array([bits_at(bits, qp) for bits in coming[1 : bucket.memory]])
        spare = bucket.spare(frame.slot.number, later)
        return min(qp, max(qp_for(coming[0], spare), qp - _MOST_SPARE_QPS))
