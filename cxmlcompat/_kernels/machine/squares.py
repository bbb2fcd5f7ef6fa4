"""Squares of 4 by 4 doubles as Numba values: four vectors, which stay in registers.

A *bundle* locates four lines of an array by three integers each: origin, top and stop. Entry k of
a line is at origin + step * k, for top <= k < stop. A square holds entries k..k+3 of each line *as
they lie in memory*, which is backwards if the step is negative. At the ragged edge of a profile a
square is cut under a mask, which costs no branch, and touches nothing outside the lines.
"""

from collections.abc import Iterator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, config

from cxmlcompat._kernels.machine.simd import (
    SIDE,
    VectorType,
    doubles,
    fused,
    turn,
    vector_address,
)
from hslcompat._base.jit import shuffle, splat
from hslcompat._base.machine.memory import (
    INT32,
    INT64,
    Lowering,
    address,
    call,
    emit_prefetch,
    intrinsic,
)

Extent = tuple[int, int, int]  # origin, top and stop
Bundle = tuple[Extent, Extent, Extent, Extent]
AREA = SIDE * SIDE
WHOLE, TOPS, BOTH_ENDS, _CORNER = range(
    4
)  # a constant `cut`: which ends of lines a square may pass

_SQUARE = types.UniTuple(VectorType(SIDE), SIDE)
_I = types.int64
_BUNDLE = types.UniTuple(types.UniTuple(_I, 3), SIDE)
_ROW, _INDICES = doubles(SIDE), ir.VectorType(INT64, SIDE)
_UP = list(range(SIDE))
_DOWN = _UP[::-1]


def _pieces(context: Any, builder: Any, args: Any, cut: int) -> Iterator[tuple[Any, Any]]:
    """Emit the address and the mask of entries k..k+3 of each line."""
    values, step, bundle, k = args[:4]
    backwards = builder.icmp_signed("<", step, INT64(0))
    lowest = builder.select(backwards, builder.sub(INT64(1 - SIDE), k), k)
    order = builder.select(backwards, _INDICES(_DOWN), _INDICES(_UP))
    entries = builder.add(splat(builder, k, SIDE), order)
    for r, line in enumerate(cgutils.unpack_tuple(builder, bundle)):
        origin, top, stop = cgutils.unpack_tuple(builder, line)
        if config.BOUNDSCHECK:
            with builder.if_then(builder.icmp_signed("<", top, stop)):
                for end in (top, builder.sub(stop, INT64(1))):
                    address(context, builder, values, builder.add(origin, builder.mul(step, end)))
        start = address(
            context, builder, values, builder.add(origin, lowest), SIDE * (cut == WHOLE)
        )
        mask = builder.icmp_signed(">=", entries, splat(builder, top, SIDE))
        if cut == BOTH_ENDS:
            mask = builder.and_(mask, builder.icmp_signed("<", entries, splat(builder, stop, SIDE)))
        elif cut == _CORNER:
            mask = builder.and_(mask, builder.icmp_signed("<", order, _INDICES([r] * SIDE)))
        yield builder.bitcast(start, _ROW.as_pointer()), mask


def _masked_load(builder: Any, start: Any, mask: Any) -> Any:
    return call(builder, "llvm.masked.load.v4f64.p0", _ROW, start, INT32(8), mask, _ROW(None))


def _exchange(builder: Any, a: Any, b: Any, size: int) -> tuple[Any, Any]:
    """Emit the swap of a's odd runs of `size` lanes with b's even ones."""
    low = [lane + SIDE - size if lane & size else lane for lane in _UP]
    return shuffle(builder, a, b, low), shuffle(builder, a, b, [lane + size for lane in low])


