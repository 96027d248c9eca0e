"""The view of a frame's block tree, with its vectors or its intra directions."""

import inspect
import math
from collections.abc import Iterator

import numpy as np

from atomvc.bitstream.block_tree import CELL, NONE, PRECISION, MotionField, unpack
from atomvc.bitstream.intra_tree import DC, HORIZONTAL, KEPT, LAST_DIRECTION
from atomvc.core.coded_frame import CodedFrame
from atomvc.core.inter.prediction import InterPrediction
from atomvc.core.intra.key_frame import TransformKey
from atomvc.jit import Array
from atomvc.tools.inspect.canvas import BLUE, GREEN, RED, YELLOW, Canvas, Colour

_OUTLINE = 190, 190, 190
_BACKDROP = 0.6  # the picture's brightness under the marks
_DOT = 0.4, 0.4
_MODES_IN_HALF_TURN = 32

# This is the plain Python function, since only kernels can call the compiled one.
_unpack = inspect.unwrap(unpack)


def draw_blocks(frame: CodedFrame, zoom: int) -> Array:
    """Key frames that are not coded by transforms have no tree, and show only the picture."""
    canvas = Canvas(frame.context, frame.picture, zoom, _BACKDROP)
    if isinstance(frame.base, InterPrediction):
        _draw_field(canvas, frame.base.field)
        if trees := frame.base.patches.trees:
            _draw_tree(canvas, trees.leaves[0], RED)
    elif isinstance(frame.base, TransformKey):
        _draw_tree(canvas, frame.base.frame.trees.leaves[0], _OUTLINE)
    return canvas.image


def _draw_field(canvas: Canvas, field: MotionField) -> None:
    cells = field.cells
    blocks = list(_blocks(cells["width"] * cells["known"], cells["height"]))
    for block in blocks:
        canvas.box(*block, _OUTLINE)
    for x, y, width, height in blocks:
        cell, centre = cells[y // CELL, x // CELL], (x + width / 2, y + height / 2)
        for packed in sorted({cell["first"], cell["second"]} - {NONE}):
            reference, dx, dy = _unpack(packed)
            colour = _colour_of(field.rules.distances[reference])
            canvas.line(centre, (centre[0] + dx / PRECISION, centre[1] + dy / PRECISION), colour)
            canvas.ellipse(centre, _DOT, 0, colour)


def _colour_of(frames_back: int) -> Colour:
    """The flow's picture and the warped ones lie at the frame's own time."""
    return YELLOW if frames_back > 0 else BLUE if frames_back < 0 else GREEN


def _draw_tree(canvas: Canvas, leaves: Array, outline: Colour) -> None:
    for x, y, size, _ in _blocks(leaves["size"] * (leaves["mode"] != KEPT), leaves["size"]):
        canvas.box(x, y, size, size, outline)
        mode = int(leaves["mode"][y // CELL, x // CELL])
        if DC < mode <= LAST_DIRECTION:
            angle = math.pi * (mode - HORIZONTAL) / _MODES_IN_HALF_TURN
            dx, dy = size / 3 * math.cos(angle), size / 3 * math.sin(angle)
            across, down = x + size / 2, y + size / 2
            canvas.line((across - dx, down - dy), (across + dx, down + dy), RED)


def _blocks(widths: Array, heights: Array) -> Iterator[tuple[int, int, int, int]]:
    """The x, y, width and height of each block, from the sizes that its cells hold."""
    for row, column in np.argwhere(widths).tolist():
        x, y = column * CELL, row * CELL
        width, height = int(widths[row, column]), int(heights[row, column])
        if x % width == 0 and y % height == 0:
            yield x, y, width, height
