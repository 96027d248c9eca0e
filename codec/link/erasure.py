"""A sliding-window random linear code over GF(256).

A parity packet is a sum of recent pieces, each times a pseudo-random weight. Any n of them give
back any n lost pieces that they cover, nearly always, so a sender need not know which were lost.

A row of bytes is held as one integer, lowest byte first. Rows of any lengths then add by `^`.
"""

from collections.abc import Sequence
from functools import reduce
from hashlib import shake_128
from operator import xor
from typing import NamedTuple

import numpy as np

from atomvc.link.packets import SERIALS, Parity, Piece, as_bytes

_POLYNOMIAL = 0x11D
_MOST_UNSOLVED = 256  # equations, which bounds the work for a packet


def _multiplication_table() -> list[bytes]:
    products, doubled, factors = np.zeros((256, 256), int), np.arange(256), np.arange(256)
    for bit in range(8):
        products ^= np.outer(factors >> bit & 1, doubled)
        doubled = doubled << 1 ^ (doubled >> 7) * _POLYNOMIAL
    return [row.tobytes() for row in products.astype(np.uint8)]


_TIMES = _multiplication_table()


def _scaled(row: int, factor: int) -> int:
    return int.from_bytes(as_bytes(row).translate(_TIMES[factor]), "little")


def _weights(serial: int, width: int, draw: int) -> bytes:
    """None is zero."""
    seed = (serial % SERIALS).to_bytes(4, "big") + bytes([width, draw])
    return shake_128(seed).digest(width).replace(b"\0", b"\1")


def parity_of(pieces: Sequence[Piece], draw: int) -> Parity:
    """`pieces` have consecutive serials."""
    window = pieces[-1].serial, len(pieces), draw
    terms = map(_scaled, map(Piece.symbol, pieces), _weights(*window))
    return Parity(*window, reduce(xor, terms))


class _Equation(NamedTuple):
    """The pieces from some serial on, each times its weight, add up to `total`."""

    weights: int
    total: int

    def plus(self, other: "_Equation", factor: int, places: int) -> "_Equation":
        """With a multiple of an equation that starts so many places later."""
        weights = _scaled(other.weights, factor) << 8 * places
        return _Equation(self.weights ^ weights, self.total ^ _scaled(other.total, factor))


class Solver:
    """Gauss-Jordan elimination, a packet at a time.

    Each equation is kept under the oldest piece in it, which has weight 1 there and is in no
    other. A piece is known when it is alone in its equation.
    """

    def __init__(self) -> None:
        self._equations: dict[int, _Equation] = {}
        self._unsolved: set[int] = set()

    def add(self, packet: Piece | Parity) -> list[Piece]:
        """Returns the pieces that have become known."""
        if isinstance(packet, Piece):
            return self._insert(packet.serial, _Equation(1, packet.symbol()))
        if len(self._unsolved) >= _MOST_UNSOLVED:
            self._forget(min(self._unsolved))
        weights = int.from_bytes(_weights(packet.serial, packet.width, packet.draw), "little")
        return self._insert(packet.serial + 1 - packet.width, _Equation(weights, packet.symbol))

    def piece(self, serial: int) -> Piece | None:
        equation = self._equations.get(serial)
        if equation is None or serial in self._unsolved:
            return None
        return Piece.from_symbol(serial, equation.total)

    def needs(self, serial: int) -> bool:
        """With the pieces that it needs, it could work out all the others."""
        return serial not in self._equations

    def forget(self, serials: range) -> None:
        for serial in serials:
            self._forget(serial)

    def _forget(self, serial: int) -> None:
        self._equations.pop(serial, None)
        self._unsolved.discard(serial)

    def _insert(self, first: int, equation: _Equation) -> list[Piece]:
        for place, weight in enumerate(as_bytes(equation.weights)):
            if other := self._equations.get(first + place):
                equation = equation.plus(other, weight, place)
        if not (weights := as_bytes(equation.weights)):
            return []
        zeros = len(weights) - len(weights.lstrip(b"\0"))
        first, inverse = first + zeros, _TIMES[weights[zeros]].index(1)
        equation = _Equation(
            _scaled(equation.weights >> 8 * zeros, inverse), _scaled(equation.total, inverse)
        )
        for serial in (serial for serial in self._unsolved if serial < first):
            other, places = self._equations[serial], first - serial
            if weight := other.weights >> 8 * places & 0xFF:
                self._equations[serial] = other.plus(equation, weight, places)
        self._equations[first] = equation
        self._unsolved.add(first)
        solved = {serial for serial in self._unsolved if self._equations[serial].weights == 1}
        self._unsolved -= solved
        return [piece for piece in map(self.piece, solved) if piece]
