"""An input file or pipe, opened so that its first bytes can be looked at and read again."""

import io
import os
import select
import stat
import sys
import time
from pathlib import Path
from typing import Any, BinaryIO

from atomvc.errors import VideoError
from atomvc.frame.arguments import PathLike
from atomvc.video.formats import LONG_SIGNATURE_BYTES, LONG_SIGNATURES, SIGNATURE_BYTES, format_of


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
            if LONG_SIGNATURES.match(self.head):
                self.head += opened.read(LONG_SIGNATURE_BYTES - SIGNATURE_BYTES)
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

        self.format = format_of(self.head)
        self.file: BinaryIO = opened
        self._replay: _Replay | None = None
        self.length: int | None = None
        if stat.S_ISREG(status.st_mode) and opened.tell() == len(self.head):
            self.length = status.st_size
            opened.seek(0)
        else:
            self._replay = _Replay(self.head, opened)
            self.file = io.BufferedReader(self._replay)

    def seconds_waited(self) -> float:
        """How long its reader has waited, in all, for an empty pipe."""
        return self._replay.seconds_waited if self._replay else 0.0

    def peek(self, size: int) -> bytes:
        """The first `size` bytes, or all there are. Call this before anything is read."""
        if self._replay is not None:
            return self._replay.peek(size)
        head = self.file.read(size)
        self.file.seek(0)
        return head

    def close(self) -> None:
        self.file.close()


class _Replay(io.RawIOBase):
    """Bytes already taken from a pipe, then the rest of it as it arrives."""

    def __init__(self, head: bytes, rest: io.BufferedReader) -> None:
        self._head = io.BytesIO(head)
        self._rest = rest
        self.seconds_waited = 0.0

    def readable(self) -> bool:
        return True

    def peek(self, size: int) -> bytes:
        head = self._head.getvalue()
        head += self._rest.read(max(size - len(head), 0))
        self._head = io.BytesIO(head)
        return head[:size]

    def readinto(self, buffer: Any) -> int:
        if count := self._head.readinto(buffer):
            return count
        may_wait, began = not _has_data(self._rest), time.monotonic()
        arrived = self._rest.read1(len(buffer))
        if may_wait:
            self.seconds_waited += time.monotonic() - began
        buffer[: len(arrived)] = arrived
        return len(arrived)

    def close(self) -> None:
        self._rest.close()
        super().close()


def _has_data(pipe: io.BufferedReader) -> bool:
    """False also where the system cannot tell, as on Windows."""
    try:
        return bool(select.select([pipe], [], [], 0)[0])
    except (OSError, ValueError):
        return False


def _open_standard_input() -> io.BufferedReader:
    if sys.stdin is None or sys.stdin.isatty():
        raise VideoError("nothing is piped to standard input: pipe video in, or name a file")
    return open(sys.stdin.fileno(), "rb", closefd=False)
