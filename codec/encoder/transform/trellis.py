"""The levels that minimise a block's error plus lambda x bits, by Viterbi's algorithm.

Without trellis-coded quantisation the trellis has one state, and this is plain rate-distortion
optimised quantisation. Contexts come from plainly rounded neighbours, so all paths share them.
"""

import numpy as np

from atomvc.bitstream.arithmetic import Coder
from atomvc.bitstream.models import flag_prices
from atomvc.bitstream.numbers import LAST_CLASS, MAX_NUMBER, class_node, class_of, spare_bits
from atomvc.bitstream.symbols import NUMBER_NODES
from atomvc.core.picture import FRACTION_BITS
from atomvc.core.quantiser import STEP_BITS
from atomvc.core.syntax.coefficients import (
    ANY_NODE,
    COUNT_NODE,
    MAX_SIZE,
    SCANS,
    STATES,
    TRANSFORM_NODE,
    TransformBlock,
    clear,
    fade,
    half_steps,
    next_state,
    select_count,
    select_level,
    size_class,
)
from atomvc.core.transform.blocks import half_step
from atomvc.jit import Array, Record, as_int, inline, inner

_START = -1  # the "state" before the last level that is not zero
_COST, _LEVEL = range(2)
_WORTH_STARTING = 1.25  # This is in half steps.

# By state and by a level's parity, the state that leads to it.
_ORIGINS = np.argsort(
    [[next_state(state, parity) for parity in range(2)] for state in range(STATES)], axis=0
).copy()

PATHS = np.dtype(
    [
        ("levels", "i4", (MAX_SIZE**2, STATES)),
        ("states", "i1", (MAX_SIZE**2, STATES)),
        ("costs", "f8", (2, STATES)),
        ("level_prices", "f8", LAST_CLASS + 1),
        ("count_prices", "f8", LAST_CLASS + 1),
        ("options", "f8", (2, 2, 2)),
    ],
    align=True,
)


@inner
def _price_classes(coder: Coder, first_node: int, last_class: int, prices: Array) -> None:
    """The bits of a number in each class up to `last_class`."""
    passed = 0.0
    for number_class in range(last_class + 1):
        stop, go_on = flag_prices(coder, first_node + class_node(number_class))
        prices[number_class] = passed + stop + spare_bits(number_class)
        passed += go_on


@inline
def _weigh_options(
    coder: Coder, paths: Record, quantiser: int, size: float, lambda_: float
) -> None:
    """The best even and odd level for a coefficient of `size` half steps, and their costs."""
    below = min(as_int((size + quantiser) / 2), MAX_NUMBER - 1)
    prices = paths.level_prices
    _price_classes(coder, quantiser * NUMBER_NODES, class_of(below + 1), prices)
    for level in (below, below + 1):
        bits = prices[class_of(level)] + (level > 0)
        cost = (size - half_steps(level, quantiser)) ** 2 + lambda_ * bits
        if level == 2 and size * size + lambda_ * prices[0] < cost:
            level, cost = 0, size * size + lambda_ * prices[0]
        paths.options[quantiser, level & 1, _COST] = cost
        paths.options[quantiser, level & 1, _LEVEL] = level


@inline
def _offer(paths: Record, index: int, state: int, origin: int, level: int, cost: float) -> None:
    if cost < paths.costs[index & 1, state]:
        paths.costs[index & 1, state] = cost
        paths.states[index, state], paths.levels[index, state] = origin, level


@inline
def _advance(paths: Record, index: int, state: int, trellis: int) -> None:
    """Keep the cheaper of the two ways into a state: by an even level, or by an odd one."""
    even, odd = (_ORIGINS[state, 0], _ORIGINS[state, 1]) if trellis else (as_int(0), as_int(0))
    by_even = paths.costs[~index & 1, even] + paths.options[even & 1, 0, _COST]
    by_odd = paths.costs[~index & 1, odd] + paths.options[odd & 1, 1, _COST]
    parity = as_int(by_odd < by_even)  # No processor could foresee a branch on this.
    origin = even + parity * (odd - even)
    paths.costs[index & 1, state], paths.states[index, state] = min(by_even, by_odd), origin
    paths.levels[index, state] = paths.options[origin & 1, parity, _LEVEL]


@inner
def quantise(
    coder: Coder,
    work: Record,
    paths: Record,
    block: TransformBlock,
    transform: int,
    step: int,
    lambda_: float,
) -> float:
    """Quantise `work.coefficients` to `work.levels`. Returns the error in squared sample units."""
    unit = half_step(step, block.trellis) / (1 << (STEP_BITS - FRACTION_BITS))
    lambda_, states = lambda_ / unit**2, STATES if block.trellis else 1
    coefficients, scan = work.coefficients[0], SCANS[size_class(block.size)]
    count, dropped = block.size**2, as_int(0)
    for index in range(count):
        work.levels[index] = 0
    while count and abs(coefficients[count - 1]) < _WORTH_STARTING * unit:
        count, dropped = count - 1, dropped + as_int(coefficients[count - 1]) ** 2
    skipped = dropped / unit**2  # the error of the levels dropped so far
    select_count(coder, block)
    nothing, opening = flag_prices(coder, ANY_NODE)
    for choice in range(min(transform + 1, block.transforms - 1)):
        opening += flag_prices(coder, TRANSFORM_NODE + choice)[1 if choice < transform else 0]
    count_prices = paths.count_prices
    _price_classes(coder, COUNT_NODE, class_of(max(count - 1, 0)), count_prices)
    clear(work.magnitudes, block.size)
    for state in range(STATES):
        paths.costs[count & 1, state] = np.inf
    recent = 0
    for index in range(count - 1, -1, -1):
        size = abs(coefficients[index]) / unit
        select_level(coder, block, transform, work.magnitudes, index, recent)
        for quantiser in range(min(states, 2)):
            _weigh_options(coder, paths, quantiser, size, lambda_)
        for state in range(states):
            _advance(paths, index, state, block.trellis)
        if size >= _WORTH_STARTING:
            bits = opening + count_prices[class_of(index)] - flag_prices(coder, 0)[1]
            for parity in range(2):
                option = paths.options[0, parity]
                if option[_LEVEL]:
                    following = next_state(0, parity) if block.trellis else 0
                    cost = skipped + option[_COST] + lambda_ * bits
                    _offer(paths, index, following, _START, as_int(option[_LEVEL]), cost)
        skipped += size * size
        likely = as_int(size / 2 + (0.55 if block.trellis else 0.35))
        work.magnitudes[scan[index, 0], scan[index, 1]] = likely
        recent = fade(recent, likely)
    best, state = skipped + lambda_ * nothing, _START
    for ending in range(states):
        if paths.costs[0, ending] < best:
            best, state = paths.costs[0, ending], ending
    index, left = 0, skipped
    while state != _START:
        level, state = paths.levels[index, state], paths.states[index, state]
        work.levels[index] = level if coefficients[index] > 0 else -level
        size = abs(coefficients[index]) / unit
        left += (size - half_steps(level, max(state, 0))) ** 2 - size * size
        index += 1
    return left * unit**2
