"""Showing the package's log on standard error: notices, warnings and errors, a line each."""

import logging
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

# The classic console of Windows prints escape codes, so there the line is covered with spaces.
_ERASER = " " * (shutil.get_terminal_size().columns - 1) + "\r"
CLEAR_LINE = "\r" + (_ERASER if sys.platform == "win32" else "\x1b[K")

log = logging.getLogger("atomvc")


class _LineHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        label = "note" if record.levelno == logging.INFO else record.levelname.lower()
        _write_line(f"atomvc: {label}: {record.getMessage()}")


@contextmanager
def show_messages() -> Iterator[None]:
    handler, level = _LineHandler(), log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


def be_quiet() -> None:
    """Leave only warnings and errors."""
    log.setLevel(logging.WARNING)


def is_quiet() -> bool:
    return not log.isEnabledFor(logging.INFO)


def on_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def summarize(line: str) -> None:
    """A command's closing line, which `--quiet` drops."""
    if not is_quiet():
        _write_line(line)


def _write_line(line: str) -> None:
    if sys.stderr is not None:
        with suppress(OSError):  # nowhere is left to report this
            print(CLEAR_LINE + line if on_terminal() else line, file=sys.stderr, flush=True)
