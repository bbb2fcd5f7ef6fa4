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
    overlap,
    place_of,
    span,
    triangle_of,
)
from cxmlcompat._kernels.memory import (
    Memory,
    borrow,
    get,
    give_way,
    misalignment,
    observe,
    publish,
    put,
)
from cxmlcompat._kernels.packing import pack_lines, unpack_lines
from cxmlcompat._kernels.panels import divide_rows, forward, gather, subtract_row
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
    Words,
)
from cxmlcompat._kernels.simd import (
    LANES,
    MEDIUM,
    WIDE,
    Vector,
    load,
    store,
    times,
    width_of,
    zeros,
)
from hslcompat._base.arrays import Doubles
from hslcompat._base.jit import kernel, subkernel

Triangles = tuple[Triangle, Triangle, bool]  # upper, lower, symmetric
PivotControl = tuple[int, Memory, Memory]  # policy, pivoting, state

# The mean height from which each width of panel pays.
_NARROW_FROM, _MEDIUM_FROM, _WIDE_FROM = 3, 32, 150


@subkernel(inline=True)
def _accept(pivot: float, j: int, control: PivotControl) -> float:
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
def _wait_for(lines: int, state: Memory) -> bool:
    """Wait until so many lines are finished; give False if they never will be."""
    while observe(state, FINISHED) < lines:
        if observe(state, OUTCOME) != RUNNING:
            return False
        give_way()
    return True


@subkernel(inline=True)
def _solve_line(own: Triangle, other: Triangle, j: int, undo: bool) -> None:
    """Solve for line j with the lines of the other triangle, or undo that."""
    origin, top = span(own, j)
    for count in range(1, j - top):
        i = j - count if undo else top + count
        at, term = origin + direction(own) * i, overlap(other, i, own[0], origin, top)
        put(own[0], at, get(own[0], at) + (term if undo else -term))


@subkernel(inline=True)
def _divide_line(own: Triangle, upper: Triangle, j: int) -> None:
    origin, top = span(own, j)
    for k in range(top, j):
        at = origin + direction(own) * k
        put(own[0], at, get(own[0], at) / diagonal_of(upper, k))


@subkernel
def _factor_lines(matrix: Triangles, first: int, stop: int, control: PivotControl) -> int:
    """Factor lines first..stop-1 one by one, where they lie; give the line at which it ended."""
    upper, lower, symmetric = matrix
    step = direction(upper)
    for j in range(first, stop):
        _solve_line(upper, lower, j, False)
        if not symmetric:
            _solve_line(lower, upper, j, False)
        (column, column_top), (row, row_top) = span(upper, j), span(lower, j)
        pivot = diagonal_of(upper, j)
        for k in range(max(column_top, row_top), j):
            entry = get(upper[0], column + step * k) / diagonal_of(upper, k)
            pivot -= get(lower[0], row + step * k) * entry
        pivot = _accept(pivot, j, control)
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


@subkernel
def _plan_panel(matrix: Triangles, first: int, n: int, room: int) -> tuple[int, int, int]:
    """Choose the width of the next panel, and give the tops of its columns and of its rows.

    A width must pay at the mean height, fit in `room` and leave the panel a third full. The width
    0 means that the lines are best left where they lie. The choice reads the pointers alone, so
    every thread makes the same one.
    """
    upper, lower, symmetric = matrix
    chosen = 0, first, first
    j = column_top = row_top = first
    entries = 0
    for w, height in ((LANES, _NARROW_FROM), (MEDIUM, _MEDIUM_FROM), (WIDE, _WIDE_FROM)):
        while j < min(first + w, n):
            column = span(upper, j)[1]
            row = column if symmetric else span(lower, j)[1]
            column_top, row_top = min(column_top, column), min(row_top, row)
            entries += j - min(column, row)
            j += 1
        # `entries` counts the profile of lines first..j-1, and `area` the panel that holds it.
        area = (first + w + LANES - min(column_top, row_top)) * w
        if entries < height * w or 2 * area > room or (w > LANES and 3 * entries < area):
            break
        chosen = w, column_top, row_top
    return chosen


# The rest of this file factors one block of lines, J = first..stop-1. With K for the finished lines
# before it, A = L D U gives, in this order,
#
#     L[K,K] (D U)[K,J] = A[K,J]          a solve for the columns,
#     U[K,K]' (L D)[J,K]' = A[J,K]'       a solve for the rows, needless if A is symmetric,
#     S = A[J,J] - (L D)[J,K] U[K,J]      the Schur complement, and
#     S = L[J,J] D[J] U[J,J]              a small dense factorization.
#
# Two panels in `work` hold these. Each has w lanes, one for each line of J, and a row for each
# index k from `top` to first + w - 1:
#
#     work[u + k * w + j - first]     A(k, j), then (D U)(k, j), then U(k, j); S in the rows of J
#     work[ld + k * w + j - first]    A(j, k), then (L D)(j, k), then L(j, k)
#
# If A is symmetric, D U is L D transposed: u gets U[K,J] straight from ld, and L is never formed.
# u and ld are where row 0 would lie, so they may be negative. Places outside the profile hold 0,
# and stay 0, since the factors have the profile of A.


@subkernel
def _pack_panels(
    matrix: Triangles, first: int, stop: int, top: int, work: Memory, u: int, ld: int, w: int
) -> None:
    """Pack the lines for their solves, and put the whole diagonal block of A in the panel u."""
    upper, lower, symmetric = matrix
    pack_lines(lower, first, stop, top, work, ld, w)
    if symmetric:
        like = zeros(LANES)
        for at in range(first * w, (first + w) * w, LANES):
            store(work, u + at, load(work, ld + at, like))
    else:
        pack_lines(upper, first, stop, top, work, u, w)
        # Below its diagonal, A[J,J] was packed with the rows: transpose that part into u.
        for j in range(first, stop):
            for k in range(first, j):
                put(work, u + j * w + k - first, get(work, ld + k * w + j - first))
    for j in range(first, stop):
        put(work, u + j * w + j - first, diagonal_of(upper, j))


