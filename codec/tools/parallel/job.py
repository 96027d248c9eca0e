"""A segment, and the two things that a worker does with one. All that they need travels with it."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from atomvc.bitstream.container import ContainerReader, Unit
from atomvc.encoder import Encoder
from atomvc.encoder.effort import Effort
from atomvc.encoder.header import own_dictionary
from atomvc.encoder.lookahead.planner import Planner
from atomvc.encoder.rate.curves import QPS, curves
from atomvc.frame import Frame, VideoInfo
from atomvc.jit import Array
from atomvc.settings import KBPS_RANGE, Settings


@dataclass(frozen=True, eq=False)
class Segment:
    """`dictionary` holds the bytes of the file that the settings name, if they name one."""

    info: VideoInfo
    frames: tuple[Frame, ...]
    settings: Settings
    dictionary: bytes | None
    threads: int

    def with_budget(self, bits: float) -> "Segment":
        """This segment, set to be coded in so many bits as a stream of its own."""
        kbps = float(bits * self.info.fps / len(self.frames) / 1000)
        return replace(
            self, settings=replace(self.settings, kbps=float(np.clip(kbps, *KBPS_RANGE)))
        )


@dataclass(frozen=True, eq=False)
class CodedSegment:
    units: list[Unit]
    frames: tuple[Frame, ...]  # They are as the decoder will show them.
    bits: int  # This is its size as a stream of its own.
    efforts: tuple[Effort, ...] = ()


def read_dictionary(settings: Settings) -> bytes | None:
    path = own_dictionary(settings)
    return None if path is None else Path(path).read_bytes()


def survey(segment: Segment, qp: float) -> Array:
    """The look-ahead's estimate of the segment's bits at each of QPS, best near `qp`."""
    planner, bits = Planner(segment.info, segment.settings), np.zeros(len(QPS))
    for frame in *segment.frames, None:
        if frame is None:
            planner.flush()
        else:
            planner.push(frame)
        while groups := planner.ready_groups():
            planner.weigh(qp)
            frames = groups[0].frames
            bits += curves(frames).sum(axis=0)
            planner.drop(1)
    return bits


def encode_segment(segment: Segment) -> CodedSegment:
    with _local_settings(segment) as settings, threadpool_limits(1):
        encoder = Encoder(segment.info, settings, segment.threads)
        packets = [*chain.from_iterable(map(encoder.push, segment.frames)), *encoder.finish()]
    stream = b"".join(packet.data for packet in packets)
    events = ContainerReader(verify_first=False).push(stream)
    units = [event for event in events if isinstance(event, Unit)]
    frames = tuple(frame for packet in packets for frame in packet.frames)
    efforts = tuple(effort for packet in packets for effort in packet.efforts)
    return CodedSegment(units, frames, 8 * len(stream), efforts)


@contextmanager
def _local_settings(segment: Segment) -> Iterator[Settings]:
    """The settings, naming this machine's copy of the dictionary."""
    settings = segment.settings
    if segment.dictionary is None:
        yield settings
        return
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, Path(settings.pursuit.dictionary).name)
        path.write_bytes(segment.dictionary)
        yield replace(settings, pursuit=replace(settings.pursuit, dictionary=str(path)))
