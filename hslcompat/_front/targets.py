"""The matrix that a solver factorizes, incompletely or completely."""

from dataclasses import dataclass

import numpy as np

from hslcompat._front.inputs import block_signs
from hslcompat._ichol import Columns, LowerTriangle, Matrix, NormalMatrix
from hslcompat._ichol.arrays import Doubles, Pointers
from hslcompat._ichol.normal import column_squares

# The shifts of successive complete factorizations, relative to the scaled matrix.
DEFINITE_SHIFTS = 0.0, 1e-10  # the second serves a semidefinite matrix
SADDLE_SHIFTS = 1e-10, 1e-7, 1e-13  # they make K quasi-definite, so that any order will do
NORMAL_SHIFTS = 1e-12, 1e-8, 1e-15  # they stand in for the rank that A may lack

DENSE_ROW = 10  # A dense row is this many times as long as the mean,
MOST_DENSE_ROWS = 200  # and so many of the longest are set aside at most.
BARE = 1e-8  # A column is nearly empty if they leave it this part of its sum of squares.


@dataclass(frozen=True)
class Target:
    """A symmetric matrix M. The system's matrix is M + R'R, where R is `dense_rows`."""

    matrix: Matrix
    scale: Doubles  # S, for which S M S has entries of about 1
    m: int | None  # the order of the negative block; None for a positive definite matrix
    shifts: tuple[float, ...]
    entries: float  # a bound on those of the lower triangle
    products: float  # the multiplications that it takes to form them
    dense_rows: Doubles

    def shift(self, size: float) -> Doubles:
        """Return the diagonal that moves each pivot of S M S away from 0 by `size`."""
        return size * block_signs(self.matrix.n, self.m or 0) / self.scale**2


def symmetric_target(lower: Columns, scale: Doubles, m: int | None) -> Target:
    shifts = DEFINITE_SHIFTS if m is None else SADDLE_SHIFTS
    no_rows = np.empty((0, lower.width))
    return Target(LowerTriangle(lower), scale, m, shifts, len(lower.row), 0, no_rows)


def normal_target(m: int, columns: Columns, inverse_diagonal: Doubles) -> Target:
    """Return A'A without the dense rows of A.

    A column that is empty without them, or nearly so, gets its whole diagonal entry back.
    """
    n, lengths = columns.width, np.bincount(columns.row, minlength=m)
    dense = _dense_rows(lengths, n)
    sparse, rows = _take_rows(m, columns, dense) if dense.size else (columns, np.empty((0, n)))
    lengths[dense] = 0
    products = float(lengths @ (lengths + 1)) / 2
    bare = column_squares(sparse) * inverse_diagonal < BARE
    matrix = NormalMatrix(m, sparse, bare / inverse_diagonal)
    entries = min(products + n, n * (n + 1) / 2)
    return Target(matrix, matrix.diagonal**-0.5, None, NORMAL_SHIFTS, entries, products, rows)


def _dense_rows(lengths: Pointers, n: int) -> Pointers:
    """Return the rows that cost less as a dense vector of length n than as a block of A'A."""
    long = np.flatnonzero(lengths > max(DENSE_ROW * lengths.mean(), np.sqrt(8 * n)))
    return long[np.argsort(-lengths[long], kind="stable")[:MOST_DENSE_ROWS]]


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
