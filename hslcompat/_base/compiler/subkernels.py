"""Functions that only kernels call, each compiled once for the types of its arguments.

Numba's `register_jitable` would compile one again for each set of flags that its callers have.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import compiler
from numba.core.registry import cpu_target
from numba.core.targetconfig import ConfigStack
from numba.extending import lower_builtin, type_callable


def register(source: Callable[..., Any], options: dict[str, Any], pipeline: type) -> None:
    """Let kernels call `source`. It counts references to arrays only if its caller does."""

    @functools.cache
    def compiled(kinds: tuple[Any, ...], counts: bool) -> Any:
        flags = cpu_target.options.parse_as_flags(compiler.Flags(), options | {"_nrt": counts})
        flags.no_compile = flags.no_cpython_wrapper = True
        contexts = cpu_target.typing_context, cpu_target.target_context
        return compiler.compile_extra(
            *contexts, source, kinds, None, flags, {}, pipeline_class=pipeline
        )

    @type_callable(source)
    def _(context: Any) -> Any:
        def typer(*kinds: Any) -> Any:
            return compiled(kinds, ConfigStack().top().nrt).signature

        typer.pysig = inspect.signature(source)  # type: ignore[attr-defined]
        return typer

    @lower_builtin(source, types.VarArg(types.Any))
    def _(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = compiled(signature.args, context.enable_nrt)
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, arguments)
