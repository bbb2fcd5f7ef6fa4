"""Where the lines of a triangle lie, and the Numba kernels that check them."""

import math

from numpy import int32, uint32

from cxmlcompat._kernels.machine.simd import SIDE, lane_sum, load, minus_product, zeros
from cxmlcompat._kernels.machine.squares import Bundle, Extent
from cxmlcompat._kernels.protocol import CHECKSUM_MASK, DIAGONAL_OUT, SHARED_LOWER, Words
from hslcompat._base.arrays import Doubles
from hslcompat._base.jit import int64, kernel, subkernel
from hslcompat._base.machine.memory import Memory, borrow, get, get_integer

# The values and the pointers; then 1 if those are wide, the step from entry k of a line to entry
# k + 1, 1 if two lines share the room between pointers, and -1 if this one has the first half.
Triangle = tuple[Memory, Memory, int, int, int, int]
Triangles = tuple[Triangle, Triangle, bool]  # upper, lower, symmetric
LONG = 4 * SIDE  # the lanes that keep the processor busy on one sum


@subkernel(inline=True)
def triangle_of(values: Doubles, ptr: Words, layout: int, n: int) -> Triangle:
    """Put together the three arguments that a triangle travels as."""
    out = int64(layout == DIAGONAL_OUT)
    wide, shared = int64(len(ptr) > n + out), int64(layout > DIAGONAL_OUT)
    return borrow(values), borrow(ptr), wide, 1 - 2 * out, shared, -int64(layout == SHARED_LOWER)


@subkernel(inline=True)
def place_of(triangle: Triangle, j: int) -> int:
    """Give the index of the diagonal slot of line j."""
    place: int = get_integer(triangle[1], triangle[2], j) - 1
    return place


@subkernel(inline=True)
def _start_of(triangle: Triangle, j: int) -> int:
    """Count the elements that lie before line j, which may be line n."""
    _, ptr, wide, step, _, _ = triangle
    out = int64(step < 0)
    return get_integer(ptr, wide, j + out - 1) - out if j else 0


@subkernel(inline=True)
def _extent(triangle: Triangle, j: int, stop: int, start: int) -> tuple[Extent, int]:
    """Locate line j, which is empty from `stop` on, given where it starts; give its end too."""
    _, ptr, wide, step, shared, first_half = triangle
    out = int64(step < 0)
    length = int64(uint32(get(ptr, (min(j, stop - 1) + out) << wide) - out - start))  # low words
    height = max(length - 1, 0) >> shared
    origin = start + j if step < 0 else start + length - 1 - j - (height & first_half)
    return (origin, j - height, j), start + length


@subkernel(inline=True)
def span(triangle: Triangle, j: int) -> tuple[int, int]:
    """Locate line j: its entry k is at origin + step * k, for top <= k < j."""
    origin, top, _ = _extent(triangle, j, j + 1, _start_of(triangle, j))[0]
    return origin, top


@subkernel(inline=True)
def bundle_of(triangle: Triangle, j: int, stop: int) -> tuple[Bundle, int, int]:
    """Bundle lines j..j+3, those from `stop` on as empty; give their least and greatest top."""
    a, end = _extent(triangle, j, stop, _start_of(triangle, min(j, stop)))
    b, end = _extent(triangle, j + 1, stop, end)
    c, end = _extent(triangle, j + 2, stop, end)
    d, end = _extent(triangle, j + 3, stop, end)
    return (a, b, c, d), min(a[1], b[1], c[1], d[1]), max(a[1], b[1], c[1], d[1])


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


@kernel(allocates=False)
def survey(ptr: Words, layout: int, n: int) -> tuple[int, int, float, int]:
    """Check the pointers, and measure the profile. See `Kernel.survey`."""
    shift, halve = int64(layout == DIAGONAL_OUT), int64(layout > DIAGONAL_OUT)
    words, wide = borrow(ptr), len(ptr) > n + shift
    tallest, squares, checksum, before = 0, 0.0, 0, 0
    for j in range(-shift, n):
        after = get_integer(words, 1, j + shift) if wide else int64(int32(get(words, j + shift)))
        length = after - before - 1
        height = length >> halve
        if after <= before or height > max(j, 0) or length & halve:
            return j + shift + 1, 0, 0.0, 0
        tallest = max(tallest, height)
        squares += float(height) * height
        checksum = 31 * checksum + height
        before = after
    return 0, tallest, squares, checksum & CHECKSUM_MASK


@subkernel
def is_finite(values: Memory, first: int, stop: int) -> bool:
    """Tell whether none of values[first:stop] is NaN or infinite."""
    sums = zeros(LONG)
    while first + LONG <= stop:
        sums = minus_product(sums, 0.0, load(values, first, sums))
        first += LONG
    total = lane_sum(sums)
    for k in range(first, stop):
        total += 0.0 * get(values, k)
    return math.isfinite(total)


@kernel(allocates=False)
def all_finite(values: Doubles) -> bool:
    """Tell whether no value is NaN or infinite."""
    return is_finite(borrow(values), 0, len(values))
