"""Plain memory as a Numba value.

An array inside a Numba function is seven words and a reference count. The kernels call many small
functions, so they work on `Memory` instead: an address and a length. Indices are never negative
and do not wrap; NUMBA_BOUNDSCHECK=1 checks them all.
"""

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
def local_doubles(_: Any, size: Any) -> Lowering:
    """Give a constant number of doubles on the stack of the calling function."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = cgutils.alloca_once(builder, ir.DoubleType(), size.literal_value)
        return cgutils.make_anonymous_struct(builder, [data, INT64(size.literal_value)])

    return MemoryType(types.float64)(size), emit


@intrinsic
def size_of(_: Any, memory: Any) -> Lowering:
    """Count the elements."""
    return types.int64(memory), lambda _, builder, __, args: builder.extract_value(args[0], 1)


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
    """Read an integer from 32-bit words, of which each takes 1 + wide, without a branch."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.shl(args[2], args[1])
        places = first, builder.add(first, args[1])
        low, high = (builder.load(address(context, builder, args[0], at)) for at in places)
        upper_half = builder.and_(high, builder.trunc(builder.neg(args[1]), INT32))
        shifted = builder.shl(builder.zext(upper_half, INT64), INT64(32))
        return builder.or_(builder.zext(low, INT64), shifted)

    return types.int64(words, types.int64, types.int64), emit


@intrinsic
def misalignment(_: Any, memory: Any) -> Lowering:
    """Count the doubles that precede the first cache line boundary."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        start = builder.ptrtoint(builder.extract_value(args[0], 0), INT64)
        return builder.lshr(builder.and_(builder.neg(start), INT64(63)), INT64(3))

    return types.int64(memory), emit


@intrinsic
def prefetch(_: Any, memory: Any, index: Any) -> Lowering:
    """Ask for memory[index] to be brought into the cache. The index may be out of range."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        emit_prefetch(builder, address(context, builder, args[0], args[1], 0), 1)

    return types.void(memory, types.int64), emit


def emit_prefetch(builder: Any, place: Any, level: int) -> None:
    """Emit a request for a line of data in the cache of level 1, 2 or 3."""
    start = builder.bitcast(place, cgutils.voidptr_t)
    call(builder, "llvm.prefetch.p0", ir.VoidType(), start, INT32(0), INT32(4 - level), INT32(1))
