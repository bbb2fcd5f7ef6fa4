"""Choosing a largest independent set among sparse rows of norm near 1, by elimination.

Each step keeps some rows and subtracts multiples of them from the others. What is left of a row is
then yᵀB for some y, and the row is dropped once ‖yᵀB‖/‖y‖ is a singular value that counts as zero.
Random vectors go through the same steps, to estimate ‖y‖ without forming y.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg import qr, solve_triangular

from hslcompat._base.arrays import Array
from hslcompat._base.signals.aside import run_aside
from hslcompat._engines.dense import solve_triangle
from hslcompat.elemental._matrices.norms import column_norms
from hslcompat.elemental._parallel.layout import noise

_EPS = float(np.finfo(np.float64).eps)
_PROBES = 8
_THRESHOLD = 0.4  # the least share that a pivot has of the largest entry in its row and its column
_FULL = 0.15  # the share of nonzeros from which what is left goes to LAPACK


class _Subtraction(NamedTuple):
    """One step: the rows `others` lose `multipliers` times the rows `pivots`."""

    pivots: Array
    others: Array
    multipliers: Any


class Elimination:
    """The rows of a CSR array that are `kept`, and how those that are `dropped` follow from them.

    Rows of a lower `level` are kept first. `sigma` is the least ‖yᵀB‖/‖y‖ of a kept row.
    """

    def __init__(self, B: Any, tolerance: float, level: Array | None = None) -> None:
        self._height, self._dtype, self._tolerance = B.shape[0], B.dtype, tolerance
        self._steps: list[_Subtraction] = []
        strengths = self._eliminate(B, np.zeros(self._height) if level is None else level)
        self.kept, self.dropped = np.flatnonzero(strengths), np.flatnonzero(strengths == 0)
        self.sigma = float(strengths[self.kept].min(initial=math.inf))

    def _eliminate(self, left: Any, level: Array) -> Array:
        """Return ‖yᵀB‖/‖y‖ of each kept row, and 0 for each dropped one."""
        rows, strengths = np.arange(self._height), np.zeros(self._height)
        probes = _probes(self._height).astype(self._dtype)
        while True:
            growth = _growth(probes[rows])
            norms = np.sqrt(abs(left).power(2).sum(axis=1)) / growth
            alive = norms > self._tolerance
            if not alive.any():
                return strengths
            rows, left = rows[alive], _without_empty_columns(left[alive])
            weights = (level[rows] == level[rows].min()) / growth[alive]
            if left.nnz >= _FULL * math.prod(left.shape):
                job = partial(_dense_step, left, weights, probes[rows], self._tolerance)
                step, found, left = run_aside(job, 20 * math.prod(left.shape) * min(left.shape))
            else:
                step, left = _sparse_step(left, weights, len(self._steps))
                found = norms[alive][step.pivots]
            pivots, changed = rows[step.pivots], rows[step.others]
            self._steps.append(_Subtraction(pivots, changed, step.multipliers))
            strengths[pivots] = found
            probes[changed] -= step.multipliers @ probes[pivots]
            rows = np.delete(rows, step.pivots)

    def reduce(self, values: Array) -> Array:
        """Return yᵀ·values for each dropped row, whose own entry of y is 1."""
        values = values.astype(self._dtype)
        for pivots, others, multipliers in self._steps:
            values[others] -= multipliers @ values[pivots]
        return values[self.dropped]

    def spread(self, sizes: Array) -> Array:
        """Estimate ‖y∘sizes‖ for each dropped row: what independent errors of these sizes give."""
        sums = self.reduce(sizes[:, None] * _probes(self._height))
        return np.maximum(column_norms(sums.T), sizes[self.dropped])

    def combination(self, row: int) -> Array:
        """Return the y of a dropped row."""
        y = (np.arange(self._height) == row).astype(self._dtype)
        for pivots, others, multipliers in reversed(self._steps):
            y[pivots] -= multipliers.T @ y[others]
        return y


def _probes(height: int) -> Array:
    """Fixed random rows of norm 1."""
    probes = noise(np.arange(height * _PROBES), seed=3).reshape(height, _PROBES)
    return probes / np.linalg.norm(probes, axis=1, keepdims=True)


def _growth(probes: Array) -> Array:
    """The estimate of ‖y‖, which is at least 1."""
    return np.maximum(np.linalg.norm(probes, axis=1), 1)


def _without_empty_columns(M: Any) -> Any:
    used = np.bincount(M.indices, minlength=M.shape[1]) > 0
    indices = (np.cumsum(used, dtype=M.indices.dtype) - 1)[M.indices]
    return sp.csr_array((M.data, indices, M.indptr), (M.shape[0], int(used.sum())))


def _candidates(M: Any, weights: Array, seed: int) -> tuple[Array, Array]:
    """Threshold rook pivots in distinct rows and columns, in rising order of Markowitz's cost."""
    lengths = np.diff(M.indptr).astype(np.int64)
    rows, columns = np.repeat(np.arange(M.shape[0]), lengths), M.indices
    sizes = np.abs(M.data) * weights[rows]
    in_row, in_column = np.maximum.reduceat(sizes, M.indptr[:-1]), np.zeros(M.shape[1])
    np.maximum.at(in_column, columns, sizes)
    stable = (sizes > 0) & (sizes >= _THRESHOLD * np.maximum(in_row[rows], in_column[columns]))
    heights = np.bincount(columns)
    rows, columns = rows[stable], columns[stable]
    # Ties are broken at random, or a chain of rows would give one pivot a step.
    costs = (lengths[rows] - 1) * (heights[columns] - 1) + noise(np.arange(len(rows)), seed) / 2
    least = np.full(M.shape[0], math.inf)
    np.minimum.at(least, rows, costs)
    best = np.flatnonzero(costs == least[rows])
    best = best[costs[best] <= 2 * np.quantile(costs[best], 0.25) + 2]
    best = best[np.argsort(costs[best])]
    best = best[np.sort(np.unique(columns[best], return_index=True)[1])]
    return rows[best], columns[best]


