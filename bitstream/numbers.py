"""Whole numbers as binary decisions.

A number's *class* is coded in unary, each step at its own node, and its place in the class in
even bits. Classes hold one number each up to 7, and then half an octave each.
"""

from atomvc.bitstream.arithmetic import EVEN, Coder, code_priced_bit
from atomvc.bitstream.models import code_counted, code_flag
from atomvc.bitstream.symbols import NUMBER_NODES, Counters
from atomvc.jit import as_int, inline, inner
from atomvc.jit.integers import half_octaves

_SINGLES = 8
LAST_CLASS = 31
MAX_NUMBER = (1 << 15) - 1  # the end of LAST_CLASS


@inline
def class_of(number: int) -> int:
    return number if number < _SINGLES else half_octaves(number) + 2


@inline
def spare_bits(number_class: int) -> int:
    """The even bits that follow a class."""
    return 0 if number_class < _SINGLES else number_class // 2 - 2


@inline
def class_node(number_class: int) -> int:
    """The node that asks whether a number is past this class. The last node is for the sign."""
    return min(number_class, NUMBER_NODES - 2)


@inner
def code_even(coder: Coder, bits: int, value: int) -> int:
    """Code the low `bits` bits of `value` with no model."""
    result = 0
    for bit in range(bits - 1, -1, -1):
        result = result << 1 | code_priced_bit(coder, EVEN, value >> bit & 1, (1.0, 1.0))
    return result


@inline
def _code_in_class(coder: Coder, number_class: int, number: int) -> int:
    if number_class < _SINGLES:
        return number_class
    bits = spare_bits(number_class)
    return (2 + number_class % 2) << bits | code_even(coder, bits, number)


@inner
def code_number(coder: Coder, first_node: int, number: int) -> int:
    """Code 0..MAX_NUMBER at NUMBER_NODES nodes of the selected symbol."""
    wanted, found = class_of(number), 0
    while found < LAST_CLASS and code_flag(coder, first_node + class_node(found), wanted > found):
        found += 1
    return _code_in_class(coder, found, number)


@inner
def code_signed(coder: Coder, first_node: int, number: int) -> int:
    size = code_number(coder, first_node, abs(number))
    return -size if size and code_flag(coder, first_node + NUMBER_NODES - 1, number < 0) else size


@inner
def code_counted_number(coder: Coder, counters: Counters, first: int, number: int) -> int:
    """`code_number` on NUMBER_NODES adaptive counters."""
    wanted, found = class_of(number), 0
    while found < LAST_CLASS and code_counted(
        coder, counters, first + class_node(found), wanted > found
    ):
        found += 1
    return _code_in_class(coder, found, number)


@inner
def code_counted_signed(coder: Coder, counters: Counters, first: int, number: int) -> int:
    size = code_counted_number(coder, counters, first, abs(number))
    sign = first + NUMBER_NODES - 1
    return -size if size and code_counted(coder, counters, sign, number < 0) else size


@inner
def code_choice(coder: Coder, first_node: int, choices: int, choice: int) -> int:
    """Code one of a few `choices` in unary, at `choices` - 1 nodes of the selected symbol."""
    found = 0
    while found < choices - 1 and code_flag(coder, first_node + found, choice > found):
        found += 1
    return found


@inner
def code_index(coder: Coder, first_node: int, count: int, index: int) -> int:
    """Code one of `count` indices by halving, at `count` - 1 nodes of the selected symbol."""
    low, high = as_int(0), count
    while high - low > 1:
        middle = (low + high) // 2
        if code_flag(coder, first_node + middle - 1, index >= middle):
            low = middle
        else:
            high = middle
    return low
