"""A Dask cluster as an executor.

A call travels as one string of bytes, which the scheduler keeps until the call is done. It can
thus give the call to another worker when one goes away.
"""

import logging
import pickle
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from atomvc.errors import AtomvcError, SettingsError
from atomvc.tools.parallel.fingerprint import codec_fingerprint

_CONNECT_SECONDS = 10

log = logging.getLogger("atomvc")


class ClusterExecutor(ThreadPoolExecutor):
    """Each thread sees one call through, so at most `count` are on the cluster at a time."""

    def __init__(self, client: Any, count: int) -> None:
        super().__init__(count)
        self.count, self._client = count, client

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return super().submit(self._call_there, (function, args, kwargs))

    def _call_there(self, call: tuple[Any, ...]) -> Any:
        from distributed import KilledWorker
        from distributed.client import ClosedClientError

        try:
            task = self._client.submit(_call, codec_fingerprint(), pickle.dumps(call), pure=False)
            return pickle.loads(task.result())
        except KilledWorker:
            raise AtomvcError("a job killed worker after worker: do they lack memory?") from None
        except (CancelledError, ClosedClientError):
            raise AtomvcError(
                "the scheduler dropped a job: has it stopped, or does it lack atomvc?"
            ) from None


@contextmanager
def cluster_executor(address: str, count: int | None) -> Iterator[ClusterExecutor]:
    """Runs `count` calls at once, or one for each thread that the cluster has now."""
    with _hushed_client(), _connect(address) as client:
        if not client.nthreads():
            log.info("waiting for a worker to join %s", address)
            client.wait_for_workers(1)
        executor = ClusterExecutor(client, count or sum(client.nthreads().values()) or 1)
        try:
            yield executor
        finally:
            executor.shutdown(wait=False, cancel_futures=True)


@contextmanager
def _hushed_client() -> Iterator[None]:
    """Dask would warn of the frames in each job, and log tracebacks for errors that we report."""
    client_log = logging.getLogger("distributed.client")
    was_disabled, client_log.disabled = client_log.disabled, True
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            yield
    finally:
        client_log.disabled = was_disabled


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise SettingsError("--scheduler needs Dask: pip install distributed") from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except ValueError:
        raise SettingsError(f"{address!r} is not an address such as tcp://host:8786") from None
    except OSError:
        raise AtomvcError(f"no Dask scheduler answers at {address}") from None


def _call(fingerprint: str, call: bytes) -> bytes:
    """On a worker. A segment from other tables would decode as noise, and nothing would say so."""
    if fingerprint != codec_fingerprint():
        raise AtomvcError("a worker has another build of atomvc: install the same on every machine")
    function, args, kwargs = pickle.loads(call)
    return pickle.dumps(function(*args, **kwargs))
