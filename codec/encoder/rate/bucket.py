"""The leaky bucket (VBV) that `--buffer` promises never to overflow."""

import numpy as np

from atomvc.encoder.rate.curves import bits_at, qp_for
from atomvc.jit import Array

_MARGIN = 0.85  # An estimate may fill at most this share of the room.
_MOST_SPARE_QPS = 9  # Spare bits may make a frame this much finer than its neighbours.
_LEVELS = 0.1, 0.6  # A plan should leave the bucket between these shares of its capacity.
_CUSHION = 0.25  # This share of the bucket is kept filled against frames that turn out small.


class Bucket:
    """Frames pour their bits in, and a frame's worth of the rate drains after each.

    The promise holds whether a group's frames are counted in coding order or in display order.
    """

    def __init__(self, capacity: float, drain: float) -> None:
        self.capacity, self.drain = capacity, drain
        self.memory = max(round(2 * capacity / drain), 4)  # frames over which it can even bits out
        self.overflowed = False
        self._coded_level = self._shown_level = 0.0
        self._unshown: dict[int, float] = {}  # bits of frames coded ahead of their time
        self._next_shown = 0

    def scale(self, ratio: float) -> None:
        """Follow a change of rate. The bucket stays as full as it was."""
        self.capacity, self.drain = self.capacity * ratio, self.drain * ratio
        self._coded_level, self._shown_level = self._coded_level * ratio, self._shown_level * ratio

    def affordable(self, frames: int) -> tuple[float, float]:
        """What so many frames may spend in all, to leave it neither nearly empty nor full."""
        empty, full = (share * self.capacity - self._coded_level for share in _LEVELS)
        return frames * self.drain + empty, frames * self.drain + full

    def steer(self, qp: float, number: int, curves: Array, surplus: float) -> float:
        """The QP nearest `qp` at which frame `number` and those after it fit, and waste no bits.

        `curves` are theirs, in coding order. `surplus` is what the stream has yet to make up for.
        """
        room, totals = self.room(number), np.cumsum(curves[: self.memory], axis=0)
        budgets = _MARGIN * room + self.drain * np.arange(len(totals))
        qp = max(qp, *map(qp_for, totals, budgets))
        if surplus < room - self.capacity / 2:
            return qp
        later = np.array([bits_at(curve, qp) for curve in curves[1 : self.memory]])
        return min(qp, max(qp_for(curves[0], self.spare(number, later)), qp - _MOST_SPARE_QPS))

    def room(self, number: int) -> float:
        """The most bits that frame `number` may take, if those still to be coded took none."""
        level = self._shown_level
        for earlier in range(self._next_shown, number):
            level = self._after(level, self._unshown.get(earlier, 0.0))
        room, ahead = self.capacity - max(level, self._coded_level), 0.0
        for later in range(number + 1, max(self._unshown, default=number) + 1):
            ahead += self._unshown.get(later, 0.0) - self.drain
            room = min(room, self.capacity - level - ahead)
        return room

    def spare(self, number: int, later: Array) -> float:
        """The bits that frame `number` can have for nothing, as they would only drain unused.

        `later` has the bits that the frames after it are expected to take, in coding order.
        """
        room = self.room(number)
        slack = np.cumsum(np.append(0, self.drain - later))
        unused = slack + self.drain + room - self.capacity * (1 - _CUSHION)
        return float(np.minimum(unused, np.minimum.accumulate(_MARGIN * room + slack)).max())

    def pour(self, number: int, bits: float) -> None:
        self.overflowed |= bits > self.room(number)
        self._coded_level = self._after(self._coded_level, bits)
        self._unshown[number] = bits
        while self._next_shown in self._unshown:
            self._shown_level = self._after(self._shown_level, self._unshown.pop(self._next_shown))
            self._next_shown += 1

    def charge(self, bits: float) -> None:
        """Pour in bits that belong to no frame."""
        self._coded_level = max(self._coded_level + bits, 0.0)
        self._shown_level = max(self._shown_level + bits, 0.0)

    def _after(self, level: float, bits: float) -> float:
        return max(level + bits - self.drain, 0.0)
