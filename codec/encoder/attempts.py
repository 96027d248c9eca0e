"""One try at a planned frame: its QP, its lambdas and the picture to aim at, then the search."""

from concurrent.futures import CancelledError
from dataclasses import dataclass, field, replace
from functools import cached_property
from threading import Event
from typing import NamedTuple

import numpy as np

from atomvc.bitstream.models import fork
from atomvc.core.coded_frame import CodedFrame
from atomvc.core.picture import ONE
from atomvc.core.quantiser import MAX_QP, lambda_of
from atomvc.core.state import StreamState
from atomvc.encoder.frame import choose_frame
from atomvc.encoder.lookahead.analysis import PlannedFrame
from atomvc.encoder.lookahead.planner import Planner
from atomvc.encoder.rate.model import block_bits
from atomvc.encoder.target import RdTarget
from atomvc.settings import Settings

_ATOM_QP_RISE = 1  # atoms do best with a slightly coarser step than their lambda implies
_FINEST_LAMBDA_QP = 3  # below QP 0 the step cannot follow lambda down


class Attempt(NamedTuple):
    planned: PlannedFrame
    base_qp: float
    target: RdTarget
    frame: CodedFrame


@dataclass(frozen=True)
class Searcher:
    planner: Planner
    settings: Settings
    stopped: Event = field(default_factory=Event)  # ends tasks of many frames at the next one

    def attempt(
        self, state: StreamState, planned: PlannedFrame, base_qp: float, qp: int | None = None
    ) -> Attempt:
        """The frame's own QP follows from the base QP and its importance, unless it is given."""
        if self.stopped.is_set():
            raise CancelledError
        weights = self.planner.weights(planned)
        boost = 3 * np.average(np.log2(weights), weights=block_bits(planned, weights, base_qp))
        if qp is None:
            rise = 0 if planned.slot.key else _ATOM_QP_RISE
            qp = min(max(round(base_qp - boost) + rise, 0), MAX_QP)
        context = state.context(planned.slot, planned.long_term, qp, planned.frame.mask)
        luma = lambda_of(max(base_qp, boost - _FINEST_LAMBDA_QP)) * ONE**2 / weights.astype(float)
        lambdas = np.stack([luma, luma * 2 ** (state.key_header.chroma_qp_offset / 3)])
        source = self.planner.source(planned, lambda_of(base_qp - boost))
        light = planned.slot.layers_above < self.settings.plan.light_layers
        settings = self._light_settings if light and planned.slot.layer else self.settings
        target = RdTarget(source, lambdas, planned.vectors, fork(state.coder), settings)
        return Attempt(planned, base_qp, target, choose_frame(context, target))

    @cached_property
    def _light_settings(self) -> Settings:
        """A long search pays least in the highest layers, where it is also most of the work."""
        given = self.settings
        return replace(
            given,
            loop_filter="full" if given.loop_filter == "full" else "off",
            motion=replace(given.motion, passes=1, warps=False),
            residual=replace(given.residual, rounds=1, patches=0),
            pursuit=replace(given.pursuit, refits=1),
        )

    def chain(
        self, state: StreamState, frames: list[PlannedFrame], base_qps: list[float]
    ) -> list[Attempt]:
        """Attempts that each take those before them as written."""
        attempts = []
        for planned, base_qp in zip(frames, base_qps, strict=True):
            attempts.append(self.attempt(state, planned, base_qp))
            state = state.foreseen([attempts[-1].frame])
        return attempts

    def hasty(self) -> "Searcher":
        """For a rehearsal: searched as little as may be, and with patches only in a deep one."""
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
