"""Transform blocks in an inter frame, where motion and atoms would cost more.

Atoms suit a sparse residual. What a pan uncovers is coded better as a key frame would code it,
and a dense residual by a transform. Patches are read before the residual, which leaves their
cells out, and reconstructed after it, so that they are predicted from finished edges.
"""

import numpy as np

from atomvc.bitstream.arithmetic import Coder
from atomvc.bitstream.intra import code_patched, code_trees
from atomvc.bitstream.intra_tree import CELL, KEPT, MOVED, IntraTrees
from atomvc.core.frame_context import FrameContext
from atomvc.core.inter.compensation import Prediction
from atomvc.core.intra.key_frame import new_frame, new_trees
from atomvc.core.intra.reconstruction import KeyFrame, mark_borders, reconstruct
from atomvc.core.picture import Picture, inside
from atomvc.core.shape.regions import enlarged
from atomvc.core.transform.blocks import new_workspace
from atomvc.jit import Array, Record, as_int, kernel
from atomvc.jit.integers import bit_length, half_octaves


@kernel
def _rate_cells(cells: Array, busy: Array) -> None:
    """Small blocks with motion of their own are busy, and so are cells where the flow fails."""
    for row, column in np.ndindex(cells.shape):
        cell: Record = cells[row, column]
        smallness = 13 - bit_length(as_int(cell.width) * cell.height)
        busy[row, column] = min(half_octaves(cell.activity >> 3) + smallness // 2, 15)


def patched_prediction(moved: Prediction, frame: KeyFrame, step: int, sources: Array) -> Prediction:
    """The prediction as the loop filter sees it. Also notes the `sources` of its inputs."""
    spread, modes = moved.spread.copy(), frame.trees.leaves["mode"][:2]
    mark_borders(frame.trees.leaves, step // 16, spread)
    sources[:2] = np.where(modes == KEPT, 0, np.where(modes == MOVED, 1, 2))
    lean = moved.lean.copy()
    inside(lean, 0)[enlarged(modes[0] < MOVED, CELL)] = 0
    return Prediction(frame.prediction, spread, lean)


class Patches:
    def __init__(self, context: FrameContext, motion_cells: Array) -> None:
        self.context, self._motion_cells = context, motion_cells
        self.trees: IntraTrees | None = None  # None if the frame has no patches

    @property
    def busy(self) -> Array:
        busy = np.empty(self._motion_cells.shape, np.int64)
        _rate_cells(self._motion_cells, busy)
        return busy

    def code(self, coder: Coder) -> None:
        busy = self.busy
        if code_patched(coder, int(busy.sum()) // busy.size, self.trees is not None):
            self.trees = (
                self.trees._replace(busy=busy) if self.trees else new_trees(self.context, busy)
            )
            code_trees(coder, self.trees, new_workspace())

    def reconstruct(self, moved: Picture, picture: Picture) -> KeyFrame:
        """Lay the patches over a copy of `picture`. `moved` is what the motion predicts."""
        assert self.trees
        frame = new_frame(self.context, self.trees, moved, picture)
        reconstruct(frame)
        return frame

    def modes(self) -> Array:
        """The mode of each cell of each plane."""
        modes = np.full((3, *self._motion_cells.shape), KEPT)
        if self.trees:
            rows, columns = (side // 2 for side in modes.shape[1:])
            modes[0] = self.trees.leaves["mode"][0]
            modes[1:, :rows, :columns] = self.trees.leaves["mode"][1, :rows, :columns]
        return modes
