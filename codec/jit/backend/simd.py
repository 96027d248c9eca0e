"""The instructions behind `atomvc.jit.simd`, as portable LLVM vector types."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from atomvc.jit.backend.arrays import is_contiguous, pointer_to, words_of
from atomvc.jit.simd import LANES

_INDEX = ir.IntType(32)


class VectorType(types.Type):
    def __init__(self, dtype: Any, lanes: int = LANES) -> None:
        self.dtype, self.lanes = dtype, lanes
        self.is_float = isinstance(dtype, types.Float)
        super().__init__(f"{dtype}x{lanes}")

    @property
    def llvm(self) -> Any:
        lane = ir.FloatType() if self.is_float else ir.IntType(self.dtype.bitwidth)
        return ir.VectorType(lane, self.lanes)


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        super().__init__(manager, vector, vector.llvm)


def _shuffle(builder: Any, first: Any, second: Any, lanes: Any) -> Any:
    order = list(lanes)
    return builder.shuffle_vector(first, second, ir.VectorType(_INDEX, len(order))(order))


def _broadcast(context: Any, builder: Any, value: Any, given: Any, vector: VectorType) -> Any:
    if isinstance(given, VectorType):
        return value
    lane = context.cast(builder, value, given, vector.dtype)
    first = builder.insert_element(vector.llvm(ir.Undefined), lane, _INDEX(0))
    return _shuffle(builder, first, first, [0] * vector.lanes)


def _address(context: Any, builder: Any, signature: Any, args: Any, vector: VectorType) -> Any:
    """A pointer to the vector at `array[index]`. With bounds checks on, all lanes are checked."""
    kind, index = signature.args[0], words_of(context, builder, signature.args[1], args[1])
    assert index is not None and len(index) == kind.ndim and is_contiguous(kind)
    if context.enable_boundscheck:
        last_lane = builder.add(index[-1], index[-1].type(vector.lanes - 1))
        pointer_to(context, builder, kind, args[0], [*index[:-1], last_lane])
    return builder.bitcast(
        pointer_to(context, builder, kind, args[0], index), vector.llvm.as_pointer()
    )


def _loading(lanes: int) -> Any:
    def define(array: Any, index: Any) -> Any:
        vector = VectorType(array.dtype, lanes)

        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.load(_address(context, builder, signature, args, vector), align=1)

        return vector(array, index), generate

    return define


load, load_half, load_double = _loading(LANES), _loading(LANES // 2), _loading(2 * LANES)


def load_pair(array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, signature, args, VectorType(array.dtype, 2))
        return builder.load(builder.bitcast(address, _INDEX.as_pointer()), align=1)

    return (types.int32(array, index), generate) if array.dtype == types.int16 else None


def store(array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args, vector), align=1)

    return (types.none(array, index, vector), generate) if array.dtype == vector.dtype else None


def _conversion(dtype: Any) -> Any:
    def convert(value: Any) -> Any:
        is_vector = isinstance(value, VectorType)
        result = VectorType(dtype, value.lanes if is_vector else LANES)

        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            if not is_vector or value == result:
                return _broadcast(context, builder, args[0], value, result)
            if result.is_float:
                cast = builder.sitofp if value.dtype.signed else builder.uitofp
            elif value.is_float:
                cast = builder.fptosi
            elif value.dtype.bitwidth > dtype.bitwidth:
                cast = builder.trunc
            else:
                cast = builder.sext if value.dtype.signed else builder.zext
            return cast(args[0], result.llvm)

        return result(value), generate

    return convert


to_uint8 = _conversion(types.uint8)
to_int16 = _conversion(types.int16)
to_int32 = _conversion(types.int32)
to_float = _conversion(types.float32)


def _common_vector(left: Any, right: Any) -> VectorType | None:
    """The type of a result: that of two like vectors, or of a vector with a scalar."""
    vectors = {kind for kind in (left, right) if isinstance(kind, VectorType)}
    return vectors.pop() if len(vectors) == 1 else None


def _lane_by_lane(emit: Callable[[Any, VectorType, Any, Any], Any]) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector, given = signature.return_type, zip(args, signature.args, strict=True)
        return emit(builder, vector, *(_broadcast(context, builder, *g, vector) for g in given))

    return generate


def _lanewise(emit: Callable[[Any, VectorType, Any, Any], Any]) -> Any:
    def apply(left: Any, right: Any) -> Any:
        vector = _common_vector(left, right)
        return None if vector is None else (vector(left, right), _lane_by_lane(emit))

    return apply


def _define_operator(name: str, integer: str, floating: str = "") -> None:
    def emit(builder: Any, vector: VectorType, left: Any, right: Any) -> Any:
        if vector.is_float:
            return getattr(builder, floating)(left, right, flags=["contract"])
        return getattr(builder, integer)(left, right)

    # An overload would be compiled as a function of its own for each pair of types.
    operands = (VectorType, VectorType), (VectorType, types.Any), (types.Any, VectorType)
    for spelling in getattr(operator, name), getattr(operator, f"i{name.strip('_')}"):
        type_callable(spelling)(lambda context: _common_vector)
        for pair in operands:
            lower_builtin(spelling, *pair)(_lane_by_lane(emit))


_define_operator("add", "add", "fadd")
_define_operator("sub", "sub", "fsub")
_define_operator("mul", "mul", "fmul")
_define_operator("truediv", "", "fdiv")
_define_operator("and_", "and_")
_define_operator("rshift", "ashr")
_define_operator("lshift", "shl")


def _choosing(comparison: str) -> Any:
    def emit(builder: Any, vector: VectorType, left: Any, right: Any) -> Any:
        compare = builder.fcmp_ordered if vector.is_float else builder.icmp_signed
        return builder.select(compare(comparison, left, right), left, right)

    return _lanewise(emit)


maximum = _choosing(">")
minimum = _choosing("<")


def _primitive(name: str, result: Any, *arguments: Any) -> Any:
    """A call to one of the functions in `primitives`, which each target defines for itself."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(context.get_value_type(result), [arg.type for arg in args])
        function = cgutils.get_or_insert_function(builder.module, kind, f"atomvc.{name}")
        return builder.call(function, args)

    return result(*arguments), generate


