"""Structs within compiled code, and the instructions behind `atomvc.jit.structs`."""

import operator
from typing import Any

from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    NativeValue,
    lower_builtin,
    models,
    register_model,
    type_callable,
    typeof_impl,
    unbox,
)

from atomvc.jit import CACHE_LINE
from atomvc.jit.backend.arrays import DATA, SIZE, is_contiguous, lengths_of, new_array
from atomvc.jit.backend.callees import Definition
from atomvc.jit.fields import ArrayKind, Kind, NumberKind, StructClass, StructKind
from atomvc.jit.structs import Arena

_WORD, _BYTE = ir.IntType(64), ir.IntType(8)
_WORD_BYTES = 8


class StructType(types.Type):
    def __init__(self, struct: Any) -> None:
        self.struct = struct
        super().__init__(f"struct {struct.__module__}.{struct.__name__}")


class _ListType(types.Type):
    def __init__(self, element: Kind, length: int) -> None:
        self.element, self.length = element, length
        super().__init__(f"list of {length} {type_for(element)}")


@register_model(StructType)
@register_model(_ListType)
class _PointerModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


typeof_impl.register(StructClass)(lambda struct, _: types.TypeRef(StructType(struct)))


@unbox(StructType)
def _unbox(kind: StructType, struct: Any, unboxing: Any) -> Any:
    address = unboxing.pyapi.object_getattr_string(struct, "address")
    pointer = unboxing.pyapi.long_as_voidptr(address)
    unboxing.pyapi.decref(address)
    return NativeValue(unboxing.builder.bitcast(pointer, _WORD.as_pointer()))


def type_for(kind: Kind) -> Any:
    if isinstance(kind, NumberKind):
        return types.int64 if kind.type is int else types.boolean
    if isinstance(kind, ArrayKind):
        element = from_dtype(kind.dtype)
        return types.Array(element, kind.dimensions, "C") if kind.dimensions else element
    if isinstance(kind, StructKind):
        return StructType(kind.type)
    if kind.type is list:
        return _ListType(kind.parts[0], len(kind.parts))
    named = None if kind.type is tuple else kind.type
    return types.BaseTuple.from_types(list(map(type_for, kind.parts)), named)


def _offset(builder: Any, words: Any, count: int) -> Any:
    return builder.gep(words, [_WORD(count)], inbounds=True)


def _thing_at(context: Any, builder: Any, kind: Any, address: Any, shape: list[Any]) -> Any:
    """The array, record or struct of the type `kind` that lies at `address`."""
    if not isinstance(kind, types.Array):
        return builder.inttoptr(address, context.get_value_type(kind))
    data = builder.inttoptr(address, context.get_data_type(kind.dtype).as_pointer())
    return new_array(context, builder, kind, data, shape)


def _size_of_one(kind: Any) -> int:
    if isinstance(kind, StructType):
        return _WORD_BYTES * kind.struct._word_count
    return kind.size if isinstance(kind, types.Record) else getattr(kind, "bitwidth", 8) // 8


def _extent(context: Any, builder: Any, kind: Any, value: Any) -> tuple[Any, Any]:
    """A pointer to an array, a record or a struct, and its size in bytes."""
    if not isinstance(kind, types.Array):
        return builder.bitcast(value, _BYTE.as_pointer()), _WORD(_size_of_one(kind))
    assert is_contiguous(kind), f"{kind} is not contiguous"
    size = builder.mul(builder.extract_value(value, SIZE), _WORD(_size_of_one(kind.dtype)))
    return builder.bitcast(builder.extract_value(value, DATA), _BYTE.as_pointer()), size


def number_from(builder: Any, kind: NumberKind, word: Any) -> Any:
    return word if kind.type is int else builder.icmp_signed("!=", word, _WORD(0))


def load_value(context: Any, builder: Any, kind: Kind, words: Any) -> Any:
    if isinstance(kind, NumberKind):
        return number_from(builder, kind, builder.load(words))
    if isinstance(kind, ArrayKind | StructKind):
        address, *shape = (builder.load(_offset(builder, words, i)) for i in range(kind.words))
        return _thing_at(context, builder, type_for(kind), address, shape)
    if kind.type is list:
        return words
    values = []
    for part in kind.parts:
        values.append(load_value(context, builder, part, words))
        words = _offset(builder, words, part.words)
    return context.make_tuple(builder, type_for(kind), values)


def _store_value(context: Any, builder: Any, kind: Kind, words: Any, value: Any) -> None:
    own = type_for(kind)
    if isinstance(kind, NumberKind):
        builder.store(context.cast(builder, value, own, types.int64), words)
    elif isinstance(kind, ArrayKind | StructKind):
        builder.store(builder.ptrtoint(_extent(context, builder, own, value)[0], _WORD), words)
        for axis, length in enumerate(lengths_of(builder, own, value) if kind.words > 1 else ()):
            builder.store(length, _offset(builder, words, 1 + axis))
    else:
        for index, part in enumerate(kind.parts):
            _store_value(context, builder, part, words, builder.extract_value(value, index))
            words = _offset(builder, words, part.words)


