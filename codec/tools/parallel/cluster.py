"""A Dask cluster as an executor.

A call travels as one string of bytes, which the scheduler keeps until the call is done. It can
thus give the call to another worker when one goes away.
"""

import gc
import logging
import pickle
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from atomvc.errors import AtomvcError, SettingsError
from atomvc.tools.parallel.fingerprint import codec_fingerprint
from atomvc.tools.parallel.roster import DROPPED, Roster

_CONNECT_SECONDS = 10
_WATCH_SECONDS = 2  # A call that is waiting looks so often at whether any worker is left.
_ENCRYPTED_SCHEMES = "tls://", "wss://"
_TLS_ADVICE = (
    "set distributed.comm.tls.ca-file, .client.cert and .client.key in Dask's configuration"
)

log = logging.getLogger("atomvc")


class ClusterExecutor(ThreadPoolExecutor):
    """Each thread sees one call through, so at most `count` are on the cluster at a time."""

    def __init__(self, client: Any, roster: Roster, count: int) -> None:
        super().__init__(count)
        self.count, self._client, self._roster = count, client, roster

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return super().submit(self._call_there, (function, args, kwargs))

    def _call_there(self, call: tuple[Any, ...]) -> Any:
        from distributed import KilledWorker
        from distributed.client import ClosedClientError

        try:
            while not (task := self._run_on(self._roster.fit_workers(), pickle.dumps(call))):
                pass
            return pickle.loads(task.result())
        except KilledWorker:
            raise AtomvcError("a job killed worker after worker: do they lack memory?") from None
        except (CancelledError, ClosedClientError):
            raise AtomvcError(DROPPED) from None

    def _run_on(self, workers: dict[str, int], call: bytes) -> Any:
        """The finished task, or None if none of these workers is left to run it."""
        if not workers:
            time.sleep(_WATCH_SECONDS)
            return None
        task = self._client.submit(_call, codec_fingerprint(), call, workers=[*workers], pure=False)
        finished = threading.Event()
        task.add_done_callback(lambda task: finished.set())
        while not (finished.wait(_WATCH_SECONDS) or task.done()):
            if workers.keys().isdisjoint(self._roster.fit_workers()):
                task.cancel()
                return None
        return task


@contextmanager
def cluster_executor(address: str, count: int | None) -> Iterator[ClusterExecutor]:
    """Runs `count` calls at once, or one for each thread that the fit workers have now."""
    with _hushed_client(), _connect(address) as client:
        if not client.nthreads():
            log.info("waiting for a worker to join %s", address)
            client.wait_for_workers(1)
        roster = Roster(client)
        threads = sum(roster.muster().values())
        executor = ClusterExecutor(client, roster, count or threads or 1)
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
    is_encrypted = address.startswith(_ENCRYPTED_SCHEMES)
    _check_certificates(address, is_encrypted)
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except OSError:
        doubt = ", or it does not accept these certificates" if is_encrypted else ""
        failure = AtomvcError(f"no Dask scheduler answers at {address}{doubt}")
    except (ValueError, TypeError, ImportError):  # The last two are for transports that it lacks.
        failure = SettingsError(f"{address!r} is not an address such as tcp://host:8786")
    except RuntimeError as error:
        failure = SettingsError(f"Dask cannot use {address}: {str(error).splitlines()[0]}")
    gc.collect()  # A half-made client that lived until exit would hang there, and then complain.
    raise failure


def _check_certificates(address: str, is_encrypted: bool) -> None:
    """Dask would fail on them with a TypeError, or just as it does when nothing answers."""
    from distributed.security import Security

    try:
        context = Security().get_connection_args("client")["ssl_context"]
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise SettingsError(
            f"Dask cannot load its certificates ({reason}): {_TLS_ADVICE}"
        ) from None
    if is_encrypted and context is None:
        raise SettingsError(f"{address} needs certificates: {_TLS_ADVICE}")


def _call(fingerprint: str, call: bytes) -> bytes:
    """Run a call on a worker, if its fingerprint matches.

    A segment from other tables would decode as noise, and nothing would say so.
    """
    if fingerprint != codec_fingerprint():
        raise AtomvcError("a worker has another build of atomvc: install the same on every machine")
    function, args, kwargs = pickle.loads(call)
    return pickle.dumps(function(*args, **kwargs))
