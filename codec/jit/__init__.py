"""Compiled code: how a function is marked as such, and the arrays and records that it works on.

A kernel neither allocates nor counts references, which makes a call between kernels as cheap as
one in C. Its caller owns every array. It may not copy one slice to another, and an index never
counts from the end. A kernel releases the GIL, so Python threads run kernels side by side.

Marking a function does not import numba: `backend` does, when it is first needed.
"""

import importlib
import math
from collections.abc import Callable
from functools import cached_property
from operator import attrgetter
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from atomvc.jit.sources import remember_source

Array: TypeAlias = NDArray[Any]
# One element of a structured array. A kernel receives it as a pointer, and fields are attributes.
Record: TypeAlias = Any

# Widens a number within a kernel, where `int` would leave it narrow, unsigned or a literal.
as_int: Callable[[Any], Any] = np.int64

Function = TypeVar("Function", bound=Callable[..., Any])

CACHE_LINE = 64  # bytes


def from_backend(module: str) -> Any:
    return importlib.import_module(f"atomvc.jit.backend.{module}")


class Inner:
    """A function that compiled code can call."""

    def __init__(self, function: Callable[..., Any], is_inline: bool = False) -> None:
        self.__wrapped__, self.is_inline = function, is_inline
        remember_source(function.__module__)

    def __call__(self, *args: Any) -> Any:
        if not self.is_inline:
            raise TypeError(f"{self.__wrapped__.__name__} can only be called from a kernel")
        return self.__wrapped__(*args)

    @cached_property
    def _numba_type_(self) -> Any:
        return from_backend("functions").InnerType(self.__wrapped__, self.is_inline)


class _Kernel(Inner):
    @cached_property
    def dispatcher(self) -> Any:
        return from_backend("kernels").new_dispatcher(self.__wrapped__)

    __call__: Any = property(attrgetter("dispatcher"))  # No Python runs between the two.


class _Intrinsic(Inner):
    @cached_property
    def _numba_type_(self) -> Any:
        home = self.__wrapped__.__module__.rpartition(".")[2]
        define = getattr(from_backend(home), self.__wrapped__.__name__)
        return from_backend("callees").IntrinsicType(define)


def kernel(function: Function) -> Function:
    """Compile `function` at its first call, and keep the machine code for later runs."""
    return cast(Function, _Kernel(function))


def inner(function: Function) -> Function:
    """A kernel that only other kernels call."""
    return cast(Function, Inner(function))


def inline(function: Function) -> Function:
    """A small `inner` kernel, merged into each of its callers. Python calls it uncompiled."""
    return cast(Function, Inner(function, is_inline=True))


def intrinsic(function: Function) -> Function:
    """Declares what the module of the same name in `backend` writes as LLVM instructions."""
    return cast(Function, _Intrinsic(function, is_inline=True))


class _Fields(np.void):  # type: ignore[misc, unused-ignore]  # final in some of numpy's stubs
    """Like `np.record`, whose attributes are several times slower."""

    def __getattr__(self, name: str) -> Any:
        if name not in (self.dtype.fields or ()):
            raise AttributeError(name)
        return self[name]

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value


# The key is a dtype's identity, as hashing one is slow.
_record_types: dict[int, tuple[np.dtype[Any], np.dtype[Any]]] = {}


def record_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """`dtype`, for records whose fields are attributes in Python too."""
    if id(dtype) not in _record_types:
        _record_types[id(dtype)] = dtype, np.dtype((_Fields, dtype))
    return _record_types[id(dtype)][1]


def new_record(dtype: np.dtype[Any], like: Record | None = None) -> Record:
    """A record that kernels can change in place: zeroed, or a copy of `like`."""
    memory = bytearray(dtype.itemsize if like is None else like.data)
    return np.frombuffer(memory, record_type(dtype))[0]


def aligned_zeros(shape: tuple[int, ...], dtype: type) -> Array:
    """Starts on a cache line, which numpy's own arrays need not; a vector across two is slow."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    spare = np.zeros(size + CACHE_LINE, np.uint8)
    return np.ndarray(shape, dtype, spare, -spare.__array_interface__["data"][0] % CACHE_LINE)
