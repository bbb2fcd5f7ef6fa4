"""A short entry from Python for kernels that count no references."""

from functools import partial
from typing import Any

from llvmlite.ir import Function
from numba import types
from numba.core import cgutils
from numba.core.callwrapper import PyCallWrapper
from numba.core.pythonapi import NativeValue


class _Wrapper(PyCallWrapper):
    def build_wrapper(self, api: Any, *arguments: Any) -> None:
        api.to_native_value = partial(self._unbox, api, api.to_native_value)
        super().build_wrapper(api, *arguments)

    def _unbox(self, api: Any, general: Any, kind: Any, value: Any) -> Any:
        """Take an array as it is, since the dispatcher has chosen this code by its type."""
        if not isinstance(kind, types.Array):
            return general(kind, value)
        builder = api.builder
        place = cgutils.alloca_once(builder, self.context.get_value_type(kind))
        code = api.numba_array_adaptor(value, builder.bitcast(place, api.voidptr))
        return NativeValue(builder.load(place), cgutils.is_not_null(builder, code))


def add_wrapper(lowering: Any, release_gil: bool) -> None:
    context, described = lowering.context, lowering.fndesc
    module = context.create_module("wrapper")
    prototype = context.call_conv.get_function_type(described.restype, described.argtypes)
    kernel = Function(module, prototype, described.llvm_func_name)
    _Wrapper(context, module, kernel, described, lowering.env, None, release_gil).build()
    lowering.library.add_ir_module(module)
