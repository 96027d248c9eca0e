"""Showing the last picture again, where a search has ended up with something worse.

When bits are very dear, a search will take a poorer reference or a blur to save a fraction of one.
Each frame inherits that loss and adds its own, so a scene that stands still would decay. Holding
the picture takes next to no bits, so no frame need be further from its source than that.
"""

import numpy as np

from atomvc.core.coded_frame import CodedFrame
from atomvc.core.picture import ALIGNMENT, FRACTION_BITS, Picture, at
from atomvc.core.syntax.block_tree import NONE
from atomvc.core.syntax.motion import code_field
from atomvc.encoder.target import RdTarget
from atomvc.frame import Frame
from atomvc.host.frames import HostFrame
from atomvc.host.pictures import planes_of
from atomvc.jit import Array, inline, inner, kernel
from atomvc.jit.integers import rounded_shift
from atomvc.jit.simd import LANES, Vector, load, store, to_int16, to_int32, total_of_four
from atomvc.jit.structs import on_stack

# A B frame's loss ends with its group, and its cheapest prediction is from both sides. So it may
# have this multiple of the error, which is 0.2 dB, before holding is worth the bits.
_B_FRAME_MARGIN = 1.05

_LINE = np.dtype([("samples", "i2", LANES)])


@inline
def _squares(picture: Picture, plane: int, samples: Array, top: int, left: int) -> Vector:
    """The squared errors as shown, in LANES columns of a row of blocks, summed down each."""
    (rows, columns), squares = samples.shape, to_int32(0)
    for y in range(top, min(top + (ALIGNMENT >> min(plane, 1)), rows)):
        shown = rounded_shift(load(picture, at(plane, y, left)), FRACTION_BITS)
        if left + LANES <= columns:
            wanted = to_int16(load(samples, (y, left)))
        else:
            line = on_stack(_LINE).samples
            store(line, (0,), shown)
            for x in range(left, columns):
                line[x - left] = samples[y, x]
            wanted = load(line, (0,))
        squares += to_int32(shown - wanted) * to_int32(shown - wanted)
    return squares


@inner
def _error(frame: CodedFrame, picture: Picture, planes: tuple[Array, ...], lambdas: Array) -> float:
    """The cost in bits of a picture's error as it would be shown, in the frame's visible blocks."""
    bits, visible = 0.0, frame.decoded.regions.visible
    for plane in range(3):
        chroma, side = min(plane, 1), ALIGNMENT >> min(plane, 1)
        for row in range(len(visible)):
            for left in range(0, planes[plane].shape[1], LANES):
                squares = _squares(picture, plane, planes[plane], row * side, left)
                for x in range(left, min(left + LANES, side * visible.shape[1]), 4):
                    weight = visible[row, x // side] / lambdas[chroma, row, x // side]
                    bits += total_of_four(squares, x - left) * weight
    return bits


@kernel
def _is_worse(frame: CodedFrame, planes: tuple[Array, ...], lambdas: Array, margin: float) -> bool:
    held = _error(frame, frame.references[0].picture, planes, lambdas)
    return margin * held < _error(frame, frame.decoded.picture, planes, lambdas)


def is_worse_than_holding(frame: HostFrame, source: Frame, target: RdTarget) -> bool:
    if not frame.earlier:
        return False
    if frame.mask is not None and not np.array_equal(frame.mask, frame.earlier[0].mask):
        return False
    margin = _B_FRAME_MARGIN if frame.slot.layer else 1.0
    return _is_worse(frame, planes_of(source), target.lambdas, margin)


def hold_still(frame: HostFrame, target: RdTarget) -> None:
    """Point every block of a new field at its own place in the nearest reference."""
    cells = frame.field.cells
    cells["first"], cells["second"], cells["shift"], cells["path"] = 0, NONE, 0, 0
    code_field(target.coder, frame.field)
