"""A key frame's picture, coded by intra prediction and block transforms, or by truncation."""

import numpy as np

from atomvc.bitstream.arithmetic import Coder
from atomvc.bitstream.btc import BLOCK, SIZE, code_blocks
from atomvc.bitstream.formats import Tool
from atomvc.bitstream.intra import code_trees
from atomvc.bitstream.intra_tree import CELL, LEAF, QP_BLOCK, RULES, IntraTrees
from atomvc.core.frame_context import FrameContext
from atomvc.core.inter.compensation import Prediction
from atomvc.core.intra.btc import BtcFrame, level_step, reconstruct_blocks
from atomvc.core.intra.reconstruction import PREDICTOR, KeyFrame, mark_borders, reconstruct
from atomvc.core.lazy import lazy
from atomvc.core.picture import ALIGNMENT, GREY, Picture
from atomvc.core.shape.regions import enlarged, sample_flags
from atomvc.core.transform.blocks import new_workspace
from atomvc.jit import Array, new_record


def _samples_of(cells: Array, size: int) -> Array:
    """Flags for samples, from those for the cells of luma and of chroma."""
    rows, columns = (side // 2 for side in cells.shape[1:])
    return sample_flags(enlarged(cells[0], size), enlarged(cells[1, :rows, :columns], size))


def new_trees(context: FrameContext, busy: Array | None = None) -> IntraTrees:
    """Empty trees: of a key frame, or given how `busy` its motion is, of an inter frame."""
    sequence, (rows, columns) = context.sequence, context.visible.shape
    height, width = rows * ALIGNMENT, columns * ALIGNMENT
    rules = new_record(RULES)
    rules.directional, rules.patches = sequence.uses(Tool.DIRECTIONAL_INTRA), busy is not None
    rules.mode_klts = sequence.uses(Tool.KLT) and not rules.directional
    rules.trellis, rules.transforms = sequence.uses(Tool.TRELLIS), sequence.klts.counts
    leaves = np.zeros((3, height // CELL, width // CELL), LEAF)
    return IntraTrees(
        leaves,
        np.zeros((3, height, width), np.int32),
        np.zeros((-(-height // QP_BLOCK), -(-width // QP_BLOCK)), np.int64),
        context.visible,
        np.zeros(leaves.shape[1:], np.int64) if busy is None else busy,
        rules,
    )


def new_frame(
    context: FrameContext, trees: IntraTrees, moved: Picture, picture: Picture
) -> KeyFrame:
    """What `trees` are reconstructed in, over a copy of `picture`."""
    predictor = new_record(PREDICTOR)
    predictor.qps = context.qps
    klts = context.sequence.klts
    return KeyFrame(trees, klts, picture.copy(), moved.copy(), moved, predictor, new_workspace())


class TransformKey:
    def __init__(self, context: FrameContext) -> None:
        self.context, grey = context, context.blank() + np.int16(GREY)
        self.frame = new_frame(context, new_trees(context), grey, grey)

    def code(self, coder: Coder) -> None:
        code_trees(coder, self.frame.trees, self.frame.work)

    @lazy
    def picture(self) -> Picture:
        reconstruct(self.frame)
        return self.frame.picture

    def predict(self) -> Prediction:
        """The intra prediction, with the blocks' outlines in place of a spread."""
        # Reading `picture` reconstructs the frame, if that is not yet done.
        borders = np.zeros_like(self.picture)
        mark_borders(self.frame.trees.leaves, self.context.steps[0] // 16, borders)
        return Prediction(self.frame.prediction, borders, np.zeros_like(borders[:1]))

    @property
    def covered(self) -> Array:
        """The samples that are coded. A large block may reach past the visible ones."""
        return _samples_of(self.frame.trees.leaves["size"] > 0, CELL)


class BtcKey:
    def __init__(self, context: FrameContext) -> None:
        self.context = context
        rows, columns = context.visible.shape
        blocks = np.zeros((3, 2 * rows, 2 * columns), BLOCK)
        blocks["count"][0] = context.visible.repeat(2, 0).repeat(2, 1)
        blocks["count"][1:, :rows, :columns] = context.visible
        steps = level_step(context.steps[0]), level_step(context.steps[1])
        self.frame = BtcFrame(blocks, steps, context.blank() + np.int16(GREY))

    def code(self, coder: Coder) -> None:
        code_blocks(coder, self.frame.blocks)

    @lazy
    def picture(self) -> Picture:
        reconstruct_blocks(self.frame)
        return self.frame.picture

    def predict(self) -> Prediction:
        """There is none to speak of."""
        return Prediction(
            self.context.blank() + np.int16(GREY), self.context.blank(), self.context.blank()[:1]
        )

    @property
    def covered(self) -> Array:
        return _samples_of(self.frame.blocks["count"] > 0, SIZE)


Key = TransformKey | BtcKey
