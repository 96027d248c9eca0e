"""The encoder's pool of threads."""

from concurrent.futures import ThreadPoolExecutor

from atomvc.jit.cpus import usable_cpus

_MOST_THREADS = 9  # a batch of frames, and the search ahead


def new_pool(threads: int | None) -> ThreadPoolExecutor | None:
    """None if one thread is asked for. The default is one for each usable CPU."""
    threads = min(threads or usable_cpus(), _MOST_THREADS)
    return ThreadPoolExecutor(threads) if threads > 1 else None
