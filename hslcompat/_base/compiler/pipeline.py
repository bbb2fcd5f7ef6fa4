"""The passes that take a kernel from bytecode to LLVM."""

import contextlib
import gc
import operator
from collections.abc import Iterator
from typing import Any

from numba.core import typed_passes, untyped_passes
from numba.core.analysis import dead_branch_prune
from numba.core.compiler import CompilerBase
from numba.core.compiler_machinery import LoweringPass, PassManager, register_pass

from hslcompat._base.compiler.inference import RememberingContext
from hslcompat._base.compiler.linking import KernelLibrary, SubkernelLibrary
from hslcompat._base.compiler.lowering import KernelLowering

_TYPING = RememberingContext()


def _operations(function: Any) -> Iterator[Any]:
    return (expr for block in function.blocks.values() for expr in block.find_exprs("binop"))


@register_pass(mutates_CFG=False, analysis_only=False)
class _Emission(typed_passes.NativeLowering):
    _name = "hslcompat_lowering"
    lowering_class = KernelLowering


@register_pass(mutates_CFG=False, analysis_only=False)
class _Translation(LoweringPass):
    """The passes that kernels need, as one, since Numba analyses a function again after each."""

    _name = "hslcompat_translation"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        untyped_passes.TranslateByteCode().run_pass(state)
        untyped_passes.FixupArgs().run_pass(state)
        if any(expr.fn in (operator.is_, operator.is_not) for expr in _operations(state.func_ir)):
            dead_branch_prune(state.func_ir, state.args)
        untyped_passes.GenericRewrites().run_pass(state)
        untyped_passes.ReconstructSSA().run_pass(state)
        context, state.typingctx = state.typingctx, _TYPING
        typed_passes.NopythonTypeInference().run_pass(state)
        state.typingctx = context
        typed_passes.PreLowerStripPhis().run_pass(state)
        if state.flags.nrt:  # This marks where each reference is to be released.
            typed_passes.IRLegalization().run_pass(state)
        library = SubkernelLibrary if state.flags.no_compile else KernelLibrary
        state.library = library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        _Emission().run_pass(state)
        return bool(typed_passes.NoPythonBackend().run_pass(state))


@contextlib.contextmanager
def _no_collection() -> Iterator[None]:
    """Put off Python's search for cycles, which the compiler's many objects would set off."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


class KernelCompiler(CompilerBase):
    """Numba's `pipeline_class` for kernels and subkernels."""

    def define_pipelines(self) -> list[Any]:
        pipeline = PassManager("nopython")
        pipeline.add_pass(_Translation, "translation of a kernel")
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        with _no_collection():
            return super().compile_extra(function)
