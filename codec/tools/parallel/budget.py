"""Sharing the stream's bits among segments, so that hard ones get more than easy ones."""

from collections.abc import Sequence

from atomvc.encoder.rate.curves import bits_at, qp_for
from atomvc.jit import Array

_TYPICAL_QP = 36.0
# A segment's bits a frame follow this power of what it would take at the common QP. Under 1 it
# leans to easy segments, where a bit buys more decibels, and it softens the survey's errors.
_SHARING = 0.8


class Budget:
    """What the segments in view may spend. A surplus or a debt passes on to those that follow.

    Shares count as if each segment were a stream, with `header_bits` that only the first keeps.
    """

    def __init__(self, frame_bits: float, header_bits: int) -> None:
        self.qp = _TYPICAL_QP
        self._frame_bits, self._header_bits = frame_bits, header_bits
        self._frames = 0  # This counts the frames of the segments that have a share.
        self._committed = float(header_bits)

    @property
    def whole(self) -> float:
        """The bits that the rate allows the segments that have a share."""
        return self._frame_bits * self._frames

    @property
    def excess(self) -> float:
        return self._committed - self.whole

    def share(self, curves: Sequence[Array], lengths: Sequence[int]) -> float:
        """The bits for the first of the segments in view, given their surveys and frames."""
        left = max(self._frame_bits * sum(lengths) - self.excess, 1.0)
        self.qp = qp_for(sum(curves[1:], curves[0]), left)
        claims = [
            length * (bits_at(curve, self.qp) / length) ** _SHARING
            for curve, length in zip(curves, lengths, strict=True)
        ]
        bits = left * claims[0] / sum(claims)
        self._frames += lengths[0]
        self._committed += bits
        return bits + self._header_bits

    def settle(self, expected: float, spent: float) -> None:
        self._committed += spent - expected
