"""The Numba kernel for A = L D U, in place and without pivoting.

The work is left-looking. The next columns of A, solved with the finished L, are columns of D U;
the next rows, solved with U', are rows of L D; and their product updates the diagonal block, which
is then factored. A symmetric matrix has L = U', and needs only the first of the two solves.

A block of lines is written only once its pivots are accepted, so that after a stop the lines that
remain still hold A. Two threads take panels in turn: each can do nearly all of its solve while the
other finishes the panel before. The arithmetic does not depend on the number of threads.
"""

import math

from cxmlcompat._kernels.lines import (
    Triangle,
    diagonal_of,
    direction,
    lowest,
    minus_dot,
    span,
    substitute,
)
from cxmlcompat._kernels.panels import divide_rows, forward, gather, pack, subtract_row, unpack
from cxmlcompat._kernels.protocol import (
    FINISHED,
    FIRST_SMALL,
    OUTCOME,
    OVERFLOW,
    REPLACE,
    REPLACEMENT,
    RUNNING,
    SMALL_PIVOT,
    SMALL_VALUE,
    STOP,
    THRESHOLD,
    ZERO_PIVOT,
    Integers,
    Reals,
)
from cxmlcompat._kernels.simd import (
    MEDIUM,
    NARROW,
    WIDE,
    Vector,
    borrow,
    get,
    give_way,
    load,
    misalignment,
    observe,
    publish,
    put,
    store,
    times,
    width_of,
    zeros,
)
from hslcompat._jit import kernel, subkernel

Matrix = tuple[Triangle, Triangle, bool]  # upper, lower, symmetric
Control = tuple[int, Reals, Integers]  # policy, pivoting, state

# The mean height from which each width of panel pays.
_NARROW_FROM, _MEDIUM_FROM, _WIDE_FROM = 5, 40, 250


@subkernel
def _accept(pivot: float, j: int, control: Control) -> float:
    """Apply the small-pivot policy. Give the pivot to use, or 0 after recording why to stop."""
    policy, pivoting, state = control
    outcome = RUNNING if math.isfinite(pivot) else OVERFLOW
    if abs(pivot) < get(pivoting, THRESHOLD):
        if get(state, FIRST_SMALL) == 0:
            put(state, FIRST_SMALL, j + 1)
            put(pivoting, SMALL_VALUE, pivot)
        if policy == STOP:
            outcome = SMALL_PIVOT
        elif policy == REPLACE:
            pivot = get(pivoting, REPLACEMENT)
        elif pivot == 0.0:
            outcome = ZERO_PIVOT
    if outcome == RUNNING:
        return pivot
    publish(state, OUTCOME, outcome)
    return 0.0


@subkernel
def _wait_for(lines: int, state: Integers) -> bool:
    """Wait until so many lines are finished; give False if they never will be."""
    while observe(state, FINISHED) < lines:
        if observe(state, OUTCOME) != RUNNING:
            return False
        give_way()
    return True


@subkernel
def _restore_line(own: Triangle, other: Triangle, j: int) -> None:
    """Undo the solve of line j with the other triangle."""
    step = direction(own[2])
    origin, first = span(own, j)
    for i in range(j - 1, first, -1):
        line, top = span(other, i)
        top = max(top, first)
        low, at = lowest(step, top, i), origin + step * i
        negated = minus_dot(-get(own[0], at), other[0], line + low, own[0], origin + low, i - top)
        put(own[0], at, -negated)


@subkernel
def _divide_line(own: Triangle, upper: Triangle, j: int) -> None:
    origin, top = span(own, j)
    for k in range(top, j):
        at = origin + direction(own[2]) * k
        put(own[0], at, get(own[0], at) / diagonal_of(upper, k))


@subkernel
def _factor_line(matrix: Matrix, j: int, control: Control) -> bool:
    """Factor line j where it lies; give False on a stop."""
    upper, lower, symmetric = matrix
    step = direction(upper[2])
    column, column_top = span(upper, j)
    row, row_top = span(lower, j)
    substitute(lower, upper[0], column, column_top, j)
    if not symmetric:
        substitute(upper, lower[0], row, row_top, j)
    pivot = diagonal_of(upper, j)
    for k in range(max(column_top, row_top), j):
        entry = get(upper[0], column + step * k) / diagonal_of(upper, k)
        pivot -= get(lower[0], row + step * k) * entry
    pivot = _accept(pivot, j, control)
    if pivot == 0.0:
        _restore_line(upper, lower, j)
        if not symmetric:
            _restore_line(lower, upper, j)
        return False
    put(upper[0], column + step * j, pivot)
    _divide_line(upper, upper, j)
    if not symmetric:
        _divide_line(lower, upper, j)
    return True


@subkernel
def _outline(triangle: Triangle, first: int, stop: int) -> tuple[int, int]:
    """Give the top of the tallest of lines first..stop-1, and the sum of their heights."""
    highest, entries = first, 0
    for j in range(first, stop):
        top = span(triangle, j)[1]
        highest = min(highest, top)
        entries += j - top
    return highest, entries


@subkernel
def _pays(matrix: Matrix, first: int, n: int, room: int, w: int, height: int) -> bool:
    """Tell whether the next lines are tall enough for a panel of width w, and fit in `room`."""
    stop = min(first + w, n)
    top, entries = _outline(matrix[0], first, stop)
    if not matrix[2]:
        row_top, row_entries = _outline(matrix[1], first, stop)
        top, entries = min(top, row_top), max(entries, row_entries)
    area = (first + w - top) * w
    full_enough = w == NARROW or 3 * entries >= area
    return entries >= height * w and 2 * area <= room and full_enough


