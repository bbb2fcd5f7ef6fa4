"""The matrix that a solver factorizes, incompletely or completely."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from hslcompat._base.arrays import Columns, Doubles, Pointers
from hslcompat._engines.ichol import LowerTriangle, NormalMatrix, SymmetricMatrix
from hslcompat._solvers.inputs import block_signs

# The shifts of successive complete factorizations, relative to the scaled matrix.
SEMIDEFINITE_SHIFT = 1e-10  # A definite matrix is tried without one first.
SADDLE_SHIFTS = 1e-10, 1e-7, 1e-13  # they make K quasi-definite, so that any order will do
NORMAL_SHIFTS = 1e-12, 1e-8, 1e-15  # they stand in for the rank that A may lack
CORRECTED_SHIFTS = 1e-9, 1e-6  # the correction for dense rows cancels terms as large as 1 / shift

DENSE_ROW = 10  # A dense row is this many times as long as the mean,
MOST_DENSE_ROWS = 200  # and so many of the longest are set aside at most.
# A column is nearly empty if they leave it this fraction of what they leave most.
NEARLY_EMPTY = 1e-8

ENTRY_BYTES = 40  # that the analysis takes for an entry of the lower triangle


@dataclass(frozen=True)
class PreconditioningMatrix:
    """A symmetric matrix M. The system's matrix is M + R'R, where R is `dense_rows`."""

    matrix: SymmetricMatrix
    scale: Doubles  # S, for which S M S has entries of about 1
    m: int | None  # the order of the negative block; None for a positive definite matrix
    shifts: tuple[float, ...]
    dense_rows: Doubles
    base_fill: int = 0  # the entries of M's lower triangle, where it is given
    factor_entries: int = 0  # those of A, where M = A'A,
    products: float = 0.0  # and the multiplications that it takes to form M
    rectangular: Callable[[], sp.csc_array] | None = None  # It returns an A for which M = A'A.

    @property
    def entries(self) -> float:
        """A bound on the entries of the lower triangle."""
        n = self.matrix.n
        return self.base_fill or min(self.products + n, n * (n + 1) / 2)

    def fits(self, room: float) -> bool:
        """Tell whether M can be formed and analysed in so many bytes. Count only if need be."""
        most, normal = room / ENTRY_BYTES, self.matrix
        if self.entries <= most or not isinstance(normal, NormalMatrix):
            return self.entries <= most
        longest = float(np.diff(normal.rows.ptr).max())
        return longest**2 / 2 <= most and normal.counts[1].sum() + normal.n <= most

    def lower(self, room: float) -> sp.csc_array | sp.csr_array:
        """Return the lower triangle, if it `fits`."""
        matrix, shape = self.matrix, (self.matrix.n, self.matrix.n)
        if not isinstance(matrix, NormalMatrix):
            return sp.csc_array(matrix.columns[::-1], shape)
        bounded = self.entries <= room / ENTRY_BYTES and self.entries < 10 * self.factor_entries
        most = self.entries if bounded else matrix.counts[1].sum() + matrix.n
        return sp.csr_array(matrix.lower_rows(int(most))[::-1], shape)

    def shift(self, size: float) -> Doubles:
        """Return the diagonal that moves each pivot of S M S away from 0 by `size`."""
        return size * block_signs(self.matrix.n, self.m or 0) / self.scale**2


def from_symmetric(
    lower: Columns, scale: Doubles, m: int | None, epsilon: float
) -> PreconditioningMatrix:
    """The entries were rounded to `epsilon`, which may leave a semidefinite matrix indefinite."""
    shifts = (0.0, max(SEMIDEFINITE_SHIFT, 8 * epsilon)) if m is None else SADDLE_SHIFTS
    no_rows = np.empty((0, lower.width))
    return PreconditioningMatrix(
        LowerTriangle(lower), scale, m, shifts, no_rows, base_fill=len(lower.row)
    )


def from_least_squares(
    m: int, columns: Columns, inverse_diagonal: Doubles, without_dense_rows: bool
) -> PreconditioningMatrix:
    """Return A'A, with or without the dense rows of A.

    A column that is empty without them, or nearly so, gets its whole diagonal entry back.
    """
    matrix = NormalMatrix(m, columns)
    n, lengths = columns.width, np.diff(matrix.rows.ptr)
    dense = _dense_rows(lengths, n)[: MOST_DENSE_ROWS if without_dense_rows else 0]
    rows = np.empty((0, n))
    if dense.size:
        sparse, rows = _take_rows(m, columns, dense)
        matrix = NormalMatrix(m, sparse)
    lengths[dense] = 0
    products = float(lengths @ (lengths + 1)) / 2
    share = matrix.diagonal * inverse_diagonal
    typical = np.median(share) if dense.size else 0.0  # Otherwise every share is 1 or 0.
    nearly_empty = share <= max(NEARLY_EMPTY * typical, 1e-100)
    matrix.diagonal += nearly_empty / inverse_diagonal
    scale = matrix.diagonal**-0.5
    shifts = CORRECTED_SHIFTS if dense.size else NORMAL_SHIFTS
    return PreconditioningMatrix(
        matrix, scale, None, shifts, rows, 0, len(matrix.columns.row), products,
        None if dense.size else lambda: sp.csc_array(columns[::-1], (m, n)),
    )  # fmt: skip


def _dense_rows(lengths: Pointers, n: int) -> Pointers:
    """Return the rows that cost less as a dense vector than as a block of M, longest first."""
    long = np.flatnonzero(lengths > max(DENSE_ROW * lengths.mean(), np.sqrt(8 * n)))
    return long[np.argsort(-lengths[long], kind="stable")]


def _take_rows(m: int, columns: Columns, chosen: Pointers) -> tuple[Columns, Doubles]:
    """Return the columns without the chosen rows, and those rows as a dense array."""
    place = np.full(m, -1)
    place[chosen] = np.arange(chosen.size)
    taken = place[columns.row] >= 0
    where = np.flatnonzero(taken)
    rows = np.zeros((chosen.size, columns.width))
    owner = np.searchsorted(columns.ptr, where, "right") - 1
    rows[place[columns.row[where]], owner] = columns.val[where]
    ptr = columns.ptr - np.searchsorted(where, columns.ptr)
    return Columns(ptr, columns.row[~taken], columns.val[~taken]), rows
