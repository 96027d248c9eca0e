"""Compiling ahead in other processes, since numba compiles one function at a time in each.

Such a process runs small real jobs, and what those compile lands in the cache. It is a new
interpreter that neither forks nor imports the host's main module. Nothing depends on it: whatever
it leaves undone, the process that needs a kernel compiles itself.
"""

import atexit
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from atomvc.process import move_standard_input

Job = Callable[[], object]

_PROGRAM = "from atomvc.jit.ahead import serve; serve()"

_offered: list[Job] = []
_offer_was_taken = threading.Event()


def offer(job: Job) -> None:
    """Name a job for another process, should a kernel turn out to be missing from the cache."""
    _offered[:] = [job]


def take_offer() -> None:
    """Start the offered job, once at most. Later misses are few, and not worth a process each."""
    if _offered and not _offer_was_taken.is_set():
        _offer_was_taken.set()
        start(_offered)


def start(jobs: Sequence[Job]) -> subprocess.Popen[bytes] | None:
    """A process that runs the jobs in turn, and ends with this one. None if there can be none."""
    # In a frozen or an embedding program, the executable is that program itself.
    if getattr(sys, "frozen", False) or not Path(sys.executable or "").name.startswith("python"):
        return None
    paths = os.pathsep.join(str(Path(path).absolute()) for path in sys.path)
    try:
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError:
        return None
    atexit.register(stop, process)
    threading.Thread(target=_attend, args=(process, pickle.dumps(jobs)), daemon=True).start()
    return process


def stop(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    process.wait()


def serve() -> None:
    """All that the other process does."""
    move_standard_input()
    jobs = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    for job in jobs:
        job()


def _attend(process: subprocess.Popen[bytes], jobs: bytes) -> None:
    """Hand the jobs over, and hold the pipe open for as long as the process runs."""
    assert process.stdin is not None
    with process.stdin as pipe:
        with suppress(OSError):
            pipe.write(jobs)
        process.wait()


def _end_with_parent() -> None:
    """The pipe closes even if the parent is killed outright."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)
