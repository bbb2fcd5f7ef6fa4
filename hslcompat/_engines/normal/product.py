"""Multiplying out C = A'WA, a column at a time.

A comes twice: by `columns`, and by `rows` whose column indices ascend. Column j of C is the sum of
w_r a_rj times row r of A, over the rows r of column j. A kernel that wants one triangle keeps a
`cursor` in each row, which starts as ``rows.ptr`` and is at a_rj when column j is reached.
"""

import numpy as np

from hslcompat._base.arrays import Columns, Doubles, Indices, Pointers, Reals, pointers
from hslcompat._base.jit import int64, kernel, long_range, subkernel, uint32, unsigned_range
from hslcompat._base.machine.memory import borrow, prefetch
from hslcompat._base.signals.polling import allow_interrupt

AHEAD = 12  # entries of A. The rows that a column meets lie anywhere, so they are asked for early.


def _marks(n: int) -> tuple[Indices, Indices]:
    """Return `seen` and `found`, the scratch of `_column`."""
    return np.full(n, -1, np.int32), np.empty(n + 1, np.int32)


def count_entries(columns: Columns, rows: Columns) -> Pointers:
    """For each column of C, count its entries off the diagonal, and those below it: 2 by n."""
    counts = np.zeros((2, columns.width), np.int64)
    _count(columns, rows, *_marks(columns.width), counts)
    return counts


def pattern(
    columns: Columns, rows: Columns, counts: Pointers, lower: bool
) -> tuple[Pointers, Indices]:
    """Return the graph of C or its `lower` triangle with the diagonal. The indices ascend."""
    ptr = pointers(counts[1] + 1 if lower else counts[0])
    index = np.empty(ptr[-1], np.int32)
    cursor = rows.ptr.copy() if lower else None
    _fill_pattern(columns, rows, cursor, ptr[:-1].copy(), *_marks(columns.width), index)
    return ptr, index


def form_lower(
    columns: Columns, rows: Columns, weights: Doubles, ptr: Pointers, index: Indices
) -> Reals:
    """Return the values of C on its lower `pattern`. Those of A are read from `rows` alone."""
    lower = Columns(ptr, index, np.empty(len(index), rows.val.dtype))
    _fill_values(columns, rows, weights, rows.ptr.copy(), np.zeros(columns.width), lower)
    return lower.val


def lower_rows(columns: Columns, rows: Columns, diagonal: Doubles, most: int) -> Columns:
    """Return the rows of C's lower triangle, of `most` entries or fewer, each in no order.

    That takes one pass, where a sorted triangle takes three.
    """
    n = columns.width
    lower = Columns(np.zeros(n + 1, np.int64), np.empty(most, np.int32), np.empty(most))
    _multiply_out(columns, rows, diagonal, rows.ptr.copy(), *_marks(n), np.zeros(n), lower)
    for array in lower[1:]:  # In place, since no view of it exists.
        array.resize(lower.ptr[n], refcheck=False)
    return lower


def column_sizes(
    columns: Columns, rows: Columns, diagonal: Doubles, scale: Doubles, squares: bool
) -> Doubles:
    """Return the largest magnitude in each column of S C S, or the sum of `squares` of C S.

    W is I and `diagonal` is that of C. For the sums, S must be its inverse.
    """
    n, sizes = columns.width, np.empty(columns.width)
    _measure(columns, rows, diagonal, scale, squares, *_marks(n), np.zeros(n), sizes)
    return sizes


@subkernel(inline=True, fastmath={"contract"})
def _column(
    columns: Columns, rows: Columns, j: int, seen: Indices, found: Indices, dense: Doubles | None,
    cursor: Pointers | None,
) -> int:  # fmt: skip
    """List in ``found`` the rows of column j of C, but for j itself, and return their number.

    With ``dense``, their values are added to it. With ``cursor``, only the rows before j count.
    """
    size = 0
    seen[j] = j
    for p in unsigned_range(columns.ptr[j], columns.ptr[j + 1]):
        r, multiple = uint32(columns.row[p]), np.float64(columns.val[p])
        start, stop = rows.ptr[r], rows.ptr[r + 1]
        if int64(p) + 2 * AHEAD < columns.ptr[-1]:
            far, near = columns.row[p + np.uint64(2 * AHEAD)], columns.row[p + np.uint64(AHEAD)]
            prefetch(borrow(rows.ptr), far)
            prefetch(borrow(rows.row), rows.ptr[uint32(near)])
            if dense is not None:
                prefetch(borrow(rows.val), rows.ptr[uint32(near)])
            if cursor is not None:
                prefetch(borrow(cursor), far)
        if cursor is not None:
            stop = cursor[r]
            cursor[r] += 1
        # After one dense row, no other adds to the pattern.
        if size < (len(seen) - 1 if cursor is None else j):
            for q in long_range(start, stop):
                i = uint32(rows.row[q])
                found[np.uint64(size)] = i
                size += seen[i] != j
                seen[i] = j
                if dense is not None:
                    dense[i] += multiple * rows.val[q]
        elif dense is not None:
            for q in long_range(start, stop):
                dense[uint32(rows.row[q])] += multiple * rows.val[q]
    if dense is not None:
        dense[j] = 0.0
    return size


