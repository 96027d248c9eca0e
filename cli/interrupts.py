"""Ctrl-C and its relatives: prompt, except in the middle of a write."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from atomvc.process import stopping

_STOP_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


@dataclass
class _Gate:
    is_shut: bool = False
    is_holding: bool = False

    def interrupt(self, number: int, frame: object) -> None:
        stopping.set()
        if self.is_holding or not self.is_shut:
            raise KeyboardInterrupt
        self.is_holding = True


_gate = _Gate()


@contextmanager
def handling_interrupts() -> Iterator[None]:
    """Let `kill` and a closed terminal save the work done, as Ctrl-C does."""
    replaced = {}
    with suppress(ValueError):  # Only the main thread has signals.
        for number in _STOP_SIGNALS:
            if signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):
                replaced[number] = signal.signal(number, _gate.interrupt)
    try:
        yield
    finally:
        for number, handler in replaced.items():
            signal.signal(number, handler)
        stopping.clear()


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold one interrupt until the block ends. A second gets through at once."""
    _gate.is_holding, _gate.is_shut = False, True
    try:
        yield
    finally:
        _gate.is_shut = False
    if _gate.is_holding:
        raise KeyboardInterrupt
