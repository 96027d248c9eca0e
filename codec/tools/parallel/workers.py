"""Where jobs run: in processes on this machine, each doing one at a time, or on a cluster."""

import logging
import multiprocessing
import os
import signal
import sys
import tempfile
import threading
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from multiprocessing.process import BaseProcess
from typing import NamedTuple

from atomvc.errors import AtomvcError
from atomvc.jit.cache import announce_first_run
from atomvc.jit.cpus import usable_cpus
from atomvc.tools.parallel.cluster import cluster_executor

HAS_PROCESS_GROUPS = hasattr(os, "killpg")

_MOST_WORKERS_ON_WINDOWS = 61

log = logging.getLogger("atomvc")


class Workers(NamedTuple):
    executor: Executor
    size: int  # jobs that run at once


@contextmanager
def open_workers(count: int | None, scheduler: str | None = None) -> Iterator[Workers]:
    """`count` workers; by default, one for each usable CPU here or each thread of the cluster."""
    if scheduler:
        with cluster_executor(scheduler, count) as cluster:
            yield Workers(cluster, cluster.count)
    else:
        count = count or usable_cpus()
        if sys.platform == "win32" and count > _MOST_WORKERS_ON_WINDOWS:
            count = _MOST_WORKERS_ON_WINDOWS
            log.info("Windows allows a pool %d processes, so as many jobs run at once", count)
        with local_workers(count) as executor:
            yield Workers(executor, count)


@contextmanager
def local_workers(count: int) -> Iterator[Executor]:
    """Processes that stop at once if the block is left early."""
    announce_first_run()  # The workers say nothing themselves.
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
                "a worker died, perhaps for want of memory: run again with fewer --jobs"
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
    logging.disable()  # the parent reports a missed rate
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """A parent that is killed outright cannot stop its workers."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _stop(worker: BaseProcess) -> None:
    """Stop a worker and the group that it leads, which holds any ffmpeg that it started."""
    if HAS_PROCESS_GROUPS and worker.pid:
        with suppress(OSError):  # it has not made the group yet
            os.killpg(worker.pid, signal.SIGKILL)
    worker.kill()
