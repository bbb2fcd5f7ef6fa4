"""The normal matrix C = A'A, known through A alone. Its values are never held whole.

The weights of a least-squares problem are multiplied into A beforehand.
"""

from functools import cached_property
from typing import Any

import numpy as np

from hslcompat._base.arrays import (
    Columns,
    Doubles,
    Indices,
    Pointers,
    Reals,
    allocate,
    pointers,
    select,
)
from hslcompat._base.jit import kernel, uint32
from hslcompat._engines import ordering, scaling
from hslcompat._engines.errors import RangeError
from hslcompat._engines.normal import product
from hslcompat._engines.ordering.graph import Ordering, dense_nodes

_TINY = np.finfo(np.float64).tiny


class NormalMatrix:
    """C = A'A for A by columns, with m rows: finite, without duplicates, rows in any order.

    ``extra`` is added to the diagonal of C.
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
        return product.count_entries(self.columns, self.rows)

    @property
    def degrees(self) -> Pointers:
        """The entries off the diagonal in each column of C."""
        degrees: Pointers = self.counts[0]
        return degrees

    @cached_property
    def graph(self) -> tuple[Pointers, Indices]:
        return product.pattern(self.columns, self.rows, self.counts, lower=False)

    def order(self, method: str) -> Indices:
        """Order C with no more of its graph than the method reads.

        All but RCM put the dense columns last, by degree. Their part of the graph, which one long
        row of A makes as large as a dense C, is never built.
        """
        if method == "degree":
            return ordering.degree(pointers(self.degrees), np.empty(0, np.int32))
        last = dense_nodes(self.degrees)
        order_graph: Ordering = getattr(ordering, method)
        if method == "rcm" or not len(last):
            return order_graph(*self.graph)
        sparse = np.ones(self.n, np.bool_)
        sparse[last] = False
        rest = select(self.columns, np.repeat(sparse, np.diff(self.columns.ptr)))
        order = order_graph(*NormalMatrix(self.m, rest).graph)
        return np.concatenate((order[sparse[order]], last), dtype=np.int32)

    def envelope(self, order: Indices) -> tuple[int, int]:
        """Return the semibandwidth and the profile, with the diagonal, of the permuted C."""
        position = ordering.invert(order)
        first = position.copy()
        _find_first(self.rows, position, first)
        widths = position - first
        return int(widths.max(initial=0)), int(widths.sum(dtype=np.int64)) + self.n

    def form(self) -> Columns:
        """Return the lower triangle of C, with ascending rows."""
        if self.diagonal.max(initial=0) > np.finfo(self.dtype).max:
            raise RangeError(f"A'W²A overflows in {self.dtype.name}; scale A")
        ptr, row = product.pattern(self.columns, self.rows, self.counts, lower=True)
        val = product.form_lower(self.columns, self.rows, np.ones(self.m), ptr, row)
        val[ptr[:-1]] = self.diagonal
        return Columns(ptr, row, val)

    def lower_rows(self, most: int) -> Columns:
        """Return the unsorted rows of C's lower triangle, which has at most so many entries."""
        return product.lower_rows(self.columns, self.rows, self.diagonal, most)

    def _sizes(self, scale: Doubles, squares: bool) -> Doubles:
        return product.column_sizes(self.columns, self.rows, self.diagonal, scale, squares)

    def scaling(self, method: str) -> Doubles:
        """Return what the scaling of that name gives for C."""
        diagonal = np.where(self.diagonal > 0, self.diagonal, 1.0)
        if method == "l2":
            return diagonal**-0.5 * self._sizes(1 / np.maximum(diagonal, _TINY), True) ** -0.25
        if method == "equilibrate":
            return scaling.equilibrate_with(self.n, lambda s: self._sizes(s, False), self.dtype)
        # As c_ij**2 <= c_ii c_jj, the diagonal is a matching of greatest product, and the one
        # symmetric scaling that makes it 1 is the diagonal scaling.
        return diagonal**-0.5

    def permuted(self, order: Indices, scale: Reals) -> tuple[Reals, Columns]:
        """Return the diagonal of S Q' C Q S, and the rows of A Q S."""
        diagonal = (self.diagonal * scale * scale)[order].astype(self.dtype)
        return diagonal, self._by_rows(order, scale)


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


@kernel(allocates=False)
def _find_first(rows: Columns, position: Indices, first: Indices) -> None:
    """Lower ``first[j]`` to the earliest position of a column that shares a row with column j."""
    for r in range(len(rows.ptr) - 1):
        earliest = len(position)
        for p in range(rows.ptr[r], rows.ptr[r + 1]):
            earliest = min(earliest, position[rows.row[p]])
        for p in range(rows.ptr[r], rows.ptr[r + 1]):
            first[rows.row[p]] = min(first[rows.row[p]], earliest)
