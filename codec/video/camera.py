"""A capture device, through FFmpeg."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain

import av

from atomvc.errors import SettingsError, VideoError
from atomvc.frame import Frame
from atomvc.video.display import Display
from atomvc.video.ffmpeg import fraction
from atomvc.video.notices import Notices
from atomvc.video.options import ReadOptions, spell
from atomvc.video.selection import select
from atomvc.video.video import Video


def read_camera(name: str, driver: str, options: ReadOptions) -> Video:
    """`driver` is one of FFmpeg's input devices. It is asked for the size, rate and format."""
    if driver not in av.formats_available:
        raise SettingsError(f"this build of PyAV has no camera driver {driver!r}")
    wishes = {
        "video_size": options.size and spell(options.size),
        "framerate": options.fps,
        "pixel_format": options.pixel_format,
    }
    asked = {key: str(value) for key, value in wishes.items() if value}
    with ExitStack() as resources:
        try:
            device = resources.enter_context(av.open(name, "r", format=driver, options=asked))
            track = device.streams.video[0]
            pictures = device.decode(track)
            first = next(pictures)
        except (av.FFmpegError, ValueError, IndexError, StopIteration) as error:
            reason = getattr(error, "strerror", None) or "it gives no pictures"
            raise VideoError(f"cannot open the camera {name}: {reason}") from error
        display = Display(first, options, Notices(name))
        options.check_size(name, *display.size)
        own_rate = fraction(track.average_rate) or fraction(track.guessed_rate)
        fps = replace(options, fps=None, fallback_fps=options.fps).frame_rate(name, own_rate)
        frames = _show(name, display, chain([first], pictures))
        video = Video(display.info(fps, None), frames, resources.pop_all().close)
    return select(video, name, options)


def _show(name: str, display: Display, pictures: Iterator[av.VideoFrame]) -> Iterator[Frame]:
    try:
        yield from map(display.show, pictures)
    except av.FFmpegError as error:
        raise VideoError(f"the camera {name} stopped: {error.strerror}") from error
