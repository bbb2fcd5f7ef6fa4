"""The normal matrix C = A'A, known through A alone. Its values are never held whole.

Column j of C is the sum of a_rj times row r of A, over the rows r of column j. The weights of a
least-squares problem are multiplied into A beforehand.
"""

from functools import cached_property
from typing import Any

import numpy as np

from hslcompat import _ordering, _scaling
from hslcompat._ichol.arrays import (
    Columns,
    Doubles,
    Indices,
    Pointers,
    Prepared,
    Reals,
    allocate,
    pointers,
    select,
)
from hslcompat._ichol.options import RangeError
from hslcompat._jit import kernel, subkernel, uint32
from hslcompat._ordering.graph import Ordering

_TINY = np.finfo(np.float64).tiny


class NormalMatrix:
    """C = A'A for A by columns, with m rows: finite, without duplicates, rows in any order.

    ``extra`` is added to the diagonal of C. Column j of L may keep ``lsize`` entries.
    """

    def __init__(self, m: int, columns: Columns, extra: Doubles | float = 0.0) -> None:
        self.m, self.n, self.columns = m, columns.width, columns
        self.dtype: np.dtype[Any] = columns.val.dtype
        self.diagonal = column_squares(columns) + extra
        if not np.isfinite(self.diagonal).all():
            column = int(np.argmin(np.isfinite(self.diagonal)))
            raise RangeError(f"A'W²A overflows in column {column + 1} (counting from 1); scale A")

    def _by_rows(self, order: Indices, scale: Reals) -> Columns:
        """Return the rows of A Q S, each with ascending columns."""
        rows = allocate(self.m, int(self.columns.ptr[-1]), self.dtype)
        _transpose(self.columns, order, scale, rows)
        return rows

    @cached_property
    def rows(self) -> Columns:
        """The rows of A."""
        return self._by_rows(np.arange(self.n, dtype=np.int32), np.ones(self.n, self.dtype))

    @cached_property
    def counts(self) -> Pointers:
        """For each column of C, its entries off the diagonal, and those below it: 2 by n."""
        counts = np.zeros((2, self.n), np.int64)
        _count(self.columns, self.rows, *self._pattern_work(), counts)
        return counts

    @property
    def degrees(self) -> Pointers:
        """The entries off the diagonal in each column of C."""
        degrees: Pointers = self.counts[0]
        return degrees

    @cached_property
    def graph(self) -> tuple[Pointers, Indices]:
        ptr = pointers(self.counts[0])
        adj = np.empty(ptr[-1], np.int32)
        _fill_graph(self.columns, self.rows, ptr[:-1].copy(), *self._pattern_work(), adj)
        return ptr, adj

    def order(self, method: str) -> Indices:
        """Order C with no more of its graph than the method reads.

        All but RCM put the dense columns last, by degree. Their part of the graph, which one long
        row of A makes as large as a dense C, is never built.
        """
        if method == "degree":
            return _ordering.degree(pointers(self.degrees), np.empty(0, np.int32))
        last = _dense_nodes(self.degrees)
        order_graph: Ordering = getattr(_ordering, method)
        if method == "rcm" or not len(last):
            return order_graph(*self.graph)
        sparse = np.ones(self.n, np.bool_)
        sparse[last] = False
        rest = select(self.columns, np.repeat(sparse, np.diff(self.columns.ptr)))
        order = order_graph(*NormalMatrix(self.m, rest).graph)
        return np.concatenate((order[sparse[order]], last), dtype=np.int32)

    def _pattern_work(self) -> tuple[Indices, Indices]:
        return np.full(self.n, -1, np.int32), np.empty(self.n + 1, np.int32)

    def envelope(self, order: Indices) -> tuple[int, int]:
        """Return the semibandwidth and the profile, with the diagonal, of the permuted C."""
        position = _ordering.invert(order)
        first = position.copy()
        _find_first(self.rows, position, first)
        widths = position - first
        return int(widths.max(initial=0)), int(widths.sum(dtype=np.int64)) + self.n

    def form(self) -> Columns:
        """Return the lower triangle of C, with ascending rows."""
        if self.diagonal.max(initial=0) > np.finfo(self.dtype).max:
            raise RangeError(f"A'W²A overflows in {self.dtype.name}; scale A")
        ptr = pointers(self.counts[1] + 1)
        lower = Columns(ptr, np.empty(ptr[-1], np.int32), np.empty(ptr[-1], self.dtype))
        work = (*self._pattern_work(), np.zeros(self.n))
        _fill_lower(self.columns, self.rows, self.diagonal, ptr[:-1].copy(), *work, lower)
        return lower

    def _sizes(self, scale: Doubles, squares: bool) -> Doubles:
        """Return the largest magnitude in each column of S C S, or the sum of squares of C S.

        For the second, S must be the inverse of C's diagonal.
        """
        sizes = np.empty(self.n)
        work = (*self._pattern_work(), np.zeros(self.n))
        _measure(self.columns, self.rows, self.diagonal, scale, squares, *work, sizes)
        return sizes

    def scaling(self, method: str) -> Doubles:
        """Return what the scaling of that name gives for C."""
        diagonal = np.where(self.diagonal > 0, self.diagonal, 1.0)
        if method == "l2":
            return diagonal**-0.5 * self._sizes(1 / np.maximum(diagonal, _TINY), True) ** -0.25
        if method == "equilibrate":
            return _scaling.equilibrate_with(self.n, lambda s: self._sizes(s, False), self.dtype)
        if method == "matching" and not self.diagonal.all():
            raise _scaling.StructurallySingularError("a column of W A is zero")
        # As c_ij**2 <= c_ii c_jj, the diagonal is a matching of greatest product, and the one
        # symmetric scaling that makes it 1 is the diagonal scaling.
        return diagonal**-0.5

    def prepare(self, order: Indices, scale: Reals) -> Prepared:
        diagonal = (self.diagonal * scale * scale)[order].astype(self.dtype)
        below = allocate(self.n, 0, self.dtype)
        return Prepared(diagonal, below, self._by_rows(order, scale), base_fill=False)


