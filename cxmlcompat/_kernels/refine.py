"""The Numba kernel for iterative refinement."""

import math

from cxmlcompat._kernels.lines import Triangle, diagonal_of, lowest, span, triangle_of
from cxmlcompat._kernels.machine.simd import vector_for, width_of
from cxmlcompat._kernels.protocol import EPSILON, TINY, Integers, Words
from cxmlcompat._kernels.solve import solve_vectors
from hslcompat._base.arrays import Doubles
from hslcompat._base.jit import kernel, subkernel
from hslcompat._base.machine.atomics import observe
from hslcompat._base.machine.memory import Memory, borrow, get, put

# The upper triangle, which has the diagonal; and those with the rows and the columns of a product.
Product = tuple[Triangle, Triangle, Triangle, int]  # The last is the order.


@subkernel(fastmath={"reassoc", "contract"})
def _multiply(matrix: Product, work: Memory, x: int, y: int, size: int) -> None:
    """Put A x and |A| |x| in `work`. Like a line, each vector is given by its origin."""
    upper, across, down, n = matrix
    step = upper[3]
    for j in range(n):
        own = get(work, x + step * j)
        total = diagonal_of(upper, j) * own
        (line, top), bound = span(across, j), abs(total)
        low = lowest(step, top, j)
        for k in range(low, low + j - top):
            term = get(across[0], line + k) * get(work, x + k)
            total += term
            bound += abs(term)
        put(work, y + step * j, total)
        put(work, size + step * j, bound)
        line, top = span(down, j)
        low = lowest(step, top, j)
        for k in range(low, low + j - top):
            term = get(down[0], line + k) * own
            put(work, y + k, get(work, y + k) + term)
            put(work, size + k, get(work, size + k) + abs(term))


@subkernel(inline=True)
def _most_terms(matrix: Product, work: Memory) -> float:
    """Count the most terms in a component of b - A x, taking the whole profile as non-zero."""
    _, across, down, n = matrix
    for j in range(n):
        put(work, j, 0.0)
        top = span(down, j)[1]
        put(work, top, get(work, top) + 1)
    most = begun = 0.0
    for j in range(n):
        begun += get(work, j)
        most = max(most, begun - span(across, j)[1])
    return most + 1


@subkernel(inline=True)
def _backward_error(
    matrix: Product, terms: float, b: Memory, x: Memory, slack: Memory, starts: tuple[int, int],
    work: Memory, residual: int,
) -> tuple[float, float]:  # fmt: skip
    """Give max |r| / (|A| |x| + |b|), or NaN, and max |x|; and write r and the slack.

    `starts` locates b, and x with its slack. The residual goes to `work`, after 3 n of scratch.
    """
    n, step, (given, own) = matrix[3], matrix[0][3], starts
    origin, error, largest, flaws = -lowest(step, 0, n), 0.0, 0.0, 0.0
    for k in range(n):
        put(work, origin + step * k, get(x, own + k))
        largest = max(largest, abs(get(x, own + k)))
    _multiply(matrix, work, origin, origin + n, origin + 2 * n)
    for k in range(n):
        at = origin + step * k
        r, scale = get(b, given + k) - get(work, at + n), abs(get(b, given + k))
        scale += get(work, at + 2 * n)
        # A row whose terms may have underflowed is allowed their worth in absolute error.
        floor = 0.0 if scale > terms * TINY / EPSILON else terms * TINY
        put(work, residual + k, r)
        put(slack, own + k, abs(r) + terms * EPSILON * scale + floor)
        ratio = abs(r) / (scale + floor)
        error, flaws = max(error, ratio), flaws + 0.0 * ratio
    return error + flaws, largest


@kernel(allocates=False)
def refine(
    auf: Doubles,
    upper_ptr: Words,
    upper_layout: int,
    alf: Doubles,
    lower_ptr: Words,
    lower_layout: int,
    n: int,
    transposed: bool,
    au: Doubles,
    al: Doubles,
    itmax: int,
    fresh: bool,
    b: Doubles,
    stride: int,
    x: Doubles,
    slack: Doubles,
    figures: Doubles,
    vectors: Doubles,
    work: Doubles,
    halt: Integers,
    squares: tuple[int, ...] | None,
) -> bool:
    """Improve solutions, and tell whether all are finite. See `Kernel.refine`."""
    upper = triangle_of(au, upper_ptr, upper_layout, n)
    lower = triangle_of(al, lower_ptr, lower_layout, n)
    matrix = (upper, upper, lower, n) if transposed else (upper, lower, upper, n)
    upper = triangle_of(auf, upper_ptr, upper_layout, n)
    factors, like = (upper, triangle_of(alf, lower_ptr, lower_layout, n), n), vector_for(squares)
    sides, found, scratch, panel = borrow(b), borrow(x), borrow(vectors), borrow(work)
    w, total, terms = width_of(like), len(figures) // 3, _most_terms(matrix, scratch)
    for first in range(0, total, w):
        count, step = min(w, total - first), 0
        for c in range(first, first + count):
            figures[c], figures[total + c] = math.inf, 0
            for k in range(n if fresh else 0):
                put(found, c * n + k, get(sides, c * stride + k))
        if fresh:
            solve_vectors(factors, transposed, found, first * n, n, count, panel, like, True)
        while True:
            improving = False
            for c in range(first, first + count):
                if observe(borrow(halt), 0):
                    return False
                if figures[total + c] == step:  # It has taken every step so far.
                    starts, r = (c * stride, c * n), (3 + c - first) * n
                    error, largest = _backward_error(
                        matrix, terms, sides, found, borrow(slack), starts, scratch, r
                    )
                    if not error < math.inf:
                        return False
                    if step < itmax and EPSILON < error <= figures[c] / 2:
                        figures[total + c], improving = step + 1, True
                    figures[c], figures[2 * total + c] = error, largest
            if not improving:
                break
            step += 1
            solve_vectors(factors, transposed, scratch, 3 * n, n, count, panel, like, True)
            for c in range(first, first + count):
                for k in range(n if figures[total + c] == step else 0):
                    correction = get(scratch, (3 + c - first) * n + k)
                    put(found, c * n + k, get(found, c * n + k) + correction)
    return True
