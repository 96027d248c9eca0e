"""From frames to a stream's units: plan, choose each frame at its quality, write."""

from collections.abc import Iterable, Iterator
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from atomvc.bitstream.arithmetic import WRITE, finish
from atomvc.bitstream.container import ContainerWriter, Unit
from atomvc.bitstream.frame_header import Sequence
from atomvc.bitstream.framing import max_unit_bytes
from atomvc.bitstream.models import fork
from atomvc.frame import Frame, VideoInfo
from atomvc.picture import ONE
from atomvc.pipeline.toolkit import Toolkit
from atomvc.plan.analysis import PlannedFrame
from atomvc.plan.grouping import Group, Mapper
from atomvc.plan.planner import Planner
from atomvc.quantiser import MAX_QP, lambda_of
from atomvc.rate.control import RateControl
from atomvc.rate.model import block_bits
from atomvc.search.frame import choose_frame
from atomvc.search.goal import Goal
from atomvc.search.tools import header_for
from atomvc.settings import Settings
from atomvc.stream.coded_frame import CodedFrame
from atomvc.stream.state import StreamState
from atomvc.tables import Tables

_KEPT_LAYERS = 2  # the next group refers to no frame above these
_BATCH = 4  # frames of a layer that are searched side by side, between turns of rate control
_ATOM_QP_RISE = 1  # atoms do best with a slightly coarser step than their lambda implies
_FINEST_LAMBDA_QP = 3  # below QP 0 the step cannot follow lambda down


class Attempt(NamedTuple):
    planned: PlannedFrame
    base_qp: float
    goal: Goal
    frame: CodedFrame
    bits: float = 0.0  # once it is written


@dataclass(frozen=True)
class EncodedUnit:
    unit: Unit
    data: bytes  # the unit with its framing
    attempts: list[Attempt]  # in coding order


def _hasty(settings: Settings, qp: float) -> Settings:
    """The same tools at a constant quality, searched as little as may be."""
    return replace(
        settings,
        kbps=None,
        buffer=None,
        qp=min(max(qp, 0.0), 63.0),
        motion=replace(settings.motion, passes=1, effort=0),
        residual=replace(settings.residual, rounds=1, patches=min(settings.residual.patches, 1)),
        pursuit=replace(settings.pursuit, breadth=16, refits=1),
        intra=replace(settings.intra, finalists=2),
    )


