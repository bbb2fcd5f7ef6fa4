"""Code libraries that leave LLVM one optimization and one translation for each kernel.

Numba's own optimizes each function three times, and then again in each of its callers, and makes
machine code for every one.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary


class KernelLibrary(JITCodeLibrary):
    """The code of a kernel, with that of its subkernels."""

    def add_ir_module(self, module: Any) -> None:
        if module.name == "wrapper":  # It only unpacks Python's arguments, and is long.
            for function in module.functions:
                if not function.is_declaration:
                    function.attributes.add("noinline")
                    function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class SubkernelLibrary(KernelLibrary):
    """The code of a subkernel, which waits as it is to be linked into kernels."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
