"""Ctrl-C and its relatives: prompt, except in the middle of a write."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_STOP_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


def treat_termination_as_interrupt() -> None:
    """Let `kill` and a closed terminal save the work done, as Ctrl-C does."""
    for number in _STOP_SIGNALS:
        if signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold one interrupt until the block ends. A second gets through, in case a pipe is stuck."""
    held = False

    def hold(number: int, frame: object) -> None:
        nonlocal held
        if held:
            raise KeyboardInterrupt
        held = True

    on_main_thread = threading.current_thread() is threading.main_thread()
    numbers = [
        number
        for number in _STOP_SIGNALS
        if on_main_thread and signal.getsignal(number) is signal.default_int_handler
    ]
    try:
        for number in numbers:
            signal.signal(number, hold)
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.default_int_handler)
    if held:
        raise KeyboardInterrupt
