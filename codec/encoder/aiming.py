"""From a planned frame and a base QP to its own QP, its lambdas and the picture to aim at."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from atomvc.core.order import layers_above
from atomvc.core.picture import ONE
from atomvc.core.quantiser import MAX_QP
from atomvc.encoder.desk import Desks
from atomvc.encoder.lambdas import lambda_of
from atomvc.encoder.lookahead.analysis import PlannedFrame
from atomvc.encoder.lookahead.errors import Bands
from atomvc.encoder.lookahead.planner import Planner
from atomvc.encoder.lookahead.texture import raise_texture
from atomvc.encoder.rate.curves import block_bits
from atomvc.encoder.rate.trials import Quality
from atomvc.encoder.target import RdTarget
from atomvc.host.frames import HostFrame
from atomvc.host.pictures import briefly_from_frame
from atomvc.host.stream import HostStream
from atomvc.jit import Array, kernel
from atomvc.settings import Settings

_TEXTURE_HALF_LIFE = 9  # in QP: a frame that is coded finer loses less texture
_FINEST_LAMBDA_QP = 3  # below QP 0 the step cannot follow lambda down
_LEAST_SHARE = 1e-6  # A block counts for this in its frame's QP, even if it takes no bits.


@kernel
def _boost(errors: Bands, weights: Array, lambda_: float) -> float:
    """The QPs by which a frame's weights lower its lambda, on average over its bits."""
    weighed = whole = 0.0
    for row, column in np.ndindex(weights.shape):
        weight = np.float32(weights[row, column])
        share = block_bits(errors, row, column, float(weight) / lambda_) + _LEAST_SHARE
        weighed += share * float(np.log2(weight))
        whole += share
    return 3 * weighed / whole


@kernel
def _divide(luma: float, chroma: float, weights: Array, lambdas: Array) -> None:
    for row, column in np.ndindex(weights.shape):
        lambdas[0, row, column] = luma / weights[row, column]
        lambdas[1, row, column] = chroma / weights[row, column]


@dataclass(frozen=True)
class Targets:
    planner: Planner
    desks: Desks
    settings: Settings

    def aim(
        self, state: HostStream, planned: PlannedFrame, quality: Quality
    ) -> tuple[HostFrame, RdTarget]:
        """An empty frame, whose own QP follows from the base QP and its importance."""
        (base_qp, step_qp, bits), tuning = quality, self.planner.tuning
        desk = self.desks.own
        boost = _boost(planned.errors, planned.weights, lambda_of(step_qp))
        rise = 0 if planned.slot.key else tuning.step_rise
        qp = min(max(round(step_qp - boost) + rise, 0), MAX_QP)
        frame = state.new_frame(planned.slot, planned.long_term, qp, planned.frame.mask)
        luma = lambda_of(max(base_qp, boost - _FINEST_LAMBDA_QP)) * ONE**2
        chroma = luma * 2 ** (self.settings.plan.chroma_qp_offset / 3) / tuning.chroma
        chroma /= planned.colour_importance ** (self.settings.plan.importance * tuning.importance)
        lambdas = np.empty((2, *planned.weights.shape))
        _divide(luma, chroma, planned.weights, lambdas)
        source = briefly_from_frame(planned.filtered or planned.frame)
        if share := tuning.texture * 2 ** (-boost / _TEXTURE_HALF_LIFE):
            raise_texture(source, share, lambda_of(base_qp), desk.scratch.picture)
        light = layers_above(planned.slot) < self.settings.plan.light_layers
        settings = self._light_settings if light and planned.slot.layer else self.settings
        return frame, RdTarget(
            source,
            lambdas,
            planned.vectors,
            planned.cell_errors,
            planned.means,
            state,
            frame,
            desk,
            settings,
            bits,
            nudge=base_qp - step_qp,
        )

    @cached_property
    def _light_settings(self) -> Settings:
        """A long search pays least in the highest layers, where it is also most of the work."""
        given = self.settings
        return replace(
            given,
            loop_filter="off" if given.loop_filter == "light" else given.loop_filter,
            motion=replace(given.motion, passes=1, warps=False),
            residual=replace(given.residual, rounds=1, patches=0),
            pursuit=replace(given.pursuit, refits=1, breadth=max(given.pursuit.breadth // 2, 8)),
        )

    def hasty(self) -> "Targets":
        """Targets for a first pass: the least search, and patches only if the pass is deep."""
        given = self.settings
        patches = min(given.residual.patches, int(given.plan.rehearsal > 1))
        settings = replace(
            given,
            motion=replace(given.motion, passes=1, effort=0),
            residual=replace(given.residual, rounds=1, patches=patches),
            pursuit=replace(given.pursuit, breadth=16, refits=1),
            intra=replace(given.intra, finalists=2),
        )
        return replace(self, settings=settings)
