"""Opening a video file of any kind, told by its content."""

import re
from contextlib import ExitStack
from fractions import Fraction

from atomvc.errors import VideoError
from atomvc.frame.arguments import file_name
from atomvc.video import raw, y4m
from atomvc.video.notices import log
from atomvc.video.numbering import NumberedPath
from atomvc.video.options import ReadOptions, Size
from atomvc.video.selection import select
from atomvc.video.source import PathLike, Source
from atomvc.video.video import Video

AnySource = Source | NumberedPath

# Only signatures that a row of raw pixels would not imitate; FFmpeg recognises the other formats.
_CONTAINER_SIGNATURE = re.compile(
    rb"....(ftyp|moov|mdat|wide)|\x1a\x45\xdf\xa3|RIFF....(AVI |WEBP|WAVE)|GIF8[79]a|\x89PNG\r\n"
    rb"|\xff\xd8\xff[\xe0\xe1\xdb]|OggS\0|FLV\x01|nut/multi|DKIF\0|\x30\x26\xb2\x75\x8e\x66",
    re.DOTALL,
)
# How MPEG's transport and bare streams start. Raw pixels might, so the user's word outranks these.
_MPEG_START = re.compile(rb"G\x40[\0\x11]|\0\0\0\x01[\x67\x40\x09]|\0\0\x01[\xb3\xba]")
_WEBP_ANIMATION_FLAG = 2


def read_video(
    path: PathLike,
    *,
    size: str | Size | None = None,
    fps: str | float | Fraction | None = None,
    pixel_format: str | None = None,
    seek: int = 0,
    step: int = 1,
    frames: int | None = None,
    resize: str | Size | None = None,
) -> Video:
    """Open raw video, Y4M, a container or numbered pictures; `-` is standard input.

    `size` and `pixel_format` describe raw video, and `fps` replaces the file's rate. Then `seek`
    frames are skipped, every `step`th is kept until there are `frames`, and each is scaled to
    `resize`. Frames are read as they are iterated.
    """
    options = ReadOptions.parse(
        size, fps, resize, pixel_format=pixel_format, seek=seek, step=step, frames=frames
    )
    return read_source(open_source(file_name("path", path)), options)


def open_source(path: PathLike) -> AnySource:
    return NumberedPath.parse(path) or Source(path)


def read_source(source: AnySource, options: ReadOptions) -> Video:
    """The selected frames of `source`, which is closed with the video, or here on failure."""
    if isinstance(source, NumberedPath):
        from atomvc.video.pictures import read_pictures

        return select(read_pictures(source, options), source.name, options)
    with ExitStack() as on_failure:
        on_failure.callback(source.close)
        video = on_failure.enter_context(_read_whole(source, options))
        selected = select(video, source.name, options)
        on_failure.pop_all()
    return selected


def is_raw(source: AnySource, options: ReadOptions) -> bool:
    """Whether the source has no signature, and its name or the options say that it is raw."""
    if isinstance(source, NumberedPath) or has_signature(source):
        return False
    if source.length is None and options.fallback_size and not _MPEG_START.match(source.head):
        return True
    return raw.has_raw_suffix(source.path) or (
        bool(options.size or options.pixel_format)
        and (source.length is None or raw.fits_raw(source, options))
    )


def has_signature(source: AnySource) -> bool:
    if isinstance(source, NumberedPath):
        return True
    return source.head.startswith(y4m.SIGNATURE) or bool(_CONTAINER_SIGNATURE.match(source.head))


def _read_whole(source: Source, options: ReadOptions) -> Video:
    if is_raw(source, options):
        return raw.read_raw(source, options)
    if source.head.startswith(y4m.SIGNATURE):
        video = y4m.read_y4m(source, options)
    elif _is_animated_webp(source.head):
        from atomvc.video.webp import read_animated_webp

        video = read_animated_webp(source, options)
    else:
        video = _read_by_trial(source, options)
    own_size = video.info.width, video.info.height
    if options.size not in (None, own_size):
        log.info(
            "%s is %dx%d: --size is for raw input, and --resize scales", source.name, *own_size
        )
    return video


def _is_animated_webp(head: bytes) -> bool:
    extended = re.match(rb"RIFF....WEBPVP8X....(?P<flags>.)", head, re.DOTALL)
    return extended is not None and bool(ord(extended["flags"]) & _WEBP_ANIMATION_FLAG)


def _read_by_trial(source: Source, options: ReadOptions) -> Video:
    from atomvc.video.containers import read_container
    from atomvc.video.ffmpeg import UnreadableError

    try:
        return read_container(source, options)
    except UnreadableError:
        if has_signature(source):
            raise
    if source.length is not None and (options.size or raw.fits_raw(source, options)):
        source.file.seek(0)
        return raw.read_raw(source, options)
    raise VideoError(f"{source.name} is in no known video format; if it is raw, give --size WxH")
