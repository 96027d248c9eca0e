"""Picking the largest of a block's inner products, without sorting them."""

import numpy as np

from atomvc.jit import Array, as_int, inline, inner
from atomvc.jit.simd import LANES, Vector, load, maximum, minimum, store, to_float, total

_SHARP = 1e30  # Scaled by this and clamped, any positive difference is 1.


@inline
def reaching(values: Vector, size: np.float32) -> Vector:
    """1 in the lanes whose magnitude is `size` or more, and else 0."""
    below = minimum(maximum((size - maximum(values, 0 - values)) * _SHARP, 0), 1)
    return 1 - below


@inner
def size_reached(products: Array, count: int, least: float, bisections: int, spare: Array) -> float:
    """A size that `count` of the products reach and as few more as may be found, or else `least`.

    Each row of `products` is one vector, and `spare` has room for another.
    """
    highest = to_float(least)
    for row in range(len(products)):
        values = load(products, (row, 0))
        highest = maximum(highest, maximum(values, 0 - values))
    store(spare, (0,), highest)
    low = high = np.float32(least)
    for lane in range(LANES):
        high = max(high, spare[lane])
    if count == 1 or high == low:
        return float(high)
    for _ in range(bisections):
        middle, counts = np.float32(np.sqrt(low * high)), to_float(0)
        for row in range(len(products)):
            counts += reaching(load(products, (row, 0)), middle)
        if total(counts) == count:
            return float(middle)
        low, high = (middle, high) if total(counts) > count else (low, middle)
    return float(low)


@inline
def _swap(found: Array, first: int, second: int) -> None:
    one, other = found[first], found[second]
    one.product, other.product = other.product, one.product
    one.basis, other.basis = other.basis, one.basis
    one.y, other.y, one.x, other.x = other.y, one.y, other.x, one.x


@inner
def select_largest(found: Array, length: int, count: int) -> int:
    """Bring up to `count` of `length` candidates to the front, by Hoare's quickselect."""
    low, high = as_int(0), length - 1
    while low < count <= high:
        pivot, left, right = abs(found[(low + high) // 2].product), low, high
        while left <= right:
            while abs(found[left].product) > pivot:
                left += 1
            while abs(found[right].product) < pivot:
                right -= 1
            if left <= right:
                _swap(found, left, right)
                left, right = left + 1, right - 1
        low, high = (low, right) if count <= right else (left, high)
    return min(length, count)


@inner
def strongest_over(found: Array, length: int, least: float, count: int) -> int:
    """`select_largest`, among the candidates whose products are at least `least` in size."""
    kept = as_int(0)
    for index in range(length):
        if abs(found[index].product) >= least:
            found[kept] = found[index]
            kept += 1
    return select_largest(found, kept, count)
