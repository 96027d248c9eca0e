"""From frames to a stream's units: plan, choose each frame at its quality, write."""

from collections.abc import Iterator
from dataclasses import dataclass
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

_BATCH = 4  # frames of a layer that are searched side by side, between turns of rate control
_ATOM_QP_RISE = 1  # atoms do best with a slightly coarser step than their lambda implies
_FINEST_LAMBDA_QP = 3  # below QP 0 the step cannot follow lambda down


class Attempt(NamedTuple):
    planned: PlannedFrame
    base_qp: float
    goal: Goal
    frame: CodedFrame


@dataclass(frozen=True)
class EncodedUnit:
    unit: Unit
    data: bytes  # the unit with its framing
    attempts: list[Attempt]  # in coding order


def _batches(group: Group) -> Iterator[list[PlannedFrame]]:
    return (layer[i : i + _BATCH] for layer in group for i in range(0, len(layer), _BATCH))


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
        key, count = group[0][0].slot.key, sum(map(len, group))
        self._survey()
        if key:
            self._state = StreamState.fresh(self._toolkit, self._sequence)
        self._state.begin_unit(WRITE, np.zeros(0, np.uint8))
        attempts = []
        for batch in _batches(group):
            qps = [
                self.rate.qp_for(planned) if self.rate else self._settings.qp for planned in batch
            ]
            for attempt in list(self._map(self._attempt, batch, qps)):
                attempts.append(self._write(attempt, count))
        unit = Unit(finish(self._state.coder), key, count)
        return EncodedUnit(unit, self.writer.write(unit), attempts)

    def _survey(self) -> None:
        """Weigh the frames in view. Importance depends on the QP, and the QP on importance."""
        planner, rate = self._planner, self.rate
        for _ in range(2 if rate and not self.writer.frame_count else 1):
            planner.weigh(rate.qp if rate else self._settings.qp or 0.0)
            if rate:
                frames = planner.in_view()
                rate.foresee(frames, [planner.weights(frame) for frame in frames])

    def _attempt(self, planned: PlannedFrame, base_qp: float, qp: int | None = None) -> Attempt:
        """Search a frame. Its own QP follows from the base QP and its importance, unless given."""
        weights = self._planner.weights(planned)
        boost = 3 * np.average(np.log2(weights), weights=block_bits(planned, weights, base_qp))
        if qp is None:
            qp = min(
                max(round(base_qp - boost) + (0 if planned.slot.key else _ATOM_QP_RISE), 0), MAX_QP
            )
        scene = self._state.scene(planned.slot, planned.lasting, qp, planned.frame.mask)
        luma = (
            lambda_of(max(base_qp, boost - _FINEST_LAMBDA_QP)) * ONE**2 / weights.astype(np.float64)
        )
        lambdas = np.stack([luma, luma * 2 ** (self._sequence.chroma_qp_offset / 3)])
        target = self._planner.target(planned, lambda_of(base_qp - boost))
        goal = Goal(
            target,
            lambdas,
            planned.vectors,
            fork(self._state.coder),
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
            attempt = self._attempt(planned, qp, attempt.frame.scene.qp if close else None)
        self._state = state
        if not self._keep_workings:
            attempt.frame.drop_workings()
        return attempt
