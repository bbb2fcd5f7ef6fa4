"""Elemental's five containers. They differ in storage, dense or sparse, and in who holds what."""

from dataclasses import replace
from typing import Any, Self

from hslcompat._base.arguments import integer, logical
from hslcompat._base.arrays import Array
from hslcompat._base.pickles import pin
from hslcompat.elemental._matrices.entries import (
    ByRows,
    LocallyIndexed,
    LocallyUpdatable,
    Updatable,
)
from hslcompat.elemental._matrices.methods import Container, Distributed
from hslcompat.elemental._matrices.storage import DenseContainer, SparseContainer
from hslcompat.elemental._matrices.tags import dTag
from hslcompat.elemental._parallel.layout import Axis, BlockCyclic
from hslcompat.elemental._parallel.team import team_of

__all__ = [
    "Container",
    "DistMatrix",
    "DistMultiVec",
    "DistSparseMatrix",
    "Distributed",
    "Matrix",
    "SparseMatrix",
]


class Matrix(Updatable, DenseContainer):
    """A dense matrix on one process: ``Matrix(tag=dTag)``."""

    def _attach(self, array: Array) -> None:
        """Become a view of a caller's array, whose columns may lie apart."""
        if array.ndim != 2 or array.dtype != self._dtype:
            raise TypeError(
                f"a {self._dtype} matrix cannot view a {array.ndim}-dimensional {array.dtype} array"
            )
        self._become_view(array.shape[0], array.shape[1], array)

    def _part(self, rows: range, columns: range) -> Self:
        return self._view(self._blank(0, 0), rows, columns)

    def ToNumPy(self) -> Array:
        """Return the matrix's own array, not a copy."""
        self._require_ready("the matrix")
        return self._local


class SparseMatrix(Updatable, SparseContainer):
    """A sparse matrix on one process: ``SparseMatrix(tag=dTag)``."""

    def ToSciPy(self) -> Any:
        """Return the matrix's own CSR array, not a copy."""
        self._require_ready("the matrix")
        return self._local


class DistMultiVec(ByRows, LocallyIndexed, DenseContainer):
    """A dense matrix, of which each rank holds ceil(height / ranks) consecutive rows."""


class DistSparseMatrix(ByRows, LocallyUpdatable, Updatable, SparseContainer):
    """A sparse matrix, divided as a `DistMultiVec` is."""

    def Reserve(
        self,
        count: int | None = None,
        numRemoteEntries: int = 0,
        *,
        numLocalEntries: int | None = None,
    ) -> None:
        """Announce updates of this rank's rows, and of the others'. Both are only hints.

        `numLocalEntries` is Elemental's name for `count`.
        """
        super().Reserve(_either("count", count, "numLocalEntries", numLocalEntries))
        integer("numRemoteEntries", numRemoteEntries)

    def QueueUpdate(
        self,
        i: int | None = None,
        j: int | None = None,
        value: Any = None,
        passive: bool = False,
        *,
        row: int | None = None,
        col: int | None = None,
    ) -> None:
        """Add `value` to entry (i, j) at the next `ProcessQueues`.

        With `passive`, an update of another rank's row is discarded. `row` and `col` are
        Elemental's names for `i` and `j`.
        """
        try:
            i, j = _either("i", i, "row", row), _either("j", j, "col", col)
            passive = passive is not False and logical("passive", passive)
        except TypeError as error:
            self._refuse(error)
            return
        entry = self._entry(i, j, value)
        if entry and (not passive or self._held(entry)):
            self._queue.append(entry)


def _either(name: str, value: Any, alias: str, other: Any) -> Any:
    """The value of an argument that has two names."""
    if (value is None) == (other is None):
        raise TypeError(f"pass exactly one of {name} and {alias}, which are the same argument")
    return other if value is None else value


class DistMatrix(LocallyIndexed, Updatable, DenseContainer):
    """A dense matrix, dealt out in square blocks over a grid of ranks, as ScaLAPACK wants it."""

    def __init__(self, tag: int = dTag, comm: Any = None, blockSize: int = 64) -> None:
        team = team_of(comm)
        with team.together():
            if integer("blockSize", blockSize) < 1:
                raise ValueError(f"blockSize must be positive, not {blockSize}")
            team.agree("blockSize", blockSize)
        self._layout = BlockCyclic.of(team.size, int(blockSize))
        super().__init__(tag, comm)

    @classmethod
    def _on_grid(cls, tag: int, comm: Any, height: int | None, column_major: bool) -> Self:
        """An empty matrix on a grid with `height` rows, or the usual number. Collective."""
        matrix = cls(tag, comm)
        team = matrix._team
        with team.together():
            matrix._layout = BlockCyclic.of(team.size, matrix._layout.block, height, column_major)
            team.agree("the grid", matrix._layout)
            matrix._reset(0, 0)
        return matrix

    def _axes(self, height: int, width: int) -> tuple[Axis, Axis]:
        return self._layout.axes(height, width, self._team.rank)

    def _holder(self, rows: Any, columns: Any) -> Any:
        return self._layout.rank_at(self._rows.holder(rows), self._columns.holder(columns))

    def _part(self, rows: range, columns: range) -> Self:
        blank = self._blank(0, 0)
        blank._layout = self._layout.from_entry(rows.start, columns.start)
        return self._view(blank, rows, columns)

    def _like(self, tag: int) -> Self:
        """An empty matrix on our grid, which ScaLAPACK can take even if we are a view."""
        matrix = super()._like(tag)
        matrix._layout = replace(self._layout, corner=None)
        matrix._reset(0, 0)
        return matrix

    def _adopt(self, other: Distributed) -> "DistMatrix":
        """Return `other` in our type and layout: itself if it has them, and else a copy."""
        if isinstance(other, DistMatrix) and (other.tag, other._layout) == (self.tag, self._layout):
            return other
        return self._copy_of(other)

    def LocalWidth(self) -> int:
        """The number of columns of which this rank holds a part."""
        return self._columns.count

    def GlobalCol(self, jLoc: int) -> int:
        """The index of this rank's column `jLoc`."""
        if not 0 <= integer("jLoc", jLoc) < self.LocalWidth():
            raise IndexError(f"local column {jLoc} is outside the {self.LocalWidth()} held here")
        return int(self._columns.to_global(jLoc))


pin("hslcompat.elemental", Matrix, SparseMatrix, DistMatrix, DistMultiVec, DistSparseMatrix)
