"""Processes that share a cache take turns at a kernel, so that only one of them compiles it.

A claim is the system's lock on an empty file, so it ends when its process does, however that is.
"""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

if sys.platform == "win32":
    import msvcrt

    def _lock(file: BinaryIO) -> None:
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)

else:
    import fcntl

    def _lock(file: BinaryIO) -> None:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


_POLL_SECONDS = 0.02
_PATIENCE_SECONDS = 120  # The holder may have been suspended, so nobody waits longer.


@contextmanager
def claimed(path: Path, while_waiting: Callable[[], object]) -> Iterator[None]:
    """Wait for whoever is making `path`. Where files cannot be locked, nobody waits."""
    claim = path.with_name(f"{path.name}.claim")
    with ExitStack() as held:
        with suppress(OSError):
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            file = claim.open("ab")
            held.callback(_release, file, claim)
            deadline = time.monotonic() + _PATIENCE_SECONDS
            while not _try_to_lock(file) and time.monotonic() < deadline:
                while_waiting()
                time.sleep(_POLL_SECONDS)
        yield


def _try_to_lock(file: BinaryIO) -> bool:
    try:
        _lock(file)
    except (BlockingIOError, PermissionError):
        return False
    return True


def _release(file: BinaryIO, claim: Path) -> None:
    file.close()
    with suppress(OSError):  # Another process has removed it, or on Windows still has it open.
        claim.unlink()