@subkernel(inline=True)
def _factor_block(
    matrix: Triangles,
    first: int,
    stop: int,
    control: PivotControl,
    work: Memory,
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
        put(upper[0], place_of(upper, j), pivot)
        row = load(work, u + j * w, like)
        # Column j of what is left of S is (L D)(:, j), and its row j over the pivot is U(j, :).
        if symmetric:
            store(work, ld + j * w, row)
        else:
            for i in range(j + 1, stop):
                put(work, ld + j * w + i - first, get(work, u + i * w + j - first))
        row = times(row, 1.0 / pivot)
        store(work, u + j * w, row)
        # S(i, :) -= (L D)(i, j) U(j, :), for the rows i after j.
        subtract_row(work, ld + j * w - first, 1, row, work, u, j + 1, stop)
    return stop


@subkernel
def _factor_panels(
    matrix: Triangles,
    lines: tuple[int, int, int, int, int],
    control: PivotControl,
    work: Memory,
    u: int,
    ld: int,
    like: Vector,
) -> int:
    """Factor packed lines; give the line at which the work ended, or -1 if it ended before them.

    `lines` is first, stop, the tops of the columns and of the rows, and the lines known to be
    finished. The panel u ends as columns of U, and the panel ld as rows of L.
    """
    upper, lower, symmetric = matrix
    first, stop, column_top, row_top, ready = lines
    w = width_of(like)
    du = ld if symmetric else u  # where D U is solved for: by symmetry it is (L D)' too
    start = 0
    while start < first:  # with the lines that are ready, and then with the other thread's
        end = ready if start < ready else first
        if not _wait_for(end, control[2]):
            return -1
        forward(lower, work, du, column_top, max(start, column_top), max(end, column_top), like)
        if not symmetric:
            forward(upper, work, ld, row_top, max(start, row_top), max(end, row_top), like)
        start = end
    divide_rows(upper, work, du, u, column_top, first, like)  # U[K,J]
    top = max(column_top, row_top)  # Above this row, one side of the product is zero.
    # S, four rows at a time. Lane r of ld, read downwards, is row first + r of L D.
    for r in range(0, stop - first, 4):
        lane, at = ld + r, u + (first + r) * w
        a, b = (top, lane, at), (top, lane + 1, at + w)
        c, d = (top, lane + 2, at + 2 * w), (top, lane + 3, at + 3 * w)
        gather(work, w, (a, b, c, d), first, work, u, like)
    stop = _factor_block(matrix, first, stop, control, work, u, ld, like)
    if not symmetric:
        divide_rows(upper, work, ld, ld, row_top, stop, like)  # L, from L D
    return stop


@kernel
def factor(
    au: Doubles,
    upper_ptr: Words,
    upper_layout: int,
    al: Doubles,
    lower_ptr: Words,
    lower_layout: int,
    n: int,
    symmetric: bool,
    begin: int,
    policy: int,
    pivoting: Doubles,
    state: Integers,
    work: Doubles,
    worker: int,
    workers: int,
) -> None:
    """Factor this worker's share of lines begin..n-1. See `Kernel.factor`."""
    # Every worker walks through the same blocks, and does those that it owns. Lines before
    # state[FINISHED] hold their final factors, and only the owner of the next block raises it.
    # `ready` is the end of this worker's last block: it need not wait for the lines before that.
    upper = triangle_of(au, upper_ptr, upper_layout, n)
    lower = triangle_of(al, lower_ptr, lower_layout, n)
    matrix, control = (upper, lower, symmetric), (policy, borrow(pivoting), borrow(state))
    panels, room = borrow(work), len(work) - LANES
    stop = ready = begin
    owner = 0
    while stop < n:
        first = stop
        w, column_top, row_top = _plan_panel(matrix, first, n, room)
        stop, top = min(first + max(w, LANES), n), min(column_top, row_top)
        if w and first - top >= _MEDIUM_FROM:  # A short block is not worth changing threads for.
            owner = (owner + 1) % workers
        if owner != worker:
            continue
        if w == 0:
            ready = (
                _factor_lines(matrix, first, stop, control) if _wait_for(first, control[2]) else -1
            )
        else:
            top -= (top - first) & (LANES - 1)  # Lines are packed in whole squares.
            u = misalignment(panels) - top * w
            ld = u + (first + w - top) * w
            lines = (first, stop, column_top, row_top, ready)
            _pack_panels(matrix, first, stop, top, panels, u, ld, w)
            if w == LANES:  # Each width is a type, and has its own compiled code.
                ready = _factor_panels(matrix, lines, control, panels, u, ld, zeros(LANES))
            elif w == MEDIUM:
                ready = _factor_panels(matrix, lines, control, panels, u, ld, zeros(MEDIUM))
            else:
                ready = _factor_panels(matrix, lines, control, panels, u, ld, zeros(WIDE))
            # Only the lines with accepted pivots are written back, so the rest still hold A.
            unpack_lines(upper, first, ready, panels, u, w)
            if not symmetric:
                unpack_lines(lower, first, ready, panels, ld, w)
        if ready >= 0:
            publish(control[2], FINISHED, ready)
        if ready < stop:  # A pivot has ended the work, here or on the other thread.
            return
