"""Check the entries that a file lists, and build the matrix that they stand for."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csc_array

from hslcompat.io._source import Source
from hslcompat.io._types import MatrixFile, MatrixFileError


class Symmetry(Enum):
    """How the entries that a file leaves out follow from those that it lists."""

    GENERAL = "general"
    SYMMETRIC = "symmetric"
    SKEW = "skew-symmetric"
    HERMITIAN = "hermitian"


@dataclass(frozen=True)
class Entries:
    """0-based positions, their values (None for a pattern), and the line of entry k."""

    rows: NDArray[Any]
    cols: NDArray[Any]
    values: NDArray[Any] | None
    line_of: Callable[[int], int]


@dataclass(frozen=True)
class ListedMatrix:
    """A matrix as its checked entries, which take memory only as they take room in the file.

    `line` is the one that declares the shape.
    """

    source: Source
    line: int
    shape: tuple[int, int]
    symmetry: Symmetry
    entries: Entries
    keep_zeros: bool = True

    def assemble(self) -> "csc_array[Any]":
        """Mirror the triangle and sum repeated entries. A pattern gets ones."""
        entries, symmetry = self.entries, self.symmetry
        index = np.int32 if max(self.shape) < 2**31 else np.int64
        rows, cols = np.asarray(entries.rows, index), np.asarray(entries.cols, index)
        values = np.ones(rows.size) if entries.values is None else entries.values
        if symmetry is not Symmetry.GENERAL:
            off = rows != cols
            mirrored = values[off].conj() if symmetry is Symmetry.HERMITIAN else values[off]
            values = np.concatenate([values, -mirrored if symmetry is Symmetry.SKEW else mirrored])
            rows, cols = np.concatenate([rows, cols[off]]), np.concatenate([cols, rows[off]])
        matrix = coo_array((values, (rows, cols)), shape=self.shape).tocsc()
        if entries.values is None:
            matrix.data = np.sign(matrix.data)
        elif not np.isfinite(matrix.data).all() and np.isfinite(values).all():
            raise _overflow(self.source, entries, matrix.tocoo(), symmetry)
        if not self.keep_zeros:
            matrix.eliminate_zeros()
        return matrix


@dataclass(frozen=True)
class Contents:
    """What a matrix file lists, before any memory is spent on the sizes that it declares."""

    matrix: ListedMatrix
    rhs: ListedMatrix | NDArray[Any] | None
    title: str

    def build(self) -> MatrixFile:
        """Assemble the matrix, and make the right-hand sides dense."""
        rhs = self.rhs.assemble().toarray() if isinstance(self.rhs, ListedMatrix) else self.rhs
        return MatrixFile(self.matrix.assemble(), rhs, self.title)


def check_shape(source: Source, line: int, shape: tuple[int, int], symmetry: Symmetry) -> None:
    """Refuse a shape that is absurdly large, or that cannot have this symmetry."""
    source.check_size(line, shape[0], "rows")
    source.check_size(line, shape[1], "columns")
    if symmetry is not Symmetry.GENERAL and shape[0] != shape[1]:
        cause = f"a {symmetry.value} matrix must be square, not {shape[0]} by {shape[1]}"
        raise source.error(line, cause)


def check_indices(
    source: Source, indices: NDArray[Any], size: int, what: str, line_of: Callable[[int], int]
) -> None:
    """Refuse a 0-based index outside range(size)."""
    for k in np.flatnonzero((indices < 0) | (indices >= size))[:1]:
        cause = f"{what} index {indices[k] + 1} is outside 1 to {size}"
        raise source.error(line_of(int(k)), cause)


def block_positions(shape: tuple[int, int], symmetry: Symmetry) -> tuple[NDArray[Any], ...]:
    """Give the rows and columns of the entries that a file lists for a dense block."""
    if symmetry is Symmetry.GENERAL:
        return np.divmod(np.arange(shape[0] * shape[1]), max(shape[0], 1))[::-1]
    return np.triu_indices(shape[0], int(symmetry is Symmetry.SKEW))[::-1]


def block_count(rows: Any, cols: Any, symmetry: Symmetry) -> Any:
    """Count the entries that a file lists for a dense block, or for an array of blocks."""
    if symmetry is Symmetry.GENERAL:
        return rows * cols
    return rows * (rows - 1 if symmetry is Symmetry.SKEW else rows + 1) // 2


def check_triangle(source: Source, entries: Entries, n: int, symmetry: Symmetry) -> None:
    """Refuse entries that contradict the symmetry, or that mirroring would count twice."""
    if symmetry is Symmetry.GENERAL:
        return
    rows, cols = entries.rows, entries.cols
    if symmetry is Symmetry.SKEW:
        nonzero = True if entries.values is None else entries.values != 0
        for k in np.flatnonzero((rows == cols) & nonzero)[:1]:
            cause = f"a skew-symmetric matrix cannot have a diagonal entry, as in row {rows[k] + 1}"
            raise source.error(entries.line_of(int(k)), cause)
    upper, lower = np.flatnonzero(rows < cols), rows > cols
    if upper.size and lower.any():
        rows, cols = rows.astype(np.int64), cols.astype(np.int64)
        twice = np.isin(cols[upper] * n + rows[upper], rows[lower] * n + cols[lower], kind="sort")
        for k in upper[twice][:1]:
            i, j = rows[k] + 1, cols[k] + 1
            raise source.error(
                entries.line_of(int(k)),
                f"({i}, {j}) and ({j}, {i}) are both listed, but a {symmetry.value} file holds "
                "one triangle; declare the matrix general if the file holds all of it",
            )


def _overflow(source: Source, entries: Entries, summed: Any, symmetry: Symmetry) -> MatrixFileError:
    """Make the error for finite entries whose sum is not, on the line of the last of them."""
    k = np.flatnonzero(~np.isfinite(summed.data))[0]
    i, j = summed.row[k], summed.col[k]
    terms = (entries.rows == i) & (entries.cols == j)
    if symmetry is not Symmetry.GENERAL:
        terms |= (entries.rows == j) & (entries.cols == i)
    cause = f"the entries at ({i + 1}, {j + 1}) have a sum that is too large for double precision"
    return source.error(entries.line_of(int(np.flatnonzero(terms)[-1])), cause)
