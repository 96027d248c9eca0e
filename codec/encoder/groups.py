"""From frames to a stream's units: plan, choose each frame at its quality, write."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from dataclasses import dataclass
from functools import partial
from threading import Event
from typing import NamedTuple

import numpy as np

from atomvc.bitstream.arithmetic import WRITE, finish
from atomvc.bitstream.container import ContainerWriter, Unit
from atomvc.bitstream.frame_header import KeyHeader
from atomvc.bitstream.framing import max_unit_bytes
from atomvc.core.coded_frame import DecodedFrame
from atomvc.core.sequence_context import SequenceContext
from atomvc.core.state import StreamState
from atomvc.core.tables import Tables
from atomvc.encoder.aiming import Targets
from atomvc.encoder.frame import Attempt, encode_frame
from atomvc.encoder.header import header_for
from atomvc.encoder.lookahead.analysis import PlannedFrame
from atomvc.encoder.lookahead.grouping import Group, Mapper
from atomvc.encoder.lookahead.planner import Planner
from atomvc.encoder.rate.control import RateControl
from atomvc.encoder.rate.first_pass import first_pass
from atomvc.frame import Frame, VideoInfo
from atomvc.settings import Settings

_KEPT_LAYERS = 2  # the next group refers to no frame above these
_BATCH = 8  # frames of a layer that are searched side by side, between turns of rate control
_LEAD = 32  # frames past a group, within which the lowest layers are searched early
_FRAMES_PER_EARLY = 4  # of a group, which take about as long as one frame of those layers
_SURVEY_LIFE = 0.3  # of the frames in view, which are coded before the rest are weighed again


class EncodedFrame(NamedTuple):
    source: Frame
    decoded: DecodedFrame


@dataclass(frozen=True)
class EncodedUnit:
    unit: Unit
    data: bytes  # the unit with its framing
    frames: list[EncodedFrame]  # in coding order


class UnitEncoder:
    def __init__(
        self,
        info: VideoInfo,
        settings: Settings,
        mapper: Mapper = map,
        tables: Tables | None = None,
        observer: Callable[[Attempt], object] = lambda attempt: None,
    ) -> None:
        """`observer` sees each frame as it is written, with all its parts and predictions."""
        self._observer = observer
        settings.check_complete()
        self._settings, self._map = settings, mapper
        self._sequence = SequenceContext(header_for(info, settings), tables)
        self._key_header = KeyHeader(settings.motion.references, settings.plan.chroma_qp_offset)
        self._state = StreamState.fresh(self._sequence, self._key_header)
        self._planner = Planner(info, settings, mapper)
        self._targets = Targets(self._planner, settings)
        self._stopped = Event()
        self._accounted_bits = 0.0
        self._surveyed = 0, 0  # the frames that were in view at the last survey: from, and up to
        self._early: list[Attempt] = []  # the next groups' lowest layers, as far as searched
        self.writer = ContainerWriter(self._sequence.header)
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

    def encode(self, frames: Iterable[Frame]) -> Iterator[EncodedUnit]:
        """A whole video at once."""
        for frame in frames:
            yield from self.push(frame)
        yield from self.flush()

    def stop(self) -> None:
        """Have the threads give up what they are searching."""
        self._stopped.set()

    def _encode_group(self, group: Group) -> EncodedUnit:
        key, count = group.anchor.slot.key, len(group.frames)
        if key:
            self._state = StreamState.fresh(self._sequence, self._key_header)
        if self._survey_is_due():
            self._survey()
        self._state.begin_unit(WRITE, np.zeros(0, np.uint8))
        frames: list[EncodedFrame] = []
        while self._early and len(frames) < min(len(group.layers), _KEPT_LAYERS):
            early = self._early.pop(0)
            frames.append(self._write(early, count))
            if frames[-1].decoded.picture is not early.frame.picture:
                self._early.clear()  # They were predicted from an attempt that lost.
        ahead: Iterable[list[Attempt]] = ()
        for depth in range(len(frames), len(group.layers)):
            if depth == _KEPT_LAYERS:
                ahead = self._search_ahead(count)
            for start in range(0, len(group.layers[depth]), _BATCH):
                found = self._search(group.layers[depth][start : start + _BATCH])
                frames += [self._write(attempt, count) for attempt in found]
        self._early += next(iter(ahead), [])
        unit = Unit(finish(self._state.coder), key, count)
        return EncodedUnit(unit, self.writer.write(unit), frames)

    def _qps(self, frames: list[PlannedFrame]) -> list[float]:
        return [self.rate.qp_for(f) if self.rate else self._settings.qp or 0.0 for f in frames]

    def _search(self, frames: list[PlannedFrame]) -> Iterable[Attempt]:
        encode = partial(encode_frame, self._targets, self._state)
        return self._map(encode, frames, self._qps(frames))

    def _unless_stopped(
        self, targets: Targets, state: StreamState, planned: PlannedFrame, base_qp: float
    ) -> Attempt:
        """`encode_frame` for a task of many frames, which must end soon after `stop`."""
        if self._stopped.is_set():
            raise CancelledError
        return encode_frame(targets, state, planned, base_qp)

    def _search_chain(
        self, state: StreamState, frames: list[PlannedFrame], base_qps: list[float]
    ) -> list[Attempt]:
        """Attempts that each take those before them as written."""
        attempts = []
        for planned, base_qp in zip(frames, base_qps, strict=True):
            attempts.append(self._unless_stopped(self._targets, state, planned, base_qp))
            state = state.foreseen([attempts[-1].frame])
        return attempts

    def _search_ahead(self, unit_frames: int) -> Iterable[list[Attempt]]:
        """Start on the next groups' lowest layers, as one task that lasts about as long as this."""
        if self._settings.buffer:
            return ()
        coming: list[PlannedFrame] = []
        for group in self._planner.groups[1:]:
            lead = group.anchor.slot.number - self.writer.frame_count - unit_frames
            if group.anchor.slot.key or (coming and lead >= _LEAD):
                break
            coming += [frame for (frame,) in group.layers[:_KEPT_LAYERS]]
        wanted = max(unit_frames // _FRAMES_PER_EARLY, _KEPT_LAYERS - len(self._early))
        frames = coming[len(self._early) :][:wanted]
        chain = partial(self._search_chain, self._state.foreseen(a.frame for a in self._early))
        return self._map(chain, [frames], [self._qps(frames)])

    def _survey_is_due(self) -> bool:
        """Short groups share a survey, since its time grows with all the frames in view."""
        done, (first, end) = self.writer.frame_count, self._surveyed
        needed = sum(len(group.frames) for group in self._planner.groups[:2])
        return done + needed > end or done - first >= _SURVEY_LIFE * (end - first)

    def _survey(self) -> None:
        """Weigh the frames in view. Importance depends on the QP, and the QP on importance."""
        if self.rate and not self.writer.frame_count:
            self._weigh()
            if self._settings.plan.rehearsal and len(self._planner.groups) > 1:
                self._weigh()
                self.rate.rehearsed(
                    first_pass(
                        self._unless_stopped, self._targets, self._state, self.rate.qp, self._map
                    )
                )
        self._weigh()
        done = self.writer.frame_count
        self._surveyed = done, done + len(self._planner.in_view())

    def _weigh(self) -> None:
        self._planner.weigh(self.rate.qp if self.rate else self._settings.qp or 0.0)
        if self.rate:
            frames = self._planner.in_view()
            self.rate.foresee(frames, list(map(self._planner.weights, frames)))

    def _write(self, attempt: Attempt, unit_frames: int) -> EncodedFrame:
        """Write a frame, or a new attempt at it if rate control asks for one."""
        planned, tries = attempt.planned, []
        while True:
            state = self._state.branch(max_unit_bytes(self._sequence.header, 1))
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
            own_qp = attempt.frame.context.qp if close else None
            attempt = encode_frame(self._targets, self._state, planned, qp, own_qp)
        self._state = state
        self._observer(attempt)
        return EncodedFrame(planned.frame, attempt.frame.decoded)
