"""Closing the loop: a frame's plan takes the motion that a trial of the frame really chose.

The look-ahead's quick match knows nothing of bits, nor of overlapped blocks. With the real motion
in its place, importance and the temporal filter serve the references that will really be used, and
the search starts from near its answer.
"""

from typing import Any, NamedTuple

import numpy as np

from atomvc.core.picture import ONE, inside
from atomvc.core.syntax.block_tree import CELL, NONE, reference_of
from atomvc.encoder.lookahead.analysis import PlannedFrame
from atomvc.encoder.target import RdTarget, pooled
from atomvc.host.frames import HostFrame
from atomvc.jit import Array


class Hindsight(NamedTuple):
    """These are as in a `PlannedFrame`."""

    vectors: Array
    shares: Array
    cell_errors: Array

    def revise(self, planned: PlannedFrame) -> None:
        planned.vectors, planned.shares, planned.cell_errors = self


def hindsight_of(planned: PlannedFrame, frame: HostFrame, target: RdTarget) -> Hindsight:
    """A vector into any reference is scaled to the parent on the same side in time.

    A block that is flat, or that follows a warp or the flow, keeps what the look-ahead found.
    """
    cells, vectors, uses = frame.field.cells[1::2, 1::2], planned.vectors.copy(), 0 * planned.shares
    hypotheses: tuple[Any, Any] = cells["first"], cells["second"]
    for packed in hypotheses:
        distances = frame.field.rules.distances[reference_of(packed)] * (packed != NONE)
        own = np.stack([packed >> 16, packed], axis=-1).astype(np.int16)
        for side, parent in enumerate(planned.parents):
            distance = planned.slot.number - parent
            on_side = distances * distance > 0
            vectors[side, on_side] = np.round(own[on_side] * (distance / distances[on_side, None]))
            uses[side] += on_side
    whole = uses.sum(axis=0)
    shares = np.where(whole > 0, uses / np.maximum(whole, 1), planned.shares)
    lacking = (inside(target.source, 0) - inside(frame.prediction.picture, 0)) / ONE
    return Hindsight(vectors, shares, pooled(lacking**2, CELL).astype(np.float32))
