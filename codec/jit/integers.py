"""Integer helpers for kernels."""

from numba.cpython.unsafe.numbers import leading_zeros

from atomvc.jit import inline


@inline
def clamp(value: int, low: int, high: int) -> int:
    return min(max(value, low), high)


@inline
def bit_length(value: int) -> int:
    return 64 - leading_zeros(value)


@inline
def half_octaves(value: int) -> int:
    """A logarithmic scale for contexts: 0 to 4 stand, then two steps for each doubling."""
    if value < 4:
        return value
    spare = bit_length(value) - 2
    return 2 * spare + (value >> spare)


@inline
def signed_class(value: int) -> int:
    """A scale for signed contexts: 0 to 14, with 7 for zero and a step for each doubling."""
    size = min(bit_length(abs(value)), 7)
    return 7 + (size if value > 0 else -size)


@inline
def divide(numerator: int, denominator: int) -> int:
    """The nearest integer to a quotient; halves round away from zero."""
    size = (2 * abs(numerator) + abs(denominator)) // (2 * abs(denominator))
    return size if (numerator < 0) == (denominator < 0) else -size
