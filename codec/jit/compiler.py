"""numba's compiler, less the work that kernels have no use for.

numba optimises each function fully, then each module twice, and again wherever it is linked. Here
a function is only tidied when it is made, and optimised once, within the kernel that calls it.
"""

import copy
from typing import Any

from llvmlite import binding as llvm
from numba.core import codegen, compiler, typed_passes

from atomvc.jit.lowering import KernelLowering
from atomvc.jit.status import report_compiling


class _Library(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Variables move from memory to registers, which leaves far less code to link."""
        module.data_layout = self._codegen._data_layout
        builder = self._codegen._pass_builder(opt=0)
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.add_instruction_combine_pass()
        passes.run(module, builder)

    def _optimize_final_module(self) -> None:
        """Once the callees are private, LLVM drops the many arguments that they do not read."""
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = llvm.Linkage.internal
        builder = self._codegen._pass_builder()
        builder.getModulePassManager().run(self._final_module, builder)


class _InnerLibrary(_Library):
    """Stays as LLVM IR, to be optimised with its callers."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class KernelCompiler(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        report_compiling(function.__name__)
        self.state.library = self._new_library(function.__qualname__)
        return super().compile_extra(function)

    def define_pipelines(self) -> list[Any]:
        """The rewrites after typing are for array expressions, which would allocate."""
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [
            (KernelLowering if step is typed_passes.NativeLowering else step, description)
            for step, description in pipeline.passes
            if step is not typed_passes.NopythonRewrites
        ]
        pipeline.finalize()
        return [pipeline]

    def _new_library(self, name: str) -> Any:
        library = _Library(self.state.targetctx.codegen(), name)
        library.enable_object_caching()
        return library


class InnerCompiler(KernelCompiler):
    def _new_library(self, name: str) -> Any:
        generator = copy.copy(self.state.targetctx.codegen())
        generator.set_env = lambda *_: None  # There is no machine code to hand it to.
        return _InnerLibrary(generator, name)
