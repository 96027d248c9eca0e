"""The least and the most that the frames to come may take, added up frame by frame.

A promise is a wall, which no frame may break: a buffer, or a live stream's tolerance. The rate
itself is only a goal at the horizon, so that a debt or a surplus is spread over many frames.
"""

import math
from typing import NamedTuple

import numpy as np

from atomvc.encoder.rate.bucket import Bucket
from atomvc.frame import VideoInfo
from atomvc.jit import Array, inline, kernel
from atomvc.settings import Settings

RATE_TOLERANCE, LOW_DELAY_RATE_TOLERANCE = 0.02, 0.05
SAFE_SHARE = 0.95  # A stream that is within this share of its tolerance is on its rate.

_LONGEST_HORIZON = 300  # frames
_LEAST_DATA_MEMORY = 8  # frames, so that data on the first alone is not expected of them all
# The share of the tolerance that is not worth moving the QP for. A pipe has less, as it must be
# ready to end at any moment.
_FILE_SLACK, _PIPE_SLACK = 0.7, 0.2
_CAP_SECONDS = 2.0  # the buffer of a capped stream that is given none
# This share of a bucket may drain unused, as a fuller one at the end makes it up.
_TOLERATED_WASTE = 0.5

# What is promised in low delay.
_SETTLING_SECONDS = 5  # a pipe is on its rate from then on, wherever it ends
_LONGEST_FRAME_SECONDS = 2  # No frame after the first may take the channel for longer.
_PAYBACK_SECONDS, _PAYBACK_SHARE = 2.0, 0.25  # a pipe's horizon: this, or this much of its age
_RESERVE = 0.35  # A pipe keeps this share of the tolerance unspent against a cut or a busy moment.
# Frames can be asked to get by on, or to use, these multiples of their share.
_LEANEST, _RICHEST = 0.35, 2.0


def rate_tolerance(settings: Settings) -> float:
    """The share by which a stream may miss its rate."""
    return LOW_DELAY_RATE_TOLERANCE if settings.low_delay else RATE_TOLERANCE


class Walls(NamedTuple):
    """The bits of the next frame, of the next two together, and so on."""

    least: Array
    most: Array


class _Terms(NamedTuple):
    """All that the walls follow from. The first four are in frames' worth of bits."""

    coded: float
    debt: float
    left: float  # frames until the rate must be met; it must be from then on too, if that passes
    richest: float  # what each of those can be made to use
    tolerance: float
    is_cap: bool
    is_live: bool
    frame_bits: float
    room: float  # in the bucket, for the next frame
    slack: float  # So many bits may drain from the bucket before any are missed.


@inline
def _live_walls(terms: _Terms, count: float) -> tuple[float, float]:
    """Nothing can be taken back, so each frame must leave the rate within reach."""
    if not terms.is_live:
        return 0.0, math.inf
    left = max(terms.left, count)
    whole = terms.tolerance * (terms.coded + left)
    share, later = left - terms.debt - terms.is_cap * whole, left - count
    least = max(share - SAFE_SHARE * whole - terms.richest * later, 0.0)
    least = 0.0 if terms.is_cap else min(least, _RICHEST * count if terms.coded else math.inf)
    most = max(share + SAFE_SHARE * whole - _LEANEST * later, _LEANEST * count)
    return least * terms.frame_bits, most * terms.frame_bits


@kernel
def _build_walls(terms: _Terms, walls: Walls) -> None:
    for index in range(len(walls.most)):
        least, most = _live_walls(terms, index + 1.0)
        least = max(least, terms.frame_bits * (index + 1) - terms.slack)
        most = min(most, terms.room + terms.frame_bits * index)
        walls.least[index], walls.most[index] = min(least, most), most


