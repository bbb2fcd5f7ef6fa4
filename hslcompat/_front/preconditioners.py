"""The preconditioners that a solver chooses among, behind one interface."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, Self

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from hslcompat import _ichol, _ldl
from hslcompat._front.krylov import Apply
from hslcompat._ichol.arrays import Doubles

FORMAT = 1  # of an operator's pickle
Factor = Doubles | _ichol.Factor | _ldl.Factor  # the first is the inverse of a diagonal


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
    """An approximate inverse that a solver built: that of a factor, less Y Y' for dense rows.

    Attributes
    ----------
    kind : str
        "diagonal", "incomplete" or "complete".
    nnz : int
        The number of entries in `L`.
    """

    def __init__(self, kind: str, nnz: int, factor: Factor, Yt: Doubles | None = None) -> None:
        if isinstance(factor, _ldl.Factor):
            n, self.apply = factor.order.size, factor.solve
        elif isinstance(factor, _ichol.Factor):
            n, self.apply = factor.n, partial(factor.apply, _ichol.INVERSE)
        else:
            n, self.apply = factor.size, partial(_scale_rows, factor)
        if Yt is not None:
            self.apply = partial(_less_low_rank, self.apply, Yt)
        super().__init__(np.float64, (n, n))
        self.kind, self.nnz, self._factor, self._Yt = kind, nnz, factor, Yt

    @property
    def L(self) -> sp.csc_array:
        """A copy of the lower triangular factor, in pivot order."""
        if isinstance(self._factor, _ldl.Factor):
            return self._factor.lower()
        if isinstance(self._factor, _ichol.Factor):
            return lower_factor(self._factor)
        return sp.eye_array(self.nnz, format="csc")

    def with_dense_rows(self, rows: Doubles) -> "Preconditioner":
        """Turn an inverse of M into one of M + R'R, for the dense rows R, by Woodbury's formula.

        With Z = inv(M) R' and I + R Z = G G', that is inv(M) - Y Y' for Y = Z inv(G').
        """
        Z = self.apply(np.ascontiguousarray(rows.T))
        G = scipy.linalg.cholesky(np.eye(len(rows)) + rows @ Z, lower=True, check_finite=False)
        Yt = scipy.linalg.solve_triangular(G, Z.T, lower=True, overwrite_b=True, check_finite=False)
        return Preconditioner(self.kind, self.nnz, self._factor, Yt)

    def __getstate__(self) -> tuple[Any, ...]:
        """Store a complete factor by plain columns, so that its supernodes are free to change."""
        stored: Any = self._factor
        if isinstance(stored, _ldl.Factor):
            L = stored.lower().sorted_indices()
            columns = L.indptr.astype(np.int64) + 1, L.indices.astype(np.int32) + 1, L.data
            stored = *columns, stored.order + np.int32(1), np.ones(L.shape[0]), stored.pivots
        elif isinstance(stored, _ichol.Factor):
            stored = stored.arrays
        return FORMAT, self.kind, self.nnz, stored, self._Yt

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        kind, nnz, stored, Yt = unpack(state)
        factor = stored if kind == "diagonal" else restored_factor(stored)
        Preconditioner.__init__(self, kind, nnz, factor, Yt)


def unpack(state: tuple[Any, ...]) -> tuple[Any, ...]:
    """Return an operator's pickled state without its format number."""
    if state[0] != FORMAT:
        raise ValueError(f"this operator has format {state[0]}; upgrade hslcompat to load it")
    return state[1:]


def restored_factor(arrays: Iterable[Any]) -> _ichol.Factor:
    """Return a factor on unpickled arrays, which may be read-only or of the other byte order."""
    plain: list[Any] = [
        a if a is None else np.require(a, a.dtype.char, ["C", "A", "W"]) for a in arrays
    ]
    return _ichol.Factor(*plain)


def _scale_rows(factors: Doubles, X: Doubles) -> Doubles:
    return X * (factors if X.ndim == 1 else factors[:, None])


def _less_low_rank(apply: Apply, Yt: Doubles, X: Doubles) -> Any:
    return apply(X) - Yt.T @ (Yt @ X)
