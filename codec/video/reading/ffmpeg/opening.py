"""Handing a file to FFmpeg on our terms: no other files, no huge pictures, and Ctrl-C works."""

from collections.abc import Generator, Iterator
from contextlib import contextmanager
from fractions import Fraction
from types import SimpleNamespace
from typing import Any, BinaryIO

import av
from av.container import InputContainer

from atomvc.errors import VideoError
from atomvc.video.formats import JPEG, TRANSPORT_STREAM, UNSIGNED_PICTURE_SUFFIXES, UNUSUAL_JPEG
from atomvc.video.options import MAX_SIDE_BEFORE_RESIZE
from atomvc.video.reading.ffmpeg.extras import has_more_pictures
from atomvc.video.reading.source import Source

SIZE_GUARD = {"max_pixels": str(MAX_SIDE_BEFORE_RESIZE**2)}
# FFmpeg would take up to five seconds of a live source to measure its rate.
BRIEF_STUDY = {"analyzeduration": str(av.time_base // 2)}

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


def encrypted(name: str) -> VideoError:
    return VideoError(f"{name} is encrypted, and cannot be decoded: use a copy that is not")


@contextmanager
def open_for_ffmpeg(
    source: Source, file: BinaryIO | None = None, *, is_live: bool = False
) -> Iterator[InputContainer]:
    """FFmpeg sees no name to take for a URL or a pattern, and may open nothing a playlist names.

    `file` is a copy to read in the place of the source's own. What `is_live` is studied only
    briefly before its first picture is given.
    """
    file, suffix = file or source.file, source.path.suffix.lower()
    layout = _known_layout(source)
    options = _DEMUXER_OPTIONS | (BRIEF_STUDY if is_live else {})
    pipe = _Pipe(file)
    stand_in: Any = SimpleNamespace(read=pipe.read)
    if file.seekable():
        file.seek(0)
        stand_in = SimpleNamespace(read=file.read, seek=file.seek, tell=file.tell)
        if suffix in UNSIGNED_PICTURE_SUFFIXES:
            stand_in.name = f"picture{suffix}"
    try:
        with av.open(stand_in, "r", layout, options, **_LENIENT_METADATA) as container:
            yield container
    finally:
        if pipe.interrupted:
            raise KeyboardInterrupt


def _known_layout(source: Source) -> str | None:
    """The demuxer for a file that FFmpeg's own probing gets wrong."""
    if source.format is TRANSPORT_STREAM:  # It is recognised only from its eleventh packet.
        return "mpegts"
    # Editors leave a JPEG's index of further pictures stale, and FFmpeg 9 would trust it.
    return (
        "jpeg_pipe" if source.format in (JPEG, UNUSUAL_JPEG) and has_more_pictures(source) else None
    )


def fraction(ratio: Any) -> Fraction | None:
    """A ratio from PyAV, if it is known. PyAV 18 gives a Fraction or None, and 19 its own type."""
    if ratio is None or ratio.numerator <= 0 or ratio.denominator <= 0:
        return None
    return Fraction(ratio.numerator, ratio.denominator)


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
