"""A capture device, through FFmpeg."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain

import av
from av.container import InputContainer

from atomvc.errors import SettingsError, VideoError
from atomvc.frame import Frame
from atomvc.frame.video import Video
from atomvc.video.converting.display import Display
from atomvc.video.notices import Notices
from atomvc.video.options import ReadOptions, spell
from atomvc.video.reading.ffmpeg.opening import BRIEF_STUDY, UnreadableError, fraction
from atomvc.video.reading.ffmpeg.packets import decode
from atomvc.video.reading.ffmpeg.timing import at_constant_rate, has_stamps
from atomvc.video.reading.ffmpeg.tracks import video_track
from atomvc.video.reading.selection import select
from atomvc.video.reading.timeline import Timeline

_MOST_FPS = 1000  # A driver that knows no rate names its clock's tick instead.


def read_camera(name: str, driver: str, options: ReadOptions) -> Video:
    """`driver` is one of FFmpeg's input devices. It is asked for the size, rate and format.

    Frames carry their capture times. Where the camera gives fewer pictures than it states, as many
    do in poor light, or a picture is damaged, the last one is repeated.
    """
    notices = Notices(name)
    with ExitStack() as resources:
        try:
            track = video_track(
                name, resources.enter_context(_open(name, driver, options)), options
            )
            pictures = decode(track, notices)
            first = next(pictures)
        except (av.FFmpegError, UnreadableError) as error:
            reason = getattr(error, "strerror", None) or "it gives no pictures"
            raise VideoError(f"cannot open the camera {name}: {reason}") from error
        display = Display(first, options, notices)
        options.check_size(name, *display.size)
        rates = fraction(track.average_rate), fraction(track.guessed_rate)
        own_rate = next((rate for rate in rates if rate and rate <= _MOST_FPS), None)
        fps = replace(options, fps=None, fallback_fps=options.fps).frame_rate(name, own_rate)
        is_stamped = has_stamps(track, first)
        timeline = Timeline(fps, None, uneven=is_stamped)
        pictures = at_constant_rate(chain([first], pictures), timeline, is_stamped, notices)
        frames = _show(name, display, pictures, is_stamped)
        video = Video(display.info(fps, None), frames, resources.pop_all().close)
    return select(video, name, options)


def _open(name: str, driver: str, options: ReadOptions) -> InputContainer:
    try:  # A driver may have several names, and only FFmpeg knows them apart.
        av.ContainerFormat(driver, "r")
    except ValueError:
        raise SettingsError(f"this build of PyAV has no camera driver {driver!r}") from None
    wishes = {
        "video_size": options.size and spell(options.size),
        "framerate": options.fps,
        "pixel_format": options.pixel_format,
    }
    asked = {key: str(value) for key, value in wishes.items() if value}
    return av.open(name, "r", format=driver, options=BRIEF_STUDY | asked)


def _show(
    name: str, display: Display, pictures: Iterator[av.VideoFrame], is_stamped: bool
) -> Iterator[Frame]:
    try:
        for picture in pictures:
            yield replace(display.show(picture), time=picture.time if is_stamped else None)
    except av.FFmpegError as error:
        raise VideoError(f"the camera {name} stopped: {error.strerror}") from error
