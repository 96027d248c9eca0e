"""The kinds of a struct's fields: the words that each takes, and how Python reads and writes it."""

import ctypes
import functools
import typing
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from atomvc.jit import record_type

_Span: Any = ctypes.c_char * (1 << 48)  # It stands for all memory from some address on.
_Nothing: Any = ctypes.c_char * 0
_Word = ctypes.c_size_t
# numpy's C interface puts an array's address right after its head. `.ctypes` is ten times slower.
_DATA_OFFSET = object.__basicsize__


class Memory:
    """What a struct's addresses point into. Its views hold this, and so not the struct itself."""

    def __init__(self, words: object) -> None:
        self.words = words
        self.kept: dict[str, Any] = {}

    def array_at(self, address: int, dtype: np.dtype[Any], shape: Sequence[int]) -> Any:
        if not address:
            return np.zeros(shape, dtype)
        span = _Span.from_address(address)
        span.memory = self
        return np.ndarray(shape, dtype, span)

    def keep(self, name: str, value: Any) -> None:
        """Keep alive what a field's value lies in.

        To hold one of its own views would be a cycle through numpy, which is never collected.
        """
        owners = _owners(value)
        others = [owner for owner in owners if owner is not self]
        earlier = self.kept.get(name, []) if len(others) < len(owners) else []
        self.kept[name] = earlier + others


def _owners(value: Any) -> list[Any]:
    if isinstance(value, tuple | list):
        return [owner for part in value for owner in _owners(part)]
    while isinstance(value, np.ndarray | np.void) and value.base is not None:
        value = value.base
    return [value.memory if isinstance(value, _Span) else value]


class StructClass(type):
    """It tells numba the class of a struct from any other."""


class StructBase(metaclass=StructClass):
    def _attach(self, words: Any, memory: Memory) -> None:
        self._words, self._memory, self.address = words, memory, ctypes.addressof(words)
        self._as_parameter_ = self.address  # By this, ctypes can pass it to a library.
        self._seen: dict[str, tuple[list[int], Any]] = {}  # each field's words, and its value


def address_in_python(thing: Any) -> int:
    """Of a bytearray, of an array, or of a record that is the first of its array."""
    if isinstance(thing, bytearray):
        return ctypes.addressof(_Nothing.from_buffer(thing))
    array: Any = thing.base if isinstance(thing, np.void) else thing
    return _Word.from_address(id(array) + _DATA_OFFSET).value


@dataclass(frozen=True)
class NumberKind:
    type: Any  # int or bool
    words = 1

    def read(self, words: list[int], memory: Memory) -> Any:
        return self.type(words[0])

    def write(self, value: Any) -> list[int]:
        return [int(value)]


@dataclass(frozen=True)
class ArrayKind:
    """With no dimensions, it is one record."""

    dtype: np.dtype[Any]
    dimensions: int

    @functools.cached_property
    def words(self) -> int:
        return 1 + self.dimensions

    def read(self, words: list[int], memory: Memory) -> Any:
        if self.dimensions:
            return memory.array_at(words[0], self.dtype, words[1:])
        return memory.array_at(words[0], record_type(self.dtype), (1,))[0]

    def write(self, value: Any) -> list[int]:
        is_right = value.dtype.itemsize == self.dtype.itemsize and value.ndim == self.dimensions
        if not (is_right and value.flags.c_contiguous):
            raise TypeError(f"expected {self.dimensions} contiguous dimensions of {self.dtype}")
        return [address_in_python(value), *value.shape]


@dataclass(frozen=True)
class StructKind:
    type: Any
    words = 1

    def read(self, words: list[int], memory: Memory) -> Any:
        """None if it points nowhere."""
        return self.type.at(words[0], memory) if words[0] else None

    def write(self, value: Any) -> list[int]:
        return [value.address]


@dataclass(frozen=True)
class TupleKind:
    """`type` is that of a named tuple, or `tuple`. A `list` is indexed where it lies."""

    type: Any
    parts: tuple["Kind", ...]

    @functools.cached_property
    def words(self) -> int:
        return sum(part.words for part in self.parts)

    def read(self, words: list[int], memory: Memory) -> Any:
        values, first = [], 0
        for part in self.parts:
            values.append(part.read(words[first : first + part.words], memory))
            first += part.words
        return getattr(self.type, "_make", self.type)(values)

    def write(self, value: Any) -> list[int]:
        pairs = zip(self.parts, value, strict=True)
        return [word for part, each in pairs for word in part.write(each)]


Kind = NumberKind | ArrayKind | StructKind | TupleKind


def kind_of(annotation: Any) -> Kind:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if annotation in (int, bool):
        return NumberKind(annotation)
    if isinstance(annotation, StructClass):
        return StructKind(annotation)
    if origin is tuple:
        return TupleKind(tuple, tuple(map(kind_of, arguments)))
    if origin is not typing.Annotated:
        return TupleKind(annotation, tuple(map(kind_of, annotation.__annotations__.values())))
    whole, detail, *dimensions = arguments
    if typing.get_origin(whole) is list:
        return TupleKind(list, (kind_of(typing.get_args(whole)[0]),) * detail)
    return ArrayKind(np.dtype(detail), dimensions[0] if dimensions else 0)


class Field:
    """The attribute through which Python sees a field. A view is made once for each value."""

    def __init__(self, name: str, kind: Kind, first: int) -> None:
        self.name, self.kind, self.first = name, kind, first
        self._place = slice(first, first + kind.words)

    def __get__(self, struct: Any, owner: object = None) -> Any:
        if struct is None:
            return self
        words, seen = struct._words[self._place], struct._seen.get(self.name)
        if seen is None or seen[0] != words:
            seen = struct._seen[self.name] = words, self.kind.read(words, struct._memory)
        return seen[1]

    def __set__(self, struct: Any, value: Any) -> None:
        struct._words[self._place] = words = self.kind.write(value)
        struct._memory.keep(self.name, value)
        struct._seen[self.name] = words, value


class _NumberField(Field):
    """The same for a number, which has no view and keeps nothing alive."""

    kind: NumberKind

    def __get__(self, struct: Any, owner: object = None) -> Any:
        return self if struct is None else self.kind.type(struct._words[self.first])

    def __set__(self, struct: Any, value: Any) -> None:
        struct._words[self.first] = int(value)


class _NumbersField(Field):
    """For a tuple of whole numbers, which likewise keeps nothing alive."""

    def __set__(self, struct: Any, value: Any) -> None:
        struct._words[self._place] = words = list(map(int, value))
        struct._seen[self.name] = words, value


class _StructField(Field):
    """For another struct, which is all that needs keeping."""

    def __set__(self, struct: Any, value: Any) -> None:
        struct._words[self.first], struct._memory.kept[self.name] = value.address, [value]
        struct._seen[self.name] = [value.address], value


def _field_type(kind: Kind) -> type[Field]:
    """Every frame sets some fields, so the simple kinds take a short way."""
    if isinstance(kind, TupleKind) and set(kind.parts) == {NumberKind(int)}:
        return _NumbersField
    if isinstance(kind, StructKind):
        return _StructField
    return _NumberField if isinstance(kind, NumberKind) else Field


def fields_of(struct: type) -> dict[str, Field]:
    fields, first = {}, 0
    for name, annotation in struct.__annotations__.items():
        kind = kind_of(annotation)
        fields[name] = _field_type(kind)(name, kind, first)
        first += kind.words
    return fields
