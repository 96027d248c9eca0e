"""The view of a frame's block tree, with its vectors or its intra directions."""

import math

from atomvc.bitstream.block_tree import CELL
from atomvc.bitstream.intra_tree import DC, HORIZONTAL, KEPT, LAST_DIRECTION
from atomvc.core.coded_frame import CodedFrame
from atomvc.core.inter.prediction import InterPrediction
from atomvc.core.intra.key_frame import TransformKey
from atomvc.jit import Array
from atomvc.tools.inspect.canvas import BLUE, GREEN, RED, YELLOW, Canvas, Colour
from atomvc.tools.inspect.parts import blocks_of, vectors_of

_OUTLINE = 190, 190, 190
_BACKDROP = 0.6  # the picture's brightness under the marks
_DOT = 0.4, 0.4
_MODES_IN_HALF_TURN = 32


def draw_blocks(frame: CodedFrame, zoom: int) -> Array:
    """Key frames that are not coded by transforms have no tree, and show only the picture."""
    canvas = Canvas(frame.context, frame.picture, zoom, _BACKDROP)
    if isinstance(frame.base, InterPrediction):
        _draw_motion(canvas, frame.base.field.cells, vectors_of(frame))
        if trees := frame.base.patches.trees:
            _draw_tree(canvas, trees.leaves[0], RED)
    elif isinstance(frame.base, TransformKey):
        _draw_tree(canvas, frame.base.frame.trees.leaves[0], _OUTLINE)
    return canvas.image


def _draw_motion(canvas: Canvas, cells: Array, vectors: Array) -> None:
    for block in blocks_of(cells["width"] * cells["known"], cells["height"]):
        canvas.box(*block, _OUTLINE)
    for _, y, x, height, width, frames_back, dy, dx in vectors.tolist():
        centre, colour = (x + width / 2, y + height / 2), _colour_of(frames_back)
        canvas.line(centre, (centre[0] + dx, centre[1] + dy), colour)
        canvas.ellipse(centre, _DOT, 0, colour)


def _colour_of(frames_back: int) -> Colour:
    """The flow's picture and the warped ones lie at the frame's own time."""
    return YELLOW if frames_back > 0 else BLUE if frames_back < 0 else GREEN


def _draw_tree(canvas: Canvas, leaves: Array, outline: Colour) -> None:
    for x, y, size, _ in blocks_of(leaves["size"] * (leaves["mode"] != KEPT), leaves["size"]):
        canvas.box(x, y, size, size, outline)
        mode = int(leaves["mode"][y // CELL, x // CELL])
        if DC < mode <= LAST_DIRECTION:
            angle = math.pi * (mode - HORIZONTAL) / _MODES_IN_HALF_TURN
            dx, dy = size / 3 * math.cos(angle), size / 3 * math.sin(angle)
            across, down = x + size / 2, y + size / 2
            canvas.line((across - dx, down - dy), (across + dx, down + dy), RED)
