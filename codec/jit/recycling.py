"""Memory for arrays that come and go with every frame.

The system would take each large array back when it is freed, and hand it out again page by page,
which can take a sixth of an encoder's time. So blocks that are given back wait on shelves.
"""

import math
import mmap
from collections import defaultdict
from typing import Any

import numpy as np

from atomvc.jit import CACHE_LINE, Array
from atomvc.jit.fields import address_in_python

# The shelves are emptied once they hold over so many bytes, and this multiple of what is on loan.
_IDLE_BYTES, _IDLE_RATIO = 64 << 20, 8
_SIZE_BITS = 4  # A size is rounded up to so many leading bits, so that near ones share a shelf.
# From this size on numpy asks for large pages, each of which is cleared whole at its first touch.
_LARGE_PAGES_FROM = 4 << 20

_Block = tuple[int, Array]  # an address on a cache line, and the memory that it lies in


class _Shelves:
    """It has no lock, as a block may come back at any moment. Each step is safe by itself."""

    def __init__(self) -> None:
        self._blocks: defaultdict[int, list[_Block]] = defaultdict(list)  # by size
        self._idle = self._lent = 0

    def take(self, size: int) -> _Block:
        self._lent += size
        try:
            block = self._blocks[size].pop()
        except IndexError:
            return _new_block(size)
        self._idle -= size
        return block

    def put_back(self, size: int, block: _Block) -> None:
        self._lent -= size
        self._idle += size
        self._blocks[size].append(block)
        if self._idle > _IDLE_RATIO * self._lent and self._idle > _IDLE_BYTES:
            self._idle = 0
            self._blocks.clear()


def _new_block(size: int) -> _Block:
    if size + CACHE_LINE < _LARGE_PAGES_FROM:
        memory = np.empty(size + CACHE_LINE, np.uint8)
    else:
        memory = np.frombuffer(mmap.mmap(-1, size + CACHE_LINE, access=mmap.ACCESS_COPY), np.uint8)
    address = address_in_python(memory)
    return address + -address % CACHE_LINE, memory


class Loan:
    """Uninitialised memory at `address`, which is given back when nothing holds this any longer."""

    __array_interface__: dict[str, Any]  # With this, it can be the base of an array.
    _shelves, _size = _Shelves(), 0

    def __init__(self, size: int) -> None:
        unit = 1 << max(size.bit_length() - _SIZE_BITS, 0)
        size += -size % unit
        self._block = self._shelves.take(size)
        self.address, self._size = self._block[0], size

    def __del__(self) -> None:
        if self._size:
            self._shelves.put_back(self._size, self._block)


def recycled(shape: tuple[int, ...], dtype: Any) -> Array:
    """Like `np.empty`, for plain numbers."""
    dtype = np.dtype(dtype)
    loan = Loan(math.prod(shape) * dtype.itemsize)
    data = loan.address, False
    loan.__array_interface__ = {"data": data, "shape": shape, "typestr": dtype.str, "version": 3}
    return np.asarray(loan)
