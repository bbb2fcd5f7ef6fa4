"""The two ways to store a rank's share: dense and sparse."""

from typing import Any, Self

import numpy as np
import scipy.sparse as sp

from hslcompat._base.arrays import Array
from hslcompat.elemental._matrices.methods import Container
from hslcompat.elemental._matrices.updates import Triplets, UpdateQueue


class DenseContainer(Container):
    """Storage in a column-major NumPy array."""

    _is_view = False
    """Whether the array is another's, so that it is never replaced. It may not be contiguous."""

    _keeps_storage = False
    """Whether the array is replaced only for a new shape, since someone holds its address."""

    def _detach(self) -> None:
        self._is_view = self._keeps_storage = False

    def _require_resizable(self, shape: tuple[int, int], name: str = "the matrix") -> None:
        if self._is_view and shape != self._shape:
            raise ValueError(
                f"{name} is a view of other storage, so its shape cannot change "
                f"from {self._shape} to {shape}"
            )

    def _reset(self, height: int, width: int, local: Any = None) -> None:
        self._require_resizable((height, width))
        if (self._is_view or self._keeps_storage) and self._shape == (height, width):
            self._local[...] = 0 if local is None else local
            local = self._local
        super()._reset(height, width, local)

    def _become_view(self, height: int, width: int, local: Array) -> None:
        Container._reset(self, height, width, local)
        self._is_view = True

    def _view(self, blank: Self, rows: range, columns: range) -> Self:
        """Make `blank`, which has the layout of this submatrix, a view of it."""
        share = self._local[self._rows.positions(rows), self._columns.positions(columns)]
        blank._become_view(len(rows), len(columns), share)
        self._keeps_storage = True
        return blank

    def _in_storage_form(self, block: Any) -> Array:
        return np.asfortranarray(block.toarray() if sp.issparse(block) else block)

    def _empty(self, height: int, width: int) -> Array:
        return np.zeros((height, width), self._dtype, order="F")

    def _local_entries(self) -> Triplets:
        rows, columns = np.nonzero(self._local)
        return rows, columns, self._local[rows, columns]

    def _add_local(self, rows: Array, columns: Array, values: Array) -> None:
        np.add.at(self._local, (rows, columns), values)

    def _set_local(self, row: int, column: int, value: Any) -> None:
        self._local[row, column] = value

    def _update_local(self, row: int, column: int, value: Any) -> None:
        self._local[row, column] += value

    def _resize(self, height: int, width: int) -> None:
        rows, columns, values = self._entries()
        kept = (rows < height) & (columns < width)
        self._reset(height, width)
        self._add(rows[kept], columns[kept], values[kept])


class SparseContainer(Container):
    """Storage in a CSR array. Single changes wait until the array is read."""

    _stored: Any
    _sums: UpdateQueue
    """Updates of entries that are not in `_changes`, or came before them."""

    @property
    def _local(self) -> Any:
        if self._sums:
            self._stored = _added(self._stored, *self._sums.entries())
            self._sums.clear()
        if self._changes:
            rows, columns = np.array(list(self._changes)).T
            values = np.array(list(self._changes.values()), self._dtype)
            self._local = _replaced(self._stored, rows, columns, values)
        return self._stored

    @_local.setter
    def _local(self, matrix: Any) -> None:
        self._stored = matrix
        self._changes: dict[tuple[int, int], Any] = {}
        self._sums = UpdateQueue(self._dtype)

    def _empty(self, height: int, width: int) -> Any:
        return sp.csr_array((height, width), dtype=self._dtype)

    def _local_entries(self) -> Triplets:
        listed = self._local.tocoo()
        return listed.row.astype(np.int64), listed.col.astype(np.int64), listed.data

    def _add_local(self, rows: Array, columns: Array, values: Array) -> None:
        self._local = _added(self._local, rows, columns, values)

    def _in_storage_form(self, block: Any) -> Any:
        return sp.csr_array(block)

    def _set_local(self, row: int, column: int, value: Any) -> None:
        self._changes[row, column] = value

    def _update_local(self, row: int, column: int, value: Any) -> None:
        if (row, column) in self._changes:
            self._changes[row, column] = self._dtype.type(self._changes[row, column]) + value
        else:
            self._sums.append((row, column, value))

    def _resize(self, height: int, width: int) -> None:
        self._reset(height, width)


def _added(matrix: Any, rows: Array, columns: Array, values: Array) -> Any:
    return matrix + sp.csr_array((values, (rows, columns)), shape=matrix.shape)


def _replaced(matrix: Any, rows: Array, columns: Array, values: Array) -> Any:
    """A new CSR array, with other values at some distinct positions."""
    old, width = matrix.tocoo(), np.int64(matrix.shape[1])
    old.data = np.where(np.isin(old.row * width + old.col, rows * width + columns), 0, old.data)
    return _added(old.tocsr(), rows, columns, values)
