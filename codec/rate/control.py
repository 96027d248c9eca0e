"""Steering one base QP so that the stream lands on its rate.

The base QP is the one at which all the frames still to come, seen or guessed, would just spend
what is left. It is solved again before each frame, so it moves only as estimates prove wrong.
"""

from collections.abc import Sequence

import numpy as np

from atomvc.frame import VideoInfo
from atomvc.jit import Array
from atomvc.plan.analysis import PlannedFrame
from atomvc.rate.bucket import Bucket
from atomvc.rate.model import KEY, KINDS, QPS, Corrections, bits_at, curve, kind_of, qp_for
from atomvc.settings import Settings
from atomvc.tune import T

_HORIZON = 300  # frames over which a surplus or a debt is spread, at most
_LEAST_HORIZON = 30  # on a pipe, where the horizon grows with the video
_SLACK = 0.45  # of the tolerance, which is not worth moving the QP for as the stream ends
_SERIOUS_MISS = 0.007  # of the whole stream's bits, for which a frame may be coded again
_SERIOUS_QP_CHANGE = 1.5
_BUCKET_MARGIN = 0.85
_TYPICAL_QP = 36.0
_LEAST_INTER_TO_KEY = 0.015  # bits of a frame not yet seen, to those of the key frame


def rate_tolerance(settings: Settings) -> float:
    """The share by which a stream may miss its rate."""
    return 0.05 if settings.low_delay else 0.02


