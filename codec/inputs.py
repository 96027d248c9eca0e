"""Opening any input as video, a stream too. This sits above both the files and the decoder."""

from contextlib import ExitStack
from dataclasses import replace
from typing import TypeGuard

from atomvc.bitstream.header import MAGIC
from atomvc.errors import DamagedStreamError, StreamError
from atomvc.video import ReadOptions, Video, raw
from atomvc.video.reading import AnySource, open_source, read_source
from atomvc.video.selection import select
from atomvc.video.source import PathLike, Source


def open_input(path: PathLike, options: ReadOptions) -> Video:
    """Whatever `read_video` opens, or the decoded frames of a stream."""
    return read_input(open_source(path), options)


def read_input(source: AnySource, options: ReadOptions) -> Video:
    if not is_stream(source, options):
        return read_source(source, options)
    with ExitStack() as on_failure:
        video = on_failure.enter_context(read_stream(source))
        video.info = replace(video.info, fps=options.frame_rate(source.name, video.info.fps))
        selected = select(video, source.name, options)
        on_failure.pop_all()
    return selected


def read_stream(source: Source, seek: int = 0, frames: int | None = None) -> Video:
    """Decode a file or a pipe, which is closed with the video."""
    from atomvc.decoder import decode

    with ExitStack() as resources:
        resources.callback(source.close)
        try:
            video = resources.enter_context(decode(source.file, seek=seek, frames=frames))
        except DamagedStreamError:
            raise
        except StreamError as error:
            raise StreamError(f"{source.name}: {error}") from error
        return Video(video.info, video, resources.pop_all().close)


def is_stream(source: AnySource, options: ReadOptions) -> TypeGuard[Source]:
    """The three bytes of the signature could also be the first pixels of a raw file."""
    if not isinstance(source, Source) or not source.head.startswith(MAGIC):
        return False
    return not (raw.has_raw_suffix(source.path) and raw.fits_raw(source, options))
