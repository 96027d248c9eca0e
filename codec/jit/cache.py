"""Machine code kept on disk, per user, under a name that changes when its sources do.

numba's own cache misses a change in a callee's file, and wants to write beside the sources.
"""

import contextlib
import functools
import hashlib
import logging
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, serialize

_IMPORT = re.compile(rb"^from (atomvc[\w.]*) import", re.MULTILINE)


def cache_folder() -> Path:
    """`ATOMVC_CACHE`, or else `atomvc` in the user's cache folder."""
    if chosen := os.environ.get("ATOMVC_CACHE"):
        return Path(chosen)
    if base := os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA"):
        return Path(base, "atomvc")
    return Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache") / "atomvc"


def announce_first_run() -> None:
    """Say that compiling is to come, if nothing has been kept yet."""
    with contextlib.suppress(OSError, RuntimeError):  # The user may have no home folder.
        if any(cache_folder().glob("*")):
            return
    _announce_compiling()


@functools.cache
def _source(module: str) -> bytes:
    return Path(str(sys.modules[module].__file__)).read_bytes()


@functools.cache
def _imports(module: str) -> set[str]:
    return {name.decode() for name in _IMPORT.findall(_source(module))} & sys.modules.keys()


@functools.cache
def _source_digest(module: str) -> bytes:
    """A digest of a module's source and of all that it imports from atomvc, directly or not."""
    reached: set[str] = set()
    waiting = {module}
    while waiting:
        reached |= waiting
        waiting = set().union(*map(_imports, waiting)) - reached
    return hashlib.sha256(b"".join(map(_source, sorted(reached)))).digest()


@functools.cache
def _announce_compiling() -> None:
    logging.getLogger("atomvc").info("compiling for this machine; later runs start at once")


class KernelCache(caching.NullCache):
    """One file per compiled signature. A folder that cannot be used only costs time."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._digest = _source_digest(function.__module__)  # now, while it is what was imported

    def _path(self, signature: Any, context: Any) -> Path:
        key = (
            self._digest,
            str(signature),
            context.codegen().magic_tuple(),
            (numba.__version__, numba.config.BOUNDSCHECK, sys.version),
        )
        digest = hashlib.sha256(repr(key).encode()).hexdigest()[:24]
        return cache_folder() / f"{self._function.__name__}-{digest}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            saved = pickle.loads(self._path(signature, context).read_bytes())
        except (OSError, RuntimeError, EOFError, pickle.UnpicklingError):
            _announce_compiling()
            return None
        return compiler.CompileResult._rebuild(context, *saved)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:
            return
        with contextlib.suppress(OSError, RuntimeError):
            path = self._path(signature, compiled.target_context)
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Renaming is atomic, so two first runs may race.
            with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
                file.write(serialize.dumps(compiled._reduce()))
            try:
                Path(file.name).replace(path)
            finally:  # Windows refuses while another run is reading the same kernel.
                Path(file.name).unlink(missing_ok=True)
