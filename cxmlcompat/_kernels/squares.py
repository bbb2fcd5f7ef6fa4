"""Squares of 8 by 8 doubles as Numba values: eight vectors, which stay in registers.

A *bundle* locates eight lines of an array by three integers each: origin, top and stop. Entry k of
a line is at origin + step * k, for top <= k < stop. Squares are cut from a bundle under a mask, so
that a ragged profile costs no branch, and nothing outside the lines is touched.
"""

from collections.abc import Iterator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, config

from cxmlcompat._kernels.memory import INT32, INT64, Lowering, address, call, intrinsic
from cxmlcompat._kernels.simd import (
    LANES,
    VectorType,
    doubles,
    fused,
    shuffle,
    vector_address,
)
from hslcompat._base.jit import splat

BUNDLE, AREA = 3 * LANES, LANES * LANES

_VECTOR = VectorType(LANES)
_SQUARE = types.UniTuple(_VECTOR, LANES)
_ROW, _INDICES = doubles(LANES), ir.VectorType(INT32, LANES)
_UP = list(range(LANES))
_DOWN = _UP[::-1]
_I = types.int64


def _pieces(context: Any, builder: Any, args: Any) -> Iterator[tuple[Any, Any]]:
    """Emit the address and the mask of entries k..k+7 of each line, as they lie in memory."""
    values, step, bundle, k = args[:4]
    backwards = builder.icmp_signed("<", step, INT64(0))
    lowest = builder.select(backwards, builder.sub(INT64(1 - LANES), k), k)
    order = builder.select(backwards, _INDICES(_DOWN), _INDICES(_UP))
    entries = builder.add(splat(builder, builder.trunc(k, INT32), LANES), order)
    for line in _UP:
        origin, top, stop = (
            builder.load(address(context, builder, bundle, INT64(3 * line + i))) for i in range(3)
        )
        if config.BOUNDSCHECK:
            with builder.if_then(builder.icmp_signed("<", top, stop)):
                for end in (top, builder.sub(stop, INT64(1))):
                    address(context, builder, values, builder.add(origin, builder.mul(step, end)))
        first, height = (
            splat(builder, builder.trunc(bound, INT32), LANES)
            for bound in (top, builder.sub(stop, top))
        )
        start = address(context, builder, values, builder.add(origin, lowest), 0)
        mask = builder.icmp_unsigned("<", builder.sub(entries, first), height)
        yield builder.bitcast(start, _ROW.as_pointer()), mask


def _turned(builder: Any, rows: list[Any], step: Any) -> list[Any]:
    """Emit the rows, reversed if step is negative."""
    before = builder.block
    with builder.if_then(builder.icmp_signed("<", step, INT64(0))):
        mirrored, inside = [shuffle(builder, row, row, _DOWN) for row in rows], builder.block
    chosen = [builder.phi(_ROW) for _ in rows]
    for choice, row, mirror in zip(chosen, rows, mirrored, strict=True):
        choice.add_incoming(row, before)
        choice.add_incoming(mirror, inside)
    return chosen


def _exchange(builder: Any, a: Any, b: Any, size: int) -> tuple[Any, Any]:
    """Emit the swap of a's odd runs of `size` lanes with b's even ones."""
    low = [lane + LANES - size if lane & size else lane for lane in _UP]
    return shuffle(builder, a, b, low), shuffle(builder, a, b, [lane + size for lane in low])


@intrinsic
def read_square(_: Any, values: Any, step: Any, bundle: Any, k: Any) -> Lowering:
    """Read entries k..k+7 of each line, with zeros outside the lines."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rows = [
            call(builder, "llvm.masked.load.v8f64.p0", _ROW, start, INT32(8), mask, _ROW(None))
            for start, mask in _pieces(context, builder, args)
        ]
        return cgutils.pack_array(builder, _turned(builder, rows, args[1]))

    return _SQUARE(values, _I, bundle, _I), emit


@intrinsic
def write_square(_: Any, values: Any, step: Any, bundle: Any, k: Any, square: Any) -> Lowering:
    """Write entries k..k+7 of each line, as far as the line has them."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        rows = _turned(builder, cgutils.unpack_tuple(builder, args[4]), args[1])
        for row, (start, mask) in zip(rows, list(_pieces(context, builder, args)), strict=True):
            call(builder, "llvm.masked.store.v8f64.p0", ir.VoidType(), row, start, INT32(8), mask)

    return types.void(values, _I, bundle, _I, square), emit


