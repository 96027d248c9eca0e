"""How many CPUs this process may use, which under `taskset` or in a container is not all."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_MEMBERSHIP = Path("/proc/self/cgroup")
_HIERARCHY = Path("/sys/fs/cgroup")


def usable_cpus() -> int:
    """The CPUs that it may run on, or as many as its quota of time keeps busy, if that is fewer."""
    has_affinity = hasattr(os, "sched_getaffinity")  # Windows and macOS lack it.
    allowed = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    return max(min([allowed, *map(math.ceil, _quotas())]), 1)


def _quotas() -> Iterator[float]:
    """The quotas, in CPUs.

    A control group has a file of two numbers in version 2, and two files in version 1.
    """
    for folder in _control_groups():
        for names in ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]:
            with suppress(OSError, ValueError):  # A quota of "max" is no number, and no limit.
                words = b" ".join((folder / name).read_bytes() for name in names).split()
                quota, period = map(int, words)
                if quota > 0 and period > 0:
                    yield quota / period


def _control_groups() -> Iterator[Path]:
    """The process's own and all above it, since a limit on any of them binds."""
    try:
        lines = os.fsdecode(_MEMBERSHIP.read_bytes()).splitlines()
    except OSError:
        return
    for line in lines:
        controllers, _, name = line.partition(":")[2].partition(":")
        if not controllers or "cpu" in controllers.split(","):
            group = PurePosixPath(name.lstrip("/"))
            top = _HIERARCHY / "cpu" if controllers else _HIERARCHY
            yield from (top / each for each in (group, *group.parents))
