"""Short vectors for kernels, as portable LLVM vector types.

    sums = no_pairs()
    for y in range(height):
        sums += multiply_pairs(load(pixels, (y, x)), load(weights, (y, 0)))
    inner_product = total(sums)

`load` reads LANES neighbours along an array's last axis. Vectors take `+ - * >> <<`, with each
other or with a scalar, and integers wrap at the lane's width. LLVM turns them into AVX2, SSE or
NEON as the machine allows; integer results are the same everywhere.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from atomvc.jit import Array, inline

LANES = 16

Vector: TypeAlias = Any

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
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, args[0])
    given = zip(cgutils.unpack_tuple(builder, args[1]), index_type, strict=True)
    index = [context.cast(builder, value, kind, types.intp) for value, kind in given]
    if context.enable_boundscheck:
        shape = cgutils.unpack_tuple(builder, array.shape)
        last_lane = builder.add(index[-1], index[-1].type(vector.lanes - 1))
        for value, length in [*zip(index, shape, strict=True), (last_lane, shape[-1])]:
            cgutils.do_boundscheck(context, builder, value, length)
    pointer = cgutils.get_item_pointer(context, builder, array_type, array, index)
    return builder.bitcast(pointer, vector.llvm.as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The LANES elements from `array[index]` on."""
    vector = VectorType(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args, vector), align=1)

    return vector(array, index), generate


@intrinsic
def load_pair(_: Any, array: Any, index: Any) -> Any:
    """Two neighbouring int16 elements, repeated across the lanes."""
    pair = VectorType(array.dtype, 2)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, signature, args, pair)
        word = builder.load(builder.bitcast(address, _INDEX.as_pointer()), align=1)
        words = VectorType(types.int32, LANES // 2)
        repeated = _broadcast(context, builder, word, types.int32, words)
        return builder.bitcast(repeated, signature.return_type.llvm)

    return VectorType(array.dtype)(array, index), generate


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write `vector` from `array[index]` on."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args, vector), align=1)

    return (types.none(array, index, vector), generate) if array.dtype == vector.dtype else None


def _conversion(dtype: Any) -> Any:
    @intrinsic
    def convert(_: Any, value: Any) -> Any:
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


# Each converts a vector's lanes as C would, or repeats a scalar across LANES lanes.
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
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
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
    for spelling in getattr(operator, name), getattr(operator, f"i{name}"):
        type_callable(spelling)(lambda context: _common_vector)
        for pair in operands:
            lower_builtin(spelling, *pair)(_lane_by_lane(emit))


_define_operator("add", "add", "fadd")
_define_operator("sub", "sub", "fsub")
_define_operator("mul", "mul", "fmul")
_define_operator("truediv", "", "fdiv")
_define_operator("rshift", "ashr")
_define_operator("lshift", "shl")


def _choosing(comparison: str) -> Any:
    def emit(builder: Any, vector: VectorType, left: Any, right: Any) -> Any:
        compare = builder.fcmp_ordered if vector.is_float else builder.icmp_signed
        return builder.select(compare(comparison, left, right), left, right)

    return _lanewise(emit)


maximum = _choosing(">")
minimum = _choosing("<")


def _wide_products(builder: Any, left: Any, right: Any) -> Any:
    wide = VectorType(types.int32).llvm
    return builder.mul(builder.sext(left, wide), builder.sext(right, wide))


def _avx2(context: Any, builder: Any, name: str, result: Any, args: Any) -> Any:
    """An AVX2 instruction, if the machine has it. LLVM does not always find it by itself."""
    if "+avx2" not in context.codegen().magic_tuple()[2].split(","):
        return None
    kind = ir.FunctionType(result, [arg.type for arg in args])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.x86.avx2.{name}")
    return builder.call(function, args)


@intrinsic
def multiply_high(_: Any, left: Any, right: Any) -> Any:
    """(left * right) >> 16, for int16 lanes."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if native := _avx2(context, builder, "pmulh.w", left.llvm, args):
            return native
        products = _wide_products(builder, *args)
        return builder.trunc(builder.ashr(products, products.type([16] * LANES)), left.llvm)

    return (left(left, right), generate) if left == right == VectorType(types.int16) else None


@intrinsic
def multiply_pairs(_: Any, left: Any, right: Any) -> Any:
    """Products of int16 lanes, added in neighbouring pairs: half as many int32 lanes."""
    pairs = VectorType(types.int32, LANES // 2)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if native := _avx2(context, builder, "pmadd.wd", pairs.llvm, args):
            return native
        products = _wide_products(builder, *args)
        even, odd = (_shuffle(builder, products, products, range(i, LANES, 2)) for i in (0, 1))
        return builder.add(even, odd)

    return (pairs(left, right), generate) if left == right == VectorType(types.int16) else None


@intrinsic
def no_pairs(_: Any) -> Any:
    """Zeros of the type that `multiply_pairs` returns, to start a sum from."""
    vector = VectorType(types.int32, LANES // 2)
    return vector(), lambda *_: vector.llvm(None)


@intrinsic
def join(_: Any, low: Any, high: Any) -> Any:
    """Two vectors, end to end."""
    joined = VectorType(low.dtype, 2 * low.lanes)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _shuffle(builder, args[0], args[1], range(joined.lanes))

    return joined(low, high), generate


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """The sum of the lanes, in their own width."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value, lanes = args[0], vector.lanes
        while lanes := lanes // 2:
            halves = (_shuffle(builder, value, value, range(i, i + lanes)) for i in (0, lanes))
            value = (builder.fadd if vector.is_float else builder.add)(*halves)
        return builder.extract_element(value, _INDEX(0))

    return vector.dtype(vector), generate


@intrinsic
def lane(_: Any, vector: Any, index: Any) -> Any:
    """One element of a vector."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.extract_element(*args)

    return vector.dtype(vector, index), generate


@inline
def magnitude(vector: Vector) -> Vector:
    return maximum(vector, 0 - vector)


@inline
def add_to(array: Array, index: tuple[int, ...], vector: Vector) -> None:
    """Add `vector` to the elements from `array[index]` on."""
    store(array, index, load(array, index) + vector)


@inline
def total_of_four(vector: Vector, first: int) -> Any:
    """The sum of four lanes, from `first` on."""
    half = lane(vector, first) + lane(vector, first + 1)
    return half + lane(vector, first + 2) + lane(vector, first + 3)
