"""Probabilities for the arithmetic coder, all in integers.

A modelled symbol has a network of one hidden layer. Each context picks a trained row; `select`
adds the rows and clips the sum. Each node of the symbol then weighs that sum into a logit. The
nodes' weights go on learning from the stream; the rows stay fixed. Many contexts can so be used
at once, where a table of counts would need every combination of them to have been seen.
"""

from collections.abc import Mapping

import numpy as np

from atomvc.bitstream.arithmetic import (
    CERTAIN,
    COUNT,
    EVEN,
    HIDDEN,
    READ,
    STATE,
    TRACE,
    Coder,
    code_bit,
    code_priced_bit,
)
from atomvc.bitstream.formats import FORMATS, newest_format
from atomvc.bitstream.symbols import (
    CONTEXT_COUNT,
    CONTEXT_VALUES,
    FRAME_CONTEXTS,
    MODELLED,
    Counters,
    Symbol,
)
from atomvc.errors import AtomvcError
from atomvc.jit import Array, as_int, inline, inner, new_record
from atomvc.jit.integers import clamp
from atomvc.jit.simd import (
    LANES,
    load,
    maximum,
    minimum,
    multiply_pairs,
    store,
    to_int16,
    to_int32,
    total,
)

HIDDEN_BITS = 8  # fraction bits of a hidden unit
HIDDEN_LIMIT = 4 << HIDDEN_BITS
WEIGHT_BITS = 12  # fraction bits of a stored weight; HIDDEN_BITS more are kept while it adapts
LOGIT_BITS = HIDDEN_BITS + WEIGHT_BITS
WEIGHT_RATE_SHIFT = 12  # learning rate 2**-8, from an error of 16 fraction bits
BIAS_RATE_SHIFT = 2  # learning rate 2**-6
COUNTER_MEMORY = 96  # a counter averages about this many bits

_FRAME_CONTEXT_COUNT = len(FRAME_CONTEXTS)
_TABLE_BITS = 6  # the logistic table has 64 entries to a unit of logit
_TABLE_REACH = 10 << _TABLE_BITS

TRACE_CONTEXT, TRACE_ZERO, TRACE_ONE = range(3)  # a trace record is a tag and a 16-bit index

_FIXED = np.dtype(
    [
        ("rows", "i2", (CONTEXT_COUNT * CONTEXT_VALUES, HIDDEN)),
        ("logistic", "i4", 2 * _TABLE_REACH + 1),
        ("cost", "f4", 2 * _TABLE_REACH + 1),
    ]
)


