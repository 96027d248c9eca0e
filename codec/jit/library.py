"""A library: functions that are compiled together into one object file, which needs no numba.

An exported function is called as a C function is. It takes numbers as 64-bit integers and structs
as pointers; anything else it takes as a pointer to the words that it would fill in a struct.
"""

import ctypes
import functools
import importlib
import os
import threading
from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Any, cast

from atomvc.jit import Function, Inner, from_backend
from atomvc.jit.cache import cached, entry_name, read_entry
from atomvc.jit.fields import Kind, NumberKind, StructKind, kind_of
from atomvc.jit.sources import source_digest

OUT_OF_BOUNDS = -(1 << 63)  # what a function returns if a check of bounds, when they are on, fails

_PREFIX = "atomvc_"  # of every symbol


class Library:
    """The module `root` must import all those that export functions."""

    def __init__(self, root: str) -> None:
        self._root = root
        self._exports: dict[str, Exported] = {}
        self._engine: Any = None
        self._functions: dict[str, Callable[..., int]] = {}
        self._loading = threading.Lock()

    def export(self, function: Function) -> Function:
        """An `inner` kernel that Python can call too."""
        exported = self._exports[function.__name__] = Exported(function, self)
        return cast(Function, exported)

    @property
    def exports(self) -> list["Exported"]:
        importlib.import_module(self._root)
        return list(self._exports.values())

    def machine_code(self, target: Any, exports: Sequence["Exported"] = ()) -> bytes:
        """An object file for a `Target`, with these functions or else with all.

        It comes from the cache if it is there, and then the library's source is not even imported.
        """

        def build() -> bytes:
            return from_backend("exports").compile_library(exports or self.exports, target)

        return bytes(cached(self._entry_name(target, exports), build))

    def help_to_build(self) -> None:
        """Compile its functions from the last, for another process that starts from the first.

        That one then takes long to optimise them, so this one makes do with a draft.
        """
        from atomvc.jit.targets import host_target

        if self._compiled_for_here() is None:
            backend, draft = from_backend("exports"), host_target()._replace(is_draft=True)
            self._engine = _engine_with(backend.compile_library(self.exports[::-1], draft))

    def load(self) -> None:
        """Into this process, once. It is built first if the cache lacks it."""
        from atomvc.jit.targets import host_target

        with self._loading:
            if self._engine is None:
                code = self._compiled_for_here() or self.machine_code(host_target())
                self._engine = _engine_with(bytes(code))

    def address(self, name: str) -> int:
        """Of an exported function, by which a kernel can call it and not compile it again."""
        self.load()
        return self._engine.get_function_address(_PREFIX + name)

    def function(self, name: str, arguments: int) -> Callable[..., int]:
        """An exported function by its name. It takes numbers, addresses and structs."""
        if name not in self._functions:
            function = ctypes.CFUNCTYPE(*[ctypes.c_int64] * (1 + arguments))(self.address(name))
            if _bounds_checks():
                function.errcheck = functools.partial(_unless_out_of_bounds, name)
            self._functions[name] = function
        return self._functions[name]

    def call(self, name: str, *words: Any) -> int:
        return self.function(name, len(words))(*words)

    def _compiled_for_here(self) -> memoryview | None:
        """For this very processor, or else for one that it can stand in for."""
        from atomvc.jit.targets import host_target, portable_target

        targets = filter(None, (host_target(), portable_target()))
        return next(filter(None, (read_entry(self._entry_name(t, ())) for t in targets)), None)

    def _entry_name(self, target: Any, exports: Sequence["Exported"]) -> str:
        symbols, checks = [each.symbol for each in exports], _bounds_checks()
        return entry_name("library", source_digest(self._root), target, sorted(symbols), checks)


def _bounds_checks() -> str | None:
    return os.environ.get("NUMBA_BOUNDSCHECK")


def _unless_out_of_bounds(name: str, result: Any, *_: object) -> Any:
    if result == OUT_OF_BOUNDS:
        raise IndexError(f"{name} went out of bounds")
    return result


def _engine_with(machine_code: bytes) -> Any:
    from llvmlite import binding as llvm

    from atomvc.jit.targets import host_target

    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), host_target().machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(machine_code))
    engine.finalize_object()
    return engine


class Exported(Inner):
    def __init__(self, function: Callable[..., Any], library: Library) -> None:
        super().__init__(function)
        self._library, self.symbol = library, _PREFIX + function.__name__

    @functools.cached_property
    def kinds(self) -> list[Kind]:
        """Those of its parameters."""
        annotations = self.__wrapped__.__annotations__
        return [kind_of(each) for name, each in annotations.items() if name != "return"]

    @functools.cached_property
    def _passed_by_address(self) -> list[tuple[int, Kind]]:
        is_direct = NumberKind | StructKind
        return [each for each in enumerate(self.kinds) if not isinstance(each[1], is_direct)]

    @functools.cached_property
    def _from_python(self) -> Callable[..., int]:
        function = self._library.function(self.__wrapped__.__name__, len(self.kinds))
        if self._passed_by_address:
            return functools.partial(self._call_packed, function)
        return function

    __call__: Any = property(attrgetter("_from_python"))  # As a rule, no Python runs between.

    def _call_packed(self, function: Callable[..., int], *args: Any) -> int:
        words, held = list(args), []
        for place, kind in self._passed_by_address:
            held.append((ctypes.c_int64 * kind.words)(*kind.write(args[place])))
            words[place] = ctypes.addressof(held[-1])
        return function(*words)


# There is one library: the decoder, with the stages that the encoder reconstructs by.
DECODER = Library("atomvc.core.library")
exported = DECODER.export
