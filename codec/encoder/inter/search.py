"""Running the motion search on a frame."""

from typing import NamedTuple

import numpy as np

from atomvc.bitstream.block_tree import CELL, CELL_TYPE
from atomvc.bitstream.motion import code_field
from atomvc.core.frame_context import FrameContext
from atomvc.core.inter.compensation import lined_up
from atomvc.core.inter.prediction import InterPrediction
from atomvc.core.picture import ONE, Picture, inside
from atomvc.core.shape.regions import enlarged
from atomvc.encoder.inter.canvas import EMPHASIS, MAX_DEPTH, SOURCE, new_canvas
from atomvc.encoder.inter.leaf_search import EFFORT, Search
from atomvc.encoder.inter.quarter_planes import quarter_planes
from atomvc.encoder.inter.tree_search import improve_field, sketch
from atomvc.encoder.target import RdTarget
from atomvc.jit import Array, new_record

# A residual mends a large error at a cost that grows only with its logarithm. So in each block,
# motion's lambda is this much of the residual's, plus this much of the expected error.
_LAMBDA_FACTOR, _ERROR_FACTOR = 1.25, 0.85
_IGNORED = 0.05  # the emphasis under intra patches: motion there is only a guess for later flows
_DISCOUNT = 0.5  # the share of a first residual that a second search takes as given


class _Effort(NamedTuple):
    """The fields of the search's EFFORT that `motion.effort` sets."""

    pruning_margin: float
    rectangle_depth: int
    pair_rounds: int
    finalists: int
    partners: int
    content: float
    settled: float
    thinned_rows: int
    contenders: int
    walk: int


_EFFORTS = (
    _Effort(-12.0, 0, 1, 1, 2, 75.0, 5.5, 8, 3, 0),
    _Effort(4.0, 1, 1, 2, 3, 45.0, 3.5, 24, 3, 0),
    _Effort(12.0, 2, 3, 3, 8, 15.0, 1.0, 48, 8, 2),
    _Effort(20.0, 4, 4, 6, 8, 6.0, 0.0, 99, 8, 4),
)


def _quarters(context: FrameContext, inter: InterPrediction) -> tuple[Array, ...]:
    planes, filters = [], inter.shapes.filters
    for reference in context.references:
        if "quarters" not in reference.notes:
            reference.notes["quarters"] = quarter_planes(reference.picture, filters)
        planes.append(reference.notes["quarters"])
    first = inter.field.rules.first_warp
    warped = inter.pictures[first : first + len(inter.warps)]
    planes[first:first] = [quarter_planes(picture, filters) for picture in warped]
    if inter.field.rules.references > len(planes):
        planes.append(quarter_planes(inter.flow_picture, filters))
    return lined_up(planes)


class MotionSearch:
    def __init__(self, context: FrameContext, inter: InterPrediction, target: RdTarget) -> None:
        self._inter, self._target = inter, target
        lambdas = _LAMBDA_FACTOR * target.lambdas[0] / ONE**2 + _ERROR_FACTOR * target.errors
        emphasis = np.sqrt(lambdas.min() / lambdas * context.visible, dtype=np.float32)
        rules = inter.field.rules
        canvas = new_canvas(
            target.source, emphasis, _quarters(context, inter), inter.shapes, rules.shift_step
        )
        effort = new_record(EFFORT)
        effort.lambda_ = lambdas.min()
        for name, value in _EFFORTS[target.settings.motion.effort]._asdict().items():
            effort[name] = value
        saved = np.empty((MAX_DEPTH, rules.root_size // CELL, rules.root_size // CELL), CELL_TYPE)
        matches = target.matches[: len(context.references)]
        self._search = Search(
            target.coder, inter.field, canvas, effort, matches, target.source, saved
        )
        sketch(self._search)

    def improve(self, passes: int) -> None:
        for _ in range(passes):
            improve_field(self._search)
        # Coding the field settles how each block is spelt.
        code_field(self._target.coder, self._inter.field)

    def ignore(self, cells: Array) -> None:
        """Let the error in these cells count for next to nothing."""
        inside(self._search.canvas.layers[EMPHASIS:], 0)[enlarged(cells, CELL)] *= _IGNORED

    def discount(self, residual: Picture) -> None:
        """Aim at the source less what a residual is expected to add."""
        self._search.canvas.layers[SOURCE] = (
            self._target.source[0] - _DISCOUNT * residual[0]
        ) / ONE