@intrinsic
def read_square(_: Any, values: Any, step: Any, bundle: Any, k: Any, cut: Any) -> Lowering:
    """Read entries k..k+3 of each line, with zeros outside it."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rows = [
            _masked_load(builder, start, mask)
            if cut.literal_value != WHOLE
            else builder.load(start, align=8)
            for start, mask in _pieces(context, builder, args, cut.literal_value)
        ]
        return cgutils.pack_array(builder, rows)

    return _SQUARE(values, _I, _BUNDLE, _I, cut), emit


@intrinsic
def write_square(
    _: Any, values: Any, step: Any, bundle: Any, k: Any, cut: Any, square: Any
) -> Lowering:
    """Write entries k..k+3 of each line, as far as the line has them."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        pieces = list(_pieces(context, builder, args, cut.literal_value))
        for row, (start, mask) in zip(cgutils.unpack_tuple(builder, args[5]), pieces, strict=True):
            if cut.literal_value != WHOLE:
                name = "llvm.masked.store.v4f64.p0"
                call(builder, name, ir.VoidType(), row, start, INT32(8), mask)
            else:
                builder.store(row, start, align=8)

    return types.void(values, _I, _BUNDLE, _I, cut, square), emit


def _row_addresses(context: Any, builder: Any, args: Any) -> Iterator[Any]:
    for row in _UP:
        index = builder.add(args[1], builder.mul(args[2], INT64(row)))
        yield vector_address(context, builder, args[0], index, SIDE)


@intrinsic
def load_square(_: Any, memory: Any, index: Any, stride: Any) -> Lowering:
    """Read four rows, `stride` apart, from memory[index:]."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rows = [builder.load(at, align=8) for at in _row_addresses(context, builder, args)]
        return cgutils.pack_array(builder, rows)

    return _SQUARE(memory, _I, _I), emit


@intrinsic
def store_square(_: Any, memory: Any, index: Any, stride: Any, square: Any) -> Lowering:
    """Write four rows, `stride` apart, to memory[index:]."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        for row, at in enumerate(_row_addresses(context, builder, args)):
            builder.store(builder.extract_value(args[3], row), at, align=8)

    return types.void(memory, _I, _I, square), emit


@intrinsic
def prefetch_square(_: Any, memory: Any, index: Any) -> Lowering:
    """Ask for the 16 doubles at memory[index:], which need not exist, in the second-level cache.

    Requests for the first level tie up its few miss buffers, and halve the speed of a large solve.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        for offset in range(0, AREA, 8):
            at = address(context, builder, args[0], builder.add(args[1], INT64(offset)), 0)
            emit_prefetch(builder, at, 2)

    return types.void(memory, _I), emit


@intrinsic
def zero_square(_: Any) -> Lowering:
    """Make a square of zeros."""
    return _SQUARE(), lambda *_: ir.ArrayType(_ROW, SIDE)(None)


@intrinsic
def read_corner(_: Any, values: Any, step: Any, bundle: Any, j: Any) -> Lowering:
    """Read entries j..j+3 of lines j..j+3, with zeros outside them, and in ascending order."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pieces = list(_pieces(context, builder, args, _CORNER))[1:]
        rows = (turn(builder, _masked_load(builder, *piece), args[1]) for piece in pieces)
        return cgutils.pack_array(builder, [_ROW(None), *rows])

    return _SQUARE(values, _I, _BUNDLE, _I), emit


@intrinsic
def transposed(_: Any, square: Any) -> Lowering:
    """Give the transpose, in two rounds of exchanges."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rows = cgutils.unpack_tuple(builder, args[0])
        for size in (1, 2):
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
        for size in (1, 2):
            pairs = zip(rows[::2], rows[1::2], strict=True)
            rows = [builder.fadd(*_exchange(builder, a, b, size)) for a, b in pairs]
        return builder.fadd(args[0], rows[0])

    return vector(vector, square), emit


@intrinsic
def minus_combination(_: Any, vector: Any, weights: Any, square: Any) -> Lowering:
    """Give vector - sum of weights[r] * square[r]. The last weight is the first to be needed."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        total, rows = args[0], cgutils.unpack_tuple(builder, args[2])
        for r in _DOWN:
            total = fused(builder, total, shuffle(builder, args[1], args[1], [r] * SIDE), rows[r])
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
            known = shuffle(builder, x, x, [c] * SIDE)
            x = fused(builder, x, known, builder.extract_value(args[1], c))
        return x

    return vector(vector, columns, lower), emit
