"""Factorizations of a formed matrix, each returned as the function that solves with it."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
import scipy.sparse as sp
from numpy.linalg import LinAlgError
from scipy.linalg import lapack
from scipy.linalg.blas import dtrsv

from hslcompat._base.arrays import Doubles
from hslcompat._engines import dense
from hslcompat._engines.superlu import sparse_lu
from hslcompat.adpcg._operands import vector

Solve = Callable[[Doubles], Doubles]


def dense_cholesky(A: Doubles, overwrite: bool = False) -> Solve:
    """Factor the lower triangle of a column-major array, or raise LinAlgError."""
    L = A if overwrite else dense.column_major(A, float)
    if failed := dense.cholesky(L):
        raise LinAlgError(f"pivot {failed} is not positive")
    # For one vector, two calls of TRSV are faster than POTRS.
    return lambda r: dtrsv(L, dtrsv(L, r, lower=True), lower=True, trans=True, overwrite_x=True)


def pivoted(A: Any) -> Solve:
    """Factor an indefinite matrix: a dense one by Bunch-Kaufman, a sparse one by SuperLU."""
    if sp.issparse(A):
        return cast(Solve, sparse_lu(sp.csc_array(A, copy=True)).solve)
    factor = dense.column_major(A, float)
    if (pivots := dense.bunch_kaufman(factor)) is None:
        raise LinAlgError("the matrix is singular")
    return lambda r: lapack.dsytrs(factor, pivots, r, lower=True)[0]


def adopted(factor: Any) -> Solve:
    """Wrap what the user's `factorize` returned, so that it can spoil no vector of ours."""
    solve = getattr(factor, "solve", factor)
    if not callable(solve):
        raise TypeError(
            "factorize must return a function or an object with a solve method, "
            f"not {type(factor).__name__}"
        )
    return lambda r: vector("the result of the factor's solve", np.ravel(solve(r.copy())), r.size)