def _logistic_table() -> list[int]:
    """CERTAIN / (1 + exp(-logit)), from powers of a 32-bit fraction so that no machine differs."""
    one, ratio = 1 << 32, 4228380000  # exp(-1 / 64)
    power, upper = one, []
    for _ in range(_TABLE_REACH + 1):
        upper.append(CERTAIN * one // (one + power))
        power = power * ratio >> 32
    return [CERTAIN - probability for probability in upper[:0:-1]] + upper


def new_coder(networks: Mapping[str, Array], version: int | None = None) -> Coder:
    """A counting coder whose models are the trained `networks`. Symbols they lack start even.

    The networks must have the contexts of the format `version`, which defaults to the newest, or
    those of an earlier one.
    """
    own = newest_format() if version is None else FORMATS[version]
    formats = [each for each in FORMATS.values() if each.version <= own.version]
    state, fixed = new_record(STATE), new_record(_FIXED)
    state.mode = COUNT
    state.counters[:, 0] = EVEN
    fixed.logistic = _logistic_table()
    fixed.cost = -np.log2(fixed.logistic / CERTAIN)
    for name, symbol in MODELLED.items():
        if f"{name}.rows" in networks:
            nodes = slice(symbol.first_node, symbol.first_node + symbol.nodes)
            rows = networks[f"{name}.rows"]
            if all(len(rows) != each.contexts.get(name, 0) * CONTEXT_VALUES for each in formats):
                raise AtomvcError(
                    f"the model of the symbol {name} has {len(rows) / CONTEXT_VALUES:g} contexts, "
                    f"where its format has {own.contexts.get(name, 0)}: train the models again"
                )
            fixed.rows[symbol.first_context * CONTEXT_VALUES :][: len(rows)] = rows
            state.weights[nodes] = networks[f"{name}.weights"].astype(np.int32) << HIDDEN_BITS
            state.biases[nodes] = networks[f"{name}.biases"]
    return Coder(state, fixed, np.zeros(0, np.uint8))


def fork(coder: Coder, mode: int = COUNT, data: Array | None = None) -> Coder:
    """A coder that starts where `coder` is and leaves it untouched."""
    state = new_record(STATE, coder.state)
    state.mode = mode
    return Coder(state, coder.fixed, coder.data if data is None else data)


@inner
def _trace(coder: Coder, tag: int, index: int) -> None:
    for byte in (tag, index & 0xFF, index >> 8):
        if coder.state.position < len(coder.data):
            coder.data[coder.state.position] = byte
        coder.state.position += 1


@inline
def _row(context: int, value: int) -> int:
    return context * CONTEXT_VALUES + clamp(value, 0, CONTEXT_VALUES - 1)


@inner
def _trace_contexts(coder: Coder, symbol: Symbol, values: tuple[int, ...]) -> None:
    for context, value in enumerate(values, symbol.first_context):
        _trace(coder, TRACE_CONTEXT, _row(context, value))


@inline
def select(coder: Coder, symbol: Symbol, contexts: tuple[int, ...]) -> None:
    """Make `symbol`, in these contexts, the one whose nodes are coded next."""
    if len(contexts) + _FRAME_CONTEXT_COUNT != symbol.contexts:
        raise ValueError("a symbol was selected with the wrong number of contexts")
    state = coder.state
    state.kind, state.first_node = symbol.kind, symbol.first_node
    values = (state.frame_class, state.quality) + contexts  # noqa: RUF005
    if state.mode == TRACE:
        _trace_contexts(coder, symbol, values)
    rows, low, high = coder.fixed.rows, to_int16(0), to_int16(0)
    for context, value in enumerate(values, symbol.first_context):
        row = _row(context, value)
        low, high = low + load(rows, (row, 0)), high + load(rows, (row, LANES))
    store(state.hidden, (0,), minimum(maximum(low, 0), HIDDEN_LIMIT))
    store(state.hidden, (LANES,), minimum(maximum(high, 0), HIDDEN_LIMIT))


@inline
def _table_index(coder: Coder, node: int) -> int:
    state = coder.state
    low = to_int16(load(state.weights, (node, 0)) >> HIDDEN_BITS)
    high = to_int16(load(state.weights, (node, LANES)) >> HIDDEN_BITS)
    products = multiply_pairs(low, load(state.hidden, (0,)))
    products += multiply_pairs(high, load(state.hidden, (LANES,)))
    logit = total(products) + state.biases[node] >> LOGIT_BITS - _TABLE_BITS
    return clamp(logit, -_TABLE_REACH, _TABLE_REACH) + _TABLE_REACH


@inline
def _prices(coder: Coder, index: int) -> tuple[float, float]:
    return coder.fixed.cost[2 * _TABLE_REACH - index], coder.fixed.cost[index]


@inline
def flag_prices(coder: Coder, node: int) -> tuple[float, float]:
    """What a zero and a one would cost at a node of the selected symbol, in bits."""
    return _prices(coder, _table_index(coder, coder.state.first_node + node))


@inner
def code_flag(coder: Coder, node: int, flag: int) -> int:
    """Code one decision at a node of the selected symbol."""
    state = coder.state
    node += state.first_node
    index = _table_index(coder, node)
    if state.mode == COUNT:
        state.spent += coder.fixed.cost[index if flag else 2 * _TABLE_REACH - index]
        return as_int(flag)
    probability = coder.fixed.logistic[index]
    bit = code_priced_bit(coder, probability, as_int(flag), _prices(coder, index))
    if state.mode == TRACE:
        _trace(coder, TRACE_ONE if bit else TRACE_ZERO, node)
    error = bit * CERTAIN - probability
    state.biases[node] += error >> BIAS_RATE_SHIFT
    for lane in range(0, HIDDEN, LANES):
        change = to_int32(load(state.hidden, (lane,))) * error >> WEIGHT_RATE_SHIFT
        store(state.weights, (node, lane), load(state.weights, (node, lane)) + change)
    return bit


@inner
def code_counted(coder: Coder, counters: Counters, index: int, flag: int) -> int:
    """Code one decision with an adaptive counter, which learns fast at first and then settles."""
    state = coder.state
    state.kind = counters.kind
    slot = counters.first + index
    probability, uses = state.counters[slot, 0], state.counters[slot, 1]
    bit = code_bit(coder, clamp(probability, 16, CERTAIN - 16), as_int(flag))
    if state.mode != COUNT:
        state.counters[slot, 0] += (bit * CERTAIN - probability) // (uses + 2)
        state.counters[slot, 1] = min(uses + 1, COUNTER_MEMORY)
    return bit


@inline
def is_reading(coder: Coder) -> bool:
    return coder.state.mode == READ
