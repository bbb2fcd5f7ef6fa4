"""Portable LLVM code for short loops of unforeseeable length, whose exits are mispredicted.

Two operations take `LANES` elements at once, and the caller ignores what lies past its end: every
array needs `LANES` elements of padding. NUMBA_BOUNDSCHECK=1 checks each block.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from hslcompat._base.arrays import PADDING
from hslcompat._base.jit import splat

LANES = PADDING


def _block(context: Any, builder: Any, kind: Any, value: Any, start: Any) -> Any:
    """Point at ``array[start : start + LANES]``."""
    array = context.make_array(kind)(context, builder, value)
    if context.enable_boundscheck:
        for index in (start, builder.add(start, start.type(LANES - 1))):
            cgutils.do_boundscheck(context, builder, index, array.nitems)
    vector = ir.VectorType(context.get_data_type(kind.dtype), LANES)
    return builder.bitcast(builder.gep(array.data, [start]), vector.as_pointer())


@intrinsic
def copy_block(_: Any, source: Any, start: Any, target: Any, at: Any, multiple: Any) -> Any:
    """Copy a block from ``source[start:]`` to ``target[at:]``, times ``multiple`` unless None."""
    scaled = multiple != types.none

    def emit(context: Any, builder: Any, _: Any, given: Any) -> None:
        block = builder.load(_block(context, builder, source, *given[0:2]), align=4)
        if scaled:
            block = builder.fmul(block, splat(builder, given[4], LANES))
        builder.store(block, _block(context, builder, target, *given[2:4]), align=4)

    factor = source.dtype if scaled else multiple
    return types.void(source, types.int64, target, types.int64, factor), emit


@intrinsic
def rank_block(_: Any, keys: Any, size: Any, start: Any, ranks: Any) -> Any:
    """For the block at ``start``, set ``ranks`` to the number of ``keys[:size]`` that are larger.

    The keys are signed integers, and the ranks are of the same type.
    """

    def emit(context: Any, builder: Any, _: Any, given: Any) -> None:
        own = builder.load(_block(context, builder, keys, given[0], given[2]), align=4)
        data = context.make_array(keys)(context, builder, given[0]).data
        total = cgutils.alloca_once_value(builder, own.type(None))
        with cgutils.for_range(builder, given[1]) as loop:
            other = splat(builder, builder.load(builder.gep(data, [loop.index])), LANES)
            larger = builder.zext(builder.icmp_signed(">", other, own), own.type)
            builder.store(builder.add(builder.load(total), larger), total)
        target = _block(context, builder, ranks, given[3], given[2])
        builder.store(builder.load(total), target, align=4)

    return types.void(keys, types.int64, types.int64, keys), emit


@intrinsic
def rolled(_: Any) -> Any:
    """Keep LLVM from unrolling the loop around this call, which emits no instruction.

    An unrolled loop needs a second one for the remainder, and so a second exit to mispredict.
    """

    def emit(context: Any, builder: Any, _: Any, given: Any) -> None:
        nothing = ir.FunctionType(ir.VoidType(), [])
        builder.call(ir.InlineAsm(nothing, "", "", side_effect=True), [], attrs=["convergent"])

    return types.void(), emit
