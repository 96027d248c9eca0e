"""A track's packets on one clock that only goes forward, and the pictures that they decode to."""

import heapq
import math
import time
from array import array
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import av
import numpy as np
from av.container import InputContainer
from av.format import Flags

from atomvc.video.notices import Notices
from atomvc.video.reading.ffmpeg.opening import UnreadableError, encrypted, fraction
from atomvc.video.reading.timeline import Seconds

MAX_BROADCAST_GAP = 10.0  # In a format whose clock may jump, a gap of more seconds is a jump.

_MAX_SHORTFALL = 0.25  # A whole file may end so many seconds before the duration that it states.
_DEVICE_POLL_SECONDS = 0.005
_MOST_FALSE_STARTS = 300  # packets of a device, which never ends, before any of them has decoded


class PacketTimes(NamedTuple):
    """The packets' times in seconds, in decoding order. A start that the file lacks is NaN.

    `last_byte` is where the packets of all tracks end in the file.
    """

    starts: Seconds
    durations: Seconds
    last_byte: int


def has_flag(container: av.container.Container, flag: Flags) -> bool:
    return flag in Flags(container.format.flags)


def scan_times(track: av.VideoStream, notices: Notices) -> PacketTimes:
    """Read the whole file without decoding it, and warn if it holds less than it says."""
    container, clock, tick = _container_of(track), _Clock(track, notices), _tick(track)
    ticks, end, last_byte = array("d"), 0.0, 0
    with suppress(av.InvalidDataError):
        for packet in container.demux():
            if not packet.size:
                continue
            last_byte = max(last_byte, (packet.pos or 0) + packet.size)
            if packet.pts is not None and packet.stream is not None:
                end = max(end, (packet.pts + (packet.duration or 0)) * _tick(packet.stream))
            if (
                packet.stream_index == track.index
                and not packet.is_discard
                and clock.admits(packet)
            ):
                ticks.extend((np.nan if packet.pts is None else packet.pts, packet.duration or 0))
    starts, durations = np.array(ticks).reshape(-1, 2).T * tick
    stated = _stated_duration(track)
    if end and stated - end > max(_MAX_SHORTFALL, 2 * end / max(len(starts), 1)):
        notices.warn(f"it is cut short, and ends after {end:.1f} s of its {stated:.1f} s")
    return PacketTimes(starts, durations, last_byte)


def decode(
    track: av.VideoStream,
    notices: Notices,
    times: PacketTimes | None = None,
    packets: Iterator[av.Packet] | None = None,
) -> Iterator[av.VideoFrame]:
    """Yield at least one picture. Like a player, hold the last one over a damaged packet.

    `packets` are the track's, where something else reads the file.
    """
    clock = _Clock(track, notices)
    # Where the stamps follow the order of storage, each picture takes the earliest that is left.
    restamps, stamps = _is_stamped_as_stored(track, times), list[int]()
    last, earliest, failures = None, math.inf, 0
    for packet in packets or demux(track):
        if packet.has_sidedata("encryption_info"):
            raise encrypted(notices.name)
        if packet.size and not packet.is_discard:
            if not clock.admits(packet):
                continue
            if packet.pts is not None:
                earliest = min(earliest, packet.pts)
                if restamps:
                    heapq.heappush(stamps, packet.pts)
        try:
            pictures = track.decode(packet)
        except av.FFmpegError:
            failures += 1
            if last is None and failures > _MOST_FALSE_STARTS and _is_a_device(track):
                break
            pictures = [last] if last is not None and packet.size else []
            if pictures:
                notices.warn("it is damaged, and pictures that do not decode repeat the last")
        while pictures and len(stamps) > len(pictures) + track.codec_context.reorder_depth:
            heapq.heappop(stamps)  # Its packet gave no picture.
        for picture in pictures:
            if stamps:
                picture.pts = heapq.heappop(stamps)
            if last is None and picture.pts is not None and picture.pts > earliest:
                notices.warn("it starts with pictures that cannot be decoded")
            if picture.is_corrupt:
                notices.warn("it is damaged, and parts of some pictures are filled in")
            yield (last := picture)
    if last is None:
        raise UnreadableError(f"{notices.name} holds no picture that can be decoded")


