"""The leaky bucket (VBV) that `--buffer` promises never to overflow."""

_LEVELS = 0.1, 0.6  # A plan should leave the bucket between these shares of its capacity.


class Bucket:
    """Frames pour their bits in, and a frame's worth of the rate drains after each.

    The promise holds whether a group's frames are counted in coding order or in display order.
    """

    def __init__(self, capacity: float, drain: float) -> None:
        self.capacity, self.drain = capacity, drain
        self.memory = max(round(2 * capacity / drain), 4)  # frames over which it can even bits out
        self.overflowed = False
        self.level = self._shown_level = 0.0  # in coding order, and in display order
        self._unshown: dict[int, float] = {}  # bits of frames coded ahead of their time
        self._next_shown = 0

    def scale(self, ratio: float) -> None:
        """Follow a change of rate. The bucket becomes no fuller than it was."""
        self.capacity, self.drain = self.capacity * ratio, self.drain * ratio
        kept = min(ratio, 1)
        self.level, self._shown_level = self.level * kept, self._shown_level * kept

    def affordable(self, frames: int) -> tuple[float, float]:
        """What so many frames may spend in all, to leave it neither nearly empty nor full."""
        empty, full = (share * self.capacity - self.level for share in _LEVELS)
        return frames * self.drain + empty, frames * self.drain + full

    def room(self, number: int) -> float:
        """The most bits that frame `number` may take, if those still to be coded took none."""
        level = self._shown_level
        for earlier in range(self._next_shown, number):
            level = self._after(level, self._unshown.get(earlier, 0.0))
        room, ahead = self.capacity - max(level, self.level), 0.0
        for later in range(number + 1, max(self._unshown, default=number) + 1):
            ahead += self._unshown.get(later, 0.0) - self.drain
            room = min(room, self.capacity - level - ahead)
        return room

    def pour(self, number: int, bits: float) -> None:
        self.overflowed |= bits > self.room(number)
        self.level = self._after(self.level, bits)
        self._unshown[number] = bits
        while self._next_shown in self._unshown:
            self._shown_level = self._after(self._shown_level, self._unshown.pop(self._next_shown))
            self._next_shown += 1

    def charge(self, bits: float) -> None:
        """Pour in bits that belong to no frame."""
        self.level = max(self.level + bits, 0.0)
        self._shown_level = max(self._shown_level + bits, 0.0)

    def hold(self, bits: float) -> None:
        """So many of the bits that were poured in are yet to be sent, and cannot have drained."""
        self.level, self._shown_level = max(self.level, bits), max(self._shown_level, bits)

    def _after(self, level: float, bits: float) -> float:
        return max(level + bits - self.drain, 0.0)
