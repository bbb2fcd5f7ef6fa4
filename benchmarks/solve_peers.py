"""Other ways to solve a positive definite system, each with the settings that serve it best.

Every one factors the matrix scaled to a unit diagonal but iterates on the matrix as it is given,
so that all stop on the same residual. A way returns x, which its caller judges.
"""

from collections.abc import Callable
from ctypes import c_double, c_int
from functools import cache, partial
from typing import Any

import ilupp
import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator, cg, gmres, spilu

from benchmarks.compiled import DOUBLES, INTS, library
from hslcompat._base.build import BuildError

Vector = NDArray[np.float64]
Way = Callable[[sp.csc_array, Vector, float], Vector]

MOST_STEPS = 20_000  # with a diagonal, or with Eigen's factor, which has no fill
MOST_FILLED_STEPS = 1_000


def _unit_diagonal(A: sp.csc_array) -> tuple[sp.csc_matrix, Vector]:
    scale = A.diagonal() ** -0.5
    values = A.data * scale[A.indices] * np.repeat(scale, np.diff(A.indptr))
    return sp.csc_matrix((values, A.indices, A.indptr), A.shape), scale


def _operator(apply: Callable[[Vector], Vector], n: int) -> LinearOperator:
    return LinearOperator((n, n), apply, dtype=np.float64)


def _stop_at_nan(x: Vector) -> None:
    if np.isnan(x[0]):
        raise RuntimeError("the factorization broke down")


def jacobi(A: sp.csc_array, b: Vector, rtol: float) -> Vector:
    inverse = 1 / A.diagonal()
    return cg(A.T, b, rtol=rtol, maxiter=MOST_STEPS, M=_operator(inverse.__mul__, b.size))[0]


def superlu(A: sp.csc_array, b: Vector, rtol: float, drop: float, symmetric: bool) -> Vector:
    """`spilu` in symmetric mode. Its factors are not quite symmetric, so CG may fail on them."""
    scaled, scale = _unit_diagonal(A)
    factor = spilu(
        scaled, drop, fill_factor=20, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0,
        options={"SymmetricMode": True},
    )  # fmt: skip
    M = _operator(lambda r: scale * factor.solve(scale * r), b.size)
    if symmetric:
        return cg(A.T, b, rtol=rtol, maxiter=200, M=M)[0]
    return gmres(A.T, b, rtol=rtol, restart=50, maxiter=4, M=M)[0]


def icholt(A: sp.csc_array, b: Vector, rtol: float, fill: int, drop: float) -> Vector:
    scaled, scale = _unit_diagonal(A)
    factor = ilupp.ICholTPreconditioner(scaled, fill, drop)

    def apply(r: Vector) -> Vector:
        z = scale * r
        factor.apply(z)
        return scale * z

    M = _operator(apply, b.size)
    return cg(A.T, b, rtol=rtol, maxiter=MOST_FILLED_STEPS, M=M, callback=_stop_at_nan)[0]


@cache
def _eigen() -> Any:
    solve = library("eigen.cpp", "-I/usr/include/eigen3").eigen_solve
    solve.argtypes = [c_int, INTS, INTS, DOUBLES, DOUBLES, DOUBLES, c_double, c_int, c_int]
    return solve


def eigen(A: sp.csc_array, b: Vector, rtol: float, amd: bool) -> Vector:
    x = np.zeros(b.size)
    _eigen()(b.size, A.indptr, A.indices, A.data, b, x, rtol, MOST_STEPS, amd)
    return x


def peers() -> dict[str, list[Way]]:
    """Return the ways of each peer that can be run here."""
    ways: dict[str, list[Way]] = {
        "Eigen": [partial(eigen, amd=amd) for amd in (True, False)],
        "spilu": [
            partial(superlu, drop=drop, symmetric=symmetric)
            for drop, symmetric in ((1e-4, False), (1e-8, True))
        ],
        "Jacobi CG": [jacobi],
        "ilupp": [
            partial(icholt, fill=fill, drop=drop) for fill, drop in ((0, 0), (10, 1e-4), (30, 1e-4))
        ],
    }
    try:
        _eigen()
    except BuildError as error:
        print(f"skipped: Eigen (Debian: libeigen3-dev) could not be built: {error}")
        del ways["Eigen"]
    return ways
