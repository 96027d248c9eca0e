"""What Dask workers run for the tests. As `--preload`, this makes one of another build."""

import os
from contextlib import suppress

from atomvc.tools.parallel import fingerprint


def dask_setup(worker):
    fingerprint.codec_fingerprint = lambda: "another build"


def die_once(marker, function, *arguments):
    """The first worker to be given this call dies of it."""
    with suppress(FileExistsError):
        marker.touch(exist_ok=False)
        os._exit(1)
    return function(*arguments)
