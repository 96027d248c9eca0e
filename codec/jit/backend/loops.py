"""Loops over a range, as a counter and a comparison."""

from typing import Any

from llvmlite import ir

_WORD = ir.IntType(64)


def new_range(builder: Any, kind: Any, bounds: list[Any]) -> Any:
    """From the arguments of `range`. Its step must not be zero."""
    start, stop = (_WORD(0), *bounds) if len(bounds) == 1 else bounds[:2]
    return _packed(builder, kind, start, stop, bounds[2] if len(bounds) == 3 else _WORD(1))


def new_iterator(builder: Any, kind: Any, bounds: Any) -> Any:
    start, stop, step = (builder.extract_value(bounds, index) for index in range(3))
    with builder.goto_entry_block():
        counter = builder.alloca(_WORD)
    builder.store(start, counter)
    return _packed(builder, kind, counter, stop, step)


def next_of(builder: Any, kind: Any, iterator: Any) -> Any:
    """The number, and whether the loop goes on."""
    counter, stop, step = (builder.extract_value(iterator, index) for index in range(3))
    number = builder.load(counter)
    builder.store(builder.add(number, step, flags=["nsw"]), counter)
    if isinstance(step, ir.Constant):
        goes_on = builder.icmp_signed("<" if step.constant > 0 else ">", number, stop)
    else:
        below, above = (builder.icmp_signed(sign, number, stop) for sign in "<>")
        goes_on = builder.select(builder.icmp_signed(">", step, _WORD(0)), below, above)
    return _packed(builder, kind, number, goes_on)


def keep_rolled(module: Any, jump_back: Any) -> None:
    """Let LLVM unroll a loop only if it knows the count.

    Most of our loops run a few times. Unrolled, each would become two or three, whose ends the
    processor cannot foresee, in code that outgrows its cache.
    """
    hint = module.add_metadata(["llvm.loop.unroll.runtime.disable"])
    loop = module.add_metadata([None, hint])
    loop.operands = loop, hint  # LLVM wants a loop's node to name itself first.
    jump_back.set_metadata("llvm.loop", loop)


def _packed(builder: Any, kind: Any, *parts: Any) -> Any:
    whole = kind(ir.Undefined)
    for index, part in enumerate(parts):
        whole = builder.insert_value(whole, part, index)
    return whole
