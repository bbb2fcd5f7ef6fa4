"""The short way for a small dense problem: LAPACK's own driver, and one test of both ranks.

It answers only if the ranks are full by a wide margin. The general method decides all other cases.
"""

import math
from functools import cache
from typing import Any

import numpy as np
from scipy.linalg import get_lapack_funcs

from hslcompat._base.arrays import Array
from hslcompat.elemental._dense.generalized_rq import solve_balanced
from hslcompat.elemental._dense.lapack import LocalBlock
from hslcompat.elemental._problem.balance import reciprocal_power
from hslcompat.elemental._problem.rank import rank_tolerance

_CALL = 4e5  # the work, in units of (m + p)n², that a call of gglse costs in any case
_MOST_WORK = 5e6  # beyond which the general method is faster
_MARGIN = 100  # over the rank tolerance, for the error of LAPACK's estimate


def solve(A: LocalBlock, B: LocalBlock, C: LocalBlock, D: LocalBlock, height: int) -> LocalBlock:
    """Solve a balanced problem, in the short way if possible."""
    (m, n), (p, k) = A.array.shape, D.array.shape
    work = k * (_CALL + (m + p) * n * n) if p else m * n * (n + 4 * k)
    if m and n and k and work <= _MOST_WORK:
        X, triangle = _gglse(A.array, B.array, C.array, D.array) if p else _gels(A.array, C.array)
        tolerance = rank_tolerance(X.dtype, X.dtype, max(height, n))
        if _routine("trcon", X.dtype)(triangle)[0] > _MARGIN * math.sqrt(n) * tolerance:
            return LocalBlock(X)
    return solve_balanced(A, B, C, D, height)


@cache
def _routine(name: str, dtype: np.dtype[Any]) -> Any:
    return get_lapack_funcs(name, dtype=dtype)


def _gglse(A: Array, B: Array, C: Array, D: Array) -> tuple[Array, Array]:
    """Return X, and the triangle [R₁₁ R₁₂; 0 T], which is singular if the driver failed."""
    gglse, (p, n) = _routine("gglse", A.dtype), B.shape
    X, triangle = np.empty((n, C.shape[1]), A.dtype, "F"), np.empty((n, n), A.dtype, "F")
    for j in range(C.shape[1]):
        R, T, _, X[:, j], _ = gglse(A, B, C[:, j], D[:, j])
    triangle[: n - p], triangle[n - p :] = R[: n - p], T
    return X, triangle


def _gels(A: Array, C: Array) -> tuple[Array, Array]:
    """Return X and R. The driver would scale all of an extreme C by one factor."""
    units = reciprocal_power(np.abs(C).max(axis=0))
    R, X, _ = _routine("gels", A.dtype)(A, (C * units).astype(A.dtype, copy=False))
    return (X[: A.shape[1]] / units).astype(A.dtype, "F"), R[: A.shape[1]]