def _sparse_step(M: Any, weights: Array, seed: int) -> tuple[_Subtraction, Any]:
    """Eliminate with many pivots that form a diagonal block. Return the step and the other rows."""
    pivots, columns = _candidates(M, weights, seed)
    block = M[pivots][:, columns].tocoo()
    beaten = np.maximum(block.row, block.col)[block.row != block.col]
    pivots, columns, diagonal = (np.delete(v, beaten) for v in (pivots, columns, block.diagonal()))
    others = np.delete(np.arange(M.shape[0]), pivots)
    rest = M[others]
    multipliers = rest[:, columns]
    multipliers.data /= diagonal[multipliers.indices]
    rest = rest - multipliers @ M[pivots]
    eliminated = np.zeros(M.shape[1], bool)
    eliminated[columns] = True
    rest.data[eliminated[rest.indices] | (np.abs(rest.data) < _EPS / 4)] = 0
    rest.eliminate_zeros()
    changed = np.diff(multipliers.indptr) > 0
    return _Subtraction(pivots, others[changed], multipliers[changed]), rest


def _dense_step(
    left: Any, weights: Array, probes: Array, tolerance: float
) -> tuple[_Subtraction, Array, Any]:
    """Keep the rows that QR with pivoting finds, and project the others off their span.

    Return the step, ‖yᵀB‖/‖y‖ of its pivots, and the other rows.
    """
    M, eligible = left.toarray(), np.flatnonzero(weights)
    weighted = (M[eligible] * weights[eligible, None]).T
    Q, R, order = qr(weighted, overwrite_a=True, mode="economic", pivoting=True)
    count = max(int(np.count_nonzero(np.abs(R.diagonal()) > tolerance)), 1)
    pivots = eligible[order[:count]]
    R = R[:count, :count] / weights[pivots]
    reduced = R.diagonal()[:, None] * solve_triangular(R, probes[pivots], trans="T")
    strengths = np.abs(R.diagonal()) / _growth(reduced)
    count = max(int(np.cumprod(strengths > tolerance).sum()), 1)
    pivots, others = pivots[:count], np.delete(np.arange(len(M)), pivots[:count])
    rest = M[others]
    multipliers = np.ascontiguousarray(rest @ Q[:, :count].conj())
    solve_triangle(np.array(R[:count, :count], multipliers.dtype, order="F"), multipliers.T)
    rest -= multipliers @ M[pivots]
    return _Subtraction(pivots, others, multipliers), strengths[:count], sp.csr_array(rest)