@subkernel(inline=True)
def _most_terms(columns: Columns, j: int, size: int) -> int:
    """Bound the products in column j of C, which has `size` entries off the diagonal."""
    return int64(columns.ptr[j + 1] - columns.ptr[j]) * (size + 1)


@kernel(allocates=False)
def _count(
    columns: Columns, rows: Columns, seen: Indices, found: Indices, counts: Pointers
) -> None:
    for j in range(len(seen)):
        counts[0, j] = size = _column(columns, rows, j, seen, found, None, None)
        allow_interrupt(_most_terms(columns, j, size))
        below = 0
        for p in range(size):
            below += found[p] > j
        counts[1, j] = below


@kernel(allocates=False)
def _fill_pattern(
    columns: Columns,
    rows: Columns,
    cursor: Pointers | None,
    free: Pointers,
    seen: Indices,
    found: Indices,
    index: Indices,
) -> None:
    """Enter j in the list of each of its neighbours, so that every list ascends."""
    for j in range(len(seen)):
        size = _column(columns, rows, j, seen, found, None, cursor)
        allow_interrupt(_most_terms(columns, j, size))
        found[size] = j
        for p in range(size + (cursor is not None)):
            i = uint32(found[p])
            index[np.uint64(free[i])] = j
            free[i] += 1


@kernel(fastmath={"contract"}, allocates=False)
def _fill_values(
    columns: Columns, rows: Columns, w: Doubles, cursor: Pointers, sums: Doubles, lower: Columns
) -> None:
    """Sum each column from its diagonal down, in `sums`, which is all 0 between columns."""
    for j in range(len(sums)):
        for p in unsigned_range(columns.ptr[j], columns.ptr[j + 1]):
            r = uint32(columns.row[p])
            top = cursor[r]
            cursor[r] += 1
            multiple = rows.val[top] * w[r]
            for q in long_range(top, rows.ptr[r + 1]):
                sums[uint32(rows.row[q])] += multiple * rows.val[q]
        allow_interrupt(_most_terms(columns, j, lower.ptr[j + 1] - lower.ptr[j]))
        for p in unsigned_range(lower.ptr[j], lower.ptr[j + 1]):
            i = uint32(lower.row[p])
            lower.val[p], sums[i] = sums[i], 0.0


@kernel(allocates=False)
def _multiply_out(
    columns: Columns,
    rows: Columns,
    diagonal: Doubles,
    cursor: Pointers,
    seen: Indices,
    found: Indices,
    dense: Doubles,
    lower: Columns,
) -> None:
    at = 0
    for j in range(len(seen)):
        size = _column(columns, rows, j, seen, found, dense, cursor)
        allow_interrupt(_most_terms(columns, j, size))
        found[size], dense[j] = j, diagonal[j]
        for p in range(size + 1):
            i, place = uint32(found[p]), np.uint64(at + p)
            lower.row[place], lower.val[place], dense[i] = i, dense[i], 0.0
        lower.ptr[j + 1] = at = at + size + 1


@kernel(allocates=False)
def _measure(
    columns: Columns,
    rows: Columns,
    diagonal: Doubles,
    scale: Doubles,
    squares: bool,
    seen: Indices,
    found: Indices,
    dense: Doubles,
    sizes: Doubles,
) -> None:
    for j in range(len(seen)):
        size = 1.0 if squares else diagonal[j] * scale[j] * scale[j]
        count = _column(columns, rows, j, seen, found, dense, None)
        allow_interrupt(_most_terms(columns, j, count))
        for p in range(count):
            i = uint32(found[p])
            if squares:
                size += (dense[i] * scale[j]) ** 2
            else:
                size = max(size, abs(dense[i]) * scale[i] * scale[j])
            dense[i] = 0.0
        sizes[j] = size
