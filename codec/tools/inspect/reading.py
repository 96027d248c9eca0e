"""Reading a stream as the decoder does, while noting what each frame holds and costs."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from os import PathLike
from typing import BinaryIO

import numpy as np

from atomvc.bitstream.atoms import ATOM
from atomvc.bitstream.container import ContainerReader, Event, Join, Loss, Unit
from atomvc.core.coded_frame import CodedFrame
from atomvc.core.scalable.enhancement import read_enhancement
from atomvc.core.sequence_context import SequenceContext
from atomvc.core.unit_decoder import UnitDecoder
from atomvc.errors import DamagedStreamError, StreamError
from atomvc.frame.arguments import function, stream_source
from atomvc.jit import Array
from atomvc.tools.inspect.accounting import Ledger, settle
from atomvc.tools.inspect.report import KINDS, FrameReport, FrameType, StreamReport
from atomvc.video.reading.source import Source

StreamSource = bytes | str | PathLike[str] | BinaryIO

_CHUNK_BYTES = 1 << 14


def inspect(
    source: StreamSource, on_frames: Callable[[int], object] = lambda count: None
) -> StreamReport:
    """The report on a stream; `on_frames` hears how many more have been read.

    Only a header that cannot be used raises an error. Other damage is in the report.
    """
    function("on_frames", on_frames)
    with open_stream(source) as stream:
        units, ledger, frames = UnitDecoder(stream.sequence), Ledger(), list[FrameReport]()
        joins = []
        for event in stream.events:
            if isinstance(event, Join):
                units = UnitDecoder(SequenceContext(event.header))
                joins.append(event)
            elif isinstance(event, Loss):
                frames += _lost_frames(event)
            else:
                frames += _measure(event, units, ledger)
            on_frames(event.frame_count)
    settle(frames, stream.size)
    return StreamReport(stream.sequence.header, stream.size, frames, stream.damage, tuple(joins))


class Stream:
    """A stream whose header has been read. `size` and `damage` are final when `events` ends."""

    def __init__(self, file: BinaryIO) -> None:
        self.size = 0
        self._reader = ContainerReader(verify_first=True)
        batches, first = self._batches(file), list[Event]()
        while self._reader.header is None:
            first = next(batches)
        self.sequence = SequenceContext(self._reader.header)
        self.events = itertools.chain(first, itertools.chain.from_iterable(batches))

    @property
    def damage(self) -> DamagedStreamError | None:
        return self._reader.damage

    def frames(self, seek: int = 0) -> Iterator[CodedFrame]:
        """The frames that survive from `seek` on, in display order."""
        units, waiting = UnitDecoder(self.sequence), list[Unit]()
        for unit in self.events:
            if isinstance(unit, Join):
                units = UnitDecoder(SequenceContext(unit.header))
            if not isinstance(unit, Unit):
                continue
            waiting = [unit] if unit.key else [*waiting, unit]
            while waiting and unit.first_frame + unit.frame_count > seek:
                coded = {frame.context.slot.number: frame for frame in units.decode(waiting.pop(0))}
                yield from (coded[number] for number in sorted(coded) if number >= seek)

    def _batches(self, file: BinaryIO) -> Iterator[list[Event]]:
        while chunk := file.read(_CHUNK_BYTES):
            self.size += len(chunk)
            yield self._reader.push(chunk)
        yield self._reader.finish()


@contextmanager
def open_stream(source: StreamSource) -> Iterator[Stream]:
    source = stream_source("source", source)
    if not isinstance(source, str):
        yield Stream(source)
        return
    with closing(Source(source)) as opened:
        try:
            stream = Stream(opened.file)
        except StreamError as error:
            raise StreamError(f"{opened.name}: {error}") from error
        yield stream


def type_of(frame: CodedFrame) -> FrameType:
    slot = frame.context.slot
    return "I" if slot.key else "P" if slot.after is None else "B"


def atoms_of(frame: CodedFrame) -> Array:
    """Those of the base layer. Key frames and block transforms have none."""
    return getattr(frame.residual, "atoms", np.zeros(0, ATOM))


def _measure(unit: Unit, units: UnitDecoder, ledger: Ledger) -> list[FrameReport]:
    reports = []
    for index, frame in enumerate(units.decode(unit)):
        slot, bits = frame.context.slot, ledger.charge(unit, index, units.state.coder)
        atoms = len(atoms_of(frame))
        if unit.enhancement and unit.enhancement[index]:
            atoms += len(read_enhancement(frame.context, unit.enhancement[index])[1])
        figures = type_of(frame), slot.layer, int(frame.context.qp), atoms
        reports.append(FrameReport(slot.number, unit.first_frame + index, *figures, bits))
    return sorted(reports, key=lambda report: report.frame)


def _lost_frames(loss: Loss) -> Iterable[FrameReport]:
    for number in range(loss.first_frame, loss.first_frame + loss.frame_count):
        yield FrameReport(number, number, "lost", None, None, 0, dict.fromkeys(KINDS, 0))
