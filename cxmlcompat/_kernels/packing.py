"""Numba kernels that move lines to a panel and back, a transposed square at a time."""

from cxmlcompat._kernels.lines import Triangle, direction, place_of, span
from cxmlcompat._kernels.memory import Memory, local_integers, put
from cxmlcompat._kernels.simd import LANES
from cxmlcompat._kernels.squares import (
    AREA,
    BUNDLE,
    load_square,
    prefetch_square,
    read_square,
    store_square,
    transposed,
    write_square,
)
from hslcompat._base.jit import subkernel


@subkernel(inline=True)
def _enter(bundle: Memory, line: int, origin: int, top: int, stop: int) -> None:
    put(bundle, 3 * line, origin)
    put(bundle, 3 * line + 1, top)
    put(bundle, 3 * line + 2, stop)


@subkernel(inline=True)
def bundle_lines(triangle: Triangle, first: int, stop: int, bundle: Memory) -> int:
    """Bundle lines first..first+7, those from `stop` on as empty; give the tallest one's top."""
    highest = first
    for line in range(LANES):
        j = first + line
        origin, top = span(triangle, j) if j < stop else (0, j)
        _enter(bundle, line, origin, top, j)
        highest = min(highest, top)
    return highest


@subkernel
def pack_lines(
    triangle: Triangle, first: int, stop: int, top: int, work: Memory, base: int, w: int
) -> None:
    """Copy lines first..stop-1, less their diagonal, to rows top..first+w-1 of a panel.

    The number of those rows is a multiple of 8.
    """
    bundle, step = local_integers(BUNDLE), direction(triangle)
    ahead = place_of(triangle, min(first + LANES, stop) - 1)
    for lane in range(0, w, LANES):
        bundle_lines(triangle, first + lane, stop, bundle)
        for k in range(top, first + w, LANES):
            prefetch_square(triangle[0], ahead)
            ahead += AREA
            square = transposed(read_square(triangle[0], step, bundle, k))
            store_square(work, base + k * w + lane, w, square)


@subkernel
def unpack_lines(
    triangle: Triangle, first: int, stop: int, work: Memory, base: int, w: int
) -> None:
    """Copy a panel back to lines first..stop-1, less their diagonal."""
    bundle, step = local_integers(BUNDLE), direction(triangle)
    for j in range(first, stop, LANES):
        top = bundle_lines(triangle, j, stop, bundle)
        for k in range(j, top - LANES, -LANES):
            square = transposed(load_square(work, base + k * w + j - first, w))
            write_square(triangle[0], step, bundle, k, square)


@subkernel
def move_vectors(
    x: Memory, block: tuple[int, int, int, int], work: Memory, base: int, w: int, back: bool
) -> None:
    """Copy vectors to a panel, which is padded with zeros, or back from it.

    `block` is their start, stride, length and number.
    """
    start, stride, n, count = block
    bundle = local_integers(BUNDLE)
    for lane in range(0, w, LANES):
        for line in range(LANES):
            _enter(bundle, line, start + (lane + line) * stride, 0, n if lane + line < count else 0)
        for k in range(0, n, LANES):
            at = base + k * w + lane
            if back:
                write_square(x, 1, bundle, k, transposed(load_square(work, at, w)))
            else:
                store_square(work, at, w, transposed(read_square(x, 1, bundle, k)))
