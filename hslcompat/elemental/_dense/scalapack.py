"""The blocks of the dense method on several ranks, on ScaLAPACK and PBLAS."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hslcompat._base.arrays import Array
from hslcompat.elemental._dense.generalized_rq import Block, Rotation
from hslcompat.elemental._matrices.containers import DistMatrix
from hslcompat.elemental._matrices.norms import column_norms, joint_norms
from hslcompat.elemental._parallel import shims
from hslcompat.elemental._parallel.layout import Axis
from hslcompat.elemental._parallel.shims import as_bytes
from hslcompat.elemental._parallel.team import Team

_LARGEST_SHARE = 2**31 - 1  # ScaLAPACK's subscripts have 32 bits


@dataclass(frozen=True)
class Grid:
    """A BLACS context."""

    team: Team
    context: int

    @staticmethod
    @contextmanager
    def of(matrix: DistMatrix) -> Iterator["Grid"]:
        team, layout, blacs = matrix._team, matrix._layout, shims.load()
        row, column = layout.place(team.rank)
        team.check()
        # The shim deals the ranks out by rows, so those of another grid are renumbered for it.
        comm = (
            team.comm.Split(0, row * layout.across + column) if layout.column_major else team.comm
        )
        context = blacs.open_grid(comm.py2f(), layout.down, layout.across)
        try:
            with team.together():
                yield Grid(team, context)
        finally:
            blacs.close_grid(context)
            if layout.column_major:
                comm.Free()

    def block(self, matrix: DistMatrix) -> "GridBlock":
        """The whole of a matrix, in its own storage."""
        return GridBlock.whole(self, matrix._local, matrix._rows, matrix._columns)


@dataclass(frozen=True)
class _Span:
    """The indices `chosen` of an axis."""

    axis: Axis
    chosen: range

    def __getitem__(self, part: slice) -> "_Span":
        return _Span(self.axis, self.chosen[part])

    @property
    def local(self) -> slice:
        return self.axis.positions(self.chosen)

    @property
    def ours(self) -> Array:
        """The positions within the span that this rank holds."""
        return self.axis.indices()[self.local] - self.chosen.start


@dataclass(frozen=True)
class GridBlock(Block):
    """A submatrix of a block-cyclic matrix, of which `array` is this rank's whole share."""

    grid: Grid
    array: Array
    rows: _Span
    columns: _Span

    @classmethod
    def whole(cls, grid: Grid, array: Array, rows: Axis, columns: Axis) -> "GridBlock":
        if array.size > _LARGEST_SHARE:
            raise MemoryError("a rank holds 2^31 entries of a matrix or more: use more ranks")
        return cls(grid, array, *(_Span(axis, range(axis.length)) for axis in (rows, columns)))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows.chosen), len(self.columns.chosen)

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.array.dtype

    @property
    def _share(self) -> Array:
        return self.array[self.rows.local, self.columns.local]

    def __getitem__(self, where: tuple[slice, slice]) -> "GridBlock":
        return replace(self, rows=self.rows[where[0]], columns=self.columns[where[1]])

    def zeros(self, height: int, width: int) -> "GridBlock":
        rows = replace(self.rows.axis, length=height)
        columns = replace(self.columns.axis, length=width)
        array = np.zeros((rows.count, columns.count), self.dtype, order="F")
        return GridBlock.whole(self.grid, array, rows, columns)

    def collect(self) -> Array:
        whole = np.zeros(self.shape, self.dtype)
        whole[np.ix_(self.rows.ours, self.columns.ours)] = self._share
        return self.grid.team.sum(whole)

    def fill(self, values: Array | float) -> None:
        spread = np.broadcast_to(values, self.shape)
        self._share[...] = spread[np.ix_(self.rows.ours, self.columns.ours)]

    def _on_diagonal(self) -> tuple[Array, Array, Array]:
        """Our diagonal entries, with their rows and columns in `_share`."""
        return np.intersect1d(self.rows.ours, self.columns.ours, True, return_indices=True)

    def diagonal(self) -> Array:
        ours, rows, columns = self._on_diagonal()
        values = np.zeros(min(self.shape), self.dtype)
        values[ours] = self._share[rows, columns]
        return self.grid.team.sum(values)

    def set_diagonal(self, values: Array) -> None:
        ours, rows, columns = self._on_diagonal()
        self._share[rows, columns] = values[ours]

    def _norms(self, share: Array, span: _Span) -> Array:
        partial = np.zeros(len(span.chosen))
        partial[span.ours] = column_norms(share)
        return joint_norms(partial, self.grid.team)

    def row_norms(self) -> Array:
        return self._norms(self._share.T, self.rows)

    def column_norms(self) -> Array:
        return self._norms(self._share, self.columns)

    def scale_rows(self, factors: Array) -> None:
        np.multiply(self._share, factors[self.rows.ours, None], out=self._share)

    def scale_columns(self, factors: Array) -> None:
        np.multiply(self._share, factors[self.columns.ours], out=self._share)

    @property
    def _argument(self) -> tuple[Array, list[int]]:
        """The local array, and the corner and descriptor that locate us in it."""
        rows, columns = self.rows.axis, self.columns.axis
        corner = [self.rows.chosen.start + 1, self.columns.chosen.start + 1]
        sizes = [rows.length, columns.length, rows.block, columns.block]
        descriptor = [1, self.grid.context, *sizes, 0, 0, max(rows.count, 1)]
        return as_bytes(self.array), corner + descriptor

    def _number(self, value: float) -> Array:
        return as_bytes(np.array([value], self.dtype))

    def _code(self, adjoint: bool) -> str:
        return "N" if not adjoint else "C" if self.dtype.kind == "c" else "T"

    def _call(self, routine: str, *arguments: Any) -> Any:
        """No rank enters ScaLAPACK unless all do."""
        self.grid.team.check()
        return getattr(shims.load(), routine)(shims.letter(self.dtype), *arguments)

    def _call_with_workspace(self, routine: str, *arguments: Any) -> None:
        work = np.zeros(1, self.dtype)
        info = self._call(routine, *arguments, as_bytes(work), -1)
        if info == 0:
            # The size comes as a floating-point number, which may have been rounded down.
            work = np.empty(int(float(work[0].real) * 1.001) + 1, self.dtype)
            info = self._call(routine, *arguments, as_bytes(work), len(work))
        if info:
            raise RuntimeError(f"ScaLAPACK refused argument {-info} in {routine}")

    def assign(self, other: "GridBlock") -> None:
        if 0 not in self.shape:
            one, zero = self._number(1), self._number(0)
            self._call("add", *self.shape, one, *other._argument, zero, *self._argument)

    def add_product(self, alpha: float, code: str, left: "GridBlock", right: "GridBlock") -> None:
        """Add alpha·op(left)·right, where `code` is N, T or C."""
        if 0 not in self.shape + right.shape:
            product = self._number(alpha), *left._argument, *right._argument
            sizes = *self.shape, right.shape[0]
            self._call("multiply", code, *sizes, *product, self._number(1), *self._argument)

    def subtract_product(
        self, left: "GridBlock", right: "GridBlock", adjoint: bool = False
    ) -> None:
        self.add_product(-1, self._code(adjoint), left, right)

    def solve(self, right: "GridBlock", adjoint: bool = False) -> None:
        if 0 not in right.shape:
            operands = self._number(1), *self._argument, *right._argument
            self._call("solve", self._code(adjoint), *right.shape, *operands)

    def _factor(self, rq: bool) -> Callable[["GridBlock", bool, str], None]:
        """Factorize, and return the multiplication by Q or its adjoint from the side L or R."""
        count = min(self.shape)
        tau = as_bytes(np.zeros(max(self.array.shape) + self.rows.axis.block, self.dtype))
        if count:
            self._call_with_workspace("factor", rq, *self.shape, *self._argument, tau)

        def rotate(block: GridBlock, adjoint: bool, side: str) -> None:
            if count and 0 not in block.shape:
                options = rq, side, self._code(adjoint), *block.shape, count
                self._call_with_workspace(
                    "rotate", *options, *self._argument, tau, *block._argument
                )

        return rotate

    def qr(self) -> Rotation:
        rotate = self._factor(rq=False)
        return lambda block, adjoint: rotate(block, adjoint, "L")

    def rq(self, other: "GridBlock") -> Rotation:
        if self.rows.axis.length == 1:
            # PBLAS cannot tell a row from a column in a matrix of one row, and p?gerqf then hangs.
            padded = self.zeros(2, self.shape[1])[:1, :]
            padded.assign(self)
            rotation = padded.rq(other)
            self.assign(padded)
            return rotation
        rotate = self._factor(rq=True)
        rotate(other, True, "R")
        return lambda block, adjoint: rotate(block, adjoint, "L")
