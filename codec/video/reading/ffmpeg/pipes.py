"""Formats that FFmpeg cannot read from a pipe as it comes."""

import shutil
import struct
import tempfile
from contextlib import ExitStack
from typing import BinaryIO

from atomvc.video.formats import MP4
from atomvc.video.notices import Notices
from atomvc.video.options import ReadOptions
from atomvc.video.reading.source import Source

_BOX_HEADER = struct.Struct(">I4s")  # An MP4 is a row of boxes, each with its size and its kind.
_MOST_INDEX_BYTES = 1 << 24


def seekable_if_need_be(source: Source, options: ReadOptions, resources: ExitStack) -> BinaryIO:
    """The source's own file, or a copy of all that its pipe gives, which `resources` will close."""
    kind = source.format
    if source.file.seekable() or not (kind and kind.needs_whole_file):
        return source.file
    if kind is MP4 and _is_fragmented(source):
        return source.file
    warn_of_waiting(source, options)
    copy = resources.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    shutil.copyfileobj(source.file, copy)
    return copy


def warn_of_waiting(source: Source, options: ReadOptions) -> None:
    """Tell whoever wants each frame at once that none will come while the pipe is open."""
    if options.low_delay and source.length is None and source.format:
        Notices(source.name).warn(
            f"this {source.format.name} gives no picture until the pipe is closed: "
            "for live video, pipe Y4M, MPEG-TS, Matroska or fragmented MP4"
        )


def _is_fragmented(source: Source) -> bool:
    """Whether the MP4 begins with an index, `moov`, which says that fragments follow: `mvex`."""
    start = 0
    while len(header := source.peek(start + _BOX_HEADER.size)[start:]) == _BOX_HEADER.size:
        size, kind = _BOX_HEADER.unpack(header)
        if kind == b"mdat" or not _BOX_HEADER.size <= size <= _MOST_INDEX_BYTES - start:
            return False
        if kind == b"moov":
            return b"mvex" in source.peek(start + size)[start:]
        start += size
    return False
