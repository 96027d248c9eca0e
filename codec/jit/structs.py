"""Structs: named fields in plain memory, which compiled code and Python both read and write.

    class Canvas(Struct):
        height: int
        samples: Annotated[Array, np.int16, 2]

A field is a number, an array, a numpy record, another struct, or a tuple or a fixed list of those.
Only numbers lie in the struct itself: it holds the address of the others, and an array's shape.
Each takes eight bytes on every target. Compiled code is given a struct as a pointer, and carves
the memory of its arrays from an `Arena`. Python sees them as numpy views.
"""

import ctypes
from collections.abc import Callable
from typing import Any, ClassVar, Self

import numpy as np

from atomvc.jit import from_backend, inline, intrinsic
from atomvc.jit.fields import Field, Memory, StructBase, fields_of
from atomvc.jit.recycling import Loan


class _NumbaType:
    """By this, Python can give a struct to a kernel. Its first use leaves the type in its place."""

    def __get__(self, struct: object, owner: Any) -> Any:
        if struct is None:
            return self
        owner._numba_type_ = _type_of(owner)
        return owner._numba_type_


class Struct(StructBase):
    """In Python it starts zeroed, and keeps alive whatever is assigned to its fields."""

    _fields: ClassVar[dict[str, Field]]
    _word_count: ClassVar[int]
    _numba_type_: ClassVar[Any] = _NumbaType()

    def __init_subclass__(cls) -> None:
        if Struct not in cls.__bases__:  # It only adds what Python needs to another struct.
            return
        cls._fields = fields_of(cls)
        cls._word_count = sum(field.kind.words for field in cls._fields.values())
        for name, field in cls._fields.items():
            setattr(cls, name, field)

    def __init__(self, **values: Any) -> None:
        words = (ctypes.c_int64 * self._word_count)()
        self._attach(words, Memory(words))
        for name, value in values.items():
            setattr(self, name, value)

    @classmethod
    def at(cls, address: int, memory: Memory) -> Self:
        struct = cls.__new__(cls)
        struct._attach((ctypes.c_int64 * cls._word_count).from_address(address), memory)
        return struct

    def __copy__(self) -> Self:
        """Another struct with the same numbers, and the very same arrays and records."""
        twin, words = (
            type(self).__new__(type(self)),
            type(self._words).from_buffer_copy(self._words),
        )
        vars(twin).update(vars(self))
        twin._attach(words, Memory(words))
        twin._memory.kept.update(self._memory.kept)
        twin._seen.update(self._seen)
        return twin

    def addresses(self, name: str, count: int) -> list[int]:
        """Those of the first structs in a list."""
        first = self._fields[name].first
        return self._words[first : first + count]

    def keep(self, name: str, value: object) -> None:
        """Keep alive something that compiled code has been, or will be, given the address of."""
        self._memory.kept[name] = [value]

    def lay_out(self, function: Callable[..., int], *arguments: Any) -> None:
        """Give it memory for its arrays, which `function(self, *arguments, address)` carves up."""
        size = function(self, *arguments, 0)
        function(self, *arguments, self.allocate(size))

    def allocate(self, size: int) -> int:
        """The address of uninitialised memory, which lives as long as the struct or its views."""
        self.keep("its own memory", loan := Loan(size))
        return loan.address


def _type_of(struct: type[Struct]) -> Any:
    declared = next(each for each in struct.__mro__ if Struct in each.__bases__)
    return from_backend("structs").StructType(declared)


class Arena(Struct):
    """Memory that is given out from `next` on. From address 0, it only measures."""

    next: int


@intrinsic
def arena_at(address: int) -> Any:
    """An arena that lasts until the calling function returns."""


@intrinsic
def take(arena: Arena, kind: Any, shape: tuple[int, ...] = ()) -> Any:
    """An array of a dtype and a shape, or else one record or struct. It is not initialised."""


@intrinsic
def view(address: int, kind: Any, shape: tuple[int, ...] = ()) -> Any:
    """Likewise, what lies at an address."""


@intrinsic
def on_stack(kind: Any) -> Any:
    """A zeroed record or struct, which lasts until the calling function returns."""


@intrinsic
def address_of(thing: Any) -> Any:
    """Of an array, a record or a struct."""


@intrinsic
def clear(thing: Any) -> None:
    """Zero all of a contiguous array, a record or a struct."""


@intrinsic
def copy(source: Any, destination: Any) -> None:
    """Copy one of those over another of the same type and size."""


@inline
def as_pairs(shorts: Any) -> Any:
    """A contiguous int16 matrix, with each two neighbours as one int32."""
    return view(address_of(shorts), np.int32, (shorts.shape[0], shorts.shape[1] // 2))
