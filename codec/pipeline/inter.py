"""The prediction of an inter frame: its motion field, and the pictures that it points into."""

from functools import cached_property

import numpy as np

from atomvc.bitstream.arithmetic import Coder
from atomvc.bitstream.block_tree import MAX_REFERENCES, RULES
from atomvc.bitstream.header import Tool
from atomvc.bitstream.motion import code_field
from atomvc.jit import Record, new_record
from atomvc.motion.compensation import Prediction, motion_shapes, predict
from atomvc.motion.flow import follow, new_field, new_flow, note_activity, project
from atomvc.motion.refinement import refine
from atomvc.picture import ONE, extend_edges
from atomvc.pipeline.scene import Scene
from atomvc.quantiser import step_of


def _rules(scene: Scene) -> Record:
    uses, rules = scene.toolkit.uses, new_record(RULES)
    rules.root_size, rules.smallest_size = (64, 4) if uses(Tool.BLOCK_TREE) else (16, 8)
    rules.rectangles = uses(Tool.BLOCK_TREE)
    rules.fine_vectors, rules.pairs = uses(Tool.FINE_VECTORS), uses(Tool.PAIRS)
    rules.references = len(scene.references) + uses(Tool.FLOW_REFERENCE)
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
        if len(nearest) == 2 and scene.toolkit.uses(Tool.FLOW_REFERENCE):
            refine(flow, self.pictures, self.field.rules, self.shapes.filters)
        follow(self.field, flow, len(nearest))
        self.flow_picture, spread = predict(self.field, self.pictures, self.shapes)
        extend_edges(self.flow_picture)
        self.pictures[-1] = self.flow_picture
        note_activity(self.field.cells, spread, scene.steps[0])

    def code(self, coder: Coder) -> None:
        code_field(coder, self.field)

    @cached_property
    def prediction(self) -> Prediction:
        """Read this only once the field is settled."""
        return predict(self.field, self.pictures, self.shapes)
