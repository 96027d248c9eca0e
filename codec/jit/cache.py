"""Machine code kept on disk, per user, under a name that changes when its sources do.

numba's own cache misses a change in a callee's file, and wants to write beside the sources.
"""

import contextlib
import functools
import gc
import hashlib
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding as llvm
from numba.core import caching, compiler, serialize

from atomvc.errors import OutputError
from atomvc.jit.ahead import take_offer
from atomvc.jit.claims import claimed
from atomvc.jit.status import announce_compiling, report_waiting

_IMPORT = re.compile(rb"^from (atomvc[\w.]*) import", re.MULTILINE)
_SEAL_BYTES = hashlib.sha256().digest_size


def cache_folder() -> Path:
    """`ATOMVC_CACHE`, or else `atomvc` in the user's cache folder."""
    if chosen := os.environ.get("ATOMVC_CACHE"):
        return Path(chosen)
    if base := os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA"):
        return Path(base, "atomvc")
    return Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache") / "atomvc"


def usable_cache_folder() -> Path:
    """The cache's folder, made if need be. Raises OutputError if nothing can be kept there."""
    try:
        (folder := cache_folder()).mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError) as error:  # The user may have no home folder.
        raise OutputError(f"cannot keep the kernels ({error}): set ATOMVC_CACHE") from None
    return folder


def announce_first_run() -> None:
    """Say that compiling is to come, if nothing has been kept yet."""
    with contextlib.suppress(OSError, RuntimeError):  # The user may have no home folder.
        if any(cache_folder().glob("*")):
            return
    announce_compiling()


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


class KernelCache(caching.NullCache):
    """One file per compiled signature. A folder that cannot be used only costs time."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        # The digest is taken now, while the source is what was imported.
        self._digest = _source_digest(function.__module__)
        self._attempt = contextlib.ExitStack()

    def _path(self, signature: Any, context: Any) -> Path:
        key = (
            self._digest,
            str(signature),
            context.codegen().magic_tuple(),
            (numba.__version__, numba.config.BOUNDSCHECK, sys.version),
        )
        digest = hashlib.sha256(repr(key).encode()).hexdigest()[:24]
        return cache_folder() / f"{self._function.__name__}-{digest}"

    @contextlib.contextmanager
    def attempt(self) -> Iterator[None]:
        """Surrounds the loading or compiling of a signature. A miss holds a claim to its end."""
        outer, self._attempt = self._attempt, contextlib.ExitStack()
        try:
            with self._attempt:
                yield
        finally:
            self._attempt = outer

    def load_overload(self, signature: Any, context: Any) -> Any:
        """None if it is for this process to compile."""
        if (saved := self._read(signature, context)) is None:
            announce_compiling()
            with contextlib.suppress(OutputError):
                usable_cache_folder()
                take_offer()
                waiting = functools.partial(report_waiting, self._function.__name__)
                self._attempt.enter_context(claimed(self._path(signature, context), waiting))
                saved = self._read(signature, context)
        if saved is None:
            self._attempt.enter_context(_collector_paused())
            return None
        return _rebuild(context, *saved)

    def _read(self, signature: Any, context: Any) -> Any:
        """None if the entry is missing or damaged. It is then compiled, and written anew."""
        try:
            path = self._path(signature, context)
            stored = path.read_bytes()
        except (OSError, RuntimeError):
            return None
        seal, entry = stored[:_SEAL_BYTES], memoryview(stored)[_SEAL_BYTES:]
        return pickle.loads(entry) if seal == _seal(path, entry) else None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:
            return
        with contextlib.suppress(OSError, RuntimeError):
            path = self._path(signature, compiled.target_context)
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Renaming is atomic, so two first runs may race.
            with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
                entry = serialize.dumps(_entry(compiled))
                file.write(_seal(path, entry) + entry)
            try:
                # The folder's own mode says who may read, as an image may run as another user.
                Path(file.name).chmod(0o644)
                Path(file.name).replace(path)
            finally:  # Windows refuses while another run is reading the same kernel.
                Path(file.name).unlink(missing_ok=True)


def _seal(path: Path, entry: bytes | memoryview) -> bytes:
    """What an entry's file begins with. It covers the name too, as a crash can cross two files."""
    digest = hashlib.sha256(path.name.encode())
    digest.update(entry)
    return digest.digest()


def _entry(compiled: Any) -> tuple[Any, ...]:
    """Less the environments of its callees, which only code that handles Python objects reads."""
    return *compiled._reduce()[:-1], ()


def _rebuild(context: Any, library: Any, function: Any, *rest: Any) -> Any:
    """An entry also has the kernel's LLVM IR, which only a caller that is being compiled needs.

    Reading that would take most of the time of loading, so it is put off.
    """
    name, kind, (machine_code, bitcode) = library
    entries = function.llvm_func_name, function.llvm_cpython_wrapper_name
    context.codegen()._engine._defined_symbols.update(entries)
    bare = name, kind, (machine_code, _empty_bitcode())
    compiled = compiler.CompileResult._rebuild(context, bare, function, *rest)
    compiled.library._get_module_for_linking = functools.cache(lambda: llvm.parse_bitcode(bitcode))
    return compiled


@functools.cache
def _empty_bitcode() -> bytes:
    return llvm.parse_assembly("").as_bitcode()


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """Compiling makes millions of objects, and looking through them takes a tenth of its time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
