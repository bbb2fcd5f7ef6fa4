"""The Numba kernel for A = L D U by panels, in place and without pivoting.

The work is left-looking. The next columns of A, solved with the finished L, are columns of D U;
the next rows, solved with U', are rows of L D; and their product updates the diagonal block, which
is then factored. A symmetric matrix has L = U', and needs only the first of the two solves.

A block of lines is written only once its pivots are accepted, so that after a stop the lines that
remain still hold A. Any number of threads may work on successive blocks, each as far as the
finished lines allow. Every sum is taken in one order, so the factors do not depend on the threads.
"""

from cxmlcompat._kernels.control import Shared, accept, take, wait_for
from cxmlcompat._kernels.in_place import factor_in_place
from cxmlcompat._kernels.lines import Triangles, diagonal_of, place_of, span, triangle_of
from cxmlcompat._kernels.machine.simd import (
    SIDE,
    Vector,
    load,
    store,
    times,
    vector_for,
    width_of,
)
from cxmlcompat._kernels.packing import pack_lines, unpack_lines
from cxmlcompat._kernels.panels import divide_rows, forward, gather, store_rows, subtract_row
from cxmlcompat._kernels.protocol import (
    ALIGNMENT,
    CLAIMED,
    FINISHED,
    OUTCOME,
    PANEL_HEIGHT,
    RUNNING,
    Integers,
    Words,
)
from hslcompat._base.arrays import Doubles
from hslcompat._base.jit import kernel, subkernel
from hslcompat._base.machine.atomics import fetch_and_add, observe, publish
from hslcompat._base.machine.memory import Memory, borrow, get, misalignment, put

Lines = tuple[int, int, int, int]  # its first line and its end; the tops of its columns and rows


@subkernel(inline=True)
def _measure(matrix: Triangles, first: int, stop: int) -> tuple[Lines, int]:
    """Describe a block, and count the entries in its profile."""
    upper, lower, symmetric = matrix
    column_top = row_top = first
    entries = 0
    for j in range(first, stop):
        column = span(upper, j)[1]
        row = column if symmetric else span(lower, j)[1]
        column_top, row_top = min(column_top, column), min(row_top, row)
        entries += j - min(column, row)
    return (first, stop, column_top, row_top), entries


@subkernel(inline=True)
def _patience(block: Lines, w: int) -> int:
    """Give the pauses in which a block like this could be factored about twice."""
    height = min(block[0] - min(block[2], block[3]), 10_000)
    return 500 + w * height * height // 300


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


@subkernel(inline=True)
def _pack_panels(
    matrix: Triangles, first: int, stop: int, top: int, work: Memory, u: int, ld: int, like: Vector
) -> None:
    """Pack the lines for their solves, and put the whole diagonal block of A in the panel u."""
    (upper, lower, symmetric), w = matrix, width_of(like)
    pack_lines(lower, first, stop, top, work, ld, like)
    if symmetric:
        for k in range(first, first + w):
            store(work, u + k * w, load(work, ld + k * w, like))
    else:
        pack_lines(upper, first, stop, top, work, u, like)
    for j in range(first, stop):
        put(work, u + j * w + j - first, diagonal_of(upper, j))
        # Below its diagonal, A[J,J] was packed with the rows: transpose that part into u.
        for k in range(j if symmetric else first, j):
            put(work, u + j * w + k - first, get(work, ld + k * w + j - first))


@subkernel(inline=True)
def _factor_block(
    matrix: Triangles,
    first: int,
    stop: int,
    control: Shared,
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
        pivot = accept(get(work, u + j * w + j - first), j, control)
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


@subkernel(inline=True)
def _factor_panels(
    matrix: Triangles, block: Lines, control: Shared, work: Memory, like: Vector
) -> int:
    """Factor a block; give the line at which the work ended, or -1 if the block was dropped."""
    (upper, lower, symmetric), (first, stop, column_top, row_top) = matrix, block
    w, top = width_of(like), min(column_top, row_top) & -SIDE
    u = misalignment(work) - top * w
    ld = u + (first + w - top) * w
    du = ld if symmetric else u  # where D U is solved for: by symmetry it is (L D)' too
    _pack_panels(matrix, first, stop, top, work, u, ld, like)
    end = summed = top
    while True:  # with each run of lines that is finished
        start, end = end, wait_for(control[2], min(end + SIDE, first), _patience(block, w)) & -SIDE
        if not 0 <= end <= first:
            return -1
        forward(lower, work, du, column_top, max(start, column_top & -SIDE), end, like)
        if not symmetric:
            forward(upper, work, ld, row_top, max(start, row_top & -SIDE), end, like)
        if symmetric or end == first:  # Or else the solves still need D U, which U replaces.
            divide_rows(upper, work, du, u, max(summed, column_top), end, like)
            both = max(summed, column_top, row_top)  # Above this, a side of the product is zero.
            for r in range(0, stop - first, SIDE):  # Lane r of ld is a row of L D.
                lanes, at = (ld + r, ld + r + 1, ld + r + 2, ld + r + 3), u + (first + r) * w
                store_rows(work, at, gather(work, w, lanes, both, end, work, u, at, like))
            summed = end
        if end == first:
            break
    if not take(control[2], first, stop):
        return -1
    stop = _factor_block(matrix, first, stop, control, work, u, ld, like)
    # Only the lines with accepted pivots are written back, so the rest still hold A.
    unpack_lines(upper, first, stop, work, u, like)
    if not symmetric:
        divide_rows(upper, work, ld, ld, row_top, stop, like)  # L, from L D
        unpack_lines(lower, first, stop, work, ld, like)
    return stop


@kernel(allocates=False)
def factor_by_panels(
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
    squares: tuple[int, ...],
) -> None:
    """Claim blocks and factor them until none is left. See `Kernel.factor_by_panels`."""
    upper = triangle_of(au, upper_ptr, upper_layout, n)
    lower = triangle_of(al, lower_ptr, lower_layout, n)
    matrix, shared, like = (upper, lower, symmetric), borrow(state), vector_for(squares)
    control, w = (policy, borrow(pivoting), shared), width_of(like)
    while observe(shared, OUTCOME) == RUNNING:
        claim = fetch_and_add(shared, CLAIMED, w)
        if claim >= n:
            break
        first, stop, reached = max(claim, begin), min(claim + w, n), -1
        block, entries = _measure(matrix, first, stop)
        area = (first + w + SIDE - min(block[2], block[3])) * w
        if first == claim and entries >= PANEL_HEIGHT * w and 2 * area + ALIGNMENT <= len(work):
            reached = _factor_panels(matrix, block, control, borrow(work), like)
        elif wait_for(shared, first, _patience(block, w)) == first and take(shared, first, stop):
            reached = factor_in_place(matrix, first, stop, control)
        if reached >= 0:
            publish(shared, FINISHED, reached)