class RateControl:
    def __init__(self, info: VideoInfo, settings: Settings, kbps: float) -> None:
        frame_bits = float(1000 * kbps / info.fps)
        self.qp = _TYPICAL_QP
        self.frame_count = info.frame_count
        self.bucket = Bucket(1000 * kbps * settings.buffer, frame_bits) if settings.buffer else None
        self._frame_bits, self._keyint = frame_bits, settings.keyint
        self._tolerance = rate_tolerance(settings)
        self._spent, self._coded = 0.0, 0
        self._corrections = Corrections()
        self._coming: dict[PlannedFrame, Array] = {}  # each frame's curve, in coding order
        self._recent = np.zeros(len(QPS))  # curves of the frames coded, fading with age
        self._recent_count = 0.0

    def foresee(self, frames: Sequence[PlannedFrame], weights: Sequence[Array]) -> None:
        """Take note of the frames in view, in coding order, and settle `qp` for them."""
        self._coming = {
            frame: curve(frame, weight) for frame, weight in zip(frames, weights, strict=True)
        }
        self.qp = self._solve(self._expected())

    def qp_for(self, frame: PlannedFrame) -> float:
        expected = self._expected()
        self.qp = self._solve(expected)
        return max(self.qp, self._least_for_bucket(frame, expected))

    def second_thought(
        self, frame: PlannedFrame, tries: Sequence[tuple[float, float]]
    ) -> float | None:
        """Given the QP and the bits of each try at a frame, a QP for another, if it is worth it."""
        (qp, bits), expected = tries[-1], self._expected()
        foreseen, own = bits_at(expected[frame], qp), self._fitted(self._coming[frame], tries)
        expected[frame] = own
        wanted = max(self._solve(expected), self._least_for_bucket(frame, expected))
        if self.bucket and bits > self.bucket.room(frame.slot.number):
            return min(max(wanted, qp + len(tries) ** 2), QPS[-1]) if qp < QPS[-1] else None
        last = self._horizon() <= 1
        miss = abs(bits - bits_at(own, wanted)) / self._whole_budget()
        surprised = (
            last or len(tries) > 1 or abs(bits - foreseen) > _SERIOUS_MISS * self._whole_budget()
        )
        few_left = self._horizon() < _LEAST_HORIZON
        moved = abs(wanted - qp) > (0.01 if last else _SERIOUS_QP_CHANGE)
        again = miss > _SERIOUS_MISS and moved and (surprised or few_left)
        return wanted if again and len(tries) < (8 if last else 5) else None

    def record(self, frame: PlannedFrame, qp: float, bits: float) -> None:
        estimate = self._coming.pop(frame)
        self._corrections.learn(kind_of(frame), bits_at(estimate, qp), bits)
        self._spent, self._coded = self._spent + bits, self._coded + 1
        if self.bucket:
            self.bucket.pour(frame.slot.number, bits)
        if not frame.slot.key or self._coded > 1:
            fading = 1 - 1 / max(min(self._horizon(), T("rmem", 60)), 4)
            self._recent = fading * self._recent + estimate * bits / bits_at(estimate, qp)
            self._recent_count = fading * self._recent_count + 1

    @staticmethod
    def _fitted(estimate: Array, tries: Sequence[tuple[float, float]]) -> Array:
        """A curve bent to pass through the tries."""
        qps, ratios = zip(
            *sorted((qp, bits / bits_at(estimate, qp)) for qp, bits in tries), strict=True
        )
        bent = estimate * np.interp(QPS, qps, ratios)
        return np.minimum.accumulate(bent * tries[-1][1] / bits_at(bent, tries[-1][0]))

    def _expected(self) -> dict[PlannedFrame, Array]:
        ratios = [self._corrections.ratio(kind) for kind in KINDS]
        return {frame: bits * ratios[kind_of(frame)] for frame, bits in self._coming.items()}

    def _horizon(self) -> int:
        if self.frame_count is not None and self.frame_count >= self._coded + len(self._coming):
            reach = min(self.frame_count - self._coded, _HORIZON)
        else:
            reach = min(max(self._coded, _LEAST_HORIZON), _HORIZON // 3)
        if self.bucket:  # bits that go unspent now cannot all be spent later
            reach = min(reach, max(round(2 * self.bucket.capacity / self._frame_bits), 4))
        return max(reach, len(self._coming))

    def _whole_budget(self) -> float:
        return self._frame_bits * (self._coded + self._horizon())

    def _solve(self, expected: dict[PlannedFrame, Array]) -> float:
        seen, unseen = np.sum(list(expected.values()), axis=0), self._horizon() - len(expected)
        inter = [
            bits for frame, bits in expected.items() if kind_of(frame) != KEY or self._keyint == 1
        ]
        left = self._whole_budget() - self._spent
        if unseen and not inter and not self._recent_count:
            return self._first_guess(seen, unseen, left)
        total = seen + unseen * (self._recent + sum(inter)) / max(
            self._recent_count + len(inter), 1
        )
        progress = self._coded / (self._coded + self._horizon())
        slack = _SLACK * self._tolerance * self._whole_budget() * progress**2
        return min(max(self.qp, qp_for(total, left + slack)), qp_for(total, left - slack))

    def _first_guess(self, key: Array, unseen: int, left: float) -> float:
        """With only a key frame to go by: between what typical motion allows and a typical QP.

        People give still scenes lower rates, so a rate that looks tight hints at little motion.
        """
        by_rate = qp_for(key * (1 + unseen * T("i2k", 0.06)), left)
        guess = by_rate + T("shrink", 0.5) * (T("typ", _TYPICAL_QP) - by_rate)
        least_share, most_share = 1 / (1 + unseen), 1 / (1 + unseen * _LEAST_INTER_TO_KEY)
        return min(max(guess, qp_for(key, left * most_share)), qp_for(key, left * least_share))

    def _least_for_bucket(self, frame: PlannedFrame, expected: dict[PlannedFrame, Array]) -> float:
        """The lowest QP at which this frame and those after it fit the bucket."""
        if not self.bucket:
            return QPS[0]
        frames = list(expected)
        totals = np.cumsum([expected[later] for later in frames[frames.index(frame) :]], axis=0)
        room = self.bucket.room(frame.slot.number) * _BUCKET_MARGIN
        return max(
            qp_for(total, room + index * self.bucket.drain) for index, total in enumerate(totals)
        )
