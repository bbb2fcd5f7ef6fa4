"""A symmetric matrix that is held as its lower triangle."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hslcompat._base.arrays import Columns, Doubles, Indices, Pointers, Reals, allocate
from hslcompat._base.jit import kernel
from hslcompat._engines import ordering, scaling


@dataclass(frozen=True)
class LowerTriangle:
    """The lower triangle by columns: finite, without duplicates, rows in any order.

    Column j of L may keep ``lsize`` entries, and with ``base_fill`` as many more as that column of
    the permuted triangle has below its diagonal.
    """

    columns: Columns
    base_fill: bool = True

    @property
    def n(self) -> int:
        return self.columns.width

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.columns.val.dtype

    @cached_property
    def graph(self) -> tuple[Pointers, Indices]:
        return ordering.adjacency(self.n, self.columns.ptr, self.columns.row)

    @property
    def degrees(self) -> Pointers:
        """The entries off the diagonal in each whole column."""
        return np.diff(self.graph[0])

    def order(self, method: str) -> Indices:
        order: Indices = getattr(ordering, method)(*self.graph)
        return order

    def scaling(self, method: str) -> Doubles:
        scale: Doubles = getattr(scaling, method)(self.n, *self.columns)
        return scale

    def envelope(self, order: Indices) -> tuple[int, int]:
        """Return the semibandwidth and the profile, with the diagonal, of the permuted matrix."""
        return ordering.band_and_profile(*self.graph, order)

    def permuted(self, order: Indices, scale: Reals) -> tuple[Reals, Columns]:
        """Return the diagonal of S Q' A Q S, and its columns below the diagonal."""
        diagonal = np.zeros(self.n, self.dtype)
        below = allocate(self.n, int(self.columns.ptr[-1]), self.dtype)
        _permute_and_scale(self.columns, ordering.invert(order), scale, diagonal, below)
        return diagonal, below


@kernel(allocates=False)
def _permute_and_scale(
    lower: Columns, position: Indices, scale: Reals, diagonal: Reals, below: Columns
) -> None:
    """Write S Q' A Q S to ``diagonal`` and ``below``. ``scale`` is in the original order."""
    ptr, row, val = lower
    n, ends = len(position), below.ptr
    for j in range(n):
        for p in range(np.uint64(ptr[j]), np.uint64(ptr[j + 1])):
            i = np.uint32(row[p])
            ends[np.uint32(min(position[i], position[j]))] += i != j
    for j in range(n):
        ends[j + 1] += ends[j]
    # Each column fills from its end, which leaves its pointer at its start.
    for j in range(n):
        for p in range(np.uint64(ptr[j]), np.uint64(ptr[j + 1])):
            i = np.uint32(row[p])
            entry = np.float64(val[p]) * scale[i] * scale[j]
            if i == j:
                diagonal[position[j]] = entry
            else:
                column = np.uint32(min(position[i], position[j]))
                ends[column] -= 1
                below.row[np.uint64(ends[column])] = max(position[i], position[j])
                below.val[np.uint64(ends[column])] = entry
