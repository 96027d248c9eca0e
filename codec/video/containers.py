"""MP4, Matroska, AVI, GIF, single pictures and whatever else FFmpeg decodes."""

import shutil
import tempfile
from array import array
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from typing import Any, BinaryIO

import av
import numpy as np
from av.container import InputContainer

from atomvc.errors import VideoError
from atomvc.frame import Frame
from atomvc.video.display import Display
from atomvc.video.ffmpeg import SIZE_GUARD, ffmpeg_threads, open_for_ffmpeg
from atomvc.video.notices import log
from atomvc.video.options import ReadOptions
from atomvc.video.source import Source
from atomvc.video.timeline import Timeline, follow_timeline, plan_timeline
from atomvc.video.video import Video

MAX_BROADCAST_GAP = 10.0  # seconds; in a format whose clock may jump, a longer gap is such a jump

# FFmpeg's AVFieldOrder, by the field that is shown first.
_FIELD_ORDERS: dict[int, Any] = {2: "top", 3: "bottom", 4: "top", 5: "bottom"}
_LEFT_SITED_CODECS = "mpeg2video", "mpeg4", "h264", "hevc"  # by default; PyAV does not report it


class UnreadableError(VideoError):
    """FFmpeg found no picture in the file."""


def read_container(source: Source, options: ReadOptions) -> Video:
    with ExitStack() as resources:
        try:
            video = _read(source, options, resources)
        except av.FFmpegError as error:
            raise _unreadable(source.name) from error
        resources.callback(source.close)
        return Video(video.info, video, resources.pop_all().close)


def decode_picture(source: Source, options: ReadOptions) -> av.VideoFrame:
    try:
        with open_for_ffmpeg(source.file) as container:
            return next(_decode(source.name, _video_stream(source.name, container, options)))
    except av.FFmpegError as error:
        raise _unreadable(source.name) from error


def _read(source: Source, options: ReadOptions, resources: ExitStack) -> Video:
    file, name = source.file, source.name
    if not file.seekable() and source.head[4:8] == b"ftyp":  # MP4 may keep its index at the end
        file = resources.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        shutil.copyfileobj(source.file, file)
    times = _scan_times(name, file, options) if file.seekable() else None

    container = resources.enter_context(open_for_ffmpeg(file))
    stream = _video_stream(name, container, options)
    pictures = _decode(name, stream)
    first = next(pictures)
    options.check_size(name, first.width, first.height)
    if container.streams.audio:
        log.info("%s: audio is dropped", name)

    timeline = _timeline(stream, first, times)
    display = Display(name, first)
    fps = options.frame_rate(name, timeline.fps)
    aspect = stream.sample_aspect_ratio or stream.codec_context.sample_aspect_ratio
    info = display.info(fps, timeline.frame_count, aspect)
    if info.siting is None and stream.codec_context.name in _LEFT_SITED_CODECS:
        info = replace(info, siting="left")
    if first.interlaced_frame and (info.width, info.height) == (first.width, first.height):
        info = replace(info, field_order=_FIELD_ORDERS.get(stream.codec_context.field_order, "top"))

    pictures = chain([first], pictures)
    if timeline.uneven and timeline.fps:
        if timeline.frame_count is not None:
            log.info("%s: its frame rate varies; playing it at %g fps", name, timeline.fps)
        timed = (((picture.time or 0) - first.time, picture) for picture in pictures)
        pictures = follow_timeline(timed, timeline.fps, timeline.frame_count)
    return Video(info, _show(name, display, pictures))


def _video_stream(name: str, container: InputContainer, options: ReadOptions) -> av.VideoStream:
    cover_art = av.stream.Disposition.attached_pic
    streams = [stream for stream in container.streams.video if not stream.disposition & cover_art]
    if not streams:
        raise UnreadableError(f"{name} holds no video")
    best = container.streams.best("video")
    stream = next((stream for stream in streams if stream is best), streams[0])
    if stream.codec_context is None:
        raise UnreadableError(f"{name} uses a video codec that PyAV cannot decode")
    if options.resize or stream.width > stream.height:  # an upright one may yet be turned to fit
        options.check_size(name, stream.width, stream.height)
    stream.codec_context.options = dict(SIZE_GUARD)
    stream.thread_type, stream.thread_count = "SLICE", ffmpeg_threads()
    return stream


def _scan_times(name: str, file: BinaryIO, options: ReadOptions) -> np.ndarray:
    """Each packet's start and duration in ticks, without decoding. A start may be NaN."""
    times = array("d")
    with open_for_ffmpeg(file) as container, suppress(av.InvalidDataError):
        for packet in container.demux(_video_stream(name, container, options)):
            if packet.size and not packet.is_discard:
                times.extend((np.nan if packet.pts is None else packet.pts, packet.duration or 0))
    return np.array(times).reshape(-1, 2)


def _timeline(stream: av.VideoStream, first: av.VideoFrame, times: np.ndarray | None) -> Timeline:
    layout = stream.container.format
    is_picture = layout.name.endswith("_pipe")
    nominal: Fraction | None = None if is_picture else stream.guessed_rate or stream.average_rate
    flags = av.format.Flags(layout.flags)
    is_timed = first.pts is not None and av.format.Flags.no_timestamps not in flags
    may_jump = av.format.Flags.ts_discont in flags
    if times is None:
        is_ordered = layout.name != "avi"  # AVI stamps frames in the order they are stored
        return Timeline(nominal, None, uneven=is_timed and is_ordered and not may_jump)
    if is_picture or not is_timed or not stream.time_base or np.isnan(times).any():
        return Timeline(nominal, len(times))
    starts, durations = times.T * float(stream.time_base)
    if may_jump and (np.abs(np.diff(starts)) > MAX_BROADCAST_GAP).any():
        return Timeline(nominal, len(times))

    # What comes before the first picture that decodes belongs to a group that was cut off.
    shown = np.sort(starts[times[:, 0] >= first.pts])
    if not len(shown):
        return Timeline(nominal, len(times))
    return plan_timeline(shown, durations[starts.argmax()], nominal)


def _decode(name: str, stream: av.VideoStream) -> Iterator[av.VideoFrame]:
    """At least one picture. Like a player, hold the last one over a packet that is damaged."""
    container = stream.container
    assert isinstance(container, InputContainer)
    last, damaged = None, False
    for packet in container.demux(stream):
        try:
            pictures = stream.decode(packet)
        except av.FFmpegError:
            pictures = [last] if last is not None and packet.size else []
            if pictures and not damaged:
                log.warning("%s is damaged: pictures that do not decode repeat the last", name)
                damaged = True
        for last in pictures:
            yield last
    if last is None:
        raise UnreadableError(f"{name} holds no picture that can be decoded")


def _show(name: str, display: Display, pictures: Iterator[av.VideoFrame]) -> Iterator[Frame]:
    try:
        yield from map(display.show, pictures)
    except av.FFmpegError as error:
        raise _unreadable(name) from error


def _unreadable(name: str) -> UnreadableError:
    return UnreadableError(f"{name} is damaged or incomplete, and cannot be decoded")
