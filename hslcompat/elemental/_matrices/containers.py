"""Elemental's five containers. They differ in storage, dense or sparse, and in who holds what."""

from abc import ABC, abstractmethod
from itertools import pairwise
from typing import Any, Self

import numpy as np
import scipy.sparse as sp

from hslcompat._base.arguments import integer
from hslcompat._base.arrays import Array
from hslcompat._base.pickles import Versioned, pin
from hslcompat.elemental._matrices.arrays import as_matrix
from hslcompat.elemental._parallel.layout import Axis, grid_shape, route
from hslcompat.elemental._parallel.team import SERIAL, Team, team_of

iTag, sTag, dTag, cTag, zTag = range(5)
_DTYPES = [np.dtype(name) for name in ("int64", "float32", "float64", "complex64", "complex128")]

_SLAB = 2**17  # entries that a rank sends at once

Triplets = tuple[Array, Array, Array]
"""Global row indices, global column indices and values."""


def tag_of(dtype: np.dtype[Any]) -> int:
    return iTag if dtype.kind in "biu" else _DTYPES.index(np.result_type(dtype, np.float32))


class Container(ABC, Versioned):
    """A matrix of which this rank holds the rows `_rows` of the columns `_columns`."""

    _local: Any

    def __init__(self, tag: int = dTag) -> None:
        self._start(tag, SERIAL)

    def _start(self, tag: int, team: Team) -> None:
        if integer("tag", tag) not in range(len(_DTYPES)):
            raise ValueError(f"tag must be iTag, sTag, dTag, cTag or zTag, not {tag}")
        self.tag, self._dtype, self._team = tag, _DTYPES[tag], team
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

    def _reset(self, height: int, width: int, local: Any = None) -> None:
        """Start afresh, with zeros or with this share."""
        rows, columns = self._axes(height, width)
        self._local = self._empty(rows.count, columns.count) if local is None else local
        self._rows, self._columns = rows, columns
        self._queue: list[tuple[int, int, Any]] = []
        self._refusal: Exception | None = None

    def _blank(self, height: int, width: int) -> Self:
        """A zero matrix of our kind on our ranks."""
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        other._reset(height, width)
        return other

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

    def _add_matrix(self, other: "Container", first_row: int = 0) -> None:
        """Add a matrix on the same ranks, from `first_row` down. Collective."""
        if not self._team.same_as(other._team):
            raise TypeError("both matrices must be distributed over the same ranks")
        if (
            isinstance(self, DenseContainer)
            and isinstance(other, DenseContainer)
            and self._same_layout(other)
        ):
            self._local += other._local
        else:
            self._add_block(
                other._local, first_row + other._rows.indices(), other._columns.indices()
            )

    def _same_layout(self, other: "Container") -> bool:
        alike = (self._rows, self._columns) == (other._rows, other._columns)
        return all(self._team.allgather(alike))

    def _take_share(self, whole: Any) -> None:
        """Copy our share of a matrix that every rank has."""
        share = whole[self._rows.indices()][:, self._columns.indices()].astype(self._dtype)
        if isinstance(self, SparseContainer):
            self._local = sp.csr_array(share)
        else:
            self._local = np.asfortranarray(share.toarray() if sp.issparse(share) else share)

    def _raise_refusal(self) -> None:
        refusal, self._refusal = self._refusal, None
        if refusal is not None:
            raise refusal

    def _require_ready(self, name: str) -> None:
        self._raise_refusal()
        if self._queue:
            raise ValueError(f"{name} has queued updates: call ProcessQueues first")

    def _position(self, i: Any, j: Any) -> tuple[int, int]:
        i, j = integer("i", i), integer("j", j)
        if not (0 <= i < self.Height() and 0 <= j < self.Width()):
            raise IndexError(f"({i}, {j}) is outside a {self.Height()} x {self.Width()} matrix")
        return i, j

    def _number(self, value: Any) -> Any:
        kind = self._dtype.kind
        if kind == "i":
            return np.int64(integer("an entry of an iTag matrix", value))
        if not isinstance(value, int | float | np.integer | np.floating) and not (
            kind == "c" and isinstance(value, complex | np.complexfloating)
        ):
            raise TypeError(f"a {self._dtype} matrix cannot hold {value!r}")
        return value

    def _entry(
        self, i: Any, j: Any, value: Any, local: bool = False
    ) -> tuple[int, int, Any] | None:
        """Check the arguments of a call that is not collective.

        On several ranks the error waits for the next collective call, which raises it on all.
        """
        try:
            return *self._position(self.GlobalRow(i) if local else i, j), self._number(value)
        except (IndexError, TypeError, OverflowError) as error:
            if self._team.size == 1:
                raise
            self._refusal = self._refusal or error
            return None

    def Height(self) -> int:
        return self._rows.length

    def Width(self) -> int:
        return self._columns.length

    def LocalHeight(self) -> int:
        """The number of rows of which this rank holds a part."""
        return self._rows.count

    def GlobalRow(self, iLoc: int) -> int:
        """The index of this rank's row `iLoc`."""
        if not 0 <= integer("iLoc", iLoc) < self.LocalHeight():
            raise IndexError(f"local row {iLoc} is outside the {self.LocalHeight()} held here")
        return int(self._rows.to_global(iLoc))

    def Resize(self, height: int, width: int) -> None:
        """Change the shape, keeping the entries that still fit; new ones are zero. Collective."""
        with self._team.together():
            shape = self._checked_shape(height, width)
            self.ProcessQueues()
            if shape != (self.Height(), self.Width()):
                rows, columns, values = self._entries()
                kept = (rows < height) & (columns < width)
                self._reset(*shape)
                self._add(rows[kept], columns[kept], values[kept])

    def _checked_shape(self, height: int, width: int) -> tuple[int, int]:
        shape = integer("height", height), integer("width", width)
        if min(shape) < 0:
            raise ValueError(f"a matrix cannot be {height} x {width}")
        self._team.agree("the shape", shape)
        return shape

    def Get(self, i: int, j: int) -> Any:
        """Return entry (i, j). Collective."""
        with self._team.together():
            self._raise_refusal()
            i, j = self._position(i, j)
            self._team.agree("the entry to get", (i, j))
            value = self._dtype.type(0)
            if self._holder(i, j) == self._team.rank:
                value = self._local[self._rows.to_local(i), self._columns.to_local(j)]
            return self._team.sum(value).item()

    def Set(self, i: int, j: int, value: Any) -> None:
        """Set entry (i, j) if this rank holds it, and else do nothing."""
        entry = self._entry(i, j, value)
        if entry and self._holder(*entry[:2]) == self._team.rank:
            self._set_local(self._rows.to_local(entry[0]), self._columns.to_local(entry[1]), value)

    def Reserve(self, count: int) -> None:
        """Announce `count` updates. The queue grows by itself, so this is only a hint."""
        integer("count", count)

    def QueueUpdate(self, i: int, j: int, value: Any) -> None:
        """Add `value` to entry (i, j), on whichever rank, at the next `ProcessQueues`."""
        if entry := self._entry(i, j, value):
            self._queue.append(entry)

    def QueueLocalUpdate(self, iLoc: int, j: int, value: Any) -> None:
        """`QueueUpdate` for this rank's row `iLoc`."""
        if entry := self._entry(iLoc, j, value, local=True):
            self._queue.append(entry)

    def ProcessQueues(self) -> None:
        """Carry out the queued updates of every rank. Collective."""
        with self._team.together():
            self._raise_refusal()
            queue = np.array(self._queue, [("i", np.int64), ("j", np.int64), ("v", self._dtype)])
            self._add(queue["i"], queue["j"], queue["v"])
            self._queue = []

    def _gathered(self) -> Triplets:
        """Every rank's entries. Collective."""
        with self._team.together():
            self._require_ready("the matrix")
            rows, columns, values = zip(*self._team.allgather(self._entries()), strict=True)
            return np.concatenate(rows), np.concatenate(columns), np.concatenate(values)

    def ToNumPy(self) -> Array:
        """Return the whole matrix as a new dense array, on every rank. Collective."""
        rows, columns, values = self._gathered()
        whole = np.zeros((self.Height(), self.Width()), self._dtype, order="F")
        whole[rows, columns] = values
        return whole

    def __getstate__(self) -> dict[str, Any]:
        if isinstance(self, Distributed):
            raise TypeError("a distributed matrix cannot be pickled: use Copy, or save its Local()")
        self._require_ready("the matrix")
        shape = self.Height(), self.Width()
        entries = self._entries()
        return {"version": self._format, "tag": self.tag, "shape": shape, "entries": entries}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._require_format(state["version"])
        self._start(state["tag"], SERIAL)
        self._reset(*state["shape"])
        self._add(*state["entries"])

    def __repr__(self) -> str:
        return f"<{self.Height()} x {self.Width()} {type(self).__name__} of {self._dtype}>"


