"""The one home of Numba's flags, and the small helpers that kernels of several engines use.

Kernels release the GIL and divide as IEEE does. `fastmath` names the LLVM flags that a loop needs:
the full set would let LLVM delete tests for NaN.
"""

import math
import threading
from collections.abc import Callable, Set
from functools import partial
from typing import Any, TypeVar, cast, overload

import numba
import numpy as np
from llvmlite import ir
from numba.core.compiler_lock import global_compiler_lock as compiler_lock

from hslcompat._base.compiler import subkernels
from hslcompat._base.jitcache import attach_cache, is_cached
from hslcompat._base.signals.aside import run_aside
from hslcompat._base.signals.handlers import deferred_signals

# The short pipeline reaches into Numba, so it serves only the releases that it was tested with.
if (0, 63) <= numba.version_info.short <= (0, 68):
    from hslcompat._base.compiler.pipeline import KernelCompiler

    _PIPELINE: Any = KernelCompiler
else:
    _PIPELINE = numba.core.compiler.Compiler

F = TypeVar("F", bound=Callable[..., Any])

# NumPy's casts, declared to give `int`: in compiled code the result is a plain machine integer.
int64 = cast(Callable[[Any], int], np.int64)
uint32 = cast(Callable[[Any], int], np.uint32)


def _options(fastmath: Set[str]) -> dict[str, Any]:
    flags = set(fastmath) or False
    return {"nopython": True, "no_cfunc_wrapper": True, "error_model": "numpy", "fastmath": flags}


def _compile_safely(dispatcher: Any, signature: Any) -> Any:
    """Keep a signal handler's exception out of Numba, which it could leave unusable for good.

    Only the main thread runs handlers. They wait for a load from the cache, which is brief.
    """
    job = partial(type(dispatcher).compile, dispatcher, signature)
    if threading.current_thread() is not threading.main_thread() or compiler_lock.is_locked():
        return job()
    with deferred_signals():
        if is_cached(dispatcher, signature):
            return job()
    return run_aside(job, math.inf)


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(*, fastmath: Set[str] = ..., allocates: bool = ...) -> Callable[[F], F]: ...
def kernel(
    function: F | None = None, /, *, fastmath: Set[str] = frozenset(), allocates: bool = True
) -> Any:
    """Compile a function that Python calls, on first use, and keep the result on disk.

    Without `allocates`, it and its subkernels can make no array, and count no references to the
    arrays that they pass around.
    """

    def decorate(source: F) -> F:
        options = _options(fastmath) | {"nogil": True, "_nrt": allocates}
        compiled = numba.jit(source, pipeline_class=_PIPELINE, **options)
        if not numba.config.DISABLE_JIT:
            attach_cache(compiled)
            compiled.compile = partial(_compile_safely, compiled)
        return cast(F, compiled)

    return decorate if function is None else decorate(function)


@overload
def subkernel(function: F, /) -> F: ...
@overload
def subkernel(*, fastmath: Set[str] = ..., inline: bool = ...) -> Callable[[F], F]: ...
def subkernel(
    function: F | None = None, /, *, fastmath: Set[str] = frozenset(), inline: bool = False
) -> Any:
    """Compile a function into the kernels that call it. Called from Python, it is interpreted.

    `inline` makes LLVM inline it, which compiles much faster than Numba's own inlining.
    """

    def decorate(source: F) -> F:
        subkernels.register(source, _options(fastmath) | {"forceinline": inline}, _PIPELINE)
        return source

    return decorate if function is None else decorate(function)


@subkernel(inline=True)
def unsigned_range(start: int, stop: int) -> range:
    """Return a range of unsigned subscripts, which spare Numba's test for negative ones."""
    return range(np.uint64(start), np.uint64(stop))


@subkernel(inline=True)
def long_range(start: int, stop: int) -> range:
    """Return an unsigned range, over which a loop takes several steps at a time."""
    return range(np.uint64(start), np.uint64(stop))


@subkernel(inline=True)
def unrolled(start: int, stop: int) -> range:
    """Return a constant range, over which a loop is written out in full."""
    return range(start, stop)


def splat(builder: Any, scalar: Any, width: int) -> Any:
    """Emit a vector with the same value in each lane."""
    index, empty = ir.IntType(32), ir.VectorType(scalar.type, width)(ir.Undefined)
    first = builder.insert_element(empty, scalar, index(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(index, width)(None))


def shuffle(builder: Any, a: Any, b: Any, lanes: list[int]) -> Any:
    """Emit a choice among the lanes of a, followed by those of b."""
    return builder.shuffle_vector(a, b, ir.VectorType(ir.IntType(32), len(lanes))(lanes))
