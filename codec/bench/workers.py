"""Worker processes on this machine. Each does one job at a time, so its CPU time is the job's."""

import logging
import multiprocessing
import os
import signal
import tempfile
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from multiprocessing.process import BaseProcess

from atomvc.errors import AtomvcError

HAS_PROCESS_GROUPS = hasattr(os, "killpg")


@contextmanager
def local_workers(count: int | None) -> Iterator[Executor]:
    """`count` processes, or one for each core, which stop at once if the block is left early."""
    earlier_children = set(multiprocessing.active_children())
    context = multiprocessing.get_context("spawn")  # forking is unsafe once a library has threads
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch,
        ProcessPoolExecutor(count, context, _prepare_worker, (scratch,)) as executor,
    ):
        try:
            yield executor
        except BrokenExecutor:
            raise AtomvcError(
                "a worker died, perhaps for want of memory: run again to resume, with fewer --jobs"
            ) from None
        except BaseException:
            for worker in set(multiprocessing.active_children()) - earlier_children:
                _stop(worker)
            raise


def _prepare_worker(scratch: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops us, and removes `scratch`
    if HAS_PROCESS_GROUPS:
        os.setpgrp()
    tempfile.tempdir = scratch
    logging.disable()  # a missed rate shows in the table


def _stop(worker: BaseProcess) -> None:
    """With the group that it leads, which holds any ffmpeg that it started."""
    if HAS_PROCESS_GROUPS and worker.pid:
        with suppress(OSError):  # it has not made the group yet
            os.killpg(worker.pid, signal.SIGKILL)
    worker.kill()