_SHORTS, _PAIRS = VectorType(types.int16), VectorType(types.int32, LANES // 2)
_TWO_SHORTS, _TWO_PAIRS = VectorType(types.int16, 2 * LANES), VectorType(types.int32)


def multiply_high(left: Any, right: Any) -> Any:
    if left == right == _TWO_SHORTS:
        return _primitive("multiply_two_high", _TWO_SHORTS, left, right)
    return _primitive("multiply_high", _SHORTS, left, right) if left == right == _SHORTS else None


def multiply_pairs(left: Any, right: Any) -> Any:
    if left == right == _TWO_SHORTS:
        return _primitive("multiply_two_pairs", _TWO_PAIRS, left, right)
    return _primitive("multiply_pairs", _PAIRS, left, right) if left == right == _SHORTS else None


def multiply_by_pair(vector: Any, pair: Any) -> Any:
    if vector == _TWO_SHORTS and isinstance(pair, types.Integer):
        return _primitive("multiply_two_by_pair", _TWO_PAIRS, vector, types.int32)
    is_right = vector == _SHORTS and isinstance(pair, types.Integer)
    return _primitive("multiply_by_pair", _PAIRS, vector, types.int32) if is_right else None


def room_for_sums() -> Any:
    return _primitive("room_for_sums", types.int64)


def no_pairs() -> Any:
    return _PAIRS(), lambda *_: _PAIRS.llvm(None)


def join(low: Any, high: Any) -> Any:
    joined = VectorType(low.dtype, 2 * low.lanes)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _shuffle(builder, args[0], args[1], range(joined.lanes))

    return joined(low, high), generate


def halves(vector: Any) -> Any:
    half = VectorType(vector.dtype, vector.lanes // 2)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        ranges = range(half.lanes), range(half.lanes, vector.lanes)
        parts = [_shuffle(builder, args[0], args[0], lanes) for lanes in ranges]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(half, 2)(vector), generate


def add_neighbours(vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        ranges = range(0, vector.lanes, 2), range(1, vector.lanes, 2)
        add = builder.fadd if vector.is_float else builder.add
        return add(*(_shuffle(builder, args[0], args[0], lanes) for lanes in ranges))

    return VectorType(vector.dtype, vector.lanes // 2)(vector), generate


def float_bits(vector: Any) -> Any:
    bits = VectorType(types.int32, vector.lanes)
    return bits(vector), lambda context, builder, _, args: builder.bitcast(args[0], bits.llvm)


def interleave(even: Any, odd: Any) -> Any:
    joined = VectorType(even.dtype, 2 * even.lanes)
    order = [side * even.lanes + lane for lane in range(even.lanes) for side in range(2)]

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _shuffle(builder, args[0], args[1], order)

    return joined(even, odd), generate


def total(vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value, lanes = args[0], vector.lanes
        while lanes := lanes // 2:
            halves = (_shuffle(builder, value, value, range(i, i + lanes)) for i in (0, lanes))
            value = (builder.fadd if vector.is_float else builder.add)(*halves)
        return builder.extract_element(value, _INDEX(0))

    return vector.dtype(vector), generate


def lane(vector: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.extract_element(*args)

    return vector.dtype(vector, index), generate
