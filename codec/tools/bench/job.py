"""The unit of work: one clip through one encoder at one level, as a picklable pure function."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from atomvc.errors import AtomvcError
from atomvc.frame import Frame
from atomvc.metrics import psnr
from atomvc.tools.bench.clip import Clip
from atomvc.tools.bench.vmaf import vmaf

# One measure is easy to tune an encoder to, so a result is the mean BD-rate over these.
MEASURES = "yuv", "pooled", "worst", "vmaf"
MEASURE_TITLES = {  # These can all be chosen.
    "yuv": "PSNR in dB, (6Y + U + V) / 8",
    "y": "luma PSNR in dB",
    "u": "PSNR of U in dB",
    "v": "PSNR of V in dB",
    "pooled": "pooled luma PSNR in dB",
    "worst": "luma PSNR of the worst tenth, in dB",
    "vmaf": "VMAF-NEG",
}


class PeerError(AtomvcError):
    """Another encoder could not code a clip. The comparison goes on without it."""


class Level(NamedTuple):
    """What an encoder is asked for: `control` is `kbps`, `qp` or a peer's own `quality`."""

    control: str
    value: float


@dataclass(frozen=True)
class RoundTrip:
    """The times are the process's CPU seconds, net of start-up."""

    stream_bytes: int
    decoded: list[Frame]
    encode_seconds: float
    decode_seconds: float


@dataclass(frozen=True)
class Point:
    """One point of a curve. `y`, `u` and `v` are the means of the frames' PSNRs, in dB.

    `pooled` is the luma PSNR of all the error together, and `worst` that of the worst tenth of the
    frames. NaN is a measure that was not taken.
    """

    control: str
    level: float
    frames: int
    bytes: int
    kbps: float
    y: float
    u: float
    v: float
    encode_seconds: float
    decode_seconds: float
    pooled: float = math.nan
    worst: float = math.nan
    vmaf: float = math.nan

    @property
    def yuv(self) -> float:
        return (6 * self.y + self.u + self.v) / 8


class Contender(Protocol):
    """An encoder with its settings: atomvc's, or a peer."""

    @property
    def name(self) -> str: ...

    @property
    def version(self) -> str:
        """The name and the version of the software, which its presets share."""

    @property
    def fingerprint(self) -> str:
        """Text that changes whenever a saved result would no longer hold."""

    def levels(self, clip_name: str) -> list[Level]:
        """Where to measure its curve."""

    def level_near(self, kbps: float, curve: list[Point]) -> Level: ...

    def round_trip(self, clip: Clip, level: Level) -> RoundTrip:
        """Encode and decode on one thread."""


@dataclass(frozen=True)
class Job:
    """`shown_frame` is the index of a decoded frame to bring back."""

    clip: Clip
    contender: Contender
    level: Level
    shown_frame: int | None = None


@dataclass(frozen=True)
class Outcome:
    point: Point
    shown: Frame | None


def measure(job: Job) -> Outcome:
    trip = job.contender.round_trip(job.clip, job.level)
    report = psnr(job.clip.frames, trip.decoded)
    mean = report.mean
    point = Point(
        control=job.level.control,
        level=job.level.value,
        frames=len(trip.decoded),
        bytes=trip.stream_bytes,
        kbps=job.clip.kbps(trip.stream_bytes),
        y=mean.y,
        u=mean.u,
        v=mean.v,
        encode_seconds=trip.encode_seconds,
        decode_seconds=trip.decode_seconds,
        pooled=report.pooled.y,
        worst=report.worst.y,
        vmaf=vmaf(job.clip.frames, trip.decoded),
    )
    return Outcome(point, None if job.shown_frame is None else trip.decoded[job.shown_frame])
