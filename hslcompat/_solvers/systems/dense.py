"""The complete factor of a dense least-squares problem, by LAPACK's QR factorization."""

import math

import numpy as np
from scipy.linalg import lapack

from hslcompat._base.arrays import Doubles, pointers
from hslcompat._engines.dense import right_singular, triangle
from hslcompat._engines.ichol import IncompleteFactor
from hslcompat._engines.krylov.blocks import NOISE
from hslcompat._solvers.preconditioners import Preconditioner


def memory(m: int, n: int) -> int:
    """Return the bytes for A, and for R with its singular vectors."""
    return 8 * m * n + 48 * n * n


def orthogonal_factor(A: Doubles, scale: Doubles) -> Preconditioner:
    """Return inv(A'A) from the QR factorization of A diag(scale). A is overwritten.

    Singular values that are rounding errors count as the largest one, so that a step has no part
    along their vectors.
    """
    m, n = A.shape
    A *= scale
    R, least = triangle(A), NOISE * math.sqrt(m)
    if not lapack.dtrcon(R)[0] > n * least:
        values, Vt = right_singular(R)
        values[values <= least * values[0]] = values[0] or 1
        R = triangle(values[:, None] * Vt)
    R /= scale
    pivot, row = np.nonzero(np.tri(n, dtype=bool).T)
    columns = pointers(np.arange(n, 0, -1)) + 1, row.astype(np.int32) + 1
    values = R[pivot, row] / R.diagonal()[pivot]
    order = np.arange(1, n + 1, dtype=np.int32)
    factor = IncompleteFactor(*columns, values, order, np.ones(n), R.diagonal() ** 2)
    return Preconditioner("complete", factor.nnz, factor)