class DenseContainer(Container):
    """Storage in a column-major NumPy array."""

    def _empty(self, height: int, width: int) -> Array:
        return np.zeros((height, width), self._dtype, order="F")

    def _local_entries(self) -> Triplets:
        rows, columns = np.nonzero(self._local)
        return rows, columns, self._local[rows, columns]

    def _add_local(self, rows: Array, columns: Array, values: Array) -> None:
        np.add.at(self._local, (rows, columns), values)

    def _set_local(self, row: int, column: int, value: Any) -> None:
        self._local[row, column] = value


class SparseContainer(Container):
    """Storage in a CSR array. Entries that are set wait in a dict until the array is read."""

    @property
    def _local(self) -> Any:
        if self._changes:
            rows, columns = np.array(list(self._changes)).T
            values = np.array(list(self._changes.values()), self._dtype)
            old = self._stored.tocoo()
            width = np.int64(self._stored.shape[1])
            old.data = np.where(
                np.isin(old.row * width + old.col, rows * width + columns), 0, old.data
            )
            self._local = old.tocsr() + sp.csr_array((values, (rows, columns)), shape=old.shape)
        return self._stored

    @_local.setter
    def _local(self, matrix: Any) -> None:
        self._stored = matrix
        self._changes: dict[tuple[int, int], Any] = {}

    def _empty(self, height: int, width: int) -> Any:
        return sp.csr_array((height, width), dtype=self._dtype)

    def _local_entries(self) -> Triplets:
        listed = self._local.tocoo()
        return listed.row.astype(np.int64), listed.col.astype(np.int64), listed.data

    def _add_local(self, rows: Array, columns: Array, values: Array) -> None:
        self._local = self._local + sp.csr_array((values, (rows, columns)), shape=self._local.shape)

    def _set_local(self, row: int, column: int, value: Any) -> None:
        self._changes[row, column] = value


