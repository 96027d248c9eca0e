"""How much the motion search minds the error in each cell."""

import numpy as np

from atomvc.core.picture import MARGIN, at
from atomvc.core.syntax.block_tree import CELL
from atomvc.encoder.inter.canvas import EMPHASIS, Canvas, lacking_at
from atomvc.encoder.lookahead.errors import blur
from atomvc.jit import Array, inner
from atomvc.jit.simd import LANES, to_float, total_of_four
from atomvc.jit.structs import copy

_BLUR = 0.16  # the share of a cell's error that each neighbour takes, across and then down


@inner
def measure_cells(canvas: Canvas, errors: Array) -> None:
    """The prediction's mean squared error in each cell."""
    aims, sums = canvas.aims, canvas.sums
    rows, columns = errors.shape
    for row in range(rows):
        for first in range(0, columns, LANES // CELL):
            squares = to_float(0)
            for y in range(row * CELL, (row + 1) * CELL):
                wrong = lacking_at(aims, sums, y, first * CELL)
                squares += wrong * wrong
            for cell in range(min(LANES // CELL, columns - first)):
                errors[row, first + cell] = total_of_four(squares, cell * CELL) / CELL**2


@inner
def emphasise(
    canvas: Canvas,
    lambdas: Array,
    errors: Array,
    factors: tuple[float, float],
    counted: Array,
    sums: Array,
) -> float:
    """Give each cell the lambda of its 8x8 block, plus the `errors` around it, each by its factor.

    The search has one lambda, the least, which is returned. A cell's error is scaled down to
    suit that, and again by `counted`. `sums` is room to work in.
    """
    aims, (rows, columns), least = canvas.aims, errors.shape, np.float32(np.inf)
    blur(errors, _BLUR, sums)
    for row in range(rows):
        for column in range(columns):
            own = factors[0] * lambdas[row // 2, column // 2]
            sums[row, column] = own + factors[1] * sums[row, column]
            least = min(least, sums[row, column])
    for row in range(rows):
        for column in range(columns):
            emphasis = np.sqrt(np.float32(least) / sums[row, column]) * counted[row, column]
            for x in range(CELL):
                aims[at(EMPHASIS, row * CELL, column * CELL + x)] = emphasis
        for y in range(row * CELL + 1, (row + 1) * CELL):
            copy(aims[EMPHASIS, MARGIN + row * CELL], aims[EMPHASIS, MARGIN + y])
    return float(least)
