"""A row of roots as one thread sees it: a private copy of its band of the canvas and of the field.

The windows of two rows overlap along a *seam*. Painting is a sum, so the upper row notes what each
of its roots changes there, and the lower row adds that to its own copy when it is ready to. So
what a root sees never depends on how far other threads have come.
"""

from typing import NamedTuple

from atomvc.core.inter.windows import OVERLAPS
from atomvc.core.picture import MARGIN, at, plane_size
from atomvc.core.syntax.block_tree import CELL, Block, cell_span
from atomvc.encoder.inter.leaf_search import Search
from atomvc.jit import Array, as_int, inline, inner
from atomvc.jit.integers import bit_length
from atomvc.jit.simd import LANES, add_to, load, store
from atomvc.jit.structs import copy

_MOST_REACH = max(OVERLAPS)


class Band(NamedTuple):
    shared: Search
    own: Search
    top: int
    size: int  # of its roots


@inline
def seam_shape(size: int) -> tuple[int, int, int]:
    """That of what a root changes along its lower seam: layers, rows and columns."""
    return as_int(2), as_int(2 * _MOST_REACH), size + 2 * LANES


@inline
def _reach(band: Band) -> int:
    """Of a root's window, past its edge."""
    return band.shared.canvas.shapes.overlaps[0, bit_length(band.size) - 3]


@inline
def _copy_rows(sums: Array, twin: Array, top: int, bottom: int) -> None:
    for layer in range(len(sums)):
        for y in range(max(top, 0), min(bottom, plane_size(sums, 0)[0])):
            copy(sums[layer, MARGIN + y], twin[layer, MARGIN + y])


@inner
def _copy_cells(cells: Array, twin: Array, block: Block) -> None:
    top, bottom, left, right = cell_span(cells, block)
    for row in range(max(top, 0), bottom):
        for column in range(left, right):
            twin[row, column] = cells[row, column]


@inner
def open_band(band: Band) -> None:
    """Copy it as the last pass left it. Nothing is known yet of the cells above and below it."""
    shared, own, top, size = band
    _copy_rows(shared.canvas.sums, own.canvas.sums, top - _reach(band), top + size + _reach(band))
    cells = own.field.cells
    for row in range(top // CELL, min((top + size) // CELL, len(cells))):
        copy(shared.field.cells[row], cells[row])
    for row in (top // CELL - 1, (top + size) // CELL):
        for column in range(cells.shape[1] if 0 <= row < len(cells) else 0):
            cells[row, column].known = False


@inline
def _seam_columns(band: Band, x: int) -> int:
    return min(band.size, plane_size(band.own.canvas.sums, 0)[1] - x) + 2 * LANES


@inner
def adopt_root_above(band: Band, x: int, seam: Array) -> None:
    """Take in a finished root of the row above, and the last cells of the one above that."""
    shared, own, top, size = band
    above = Block(x, top - size - CELL, size, size + CELL, 0, 0)
    _copy_cells(shared.field.cells, own.field.cells, above)
    sums, reach = own.canvas.sums, _reach(band)
    for layer in range(len(sums)):
        for row in range(min(2 * reach, plane_size(sums, 0)[0] - top + reach)):
            for column in range(0, _seam_columns(band, x), LANES):
                here = at(layer, top - reach + row, x - LANES + column)
                add_to(sums, here, load(seam, (layer, row, column)))


@inner
def note_seam(band: Band, x: int, seam: Array, is_after: bool) -> None:
    """Before a root is searched, and then after, which leaves the difference."""
    sums, reach = band.own.canvas.sums, _reach(band)
    first = band.top + band.size - reach
    for layer in range(len(sums)):
        for row in range(min(2 * reach, plane_size(sums, 0)[0] - first)):
            for column in range(0, _seam_columns(band, x), LANES):
                found = load(sums, at(layer, first + row, x - LANES + column))
                if is_after:
                    found -= load(seam, (layer, row, column))
                store(seam, (layer, row, column), found)


@inner
def publish_root(band: Band, root: Block) -> None:
    _copy_cells(band.own.field.cells, band.shared.field.cells, root)


@inner
def close_band(band: Band) -> None:
    """Copy back all but its lower seam, which the next row has the last word on."""
    shared, own, top, size = band
    is_last = top + size >= plane_size(own.canvas.sums, 0)[0]
    bottom = top + size - (0 if is_last else _reach(band))
    _copy_rows(own.canvas.sums, shared.canvas.sums, top - _reach(band), bottom)
