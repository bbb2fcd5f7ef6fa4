"""A sparse matrix by blocks of rows, acting on vectors that are divided among the same ranks."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from hslcompat._base.arrays import Array
from hslcompat.elemental._matrices.norms import group_norms
from hslcompat.elemental._parallel.layout import Axis
from hslcompat.elemental._parallel.team import Team


class Halo:
    """Traffic between a divided vector and the entries, at sorted `indices`, that a rank needs."""

    def __init__(self, indices: Array, holders: Array, first: int, team: Team) -> None:
        """`holders` are the ranks that hold `indices`; our own part starts at index `first`."""
        self._team = team
        self._wanted = np.bincount(holders, minlength=team.size)
        self._owed = team.exchange(self._wanted, [1] * team.size)
        self.positions = team.exchange(indices, self._wanted) - first

    def fetch(self, ours: Array) -> Array:
        """Return the rows at `indices`."""
        return self._team.exchange(ours[self.positions], self._owed)

    def deliver(self, rows: Array) -> Array:
        """Send rows for `indices` to their holders. Those returned belong at `positions`."""
        return self._team.exchange(rows, self._wanted)


class RowBlock:
    """This rank's rows of a matrix, with only the columns that occur in them.

    It takes over `local`, a CSR array of full width without duplicates.
    """

    def __init__(self, local: Any, height: int, team: Team) -> None:
        self.team = team
        self.rows = Axis.consecutive(height, team)
        self.columns = Axis.consecutive(local.shape[1], team)
        self.local = local
        self._halo = None
        if team.size > 1:
            self._used, compact = np.unique(local.indices.astype(np.int64), return_inverse=True)
            parts = local.data, compact.astype(local.indices.dtype), local.indptr
            self.local = sp.csr_array(parts, shape=(local.shape[0], len(self._used)))
            first = self.columns.to_global(0)
            self._halo = Halo(self._used, self.columns.holder(self._used), first, team)
        self._transposed = self.local.T  # on the same values

    def without_rows(self) -> "RowBlock":
        return RowBlock(
            sp.csr_array((0, self.columns.length), dtype=self.local.dtype), 0, self.team
        )

    def identity(self, weight: float) -> "RowBlock":
        """`weight` times the identity of our width."""
        columns = self.columns
        parts = np.full(columns.count, weight), columns.indices(), np.arange(columns.count + 1)
        local = sp.csr_array(parts, (columns.count, columns.length), self.local.dtype)
        return RowBlock(local, columns.length, self.team)

    def _fetch(self, x: Array) -> Array:
        return self._halo.fetch(x) if self._halo else x

    def times(self, x: Array) -> Array:
        return self.local @ self._fetch(x)

    def transposed_times(self, y: Array) -> Array:
        partial = self._transposed @ y
        if self._halo is None:
            return partial
        total = np.zeros((self.columns.count, y.shape[1]), partial.dtype)
        np.add.at(total, self._halo.positions, self._halo.deliver(partial))
        return total

    def adjoint_times(self, y: Array) -> Array:
        if self.local.dtype.kind != "c":
            return self.transposed_times(y)
        return self.transposed_times(y.conj()).conj()

    def entry_columns(self) -> Array:
        """The global column of each stored entry."""
        return self._used[self.local.indices] if self._halo else self.local.indices

    def row_indices(self) -> Array:
        return self.rows.indices()

    def column_indices(self) -> Array:
        return self.columns.indices()

    def _by_entry(self, row_values: Array) -> Array:
        return np.repeat(row_values, np.diff(self.local.indptr))

    def row_norms(self) -> Array:
        count = self.rows.count
        return group_norms(self._by_entry(np.arange(count)), np.abs(self.local.data), count)

    def column_norms(self) -> Array:
        partial = group_norms(self.local.indices, np.abs(self.local.data), self.local.shape[1])
        if self._halo is None:
            return partial
        return group_norms(self._halo.positions, self._halo.deliver(partial), self.columns.count)

    def scale(self, factor: float) -> None:
        self.local.data *= np.float64(factor)

    def scale_rows(self, factors: Array) -> None:
        self.local.data *= self._by_entry(factors)

    def scale_columns(self, factors: Array) -> None:
        self.local.data *= self._fetch(factors)[self.local.indices]
