"""Handing a file to FFmpeg on our terms: no other files, no huge pictures, and Ctrl-C works."""

import os
import re
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from fractions import Fraction
from types import SimpleNamespace
from typing import Any, BinaryIO

import av
import av.filter
from av.container import InputContainer

from atomvc.errors import VideoError
from atomvc.video.extras import JPEG_START, has_more_pictures
from atomvc.video.options import MAX_SIDE_BEFORE_RESIZE
from atomvc.video.source import Source

SIZE_GUARD = {"max_pixels": str(MAX_SIDE_BEFORE_RESIZE**2)}

# FFmpeg can tell these pictures only by their names.
_TOLD_BY_SUFFIX = {".tga", ".pcx", ".pam", ".wbmp", ".xbm"}
_TRANSPORT_STREAM = re.compile(rb"G\x40[\0\x11]")
_DEMUXER_OPTIONS = {
    "protocol_whitelist": "none",
    "merge_pmt_versions": "1",  # Joined transport streams may number their tracks differently.
    **SIZE_GUARD,
}
# PyAV 18 stops at a title that is not UTF-8 unless it is told not to. PyAV 19 has no such option.
_LENIENT_METADATA: dict[str, Any] = (
    {"metadata_errors": "ignore"} if hasattr(InputContainer, "metadata_errors") else {}
)


class UnreadableError(VideoError):
    """FFmpeg found no picture in the file."""


def unreadable(name: str) -> UnreadableError:
    return UnreadableError(f"{name} is damaged or incomplete, and cannot be decoded")


@contextmanager
def open_for_ffmpeg(source: Source, file: BinaryIO | None = None) -> Iterator[InputContainer]:
    """FFmpeg sees no name to take for a URL or a pattern, and may open nothing a playlist names.

    `file` is a copy to read in the place of the source's own.
    """
    file, suffix = file or source.file, source.path.suffix.lower()
    layout = _known_layout(source)
    pipe = _Pipe(file)
    stand_in: Any = SimpleNamespace(read=pipe.read)
    if file.seekable():
        file.seek(0)
        stand_in = SimpleNamespace(read=file.read, seek=file.seek, tell=file.tell)
        if suffix in _TOLD_BY_SUFFIX:
            stand_in.name = f"picture{suffix}"
    try:
        with av.open(stand_in, "r", layout, _DEMUXER_OPTIONS, **_LENIENT_METADATA) as container:
            yield container
    finally:
        if pipe.interrupted:
            raise KeyboardInterrupt


def _known_layout(source: Source) -> str | None:
    """The demuxer for a file that FFmpeg's own probing gets wrong."""
    if _TRANSPORT_STREAM.match(source.head):  # It is recognised only from its eleventh packet.
        return "mpegts"
    # Editors leave a JPEG's index of further pictures stale, and FFmpeg 9 would trust it.
    return "jpeg_pipe" if source.head.startswith(JPEG_START) and has_more_pictures(source) else None


def ffmpeg_threads() -> int:
    """FFmpeg has no limit of its own to set, so it follows that of BLAS. 0 is every core."""
    limit = os.environ.get("OMP_NUM_THREADS", "")
    return int(limit) if limit.isdecimal() else 0


def fraction(ratio: Any) -> Fraction | None:
    """A ratio from PyAV, if it is known. PyAV 18 gives a Fraction or None, and 19 its own type."""
    if ratio is None or ratio.numerator <= 0 or ratio.denominator <= 0:
        return None
    return Fraction(ratio.numerator, ratio.denominator)


class Filters:
    """A chain such as `scale=...,format=yuv420p`, set up again whenever its pictures change."""

    def __init__(self, chain: str) -> None:
        self._steps = [step.partition("=")[::2] for step in chain.split(",")]
        self._input = ""

    def apply(self, picture: av.VideoFrame) -> av.VideoFrame:
        self._push(picture)
        return self._graph.vpull()

    def passes(self, picture: av.VideoFrame) -> bool:
        """Whether the picture comes out of a chain that selects some."""
        try:
            self.apply(picture)
        except av.BlockingIOError:
            return False
        return True

    def _push(self, picture: av.VideoFrame) -> None:
        description = (
            f"video_size={picture.width}x{picture.height}:pix_fmt={picture.format.name}"
            f":time_base=1:colorspace={picture.colorspace}:range={picture.color_range}"
        )
        if description != self._input:
            self._input, self._graph = description, av.filter.Graph()
            self._graph.threads = ffmpeg_threads()
            steps = [("buffer", description), *self._steps, ("buffersink", "")]
            nodes = [self._graph.add(name, arguments or None) for name, arguments in steps]
            self._graph.link_nodes(*nodes).configure()
        self._graph.vpush(picture)


class _Pipe:
    """Reads what has arrived. Ctrl-C cannot pass out through FFmpeg, so it ends the data."""

    def __init__(self, file: Any) -> None:
        self.interrupted = False
        reads = self._serve(file)
        next(reads)
        self.read = reads.send

    def _serve(self, file: Any) -> Generator[bytes, int, None]:
        # A generator resumes inside its `try`; a method could be interrupted before reaching it.
        data = b""
        try:
            while True:
                data = file.read1((yield data))
        except KeyboardInterrupt:
            self.interrupted = True
        while True:
            yield b""
