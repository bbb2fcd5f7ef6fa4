"""The Numba kernel for lines that suit no panel: a few very tall ones, or short ones among them.

It uses no scratch. Column j of A, solved with the finished L, is column j of D U, and row j, solved
with U', is row j of L D.
"""

from cxmlcompat._kernels.control import Shared, accept
from cxmlcompat._kernels.lines import LONG, Triangle, Triangles, diagonal_of, lowest, place_of, span
from cxmlcompat._kernels.machine.simd import lane_sum, load, minus_product, zeros
from hslcompat._base.jit import subkernel
from hslcompat._base.machine.memory import Memory, get, put


@subkernel(inline=True, fastmath={"contract"})
def _overlap(other: Triangle, i: int, own: Memory, origin: int, top: int) -> float:
    """Give the product of line i of `other` with the line at `origin`, which starts at `top`."""
    line, start = span(other, i)
    start = max(start, top)
    k = lowest(other[3], start, i)
    stop, total = k + i - start, 0.0
    if k + LONG <= stop:
        sums = zeros(LONG)
        while k + LONG <= stop:
            sums = minus_product(sums, load(other[0], line + k, sums), load(own, origin + k, sums))
            k += LONG
        total = -lane_sum(sums)
    while k < stop:
        total += get(other[0], line + k) * get(own, origin + k)
        k += 1
    return total


@subkernel
def _solve_line(own: Triangle, other: Triangle, j: int, undo: bool) -> None:
    """Solve for line j with the lines of the other triangle, or undo that."""
    origin, top = span(own, j)
    for count in range(1, j - top):
        i = j - count if undo else top + count
        at, term = origin + own[3] * i, _overlap(other, i, own[0], origin, top)
        put(own[0], at, get(own[0], at) + (term if undo else -term))


@subkernel(inline=True)
def _divide_line(own: Triangle, upper: Triangle, j: int) -> None:
    origin, top = span(own, j)
    for k in range(top, j):
        at = origin + own[3] * k
        put(own[0], at, get(own[0], at) / diagonal_of(upper, k))


@subkernel
def factor_in_place(matrix: Triangles, first: int, stop: int, control: Shared) -> int:
    """Factor lines first..stop-1; give the line at which the work ended."""
    upper, lower, symmetric = matrix
    step = upper[3]
    for j in range(first, stop):
        (column, column_top), (row, row_top) = span(upper, j), span(lower, j)
        if column_top < j - 1:
            _solve_line(upper, lower, j, False)
        if row_top < j - 1 and not symmetric:
            _solve_line(lower, upper, j, False)
        pivot = diagonal_of(upper, j)
        for k in range(max(column_top, row_top), j):
            entry = get(upper[0], column + step * k) / diagonal_of(upper, k)
            pivot -= get(lower[0], row + step * k) * entry
        pivot = accept(pivot, j, control)
        if pivot == 0.0:
            _solve_line(upper, lower, j, True)
            if not symmetric:
                _solve_line(lower, upper, j, True)
            return j
        put(upper[0], place_of(upper, j), pivot)
        _divide_line(upper, upper, j)
        if not symmetric:
            _divide_line(lower, upper, j)
    return stop
