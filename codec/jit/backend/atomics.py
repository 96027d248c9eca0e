"""The instructions behind `atomvc.jit.atomics`."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import callconv, cgutils

from atomvc.jit.backend.arrays import pointer_to, words_of
from atomvc.jit.backend.callees import Definition
from atomvc.jit.backend.calls import EXCEPTION, declare

_WORD = ir.IntType(64)
_WORD_BYTES = 8
_JOB = types.UniTuple(types.int64, 2)


def _counter(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    index = words_of(context, builder, signature.args[1], args[1])
    assert index is not None
    return pointer_to(context, builder, signature.args[0], args[0], index)


def observe(counters: Any, index: Any) -> Definition:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        counter = _counter(context, builder, signature, args)
        return builder.load_atomic(counter, "acquire", _WORD_BYTES)

    return types.int64(counters, index), generate


def publish(counters: Any, index: Any, value: Any) -> Definition:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        counter = _counter(context, builder, signature, args)
        builder.store_atomic(args[2], counter, "release", _WORD_BYTES)

    return types.none(counters, index, types.int64), generate


def count_up(counters: Any, index: Any) -> Definition:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.atomic_rmw("add", _counter(context, builder, signature, args), _WORD(1), "acq_rel")

    return types.none(counters, index), generate


def replace_if(counters: Any, index: Any, expected: Any, value: Any) -> Definition:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        counter = _counter(context, builder, signature, args)
        outcome = builder.cmpxchg(counter, args[2], args[3], "acq_rel", "acquire")
        return builder.extract_value(outcome, 1)

    return types.boolean(counters, index, types.int64, types.int64), generate


def job_of(function: Any, struct: Any) -> Definition:
    own_signature, _ = function.define((struct, types.int64, types.int64))
    symbol = function.symbol(own_signature.args)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        context.active_code_library.callees.add(symbol)
        pointers = declare(context, builder.module, symbol, own_signature), args[1]
        return context.make_tuple(builder, _JOB, [builder.ptrtoint(p, _WORD) for p in pointers])

    return _JOB(function, struct), generate


def run_job(job: Any, worker: Any, part: Any) -> Definition:
    """It is called as `calls` says."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        entry, struct = cgutils.unpack_tuple(builder, args[0])
        pointer, exception = _WORD.as_pointer(), cgutils.alloca_once(builder, EXCEPTION)
        passed = [pointer(None), exception, builder.inttoptr(struct, pointer), *args[1:]]
        kind = ir.FunctionType(callconv.errcode_t, [each.type for each in passed])
        status = builder.call(builder.inttoptr(entry, kind.as_pointer()), passed)
        return cgutils.is_not_null(builder, status)

    return types.boolean(_JOB, types.int64, types.int64), generate


def fail_if(has_failed: Any) -> Definition:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        if context.enable_boundscheck:
            cgutils.do_boundscheck(context, builder, args[0], _WORD(1))

    return types.none(types.int64), generate


def call_address(address: Any, arguments: Any) -> Definition:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        passed = cgutils.unpack_tuple(builder, args[1], len(arguments))
        kind = ir.FunctionType(ir.VoidType(), [each.type for each in passed])
        builder.call(builder.inttoptr(args[0], kind.as_pointer()), passed)

    return types.none(types.int64, arguments), generate
