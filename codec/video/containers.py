"""MP4, Matroska, AVI, GIF, single pictures and whatever else FFmpeg decodes."""

import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from fractions import Fraction
from itertools import chain, islice
from typing import BinaryIO

import av
import numpy as np
from av.format import Flags

from atomvc.frame import Frame
from atomvc.video.display import Display
from atomvc.video.extras import has_a_file_appended, has_more_pictures
from atomvc.video.ffmpeg import fraction, open_for_ffmpeg, unreadable
from atomvc.video.notices import Notices
from atomvc.video.options import DEFAULT_FPS, ReadOptions
from atomvc.video.packets import PacketTimes, decode, has_flag, scan_times
from atomvc.video.sampling import field_order_of, siting_of
from atomvc.video.source import Source
from atomvc.video.timeline import Timed, Timeline, follow_timeline, plan_animation, plan_timeline
from atomvc.video.tracks import note_other_tracks, video_track
from atomvc.video.video import Video

_ANIMATIONS = "gif", "apng"
_MAX_PIPED_FPS = 240  # FFmpeg gives more when it sees no steady rate, and names the clock's tick.
# MP4 and TIFF may keep their index at the end, and an animation's rate needs all its pictures.
_NEEDS_WHOLE_FILE = re.compile(rb"....ftyp|II\*\0|MM\0\*|GIF8|\x89PNG.*acTL", re.DOTALL)


def read_container(source: Source, options: ReadOptions) -> Video:
    with ExitStack() as resources:
        try:
            video = _read(source, options, resources)
        except av.FFmpegError as error:
            raise unreadable(source.name) from error
        resources.callback(source.close)
        return Video(video.info, video, resources.pop_all().close)


def decode_picture(source: Source, options: ReadOptions, sequence: Notices) -> av.VideoFrame:
    """The first picture of a file that is one of a numbered `sequence`."""
    has_more = has_more_pictures(source)
    try:
        with open_for_ffmpeg(source) as container:
            track = video_track(source.name, container, options)
            first, *others = islice(decode(track, Notices(source.name)), 1 if has_more else 2)
    except av.FFmpegError as error:
        raise unreadable(source.name) from error
    if has_more or others:
        sequence.warn("only the first picture of each file is read")
    return first


def _read(source: Source, options: ReadOptions, resources: ExitStack) -> Video:
    name, notices = source.name, Notices(source.name)
    file, times, has_more = _seekable_if_need_be(source, resources), None, has_more_pictures(source)
    if file.seekable():
        with open_for_ffmpeg(source, file) as container:
            times = scan_times(video_track(name, container, options), notices)
        if has_a_file_appended(file, times.last_byte):
            notices.warn("another file is appended to it, and is not read")

    track = video_track(name, resources.enter_context(open_for_ffmpeg(source, file)), options)
    pictures = decode(track, notices, times)
    first = next(pictures)
    note_other_tracks(track, notices)
    photos = _holds_photos(track) or track.codec_context.name == "mjpeg"
    display = Display(first, options, notices, photos=photos)
    options.check_size(name, *display.size)

    timeline, pictures = _timeline(track, first, times), chain([first], pictures)
    if has_more:
        notices.warn("it holds more than one picture, and only the first is read")
        timeline, pictures = Timeline(None, 1), iter([first])
    if timeline.uneven and timeline.fps:
        pictures = follow_timeline(_timed(pictures, timeline.fps), timeline, notices)
    info = display.info(
        options.frame_rate(name, timeline.fps),
        timeline.frame_count,
        fraction(track.sample_aspect_ratio) or fraction(track.codec_context.sample_aspect_ratio),
        siting_of(track, first),
        field_order_of(track, first),
    )
    return Video(info, _show(display, pictures, first.interlaced_frame, notices))


def _seekable_if_need_be(source: Source, resources: ExitStack) -> BinaryIO:
    if source.file.seekable() or not _NEEDS_WHOLE_FILE.match(source.head):
        return source.file
    copy = resources.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    shutil.copyfileobj(source.file, copy)
    return copy


def _holds_photos(track: av.VideoStream) -> bool:
    """Whether the file is one picture, or several end to end, with no times of their own."""
    layout = track.container.format.name
    return layout in ("image2", "ico") or layout.endswith("_pipe")


def _timeline(track: av.VideoStream, first: av.VideoFrame, times: PacketTimes | None) -> Timeline:
    container, count = track.container, None if times is None else len(times.starts)
    if _holds_photos(track):
        return Timeline(None, count)
    nominal = fraction(track.guessed_rate) or fraction(track.average_rate)
    if first.time is None or has_flag(container, Flags.no_timestamps):
        return Timeline(nominal, count)
    if times is None:
        return _timeline_of_a_pipe(track, nominal)
    if np.isnan(times.starts).any():
        return Timeline(nominal, count)
    if container.format.name in _ANIMATIONS and times.durations.all():
        return plan_animation(times.durations)

    # What comes before the first picture that decodes belongs to a group that was cut off.
    shown = np.sort(times.starts[times.starts.round(9) >= round(first.time, 9)])
    if not len(shown):
        return Timeline(nominal, count)
    return plan_timeline(shown, times.durations[times.starts.argmax()], nominal)


def _timeline_of_a_pipe(track: av.VideoStream, nominal: Fraction | None) -> Timeline:
    if nominal and nominal > _MAX_PIPED_FPS:
        average = fraction(track.average_rate)
        nominal = average if average and average <= _MAX_PIPED_FPS else DEFAULT_FPS
    # A program stream stamps only some pictures, and FFmpeg's guesses for the rest are rough.
    return Timeline(nominal, None, uneven=track.container.format.name != "mpeg")


def _timed(pictures: Iterable[av.VideoFrame], fps: Fraction) -> Iterator[Timed[av.VideoFrame]]:
    """A picture with no time follows the one before. One that is only a repeat is left out."""
    previous, origin, start = None, 0.0, 0.0
    for picture in pictures:
        if picture is previous:
            continue
        if previous is None:
            origin = picture.time
        start = start + 1 / fps if picture.time is None else picture.time - origin
        duration = (picture.duration or 0) * (fraction(picture.time_base) or 0)
        yield Timed(picture, start, float(duration))
        previous = picture


def _show(
    display: Display, pictures: Iterator[av.VideoFrame], is_interlaced: bool, notices: Notices
) -> Iterator[Frame]:
    try:
        for picture in pictures:
            if picture.interlaced_frame != is_interlaced:
                notices.note("only some pictures are interlaced; the first one's order is recorded")
            yield display.show(picture)
    except av.FFmpegError as error:
        raise unreadable(notices.name) from error
