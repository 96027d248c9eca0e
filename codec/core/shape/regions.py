"""What a mask makes of a picture's samples and blocks."""

import numpy as np

from atomvc.core.lazy import lazy
from atomvc.core.picture import ALIGNMENT, blank, inside
from atomvc.jit import Array


def any_of(flags: Array, size: int) -> Array:
    """Whether each square of `size` holds a true flag. Those at the edges may be smaller."""
    for axis in range(2):
        flags = np.logical_or.reduceat(flags, np.arange(0, flags.shape[axis], size), axis)
    return flags


def enlarged(flags: Array, size: int) -> Array:
    return flags.repeat(size, 0).repeat(size, 1)


def sample_flags(luma: Array, chroma: Array) -> Array:
    """Flags for whole planes of the coded size, laid out as a picture."""
    flags = blank(*luma.shape[::-1]).astype(bool)
    for plane, values in enumerate((luma, chroma, chroma)):
        inside(flags, plane)[:] = values
    return flags


class Regions:
    """An 8x8 block is *foreground* if the object fills it, *boundary* if it only reaches in."""

    def __init__(self, mask: Array) -> None:
        self._luma = np.pad(mask, [(0, -side % ALIGNMENT) for side in mask.shape], "edge")

    @lazy
    def samples(self) -> Array:
        """Which samples are the object's. A chroma sample is if any of its four luma samples is."""
        return sample_flags(self._luma, any_of(self._luma, 2))

    @lazy
    def visible(self) -> Array:
        return any_of(self._luma, ALIGNMENT)

    @lazy
    def foreground(self) -> Array:
        return ~any_of(~self._luma, ALIGNMENT)

    @lazy
    def boundary(self) -> Array:
        """Which 8x8 blocks of each plane are on the boundary.

        A block of chroma is if any block of luma under it is.
        """
        blocks = np.zeros((3, *self.visible.shape), bool)
        blocks[0] = self.visible & ~self.foreground
        chroma = any_of(blocks[0], 2)
        blocks[1:, : chroma.shape[0], : chroma.shape[1]] = chroma
        return blocks
