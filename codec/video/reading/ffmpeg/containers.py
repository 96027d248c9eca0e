"""MP4, Matroska, AVI, GIF, single pictures and whatever else FFmpeg decodes."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from fractions import Fraction
from itertools import chain, islice

import av

from atomvc.frame import Frame
from atomvc.frame.video import Video
from atomvc.video.converting.cropping import cropped
from atomvc.video.converting.display import Display
from atomvc.video.notices import Notices
from atomvc.video.options import ReadOptions
from atomvc.video.reading.ffmpeg.extras import has_a_file_appended, has_more_pictures
from atomvc.video.reading.ffmpeg.opening import fraction, open_for_ffmpeg, unreadable
from atomvc.video.reading.ffmpeg.packets import PacketTimes, decode, scan_times
from atomvc.video.reading.ffmpeg.pipes import seekable_if_need_be
from atomvc.video.reading.ffmpeg.sampling import crop_of, field_order_of, siting_of
from atomvc.video.reading.ffmpeg.timing import (
    at_constant_rate,
    has_stamps,
    holds_photos,
    timeline_of,
)
from atomvc.video.reading.ffmpeg.tracks import note_other_tracks, video_track
from atomvc.video.reading.source import Source
from atomvc.video.reading.timeline import Timeline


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
            first, *others = islice(_pictures(track, Notices(source.name)), 1 if has_more else 2)
    except av.FFmpegError as error:
        raise unreadable(source.name) from error
    if has_more or others:
        sequence.warn("only the first picture of each file is read")
    return first


def _read(source: Source, options: ReadOptions, resources: ExitStack) -> Video:
    name, notices = source.name, Notices(source.name)
    file = seekable_if_need_be(source, options, resources)
    has_more, times = has_more_pictures(source), None
    if file.seekable():
        with open_for_ffmpeg(source, file) as container:
            times = scan_times(video_track(name, container, options), notices)
        if has_a_file_appended(file, times.last_byte):
            notices.warn("another file is appended to it, and is not read")

    is_pipe = times is None
    opened = open_for_ffmpeg(source, file, is_live=is_pipe and options.low_delay)
    track = video_track(name, resources.enter_context(opened), options)
    pictures = _pictures(track, notices, times)
    first = next(pictures)
    note_other_tracks(track, notices)
    field_order = field_order_of(track, first)
    photos = holds_photos(track) or track.codec_context.name == "mjpeg"
    display = Display(first, options, notices, photos=photos, field_order=field_order)
    options.check_size(name, *display.size)

    timeline, pictures = timeline_of(track, first, times), chain([first], pictures)
    if has_more:
        notices.warn("it holds more than one picture, and only the first is read")
        timeline, pictures = Timeline(None, 1), iter([first])
    info = display.info(
        options.frame_rate(name, timeline.fps),
        timeline.frame_count,
        fraction(track.sample_aspect_ratio) or fraction(track.codec_context.sample_aspect_ratio),
        siting_of(track, first),
    )
    is_stamped = has_stamps(track, first, times)
    # A rate that the user gives makes the source's clock run faster or slower.
    clock = timeline.fps / info.fps if is_pipe and is_stamped and timeline.fps else None
    pictures = at_constant_rate(pictures, timeline, is_stamped, notices)
    if not photos:
        pictures = _watching_shape(track, pictures, display)
    return Video(info, _show(display, pictures, clock, notices))


def _pictures(
    track: av.VideoStream, notices: Notices, times: PacketTimes | None = None
) -> Iterator[av.VideoFrame]:
    return cropped(decode(track, notices, times), crop_of(track), notices)


def _watching_shape(
    track: av.VideoStream, pictures: Iterator[av.VideoFrame], display: Display
) -> Iterator[av.VideoFrame]:
    """PyAV tells no picture's pixel aspect, so the decoder's is taken, with the decoder's size."""
    decoder = track.codec_context
    for picture in pictures:
        if decoder.width and decoder.height:
            aspect = fraction(decoder.sample_aspect_ratio) or 1
            display.check_shape(Fraction(decoder.width, decoder.height) * aspect)
        yield picture


def _show(
    display: Display, pictures: Iterator[av.VideoFrame], clock: Fraction | None, notices: Notices
) -> Iterator[Frame]:
    """With a `clock`, frames carry their pictures' times, multiplied by it."""
    try:
        for picture in pictures:
            frame = display.show(picture)
            if clock and picture.time is not None:
                frame = replace(frame, time=picture.time * clock)
            yield frame
    except av.FFmpegError as error:
        raise unreadable(notices.name) from error
