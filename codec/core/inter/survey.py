"""Noting in each cell what the references suggest about it, before any motion is read."""

import numpy as np

from atomvc.bitstream.block_tree import CELL
from atomvc.core.picture import Picture, at, cross
from atomvc.jit import Array, as_int, inline, kernel
from atomvc.jit.integers import bit_length
from atomvc.jit.simd import LANES, Vector, load, magnitude, to_int32, total_of_four

_MOST_ACTIVITY, _MOST = 1 << 16, 255
_KEY_AREA = 15  # A key frame has no motion, and counts as more than the largest blocks.


@inline
def _in_steps(sums: Vector, first: int, scale: int, step: int) -> int:
    return as_int(np.uint32(scale * total_of_four(sums, first)) // np.uint32(step))


@kernel
def note_texture(cells: Array, picture: Picture, spread: Picture, step: int) -> None:
    """Record the flow's picture's spread and its texture, against the quantiser's step."""
    rows, columns = cells.shape
    for row in range(rows):
        for x in range(0, columns * CELL, LANES):
            apart = across = down = to_int32(0)
            for y in range(row * CELL, (row + 1) * CELL):
                left, right, above, below = cross(picture, 0, y, x, 1)
                apart += to_int32(load(spread, at(0, y, x)))
                across += to_int32(magnitude(right - left))
                down += to_int32(magnitude(below - above))
            for first in range(0, min(LANES, columns * CELL - x), CELL):
                cell = cells[row, (x + first) // CELL]
                cell.activity = min(_in_steps(apart, first, 32, step), _MOST_ACTIVITY)
                cell.across = min(_in_steps(across, first, 8, step), _MOST)
                cell.down = min(_in_steps(down, first, 8, step), _MOST)


@kernel
def note_past(cells: Array, history: Array, earlier: Array) -> None:
    """Record the references' `history`, and the areas of the blocks in `earlier`, if it has any."""
    for row in range(cells.shape[0]):
        for column in range(cells.shape[1]):
            cell = cells[row, column]
            cell.history, cell.earlier_area = min(history[0, row, column], _MOST), _KEY_AREA
            if len(earlier):
                block = earlier[row, column]
                cell.earlier_area = bit_length(as_int(block.width) * block.height)