class UnitEncoder:
    def __init__(
        self,
        info: VideoInfo,
        settings: Settings,
        mapper: Mapper = map,
        tables: Tables | None = None,
        keep_workings: bool = False,
    ) -> None:
        """With `keep_workings`, coded frames hold on to their parts and predictions."""
        self._keep_workings = keep_workings
        settings.check_complete()
        self._settings, self._map = settings, mapper
        self._toolkit = Toolkit(header_for(info, settings), tables)
        self._sequence = Sequence(settings.motion.references, settings.plan.chroma_qp_offset)
        self._state = StreamState.fresh(self._toolkit, self._sequence)
        self._planner = Planner(info, settings, mapper)
        self._accounted_bits = 0.0
        self._early: list[Attempt] = []  # the next group's first frame, if it is searched already
        self.writer = ContainerWriter(self._toolkit.header)
        self.rate: RateControl | None = None
        if settings.kbps is not None:
            self.rate = RateControl(info, settings, settings.kbps)

    def push(self, frame: Frame) -> Iterator[EncodedUnit]:
        self._planner.push(frame)
        return map(self._encode_group, self._planner.ready_groups())

    def flush(self) -> Iterator[EncodedUnit]:
        self._planner.flush()
        if self.rate:
            self.rate.frame_count = self._planner.frames_in
        return map(self._encode_group, self._planner.ready_groups())

    def _encode_group(self, group: Group) -> EncodedUnit:
        self._survey()
        key, count = group[0][0].slot.key, sum(map(len, group))
        attempts = self._code_layers(group)
        unit = Unit(finish(self._state.coder), key, count)
        return EncodedUnit(unit, self.writer.write(unit), attempts)

    def _code_layers(self, group: Group) -> list[Attempt]:
        if group[0][0].slot.key:
            self._state = StreamState.fresh(self._toolkit, self._sequence)
        self._state.begin_unit(WRITE, np.zeros(0, np.uint8))
        count, attempts = sum(map(len, group)), []
        early: Iterable[Attempt] = ()
        for depth, layer in enumerate(group):
            if depth == _KEPT_LAYERS:
                early = self._search(self._next_anchor(group), self._state.foreseen())
            for batch in (layer[i : i + _BATCH] for i in range(0, len(layer), _BATCH)):
                found = (
                    list(self._search(batch, self._state))
                    if depth or not self._early
                    else self._early
                )
                attempts += [self._write(attempt, count) for attempt in found]
        self._early = list(early)
        return attempts

    def _next_anchor(self, group: Group) -> list[PlannedFrame]:
        """The next group's first frame, if it can be searched beside the rest of this group."""
        groups = self._planner.groups
        following = groups[groups.index(group) + 1 :] if group in groups else []
        if not following or following[0][0][0].slot.key or self._settings.buffer:
            return []
        return following[0][0]

    def _search(self, frames: list[PlannedFrame], state: StreamState) -> Iterable[Attempt]:
        qps = [self.rate.qp_for(frame) if self.rate else self._settings.qp for frame in frames]
        return self._map(partial(self._attempt, state), frames, qps)

    def _survey(self) -> None:
        """Weigh the frames in view. Importance depends on the QP, and the QP on importance."""
        planner, rate = self._planner, self.rate
        for turn in range(3 if rate and not self.writer.frame_count else 1):
            if turn == 2:
                self._rehearse()
            planner.weigh(rate.qp if rate else self._settings.qp or 0.0)
            if rate:
                frames = planner.in_view()
                rate.foresee(frames, [planner.weights(frame) for frame in frames])

    def _rehearse(self) -> None:
        """Code the lowest layers in view hastily, for rate control to learn what they take."""
        layers = self._settings.plan.rehearsal
        if self.rate and layers and len(self._planner.groups) > 1:
            trial = copy(self)
            trial.rate, trial._settings = None, _hasty(self._settings, self.rate.qp)
            groups = (trial._code_layers(group[:layers]) for group in self._planner.groups)
            self.rate.rehearsed(
                {attempt.planned: attempt.bits for group in groups for attempt in group}
            )

    def _attempt(
        self, state: StreamState, planned: PlannedFrame, base_qp: float, qp: int | None = None
    ) -> Attempt:
        """Search a frame. Its own QP follows from the base QP and its importance, unless given."""
        weights = self._planner.weights(planned)
        boost = 3 * np.average(np.log2(weights), weights=block_bits(planned, weights, base_qp))
        if qp is None:
            qp = min(
                max(round(base_qp - boost) + (0 if planned.slot.key else _ATOM_QP_RISE), 0), MAX_QP
            )
        scene = state.scene(planned.slot, planned.lasting, qp, planned.frame.mask)
        luma = (
            lambda_of(max(base_qp, boost - _FINEST_LAMBDA_QP)) * ONE**2 / weights.astype(np.float64)
        )
        lambdas = np.stack([luma, luma * 2 ** (self._sequence.chroma_qp_offset / 3)])
        target = self._planner.target(planned, lambda_of(base_qp - boost))
        goal = Goal(
            target,
            lambdas,
            planned.vectors,
            fork(state.coder),
            self._settings,
        )
        return Attempt(planned, base_qp, goal, choose_frame(scene, goal))

    def _write(self, attempt: Attempt, unit_frames: int) -> Attempt:
        """Write a frame, or a new attempt at it if rate control asks for one."""
        planned, tries = attempt.planned, []
        while True:
            state = self._state.branch(max_unit_bytes(self._toolkit.header, 1))
            state.code(planned.slot, attempt.frame)
            if not self.rate:
                break
            written = Unit(bytes(state.coder.state.position + 1), planned.slot.key, unit_frames)
            whole = 8 * (
                self.writer.finished_size + self.writer.overhead(written) + len(written.payload)
            )
            tries.append((attempt.base_qp, max(whole - self._accounted_bits, 1.0)))
            qp = self.rate.second_thought(planned, tries)
            if qp is None:
                self.rate.record(planned, *tries[-1])
                self._accounted_bits += tries[-1][1]
                break
            # Close to the mark only lambda moves, as a whole step of QP would overshoot it.
            close = len(tries) > 1 and abs(qp - attempt.base_qp) < 1
            attempt = self._attempt(
                self._state, planned, qp, attempt.frame.scene.qp if close else None
            )
        bits = 8.0 * (state.coder.state.position - self._state.coder.state.position) + 4
        self._state, attempt = state, attempt._replace(bits=bits)
        if not self._keep_workings:
            attempt.frame.drop_workings()
        return attempt
