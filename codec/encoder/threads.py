"""The encoder's pool of threads."""

import os
from concurrent.futures import ThreadPoolExecutor

_MOST_THREADS = 9  # a batch of frames, and the search ahead


def new_pool(threads: int | None) -> ThreadPoolExecutor | None:
    """None if one thread is asked for. The default is the machine's cores."""
    threads = min(threads or os.cpu_count() or 1, _MOST_THREADS)
    return ThreadPoolExecutor(threads) if threads > 1 else None
