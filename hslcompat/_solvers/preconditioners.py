"""The preconditioners that a solver chooses among, behind one interface."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, Self

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from hslcompat._base.arrays import Doubles, Operator
from hslcompat._base.pickles import Versioned
from hslcompat._engines import dic, ichol, ldl
from hslcompat._engines.cholesky import CholeskyFactor
from hslcompat._engines.krylov.cg import Precondition

CompleteFactor = ldl.SupernodalFactor | CholeskyFactor
# The first inverts a diagonal.
AnyFactor = Doubles | dic.DicFactor | ichol.IncompleteFactor | CompleteFactor


class RealOperator(LinearOperator, Versioned):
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


def lower_factor(factor: ichol.IncompleteFactor) -> sp.csc_array:
    """Return a copy of an incomplete factor's L."""
    return sp.csc_array((factor.val.copy(), factor.row - 1, factor.ptr - 1), (factor.n, factor.n))


class Preconditioner(RealOperator):
    """An approximate inverse that a solver built: that of a factor, less Y Y' for dense rows.

    Attributes
    ----------
    kind : str
        "diagonal", "incomplete" or "complete".
    nnz : int
        The number of entries in `L`.
    """

    def __init__(self, kind: str, nnz: int, factor: AnyFactor, Yt: Doubles | None = None) -> None:
        if isinstance(factor, CompleteFactor):
            n, self.apply = factor.n, factor.solve
        elif isinstance(factor, ichol.IncompleteFactor):
            n, self.apply = factor.n, partial(factor.apply, ichol.INVERSE)
        elif isinstance(factor, dic.DicFactor):
            n, self.apply = factor.n, lambda X: factor.by_columns.apply(ichol.INVERSE, X)
        else:
            n, self.apply = factor.size, partial(_scale_rows, factor)
        if Yt is not None:
            self.apply = partial(_less_low_rank, self.apply, Yt)
        super().__init__(np.float64, (n, n))
        self.kind, self.nnz, self._factor, self._Yt = kind, nnz, factor, Yt

    @property
    def _for_cg(self) -> Precondition:
        return self._factor if isinstance(self._factor, np.ndarray) else self.apply

    @property
    def _cheap(self) -> dic.DicFactor | None:
        """The factor, if it is the one that has a CG of its own."""
        return self._factor if isinstance(self._factor, dic.DicFactor) else None

    @property
    def _plain(self) -> AnyFactor:
        return self._cheap.by_columns if self._cheap else self._factor

    @property
    def L(self) -> sp.csc_array:
        """A copy of the lower triangular factor, in pivot order."""
        if isinstance(factor := self._plain, CompleteFactor):
            return factor.lower()
        if isinstance(factor, ichol.IncompleteFactor):
            return lower_factor(factor)
        return sp.eye_array(self.nnz, format="csc")

    def with_dense_rows(self, rows: Doubles) -> "Preconditioner":
        """Turn an inverse of M into one of M + R'R, for the dense rows R, by Woodbury's formula.

        With Z = inv(M) R' and I + R Z = G G', that is inv(M) - Y Y' for Y = Z inv(G'). R Z is
        taken a little larger, so that rounding cannot make the difference indefinite.
        """
        Z = self.apply(np.ascontiguousarray(rows.T))
        inner = np.eye(len(rows)) + (1 + 1e-14) * (rows @ Z)
        G = scipy.linalg.cholesky(inner, lower=True, check_finite=False)
        Yt = scipy.linalg.solve_triangular(G, Z.T, lower=True, overwrite_b=True, check_finite=False)
        return Preconditioner(self.kind, self.nnz, self._factor, Yt)

    def __getstate__(self) -> tuple[Any, ...]:
        """Store a complete factor by plain columns, so that its supernodes are free to change."""
        stored: Any = self._plain
        if isinstance(stored, CompleteFactor):
            L = stored.lower().sorted_indices()
            columns = L.indptr.astype(np.int64) + 1, L.indices.astype(np.int32) + 1, L.data
            stored = *columns, stored.order + np.int32(1), np.ones(L.shape[0]), stored.pivots
        elif isinstance(stored, ichol.IncompleteFactor):
            stored = stored.arrays
        return self._format, self.kind, self.nnz, stored, self._Yt

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._require_format(state[0])
        kind, nnz, stored, Yt = state[1:]
        factor = stored if kind == "diagonal" else restored_factor(stored)
        Preconditioner.__init__(self, kind, nnz, factor, Yt)


def restored_factor(arrays: Iterable[Any]) -> ichol.IncompleteFactor:
    """Return a factor on unpickled arrays, which may be read-only or of the other byte order."""
    plain: list[Any] = [
        a if a is None else np.require(a, a.dtype.char, ["C", "A", "W"]) for a in arrays
    ]
    return ichol.IncompleteFactor(*plain)


def _scale_rows(factors: Doubles, X: Doubles) -> Doubles:
    return X * (factors if X.ndim == 1 else factors[:, None])


def _less_low_rank(apply: Operator, Yt: Doubles, X: Doubles) -> Any:
    return apply(X) - Yt.T @ (Yt @ X)
