"""Probabilities for the arithmetic coder, all in integers.

A modelled symbol has a network of one hidden layer. Each context picks a trained row; `select`
adds the rows and clips the sum. Each node of the symbol then weighs that sum into a logit. The
nodes' weights go on learning from the stream; the rows stay fixed. Many contexts can so be used
at once, where a table of counts would need every combination of them to have been seen.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from atomvc.bitstream.arithmetic import (
    CERTAIN,
    COUNT,
    EVEN,
    HIDDEN,
    LEARNT,
    LOGISTIC_BITS,
    LOGISTIC_REACH,
    MODELS,
    READ,
    STATE,
    TRACE,
    Coder,
    code_bit,
    code_priced_bit,
)
from atomvc.bitstream.formats import FORMATS, newest_format
from atomvc.bitstream.symbols import (
    CONTEXT_VALUES,
    FRAME_CONTEXTS,
    MODELLED,
    Counters,
    Symbol,
)
from atomvc.errors import AtomvcError
from atomvc.jit import Array, Record, as_int, inline, inner, new_record
from atomvc.jit.integers import clamp
from atomvc.jit.simd import (
    LANES,
    Vector,
    clamp_lanes,
    load,
    multiply_pairs,
    store,
    to_int16,
    to_int32,
    total,
)
from atomvc.jit.structs import clear, copy

HIDDEN_BITS = 8  # fraction bits of a hidden unit
HIDDEN_LIMIT = 4 << HIDDEN_BITS
WEIGHT_BITS = 12  # fraction bits of a stored weight; HIDDEN_BITS more are kept while it adapts
LOGIT_BITS = HIDDEN_BITS + WEIGHT_BITS
WEIGHT_RATE_SHIFT = 12  # learning rate 2**-8, from an error of 16 fraction bits
BIAS_RATE_SHIFT = 2  # learning rate 2**-6
COUNTER_MEMORY = 96  # a counter averages about this many bits

_FRAME_CONTEXT_COUNT = len(FRAME_CONTEXTS)

RowSums = tuple[Vector, Vector]  # the hidden units, before they are clipped

TRACE_CONTEXT, TRACE_ZERO, TRACE_ONE = range(3)  # a trace record is a tag and a 16-bit index


def _logistic_table() -> list[int]:
    """CERTAIN / (1 + exp(-logit)), from powers of a 32-bit fraction so that no machine differs."""
    one, ratio = 1 << 32, 4228380000  # exp(-1 / 64)
    power, upper = one, []
    for _ in range(LOGISTIC_REACH + 1):
        upper.append(CERTAIN * one // (one + power))
        power = power * ratio >> 32
    return [CERTAIN - probability for probability in upper[:0:-1]] + upper


def pack_models(networks: Mapping[str, Array], version: int | None = None) -> Record:
    """The trained `networks` as a record of MODELS. Symbols that they lack start even.

    The networks must have the contexts of the format `version`, which defaults to the newest, or
    those of an earlier one.
    """
    own = newest_format() if version is None else FORMATS[version]
    formats = [each for each in FORMATS.values() if each.version <= own.version]
    learnt, fixed = new_record(LEARNT), new_record(MODELS)
    learnt.counters[:, 0] = EVEN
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
            learnt.weights[nodes] = networks[f"{name}.weights"].astype(np.int32) << HIDDEN_BITS
            learnt.biases[nodes] = networks[f"{name}.biases"]
    fixed.fresh = learnt
    return fixed


def new_coder(models: Record) -> Coder:
    """A counting coder, with the models as every key frame finds them."""
    state = new_record(STATE)
    state.mode = COUNT
    return Coder(state, new_record(LEARNT, models.fresh), models, np.zeros(0, np.uint8))


def fork(coder: Coder, mode: int = COUNT, data: Array | None = None) -> Coder:
    """A coder that starts where `coder` is and leaves it untouched."""
    state, learnt = new_record(STATE, coder.state), new_record(LEARNT, coder.learnt)
    state.mode = mode
    return Coder(state, learnt, coder.fixed, coder.data if data is None else data)


@inline
def counting(coder: Coder, state: Record) -> Coder:
    """A coder that counts in the registers `state`, with the very models of `coder`."""
    state.mode, state.frame_class, state.quality = (
        COUNT,
        coder.state.frame_class,
        coder.state.quality,
    )
    return Coder(state, coder.learnt, coder.fixed, coder.data)


@inner
def reset_models(coder: Coder) -> None:
    """As every key frame finds them, in a coder that counts."""
    clear(coder.state)
    coder.state.mode = COUNT
    copy(coder.fixed.fresh, coder.learnt)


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
def _trace_contexts(coder: Coder, symbol: Symbol, contexts: tuple[int, ...]) -> None:
    first = symbol.first_context
    _trace(coder, TRACE_CONTEXT, _row(first, coder.state.frame_class))
    _trace(coder, TRACE_CONTEXT, _row(first + 1, coder.state.quality))
    for index in range(len(contexts)):
        _trace(coder, TRACE_CONTEXT, _row(first + _FRAME_CONTEXT_COUNT + index, contexts[index]))


@inline
def _with_row(coder: Coder, context: int, value: int, sums: RowSums) -> RowSums:
    rows, row = coder.fixed.rows, _row(context, value)
    return sums[0] + load(rows, (row, 0)), sums[1] + load(rows, (row, LANES))


@inline
def _with_rows(
    coder: Coder, symbol: Symbol, contexts: tuple[int, ...], chosen: int, sums: RowSums
) -> RowSums:
    first = symbol.first_context + _FRAME_CONTEXT_COUNT
    for index in range(len(contexts)):
        if (chosen >> index) & 1:
            sums = _with_row(coder, first + index, contexts[index], sums)
    return sums


@inline
def _frame_rows(coder: Coder, symbol: Symbol) -> RowSums:
    zeros = to_int16(0), to_int16(0)
    sums = _with_row(coder, symbol.first_context, coder.state.frame_class, zeros)
    return _with_row(coder, symbol.first_context + 1, coder.state.quality, sums)


def among(contexts: Any, *names: str) -> int:
    """Some of a symbol's contexts, as a bit for each."""
    return sum(1 << contexts._fields.index(name) for name in names)


