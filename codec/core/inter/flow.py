"""What the decoder can tell about a frame's motion before reading any of it.

The references' own vectors are carried along their paths to this frame's time. That *flow* is
a candidate for every block, and the picture that it predicts is one more reference.
"""

import numpy as np

from atomvc.bitstream.block_tree import (
    CANDIDATES,
    CELL,
    CELL_TYPE,
    NONE,
    PRECISION,
    Motion,
    MotionField,
    motion_of,
    place,
    square,
    unpack,
)
from atomvc.bitstream.candidates import FLOW_BITS, along_flow
from atomvc.core.picture import MARGIN, Picture, at, plane_size
from atomvc.jit import Array, Record, as_int, inline, kernel, new_record
from atomvc.jit.integers import clamp, divide
from atomvc.jit.simd import LANES, load, magnitude, store

FLOW_BLOCK = 8  # luma pixels that share a flow
_CELLS = FLOW_BLOCK // CELL

# A vector that passes through this frame's time beats one that is extended to it, which beats
# one that merely lies in the same place. Among equals, the shortest in time wins.
_EXTENDED, _IN_PLACE, UNSET = 100, 200, 1000
_MAX_FLOW = 1 << 17


@kernel
def _set_visible(cells: Array, visible: Array) -> None:
    for row in range(cells.shape[0]):
        for column in range(cells.shape[1]):
            cells[row, column].visible = visible[row // _CELLS, column // _CELLS]


def new_field(rules: Record, visible: Array) -> MotionField:
    """An empty field. `visible` says which 8x8 blocks are coded at all."""
    cells = np.zeros((visible.shape[0] * _CELLS, visible.shape[1] * _CELLS), CELL_TYPE)
    _set_visible(cells, visible)
    return MotionField(cells, rules, new_record(CANDIDATES))


def copy_cells(cells: Array) -> Array:
    """numpy would copy them field by field, which is many times slower."""
    return cells.view(np.uint8).copy().view(CELL_TYPE)


def new_flow(visible: Array) -> Array:
    """For each 8x8 block: the flow across and down, and the rank of the vector it came from."""
    flow = np.zeros((*visible.shape, 3), np.int64)
    flow[:, :, 2] = UNSET
    return flow


@inline
def _propose(flow: Array, row: int, column: int, flow_x: int, flow_y: int, rank: int) -> None:
    if 0 <= row < flow.shape[0] and 0 <= column < flow.shape[1] and rank < flow[row, column, 2]:
        flow[row, column, 0], flow[row, column, 1], flow[row, column, 2] = flow_x, flow_y, rank


@kernel
def project(flow: Array, earlier: MotionField, elapsed: int) -> None:
    """Carry the vectors of a reference that lies `elapsed` frames back into `flow`."""
    block_units = FLOW_BLOCK * PRECISION << FLOW_BITS
    for row in range(flow.shape[0]):
        for column in range(flow.shape[1]):
            cell = earlier.cells[row * _CELLS, column * _CELLS]
            for packed in motion_of(cell)[:2]:
                if packed == NONE:
                    continue
                reference, dx, dy = unpack(packed)
                span = earlier.rules.distances[reference]
                flow_x, flow_y = as_int(cell.flow_x), as_int(cell.flow_y)
                if span:
                    flow_x = clamp(divide(dx << FLOW_BITS, span), -_MAX_FLOW, _MAX_FLOW)
                    flow_y = clamp(divide(dy << FLOW_BITS, span), -_MAX_FLOW, _MAX_FLOW)
                else:  # It pointed at its own flow's picture.
                    span = -elapsed
                rank = min(abs(span), _EXTENDED - 1) + (_EXTENDED if span * elapsed > 0 else 0)
                down = divide(flow_y * elapsed, block_units)
                across = divide(flow_x * elapsed, block_units)
                _propose(flow, row - down, column - across, flow_x, flow_y, rank)
                _propose(flow, row, column, flow_x, flow_y, rank + _IN_PLACE)


@kernel
def follow(field: MotionField, flow: Array, references: int) -> None:
    """Give the field 8x8 blocks that follow `flow` to the first one or two references."""
    for row in range(field.cells.shape[0]):
        for column in range(field.cells.shape[1]):
            cell = field.cells[row, column]
            cell.flow_x = flow[row // _CELLS, column // _CELLS, 0]
            cell.flow_y = flow[row // _CELLS, column // _CELLS, 1]
            if row % _CELLS == 0 and column % _CELLS == 0:
                first = along_flow(field.rules, 0, cell.flow_x, cell.flow_y)
                second = along_flow(field.rules, 1, cell.flow_x, cell.flow_y)
                motion = Motion(first, second if references > 1 else NONE, as_int(0))
                place(field.cells, square(column * CELL, row * CELL, FLOW_BLOCK), motion, 0, False)


@kernel
def blend(one: Picture, other: Picture, mean: Picture, spread: Picture) -> None:
    """The mean of two pictures, margins included, and in luma how far `one` lies from it."""
    for plane in range(3):
        height, width = plane_size(one, plane)
        for y in range(-MARGIN, height + MARGIN):
            for start in range(-MARGIN, width + MARGIN, LANES):
                here = at(plane, y, min(start, width + MARGIN - LANES))
                middle = load(one, here) + load(other, here) >> 1
                store(mean, here, middle)
                if not plane:
                    store(spread, here, magnitude(load(one, here) - middle))