@infer_getattr
class _Attributes(AttributeTemplate):
    key = StructType

    def generic_resolve(self, owner: StructType, name: str) -> Any:
        field = owner.struct._fields.get(name)
        return field and type_for(field.kind)


@lower_getattr_generic(StructType)
def _load_field(context: Any, builder: Any, owner: StructType, struct: Any, name: str) -> Any:
    field = owner.struct._fields[name]
    return load_value(context, builder, field.kind, _offset(builder, struct, field.first))


def store_field(
    context: Any, builder: Any, owner: StructType, struct: Any, name: str, value: Any
) -> None:
    field = owner.struct._fields[name]
    _store_value(context, builder, field.kind, _offset(builder, struct, field.first), value)


def _element_type(items: Any, index: Any) -> Any:
    return type_for(items.element) if isinstance(items, _ListType) else None


def _type_of_storing(items: Any, index: Any, value: Any) -> Any:
    element = _element_type(items, index)
    return element and types.none(items, types.int64, element)


type_callable(operator.getitem)(lambda _: _element_type)
type_callable(operator.setitem)(lambda _: _type_of_storing)


def _element_words(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    items = signature.args[0]
    index = context.cast(builder, args[1], signature.args[1], types.int64)
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, index, _WORD(items.length))
    return builder.gep(args[0], [builder.mul(index, _WORD(items.element.words))], inbounds=True)


@lower_builtin(operator.getitem, _ListType, types.Integer)
def _load_element(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    words = _element_words(context, builder, signature, args)
    return load_value(context, builder, signature.args[0].element, words)


@lower_builtin(operator.setitem, _ListType, types.Integer, types.Any)
def _store_element(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    words = _element_words(context, builder, signature, args)
    _store_value(context, builder, signature.args[0].element, words, args[2])
    return context.get_dummy_value()


def _named(kind: Any, *shape: Any) -> tuple[Any, list[Any]]:
    """The type that a class or a dtype stands for, with any shape; and that shape's, widened."""
    one = kind.instance_type if isinstance(kind, types.TypeRef) else kind.dtype
    if not shape:
        return one, []
    return types.Array(one, len(*shape), "C"), [types.UniTuple(types.int64, len(*shape))]


def _lengths(builder: Any, shape: list[Any]) -> list[Any]:
    return cgutils.unpack_tuple(builder, *shape) if shape else []


def view(address: Any, kind: Any, *shape: Any) -> Definition:
    result, lengths = _named(kind, *shape)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _thing_at(context, builder, result, args[0], _lengths(builder, args[2:]))

    return result(types.int64, kind, *lengths), generate


def take(arena: Any, kind: Any, *shape: Any) -> Definition:
    result, lengths = _named(kind, *shape)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = builder.load(args[0])
        thing = _thing_at(context, builder, result, address, _lengths(builder, args[2:]))
        end = builder.add(address, _extent(context, builder, result, thing)[1])
        rounded = builder.and_(builder.add(end, _WORD(CACHE_LINE - 1)), _WORD(-CACHE_LINE))
        builder.store(rounded, args[0])
        return thing

    return result(arena, kind, *lengths), generate


def on_stack(kind: Any) -> Definition:
    result, _ = _named(kind)
    words = ir.ArrayType(_WORD, -(-_size_of_one(result) // _WORD_BYTES))

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        room = builder.bitcast(cgutils.alloca_once(builder, words), context.get_value_type(result))
        cgutils.memset(builder, *_extent(context, builder, result, room), 0)
        return room

    return result(kind), generate


def arena_at(address: Any) -> Definition:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return cgutils.alloca_once_value(builder, args[0])

    return StructType(Arena)(types.int64), generate


def address_of(thing: Any) -> Definition:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.ptrtoint(_extent(context, builder, thing, args[0])[0], _WORD)

    return types.int64(thing), generate


def clear(thing: Any) -> Definition:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        cgutils.memset(builder, *_extent(context, builder, thing, args[0]), 0)

    return types.none(thing), generate


def copy(source: Any, destination: Any) -> Definition | None:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        start, size = _extent(context, builder, source, args[0])
        place, room = _extent(context, builder, destination, args[1])
        if context.enable_boundscheck:
            cgutils.do_boundscheck(context, builder, size, builder.add(room, _WORD(1)))
        cgutils.raw_memcpy(builder, place, start, size, 1)

    is_alike = getattr(source, "dtype", source) == getattr(destination, "dtype", destination)
    return (types.none(source, destination), generate) if is_alike else None
