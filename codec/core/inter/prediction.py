"""The prediction of an inter frame: its motion field, and the pictures that it points into."""

import functools

import numpy as np

from atomvc.bitstream.arithmetic import Coder
from atomvc.bitstream.block_tree import RULES, MotionField
from atomvc.bitstream.formats import Tool
from atomvc.bitstream.intra_tree import KEPT
from atomvc.bitstream.motion import code_field
from atomvc.bitstream.warps import MAX_WARPS
from atomvc.core.dpb import Drift
from atomvc.core.frame_context import FrameContext
from atomvc.core.inter.compensation import Prediction, motion_shapes, predict
from atomvc.core.inter.flow import blend, copy_cells, follow, new_field, new_flow, project
from atomvc.core.inter.flow_refinement import refine
from atomvc.core.inter.survey import note_past, note_texture
from atomvc.core.inter.warp_terms import code_warps
from atomvc.core.inter.warping import straighten, warped
from atomvc.core.intra.patches import Patches
from atomvc.core.picture import ONE, Picture
from atomvc.core.quantiser import step_of
from atomvc.core.shape.regions import enlarged
from atomvc.jit import Array, Record, new_record


@functools.cache
def _tool_rules(tools: Tool) -> Record:
    rules = new_record(RULES)
    rules.root_size, rules.smallest_size = (64, 4) if Tool.BLOCK_TREE in tools else (16, 8)
    rules.rectangles = Tool.BLOCK_TREE in tools
    rules.fine_vectors, rules.pairs = Tool.FINE_VECTORS in tools, Tool.PAIRS in tools
    return rules


def _rules(context: FrameContext) -> Record:
    rules = new_record(RULES, _tool_rules(context.sequence.header.tools))
    count = len(context.references)
    rules.references = count + context.sequence.uses(Tool.FLOW_REFERENCE)
    rules.first_warp, rules.distances[:count] = min(count, MAX_WARPS), context.distances
    # A shift's step is an eighth of the quantiser's.
    rules.shift_step = max(step_of(context.effective_qp) // 32, ONE)
    return rules


class InterPrediction:
    """`pictures` are the nearest references, their warps, the other references and the flow's."""

    def __init__(self, context: FrameContext) -> None:
        self.context = context
        self.field = new_field(_rules(context), context.visible)
        self.shapes = motion_shapes(context.sequence.uses(Tool.FINE_VECTORS))
        self.warps: list[Array] = []
        self.patches = Patches(context, self.field.cells)
        self.pictures = [reference.picture for reference in context.references]
        self.flow_picture, spread = self._follow_flow()
        self.pictures.append(self.flow_picture)
        cells, earlier = self.field.cells, context.references[0].motion
        note_texture(cells, self.flow_picture, spread, context.steps[0])
        note_past(cells, context.history, earlier.cells if earlier else cells[:0])

    def _follow_flow(self) -> tuple[Picture, Picture]:
        """The flow's picture and spread. Without the tool, the mean of two references stands in."""
        context, field = self.context, self.field
        flow, nearest = new_flow(context.visible), context.references[:2]
        for reference, distance in zip(nearest, context.distances, strict=False):
            if reference.motion is not None:
                project(flow, reference.motion, distance)
        if not context.sequence.uses(Tool.FLOW_REFERENCE):
            follow(field, flow, len(nearest))
            mean, spread = context.blank(), np.empty_like(nearest[0].picture[:1])
            blend(nearest[0].picture, nearest[-1].picture, mean, spread)
            return mean, spread
        if len(nearest) == 2:
            refine(flow, (self.pictures[0], self.pictures[1]), field.rules)
        follow(field, flow, len(nearest))
        picture, spread, _ = predict(field, self.pictures, self.shapes, spread_planes=1)
        return picture, spread

    def adopt_warps(self, warps: list[Array], pictures: list[Picture]) -> None:
        """Put the warped pictures among the references. Do this once, before any motion."""
        if warps:
            rules, first, count = self.field.rules, self.field.rules.first_warp, len(warps)
            self.pictures[first:first] = pictures
            rules.distances[first:] = [0] * count + rules.distances[first:-count].tolist()
            self.warps, rules.warps, rules.references = warps, count, rules.references + count

    def code(self, coder: Coder) -> None:
        if self.context.sequence.uses(Tool.WARPS):
            warps = code_warps(coder, self.context, self.warps)
            if not self.warps:
                self.adopt_warps(warps, list(map(warped, self.pictures, warps)))
        code_field(coder, self.field)
        if self.context.sequence.patches:
            self.patches.code(coder)

    def open_cells(self, visible: Array) -> Array:
        """Which cells of each plane the residual codes: the `visible` ones without a patch."""
        cells, (rows, columns) = np.ones((3, *self.field.cells.shape), bool), visible.shape
        cells[0], cells[1:, :rows, :columns] = enlarged(visible, 2), visible
        return cells & (self.patches.modes() == KEPT) if self.patches.trees else cells

    def predict(self) -> Prediction:
        """Predict the frame by the motion field as it stands."""
        return predict(self.field, self.pictures, self.shapes)

    def saved_motion(self) -> tuple[MotionField, Drift | None]:
        """What later frames learn of this one's motion. No vector points into a warp there."""
        if not self.warps:
            return self.field, None
        field = self.field._replace(cells=copy_cells(self.field.cells))
        straighten(field, np.array(self.warps))
        return field, Drift(self.warps[0], self.context.distances[0])
