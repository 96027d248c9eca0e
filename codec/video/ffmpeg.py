"""Handing a file to FFmpeg on our terms: no other files, no huge pictures, and Ctrl-C works."""

import os
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any, BinaryIO

import av
from av.container import InputContainer

from atomvc.video.options import MAX_SIDE_BEFORE_RESIZE

SIZE_GUARD = {"max_pixels": str(MAX_SIDE_BEFORE_RESIZE**2)}


@contextmanager
def open_for_ffmpeg(file: BinaryIO) -> Iterator[InputContainer]:
    """FFmpeg sees no name to take for a URL or a pattern, and may open nothing a playlist names."""
    pipe = _Pipe(file)
    nameless: Any = pipe
    if file.seekable():
        file.seek(0)
        nameless = SimpleNamespace(read=file.read, seek=file.seek, tell=file.tell)
    settings = {"protocol_whitelist": "none", **SIZE_GUARD}
    try:
        with av.open(nameless, "r", options=settings, metadata_errors="ignore") as container:
            yield container
    finally:
        if pipe.interrupted:
            raise KeyboardInterrupt


def ffmpeg_threads() -> int:
    """FFmpeg has no limit of its own to set, so it follows that of BLAS. 0 is every core."""
    limit = os.environ.get("OMP_NUM_THREADS", "")
    return int(limit) if limit.isdecimal() else 0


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
