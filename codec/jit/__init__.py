"""Compiled kernels: the one place that chooses numba's options.

A kernel neither allocates nor counts references (`_nrt=False`), which makes a call between
kernels as cheap as one in C. Its caller owns every array, and it may not return a view or copy
one slice to another. An array's index never counts from the end. A kernel releases the GIL, so
Python threads run kernels side by side.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numba import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numpy.typing import NDArray

from atomvc.jit.arguments import type_of, widened
from atomvc.jit.cache import KernelCache
from atomvc.jit.compiler import InnerCompiler, KernelCompiler

Array: TypeAlias = NDArray[Any]
# One element of a structured array. A kernel receives it as a pointer, and fields are attributes.
Record: TypeAlias = Any

# Widens a number within a kernel, where `int` would leave it narrow, unsigned or a literal.
as_int: Callable[[Any], Any] = np.int64

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "nopython": True,
    "nogil": True,
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
_INNER = {**_OPTIONS, "no_cpython_wrapper": True}
_CACHE_LINE = 64  # bytes


class _Kernel(CPUDispatcher):
    """Compiles once for all integer widths and constants, where numba would once for each."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        return super().get_call_template(tuple(map(widened, args)), kws)


class _CachedKernel(_Kernel):
    def compile(self, signature: Any) -> Any:
        with global_compiler_lock, self._cache.attempt():
            return super().compile(signature)

    def typeof_pyval(self, value: Any) -> Any:
        self._types_active_call.add(found := type_of(value))
        return found


class _InnerKernel:
    """It is set up only when a caller is compiled, which most runs never come to."""

    def __init__(self, function: Callable[..., Any], **options: bool) -> None:
        self.__wrapped__, self._options = function, _INNER | options

    def __call__(self, *args: Any) -> Any:
        raise TypeError(f"{self.__wrapped__.__name__} can only be called from a kernel")

    @cached_property
    def _numba_type_(self) -> Any:
        self._kernel = _Kernel(
            self.__wrapped__, targetoptions=self._options, pipeline_class=InnerCompiler
        )
        return types.Dispatcher(self._kernel)  # This holds it only weakly.


def kernel(function: Function) -> Function:
    """Compile `function` at its first call, and keep the machine code for later runs."""
    compiled = _CachedKernel(function, targetoptions=dict(_OPTIONS), pipeline_class=KernelCompiler)
    compiled._cache = KernelCache(function)
    return compiled


def inner(function: Function) -> Function:
    """A kernel that only other kernels call."""
    return cast(Function, _InnerKernel(function))


def inline(function: Function) -> Function:
    """A small `inner` kernel, merged into each of its callers."""
    return cast(Function, _InnerKernel(function, forceinline=True))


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


def new_record(dtype: np.dtype[Any], like: Record | None = None) -> Record:
    """A record that kernels can change in place: zeroed, or a copy of `like`."""
    if id(dtype) not in _record_types:
        _record_types[id(dtype)] = dtype, np.dtype((_Fields, dtype))
    memory = bytearray(dtype.itemsize if like is None else like.data)
    return np.frombuffer(memory, _record_types[id(dtype)][1])[0]


def aligned_zeros(shape: tuple[int, ...], dtype: type) -> Array:
    """Starts on a cache line, which numpy's own arrays need not; a vector across two is slow."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    spare = np.zeros(size + _CACHE_LINE, np.uint8)
    return np.ndarray(shape, dtype, spare, -spare.__array_interface__["data"][0] % _CACHE_LINE)
