"""Which of a cluster's workers may be given jobs: those that have the same build of atomvc."""

import logging
import threading
from concurrent.futures import CancelledError
from typing import Any

from atomvc.errors import AtomvcError
from atomvc.tools.parallel.fingerprint import codec_fingerprint

DROPPED = "the scheduler dropped a job: has it stopped, or does it lack atomvc?"

_ADVICE = "install the same on every machine"

log = logging.getLogger("atomvc")


class Roster:
    """Each worker is asked once, when it is first seen. Workers go by their addresses."""

    def __init__(self, client: Any) -> None:
        self._client, self._address = client, client.scheduler.address
        self._fingerprint = codec_fingerprint()
        self._fit: set[str] = set()
        self._refused: set[str] = set()
        self._is_deserted, self._lock = False, threading.Lock()

    def muster(self) -> dict[str, int]:
        """The first `fit_workers`. If all are refused, the fault is likely to be on this side."""
        fit = self._look()
        if self._refused and not fit:
            raise AtomvcError(f"every worker has another build of atomvc: {_ADVICE}")
        return fit

    def fit_workers(self) -> dict[str, int]:
        """The threads of each. It says once that the last has left, and once that one has come."""
        with self._lock:
            fit = self._look()
            was_deserted, self._is_deserted = self._is_deserted, not fit
            if self._is_deserted and not was_deserted:
                log.warning(
                    "the last worker has left %s: waiting for another to join", self._address
                )
            elif was_deserted and not self._is_deserted:
                log.info("a worker has joined %s", self._address)
        return fit

    def _look(self) -> dict[str, int]:
        try:
            threads = self._client.nthreads()
            if new := threads.keys() - self._fit - self._refused:
                self._examine(sorted(new))
        except (OSError, RuntimeError, AttributeError, CancelledError):
            raise AtomvcError(DROPPED) from None
        return {worker: count for worker, count in threads.items() if worker in self._fit}

    def _examine(self, workers: list[str]) -> None:
        answers = self._client.run(codec_fingerprint, workers=workers, on_error="return")
        for worker, answer in answers.items():
            if answer == self._fingerprint:
                self._fit.add(worker)
            elif not isinstance(answer, OSError):  # That means only that it could not be reached.
                self._refused.add(worker)
                log.warning(
                    "the worker %s has another build of atomvc, or none, and is left out: %s",
                    *(self._name(worker), _ADVICE),
                )

    def _name(self, worker: str) -> str:
        known = self._client.scheduler_info(n_workers=-1)["workers"]
        name = known.get(worker, {}).get("name", worker)
        return worker if name == worker else f"{name} at {worker}"
