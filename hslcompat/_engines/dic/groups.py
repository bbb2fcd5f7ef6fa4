"""The values of a group of consecutive rows, as a Numba value in a vector register.

A kernel learns their number from the length of the tuple `lanes`, so one source serves all sizes.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import models, register_model

from hslcompat._base.jit import shuffle, splat
from hslcompat._base.machine.memory import INT32, Lowering, address, intrinsic

Group = Any  # a GroupType value inside a kernel
Lanes = tuple[int, ...]

_CONTRACT = ["contract"]


class GroupType(types.Type):
    """The Numba type of `size` doubles."""

    def __init__(self, size: int) -> None:
        self.size, self.vector = size, ir.VectorType(ir.DoubleType(), size)
        super().__init__(name=f"Group{size}")


class _GroupModel(models.PrimitiveModel):
    def __init__(self, manager: Any, group: GroupType) -> None:
        super().__init__(manager, group, group.vector)


register_model(GroupType)(_GroupModel)


def _emitting(emit: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, signature, args: emit(builder, *args)


def _place(context: Any, builder: Any, group: GroupType, memory: Any, index: Any) -> Any:
    first = address(context, builder, memory, index, group.size)
    return builder.bitcast(first, group.vector.as_pointer())


def _shift(builder: Any, u: Any, beyond: Any, places: int) -> Any:
    size = u.type.count
    return shuffle(builder, u, beyond, [(k + places) % (2 * size) for k in range(size)])


@intrinsic
def filled(_: Any, lanes: Any, value: Any) -> Lowering:
    """Give a group with the same value in each lane."""
    size = len(lanes)
    return GroupType(size)(lanes, types.float64), _emitting(lambda b, _, x: splat(b, x, size))


@intrinsic
def read(_: Any, memory: Any, index: Any, lanes: Any) -> Lowering:
    """Read the group that starts at memory[index]."""
    group = GroupType(len(lanes))

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_place(context, builder, group, *args[:2]), align=8)

    return group(memory, types.int64, lanes), emit


@intrinsic
def write(_: Any, memory: Any, index: Any, group: Any) -> Lowering:
    """Write a group from memory[index] on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _place(context, builder, group, *args[:2]), align=8)

    return types.void(memory, types.int64, group), emit


@intrinsic
def plus(_: Any, u: Any, v: Any) -> Lowering:
    return u(u, v), _emitting(lambda builder, u, v: builder.fadd(u, v, flags=_CONTRACT))


@intrinsic
def minus(_: Any, u: Any, v: Any) -> Lowering:
    return u(u, v), _emitting(lambda builder, u, v: builder.fsub(u, v, flags=_CONTRACT))


@intrinsic
def times(_: Any, u: Any, v: Any) -> Lowering:
    return u(u, v), _emitting(lambda builder, u, v: builder.fmul(u, v, flags=_CONTRACT))


@intrinsic
def negative_part(_: Any, u: Any) -> Lowering:
    """Give min(u, 0)."""

    def emit(builder: Any, values: Any) -> Any:
        zeros = u.vector(None)
        return builder.select(builder.fcmp_ordered("<", values, zeros), values, zeros)

    return u(u), _emitting(emit)


@intrinsic
def rotated(_: Any, u: Any, places: Any) -> Lowering:
    """Give lane k the value of lane k - places, cyclically. `places` is a constant."""
    sources = [(k - places.literal_value) % u.size for k in range(u.size)]
    return u(u, places), _emitting(lambda builder, u, _: shuffle(builder, u, u, sources))


@intrinsic
def neighbours(_: Any, u: Any, beyond: Any, side: Any) -> Lowering:
    """Give lane k the value of row k + side, which for one lane is in the group `beyond`."""
    emit = _emitting(lambda builder, u, beyond, _: _shift(builder, u, beyond, side.literal_value))
    return u(u, beyond, side), emit


@intrinsic
def substituted(_: Any, c: Any, m: Any, beyond: Any, side: Any) -> Lowering:
    """Solve u = c - m * neighbours(u, beyond, side), by recursive doubling.

    Only the last operation waits for `beyond`, so a sweep pays one latency for a whole group.
    """
    size, way = c.size, side.literal_value

    def emit(builder: Any, c: Any, m: Any, beyond: Any, _: Any) -> Any:
        def advanced(values: Any) -> Any:
            return builder.fadd(c, builder.fmul(gain, values, flags=_CONTRACT), flags=_CONTRACT)

        gain, zeros, ones = builder.fneg(m), c.type(None), c.type([1.0] * size)
        for power in range((size - 1).bit_length()):
            c = advanced(_shift(builder, c, zeros, way << power))
            gain = builder.fmul(gain, _shift(builder, gain, ones, way << power))
        return advanced(shuffle(builder, beyond, beyond, [0 if way > 0 else size - 1] * size))

    return c(c, m, beyond, side), _emitting(emit)


@intrinsic
def total(_: Any, u: Any) -> Lowering:
    """Add the lanes up."""

    def emit(builder: Any, values: Any) -> Any:
        result = builder.extract_element(values, INT32(0))
        for k in range(1, u.size):
            result = builder.fadd(result, builder.extract_element(values, INT32(k)))
        return result

    return types.float64(u), _emitting(emit)
