"""The grid of cells that a search for atoms keeps its notes on."""

import numpy as np

from atomvc.core.cells import CELL, cell_counts
from atomvc.core.coded_frame import CodedFrame
from atomvc.core.picture import Picture, at, grid_of
from atomvc.host.objects import enlarged
from atomvc.jit import Array, as_int, kernel


def cell_grid(picture: Picture, dtype: type | np.dtype) -> Array:
    return np.zeros((3, *grid_of(picture, CELL)), dtype)


def cell_inverse_lambdas(lambdas: Array, visible: Array) -> Array:
    """Each cell's inverse lambda, from luma's and chroma's lambdas in each 8x8 block.

    Only the `visible` blocks are coded.
    """
    (rows, columns), (luma, chroma) = visible.shape, visible / lambdas
    cells = np.zeros((3, 2 * rows, 2 * columns))
    cells[0], cells[1:, :rows, :columns] = enlarged(luma, 2), chroma
    return cells


@kernel
def _mark_counted(inverse_lambdas: Array, counted: Picture) -> None:
    """Only the cells that differ from how they were last marked are written."""
    for plane in range(3):
        rows, columns = cell_counts(counted, plane)
        for row in range(rows):
            for column in range(columns):
                counts = as_int(inverse_lambdas[plane, row, column] > 0)
                if counted[at(plane, row * CELL, column * CELL)] != counts:
                    for y, x in np.ndindex(CELL, CELL):
                        counted[at(plane, row * CELL + y, column * CELL + x)] = counts


def counted_samples(inverse_lambdas: Array, like: Picture) -> Picture:
    """1 in the samples of the cells that are coded, and 0 elsewhere."""
    _mark_counted(inverse_lambdas, counted := np.zeros_like(like))
    return counted


@kernel
def weigh_open_cells(frame: CodedFrame, lambdas: Array, cells: Array, counted: Picture) -> None:
    """Both of those for a frame's open cells, in arrays that may have served another frame."""
    is_open = frame.open_cells
    for plane in range(3):
        (rows, columns), chroma = cell_counts(counted, plane), min(plane, 1)
        for row in range(rows):
            for column in range(columns):
                lambda_ = lambdas[chroma, row >> (1 - chroma), column >> (1 - chroma)]
                cells[plane, row, column] = is_open[plane, row, column] / lambda_
    _mark_counted(cells, counted)
