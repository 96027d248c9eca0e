"""Writing to a pipe or a device, whose reader may stall for ever."""

import errno
import os
import queue
import stat
import sys
import threading
import time
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import BinaryIO

from atomvc.process import stopping

_PATIENCE = 2.0  # seconds without progress, once the program has been told to stop
_WAKING_SECONDS = 0.1  # Windows lets no Ctrl-C into a wait.
_CHUNK_BYTES = 1 << 16


class PipeWriter:
    """A thread does the writing and the caller waits for it, so the caller is free to give up.

    `file` must be unbuffered. The thread closes it.
    """

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._is_pipe = stat.S_ISFIFO(os.fstat(file.fileno()).st_mode)
        # A job is bytes to write, or None to close the file.
        self._jobs: queue.SimpleQueue[tuple[bytes | None, Future[None]]] = queue.SimpleQueue()
        self._progress = 0.0  # when the reader last took anything
        self._is_closed = self._is_abandoned = False
        threading.Thread(target=self._serve, daemon=True).start()

    def write(self, data: bytes) -> None:
        """Raises KeyboardInterrupt if it is given up. Nothing more is written after that."""
        if self._is_closed:
            raise ValueError("write to closed file")
        self._run(data)

    def keep(self) -> None:
        """Close the pipe."""
        if not self._is_closed:
            self._is_closed = True
            self._run(None)

    def discard(self) -> None:
        """What was written cannot be taken back, so this too only closes the pipe."""
        with suppress(OSError):
            self.keep()

    def _run(self, job: bytes | None) -> None:
        if self._is_abandoned:
            return
        self._progress, result = time.monotonic(), Future[None]()
        self._jobs.put((job, result))
        while not wait([result], _WAKING_SECONDS).done:
            if stopping.is_set() and time.monotonic() - self._progress > _PATIENCE:
                self._is_abandoned = True
                self._jobs.put((None, Future()))
                raise KeyboardInterrupt
        result.result()

    def _serve(self) -> None:
        while not self._file.closed:
            data, result = self._jobs.get()
            try:
                if data is None:
                    self._file.close()
                else:
                    self._write_all(memoryview(data))
            except OSError as error:
                result.set_exception(self._explained(error))
            else:
                result.set_result(None)

    def _explained(self, error: OSError) -> OSError:
        """Windows reports a pipe whose reader has gone as an invalid argument."""
        if sys.platform == "win32" and error.errno == errno.EINVAL and self._is_pipe:
            return BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE))
        return error

    def _write_all(self, rest: memoryview) -> None:
        while rest:
            written = self._file.write(rest[:_CHUNK_BYTES])
            if written:
                rest, self._progress = rest[written:], time.monotonic()
            else:  # Whoever shares the pipe has made it non-blocking, and it is full.
                time.sleep(_WAKING_SECONDS / 10)
