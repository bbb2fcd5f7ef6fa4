"""The Numba kernel that solves with the factors L D U."""

import math

from cxmlcompat._kernels.lines import (
    Triangle,
    diagonal_of,
    direction,
    lowest,
    span,
    substitute,
    subtract_multiple,
)
from cxmlcompat._kernels.panels import backward, divide_rows, forward
from cxmlcompat._kernels.protocol import Integers, Reals
from cxmlcompat._kernels.simd import (
    NARROW,
    WIDE,
    Vector,
    borrow,
    get,
    misalignment,
    put,
    width_of,
    zeros,
)
from hslcompat._jit import kernel, subkernel

Factors = tuple[Triangle, Triangle, Triangle]  # for the forward solve, the pivots, the backward one


@subkernel
def _reverse(x: Reals, start: int, n: int) -> None:
    for k in range(n // 2):
        a, b = get(x, start + k), get(x, start + n - 1 - k)
        put(x, start + k, b)
        put(x, start + n - 1 - k, a)


@subkernel
def _solve_vector(factors: Factors, n: int, x: Reals, start: int) -> None:
    """Solve for x[start:start+n], turned round meanwhile if the lines run backwards."""
    left, upper, right = factors
    step = direction(upper[2])
    origin = start - lowest(step, 0, n)
    if step < 0:
        _reverse(x, start, n)
    substitute(left, x, origin, 0, n)
    for j in range(n):
        put(x, origin + step * j, get(x, origin + step * j) / diagonal_of(upper, j))
    for j in range(n - 1, 0, -1):
        line, top = span(right, j)
        low = lowest(step, top, j)
        subtract_multiple(get(x, origin + step * j), right[0], line + low, x, origin + low, j - top)
    if step < 0:
        _reverse(x, start, n)


@subkernel
def _solve_panel(
    factors: Factors, n: int, x: Reals, start: int, count: int, work: Reals, like: Vector
) -> None:
    """Solve for `count` vectors from x[start:] on, side by side."""
    w, base = width_of(like), misalignment(work)
    for k in range(n):
        for c in range(w):
            put(work, base + k * w + c, get(x, start + c * n + k) if c < count else 0.0)
    forward(factors[0], work, base, 0, 0, n, like)
    divide_rows(factors[1], work, base, base, 0, n, like)
    backward(factors[2], work, base, n, like)
    for k in range(n):
        for c in range(count):
            put(x, start + c * n + k, get(work, base + k * w + c))


@kernel
def solve(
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
    work: Reals,
) -> int:
    """Overwrite right sides with solutions. See `Kernel.solve`."""
    upper = (borrow(au), borrow(upper_ptr), upper_layout)
    lower = (borrow(al), borrow(lower_ptr), lower_layout)
    x, work = borrow(x), borrow(work)
    for j in range(n):
        pivot = diagonal_of(upper, j)
        if pivot == 0.0 or not math.isfinite(pivot):
            return j + 1
    factors = (upper, upper, lower) if transposed else (lower, upper, upper)
    room = (len(work) - 8) // n
    done = 0
    while done < count:
        left = count - done
        if 2 * left > WIDE and room >= WIDE:
            _solve_panel(factors, n, x, done * n, min(left, WIDE), work, zeros(WIDE))
            done += WIDE
        elif left > 2 and room >= NARROW:
            _solve_panel(factors, n, x, done * n, min(left, NARROW), work, zeros(NARROW))
            done += NARROW
        else:
            _solve_vector(factors, n, x, done * n)
            done += 1
    return 0