def _dense_nodes(degrees: Pointers) -> Pointers:
    dense = np.flatnonzero(degrees > 10 * np.sqrt(len(degrees)))
    return dense[np.argsort(degrees[dense], kind="stable")]


@kernel
def column_squares(columns: Columns) -> Doubles:
    """Return the sum of the squares of each column."""
    squares = np.empty(len(columns.ptr) - 1, np.float64)
    for j in range(len(squares)):
        total = 0.0
        for p in range(np.uint64(columns.ptr[j]), np.uint64(columns.ptr[j + 1])):
            total += np.float64(columns.val[p]) * columns.val[p]
        squares[j] = total
    return squares


@kernel(allocates=False)
def _transpose(columns: Columns, order: Indices, scale: Reals, rows: Columns) -> None:
    ptr, row, val = columns
    ends = rows.ptr
    for p in range(ptr[len(order)]):
        ends[uint32(row[p])] += 1
    for r in range(len(ends) - 1):
        ends[r + 1] += ends[r]
    # Each row fills from its end, which leaves its pointer at its start.
    for k in range(len(order) - 1, -1, -1):
        j = order[k]
        for p in range(np.uint64(ptr[j]), np.uint64(ptr[j + 1])):
            r = uint32(row[p])
            ends[r] -= 1
            rows.row[np.uint64(ends[r])] = k
            rows.val[np.uint64(ends[r])] = val[p] * scale[j]


@subkernel(inline=True, fastmath={"contract"})
def _column(
    columns: Columns, rows: Columns, j: int, seen: Indices, found: Indices, dense: Doubles | None
) -> int:
    """List in ``found`` the rows of column j of C, but for j itself, and return their number.

    With ``dense``, their values are added to it.
    """
    size = 0
    seen[j] = j
    for p in range(np.uint64(columns.ptr[j]), np.uint64(columns.ptr[j + 1])):
        r, multiple = uint32(columns.row[p]), np.float64(columns.val[p])
        start, stop = np.uint64(rows.ptr[r]), np.uint64(rows.ptr[r + 1])
        if size < len(seen) - 1:  # After one dense row, no other adds to the pattern.
            for q in range(start, stop):
                i = uint32(rows.row[q])
                found[np.uint64(size)] = i
                size += seen[i] != j
                seen[i] = j
                if dense is not None:
                    dense[i] += multiple * rows.val[q]
        elif dense is not None:
            for q in range(start, stop):
                dense[uint32(rows.row[q])] += multiple * rows.val[q]
    if dense is not None:
        dense[j] = 0.0
    return size


@kernel(allocates=False)
def _count(
    columns: Columns, rows: Columns, seen: Indices, found: Indices, counts: Pointers
) -> None:
    for j in range(len(seen)):
        counts[0, j] = size = _column(columns, rows, j, seen, found, None)
        below = 0
        for p in range(size):
            below += found[p] > j
        counts[1, j] = below


@kernel(allocates=False)
def _fill_graph(
    columns: Columns, rows: Columns, free: Pointers, seen: Indices, found: Indices, adj: Indices
) -> None:
    """Enter j in the list of each of its neighbours, so that every list ascends."""
    for j in range(len(seen)):
        for p in range(_column(columns, rows, j, seen, found, None)):
            i = uint32(found[p])
            adj[np.uint64(free[i])] = j
            free[i] += 1


@kernel(allocates=False)
def _fill_lower(
    columns: Columns,
    rows: Columns,
    diagonal: Doubles,
    free: Pointers,
    seen: Indices,
    found: Indices,
    dense: Doubles,
    lower: Columns,
) -> None:
    """Deal column j of C out as row j of the lower triangle, so that every column ascends."""
    for j in range(len(seen)):
        size = _column(columns, rows, j, seen, found, dense)
        found[size], dense[j] = j, diagonal[j]
        for p in range(size + 1):
            i = uint32(found[p])
            if i <= j:
                lower.row[free[i]], lower.val[free[i]] = j, dense[i]
                free[i] += 1
            dense[i] = 0.0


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
        for p in range(_column(columns, rows, j, seen, found, dense)):
            i = uint32(found[p])
            if squares:
                size += (dense[i] * scale[j]) ** 2
            else:
                size = max(size, abs(dense[i]) * scale[i] * scale[j])
            dense[i] = 0.0
        sizes[j] = size


@kernel(allocates=False)
def _find_first(rows: Columns, position: Indices, first: Indices) -> None:
    """Lower ``first[j]`` to the earliest position of a column that shares a row with column j."""
    for r in range(len(rows.ptr) - 1):
        earliest = len(position)
        for p in range(rows.ptr[r], rows.ptr[r + 1]):
            earliest = min(earliest, position[rows.row[p]])
        for p in range(rows.ptr[r], rows.ptr[r + 1]):
            first[rows.row[p]] = min(first[rows.row[p]], earliest)