def _row_addresses(context: Any, builder: Any, args: Any) -> Iterator[Any]:
    for row in _UP:
        index = builder.add(args[1], builder.mul(args[2], INT64(row)))
        yield vector_address(context, builder, args[0], index, LANES)


@intrinsic
def load_square(_: Any, memory: Any, index: Any, stride: Any) -> Lowering:
    """Read eight rows, `stride` apart, from memory[index:]."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rows = [builder.load(at, align=8) for at in _row_addresses(context, builder, args)]
        return cgutils.pack_array(builder, rows)

    return _SQUARE(memory, _I, _I), emit


@intrinsic
def store_square(_: Any, memory: Any, index: Any, stride: Any, square: Any) -> Lowering:
    """Write eight rows, `stride` apart, to memory[index:]."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        for row, at in enumerate(_row_addresses(context, builder, args)):
            builder.store(builder.extract_value(args[3], row), at, align=8)

    return types.void(memory, _I, _I, square), emit


@intrinsic
def prefetch_square(_: Any, memory: Any, index: Any) -> Lowering:
    """Ask for the 64 doubles at memory[index:], which need not exist, in the second-level cache.

    Requests for the first level tie up its few miss buffers, and halve the speed of a large solve.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        for row in _UP:
            at = address(context, builder, args[0], builder.add(args[1], INT64(LANES * row)), 0)
            at = builder.bitcast(at, cgutils.voidptr_t)
            call(builder, "llvm.prefetch.p0", ir.VoidType(), at, INT32(0), INT32(2), INT32(1))

    return types.void(memory, _I), emit


@intrinsic
def zero_square(_: Any) -> Lowering:
    """Make a square of zeros."""
    return _SQUARE(), lambda *_: ir.ArrayType(_ROW, LANES)(None)


@intrinsic
def transposed(_: Any, square: Any) -> Lowering:
    """Give the transpose, in three rounds of exchanges."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rows = cgutils.unpack_tuple(builder, args[0])
        for size in (1, 2, 4):
            for r in (r for r in _UP if not r & size):
                rows[r], rows[r + size] = _exchange(builder, rows[r], rows[r + size], size)
        return cgutils.pack_array(builder, rows)

    return square(square), emit


@intrinsic
def minus_products(_: Any, sums: Any, square: Any, vector: Any) -> Lowering:
    """Give sums[r] - square[r] * vector, lane by lane, for each row r."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = zip(*(cgutils.unpack_tuple(builder, rows) for rows in args[:2]), strict=True)
        return cgutils.pack_array(builder, [fused(builder, c, a, args[2]) for c, a in pairs])

    return sums(sums, square, vector), emit


@intrinsic
def plus_row_sums(_: Any, vector: Any, square: Any) -> Lowering:
    """Add the sum of row r to lane r of a vector."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rows = cgutils.unpack_tuple(builder, args[1])
        for size in (1, 2, 4):
            pairs = zip(rows[::2], rows[1::2], strict=True)
            rows = [builder.fadd(*_exchange(builder, a, b, size)) for a, b in pairs]
        return builder.fadd(args[0], rows[0])

    return vector(vector, square), emit


@intrinsic
def minus_combination(_: Any, vector: Any, weights: Any, square: Any) -> Lowering:
    """Give vector - sum of weights[r] * square[r]."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        total = args[0]
        for r, row in enumerate(cgutils.unpack_tuple(builder, args[2])):
            total = fused(builder, total, shuffle(builder, args[1], args[1], [r] * LANES), row)
        return total

    return vector(vector, weights, square), emit


@intrinsic
def eliminated(_: Any, vector: Any, columns: Any, lower: Any) -> Lowering:
    """Solve with a unit triangle, given by its columns without their diagonal.

    `lower` is a constant that tells which triangle it is.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        x = args[0]
        for c in (_UP if lower.literal_value else _DOWN)[:-1]:
            known = shuffle(builder, x, x, [c] * LANES)
            x = fused(builder, x, known, builder.extract_value(args[1], c))
        return x

    return vector(vector, columns, lower), emit
