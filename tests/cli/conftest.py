import subprocess
import sys
from typing import NamedTuple

import pytest

from atomvc.cli.main import run


class Result(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def atomvc(capfd, tmp_path, monkeypatch):
    """Run a command line in this process, in the test's folder."""
    monkeypatch.chdir(tmp_path)

    def run_line(line):
        return Result(run(line.split()), *capfd.readouterr())

    return run_line


@pytest.fixture
def start(tmp_path):
    """Start a command line as a process of its own, with a pipe on each standard stream."""

    def start_line(line, python_options=(), **streams):
        command = [sys.executable, *python_options, "-m", "atomvc.cli.main", *line.split()]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        return subprocess.Popen(command, cwd=tmp_path, **pipes | streams)

    return start_line
