"""A binary arithmetic coder that writes, reads, or only counts.

One function does all three, so each piece of syntax is described once: it passes the value that it
would write, and goes on with the value that comes back.
"""

import math
from typing import NamedTuple

import numpy as np

from atomvc.bitstream.symbols import COUNTER_COUNT, NODE_COUNT, Kind
from atomvc.jit import Array, Record, as_int, inline, inner, kernel

WRITE, READ, COUNT, TRACE = range(4)  # TRACE logs the modelled symbols, for training

PROBABILITY_BITS = 16
CERTAIN = 1 << PROBABILITY_BITS
EVEN = CERTAIN // 2
HIDDEN = 32  # units in a symbol's network

_TOP = 1 << 32
_BOTTOM = 1 << 24  # the range never stays below this

STATE = np.dtype(
    [
        ("weights", "i4", (NODE_COUNT, HIDDEN)),
        ("hidden", "i2", HIDDEN),
        ("mode", "i8"),
        ("low", "i8"),  # when reading: the codeword less the interval's low end
        ("range", "i8"),
        ("position", "i8"),
        ("frame_class", "i8"),
        ("quality", "i8"),
        ("kind", "i8"),
        ("first_node", "i8"),
        ("spent", "f8"),  # ideal code length so far, in bits
        ("spent_on", "f8", len(Kind)),
        ("biases", "i4", NODE_COUNT),
        ("counters", "i4", (COUNTER_COUNT, 2)),  # probability of a one, and times used
    ],
    align=True,
)


class Coder(NamedTuple):
    """The coder's registers and adaptive models, the fixed half of the networks, and the bytes."""

    state: Record
    fixed: Record
    data: Array


@kernel
def start(coder: Coder, mode: int) -> None:
    """Begin a codeword. The models carry on as they are."""
    state = coder.state
    state.mode, state.low, state.range, state.position = mode, 0, _TOP - 1, 0
    if mode == READ:
        for _ in range(4):
            _shift(coder)


@inner
def _shift(coder: Coder) -> None:
    """Move one byte in or out. Reading past the end gives zeros; writing past it is dropped."""
    state, data = coder.state, coder.data
    inside = state.position < len(data)
    if state.mode == READ:
        state.low = (state.low << 8 | (as_int(data[state.position]) if inside else 0)) % _TOP
    else:
        if inside:
            data[state.position] = state.low >> 24 & 0xFF
            carry, place = state.low >= _TOP, state.position
            while carry and place > 0:
                place -= 1
                carry = data[place] == 0xFF
                data[place] += 1
        state.low = (state.low << 8) % _TOP
    state.position += 1


@inline
def code_priced_bit(coder: Coder, probability: int, bit: int, prices: tuple[float, float]) -> int:
    """Code a bit that is one with `probability` / CERTAIN. A zero and a one cost `prices`."""
    state = coder.state
    if state.mode <= READ:
        boundary = state.range * probability >> PROBABILITY_BITS
        if state.mode == READ:
            bit = 1 if state.low < boundary else 0
        if bit:
            state.range = boundary
        else:
            state.low += boundary if state.mode == WRITE else -boundary
            state.range -= boundary
        while state.range < _BOTTOM:
            _shift(coder)
            state.range <<= 8
    bits = prices[1] if bit else prices[0]
    state.spent += bits
    state.spent_on[state.kind] += bits
    return bit


@inner
def code_bit(coder: Coder, probability: int, bit: int) -> int:
    """The same, for a probability whose prices are in no table."""
    one = np.float32(probability / CERTAIN)
    prices = -math.log2(np.float32(1) - one), -math.log2(one)
    return code_priced_bit(coder, probability, bit, prices)


@kernel
def _flush(coder: Coder) -> None:
    state = coder.state
    unit = _TOP if -state.low % _TOP < state.range else _BOTTOM
    state.low += -state.low % unit
    _shift(coder)


def finish(coder: Coder) -> bytes:
    """End the codeword with as few bytes as will do, given that a reader pads it with zeros."""
    _flush(coder)
    if coder.state.position > len(coder.data):
        raise OverflowError("the codeword outgrew its buffer")
    return coder.data[: coder.state.position].tobytes().rstrip(b"\0")
