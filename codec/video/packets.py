"""A track's packets on one clock that only goes forward, and the pictures that they decode to."""

import heapq
from array import array
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import av
import numpy as np
from av.container import InputContainer
from av.format import Flags

from atomvc.video.ffmpeg import UnreadableError, fraction
from atomvc.video.notices import Notices
from atomvc.video.timeline import Seconds

MAX_BROADCAST_GAP = 10.0  # In a format whose clock may jump, a gap of more seconds is a jump.

_MAX_SHORTFALL = 0.25  # A whole file may end so many seconds before the duration that it states.


class PacketTimes(NamedTuple):
    """In seconds, in the order of decoding. A start that the file does not give is NaN."""

    starts: Seconds
    durations: Seconds


def has_flag(container: av.container.Container, flag: Flags) -> bool:
    return flag in Flags(container.format.flags)


def scan_times(track: av.VideoStream, notices: Notices) -> PacketTimes:
    """Read the whole file without decoding it, and warn if it holds less than it says."""
    container, clock, tick = _container_of(track), _Clock(track, notices), _tick(track)
    ticks, end = array("d"), 0.0
    with suppress(av.InvalidDataError):
        for packet in container.demux():
            if not packet.size:
                continue
            if packet.pts is not None:
                end = max(end, (packet.pts + (packet.duration or 0)) * _tick(packet.stream))
            if packet.stream_index == track.index and not packet.is_discard:
                clock.adjust(packet)
                ticks.extend((np.nan if packet.pts is None else packet.pts, packet.duration or 0))
    times = PacketTimes(*np.array(ticks).reshape(-1, 2).T * tick)
    stated = _stated_duration(track)
    if end and stated - end > max(_MAX_SHORTFALL, 2 * end / max(len(times.starts), 1)):
        notices.warn(f"it is cut short, and ends after {end:.1f} s of its {stated:.1f} s")
    return times


def decode(track: av.VideoStream, notices: Notices) -> Iterator[av.VideoFrame]:
    """At least one picture. Like a player, hold the last one over a packet that is damaged."""
    container, clock = _container_of(track), _Clock(track, notices)
    # AVI stamps frames in the order in which they are stored, so each takes the earliest stamp.
    restamps, stamps = container.format.name == "avi", list[int]()
    last = None
    for packet in container.demux(track):
        if packet.size and not packet.is_discard:
            clock.adjust(packet)
            if restamps and packet.pts is not None:
                heapq.heappush(stamps, packet.pts)
        try:
            pictures = track.decode(packet)
        except av.FFmpegError:
            pictures = [last] if last is not None and packet.size else []
            if pictures:
                notices.warn("it is damaged, and pictures that do not decode repeat the last")
        for last in pictures:
            if last.is_corrupt:
                notices.warn("it is damaged, and parts of some pictures are filled in")
            if stamps:
                last.pts = heapq.heappop(stamps)
            yield last
    if last is None:
        raise UnreadableError(f"{notices.name} holds no picture that can be decoded")


class _Clock:
    """Where recordings were joined, time jumps. This makes each begin as the one before it ends."""

    def __init__(self, track: av.VideoStream, notices: Notices) -> None:
        self._notices = notices
        self._may_jump = has_flag(track.container, Flags.ts_discont)
        self._max_gap = MAX_BROADCAST_GAP / _tick(track)
        self._offset = self._period = 0
        self._latest_pts: int | None = None
        self._last_dts: int | None = None

    def adjust(self, packet: av.Packet) -> None:
        if packet.pts is None:
            return
        pts, dts = packet.pts, packet.dts
        step = None if dts is None or self._last_dts is None else dts - self._last_dts
        if self._latest_pts is not None and self._jumps(packet, pts - self._latest_pts, step):
            self._offset += self._latest_pts + self._period - pts
            self._latest_pts = None
            self._notices.note("its clock jumps; the parts are played end to end")
        else:
            self._period = max(step or packet.duration or self._period, 1)
        self._period = self._period or packet.duration or 1
        self._latest_pts = pts if self._latest_pts is None else max(self._latest_pts, pts)
        self._last_dts = dts
        packet.pts = pts + self._offset
        packet.dts = None if dts is None else dts + self._offset

    def _jumps(self, packet: av.Packet, lead: int, step: int | None) -> bool:
        """`lead` is how far its pts is past all the earlier ones, and `step` the change in dts."""
        if self._may_jump and (lead > self._max_gap or (step is not None and step < 0)):
            return True
        # A key frame is shown after everything that was decoded before it.
        return packet.is_keyframe and lead <= 0 and (step is None or step <= 0 or self._may_jump)


def _stated_duration(track: av.VideoStream) -> float:
    """Zero if the file states none. FFmpeg would then only estimate it from what is there."""
    container = _container_of(track)
    if container.format.name == "avi":
        return track.frames * _tick(track)
    is_stated = {"mov", "matroska", "flv"} & set(container.format.name.split(","))
    return (container.duration or 0) / av.time_base if is_stated else 0


def _tick(stream: av.stream.Stream) -> float:
    return float(fraction(stream.time_base) or 1)


def _container_of(track: av.VideoStream) -> InputContainer:
    assert isinstance(track.container, InputContainer)
    return track.container
