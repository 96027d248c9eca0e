"""Showing the package's log on standard error: notices, warnings and errors, a line each."""

import logging
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from atomvc.errors import printable

# The classic console of Windows prints escape codes, so there the line is covered with spaces.
_ERASER = " " * (shutil.get_terminal_size().columns - 1) + "\r"
CLEAR_LINE = "\r" + (_ERASER if sys.platform == "win32" else "\x1b[K")

REDRAW_SECONDS = 0.1

log = logging.getLogger("atomvc")
_status = logging.getLogger("atomvc.status")  # Its debug records say how far a long step has got.


class _LineHandler(logging.Handler):
    _status_shown = 0.0

    def emit(self, record: logging.LogRecord) -> None:
        if record.name == _status.name:
            self._show_status(record.getMessage())
            return
        label = "note" if record.levelno == logging.INFO else record.levelname.lower()
        _write_line(f"atomvc: {label}: {record.getMessage()}")

    def _show_status(self, text: str) -> None:
        """Show `text` on a line that the next one covers."""
        if not is_quiet() and time.monotonic() - self._status_shown >= REDRAW_SECONDS:
            self._status_shown = time.monotonic()
            draw_over_line(text)


@contextmanager
def show_messages() -> Iterator[None]:
    handler, level = _LineHandler(), log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    _status.setLevel(logging.DEBUG if on_terminal() else logging.NOTSET)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
        _status.setLevel(logging.NOTSET)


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


def draw_over_line(text: str) -> None:
    """Replace the terminal's last line, and stay on it."""
    columns = shutil.get_terminal_size().columns
    print(CLEAR_LINE + printable(text)[: columns - 1], end="", file=sys.stderr, flush=True)


def _write_line(line: str) -> None:
    line = printable(line)
    if sys.stderr is not None:
        with suppress(OSError):  # nowhere is left to report this
            print(CLEAR_LINE + line if on_terminal() else line, file=sys.stderr, flush=True)
