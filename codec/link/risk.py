"""What a sender believes about its receiver: how many packets it is short of."""

import numpy as np

_MOST_SHORT = 64  # packets; any more count as this many


class Shortfall:
    """The chance of each shortfall, if packets are lost independently.

    A lost piece adds one. A repair that arrives, be it parity or a repeat, takes one away.
    """

    def __init__(self, short: int = 0) -> None:
        self._chances = np.zeros(_MOST_SHORT + 1)
        self._chances[min(short, _MOST_SHORT)] = 1

    @property
    def risk(self) -> float:
        """The chance that the receiver's picture is stuck."""
        return float(1 - self._chances[0])

    def after_piece(self, loss: float) -> None:
        moved = loss * self._chances[:-1]
        self._chances[:-1] -= moved
        self._chances[1:] += moved

    def after_repair(self, loss: float) -> None:
        moved = (1 - loss) * self._chances[1:]
        self._chances[1:] -= moved
        self._chances[:-1] += moved
