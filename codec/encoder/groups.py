"""The loop over a video: plan its groups, search each frame at its quality, and write it."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from copy import copy, deepcopy
from dataclasses import dataclass, field, replace
from functools import partial
from threading import Event
from typing import NamedTuple

from atomvc.bitstream.arithmetic import finish
from atomvc.bitstream.container import ContainerWriter, Unit
from atomvc.bitstream.formats import Tool
from atomvc.bitstream.framing import pack_data
from atomvc.bitstream.symbols import Kind
from atomvc.core.decoded_frame import DecodedFrame
from atomvc.core.dpb import KEPT_LAYERS
from atomvc.core.stream import bytes_written
from atomvc.core.syntax.frame_header import KeyHeader
from atomvc.core.tables import Tables
from atomvc.encoder.aiming import Targets
from atomvc.encoder.desk import Desks
from atomvc.encoder.early import foreseen, frames_to_search_early, search_chain
from atomvc.encoder.effort import Effort
from atomvc.encoder.frame import Attempt, encode_frame, write_attempt
from atomvc.encoder.header import sequence_for
from atomvc.encoder.lookahead.analysis import PlannedFrame
from atomvc.encoder.lookahead.grouping import Group
from atomvc.encoder.lookahead.planner import Planner
from atomvc.encoder.rate.control import RateControl
from atomvc.encoder.rate.corridor import Corridor
from atomvc.encoder.rate.ending import Ending
from atomvc.encoder.rate.equal_bits import EqualBits
from atomvc.encoder.rate.trials import Quality
from atomvc.encoder.shrinking import best_coded_size, coded_info, coded_settings, shrunk
from atomvc.encoder.surveying import Surveyor
from atomvc.frame import Frame, VideoInfo
from atomvc.host.stream import HostStream
from atomvc.jit.crew import Crew
from atomvc.settings import CodedSize, Settings

_BATCH = 8  # frames of a layer that are searched side by side, between turns of rate control


class EncodedFrame(NamedTuple):
    source: Frame
    decoded: DecodedFrame  # a copy, so that what is noted of a reference goes with the DPB's own
    base_qp: float
    # The attempt, with all its parts and predictions, is kept only for an observer.
    attempt: Attempt | None
    effort: Effort  # It includes any attempts that lost.
    was_retried: bool = False


class _Coded(NamedTuple):
    unit: Unit
    frames: list[EncodedFrame]


class EncodedUnit(NamedTuple):
    unit: Unit
    data: bytes  # the unit with its framing
    frames: list[EncodedFrame]  # They are in coding order.


@dataclass
class Progress:
    """All that coding a group changes, so that a copy can go back to before it."""

    state: HostStream
    writer: ContainerWriter  # It only counts the pictures' bytes, which may be taken back.
    rate: RateControl | None
    counted_bits: float = 0.0  # Rate control has been told of this many bits.
    early: list[Attempt] = field(default_factory=list)  # the next groups' lowest layers

    def copy(self) -> "Progress":
        rate = deepcopy(self.rate)
        return Progress(self.state.branch(0), copy(self.writer), rate, self.counted_bits)


def _unless_stopped(
    stopped: Event, targets: Targets, state: HostStream, planned: PlannedFrame, quality: Quality
) -> Attempt:
    """`encode_frame` for a task of many frames, which must end soon after `stop`."""
    if stopped.is_set():
        raise CancelledError
    return encode_frame(targets, state, planned, quality)


def _shape_bits(state: HostStream) -> float:
    """What masks have taken since the last key frame."""
    return state.coder.state.spent_on[Kind.SHAPE] if state.sequence.uses(Tool.SHAPE) else 0.0


class UnitEncoder:
    def __init__(
        self,
        info: VideoInfo,
        settings: Settings,
        crew: Crew | None = None,
        tables: Tables | None = None,
        observer: Callable[[Attempt], object] | None = None,
        corridor: Corridor | None = None,
    ) -> None:
        """`observer` sees each frame of the stream, with all its parts and predictions.

        `corridor` takes the place of the one that the settings' rate would give.
        """
        settings.check_complete()
        crew = crew or Crew()
        if corridor is None and settings.highest_kbps:
            corridor = Corridor(info, settings, settings.highest_kbps)
        self._info, self._crew, self._observer = info, crew, observer
        self.sequence = sequence_for(info, settings, tables)
        self._settings = settings = coded_settings(settings)
        self._coded, self._originals = coded_info(info, settings), dict[int, Frame]()
        self._key_header = KeyHeader(settings.motion.references, settings.plan.chroma_qp_offset)
        self._planner = Planner(self._coded, settings, crew)
        self._targets = Targets(self._planner, Desks(self.sequence, settings, crew), settings)
        self._stopped = Event()
        self._surveyor = Surveyor(self._targets, partial(_unless_stopped, self._stopped))
        self.writer = ContainerWriter(self.sequence.header)
        control = EqualBits if settings.plan.equal_bits and settings.qp is None else RateControl
        self.progress = Progress(
            HostStream(self.sequence, self._key_header),
            copy(self.writer),
            None if corridor is None else control(settings, corridor),
        )

    @property
    def rate(self) -> RateControl | None:
        return self.progress.rate

    def push(self, frame: Frame, key: bool = False) -> Iterator[EncodedUnit]:
        """With `key`, the frame is a key frame whatever it shows."""
        if self._coded != self._info:
            self._originals[self._planner.frames_in] = frame
            frame = shrunk(frame, self._coded.width, self._coded.height)
        self._planner.push(frame, key)
        if self.rate:
            self.rate.corridor.foresee_data(8 * len(pack_data((frame.data,))))
        return self._encode_ready_groups()

    def flush(self) -> Iterator[EncodedUnit]:
        self._planner.flush()
        if self.rate:
            self.rate.corridor.frame_count = self._planner.frames_in
        return self._encode_ready_groups()

    def encode(self, frames: Iterable[Frame]) -> Iterator[EncodedUnit]:
        """A whole video at once."""
        for frame in frames:
            yield from self.push(frame)
        yield from self.flush()

    def best_coded_size(self) -> CodedSize:
        """For a video that has been pushed and flushed, and of which nothing is coded yet."""
        qp = self._surveyor.weigh(self.rate, self._surveyor.weigh(self.rate))
        return best_coded_size(self._info, self._settings, self._planner.in_view(), qp)

    def snapshot(self) -> HostStream:
        """The references and the probabilities, as the last unit left them."""
        return self.progress.state.branch(0)

    def resume_from(self, snapshot: HostStream) -> None:
        """Code on as if no unit had come after that one. Frames keep their numbers."""
        self.progress.state = snapshot.branch(0)

    def stop(self) -> None:
        """Have the threads give up what they are searching."""
        self._stopped.set()

    def _encode_ready_groups(self) -> Iterator[EncodedUnit]:
        while groups := self._planner.ready_groups():
            if self._surveyor.is_due(done := self.writer.frame_count):
                self._surveyor.survey(self.rate, self.progress.state, done)
            rate = self.rate if self._planner.has_ended else None
            if rate and rate.is_too_late_after(len(groups[0].frames)):
                units = self._encode_ending(groups, rate)
            else:
                units = [self._encode_group(groups[0], groups[1:])]
            self._planner.drop(len(units))
            for unit, frames in units:
                for frame in frames:
                    if self._observer and frame.attempt:
                        self._observer(frame.attempt)
                yield EncodedUnit(unit, self.writer.write(unit), [*map(self._as_given, frames)])

    def _as_given(self, frame: EncodedFrame) -> EncodedFrame:
        original = self._originals.pop(frame.decoded.slot.number, None)
        return frame._replace(source=original) if original else frame

    def _encode_ending(self, groups: list[Group], rate: RateControl) -> list[_Coded]:
        """Code the last groups, and again while the file misses its rate."""
        ending, start, best = Ending(rate), self.progress.copy(), (self.progress, list[_Coded]())
        while True:
            units = [self._encode_group(group, groups[i + 1 :]) for i, group in enumerate(groups)]
            assert self.rate
            if ending.judge(self.rate, 8 * self.progress.writer.finished_size - start.counted_bits):
                best = self.progress, units
            if not (again := ending.again()):
                self.progress, units = best
                return units
            self.progress = replace(start.copy(), rate=again)

    def _encode_group(self, group: Group, later: list[Group]) -> _Coded:
        progress, key, count = self.progress, group.anchor.slot.key, len(group.frames)
        if key:
            progress.state = HostStream(self.sequence, self._key_header)
        data = self._admit_data(group)
        progress.state.begin_writing()
        frames: list[EncodedFrame] = []
        while progress.early and len(frames) < min(len(group.layers), KEPT_LAYERS):
            early = progress.early.pop(0)
            frames.append(self._write(early, count))
            if frames[-1].was_retried:
                progress.early.clear()  # They were predicted from an attempt that lost.
        ahead: Callable[[], list[Attempt]] = list
        for depth, layer in list(enumerate(group.layers))[len(frames) :]:
            if depth == KEPT_LAYERS:
                ahead = self._search_ahead(group, later)
            for start in range(0, len(layer), _BATCH):
                batch = layer[start : start + _BATCH]
                encode = partial(encode_frame, self._targets, progress.state)
                are_next = [len(batch) == 1] * len(batch)
                found = self._crew.map(encode, batch, self._qualities(batch), are_next)
                frames += [self._write(attempt, count) for attempt in found]
        progress.early += ahead()
        unit = Unit(finish(progress.state.coder), key, count)
        progress.writer.write(unit)
        if self.rate and self.rate.corridor.bucket:
            self.rate.corridor.bucket.hold(progress.counted_bits - 8 * progress.writer.size_so_far)
        return _Coded(replace(unit, data=data) if data else unit, frames)

    def _admit_data(self, group: Group) -> tuple[bytes, ...]:
        """The frames' data, which takes its room in the buffer before they do."""
        in_order = sorted(group.frames, key=lambda planned: planned.slot.number)
        data = tuple(planned.frame.data for planned in in_order)
        if not any(data):
            return ()
        if self.rate and self.rate.corridor.bucket:
            self.rate.corridor.bucket.charge(8 * len(pack_data(data)))
        return data

    def _qualities(self, frames: list[PlannedFrame]) -> list[Quality]:
        if self.rate:
            return self.rate.qualities_for([frame.slot for frame in frames])
        return [Quality.at(self._settings.qp or 0.0)] * len(frames)

    def _write(self, attempt: Attempt, unit_frames: int) -> EncodedFrame:
        """Write a frame, or a new attempt at it if rate control asks for one."""
        progress, rate, slot = self.progress, self.rate, attempt.planned.slot
        trials = rate.new_trials() if rate else None
        effort, first_attempt = Effort(), attempt
        while True:
            state = write_attempt(attempt, progress.state)
            effort += attempt.target.effort
            if not (rate and trials):
                break
            size = progress.writer.size_with(bytes_written(state) + 1, slot.key, unit_frames)
            bits = max(8 * size - progress.counted_bits, 1.0)
            trials.add(attempt.quality, bits)
            shape_bits = _shape_bits(state) - _shape_bits(progress.state)
            rate.observe(attempt.frame, attempt.quality.base_qp, bits, shape_bits)
            if not (quality := rate.retry(slot, trials)):
                rate.record(slot, attempt.quality.base_qp, bits)
                progress.counted_bits += bits
                break
            planned = attempt.planned
            attempt = encode_frame(self._targets, progress.state, planned, quality, is_next=True)
        progress.state, kept = state, attempt if self._observer else None
        decoded, was_retried = copy(attempt.frame.decoded), attempt is not first_attempt
        return EncodedFrame(
            attempt.planned.frame, decoded, attempt.quality.base_qp, kept, effort, was_retried
        )

    def _search_ahead(self, current: Group, later: list[Group]) -> Callable[[], list[Attempt]]:
        """Start on the next groups' lowest layers, as one task that lasts about as long as this."""
        if self._settings.buffer:
            return list
        early = self.progress.early
        frames = frames_to_search_early(current, later, len(early))
        encode = partial(_unless_stopped, self._stopped, self._targets)
        state = foreseen(self.progress.state, early)
        return self._crew.start(search_chain, encode, state, frames, self._qualities(frames))
