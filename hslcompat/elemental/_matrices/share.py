"""A rank's share of a matrix, and how entries reach it. Nothing here checks a caller's index."""

from abc import ABC, abstractmethod
from itertools import pairwise
from typing import Any, Self

import numpy as np
import scipy.sparse as sp

from hslcompat._base.arguments import integer
from hslcompat._base.arrays import Array
from hslcompat.elemental._matrices.tags import DTYPES
from hslcompat.elemental._matrices.updates import Triplets, UpdateQueue
from hslcompat.elemental._parallel.layout import Axis, route
from hslcompat.elemental._parallel.team import Team

_SLAB = 2**17  # entries that a rank sends at once


class Share(ABC):
    """A matrix of which this rank holds the rows `_rows` of the columns `_columns`."""

    _local: Any

    def _start(self, tag: int, team: Team) -> None:
        if integer("tag", tag) not in range(len(DTYPES)):
            raise ValueError(f"tag must be iTag, sTag, dTag, cTag or zTag, not {tag}")
        self.tag, self._dtype, self._team = tag, DTYPES[tag], team
        self._reset(0, 0)

    def _axes(self, height: int, width: int) -> tuple[Axis, Axis]:
        return Axis.consecutive(height, self._team), Axis.whole(width)

    @abstractmethod
    def _empty(self, height: int, width: int) -> Any:
        """Local storage, all zero."""

    @abstractmethod
    def _local_entries(self) -> Triplets:
        """The stored entries, by local position."""

    @abstractmethod
    def _add_local(self, rows: Array, columns: Array, values: Array) -> None:
        """Add to entries by local position, which may repeat."""

    @abstractmethod
    def _set_local(self, row: int, column: int, value: Any) -> None: ...

    @abstractmethod
    def _update_local(self, row: int, column: int, value: Any) -> None: ...

    @abstractmethod
    def _resize(self, height: int, width: int) -> None:
        """Take another shape. Collective."""

    @abstractmethod
    def _in_storage_form(self, block: Any) -> Any:
        """A dense or sparse block, as we would store it."""

    @property
    def _shape(self) -> tuple[int, int]:
        return self._rows.length, self._columns.length

    def _require_resizable(self, shape: tuple[int, int], name: str = "the matrix") -> None:  # noqa: B027
        """Raise unless `_reset` can give us this shape."""

    def _reset(self, height: int, width: int, local: Any = None) -> None:
        """Start afresh, with zeros or with this share."""
        rows, columns = self._axes(height, width)
        self._local = self._empty(rows.count, columns.count) if local is None else local
        self._rows, self._columns = rows, columns
        self._queue = UpdateQueue(self._dtype)
        self._refusal: Exception | None = None

    def _blank(self, height: int, width: int) -> Self:
        """A zero matrix of our kind on our ranks."""
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        other._detach()
        other._reset(height, width)
        return other

    def _like(self, tag: int) -> Self:
        """An empty matrix of our kind and layout, but of this type."""
        matrix = self._blank(0, 0)
        matrix._start(tag, self._team)
        return matrix

    def _copy_of(self, other: "Share") -> Self:
        """A copy of `other` in our type and layout. Collective."""
        copy = self._blank(*other._shape)
        copy._add_matrix(other)
        return copy

    def _part(self, rows: range, columns: range) -> Self:
        """A copy of a submatrix. Collective."""
        down, across = self._rows.positions(rows), self._columns.positions(columns)
        part = self._blank(len(rows), len(columns))
        part._add_block(
            self._local[down, across],
            self._rows.indices()[down] - rows.start,
            self._columns.indices()[across] - columns.start,
        )
        return part

    def _detach(self) -> None:  # noqa: B027
        """Let the next `_reset` make new storage."""

    def _entries(self) -> Triplets:
        rows, columns, values = self._local_entries()
        return self._rows.to_global(rows), self._columns.to_global(columns), values

    def _holder(self, rows: Any, columns: Any) -> Any:
        return self._rows.holder(rows) * self._columns.parts + self._columns.holder(columns)

    def _add(self, rows: Array, columns: Array, values: Array) -> None:
        """Add entries, wherever they belong. Collective."""
        values = values.astype(self._dtype, copy=False)
        rows, columns, values = route(
            self._team, self._holder(rows, columns), rows, columns, values
        )
        self._add_local(self._rows.to_local(rows), self._columns.to_local(columns), values)

    def _add_block(self, block: Any, rows: Array, columns: Array) -> None:
        """Add each rank's block at its global `rows` and `columns`. Collective.

        It goes a slab at a time, since a listed entry takes several words.
        """
        stored = block.nnz if sp.issparse(block) else block.size
        slabs = int(self._team.max(stored // _SLAB)) + 1
        for start, stop in pairwise(np.linspace(0, block.shape[0], slabs + 1).astype(int)):
            slab = sp.coo_array(block[start:stop].astype(self._dtype))
            self._add(rows[start:stop][slab.row], columns[slab.col], slab.data)

    def _add_matrix(self, other: "Share", first_row: int = 0) -> None:
        """Add a matrix on the same ranks, from `first_row` down. Collective."""
        if not self._team.same_as(other._team):
            raise TypeError("both matrices must be distributed over the same ranks")
        dense = isinstance(self._local, np.ndarray) and isinstance(other._local, np.ndarray)
        if dense and self._same_layout(other):
            self._local += other._local
        else:
            self._add_block(
                other._local, first_row + other._rows.indices(), other._columns.indices()
            )

    def _same_layout(self, other: "Share") -> bool:
        alike = (self._rows, self._columns) == (other._rows, other._columns)
        return all(self._team.allgather(alike))

    def _take_share(self, whole: Any) -> None:
        """Copy our share of a matrix that every rank has."""
        share = whole[self._rows.indices()][:, self._columns.indices()].astype(self._dtype)
        self._local = self._in_storage_form(share)

    def _raise_refusal(self) -> None:
        refusal, self._refusal = self._refusal, None
        if refusal is not None:
            raise refusal

    def _require_ready(self, name: str) -> None:
        self._raise_refusal()
        if self._queue:
            raise ValueError(f"{name} has queued updates: call ProcessQueues first")

    def _gathered(self) -> Triplets:
        """Every rank's entries. Collective."""
        with self._team.together():
            self._require_ready("the matrix")
            rows, columns, values = zip(*self._team.allgather(self._entries()), strict=True)
            return np.concatenate(rows), np.concatenate(columns), np.concatenate(values)

    def _queue_entries(self, rows: Array, columns: Array, values: Array) -> None:
        """`QueueUpdate` for many entries, whose indices are in range. The arrays are copied."""
        self._queue.extend(
            np.array(rows, np.int64), np.array(columns, np.int64), np.array(values, self._dtype)
        )

    def _process_local_queues(self) -> None:
        """Carry out the queued updates of our own entries, and keep the others. Not collective."""
        rows, columns, values = self._queue.entries()
        ours = self._holder(rows, columns) == self._team.rank
        self._add_local(
            self._rows.to_local(rows[ours]), self._columns.to_local(columns[ours]), values[ours]
        )
        self._queue.clear()
        self._queue.extend(rows[~ours], columns[~ours], values[~ours])
