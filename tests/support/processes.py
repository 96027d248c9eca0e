"""Running Python with kernels compiled in another way."""

import os
import subprocess
import sys

from tests.support.clips import ROOT

# Every test that wants either setting gets both, so that the decoder is compiled only once more.
_PORTABLE = {"NUMBA_CPU_NAME": "generic", "NUMBA_BOUNDSCHECK": "1"}


def run_portably(*arguments):
    """The output of Python run for a generic CPU and with bounds checks on. It must succeed."""
    command, environment = [sys.executable, *map(str, arguments)], os.environ | _PORTABLE
    result = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout
