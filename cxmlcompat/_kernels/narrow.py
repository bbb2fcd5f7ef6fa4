"""The Numba kernel for A = L D U of a narrow band, a line at a time and with no panels.

Column j of A, solved with the finished L, is column j of D U, and row j, solved with U', is row j
of L D. The loops over a line have constant bounds, so they unroll, and its sums stay in registers.

A *window* holds the latest lines of a factor, `_STRIDE` apart: the pivot, and then the entries by
their distance from the diagonal, with zeros outside the profile.
"""

from cxmlcompat._kernels.control import accept
from cxmlcompat._kernels.lines import Triangle, diagonal_of, place_of, span, triangle_of
from cxmlcompat._kernels.machine.simd import Vector, load, store, vector_for, width_of
from cxmlcompat._kernels.protocol import FINISHED, NARROW, Integers, Words
from hslcompat._base.arrays import Doubles
from hslcompat._base.jit import kernel, subkernel, unrolled
from hslcompat._base.machine.memory import Memory, borrow, get, local_doubles, put

_STRIDE = NARROW + 1
_START, _END = NARROW * _STRIDE, 5 * NARROW * _STRIDE  # the first place for a new line, and the end


@subkernel(inline=True, fastmath={"contract"})
def _factor_line(
    own: Triangle, j: int, window: Memory, other: Memory, at: int, copy: Memory, pivot: float,
    column: Memory, like: Vector,
) -> float:  # fmt: skip
    """Solve for line j with the window of the other triangle, and divide it by the pivots there.

    Put it at `at` in its own window too, and what it held in `copy`. Give `pivot` less its product,
    before the division, with the column at `at` in the window `column`, or for None with itself.
    """
    (origin, top), values, step, reach = span(own, j), own[0], own[3], width_of(like)
    sums = local_doubles(_STRIDE)
    store(window, at + 1, like)
    for distance in unrolled(1, reach + 1):
        put(sums, distance, 0.0)
    for nearer in unrolled(0, reach):
        distance = reach - nearer
        if distance <= j - top:
            place = origin + step * (j - distance)
            put(copy, distance, get(values, place))
            entry = get(values, place) - get(sums, distance)
            for later in unrolled(1, reach):
                if later < distance:
                    crossing = get(other, at - later * _STRIDE + distance - later)
                    put(sums, later, get(sums, later) + crossing * entry)
            quotient = entry / get(other, at - distance * _STRIDE)
            put(values, place, quotient)
            put(window, at + distance, quotient)
            pivot -= entry * (quotient if column is None else get(column, at + distance))
    return pivot


@subkernel
def _enter(triangle: Triangle, upper: Triangle, begin: int, window: Memory, like: Vector) -> None:
    """Fill the start of a window with the finished lines that precede line `begin`."""
    for j in range(max(begin - width_of(like), 0), begin):
        (origin, top), at = span(triangle, j), _START - (begin - j) * _STRIDE
        store(window, at + 1, like)
        put(window, at, diagonal_of(upper, j))
        for k in range(top, j):
            put(window, at + j - k, get(triangle[0], origin + triangle[3] * k))


@subkernel
def _slide(window: Memory, like: Vector) -> None:
    """Move the lines that are still within reach from the end of a window to before its start."""
    for at in range(_END - width_of(like) * _STRIDE, _END, _STRIDE):
        put(window, at - _END + _START, get(window, at))
        store(window, at + 1 - _END + _START, load(window, at + 1, like))


@subkernel
def _restore(triangle: Triangle, j: int, copy: Memory) -> None:
    origin, top = span(triangle, j)
    for k in range(top, j):
        put(triangle[0], origin + triangle[3] * k, get(copy, j - k))


@kernel(allocates=False)
def factor_narrow(
    au: Doubles,
    upper_ptr: Words,
    upper_layout: int,
    al: Doubles | None,
    lower_ptr: Words,
    lower_layout: int,
    n: int,
    policy: int,
    pivoting: Doubles,
    state: Integers,
    squares: tuple[int, ...],
) -> None:
    """Factor all the lines that remain; `al` is None if A is symmetric. See `Kernel`."""
    upper, begin, at = triangle_of(au, upper_ptr, upper_layout, n), state[FINISHED], _START
    control, like = (policy, borrow(pivoting), borrow(state)), vector_for(squares)
    columns, column = local_doubles(_END), local_doubles(_STRIDE)
    _enter(upper, upper, begin, columns, like)
    if al is not None:
        lower = triangle_of(al, lower_ptr, lower_layout, n)
        rows, row = local_doubles(_END), local_doubles(_STRIDE)
        _enter(lower, upper, begin, rows, like)
    for j in range(begin, n):
        pivot = diagonal_of(upper, j)
        if al is None:
            pivot = _factor_line(upper, j, columns, columns, at, column, pivot, None, like)
        else:
            _factor_line(upper, j, columns, rows, at, column, pivot, None, like)
            pivot = _factor_line(lower, j, rows, columns, at, row, pivot, columns, like)
        pivot = accept(pivot, j, control)
        if pivot == 0.0:
            _restore(upper, j, column)
            if al is not None:
                _restore(lower, j, row)
            state[FINISHED] = j
            return
        put(upper[0], place_of(upper, j), pivot)
        put(columns, at, pivot)
        if al is not None:
            put(rows, at, pivot)
        at += _STRIDE
        if at == _END:
            at = _START
            _slide(columns, like)
            if al is not None:
                _slide(rows, like)
    state[FINISHED] = n