class Corridor:
    """Each frame earns `frame_bits`. `debt` is what has been spent beyond those.

    A rate that `is_cap` leaves the corridor no lower wall, and no tolerance above it.
    """

    def __init__(self, info: VideoInfo, settings: Settings, kbps: float) -> None:
        self.frame_count, self.is_cap = info.frame_count, settings.max_kbps is not None
        self.tolerance = rate_tolerance(settings)
        self.frame_bits = float(1000 * kbps / info.fps)
        self.coded, self.debt = 0, 0.0
        self.mean_kbps = kbps  # This averages the rates that were asked for, over the frames coded.
        self._kbps = kbps
        self._frames_in, self._usual_data_bits = 0, 0.0
        self.bucket: Bucket | None = None
        if seconds := settings.buffer or self.is_cap * max(_CAP_SECONDS, float(2 / info.fps)):
            self.bucket = Bucket(1000 * kbps * seconds, self.frame_bits)
        self._fps, self._low_delay = float(info.fps), settings.low_delay

    def set_rate(self, kbps: float) -> None:
        """Change the rate from the next frame on. A debt grows neither in bits nor in seconds."""
        ratio, self._kbps = kbps / self._kbps, kbps
        self.frame_bits, self.debt = self.frame_bits * ratio, self.debt * min(ratio, 1)
        if self.bucket:
            self.bucket.scale(ratio)

    def spend(self, number: int, bits: float) -> None:
        self.coded, self.debt = self.coded + 1, self.debt + bits - self.frame_bits
        self.mean_kbps += (self._kbps - self.mean_kbps) / self.coded
        if self.bucket:
            self.bucket.pour(number, bits)

    def foresee_data(self, bits: float) -> None:
        """Count the user's data on a frame that has just come in, and expect the like of others."""
        self.debt, self._frames_in = self.debt + bits, self._frames_in + 1
        weight = 1 / min(max(self._frames_in, _LEAST_DATA_MEMORY), _LONGEST_HORIZON)
        self._usual_data_bits += weight * (bits - self._usual_data_bits)

    def horizon(self, in_view: int) -> int:
        """The frames over which a debt or a surplus is spread."""
        if (left := self._frames_left(in_view)) is not None:
            reach = left
        elif self._low_delay:
            payback = max(_PAYBACK_SECONDS * self._fps, _PAYBACK_SHARE * self.coded)
            reach = round(max(self._settling_frames() - self.coded, payback))
        else:
            reach = max(self.coded, round(_SETTLING_SECONDS * self._fps))
        if self.bucket and not self.is_cap:  # Bits that go unspent now cannot all be spent later.
            reach = min(reach, self.bucket.memory)
        return max(min(reach, _LONGEST_HORIZON), in_view)

    def whole(self, horizon: int) -> float:
        """What the frames from the first to the horizon earn."""
        return self.frame_bits * (self.coded + horizon)

    def target(self, horizon: int) -> float:
        """What those frames have left, if the stream is to be in the middle of its tolerance."""
        under_cap = self.is_cap * self.tolerance * self.whole(horizon)
        return self.frame_bits * horizon - self.debt - under_cap

    def goal(self, horizon: int) -> tuple[float, float]:
        """The least and the most that the frames up to the horizon may aim at spending."""
        progress = self.coded / (self.coded + horizon)
        share = _FILE_SLACK if self._frames_left(1) else _PIPE_SLACK
        slack = share * self.tolerance * self.whole(horizon) * progress**3
        unseen = max(self.coded + horizon - self._frames_in, 0)
        left = self.target(horizon) - self._usual_data_bits * unseen
        if self._low_delay and not self._frames_left(1):
            left -= _RESERVE * self.tolerance * self.whole(horizon)
        if self.is_cap:
            return 0.0, left + slack
        most = _RICHEST * self.frame_bits * horizon if self._low_delay else math.inf
        if self.bucket and horizon == self.bucket.memory:
            least_left, most = self.bucket.affordable(horizon)
            left = max(left, least_left + slack)
        return min(left - slack, most), min(left + slack, most)

    @property
    def spare_bits(self) -> float:
        """What the next frame can have for nothing, as it would only drain from the bucket."""
        return max(self.frame_bits - self._slack(), 0.0)

    def limits(self, number: int) -> tuple[float, float]:
        """The least and the most bits for the next frame, if every promise is to be kept."""
        least, most = _live_walls(terms := self._terms(number), 1.0)
        if self._low_delay and self.coded:
            most = min(most, max(_LONGEST_FRAME_SECONDS * self._fps, _RICHEST) * self.frame_bits)
        most = min(most, terms.room)
        return min(least, most * (1 - self.tolerance)), most

    def walls(self, number: int, horizon: int) -> Walls:
        """Those of the frames up to the horizon, of which `number` is the first."""
        _build_walls(self._terms(number), walls := Walls(np.empty(horizon), np.empty(horizon)))
        return walls

    def _terms(self, number: int) -> _Terms:
        known = self._frames_left(1)
        return _Terms(
            coded=float(self.coded),
            debt=float(self.debt / self.frame_bits),
            left=float(known or self._settling_frames() - self.coded),
            richest=_RICHEST if known else 1.0,
            tolerance=self.tolerance,
            is_cap=self.is_cap,
            is_live=self._low_delay,
            frame_bits=float(self.frame_bits),
            room=float(self.bucket.room(number)) if self.bucket else math.inf,
            slack=float(self._slack()),
        )

    def _slack(self) -> float:
        """What the bucket holds, and what may yet drain from it unused."""
        if not self.bucket or self.is_cap:
            return math.inf
        wasted = self.bucket.level - self.debt
        return self.bucket.level + max(_TOLERATED_WASTE * self.bucket.capacity - wasted, 0.0)

    def _settling_frames(self) -> int:
        return math.ceil(_SETTLING_SECONDS * self._fps)

    def _frames_left(self, in_view: int) -> int | None:
        """None if that is not known, or if more frames have come than were announced."""
        if self.frame_count is None or self.frame_count < self.coded + in_view:
            return None
        return self.frame_count - self.coded