def demux(*tracks: av.stream.Stream) -> Iterator[av.Packet]:
    """The tracks' packets, and then an empty one for each, which has its decoder give the rest."""
    container = _container_of(tracks[0])
    while True:
        try:
            # A driver gives an empty packet for a picture that it has spoilt. That is not the end.
            yield from (packet for packet in container.demux(*tracks) if packet.size)
            break
        except av.BlockingIOError:  # Some drivers do not wait for their next picture.
            time.sleep(_DEVICE_POLL_SECONDS)
        except av.InvalidDataError:
            if container.format.name != "mpjpeg":  # That demuxer takes its file's end for damage.
                raise
            break
    for track in tracks:
        end: Any = av.Packet()
        end.stream, end.time_base = track, track.time_base
        yield end


class _Clock:
    """Where recordings were joined, time jumps. This makes each begin as the one before it ends."""

    def __init__(self, track: av.VideoStream, notices: Notices) -> None:
        self._notices = notices
        self._is_broadcast = has_flag(track.container, Flags.ts_discont) or _is_a_device(track)
        self._is_indexed = bool({"avi", "mov"} & _format_names(track))
        self._max_gap = MAX_BROADCAST_GAP / _tick(track)
        self._offset = self._position = 0
        self._period = 1
        self._latest_pts: int | None = None
        self._last_dts: int | None = None

    def admits(self, packet: av.Packet) -> bool:
        """Move the packet onto the clock, unless it has no place there."""
        if self._is_broadcast and packet.pos is not None:
            # Where a track changes its number, FFmpeg holds one packet back until the file's end.
            if packet.pos < self._position:
                self._notices.warn("a picture is lost where two recordings were joined")
                return False
            self._position = packet.pos
        if packet.pts is not None:
            self._follow(packet.pts, packet.dts, packet)
            packet.pts += self._offset
            packet.dts = None if packet.dts is None else packet.dts + self._offset
        return True

    def _follow(self, pts: int, dts: int | None, packet: av.Packet) -> None:
        step = 0 if dts is None or self._last_dts is None else dts - self._last_dts
        latest, self._last_dts = self._latest_pts, dts
        if latest is not None and self._jumps(packet.is_keyframe, pts - latest, step):
            self._notices.note("its clock jumps; the parts are played end to end")
            self._offset += latest + self._period - pts
            latest, step = None, 0
        self._latest_pts = pts if latest is None else max(latest, pts)
        self._period = step if step > 0 else packet.duration or self._period

    def _jumps(self, is_key: bool, lead: int, step: int) -> bool:
        """`lead` is how far a pts is past all the earlier ones, and `step` the change in dts."""
        if self._is_broadcast and (lead > self._max_gap or step < 0):
            return True
        # A key frame is shown after everything that was decoded before it.
        return is_key and lead <= 0 and not self._is_indexed


def _is_stamped_as_stored(track: av.VideoStream, times: PacketTimes | None) -> bool:
    """B frames are so in AVI, and where a bare stream was copied into another container."""
    is_ascending = times is not None and bool((np.diff(times.starts) > 0).all())
    return track.codec_context.has_b_frames and (is_ascending or "avi" in _format_names(track))


def _stated_duration(track: av.VideoStream) -> float:
    """Zero if the file states none. FFmpeg would then only estimate it from what is there."""
    container = _container_of(track)
    if container.format.name == "avi":
        return track.frames * _tick(track)
    is_stated = {"mov", "matroska", "flv"} & _format_names(track)
    return (container.duration or 0) / av.time_base if is_stated else 0


def _is_a_device(track: av.VideoStream) -> bool:
    return has_flag(track.container, Flags.no_file)


def _format_names(track: av.VideoStream) -> set[str]:
    return set(track.container.format.name.split(","))


def _tick(stream: av.stream.Stream) -> float:
    return float(fraction(stream.time_base) or 1)


def _container_of(track: av.stream.Stream) -> InputContainer:
    assert isinstance(track.container, InputContainer)
    return track.container
