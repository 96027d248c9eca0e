"""The encoder's pool of threads."""

import ctypes
import os
import platform
from concurrent.futures import ThreadPoolExecutor

_MOST_THREADS = 9  # a batch of frames, and the search ahead
_M_ARENA_MAX = -8  # glibc's limit on its heaps


def new_pool(threads: int | None) -> ThreadPoolExecutor | None:
    """None if one thread is asked for. The default is the machine's cores."""
    threads = min(threads or os.cpu_count() or 1, _MOST_THREADS)
    if threads == 1:
        return None
    if platform.libc_ver()[0] == "glibc":
        # Each thread's own heap would keep its freed pictures. We allocate under the GIL, so
        # sharing one costs no waiting.
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
    return ThreadPoolExecutor(threads)