@subkernel
def _panel_width(matrix: Matrix, first: int, n: int, room: int) -> int:
    """Choose the width of the next panel; 0 means that the lines are best left where they lie."""
    chosen = 0
    for w, height in ((NARROW, _NARROW_FROM), (MEDIUM, _MEDIUM_FROM), (WIDE, _WIDE_FROM)):
        if not _pays(matrix, first, n, room, w, height):
            break
        chosen = w
    return chosen


@subkernel
def _complete_block(
    matrix: Matrix, first: int, stop: int, work: Reals, u: int, ld: int, w: int
) -> None:
    """Put the whole diagonal block of A in the panel u, which has its strict upper triangle."""
    for j in range(first, stop):
        put(work, u + j * w + j - first, diagonal_of(matrix[0], j))
        if not matrix[2]:
            for k in range(first, j):
                put(work, u + j * w + k - first, get(work, ld + k * w + j - first))


@subkernel
def _factor_block(
    matrix: Matrix,
    first: int,
    stop: int,
    control: Control,
    work: Reals,
    u: int,
    ld: int,
    like: Vector,
) -> int:
    """Factor the diagonal block, a row at a time; give the line at which the work ended.

    Lanes on and left of the diagonal are updated with the rest, and never read again.
    """
    upper, _, symmetric = matrix
    w = width_of(like)
    for j in range(first, stop):
        pivot = _accept(get(work, u + j * w + j - first), j, control)
        if pivot == 0.0:
            return j
        put(upper[0], get(upper[1], j) - 1, pivot)
        row = load(work, u + j * w, like)
        if symmetric:
            store(work, ld + j * w, row)
        else:
            for i in range(j + 1, stop):
                put(work, ld + j * w + i - first, get(work, u + i * w + j - first))
        row = times(row, 1.0 / pivot)
        store(work, u + j * w, row)
        subtract_row(work, ld + j * w - first, 1, row, work, u, j + 1, stop)
    return stop


@subkernel
def _factor_panel(
    matrix: Matrix, first: int, stop: int, ready: int, control: Control, work: Reals, like: Vector
) -> int:
    """Factor lines first..stop-1 in two panels; give the line at which the work ended.

    Lines before `ready` are known to be finished. The result is -1 if the other thread stopped.
    """
    upper, lower, symmetric = matrix
    w = width_of(like)
    column_top, row_top = _outline(upper, first, stop)[0], _outline(lower, first, stop)[0]
    top = min(column_top, row_top)
    u = misalignment(work) - top * w  # the panel that ends as columns of U
    ld = u + (first + w - top) * w  # the panel of rows of L D
    du = ld if symmetric else u  # where the columns of D U are solved for

    pack(upper, first, stop, top, work, du, w)
    if symmetric:
        for k in range(first, first + w):
            store(work, u + k * w, load(work, du + k * w, like))
    else:
        pack(lower, first, stop, top, work, ld, w)
    _complete_block(matrix, first, stop, work, u, ld, w)

    for start, end in ((top, max(top, ready)), (max(top, ready), first)):
        if not _wait_for(min(end, first), control[2]):
            return -1
        forward(lower, work, du, column_top, max(start, column_top), max(end, column_top), like)
        if not symmetric:
            forward(upper, work, ld, row_top, max(start, row_top), max(end, row_top), like)
        divide_rows(upper, work, du, u, start, end, like)
        shared = min(max(start, column_top, row_top), end)
        for r in range(0, stop - first, 4):
            lane, at = ld + r, u + (first + r) * w
            tile = (
                (shared, lane, at),
                (shared, lane + 1, at + w),
                (shared, lane + 2, at + 2 * w),
                (shared, lane + 3, at + 3 * w),
            )
            gather(work, w, tile, end, work, u, like)

    stop = _factor_block(matrix, first, stop, control, work, u, ld, like)
    unpack(upper, first, stop, work, u, w)
    if not symmetric:
        divide_rows(upper, work, ld, ld, row_top, stop, like)
        unpack(lower, first, stop, work, ld, w)
    return stop


@subkernel
def _factor_lines(matrix: Matrix, first: int, stop: int, control: Control) -> int:
    """Factor lines first..stop-1 one by one; the result is as for `_factor_panel`."""
    if not _wait_for(first, control[2]):
        return -1
    for j in range(first, stop):
        if not _factor_line(matrix, j, control):
            return j
    return stop


@kernel
def factor(
    au: Reals,
    upper_ptr: Integers,
    upper_layout: int,
    al: Reals,
    lower_ptr: Integers,
    lower_layout: int,
    n: int,
    symmetric: bool,
    begin: int,
    policy: int,
    pivoting: Reals,
    state: Integers,
    work: Reals,
    worker: int,
    workers: int,
) -> None:
    """Factor this worker's share of lines begin..n-1. See `Kernel.factor`."""
    upper = (borrow(au), borrow(upper_ptr), upper_layout)
    lower = (borrow(al), borrow(lower_ptr), lower_layout)
    matrix, control = (upper, lower, symmetric), (policy, borrow(pivoting), borrow(state))
    work = borrow(work)
    first = ready = begin
    owner = 0
    while first < n:
        w = _panel_width(matrix, first, n, len(work) - 8)
        stop = min(first + max(w, NARROW), n)
        if w >= MEDIUM:
            owner = (owner + 1) % workers
        if owner == worker:
            if w == 0:
                ready = _factor_lines(matrix, first, stop, control)
            elif w == NARROW:
                ready = _factor_panel(matrix, first, stop, ready, control, work, zeros(NARROW))
            elif w == MEDIUM:
                ready = _factor_panel(matrix, first, stop, ready, control, work, zeros(MEDIUM))
            else:
                ready = _factor_panel(matrix, first, stop, ready, control, work, zeros(WIDE))
            if ready >= 0:
                publish(state, FINISHED, ready)
            if ready < stop:
                return
        first = stop