class Distributed(Container):
    """A matrix on the ranks of a communicator."""

    def __init__(self, tag: int = dTag, comm: Any = None) -> None:
        team, self._comm = team_of(comm), comm
        with team.together():
            self._start(tag, team)
            team.agree("the tag", tag)

    @classmethod
    def FromLocal(cls, block: Any, comm: Any = None, **options: Any) -> Self:
        """Stack a NumPy or SciPy block of rows from each rank, in rank order. Collective.

        The blocks may have any heights, 0 too. `options` go to the constructor.
        """
        team = team_of(comm)
        with team.together():
            block = as_matrix("block", block)
            team.agree("the width of the blocks", block.shape[1])
            heights, dtypes = zip(*team.allgather((block.shape[0], block.dtype)), strict=True)
            filled = [dtype for height, dtype in zip(heights, dtypes, strict=True) if height]
            matrix = cls(tag_of(np.result_type(*(filled or dtypes))), comm, **options)
            matrix._reset(sum(heights), block.shape[1])
            rows = sum(heights[: team.rank]) + np.arange(block.shape[0])
            matrix._add_block(block, rows, np.arange(block.shape[1]))
            return matrix

    def _converted(self, kind: Any, tag: int, **options: Any) -> Any:
        """A copy in another distributed container. Collective."""
        copy = kind(tag, self._comm, **options)
        copy._reset(self.Height(), self.Width())
        copy._add_matrix(self)
        return copy

    def Local(self) -> Any:
        """Return this rank's share, not a copy: a NumPy array, or a CSR array of whole rows."""
        return self._local


class Matrix(DenseContainer):
    """A dense matrix on one process: ``Matrix(tag=dTag)``."""

    def ToNumPy(self) -> Array:
        """Return the matrix's own array, not a copy."""
        self._require_ready("the matrix")
        return self._local


class SparseMatrix(SparseContainer):
    """A sparse matrix on one process: ``SparseMatrix(tag=dTag)``."""

    def ToSciPy(self) -> Any:
        """Return the matrix's own CSR array, not a copy."""
        self._require_ready("the matrix")
        return self._local


class DistMultiVec(Distributed, DenseContainer):
    """A dense matrix, of which each rank holds ceil(height / ranks) consecutive rows."""


class DistSparseMatrix(Distributed, SparseContainer):
    """A sparse matrix, divided as a `DistMultiVec` is."""


class DistMatrix(Distributed, DenseContainer):
    """A dense matrix, dealt out in square blocks over a grid of ranks, as ScaLAPACK wants it."""

    def __init__(self, tag: int = dTag, comm: Any = None, blockSize: int = 64) -> None:
        team = team_of(comm)
        with team.together():
            if integer("blockSize", blockSize) < 1:
                raise ValueError(f"blockSize must be positive, not {blockSize}")
            team.agree("blockSize", blockSize)
        self._block_size = int(blockSize)
        super().__init__(tag, comm)

    def _axes(self, height: int, width: int) -> tuple[Axis, Axis]:
        down, across = grid_shape(self._team.size)
        row, column = divmod(self._team.rank, across)
        size = self._block_size
        return Axis(height, size, down, row), Axis(width, size, across, column)

    def _adopt(self, other: Distributed) -> "DistMatrix":
        """Return `other` in our type and layout: itself if it has them, and else a copy."""
        if isinstance(other, DistMatrix) and (other.tag, other._block_size) == (
            self.tag,
            self._block_size,
        ):
            return other
        return other._converted(DistMatrix, self.tag, blockSize=self._block_size)

    def LocalWidth(self) -> int:
        """The number of columns of which this rank holds a part."""
        return self._columns.count

    def GlobalCol(self, jLoc: int) -> int:
        """The index of this rank's column `jLoc`."""
        if not 0 <= integer("jLoc", jLoc) < self.LocalWidth():
            raise IndexError(f"local column {jLoc} is outside the {self.LocalWidth()} held here")
        return int(self._columns.to_global(jLoc))


pin("hslcompat.elemental", Matrix, SparseMatrix, DistMatrix, DistMultiVec, DistSparseMatrix)
