"""Sorting within a kernel, where numba's own would allocate."""

from atomvc.jit import Array, as_int, inline, inner

_INDEX_BITS = 32


@inline
def key_of(score: float, index: int) -> int:
    """A key that sorts by a score, in sixteenths, and that carries an index."""
    return as_int(min(16 * score, 1 << 30)) << _INDEX_BITS | index


@inline
def index_in(key: int) -> int:
    return key & (1 << _INDEX_BITS) - 1


@inner
def sort_falling(keys: Array, count: int) -> None:
    """Put the first `count` keys in falling order, by Shell's method."""
    gap = count
    while gap > 1:
        gap = max(gap * 4 // 11, 1)
        for index in range(gap, count):
            key, place = keys[index], index
            while place >= gap and keys[place - gap] < key:
                keys[place] = keys[place - gap]
                place -= gap
            keys[place] = key
