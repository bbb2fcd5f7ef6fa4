"""The Numba kernels for the 1-norm of a matrix, and for an estimate of that of its inverse."""

import math

from cxmlcompat._kernels.lines import diagonal_of, lowest, span, triangle_of
from cxmlcompat._kernels.machine.simd import Vector, vector_for, width_of
from cxmlcompat._kernels.protocol import WIDEST_PANEL, Integers, Words
from cxmlcompat._kernels.solve import FactorPair, solve_vectors
from hslcompat._base.arrays import Doubles
from hslcompat._base.jit import int64, kernel, subkernel
from hslcompat._base.machine.atomics import observe
from hslcompat._base.machine.memory import Memory, borrow, get, local_doubles, put, size_of

_CLIMBS = 4  # the most moves to another vertex
_CENTRE, _AT_TOP = -1.0, -2.0  # in place of a vertex, before the climb and after it


@kernel(fastmath={"reassoc"}, allocates=False)
def largest_sum(
    au: Doubles,
    upper_ptr: Words,
    upper_layout: int,
    al: Doubles,
    lower_ptr: Words,
    lower_layout: int,
    n: int,
    transposed: bool,
    work: Doubles,
) -> float:
    """Give the greatest sum of magnitudes in a row. See `Kernel.largest_sum`."""
    upper = triangle_of(au, upper_ptr, upper_layout, n)
    lower = triangle_of(al, lower_ptr, lower_layout, n)
    across, down = (upper, lower) if transposed else (lower, upper)
    step, sums, largest = upper[3], borrow(work), 0.0
    origin = -lowest(step, 0, n)  # The sums run in the direction of the lines.
    for j in range(n):
        line, top = span(across, j)
        low, total = lowest(step, top, j), abs(diagonal_of(upper, j))
        for k in range(low, low + j - top):
            total += abs(get(across[0], line + k))
        put(sums, origin + step * j, total)
        line, top = span(down, j)
        low = lowest(step, top, j)
        for k in range(low, low + j - top):
            put(sums, origin + k, get(sums, origin + k) + abs(get(down[0], line + k)))
    for j in range(n):
        largest = max(largest, get(sums, j))
    return largest


@subkernel
def _weigh(x: Memory, length: int, weights: Memory, start: int) -> None:
    """Multiply x by weights[start:], if there are any."""
    for k in range(length if start < size_of(weights) else 0):
        put(x, k, get(x, k) * get(weights, start + k))


@subkernel
def _apply(
    factors: FactorPair, transposed: bool, after: Memory, before: Memory, first: int, count: int,
    x: Memory, work: Memory, halt: Memory, like: Vector,
) -> None:  # fmt: skip
    """Overwrite vectors with their images under the operators from `first` on."""
    if observe(halt, 0):
        return
    n = factors[2]
    _weigh(x, count * n, before, first * n)
    solve_vectors(factors, transposed, x, 0, n, count, work, like, True)
    _weigh(x, count * n, after, first * n)


@subkernel
def _take_signs(x: Memory, start: int, n: int, signs: int) -> tuple[float, bool]:
    """Replace a vector with its signs, of which a copy is `signs` further on.

    Give its 1-norm, or infinity, and tell whether any sign differs from the last copy.
    """
    height, changed = 0.0, False
    for k in range(start, start + n):
        height += abs(get(x, k))
        sign = -1.0 if get(x, k) < 0 else 1.0
        changed |= sign != get(x, signs + k)
        put(x, k, sign)
        put(x, signs + k, sign)
    return height if height < math.inf else math.inf, changed


@subkernel(inline=True)
def _take_vertex(x: Memory, start: int, n: int, last: int) -> float:
    """Replace a gradient with the unit vector of its steepest entry, and give that entry's place.

    The climb ends if it is no steeper than the entry `last`, unless that is negative.
    """
    steepest, slope = 0, -1.0
    level = get(x, start + last) if last >= 0 else -1.0
    for k in range(n):
        if abs(get(x, start + k)) > slope:
            steepest, slope = k, abs(get(x, start + k))
        put(x, start + k, 0.0)
    put(x, start + steepest, 1.0)
    return steepest if level < slope else _AT_TOP


@subkernel
def _all_at_top(vertex: Memory, count: int) -> bool:
    highest = _AT_TOP
    for c in range(count):
        highest = max(highest, get(vertex, c))
    return highest == _AT_TOP


@kernel(allocates=False)
def estimate(
    au: Doubles,
    upper_ptr: Words,
    upper_layout: int,
    al: Doubles,
    lower_ptr: Words,
    lower_layout: int,
    n: int,
    transposed: bool,
    left: Doubles,
    right: Doubles,
    norms: Doubles,
    vectors: Doubles,
    work: Doubles,
    halt: Integers,
    squares: tuple[int, ...] | None,
) -> None:
    """Estimate 1-norms from below, by Hager's method as Higham refined it. See `Kernel.estimate`.

    |M x|_1 is convex, so its maximum over the unit ball is at some e_j. The gradient M' sign(M x)
    points to a better vertex until a local maximum is reached.
    """
    upper = triangle_of(au, upper_ptr, upper_layout, n)
    factors, like = (upper, triangle_of(al, lower_ptr, lower_layout, n), n), vector_for(squares)
    after, before, x, panel = borrow(left), borrow(right), borrow(vectors), borrow(work)
    w, vertex, best = width_of(like), local_doubles(WIDEST_PANEL), borrow(norms)
    halted = borrow(halt)
    for first in range(0, len(norms), w):
        if observe(halted, 0):
            return
        count = min(w, len(norms) - first)
        for k in range(count * n):
            put(x, k, 1.0 / n)
        for c in range(count):
            put(vertex, c, _CENTRE)
            put(best, first + c, 0.0)
        for climb in range(_CLIMBS + 1):
            _apply(factors, transposed, after, before, first, count, x, panel, halted, like)
            for c in range(count):
                height, changed = _take_signs(x, c * n, n, w * n)
                if get(vertex, c) != _AT_TOP:
                    if climb and not (changed and height > get(best, first + c)):
                        put(vertex, c, _AT_TOP)
                    put(best, first + c, max(get(best, first + c), height))
            if climb == _CLIMBS or n == 1 or _all_at_top(vertex, count):
                break
            _apply(factors, not transposed, before, after, first, count, x, panel, halted, like)
            for c in range(count):
                if get(vertex, c) != _AT_TOP:
                    put(vertex, c, _take_vertex(x, c * n, n, int64(get(vertex, c))))
            if _all_at_top(vertex, count):
                break
        # A ramp of alternating signs catches the matrices on which the climb stalls.
        for c in range(count):
            for k in range(n):
                put(x, c * n + k, (1 + k / max(n - 1, 1)) * (1 - 2 * (k & 1)))
        _apply(factors, transposed, after, before, first, count, x, panel, halted, like)
        for c in range(count):
            height = _take_signs(x, c * n, n, w * n)[0] / (1.5 * n)
            put(best, first + c, max(get(best, first + c), height))
