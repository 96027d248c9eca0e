"""A pool of threads, and how a task on one of them asks another for help."""

import threading
import weakref
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

from atomvc.jit.cpus import usable_cpus

Result = TypeVar("Result")

_MOST_THREADS = 9  # a batch of frames, and the search ahead

_own = threading.local()  # A worker holds its pool weakly, so that it ends when that is dropped.


def new_pool(threads: int | None) -> ThreadPoolExecutor | None:
    """None if one thread is asked for. The default is one for each usable CPU."""
    threads = min(threads or usable_cpus(), _MOST_THREADS)
    if threads == 1:
        return None
    pool = ThreadPoolExecutor(threads, initializer=lambda: setattr(_own, "pool", find_pool))
    find_pool: Callable[[], ThreadPoolExecutor | None] = weakref.ref(pool)
    return pool


def has_help() -> bool:
    """Whether this thread is in a pool."""
    return hasattr(_own, "pool")


def side_by_side(one: Callable[[], Result], other: Callable[[], Result]) -> tuple[Result, Result]:
    """Both results. If this thread is in a pool, an idle one there may take the second job."""
    pool, offer = _own.pool() if has_help() else None, None
    with suppress(RuntimeError):  # The pool may be shutting down.
        offer = pool.submit(other) if pool else None
    return one(), other() if offer is None or offer.cancel() else offer.result()
