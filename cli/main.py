"""The `atomvc` command. A subcommand's file is imported only when that subcommand is needed."""

import atexit
import gc
import importlib
import importlib.util
import sys
from collections.abc import Sequence

import click

from atomvc.cli.errors import run_reporting_errors
from atomvc.cli.interrupts import handling_interrupts
from atomvc.cli.messages import show_messages

COMMANDS = (
    "encode",
    "decode",
    "play",
    "send",
    "receive",
    "secret",
    "psnr",
    "inspect",
    "cut",
    "split",
    "join",
    "bench",
    "train",
    "compile",
    "build",
)


def _is_installed(name: str) -> bool:
    return name in COMMANDS and importlib.util.find_spec(f"atomvc.cli.{name}") is not None


class LazyGroup(click.Group):
    """Finds the subcommand NAME as `command` in `atomvc.cli.NAME`."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(filter(_is_installed, COMMANDS))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if not _is_installed(cmd_name):
            return None
        return importlib.import_module(f"atomvc.cli.{cmd_name}").command


@click.group(cls=LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="atomvc", message="atomvc %(version)s")
def group() -> None:
    """A matching-pursuit video codec for very low bit rates.

    \b
      atomvc encode foreman_qcif.yuv --fps 30 --step 3 --kbps 24 -o foreman.atv
      atomvc decode foreman.atv -o decoded.yuv
      atomvc psnr foreman_qcif.yuv decoded.yuv --step 3
    """


def run(arguments: Sequence[str] | None = None) -> int:
    """Run a command line and return its exit status."""
    with handling_interrupts(), show_messages():
        return run_reporting_errors(lambda: group.main(arguments, "atomvc", standalone_mode=False))


def main() -> None:
    atexit.register(gc.freeze)  # Python need not look for garbage in a process that is ending.
    sys.exit(run())


if __name__ == "__main__":
    main()
