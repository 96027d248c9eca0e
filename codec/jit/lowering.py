"""Indexing and integer division as kernels do them, which is with less ado than numba's."""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import compiler_machinery, lowering, typed_passes

# Which of the quotient and the remainder each operator gives.
_DIVISIONS = {operator.floordiv: 0, operator.ifloordiv: 0, operator.mod: 1, operator.imod: 1}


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


def _floor_divide(builder: Any, x: Any, y: Any) -> tuple[Any, Any]:
    """Python's quotient and remainder, without a branch. As in numpy, both are 0 if `y` is."""
    zero, one = x.type(0), x.type(1)
    is_odd_case = builder.icmp_unsigned("<=", builder.add(y, one), one)  # 0 or -1, which may trap
    safe = builder.select(is_odd_case, one, y)
    remainder = builder.srem(x, safe)
    is_over = builder.and_(
        builder.icmp_signed("!=", remainder, zero),
        builder.icmp_signed("<", builder.xor(remainder, safe), zero),
    )
    quotient = builder.sub(builder.sdiv(x, safe), builder.zext(is_over, x.type))
    quotient = builder.select(is_odd_case, builder.mul(x, y), quotient)

    # LLVM would not see by itself that a constant power of two needs only a shift.
    flag = ir.IntType(1)
    test = builder.module.declare_intrinsic(
        "llvm.is.constant", [y.type], ir.FunctionType(flag, [y.type])
    )
    is_power = builder.icmp_signed("==", builder.ctpop(y), one)
    is_shift = builder.and_(
        builder.call(test, [y]), builder.and_(is_power, builder.icmp_signed(">", y, zero))
    )
    return (
        builder.select(is_shift, builder.ashr(x, builder.cttz(y, flag(0))), quotient),
        builder.select(
            is_shift,
            builder.and_(x, builder.sub(y, one)),
            builder.add(remainder, builder.select(is_over, y, zero)),
        ),
    )


class _Lower(lowering.Lower):
    def lower_getitem(self, result: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        return super().lower_getitem(result, expr, value, index, _with_unsigned_index(signature))

    def lower_setitem(self, target: Any, index: Any, value: Any, signature: Any) -> Any:
        return super().lower_setitem(target, index, value, _with_unsigned_index(signature))

    def lower_binop(self, result: Any, expr: Any, op: Any) -> Any:
        if op not in _DIVISIONS or self.fndesc.calltypes[expr].return_type != types.int64:
            return super().lower_binop(result, expr, op)
        x, y = (
            self.context.cast(self.builder, self.loadvar(name), self.typeof(name), types.int64)
            for name in (expr.lhs.name, expr.rhs.name)
        )
        value = _floor_divide(self.builder, x, y)[_DIVISIONS[op]]
        return self.context.cast(self.builder, value, types.int64, result)


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class KernelLowering(typed_passes.BaseNativeLowering):
    _name = "kernel_lowering"
    lowering_class = _Lower
