"""The operations by which threads share integers, and wait for each other."""

import platform
import sys
from typing import Any

from llvmlite import ir
from numba import types

from hslcompat._base.machine.memory import INT32, Lowering, address, call, intrinsic

_I = types.int64


@intrinsic
def observe(_: Any, memory: Any, index: Any) -> Lowering:
    """Read an integer that another thread published, and so see all that it wrote before."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load_atomic(address(context, builder, *args), "acquire", 8)

    return _I(memory, _I), emit


@intrinsic
def publish(_: Any, memory: Any, index: Any, value: Any) -> Lowering:
    """Write an integer for other threads to observe."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store_atomic(args[2], address(context, builder, *args[:2]), "release", 8)

    return types.void(memory, _I, _I), emit


@intrinsic
def fetch_and_add(_: Any, memory: Any, index: Any, amount: Any) -> Lowering:
    """Add to an integer in one step, and give what it was."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.atomic_rmw("add", address(context, builder, *args[:2]), args[2], "acq_rel")

    return _I(memory, _I, _I), emit


@intrinsic
def compare_and_swap(_: Any, memory: Any, index: Any, old: Any, new: Any) -> Lowering:
    """Replace an integer in one step if it is still `old`, and tell whether it was."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        place = address(context, builder, *args[:2])
        return builder.extract_value(builder.cmpxchg(place, *args[2:], "acq_rel", "acquire"), 1)

    return types.boolean(memory, _I, _I, _I), emit


@intrinsic
def pause(_: Any) -> Lowering:
    """Idle for some tens of cycles, and keep the processor."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        machine = platform.machine().lower()
        if machine in ("x86_64", "amd64"):
            call(builder, "llvm.x86.sse2.pause", ir.VoidType())
        elif machine in ("aarch64", "arm64"):
            call(builder, "llvm.aarch64.isb", ir.VoidType(), INT32(15))

    return types.void(), emit


@intrinsic
def give_way(_: Any) -> Lowering:
    """Offer the processor to another thread."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        call(builder, "SwitchToThread" if sys.platform == "win32" else "sched_yield", INT32)

    return types.void(), emit
