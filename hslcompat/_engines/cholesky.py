"""LAPACK's Cholesky factor of a dense matrix that is safely positive definite."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy import uint64 as unsigned
from scipy.linalg.lapack import dpocon, dpotrs

from hslcompat._base.arrays import Doubles, Indices
from hslcompat._base.jit import kernel, unsigned_range
from hslcompat._engines import dense

_SHORT = 1e9  # multiplications of a solve that need not be cut up
_TILE = 16  # columns that are compared with their mirror images together, a cache line at a time


@dataclass(eq=False, repr=False, slots=True)
class CholeskyFactor:
    """The factor G of S = diag(scale) A diag(scale) = G G', which has a unit diagonal.

    `square` is column-major. It holds G, and above the diagonal S itself.
    """

    square: Doubles
    scale: Doubles
    rcond: float  # of S

    @property
    def n(self) -> int:
        return len(self.scale)

    @property
    def order(self) -> Indices:
        return np.arange(self.n, dtype=np.int32)

    @property
    def pivots(self) -> Doubles:
        """D in A = L D L'."""
        return np.square(self.square.diagonal() / self.scale)

    def lower(self) -> sp.csc_array:
        """Return the unit triangle L."""
        unscaled = np.tril(self.square) / self.scale[:, None]
        return sp.csc_array(unscaled / unscaled.diagonal())

    def solve(self, B: Doubles) -> Any:
        """Return inv(A) B for a vector or a matrix B."""
        scale = self.scale if B.ndim == 1 else self.scale[:, None]
        if len(B) * B.size < _SHORT:
            X = dpotrs(self.square, scale * B, True, True)[0]
        else:
            X = np.multiply(scale, B, dtype=float, order="F")
            for adjoint in (False, True):
                dense.solve_triangle(self.square, X.reshape(len(X), -1), True, adjoint)
        X *= scale
        return X

    def magnitudes(self, x: Doubles) -> Doubles:
        """Return |A||x|."""
        sums = np.empty(len(x))
        _magnitudes(self.square.ravel("F"), np.abs(x) / self.scale, sums)
        return sums / self.scale

    def inverse_magnitudes(self, V: Doubles) -> Any:
        """Return |inv(A)| V for a matrix V."""
        scale = self.scale[:, None]
        return scale * dense.inverse_magnitudes(self.square, scale * V)

    def condition_bound(self) -> float:
        """Bound the factor by which relative errors in A and b can grow in max|x|."""
        scale = self.scale
        return scale.item(scale.argmax()) / scale.item(scale.argmin()) / self.rcond


def cholesky(A: Doubles, asymmetry: float, least_rcond: float) -> CholeskyFactor | None:
    """Factor a contiguous square matrix, or give None if it is not fit for that.

    It must be finite and positive definite. With a unit diagonal, its two triangles must agree to
    within `asymmetry`, and its reciprocal condition number must exceed `least_rcond`.
    """
    n = len(A)
    flat, scale = np.empty(n * n), np.empty(n)
    norm = _scaled_copy(A.ravel("K"), asymmetry, scale, flat, np.empty(n))
    if not norm < math.inf:
        return None
    square = flat.reshape(n, n).T
    if dense.cholesky(square) or not (rcond := dpocon(square, norm, "L")[0]) > least_rcond:
        return None
    return CholeskyFactor(square, scale, rcond)


@kernel(allocates=False)
def _scaled_copy(a: Doubles, asymmetry: float, scale: Doubles, s: Doubles, sums: Doubles) -> float:
    """Write the scaled symmetric part of A to `s`. Give its 1-norm, or infinity if A is unfit."""
    n = len(scale)
    for j in range(n):
        if not 0 < a[j * n + j] < math.inf:
            return math.inf
        scale[j], s[j * n + j], sums[j] = 1 / math.sqrt(a[j * n + j]), 1.0, 1.0
    for first in range(0, n, _TILE):
        for i in range(first + 1, n):
            total = 0.0
            for j in range(first, min(first + _TILE, i)):
                here, there = unsigned(i * n + j), unsigned(j * n + i)
                one = a[here] * scale[i] * scale[unsigned(j)]
                other = a[there] * scale[i] * scale[unsigned(j)]
                if not abs(one - other) <= asymmetry:
                    return math.inf
                s[here] = s[there] = (one + other) / 2
                total += abs(one)
                sums[unsigned(j)] += abs(one)
            sums[i] += total
    norm = 0.0
    for j in range(n):
        norm = max(norm, sums[j])
    return norm


@kernel(fastmath={"contract", "reassoc"}, allocates=False)
def _magnitudes(square: Doubles, x: Doubles, sums: Doubles) -> None:
    """Set `sums` to |S|x."""
    n = len(x)
    for j in range(n):
        total = own = x[j]
        for i in unsigned_range(0, j):
            size = abs(square[unsigned(j * n) + i])
            total += size * x[i]
            sums[i] += size * own
        sums[j] = total
