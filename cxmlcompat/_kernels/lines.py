"""Numba kernels that work on the lines of a triangle where they lie, with no packing."""

import math

from cxmlcompat._kernels.memory import Memory, borrow, get, get_integer, put
from cxmlcompat._kernels.protocol import (
    CHECKSUM_MASK,
    DIAGONAL_OUT,
    PROFILE_IN,
    SHARED_LOWER,
    Words,
)
from cxmlcompat._kernels.simd import LANES, lane_sum, load, minus_product, zeros
from hslcompat._base.arrays import Doubles
from hslcompat._base.jit import kernel, subkernel

Triangle = tuple[Memory, Memory, bool, int]  # values, pointers, whether those are wide, layout
_LONG = 4 * LANES


@subkernel(inline=True)
def triangle_of(values: Doubles, ptr: Words, layout: int, n: int) -> Triangle:
    """Put together the three arguments that a triangle travels as."""
    return borrow(values), borrow(ptr), len(ptr) > n + (layout == DIAGONAL_OUT), layout


@subkernel(inline=True)
def direction(triangle: Triangle) -> int:
    """Give the distance in memory from entry k of a line to entry k + 1."""
    return -1 if triangle[3] == DIAGONAL_OUT else 1


@subkernel(inline=True)
def span(triangle: Triangle, j: int) -> tuple[int, int]:
    """Locate line j: its entry k is at origin + direction * k, for top <= k < j."""
    _, ptr, wide, layout = triangle
    diagonal = get_integer(ptr, wide, j) - 1
    if layout == DIAGONAL_OUT:
        return diagonal + j, j - (get_integer(ptr, wide, j + 1) - diagonal - 2)
    height = diagonal - get_integer(ptr, wide, j - 1) if j > 0 else 0
    if layout != PROFILE_IN:
        height >>= 1
    return diagonal - j - (height if layout == SHARED_LOWER else 0), j - height


@subkernel(inline=True)
def place_of(triangle: Triangle, j: int) -> int:
    """Give the index of the diagonal slot of line j."""
    place: int = get_integer(triangle[1], triangle[2], j) - 1
    return place


@subkernel(inline=True)
def diagonal_of(upper: Triangle, j: int) -> float:
    """Read A(j, j), or the pivot that has replaced it."""
    value: float = get(upper[0], place_of(upper, j))
    return value


@subkernel(inline=True)
def inverse_pivot(upper: Triangle, j: int) -> float:
    """Give 1 / D(j). An infinite pivot gives NaN, and so shows in the result as a zero one does."""
    pivot = diagonal_of(upper, j)
    return 1.0 / pivot + 0.0 * pivot


@subkernel(inline=True)
def lowest(step: int, first: int, stop: int) -> int:
    """Give the offset from a line's origin of entries first..stop-1, as they lie in memory."""
    return first if step > 0 else 1 - stop


@subkernel(inline=True)
def overlap(other: Triangle, i: int, values: Memory, origin: int, top: int) -> float:
    """Give the product of line i of `other` with the line at `origin`, which starts at `top`."""
    line, start = span(other, i)
    start = max(start, top)
    k = lowest(direction(other), start, i)
    stop, total = k + i - start, 0.0
    if k + _LONG <= stop:
        sums = zeros(_LONG)
        while k + _LONG <= stop:
            sums = minus_product(
                sums, load(other[0], line + k, sums), load(values, origin + k, sums)
            )
            k += _LONG
        total = -lane_sum(sums)
    while k < stop:
        total += get(other[0], line + k) * get(values, origin + k)
        k += 1
    return total


@kernel
def survey(ptr: Words, layout: int, n: int) -> tuple[int, int, float, int]:
    """Check the pointers, and measure the profile. See `Kernel.survey`."""
    shift = 1 if layout == DIAGONAL_OUT else 0
    halve = 1 if layout > DIAGONAL_OUT else 0
    words, wide = borrow(ptr), len(ptr) > n + shift
    for j in range(shift + 1):
        if get_integer(words, wide, j) != j + 1:
            return j + 1, 0, 0.0, 0
    tallest, squares, checksum, before = 0, 0.0, 0, shift + 1
    for j in range(1, n):
        after = get_integer(words, wide, j + shift)
        if after <= before:
            return j + shift + 1, 0, 0.0, 0
        length = after - before - 1
        height = length >> halve
        if height > j or length & halve:
            return j + shift + 1, 0, 0.0, 0
        tallest = max(tallest, height)
        squares += float(height) * height
        checksum = (31 * checksum + height) & CHECKSUM_MASK
        before = after
    return 0, tallest, squares, checksum


@subkernel
def is_finite(values: Memory, first: int, stop: int) -> bool:
    """Tell whether none of values[first:stop] is NaN or infinite."""
    sums = zeros(_LONG)
    while first + _LONG <= stop:
        sums = minus_product(sums, 0.0, load(values, first, sums))
        first += _LONG
    total = lane_sum(sums)
    for k in range(first, stop):
        total += 0.0 * get(values, k)
    return math.isfinite(total)


@kernel
def all_finite(values: Doubles) -> bool:
    """Tell whether no value is NaN or infinite."""
    return is_finite(borrow(values), 0, len(values))


@subkernel(fastmath={"reassoc", "contract"})
def _multiply_line(
    across: Triangle, down: Triangle, j: int, origin: int, x: Memory, y: Memory, size: Memory
) -> None:
    """Add the terms of row j left of the diagonal, and of column j above it."""
    step = direction(across)
    at = origin + step * j
    line, top = span(across, j)
    low = lowest(step, top, j)
    total, bound = 0.0, 0.0
    for k in range(low, low + j - top):
        term = get(across[0], line + k) * get(x, origin + k)
        total += term
        bound += abs(term)
    put(y, at, get(y, at) + total)
    put(size, at, get(size, at) + bound)
    line, top = span(down, j)
    low, scale = lowest(step, top, j), get(x, at)
    for k in range(low, low + j - top):
        term = get(down[0], line + k) * scale
        put(y, origin + k, get(y, origin + k) + term)
        put(size, origin + k, get(size, origin + k) + abs(term))


@kernel
def multiply(
    au: Doubles,
    upper_ptr: Words,
    upper_layout: int,
    al: Doubles,
    lower_ptr: Words,
    lower_layout: int,
    n: int,
    transposed: bool,
    x: Doubles,
    count: int,
    product: Doubles,
    magnitude: Doubles,
) -> None:
    """Accumulate A x and |A| |x|. See `Kernel.multiply`."""
    upper = triangle_of(au, upper_ptr, upper_layout, n)
    lower = triangle_of(al, lower_ptr, lower_layout, n)
    across, down = (upper, lower) if transposed else (lower, upper)
    given, y, size = borrow(x), borrow(product), borrow(magnitude)
    step = direction(upper)
    for j in range(n):
        for c in range(count):
            origin = c * n - lowest(step, 0, n)
            at = origin + step * j
            term = diagonal_of(upper, j) * get(given, at)
            put(y, at, get(y, at) + term)
            put(size, at, get(size, at) + abs(term))
            _multiply_line(across, down, j, origin, given, y, size)
