"""The preconditioners that a solver chooses among, behind one interface."""

from collections.abc import Callable
from functools import partial
from typing import Any, Self

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from hslcompat import _ichol, _ldl
from hslcompat._front.krylov import Apply
from hslcompat._ichol.arrays import Doubles


class RealOperator(LinearOperator):
    """A real symmetric operator, given by `apply` on contiguous vectors and blocks."""

    apply: Callable[[Any], Any]

    def _matmat(self, X: Any) -> Any:
        return apply_to_any(self.apply, self.dtype, X)

    _matvec = _matmat

    def _adjoint(self) -> Self:
        return self

    _transpose = _adjoint


def apply_to_any(apply: Callable[[Any], Any], dtype: np.dtype[Any], X: Any) -> Any:
    """Apply a real operator of type `dtype` to vectors of any type and layout."""
    X = X.toarray() if sp.issparse(X) else np.asarray(X)
    if X.dtype.kind == "c":
        return apply_to_any(apply, dtype, X.real) + 1j * apply_to_any(apply, dtype, X.imag)
    if X.dtype.kind not in "biuf":
        raise TypeError(f"the operator applies to numbers, not to {X.dtype}")
    wanted = dtype if X.dtype == dtype else np.dtype(np.float64)
    if not (X.dtype == wanted and X.flags.carray):
        X = np.array(X, wanted, order="C")
    return apply(X[:, 0])[:, None] if X.shape[1:] == (1,) else apply(X)


def lower_factor(factor: _ichol.Factor) -> sp.csc_array:
    """Return a copy of an incomplete factor's L."""
    return sp.csc_array((factor.val.copy(), factor.row - 1, factor.ptr - 1), (factor.n, factor.n))


class Preconditioner(RealOperator):
    """An approximate inverse that a solver built.

    Attributes
    ----------
    kind : str
        "diagonal", "incomplete" or "complete".
    nnz : int
        The number of entries in `L`.
    """

    def __init__(
        self, kind: str, n: int, nnz: int, apply: Apply, lower: Callable[[], sp.csc_array]
    ) -> None:
        super().__init__(np.float64, (n, n))
        self.kind, self.nnz, self.apply, self._lower = kind, nnz, apply, lower

    @property
    def L(self) -> sp.csc_array:
        """A copy of the lower triangular factor, in pivot order."""
        return self._lower()


def diagonal(inverse: Doubles) -> Preconditioner:
    n = inverse.size
    identity = partial(sp.eye_array, n, format="csc")
    return Preconditioner("diagonal", n, n, partial(_scale_rows, inverse), identity)


def _scale_rows(factors: Doubles, X: Doubles) -> Doubles:
    return X * (factors if X.ndim == 1 else factors[:, None])


def incomplete(factor: _ichol.Factor) -> Preconditioner:
    apply = partial(factor.apply, _ichol.INVERSE)
    return Preconditioner("incomplete", factor.n, factor.nnz, apply, partial(lower_factor, factor))


def complete(factor: _ldl.Factor, nnz: int) -> Preconditioner:
    return Preconditioner("complete", factor.order.size, nnz, factor.solve, factor.lower)


def with_dense_rows(inner: Preconditioner, rows: Doubles) -> Preconditioner:
    """Turn an inverse of M into one of M + R'R, for the dense rows R, by Woodbury's formula.

    With Z = inv(M) R' and I + R Z = G G', that is inv(M) - Y Y' for Y = Z inv(G').
    """
    Z = inner.apply(np.ascontiguousarray(rows.T))
    G = scipy.linalg.cholesky(np.eye(len(rows)) + rows @ Z, lower=True, check_finite=False)
    Yt = scipy.linalg.solve_triangular(G, Z.T, lower=True, overwrite_b=True, check_finite=False)
    apply = partial(_less_low_rank, inner.apply, Yt)
    return Preconditioner(inner.kind, inner.shape[0], inner.nnz, apply, inner._lower)


def _less_low_rank(apply: Apply, Yt: Doubles, X: Doubles) -> Doubles:
    return apply(X) - Yt.T @ (Yt @ X)