@inline
def shared_rows(coder: Coder, symbol: Symbol, contexts: tuple[int, ...], shared: int) -> RowSums:
    """The part of a selection that a run of symbols has in common. `shared` is from `among`."""
    return _with_rows(coder, symbol, contexts, shared, _frame_rows(coder, symbol))


@inline
def select_sharing(
    coder: Coder, symbol: Symbol, contexts: tuple[int, ...], shared: int, sums: RowSums
) -> None:
    """`select`, given the `shared_rows`."""
    state = coder.state
    if state.mode == TRACE:
        _trace_contexts(coder, symbol, contexts)
    low, high = _with_rows(coder, symbol, contexts, ~shared, sums)
    state.kind, state.first_node = symbol.kind, symbol.first_node
    store(state.hidden, (0,), clamp_lanes(low, 0, HIDDEN_LIMIT))
    store(state.hidden, (LANES,), clamp_lanes(high, 0, HIDDEN_LIMIT))


@inline
def select(coder: Coder, symbol: Symbol, contexts: tuple[int, ...]) -> None:
    """Make `symbol`, in these contexts, the one whose nodes are coded next."""
    select_sharing(coder, symbol, contexts, 0, _frame_rows(coder, symbol))


@inline
def odds_of(coder: Coder, node: int) -> int:
    """The odds of a one at a node of the selected symbol, as a place in the logistic table."""
    state, learnt = coder.state, coder.learnt
    node += state.first_node
    low = to_int16(load(learnt.weights, (node, 0)) >> HIDDEN_BITS)
    high = to_int16(load(learnt.weights, (node, LANES)) >> HIDDEN_BITS)
    products = multiply_pairs(low, load(state.hidden, (0,)))
    products += multiply_pairs(high, load(state.hidden, (LANES,)))
    logit = (total(products) + learnt.biases[node]) >> (LOGIT_BITS - LOGISTIC_BITS)
    return clamp(logit, -LOGISTIC_REACH, LOGISTIC_REACH) + LOGISTIC_REACH


@inline
def _prices(coder: Coder, index: int) -> tuple[float, float]:
    return coder.fixed.cost[2 * LOGISTIC_REACH - index], coder.fixed.cost[index]


@inline
def flag_prices(coder: Coder, node: int) -> tuple[float, float]:
    """What a zero and a one would cost at a node of the selected symbol, in bits."""
    return _prices(coder, odds_of(coder, node))


@inner
def code_flag(coder: Coder, node: int, flag: int) -> int:
    """Code one decision at a node of the selected symbol."""
    return code_frequent_flag(coder, node, flag)


@inline
def code_frequent_flag(coder: Coder, node: int, flag: int) -> int:
    """The same without a call, for the few that are most of a stream's decisions."""
    return code_at_odds(coder, node, odds_of(coder, node), flag)


@inline
def code_at_odds(coder: Coder, node: int, index: int, flag: int) -> int:
    """The same, at a given place in the logistic table. The node learns from it as ever."""
    state, learnt = coder.state, coder.learnt
    node += state.first_node
    if state.mode == COUNT:
        state.spent += coder.fixed.cost[index if flag else 2 * LOGISTIC_REACH - index]
        return as_int(flag)
    probability = coder.fixed.logistic[index]
    bit = code_priced_bit(coder, probability, as_int(flag), _prices(coder, index))
    if state.mode == TRACE:
        _trace(coder, TRACE_ONE if bit else TRACE_ZERO, node)
    error = bit * CERTAIN - probability
    learnt.biases[node] += error >> BIAS_RATE_SHIFT
    for lane in range(0, HIDDEN, LANES):
        change = (to_int32(load(state.hidden, (lane,))) * error) >> WEIGHT_RATE_SHIFT
        store(learnt.weights, (node, lane), load(learnt.weights, (node, lane)) + change)
    return bit


@inner
def code_counted(coder: Coder, counters: Counters, index: int, flag: int) -> int:
    """Code one decision with an adaptive counter, which learns fast at first and then settles."""
    state, learnt = coder.state, coder.learnt
    state.kind = counters.kind
    slot = counters.first + index
    probability, uses = learnt.counters[slot, 0], learnt.counters[slot, 1]
    bit = code_bit(coder, clamp(probability, 16, CERTAIN - 16), as_int(flag))
    if state.mode != COUNT:
        learnt.counters[slot, 0] += (bit * CERTAIN - probability) // (uses + 2)
        learnt.counters[slot, 1] = min(uses + 1, COUNTER_MEMORY)
    return bit


@inline
def is_reading(coder: Coder) -> bool:
    return coder.state.mode == READ
