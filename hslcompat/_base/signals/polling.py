"""Letting Python's signal handlers run while a kernel does, so that Ctrl-C can end it."""

import sys
import time
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

_STEPS = 1 << 18  # between readings of the clock
_INTERVAL = 150  # milliseconds; a turn may have to wait 5 for a busy thread to give up the GIL
_INT32, _INT64 = ir.IntType(32), ir.IntType(64)


def allow_interrupt(steps: int) -> None:
    """Count so many inner steps, and now and then give the signal handlers a turn.

    What a handler raises ends the kernel, and reaches its caller. Each place that calls this has a
    count of its own, which lasts for one call of the function, so it belongs in the outer loop.
    """


@type_callable(allow_interrupt)
def _(context: Any) -> Any:
    return lambda steps: types.none


@lower_builtin(allow_interrupt, types.Integer)
def _(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    counted, due = (cgutils.alloca_once(builder, _INT64) for _ in range(2))  # Both start as 0.
    steps = context.cast(builder, arguments[0], signature.args[0], types.int64)
    total = builder.add(builder.load(counted), builder.add(steps, _INT64(1)))
    builder.store(total, counted)
    with cgutils.if_unlikely(builder, builder.icmp_signed(">", total, _INT64(_STEPS))):
        builder.store(_INT64(0), counted)
        now, deadline = _milliseconds(builder), builder.load(due)
        with builder.if_then(builder.icmp_signed(">", now, deadline)):
            builder.store(builder.add(now, _INT64(_INTERVAL)), due)
            with builder.if_then(cgutils.is_not_null(builder, deadline)):
                _run_handlers(context, builder)
    return context.get_dummy_value()


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    prototype = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, prototype, name), arguments)


def _milliseconds(builder: Any) -> Any:
    """Emit a reading of the monotonic clock."""
    if sys.platform == "win32":
        return _call(builder, "GetTickCount64", _INT64)
    place = cgutils.alloca_once(builder, ir.ArrayType(_INT64, 2))
    _call(builder, "clock_gettime", _INT32, _INT32(time.CLOCK_MONOTONIC), place)
    seconds, nanoseconds = cgutils.unpack_tuple(builder, builder.load(place), 2)
    return builder.add(builder.mul(seconds, _INT64(1000)), builder.sdiv(nanoseconds, _INT64(10**6)))


def _run_handlers(context: Any, builder: Any) -> None:
    python = context.get_python_api(builder)
    gil = python.gil_ensure()
    raised = _call(builder, "PyErr_CheckSignals", _INT32)
    python.gil_release(gil)
    with builder.if_then(cgutils.is_not_null(builder, raised)):
        context.call_conv.return_exc(builder)
