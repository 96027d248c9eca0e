"""Telling the user that kernels are being compiled, and how far that has got."""

import functools
import itertools
import logging
import time

_status = logging.getLogger("atomvc.status")
_counter = itertools.count(1)


@functools.cache
def announce_compiling() -> None:
    logging.getLogger("atomvc").info("compiling for this machine; later runs start at once")


def report_compiling(name: str) -> None:
    _status.debug("compiling, %d s so far: function %d, %s", _seconds(), next(_counter), name)


def report_waiting(name: str) -> None:
    _status.debug("compiling, %d s so far: %s, in another process", _seconds(), name)


def _seconds() -> float:
    began = _first_report()
    return time.monotonic() - began


@functools.cache
def _first_report() -> float:
    return time.monotonic()
