"""An input file or pipe, opened so that its first bytes can be looked at and read again."""

import io
import os
import re
import stat
import sys
from pathlib import Path
from typing import Any, BinaryIO

from atomvc.errors import VideoError

PathLike = str | os.PathLike[str]

SIGNATURE_BYTES = 12
# WebP and PNG say a little further on whether they are animated.
_LONG_HEADS = re.compile(rb"RIFF....WEBP|\x89PNG", re.DOTALL)
_LONG_HEAD_BYTES = 128


class Source:
    """`file` is at the first byte; `length` is None for a pipe. `-` is standard input."""

    def __init__(self, path: PathLike) -> None:
        is_standard_input = os.fspath(path) == "-"
        self.path = Path(path)
        self.name = "standard input" if is_standard_input else os.fspath(path)
        try:
            opened = _open_standard_input() if is_standard_input else self.path.open("rb")
            status = os.fstat(opened.fileno())
            self.head = opened.read(SIGNATURE_BYTES)
            if _LONG_HEADS.match(self.head):
                self.head += opened.read(_LONG_HEAD_BYTES)
        except OSError as error:
            # Windows refuses a folder with the error that it gives for a forbidden file.
            if not is_standard_input and os.path.isdir(path):  # noqa: PTH112
                example = self.path / "%04d.png"
                raise VideoError(
                    f"{self.name} is a folder: name a file, or numbered pictures as in {example}"
                ) from None
            raise VideoError(f"cannot read {self.name}: {error.strerror or error}") from error
        if not self.head:
            opened.close()
            raise VideoError(f"{self.name} is empty")

        self.file: BinaryIO = opened
        self.length: int | None = None
        if stat.S_ISREG(status.st_mode) and opened.tell() == len(self.head):
            self.length = status.st_size
            opened.seek(0)
        else:
            self.file = io.BufferedReader(_Replay(self.head, opened))

    def close(self) -> None:
        self.file.close()


class _Replay(io.RawIOBase):
    """Bytes already taken from a pipe, then the rest of it as it arrives."""

    def __init__(self, head: bytes, rest: io.BufferedReader) -> None:
        self._head = io.BytesIO(head)
        self._rest = rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if count := self._head.readinto(buffer):
            return count
        arrived = self._rest.read1(len(buffer))
        buffer[: len(arrived)] = arrived
        return len(arrived)

    def close(self) -> None:
        self._rest.close()
        super().close()


def _open_standard_input() -> io.BufferedReader:
    if sys.stdin is None or sys.stdin.isatty():
        raise VideoError("nothing is piped to standard input: pipe video in, or name a file")
    return open(sys.stdin.fileno(), "rb", closefd=False)
