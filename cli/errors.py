"""The one place where a failure becomes a line of text and an exit status."""

import errno
import io
import logging
import os
import stat
import sys
from collections.abc import Callable
from contextlib import suppress

import click

from atomvc.errors import OPTIONAL_LIBRARIES, AtomvcError, SettingsError, missing_library, printable

DONE, FAILED, BAD_USAGE, INTERRUPTED = 0, 1, 2, 130

log = logging.getLogger("atomvc")


def run_reporting_errors(command: Callable[[], object]) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        # Windows redirects text in a code page that cannot spell every file's name.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status = command()
        sys.stdout.flush()
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return BAD_USAGE
    except click.UsageError as error:
        where = error.ctx.command_path if error.ctx else "atomvc"
        return _fail(f"{error.format_message()} (see {where} --help)", BAD_USAGE)
    except click.ClickException as error:
        return _fail(error.format_message(), error.exit_code)
    except SettingsError as error:
        return _fail(str(error), BAD_USAGE)
    except AtomvcError as error:
        return _fail(str(error), FAILED)
    except ModuleNotFoundError as error:
        if (library := str(error.name).partition(".")[0]) not in OPTIONAL_LIBRARIES:
            raise
        return _fail(str(missing_library(library, "this command")), FAILED)
    except (click.Abort, KeyboardInterrupt):
        return _fail("interrupted", INTERRUPTED)
    except MemoryError:
        return _fail("out of memory", FAILED)
    except OSError as error:
        is_unwanted = _is_closed_pipe(error)  # The reader has all that it wanted.
        _abandon_unwritable_output()
        if is_unwanted:
            return FAILED
        subject = f"{printable(str(error.filename))}: " if error.filename else ""
        return _fail(f"{subject}{error.strerror or error}", FAILED)
    return status if isinstance(status, int) else DONE


def _fail(message: str, status: int) -> int:
    log.error("%s", " ".join(line.strip() for line in message.splitlines()))
    return status


def _is_closed_pipe(error: OSError) -> bool:
    """Windows reports a pipe whose reader has gone as an invalid argument."""
    if sys.platform == "win32" and error.errno == errno.EINVAL and not error.filename:
        with suppress(OSError, ValueError):
            return stat.S_ISFIFO(os.fstat(sys.stdout.fileno()).st_mode)
    return isinstance(error, BrokenPipeError)


def _abandon_unwritable_output() -> None:
    """Python would try again at exit, and print the failure a second time."""
    try:
        sys.stdout.flush()
    except OSError:
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
