"""A binary arithmetic coder that writes, reads, or only counts.

One function does all three, so each piece of syntax is described once: it passes the value that it
would write, and goes on with the value that comes back.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from atomvc.bitstream.symbols import CONTEXT_COUNT, CONTEXT_VALUES, COUNTER_COUNT, NODE_COUNT, Kind
from atomvc.jit import Array, Record, as_int, inline, inner
from atomvc.jit.integers import bit_length
from atomvc.jit.library import exported

WRITE, READ, COUNT, TRACE = range(4)  # TRACE logs the modelled symbols, for training

PROBABILITY_BITS = 16
CERTAIN = 1 << PROBABILITY_BITS
EVEN = CERTAIN // 2
HIDDEN = 32  # units in a symbol's network
LOGISTIC_BITS = 6  # The logistic table has 64 entries to a unit of logit.
LOGISTIC_REACH = 10 << LOGISTIC_BITS

_TOP = 1 << 32
_BOTTOM = 1 << 24  # the range never stays below this
_ROOT_OF_TWO, _BITS_IN_A_NAT = math.sqrt(2), 1 / math.log(2)

STATE = np.dtype(
    [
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
    ],
    align=True,
)

# The half of the models that adapts. A coder that only counts leaves it as it is.
LEARNT = np.dtype(
    [
        ("weights", "i4", (NODE_COUNT, HIDDEN)),
        ("biases", "i4", NODE_COUNT),
        ("counters", "i4", (COUNTER_COUNT, 2)),  # probability of a one, and times used
    ],
    align=True,
)

# The trained table of the probability models.
MODELS = np.dtype(
    [
        ("rows", "i2", (CONTEXT_COUNT * CONTEXT_VALUES, HIDDEN)),
        ("fresh", LEARNT),  # what every key frame starts from
        ("logistic", "i4", 2 * LOGISTIC_REACH + 1),
        ("cost", "f4", 2 * LOGISTIC_REACH + 1),
    ],
    align=True,
)


class Coder(NamedTuple):
    """The coder's registers, the two halves of its models, and the bytes."""

    state: Annotated[Record, STATE]
    learnt: Annotated[Record, LEARNT]
    fixed: Annotated[Record, MODELS]
    data: Annotated[Array, np.uint8, 1]


@exported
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
        boundary = (state.range * probability) >> PROBABILITY_BITS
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


@inline
def _price(probability: int) -> float:
    """-log2(probability / CERTAIN), by a series, so that a decoder needs no library of maths."""
    octaves = bit_length(probability)
    mantissa = probability * _ROOT_OF_TWO / (1 << octaves)
    ratio = (mantissa - 1) / (mantissa + 1)
    square = ratio * ratio
    logarithm = 2 * ratio * (1 + square * (1 / 3 + square * (1 / 5 + square / 7)))
    return PROBABILITY_BITS - octaves + 0.5 - logarithm * _BITS_IN_A_NAT


@inner
def code_bit(coder: Coder, probability: int, bit: int) -> int:
    """The same, for a probability whose prices are in no table."""
    prices = _price(CERTAIN - probability), _price(probability)
    return code_priced_bit(coder, probability, bit, prices)


@exported
def flush_coder(coder: Coder) -> None:
    state = coder.state
    unit = _TOP if -state.low % _TOP < state.range else _BOTTOM
    state.low += -state.low % unit
    _shift(coder)


def finish(coder: Coder) -> bytes:
    """End the codeword with as few bytes as will do, given that a reader pads it with zeros."""
    flush_coder(coder)
    if coder.state.position > len(coder.data):
        raise OverflowError("the codeword outgrew its buffer")
    return coder.data[: coder.state.position].tobytes().rstrip(b"\0")
