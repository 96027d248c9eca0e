"""Sorting within a kernel, where numba's own would allocate."""

from atomvc.jit import Array, inner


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
