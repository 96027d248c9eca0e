"""Lowering calls, loops, indexing and arithmetic to IR, with less ado than numba's."""

from typing import Any

from numba import types
from numba.core import cgutils, compiler_machinery, typed_passes
from numba.core.ir import SetAttr
from numba.np.arrayobj import load_item, store_item

from atomvc.jit.backend.arithmetic import OPERATIONS
from atomvc.jit.backend.arrays import (
    SHAPE,
    is_contiguous,
    lengths_of,
    nested_array,
    new_array,
    pointer_to,
    words_of,
)
from atomvc.jit.backend.bodies import FunctionLowering
from atomvc.jit.backend.callees import CalleeType, converted
from atomvc.jit.backend.loops import new_iterator, new_range, next_of
from atomvc.jit.backend.structs import StructType, store_field


def _unsigned(index: Any) -> Any:
    """The type of an index that cannot count from the end."""
    if isinstance(index, types.Integer):
        return types.uint64
    if isinstance(index, types.BaseTuple) and all(isinstance(i, types.Integer) for i in index):
        return types.UniTuple(types.uint64, len(index))
    return index


def _with_unsigned_index(signature: Any) -> Any:
    array, index, *rest = signature.args
    if not isinstance(array, types.Array):
        return signature
    return signature.replace(args=(array, _unsigned(index), *rest))


class _Lower(FunctionLowering):
    def lower_expr(self, result: Any, expr: Any) -> Any:
        if expr.op not in ("getattr", "getiter", "iternext", "pair_first", "pair_second"):
            return super().lower_expr(result, expr)
        kind, value, builder = (
            self.typeof(expr.value.name),
            self.loadvar(expr.value.name),
            self.builder,
        )
        if expr.op == "getiter" and kind == types.range_state64_type:
            return new_iterator(builder, self.context.get_value_type(result), value)
        if expr.op == "iternext" and kind == types.range_iter64_type:
            return next_of(builder, self.context.get_value_type(result), value)
        if isinstance(kind, types.Pair):
            part = builder.extract_value(value, int(expr.op == "pair_second"))
            return self.context.cast(builder, part, kind.key[expr.op == "pair_second"], result)
        if expr.op == "getattr" and expr.attr == "shape":
            return builder.extract_value(value, SHAPE)
        if isinstance(kind, types.Record) and isinstance(result, types.NestedArray):
            return nested_array(self.context, builder, kind, value, expr.attr)
        return super().lower_expr(result, expr)

    def lower_inst(self, inst: Any) -> None:
        owner = self.typeof(inst.target.name) if isinstance(inst, SetAttr) else None
        if not isinstance(owner, StructType):
            return super().lower_inst(inst)
        value = self.converted(inst.value, self.fndesc.calltypes[inst].args[1])
        struct = self.loadvar(inst.target.name)
        return store_field(self.context, self.builder, owner, struct, inst.attr, value)

    def lower_call(self, result: Any, expr: Any) -> Any:
        callee, signature = self.typeof(expr.func.name), self.fndesc.calltypes[expr]
        builtin = getattr(callee, "typing_key", None)
        if builtin is range and result == types.range_state64_type:
            bounds = [self.converted(each, types.int64) for each in expr.args]
            return new_range(self.builder, self.context.get_value_type(result), bounds)
        if builtin is len and isinstance(signature.args[0], types.Array):
            return self.builder.extract_value(self.loadvar(expr.args[0].name), [SHAPE, 0])
        if not isinstance(callee, CalleeType):
            return super().lower_call(result, expr)
        given = [(self.loadvar(each.name), self.typeof(each.name)) for each in expr.args]
        if expr.vararg:
            rest, kinds = self.loadvar(expr.vararg.name), self.typeof(expr.vararg.name)
            given += [(self.builder.extract_value(rest, i), kind) for i, kind in enumerate(kinds)]
        args = [
            converted(self.context, self.builder, value, kind, wanted)
            for (value, kind), wanted in zip(given, signature.args, strict=True)
        ]
        definition = callee.define(signature.args)
        assert definition is not None
        value = definition[1](self.context, self.builder, signature, args)
        if value is None:
            return self.context.get_dummy_value()
        return self.context.cast(self.builder, value, signature.return_type, result)

    def _place_of(self, array: Any, index: Any) -> tuple[Any, int] | None:
        """A pointer into a contiguous array, and the dimensions left; if it is so simple."""
        kind, context, builder = self.typeof(array.name), self.context, self.builder
        if not is_contiguous(kind):
            return None
        words = words_of(context, builder, self.typeof(index.name), self.loadvar(index.name))
        if not words:
            return None
        pointer = pointer_to(context, builder, kind, self.loadvar(array.name), words)
        return pointer, kind.ndim - len(words)

    def _element(self, items: Any, index: Any) -> Any:
        """Of a tuple, from its place in memory, which LLVM sees through once the index is known."""
        builder, place = self.builder, self.converted(index, types.int64)
        if self.context.enable_boundscheck:
            count = place.type(len(self.typeof(items.name)))
            cgutils.do_boundscheck(self.context, builder, place, count)
        return builder.load(
            builder.gep(self.getvar(items.name), [place.type(0), place], inbounds=True)
        )

    def lower_getitem(self, result: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        if self.picks_from_tuple(value, index):
            found = self._element(value, index)
            return self.context.cast(self.builder, found, signature.return_type, result)
        if (place := self._place_of(value, index)) is None:
            return super().lower_getitem(
                result, expr, value, index, _with_unsigned_index(signature)
            )
        (pointer, dimensions), kind = place, self.typeof(value.name)
        if dimensions:
            shape = lengths_of(self.builder, kind, self.loadvar(value.name))[-dimensions:]
            found = new_array(self.context, self.builder, signature.return_type, pointer, shape)
        else:
            found = load_item(self.context, self.builder, kind, pointer)
        return self.context.cast(self.builder, found, signature.return_type, result)

    def lower_setitem(self, target: Any, index: Any, value: Any, signature: Any) -> Any:
        if (place := self._place_of(target, index)) is None or place[1]:
            return super().lower_setitem(target, index, value, _with_unsigned_index(signature))
        kind = self.typeof(target.name)
        item = self.converted(value, kind.dtype)
        if isinstance(kind.dtype, types.Record):  # numba would move it byte by byte.
            size = self.context.get_constant(types.int64, kind.dtype.size)
            return cgutils.raw_memmove(self.builder, place[0], item, size, 1)
        return store_item(self.context, self.builder, kind, item, place[0])

    def lower_binop(self, result: Any, expr: Any, op: Any) -> Any:
        signature = self.fndesc.calltypes[expr]
        is_signed = all(getattr(each, "signed", False) for each in signature.args)
        is_wide = signature.return_type == types.int64 or (
            is_signed and signature.return_type == types.boolean
        )
        if not (is_wide and (emit := OPERATIONS.get(op))):
            return super().lower_binop(result, expr, op)
        x, y = (self.converted(operand, types.int64) for operand in (expr.lhs, expr.rhs))
        value = emit(self.builder, x, y)
        return self.context.cast(self.builder, value, signature.return_type, result)


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class KernelLowering(typed_passes.BaseNativeLowering):
    _name = "kernel_lowering"
    lowering_class = _Lower
