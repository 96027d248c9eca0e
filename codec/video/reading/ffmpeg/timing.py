"""When a track's pictures are shown: by their stamps, by their durations, or by nothing at all."""

from collections.abc import Iterable, Iterator
from fractions import Fraction

import av
import numpy as np
from av.format import Flags

from atomvc.frame import DEFAULT_FPS
from atomvc.video.notices import Notices
from atomvc.video.reading.ffmpeg.opening import fraction
from atomvc.video.reading.ffmpeg.packets import PacketTimes, has_flag
from atomvc.video.reading.timeline import (
    Seconds,
    Timed,
    Timeline,
    follow_timeline,
    plan_animation,
    plan_timeline,
)

_ANIMATIONS = "gif", "apng"
_MAX_PIPED_FPS = 240  # FFmpeg gives more when it sees no steady rate, and names the clock's tick.
_MISJUDGED_SHARE = 0.1  # FFmpeg may get a few durations wrong before it has learnt the rate.


def holds_photos(track: av.VideoStream) -> bool:
    """Whether the file is one picture, or several end to end, with no times of their own."""
    layout = track.container.format.name
    return layout in ("image2", "ico") or layout.endswith("_pipe")


def has_stamps(
    track: av.VideoStream, first: av.VideoFrame, times: PacketTimes | None = None
) -> bool:
    """Whether each picture's time comes from its source, and is not FFmpeg's guess."""
    if first.time is None or holds_photos(track) or has_flag(track.container, Flags.no_timestamps):
        return False
    if times is None:  # A program stream may stamp only some pictures.
        return track.container.format.name != "mpeg"
    return not np.isnan(times.starts).any()


def timeline_of(track: av.VideoStream, first: av.VideoFrame, times: PacketTimes | None) -> Timeline:
    """A pipe has no `times`, as it cannot be read twice."""
    count = None if times is None else len(times.starts)
    if not _states_a_rate(track):
        return Timeline(None, count)
    nominal = fraction(track.guessed_rate) or fraction(track.average_rate)
    if times is None:
        return _timeline_of_a_pipe(track, nominal)
    if not has_stamps(track, first, times):
        return _timeline_of_durations(times.durations, nominal)
    if track.container.format.name in _ANIMATIONS and times.durations.all():
        return plan_animation(times.durations)

    # What comes before the first picture that decodes belongs to a group that was cut off.
    shown = np.sort(times.starts[times.starts.round(9) >= round(first.time or 0.0, 9)])
    if not len(shown):
        return Timeline(nominal, count)
    return plan_timeline(shown, times.durations[times.starts.argmax()], nominal)


def at_constant_rate(
    pictures: Iterator[av.VideoFrame], timeline: Timeline, by_stamps: bool, notices: Notices
) -> Iterator[av.VideoFrame]:
    """One picture for each frame of the timeline, so some may be repeated or dropped."""
    if not (timeline.uneven and timeline.fps):
        return pictures
    period = float(1 / timeline.fps)
    if by_stamps:
        timed = _by_stamps(pictures, period)
    else:  # A file's rate was chosen for its durations, but a pipe's first ones may be misjudged.
        timed = _by_durations(pictures, least=period if timeline.frame_count is None else 0.0)
    return follow_timeline(timed, timeline, notices)


def _states_a_rate(track: av.VideoStream) -> bool:
    """Where neither the container nor the codec has a rate, FFmpeg makes one up."""
    if holds_photos(track):
        return False
    is_bare = has_flag(track.container, Flags.no_timestamps)
    return not is_bare or fraction(track.codec_context.framerate) is not None


def _timeline_of_a_pipe(track: av.VideoStream, nominal: Fraction | None) -> Timeline:
    if nominal and nominal > _MAX_PIPED_FPS:
        average = fraction(track.average_rate)
        nominal = average if average and average <= _MAX_PIPED_FPS else DEFAULT_FPS
    return Timeline(nominal, None, uneven=True)


def _timeline_of_durations(durations: Seconds, nominal: Fraction | None) -> Timeline:
    """Pictures without stamps follow the stated rate, unless flags have many of them stay longer.

    That is how film is carried at a television's rate: for two fields and for three in turn.
    """
    unusual = np.count_nonzero(~np.isclose(durations, np.sort(durations)[len(durations) // 2]))
    if unusual <= max(_MISJUDGED_SHARE * len(durations), 1) or not durations.all():
        return Timeline(nominal, len(durations))
    return plan_timeline(durations.cumsum() - durations, durations[-1], nominal)


def _by_stamps(pictures: Iterable[av.VideoFrame], period: float) -> Iterator[Timed[av.VideoFrame]]:
    """A picture with no time follows the one before. One that is only a repeat is left out."""
    previous, origin, start = None, 0.0, 0.0
    for picture in pictures:
        if picture is previous:
            continue
        if previous is None:
            origin = picture.time or 0.0
        start = start + period if picture.time is None else picture.time - origin
        yield Timed(picture, start, _duration(picture))
        previous = picture


def _by_durations(
    pictures: Iterable[av.VideoFrame], least: float
) -> Iterator[Timed[av.VideoFrame]]:
    """Each picture follows the one before, and stays for the `least` seconds or more."""
    start = 0.0
    for picture in pictures:
        duration = max(_duration(picture), least)
        yield Timed(picture, start, duration)
        start += duration


def _duration(picture: av.VideoFrame) -> float:
    return float((picture.duration or 0) * (fraction(picture.time_base) or 0))
