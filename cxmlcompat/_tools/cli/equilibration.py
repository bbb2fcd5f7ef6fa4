"""Scalings by powers of two that take the units out of a system.

Without pivoting, such a scaling changes no digit of the factors or of the solution. It decides
only which pivots look small and how singular the matrix looks. `equilibrate` settles the first
before the factorization, and `balance` settles the second from the factors.

Ruiz's iteration and the matching scaling would not do. Each stops at one of many scalings, and the
units of the input decide which.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from cxmlcompat._kernels.protocol import Integers
from hslcompat._base.arrays import Doubles

_PROBES = 8
_POWER_STEPS = 2

# Given right sides as rows, and whether to transpose the matrix, return the solutions as rows.
Inverse = Callable[[Doubles, bool], Doubles]


class Exponents(NamedTuple):
    """The scaling of A to R A C, with R = diag(2**rows) and C = diag(2**columns)."""

    rows: Integers
    columns: Integers

    def scaled(self, matrix: sp.csr_array) -> sp.csr_array:
        powers = self.rows[_row_indices(matrix)] + self.columns[matrix.indices]
        return _with_values(matrix, np.ldexp(matrix.data, powers))


def equilibrate(matrix: sp.csr_array, symmetric: bool) -> Exponents:
    """Bring the size of every pivot to about 1. The matrix must have no stored zeros."""
    logs = _with_values(matrix, np.log2(abs(matrix.data)))
    sizes = _pivot_sizes(logs)
    if symmetric:
        half = _whole(-sizes / 2)
        return Exponents(half, half)
    # A pivot sees only the product of its two factors, so the row's is free to even out the rows.
    largest = np.full(len(sizes), -np.inf)
    np.maximum.at(largest, _row_indices(logs), logs.data)
    rows = _whole(-largest)
    return Exponents(rows, _whole(-sizes) - rows)


def _pivot_sizes(logs: sp.csr_array) -> Doubles:
    """Give log2 of s_k = max(|a_kk|, |a_kj a_jk| / s_j for j < k), from log2 of the magnitudes.

    This is the largest term of pivot k if no earlier pivot cancels, and it changes with the units
    exactly as the pivot does. For a symmetric matrix it is Bunch's equilibration.
    """
    n = logs.shape[0]
    row, column = _row_indices(logs), logs.indices.astype(np.int64)
    sizes = np.full(n, -np.inf)
    sizes[row[row == column]] = logs.data[row == column]
    lower, upper = np.flatnonzero(row > column), np.flatnonzero(row < column)
    keys = row[lower] * n + column[lower], column[upper] * n + row[upper]
    pairs, below, above = np.intersect1d(*keys, assume_unique=True, return_indices=True)
    products, earlier = logs.data[lower[below]] + logs.data[upper[above]], pairs % n
    starts = np.searchsorted(pairs, n * np.arange(n + 1))
    for k in range(n):
        line = slice(starts[k], starts[k + 1])
        sizes[k] = (products[line] - sizes[earlier[line]]).max(initial=sizes[k])
        if sizes[k] == -np.inf:
            sizes[k] = _shortest_cycle(logs, sizes, k)
        if sizes[k] == -np.inf:  # The pivot is exactly zero, so the factorization ends here.
            break
    return sizes


def _shortest_cycle(logs: sp.csr_array, sizes: Doubles, k: int) -> float:
    """Size a pivot that only fill makes non-zero, by the terms |a_ki a_ij ... a_lk| / s_i ... s_l.

    Take the largest of those that pass through the fewest earlier rows.
    """
    front, seen = {k: 0.0}, set[int]()
    while front:
        reached: dict[int, float] = {}
        for i, term in front.items():
            line = slice(logs.indptr[i], logs.indptr[i + 1])
            for j, entry in zip(logs.indices[line].tolist(), logs.data[line], strict=True):
                if j <= k and j not in seen:
                    reached[j] = max(reached.get(j, -np.inf), term + entry)
        if k in reached:
            return reached[k]
        seen.update(reached)
        front = {j: term - sizes[j] for j, term in reached.items()}
    return -np.inf


@np.errstate(all="ignore")
def balance(matrix: sp.csr_array, inverse: Inverse, symmetric: bool) -> Exponents:
    """Find a scaling that about minimizes the condition number in the 1-norm.

    The best row factors are the Perron vector of |inv(A')| |A'|, and the best column factors then
    make each column sum to 1 (Bauer). Their geometric mean serves a symmetric matrix.
    """
    magnitudes, rows = abs(matrix).T, np.ones(matrix.shape[0])
    probes = np.random.default_rng(0).standard_normal((_PROBES, len(rows)))
    for _ in range(_POWER_STEPS):
        # The solutions for w times random numbers have about the magnitudes of |inv(A')| w.
        rows = abs(inverse(probes * (magnitudes @ rows), True)).mean(axis=0)
    row_logs, column_logs = np.log2(rows), -np.log2(magnitudes @ rows)
    if symmetric:
        row_logs = column_logs = (row_logs + column_logs) / 2
    return Exponents(_whole(row_logs), _whole(column_logs))


def _whole(logs: Doubles) -> Integers:
    """Round to exponents. A row or column with no finite size is left as it is."""
    return np.floor(np.where(np.isfinite(logs), logs, 0.0) + 0.5).astype(np.int64)


def _row_indices(matrix: sp.csr_array) -> Integers:
    return np.repeat(np.arange(matrix.shape[0], dtype=np.int64), np.diff(matrix.indptr))


def _with_values(matrix: sp.csr_array, values: Doubles) -> sp.csr_array:
    return sp.csr_array((values, matrix.indices, matrix.indptr), matrix.shape)
