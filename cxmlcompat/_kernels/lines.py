"""Numba kernels that work on the lines of a triangle where they lie, with no packing."""

import math

from cxmlcompat._kernels.protocol import (
    CHECKSUM_MASK,
    DIAGONAL_OUT,
    PROFILE_IN,
    SHARED_LOWER,
    Integers,
    Reals,
)
from cxmlcompat._kernels.simd import (
    MEDIUM,
    NARROW,
    borrow,
    get,
    lane_sum,
    load,
    minus_product,
    put,
    store,
    zeros,
)
from hslcompat._jit import kernel, subkernel

Triangle = tuple[Reals, Integers, int]  # values, 1-based pointers, layout
_LONG = 2 * MEDIUM


@subkernel
def direction(layout: int) -> int:
    """Give the distance in memory from entry k of a line to entry k + 1."""
    return -1 if layout == DIAGONAL_OUT else 1


@subkernel
def span(triangle: Triangle, j: int) -> tuple[int, int]:
    """Locate line j: its entry k is at origin + direction * k, for top <= k < j."""
    _, ptr, layout = triangle
    diagonal = get(ptr, j) - 1
    if layout == DIAGONAL_OUT:
        return diagonal + j, j - (get(ptr, j + 1) - diagonal - 2)
    height = diagonal - get(ptr, j - 1) if j > 0 else 0
    if layout != PROFILE_IN:
        height >>= 1
    return diagonal - j - (height if layout == SHARED_LOWER else 0), j - height


@subkernel
def diagonal_of(upper: Triangle, j: int) -> float:
    """Read A(j, j), or the pivot that has replaced it."""
    value: float = get(upper[0], get(upper[1], j) - 1)
    return value


@subkernel
def lowest(step: int, first: int, stop: int) -> int:
    """Give the offset from a line's origin of entries first..stop-1, as they lie in memory."""
    return first if step > 0 else 1 - stop


@subkernel
def minus_dot(value: float, a: Reals, p: int, b: Reals, q: int, count: int) -> float:
    """Give value - a[p:p+count] . b[q:q+count]."""
    k = 0
    if count >= _LONG:
        long = zeros(_LONG)
        while k + _LONG <= count:
            long = minus_product(long, load(a, p + k, long), load(b, q + k, long))
            k += _LONG
        value += lane_sum(long)
    if k + NARROW <= count:
        short = zeros(NARROW)
        while k + NARROW <= count:
            short = minus_product(short, load(a, p + k, short), load(b, q + k, short))
            k += NARROW
        value += lane_sum(short)
    while k < count:
        value -= get(a, p + k) * get(b, q + k)
        k += 1
    return value


@subkernel
def subtract_multiple(scale: float, a: Reals, p: int, b: Reals, q: int, count: int) -> None:
    """Do b[q:q+count] -= scale * a[p:p+count]."""
    like = zeros(NARROW)
    k = 0
    while k + NARROW <= count:
        store(b, q + k, minus_product(load(b, q + k, like), scale, load(a, p + k, like)))
        k += NARROW
    while k < count:
        put(b, q + k, get(b, q + k) - scale * get(a, p + k))
        k += 1


@subkernel
def substitute(triangle: Triangle, x: Reals, origin: int, first: int, stop: int) -> None:
    """Solve with rows first..stop-1 of the unit lower triangle whose rows are the lines.

    x is laid out as a line is, from `origin`, and is zero before `first`.
    """
    step = direction(triangle[2])
    for i in range(first + 1, stop):
        line, top = span(triangle, i)
        top = max(top, first)
        low, at = lowest(step, top, i), origin + step * i
        put(x, at, minus_dot(get(x, at), triangle[0], line + low, x, origin + low, i - top))


@kernel
def survey(ptr: Integers, layout: int, n: int) -> tuple[int, int, float, int]:
    """Check the pointers, and measure the profile. See `Kernel.survey`."""
    shift = 1 if layout == DIAGONAL_OUT else 0
    for j in range(shift + 1):
        if get(ptr, j) != j + 1:
            return j + 1, 0, 0.0, 0
    tallest, squares, checksum = 0, 0.0, 0
    for j in range(1, n):
        before, after = get(ptr, j + shift - 1), get(ptr, j + shift)
        height = after - before - 1
        odd = layout > DIAGONAL_OUT and height & 1 == 1
        if layout > DIAGONAL_OUT:
            height >>= 1
        if after <= before or height > j or odd:
            return j + shift + 1, 0, 0.0, 0
        tallest = max(tallest, height)
        squares += float(height) * height
        checksum = (31 * checksum + height) & CHECKSUM_MASK
    return 0, tallest, squares, checksum


@kernel(fastmath={"reassoc"})
def all_finite(values: Reals) -> bool:
    """Tell whether no value is NaN or infinite."""
    total = 0.0
    for k in range(len(values)):
        total += 0.0 * get(values, k)
    return math.isfinite(total)


@subkernel(fastmath={"reassoc", "contract"})
def _multiply_line(
    across: Triangle, down: Triangle, j: int, origin: int, x: Reals, y: Reals, size: Reals
) -> None:
    """Add the terms of row j left of the diagonal, and of column j above it."""
    step = direction(across[2])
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
    au: Reals,
    upper_ptr: Integers,
    upper_layout: int,
    al: Reals,
    lower_ptr: Integers,
    lower_layout: int,
    n: int,
    transposed: bool,
    x: Reals,
    count: int,
    product: Reals,
    magnitude: Reals,
) -> None:
    """Accumulate A x and |A| |x|. See `Kernel.multiply`."""
    upper = (borrow(au), borrow(upper_ptr), upper_layout)
    lower = (borrow(al), borrow(lower_ptr), lower_layout)
    x, product, magnitude = borrow(x), borrow(product), borrow(magnitude)
    step = direction(upper_layout)
    for j in range(n):
        for c in range(count):
            origin = c * n - lowest(step, 0, n)
            at = origin + step * j
            term = diagonal_of(upper, j) * get(x, at)
            put(product, at, get(product, at) + term)
            put(magnitude, at, get(magnitude, at) + abs(term))
            if transposed:
                _multiply_line(upper, lower, j, origin, x, product, magnitude)
            else:
                _multiply_line(lower, upper, j, origin, x, product, magnitude)
