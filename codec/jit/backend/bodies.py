"""Lowering a function's frame to IR: its arguments, its variables, its blocks and its result."""

from collections import Counter
from typing import Any

from numba import types
from numba.core import callconv, cgutils, lowering
from numba.core.analysis import compute_cfg_from_blocks
from numba.core.ir import Assign, Expr, Return

from atomvc.jit.backend.building import FoldingBuilder, drop_unused
from atomvc.jit.backend.callees import converted
from atomvc.jit.backend.calls import declare, put_together
from atomvc.jit.backend.loops import keep_rolled

_UNIFORM_TUPLES = types.UniTuple, types.NamedUniTuple


class FunctionLowering(lowering.Lower):
    """A variable that is assigned once is an LLVM value. numba would give it a place in memory."""

    def setup_function(self, description: Any) -> None:
        """An inner function has its own symbol, and is called as `calls` says."""
        if self.library.symbol is None:
            super().setup_function(description)
        else:
            signature = description.restype(*description.argtypes)
            self.function = declare(self.context, self.module, self.library.symbol, signature)
            if description.inline:
                self.function.attributes.add("alwaysinline")
            self.entry_block = self.function.append_basic_block("entry")
            self.call_helper = None
        self.builder = FoldingBuilder(self.entry_block)

    def extract_function_arguments(self) -> Any:
        if self.library.symbol is None:
            return super().extract_function_arguments()
        passed, kinds = iter(self.function.args[2:]), self.fndesc.argtypes
        self.fnargs = [put_together(self.context, self.builder, kind, passed) for kind in kinds]
        return self.fnargs

    def lower_normal_function(self, description: Any) -> None:
        super().lower_normal_function(description)
        drop_unused(self.function)

    def converted(self, variable: Any, wanted: Any) -> Any:
        value, given = self.loadvar(variable.name), self.typeof(variable.name)
        return converted(self.context, self.builder, value, given, wanted)

    def lower_inst(self, statement: Any) -> None:
        if self.library.symbol is None or not isinstance(statement, Return):
            return super().lower_inst(statement)
        if self.fndesc.restype != types.none:
            result = self.converted(statement.value, self.fndesc.restype)
            self.builder.store(result, self.function.args[0])
        return self.builder.ret(callconv.RETCODE_OK)

    def picks_from_tuple(self, items: Any, index: Any) -> bool:
        """Whether `items[index]` takes an element of a tuple by a number that may vary."""
        is_by_number = isinstance(self.typeof(index.name), types.Integer)
        return is_by_number and isinstance(self.typeof(items.name), _UNIFORM_TUPLES)

    def _find_singly_assigned_variable(self) -> None:
        """A tuple that is picked from needs a place in memory, though it is assigned once."""
        assignments = [each for block in self.blocks.values() for each in block.find_insts(Assign)]
        counts = Counter(each.target.name for each in assignments)
        self._assigned_once = {name for name, count in counts.items() if count == 1}
        for value in (each.value for each in assignments):
            is_indexing = isinstance(value, Expr) and value.op == "getitem"
            if is_indexing and self.picks_from_tuple(value.value, value.index):
                self._assigned_once.discard(value.value.name)
        self._values: dict[str, Any] = {}

    def lower_function_body(self) -> Any:
        """Each block comes after those that it is only reached through."""
        self.blkmap = {
            label: self.function.append_basic_block(f"B{label}") for label in self.blocks
        }
        self.pre_lower()
        entry = self.builder.basic_block
        graph, endings = compute_cfg_from_blocks(self.blocks), {}
        for label in graph.topo_order():
            self.builder.position_at_end(self.blkmap[label])
            for statement in self.blocks[label].body:
                self.loc = statement.loc
                self.lower_inst(statement)
            endings[label] = self.builder.block.terminator
        for loop in graph.loops().values():
            for label, _ in graph.predecessors(loop.header):
                if label in loop.body:
                    keep_rolled(self.module, endings[label])
        for label in graph.dead_nodes():
            self.builder.position_at_end(self.blkmap[label])
            self.builder.unreachable()
        self.post_lower()
        return entry

    def getvar(self, name: str) -> Any:
        if name not in self.varmap:
            kind = self.context.get_value_type(self.typeof(name))
            self.varmap[name] = cgutils.alloca_once(self.builder, kind)
        return self.varmap[name]

    def loadvar(self, name: str) -> Any:
        if name in self._assigned_once:
            return self._values[name]
        return self.builder.load(self.getvar(name))

    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        if name in self._assigned_once:
            self._values[name] = value
        else:
            self.builder.store(value, self.getvar(name))
