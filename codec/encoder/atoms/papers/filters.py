"""Sparse filters, run over a whole search block at a time."""

import math
from typing import NamedTuple

import numpy as np

from atomvc.jit import Array, as_int, inline
from atomvc.jit.simd import LANES, load, to_float

# A source's rows lie this far apart. A power of two would crowd them into a few lines of the cache.
STRIDE = 80
ROWS = 4  # This many rows are filtered at once.
_CACHE_LINE = 64  # bytes


class Filters(NamedTuple):
    """Each filter's taps, one filter after another."""

    weights: Array
    offsets: Array  # They index a source that is laid out flat.
    starts: Array


def filters_of(kernels: Array) -> Filters:
    index, y, x = np.nonzero(kernels)
    starts = np.searchsorted(index, np.arange(len(kernels) + 1))
    return Filters(kernels[index, y, x].astype(np.float32), y * STRIDE + x, starts)


def aligned_floats(*shape: int) -> Array:
    """Zeros whose vectors do not straddle lines of the cache."""
    size = math.prod(shape)
    room = np.zeros(size + _CACHE_LINE // 4, np.float32)
    return room[-room.ctypes.data % _CACHE_LINE // 4 :][:size].reshape(shape)


@inline
def filter_rows(filters: Filters, index: int, source: Array, row: int) -> tuple[tuple, int]:
    """ROWS vectors of one filter's output from `row` on, and the operations that they took."""
    first = second = third = fourth = to_float(0)
    start, stop = filters.starts[index], filters.starts[index + 1]
    for tap in range(start, stop):
        weight, offset = to_float(filters.weights[tap]), filters.offsets[tap] + row * STRIDE
        first += load(source, (offset,)) * weight
        second += load(source, (offset + STRIDE,)) * weight
        third += load(source, (offset + 2 * STRIDE,)) * weight
        fourth += load(source, (offset + 3 * STRIDE,)) * weight
    return (first, second, third, fourth), 2 * ROWS * LANES * as_int(stop - start)
