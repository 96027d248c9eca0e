"""The prediction of an inter frame: its motion field, and the pictures that it points into."""

from functools import cached_property

import numpy as np

from atomvc.bitstream.arithmetic import Coder
from atomvc.bitstream.block_tree import MAX_REFERENCES, RULES, MotionField
from atomvc.bitstream.header import Tool
from atomvc.bitstream.intra_tree import KEPT
from atomvc.bitstream.motion import code_field
from atomvc.bitstream.warps import MAX_TERM, MAX_WARPS, TERMS, code_terms, code_warped
from atomvc.jit import Array, Record, new_record
from atomvc.motion.compensation import Prediction, motion_shapes, predict
from atomvc.motion.flow import follow, new_field, new_flow, note_activity, project
from atomvc.motion.refinement import refine
from atomvc.motion.warping import straighten, warped
from atomvc.picture import ONE, Picture, extend_edges
from atomvc.pipeline.patches import Patches
from atomvc.pipeline.scene import Scene
from atomvc.quantiser import step_of
from atomvc.shape.regions import enlarged

NO_DRIFT = np.zeros(TERMS + 1, np.int64)


def _rescaled(terms: Array, frames: int, given_frames: int) -> Array:
    return np.clip((2 * terms * frames + given_frames) // (2 * given_frames), -MAX_TERM, MAX_TERM)


def _rules(scene: Scene) -> Record:
    uses, rules = scene.toolkit.uses, new_record(RULES)
    rules.root_size, rules.smallest_size = (64, 4) if uses(Tool.BLOCK_TREE) else (16, 8)
    rules.rectangles = uses(Tool.BLOCK_TREE)
    rules.fine_vectors, rules.pairs = uses(Tool.FINE_VECTORS), uses(Tool.PAIRS)
    rules.references = len(scene.references) + uses(Tool.FLOW_REFERENCE)
    rules.first_warp = len(scene.references[:MAX_WARPS])
    for index, reference in enumerate(scene.references[:MAX_REFERENCES]):
        rules.distances[index] = scene.slot.number - reference.slot.number
    rules.shift_step = max(step_of(scene.grain) // 32, ONE)  # an eighth of the quantiser's step
    return rules


class InterPrediction:
    def __init__(self, scene: Scene) -> None:
        self.field = new_field(_rules(scene), scene.visible)
        self.shapes = motion_shapes(scene.toolkit.uses(Tool.FINE_VECTORS))
        pictures = [reference.picture for reference in scene.references]
        self.pictures = np.stack([*pictures, pictures[0]])
        flow, nearest = new_flow(scene.visible), scene.references[:2]
        for reference in nearest:
            if reference.motion is not None:
                project(flow, reference.motion, scene.slot.number - reference.slot.number)
        if scene.toolkit.uses(Tool.FLOW_REFERENCE):
            if len(nearest) == 2:
                refine(flow, self.pictures, self.field.rules)
            follow(self.field, flow, len(nearest))
            self.flow_picture, spread, _ = predict(self.field, self.pictures, self.shapes)
            extend_edges(self.flow_picture)
            self.pictures[-1] = self.flow_picture
        else:
            follow(self.field, flow, len(nearest))
            self.flow_picture = pictures[0] + nearest[-1].picture >> 1
            spread = abs(pictures[0][:1] - self.flow_picture[:1])
        note_activity(self.field.cells, spread, scene.steps[0])
        self.scene, self.patches = scene, Patches(scene, self.field.cells)
        self.warps: list[Array] = []

    def warp_guess(self, earlier: list[Array]) -> Array:
        """The terms of the warp after the `earlier` ones, if the camera moves steadily."""
        distances = self.field.rules.distances
        if earlier:
            return _rescaled(earlier[0], distances[1], distances[0])
        drifts = [reference.drift for reference in self.scene.references[:MAX_WARPS]]
        known = [drift for drift in drifts[:: -1 if distances[1] < 0 else 1] if drift[-1]]
        return (
            _rescaled(known[0][:-1], distances[0], known[0][-1]) if known else NO_DRIFT[:-1].copy()
        )

    def adopt_warps(self, warps: list[Array], pictures: list[Picture]) -> None:
        """Put the warped pictures among the references. Do this once, before any motion."""
        if not warps:
            return
        rules, self.warps = self.field.rules, warps

        self.pictures = np.insert(self.pictures, rules.first_warp, pictures, axis=0)
        rules.distances = np.insert(rules.distances, rules.first_warp, [0] * len(warps))[
            :MAX_REFERENCES
        ]
        rules.references, rules.warps = rules.references + len(warps), len(warps)

    def _code_warps(self, coder: Coder) -> None:
        coded: list[Array] = []
        for index in range(self.field.rules.first_warp):
            guess = self.warp_guess(coded)
            if not code_warped(coder, index, guess, index < len(self.warps)):
                break
            coded.append(self.warps[index] if self.warps else guess.copy())
            code_terms(coder, index, guess, coded[-1])
        if not self.warps:
            self.adopt_warps(coded, list(map(warped, self.pictures, coded)))

    @property
    def drift(self) -> Array:
        return np.append(self.warps[0], self.field.rules.distances[0]) if self.warps else NO_DRIFT

    @property
    def plain_field(self) -> MotionField:
        """The field with no vectors into warped pictures, for later frames' flows."""
        if not self.warps:
            return self.field
        field = self.field._replace(cells=self.field.cells.copy())
        straighten(field, np.array(self.warps))
        return field

    def code(self, coder: Coder) -> None:
        if self.scene.toolkit.uses(Tool.WARPS):
            self._code_warps(coder)
        code_field(coder, self.field)
        if self.scene.toolkit.patches:
            self.patches.code(coder)

    def open_cells(self, scene: Scene) -> Array:
        """Which cells of each plane the residual codes: the visible ones without a patch."""
        cells = self.patches.modes() == KEPT
        rows, columns = scene.visible.shape
        cells[0] &= enlarged(scene.visible, 2)
        cells[1:, :rows, :columns] &= scene.visible
        return cells

    @cached_property
    def prediction(self) -> Prediction:
        """Read this only once the field is settled."""
        return predict(self.field, self.pictures, self.shapes)
