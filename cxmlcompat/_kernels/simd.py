"""Vectors of doubles as Numba values, and the few machine operations that the kernels need.

These emit generic LLVM vector code, which the compiler maps to the registers of the processor in
use. Indices are never negative and do not wrap; NUMBA_BOUNDSCHECK=1 checks them all.
"""

import sys
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, codegen, config
from numba.extending import intrinsic as _numba_intrinsic
from numba.extending import models, register_model

Vector = Any  # a VectorType value inside a kernel
Lowering = tuple[Any, Callable[..., Any]]

_DOUBLE, _INT32, _INT64 = ir.DoubleType(), ir.IntType(32), ir.IntType(64)


def _panel_widths() -> tuple[int, int, int]:
    """Give three widths such that four rows of the widest stay in registers."""
    features = config.CPU_FEATURES
    if features is None:
        features = codegen.get_host_cpu_features()
    if "+avx512f" in features:
        return 8, 16, 32
    return (4, 8, 12) if "+avx" in features else (4, 4, 8)


NARROW, MEDIUM, WIDE = _panel_widths()


class VectorType(types.Type):  # type: ignore[misc]
    """The Numba type of `width` doubles."""

    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(name=f"Vector{width}")


class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: VectorType) -> None:
        super().__init__(manager, vector, ir.VectorType(_DOUBLE, vector.width))


register_model(VectorType)(_VectorModel)


def _intrinsic(definition: Callable[..., Lowering]) -> Callable[..., Any]:
    operation: Callable[..., Any] = _numba_intrinsic(prefer_literal=True)(definition)
    return operation


def _address(context: Any, builder: Any, signature: Any, args: Any, count: Any = None) -> Any:
    """Point at args[0][args[1]], the first of `count` elements to be touched."""
    array = context.make_array(signature.args[0])(context, builder, args[0])
    if config.BOUNDSCHECK:
        last = builder.add(args[1], builder.sub(count or _INT64(1), _INT64(1)))
        for index in (args[1], last):
            cgutils.do_boundscheck(context, builder, index, array.nitems)
    return builder.gep(array.data, [args[1]], inbounds=True)


def _splat(builder: Any, scalar: Any, width: int) -> Any:
    empty = ir.VectorType(scalar.type, width)(ir.Undefined)
    first = builder.insert_element(empty, scalar, _INT32(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(_INT32, width)(None))


def _shuffle(builder: Any, a: Any, b: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.VectorType(_INT32, len(lanes))(lanes))


def _call(builder: Any, name: str, result: Any, *args: Any) -> Any:
    prototype = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, prototype, name), args)


@_intrinsic
def borrow(_: Any, array: Any) -> Lowering:
    """Give a view that counts no references, for use while the caller holds the array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        view = context.make_array(array)(context, builder, args[0])
        view.meminfo = view.meminfo.type(None)
        return view._getvalue()

    return array(array), emit


@_intrinsic
def get(_: Any, array: Any, index: Any) -> Lowering:
    """Read array[index]."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args))

    return array.dtype(array, types.int64), emit


@_intrinsic
def put(_: Any, array: Any, index: Any, value: Any) -> Lowering:
    """Write array[index]."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args))

    return types.void(array, types.int64, array.dtype), emit


@_intrinsic
def zeros(_: Any, width: Any) -> Lowering:
    """Make a zero vector of a constant width. Passed as `like`, it selects a kernel's width."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return ir.VectorType(_DOUBLE, width.literal_value)(None)

    return VectorType(width.literal_value)(width), emit


@_intrinsic
def width_of(_: Any, vector: Any) -> Lowering:
    """Give the number of lanes, as a constant."""
    return types.int64(vector), lambda *_: _INT64(vector.width)


@_intrinsic
def load(_: Any, array: Any, index: Any, like: Any) -> Lowering:
    """Read a vector as wide as `like` from array[index:]."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, signature, args, _INT64(like.width))
        return builder.load(builder.bitcast(address, args[2].type.as_pointer()), align=8)

    return like(array, types.int64, like), emit


@_intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Lowering:
    """Write a vector to array[index:]."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = _address(context, builder, signature, args, _INT64(vector.width))
        builder.store(args[2], builder.bitcast(address, args[2].type.as_pointer()), align=8)

    return types.void(array, types.int64, vector), emit


@_intrinsic
def minus_product(_: Any, vector: Any, scale: Any, other: Any) -> Lowering:
    """Give vector - scale * other, fused; `scale` is a scalar or a vector."""
    is_scalar = not isinstance(scale, VectorType)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        factor = _splat(builder, args[1], vector.width) if is_scalar else args[1]
        name = f"llvm.fmuladd.v{vector.width}f64"
        return _call(builder, name, args[0].type, builder.fneg(factor), args[2], args[0])

    return vector(vector, types.float64 if is_scalar else vector, vector), emit


@_intrinsic
def times(_: Any, vector: Any, scale: Any) -> Lowering:
    """Give vector * scale."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fmul(args[0], _splat(builder, args[1], vector.width))

    return vector(vector, types.float64), emit


@_intrinsic
def lane_sum(_: Any, vector: Any) -> Lowering:
    """Add up the lanes, whose number is a power of two."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        total = args[0]
        while (half := total.type.count // 2) > 0:
            low = _shuffle(builder, total, total, list(range(half)))
            high = _shuffle(builder, total, total, list(range(half, 2 * half)))
            total = builder.fadd(low, high)
        return builder.extract_element(total, _INT32(0))

    return types.float64(vector), emit


@_intrinsic
def misalignment(_: Any, array: Any) -> Lowering:
    """Count the doubles that precede the first cache line boundary in an array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0]).data
        gap = builder.and_(builder.neg(builder.ptrtoint(data, _INT64)), _INT64(63))
        return builder.lshr(gap, _INT64(3))

    return types.int64(array), emit


@_intrinsic
def observe(_: Any, array: Any, index: Any) -> Lowering:
    """Read an integer that another thread published, and so see all that it wrote before."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load_atomic(_address(context, builder, signature, args), "acquire", 8)

    return types.int64(array, types.int64), emit


@_intrinsic
def publish(_: Any, array: Any, index: Any, value: Any) -> Lowering:
    """Write an integer for another thread to observe."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store_atomic(args[2], _address(context, builder, signature, args), "release", 8)

    return types.void(array, types.int64, types.int64), emit


@_intrinsic
def give_way(_: Any) -> Lowering:
    """Offer the processor to another thread."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        _call(builder, "SwitchToThread" if sys.platform == "win32" else "sched_yield", _INT32)

    return types.void(), emit
