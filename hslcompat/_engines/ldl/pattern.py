"""The caller's matrix: where its lower triangle lies among its stored values."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from hslcompat._base.arrays import Indices, Pointers
from hslcompat._base.jit import kernel, unsigned_range
from hslcompat._base.matrices import require_sound
from hslcompat._engines.ordering import adjacency


class PermutedLower(NamedTuple):
    """The lower triangle of the permuted matrix by columns, in no order within a column."""

    ptr: Pointers
    row: Indices
    source: Pointers  # p stands for values[p], and ~p for its conjugate


def compressed(A: Any) -> Any:
    """Return a square sparse matrix in CSC or CSR form, without a copy if it has one already."""
    if not sp.issparse(A):
        raise TypeError(f"a scipy.sparse matrix is needed, not {type(A).__name__}")
    if A.ndim != 2 or A.shape[0] != A.shape[1]:
        raise ValueError(f"the matrix must be square, but its shape is {A.shape}")
    return A if A.format in ("csc", "csr") else A.tocsc()


@dataclass(frozen=True)
class Pattern:
    """A checked copy of the index arrays of a CSC or CSR matrix."""

    ptr: Pointers
    index: Indices
    by_rows: bool

    @classmethod
    def of(cls, A: Any) -> "Pattern":
        require_sound("the matrix", A)
        index = A.indices[: A.indptr[-1]].astype(np.int32)
        return cls(A.indptr.astype(np.int64), index, A.format == "csr")

    @property
    def n(self) -> int:
        return self.ptr.size - 1

    def graph(self) -> tuple[Pointers, Indices]:
        """Return the graph of the lower triangle."""
        ptr, index = np.zeros_like(self.ptr), np.empty_like(self.index)
        _strict_lower(self.ptr, self.index, self.by_rows, ptr, index)
        return adjacency(self.n, ptr, index)

    def permuted(self, position: Indices) -> PermutedLower:
        """Return the entries of the lower triangle once variable i has moved to ``position[i]``."""
        ptr = np.zeros(self.n + 2, np.int64)
        _count_entries(self.ptr, self.index, self.by_rows, position, ptr[2:])
        np.cumsum(ptr, out=ptr)
        row, source = np.empty(ptr[-1], np.int32), np.empty(ptr[-1], np.int64)
        _place_entries(self.ptr, self.index, self.by_rows, position, ptr[1:], row, source)
        return PermutedLower(ptr[:-1], row, source)

    def values_of(self, A: Any) -> NDArray[Any] | None:
        """Return A's values laid out as ours, or None if its lower triangle does not fit."""
        if A.shape[0] != self.n:
            return None
        if (
            (A.format == "csr") == self.by_rows
            and np.array_equal(A.indptr, self.ptr)
            and np.array_equal(A.indices, self.index)
        ):
            return np.asarray(A.data)
        our_places, our_keys = self._lower_keys()
        places, keys = Pattern.of(A)._lower_keys()
        found = np.searchsorted(our_keys, keys)
        if np.any(found == our_keys.size) or np.any(our_keys[found] != keys):
            return None
        values = np.zeros(self.index.size, A.dtype)
        np.add.at(values, our_places[found], A.data[places])
        return values

    def _lower_keys(self) -> tuple[Pointers, Pointers]:
        """Return where the lower entries are stored and n·column + row, sorted by the latter."""
        major, minor = np.repeat(np.arange(self.n), np.diff(self.ptr)), self.index.astype(np.int64)
        row, column = (major, minor) if self.by_rows else (minor, major)
        places = np.flatnonzero(row >= column)
        keys = column[places] * self.n + row[places]
        ascending = np.argsort(keys, kind="stable")
        return places[ascending], keys[ascending]


@kernel(allocates=False)
def _strict_lower(
    ptr: Pointers, index: Indices, by_rows: bool, kept_ptr: Pointers, kept_index: Indices
) -> None:
    kept = 0
    for j in range(ptr.size - 1):
        for p in unsigned_range(ptr[j], ptr[j + 1]):
            kept_index[kept] = index[p]
            kept += index[p] < j if by_rows else index[p] > j
        kept_ptr[j + 1] = kept


@kernel(allocates=False)
def _count_entries(
    ptr: Pointers, index: Indices, by_rows: bool, position: Indices, counts: Pointers
) -> None:
    for j in range(position.size):
        for p in unsigned_range(ptr[j], ptr[j + 1]):
            if index[p] <= j if by_rows else index[p] >= j:
                counts[min(position[np.uint32(index[p])], position[j])] += 1


@kernel(allocates=False)
def _place_entries(
    ptr: Pointers,
    index: Indices,
    by_rows: bool,
    position: Indices,
    free: Pointers,
    row: Indices,
    source: Pointers,
) -> None:
    """Fill `row` and `source`. ``free[j]`` moves from the start of column j to its end."""
    for j in range(position.size):
        for p in unsigned_range(ptr[j], ptr[j + 1]):
            if index[p] <= j if by_rows else index[p] >= j:
                minor, major = position[np.uint32(index[p])], position[j]
                column = np.uint32(min(minor, major))
                row[free[column]] = max(minor, major)
                source[free[column]] = np.int64(p) if (minor >= major) != by_rows else ~np.int64(p)
                free[column] += 1
