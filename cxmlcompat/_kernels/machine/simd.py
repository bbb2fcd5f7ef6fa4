"""Vectors of doubles as Numba values.

These emit generic LLVM vector code, which the compiler maps to the registers of the processor.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

from hslcompat._base.jit import shuffle, splat
from hslcompat._base.machine.memory import INT32, INT64, Lowering, address, intrinsic

Vector = Any  # a VectorType value inside a kernel

SIDE = 4  # the lanes of the shortest vector, and so the side of a square


class VectorType(types.Type):
    """The Numba type of `width` doubles."""

    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(name=f"Vector{width}")


def doubles(width: int) -> Any:
    """Give the LLVM type of a vector: an array of short ones if LLVM would pad it."""
    if width & (width - 1):
        return ir.ArrayType(doubles(SIDE), width // SIDE)
    return ir.VectorType(ir.DoubleType(), width)


def _piecewise(builder: Any, operation: Callable[..., Any], *operands: Any) -> Any:
    """Emit an operation on vectors, the first of which tells their type, and on scalars."""
    kind = operands[0].type
    if isinstance(kind, ir.VectorType):
        return operation(
            *(x if x.type == kind else splat(builder, x, kind.count) for x in operands)
        )
    pieces = (
        [builder.extract_value(x, piece) if x.type == kind else x for x in operands]
        for piece in range(kind.count)
    )
    return cgutils.pack_array(builder, [_piecewise(builder, operation, *piece) for piece in pieces])


class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        super().__init__(manager, vector, doubles(vector.width))


register_model(VectorType)(_VectorModel)


def turn(builder: Any, vector: Any, step: Any) -> Any:
    """Emit a vector as it is, or reversed if `step` is negative."""
    mirror = shuffle(builder, vector, vector, list(range(vector.type.count))[::-1])
    return builder.select(builder.icmp_signed("<", step, INT64(0)), mirror, vector)


def fused(builder: Any, c: Any, a: Any, b: Any) -> Any:
    """Emit c - a * b, with one rounding where the processor can."""
    return builder.fsub(c, builder.fmul(a, b, flags=["contract"]), flags=["contract"])


def vector_address(context: Any, builder: Any, memory: Any, index: Any, width: int) -> Any:
    """Emit a pointer to a vector at memory[index:]."""
    start = address(context, builder, memory, index, width)
    return builder.bitcast(start, doubles(width).as_pointer())


@intrinsic
def zeros(_: Any, width: Any) -> Lowering:
    """Make a zero vector of a constant width. Passed as `like`, it selects a kernel's width."""
    return VectorType(width.literal_value)(width), lambda *_: doubles(width.literal_value)(None)


@intrinsic
def vector_for(_: Any, squares: Any) -> Lowering:
    """Make a zero vector with SIDE lanes for each element of a tuple, or None for None.

    The length of a tuple is part of its type, so by one Python can choose the width to compile.
    """
    if squares == types.none:
        return types.none(squares), lambda context, *_: context.get_dummy_value()
    width = SIDE * len(squares)
    return VectorType(width)(squares), lambda *_: doubles(width)(None)


@intrinsic
def width_of(_: Any, vector: Any) -> Lowering:
    """Give the number of lanes, as a constant; None has one."""
    return types.int64(vector), lambda *_: INT64(getattr(vector, "width", 1))


@intrinsic
def load(_: Any, memory: Any, index: Any, like: Any) -> Lowering:
    """Read a vector as wide as `like` from memory[index:]."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(vector_address(context, builder, args[0], args[1], like.width), align=8)

    return like(memory, types.int64, like), emit


@intrinsic
def store(_: Any, memory: Any, index: Any, vector: Any) -> Lowering:
    """Write a vector to memory[index:]."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        target = vector_address(context, builder, args[0], args[1], vector.width)
        builder.store(args[2], target, align=8)

    return types.void(memory, types.int64, vector), emit


@intrinsic
def minus_product(_: Any, vector: Any, scale: Any, other: Any) -> Lowering:
    """Give vector - scale * other; `scale` is a scalar or a vector."""
    is_scalar = not isinstance(scale, VectorType)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _piecewise(builder, partial(fused, builder), *args)

    return vector(vector, types.float64 if is_scalar else vector, vector), emit


@intrinsic
def times(_: Any, vector: Any, scale: Any) -> Lowering:
    """Give vector * scale."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _piecewise(builder, builder.fmul, *args)

    return vector(vector, types.float64), emit


@intrinsic
def facing(_: Any, vector: Any, step: Any) -> Lowering:
    """Give a vector as it is, or reversed if `step` is negative."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return turn(builder, args[0], args[1])

    return vector(vector, types.int64), emit


@intrinsic
def lane_sum(_: Any, vector: Any) -> Lowering:
    """Add up the lanes, whose number is a power of two."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        total = args[0]
        while (half := total.type.count // 2) > 0:
            low = shuffle(builder, total, total, list(range(half)))
            high = shuffle(builder, total, total, list(range(half, 2 * half)))
            total = builder.fadd(low, high)
        return builder.extract_element(total, INT32(0))

    return types.float64(vector), emit
