"""Numba kernels that move lines to a panel and back, a transposed square at a time."""

from cxmlcompat._kernels.lines import Triangle, bundle_of, place_of
from cxmlcompat._kernels.machine.simd import SIDE, Vector, width_of
from cxmlcompat._kernels.machine.squares import (
    AREA,
    BOTH_ENDS,
    WHOLE,
    load_square,
    prefetch_square,
    read_square,
    store_square,
    transposed,
    write_square,
)
from hslcompat._base.jit import subkernel
from hslcompat._base.machine.memory import Memory


@subkernel(inline=True)
def _first_row(base: int, w: int, step: int) -> int:
    """Give the base for the row that takes what comes first in memory of a square's entries."""
    return base if step > 0 else base + (SIDE - 1) * w


@subkernel
def pack_lines(
    triangle: Triangle, first: int, stop: int, top: int, work: Memory, base: int, like: Vector
) -> None:
    """Copy lines first..stop-1, less their diagonal, to rows top..first+w-1 of a panel.

    `first` and `top` are multiples of 4.
    """
    values, step, w = triangle[0], triangle[3], width_of(like)
    ahead, base = place_of(triangle, stop - 1), _first_row(base, w, step)
    for lane in range(0, w, SIDE):
        bundle = bundle_of(triangle, first + lane, stop)[0]
        for k in range(top, first + w, SIDE):
            prefetch_square(values, ahead)
            ahead += AREA
            square = transposed(read_square(values, step, bundle, k, BOTH_ENDS))
            store_square(work, base + k * w + lane, step * w, square)


@subkernel
def unpack_lines(
    triangle: Triangle, first: int, stop: int, work: Memory, base: int, like: Vector
) -> None:
    """Copy a panel back to lines first..stop-1, less their diagonal."""
    values, step, w = triangle[0], triangle[3], width_of(like)
    base = _first_row(base, w, step)
    for j in range(first, stop, SIDE):
        bundle, top, common = bundle_of(triangle, j, stop)
        for k in range(top & -SIDE, j + SIDE, SIDE):
            square = transposed(load_square(work, base + k * w + j - first, step * w))
            if common <= k < j:  # A store under a mask is slow on some processors.
                write_square(values, step, bundle, k, WHOLE, square)
            else:
                write_square(values, step, bundle, k, BOTH_ENDS, square)


@subkernel
def move_vectors(
    x: Memory, block: tuple[int, int, int, int], work: Memory, base: int, w: int, back: bool
) -> None:
    """Copy vectors to a panel, which is padded with zeros, or back from it.

    `block` is their start, stride, length and number.
    """
    start, stride, n, count = block
    for k in range(0, n, SIDE):
        for lane in range(0, w, SIDE):
            at, left, origin = base + k * w + lane, count - lane, start + lane * stride
            a, b = (origin, 0, n * (left > 0)), (origin + stride, 0, n * (left > 1))
            c = origin + 2 * stride, 0, n * (left > 2)
            bundle = a, b, c, (origin + 3 * stride, 0, n * (left > 3))
            if not back:
                store_square(work, at, w, transposed(read_square(x, 1, bundle, k, BOTH_ENDS)))
            elif left >= SIDE and k + SIDE <= n:
                write_square(x, 1, bundle, k, WHOLE, transposed(load_square(work, at, w)))
            else:
                write_square(x, 1, bundle, k, BOTH_ENDS, transposed(load_square(work, at, w)))
