"""Plain memory as a Numba value, and the few machine operations that two threads need.

An array inside a Numba function is seven words and a reference count. The kernels call many small
functions, so they work on `Memory` instead: an address and a length. Indices are never negative
and do not wrap; NUMBA_BOUNDSCHECK=1 checks them all.
"""

import sys
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, config
from numba.extending import intrinsic as _numba_intrinsic, models, register_model

Memory = Any  # a MemoryType value inside a kernel
Lowering = tuple[Any, Callable[..., Any]]

INT32, INT64 = ir.IntType(32), ir.IntType(64)


class MemoryType(types.Type):
    """The Numba type of a run of elements."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Memory_{dtype}")


class _MemoryModel(models.StructModel):
    def __init__(self, manager: Any, memory: MemoryType) -> None:
        members = [("data", types.CPointer(memory.dtype)), ("size", types.int64)]
        super().__init__(manager, memory, members)


register_model(MemoryType)(_MemoryModel)


def intrinsic(definition: Callable[..., Lowering]) -> Callable[..., Any]:
    """Define an operation by the LLVM code that it emits."""
    operation: Callable[..., Any] = _numba_intrinsic(prefer_literal=True)(definition)
    return operation


def call(builder: Any, name: str, result: Any, *args: Any) -> Any:
    """Emit a call of a function of LLVM or of the C library."""
    prototype = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, prototype, name), args)


def address(context: Any, builder: Any, memory: Any, index: Any, count: int = 1) -> Any:
    """Emit a pointer to memory[index], the first of `count` elements to be touched."""
    if config.BOUNDSCHECK and count:
        for end in (index, builder.add(index, INT64(count - 1))):
            cgutils.do_boundscheck(context, builder, end, builder.extract_value(memory, 1))
    return builder.gep(builder.extract_value(memory, 0), [index])


@intrinsic
def borrow(_: Any, array: Any) -> Lowering:
    """Give the memory of a contiguous array, for use while the caller holds the array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        view = context.make_array(array)(context, builder, args[0])
        return cgutils.make_anonymous_struct(builder, [view.data, view.nitems])

    return MemoryType(array.dtype)(array), emit


@intrinsic
def local_integers(_: Any, size: Any) -> Lowering:
    """Give a constant number of integers on the stack of the calling function."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = cgutils.alloca_once(builder, INT64, size.literal_value)
        return cgutils.make_anonymous_struct(builder, [data, INT64(size.literal_value)])

    return MemoryType(types.int64)(size), emit


@intrinsic
def get(_: Any, memory: Any, index: Any) -> Lowering:
    """Read memory[index]."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(address(context, builder, *args))

    return memory.dtype(memory, types.int64), emit


@intrinsic
def put(_: Any, memory: Any, index: Any, value: Any) -> Lowering:
    """Write memory[index]."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], address(context, builder, *args[:2]))

    return types.void(memory, types.int64, memory.dtype), emit


@intrinsic
def get_integer(_: Any, words: Any, wide: Any, index: Any) -> Lowering:
    """Read an integer from 32-bit words, of which each takes two if `wide`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result = cgutils.alloca_once(builder, INT64)
        with builder.if_else(args[1]) as (double, single):
            with double:
                pair = address(context, builder, args[0], builder.shl(args[2], INT64(1)), 2)
                builder.store(builder.load(builder.bitcast(pair, INT64.as_pointer())), result)
            with single:
                word = builder.load(address(context, builder, args[0], args[2]))
                builder.store(builder.sext(word, INT64), result)
        return builder.load(result)

    return types.int64(words, types.boolean, types.int64), emit


@intrinsic
def misalignment(_: Any, memory: Any) -> Lowering:
    """Count the doubles that precede the first cache line boundary."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        start = builder.ptrtoint(builder.extract_value(args[0], 0), INT64)
        return builder.lshr(builder.and_(builder.neg(start), INT64(63)), INT64(3))

    return types.int64(memory), emit


@intrinsic
def observe(_: Any, memory: Any, index: Any) -> Lowering:
    """Read an integer that another thread published, and so see all that it wrote before."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load_atomic(address(context, builder, *args), "acquire", 8)

    return types.int64(memory, types.int64), emit


@intrinsic
def publish(_: Any, memory: Any, index: Any, value: Any) -> Lowering:
    """Write an integer for another thread to observe."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store_atomic(args[2], address(context, builder, *args[:2]), "release", 8)

    return types.void(memory, types.int64, types.int64), emit


@intrinsic
def give_way(_: Any) -> Lowering:
    """Offer the processor to another thread."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        call(builder, "SwitchToThread" if sys.platform == "win32" else "sched_yield", INT32)

    return types.void(), emit
