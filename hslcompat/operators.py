"""The incomplete factorizations of MI28, MI30 and MI35, as operators for SciPy's Krylov methods."""

import dataclasses
import math
from functools import partial
from typing import Any, Self

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator

from hslcompat._base.arguments import integer, logical, real
from hslcompat._base.arrays import Indices, Reals
from hslcompat._engines import ichol as engine
from hslcompat._engines.ordering.graph import checked_order
from hslcompat._solvers import inputs
from hslcompat._solvers.preconditioners import (
    RealOperator,
    apply_to_any,
    lower_factor,
    restored_factor,
)

__all__ = ["IncompleteCholesky", "ichol", "ichol_normal", "ichol_saddle"]

ORDERINGS = ("sloan", "rcm", "amd", "metis", "degree", "natural")
SCALINGS = ("l2", "equilibrate", "matching", "diagonal", "none")


@dataclasses.dataclass(frozen=True)
class _FactorSpec:
    """All that a factorization depends on, apart from the matrix and the order."""

    kind: str  # "definite", "normal" or "saddle"
    fill: int
    work_fill: int
    drop_tol: float
    scaling: str | Reals
    shift: tuple[float, float]
    m: int | None = None
    definite: bool = False
    compensation: float = 0.0

    def options(self) -> engine.IcholOptions:
        drops = self.drop_tol, self.drop_tol / 10
        return engine.IcholOptions(
            self.fill, self.work_fill, *drops, alpha=self.shift, compensation=self.compensation
        )


class IncompleteCholesky(RealOperator):
    """The inverse of an incomplete factorization, from `ichol`, `ichol_normal` or `ichol_saddle`.

    With S = diag(scaling) and p = permutation, L diag(D) L' is close to (S A S)[p][:, p] plus the
    shift on its diagonal, and the operator is close to inv(A). Threads may share it. The arrays
    that it hands out are copies.
    """

    def __init__(
        self, spec: _FactorSpec, matrix: engine.SymmetricMatrix, ordering: str | Indices
    ) -> None:
        order = engine.find_order(matrix, ordering, spec.m or 0)
        if isinstance(spec.scaling, str):
            scale: Reals = engine.find_scaling(matrix, spec.scaling)
        else:
            scale = spec.scaling
        result = engine.factorize(engine.prepare(matrix, order, scale, spec.m), spec.options())
        self._adopt(spec, result.factor, result.alpha)

    def _adopt(
        self, spec: _FactorSpec, factor: engine.IncompleteFactor, shift: tuple[float, float]
    ) -> None:
        super().__init__(factor.dtype, (factor.n, factor.n))
        self._spec, self._factor, self._shift = spec, factor, shift
        operation = engine.DEFINITE_INVERSE if spec.definite else engine.INVERSE
        self.apply = partial(factor.apply, operation)

    @property
    def L(self) -> sp.csc_array:
        """The lower triangular factor. For a saddle-point matrix its diagonal is 1."""
        return lower_factor(self._factor)

    @property
    def D(self) -> Reals:
        """The signed pivots of a saddle-point matrix, in pivot order, and otherwise ones."""
        d = self._factor.d
        return np.ones(self.shape[0], self.dtype) if d is None else d.copy()

    @property
    def permutation(self) -> Indices:
        """The original index of each pivot."""
        return self._factor.invp - np.int32(1)

    @property
    def scaling(self) -> Reals:
        """The diagonal of S, in the original order."""
        scale = np.empty_like(self._factor.scale)
        scale[self.permutation] = self._factor.scale
        return scale

    @property
    def shift(self) -> float | tuple[float, float]:
        """What was added to the scaled diagonal; for a saddle point, also what its end lost."""
        return self._shift if self._spec.kind == "saddle" else self._shift[0]

    @property
    def nnz(self) -> int:
        """The number of entries in L, its diagonal included."""
        return self._factor.nnz

    @property
    def split(self) -> LinearOperator:
        """The operator R for which R R' is this one, with |D| in place of D.

        It is the right preconditioner of `lsqr` and `lsmr`: solve with A R for y, and x = R y.
        """
        factor, root = self._factor, np.sqrt(np.abs(self.D))

        def backward(Y: Reals) -> Reals:
            scaled = Y if factor.d is None else np.ascontiguousarray((Y.T / root).T)
            return factor.apply(engine.BACKWARD, scaled)

        def forward(Z: Reals) -> Reals:
            Y = factor.apply(engine.DEFINITE_FORWARD, Z)
            return Y if factor.d is None else (Y.T * root).T

        right, left = (partial(apply_to_any, step, self.dtype) for step in (backward, forward))
        return LinearOperator(self.shape, right, left, right, self.dtype, left)

    def refactor(self, A: Any, weights: ArrayLike | None = None) -> Self:
        """Factorize a new matrix in place, with the same options and without ordering again.

        `weights` are for an operator from `ichol_normal`; the old ones are not kept. An error
        leaves the operator as it was. Returns the operator itself.
        """
        spec = self._spec
        if weights is not None and spec.kind != "normal":
            raise TypeError("weights apply only to an operator from ichol_normal")
        matrix = _matrix(spec.kind, A, weights, spec.m)
        if matrix.n != self.shape[0]:
            raise ValueError(f"the new matrix must have {self.shape[0]} columns, not {matrix.n}")
        new = IncompleteCholesky(spec, matrix, self.permutation)
        self._adopt(spec, new._factor, new._shift)
        return self

    def __getstate__(self) -> tuple[Any, ...]:
        """Format 2 adds the compensation. Without one, format 1 lets older releases load it."""
        spec = dataclasses.asdict(self._spec)
        if not (compensated := bool(spec["compensation"])):
            del spec["compensation"]
        return 2 if compensated else 1, spec, self._factor.arrays, self._shift

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        if state[0] != 2:
            self._require_format(state[0])
        spec, arrays, shift = state[1:]
        self._adopt(_FactorSpec(**spec), restored_factor(arrays), shift)


def ichol(
    A: Any,
    *,
    fill: int = 10,
    work_fill: int | None = None,
    drop_tol: float = 1e-3,
    ordering: str | ArrayLike = "sloan",
    scaling: str | ArrayLike = "l2",
    shift: float = 0.0,
    compensation: float = 0.0,
) -> IncompleteCholesky:
    """Return an incomplete Cholesky preconditioner for a symmetric positive definite matrix.

    Parameters
    ----------
    A : sparse or dense matrix
        Real, with both triangles. float32 gives a factor in single precision.
    fill : int
        The entries that each column of L may have beyond those of A (MI28's `lsize`).
    work_fill : int, optional
        The entries a column of the second factor, which steadies the factorization and is then
        discarded (`rsize`). By default the same as `fill`.
    drop_tol : float
        Smaller entries of the scaled factor are dropped from L (`tau1`), and those under a tenth
        of it from the second factor too (`tau2`).
    ordering : str or array_like
        "sloan", "rcm", "amd", "metis", "degree", "natural", or the original index of each pivot.
    scaling : str or array_like
        "l2", "equilibrate", "matching", "diagonal", "none", or a positive factor for each variable.
    shift : float
        The first shift of the scaled diagonal to try. It is raised until no pivot fails.
    compensation : float
        From 0 to 1: the share of each dropped entry that is added to the diagonal (relaxed
        modified incomplete Cholesky). Try 0.99 on a diffusion problem. It leaves no second factor,
        so `work_fill` is then 0.

    Examples
    --------
    >>> from scipy.sparse.linalg import cg
    >>> from hslcompat import gallery
    >>> A = gallery.poisson(30, 30)
    >>> x, info = cg(A, np.ones(900), M=ichol(A), maxiter=15)
    >>> info
    0
    """
    if not 0 <= (share := real("compensation", compensation)) <= 1:
        raise ValueError(f"compensation must be from 0 to 1, not {share}")
    settings = _settings(fill, 0 if share and work_fill is None else work_fill, drop_tol)
    if share and settings[1]:
        raise ValueError(f"with compensation, work_fill must be 0 or left out, not {settings[1]}")
    matrix = _matrix("definite", A)
    factors, shifts = _scaling(scaling, matrix.n), (_size("shift", shift), 0)
    spec = _FactorSpec("definite", *settings, factors, shifts, compensation=share)
    return IncompleteCholesky(spec, matrix, _ordering(ordering, matrix.n))


def ichol_normal(
    A: Any,
    weights: ArrayLike | None = None,
    *,
    fill: int = 20,
    work_fill: int | None = None,
    drop_tol: float = 1e-3,
    ordering: str | ArrayLike = "sloan",
    scaling: str | ArrayLike = "l2",
    shift: float = 0.0,
) -> IncompleteCholesky:
    """Return a preconditioner for A'W²A, where W = diag(weights), without forming that matrix.

    The options are those of `ichol`, but a column of L has at most `fill` entries below its
    diagonal, whatever A'W²A has. An empty column of W A gets 1 on the diagonal.

    Examples
    --------
    >>> from scipy.sparse.linalg import aslinearoperator, lsmr
    >>> A = sp.csr_array([[1.0, 0.0], [1.0, 1.0], [1.0, 2.0]])
    >>> R = ichol_normal(A).split
    >>> R @ lsmr(aslinearoperator(A) @ R, np.array([1.0, 2.0, 6.0]))[0]
    array([0.5, 2.5])
    """
    settings = _settings(fill, work_fill, drop_tol)
    matrix = _matrix("normal", A, weights)
    spec = _FactorSpec("normal", *settings, _scaling(scaling, matrix.n), (_size("shift", shift), 0))
    return IncompleteCholesky(spec, matrix, _ordering(ordering, matrix.n))


def ichol_saddle(
    K: Any,
    m: int,
    *,
    definite: bool = False,
    fill: int = 30,
    work_fill: int | None = None,
    drop_tol: float = 1e-3,
    ordering: str | ArrayLike = "sloan",
    scaling: str | ArrayLike = "l2",
    shift: float | tuple[float, float] = 0.0,
) -> IncompleteCholesky:
    """Return a signed incomplete Cholesky preconditioner for K = [A B'; B -C].

    C, which may be zero, has the order `m`. The operator is indefinite, as suits `gmres`. With
    `definite` it applies |D| in place of D, as `minres` requires. `shift` may be a pair, one for
    each block. The other options are those of `ichol`; whatever the ordering, a variable of the
    second block waits until its neighbours in the first are placed.

    Examples
    --------
    >>> from scipy.sparse.linalg import minres
    >>> from hslcompat import gallery
    >>> K, m = gallery.stokes(12, 12)
    >>> x, info = minres(K, np.ones(K.shape[0]), M=ichol_saddle(K, m, definite=True), maxiter=40)
    >>> info
    0
    """
    settings = _settings(fill, work_fill, drop_tol)
    if np.shape(shift) not in ((), (2,)):
        raise ValueError(f"shift must be a number or a pair of them, not {shift!r}")
    first, second = (_size("shift", part) for part in np.broadcast_to(shift, 2))
    m, definite = integer("m", m), logical("definite", definite)
    matrix = _matrix("saddle", K, m=m)
    spec = _FactorSpec(
        "saddle", *settings, _scaling(scaling, matrix.n), (first, second), m, definite
    )
    return IncompleteCholesky(spec, matrix, _ordering(ordering, matrix.n))


def _matrix(
    kind: str, A: Any, weights: ArrayLike | None = None, m: int | None = None
) -> engine.SymmetricMatrix:
    if kind == "normal":
        rows, columns = inputs.rectangular("A", inputs.compressed("A", A))
        if weights is not None:
            columns = inputs.weighted_rows(columns, inputs.vector("weights", weights, rows))
        empty = abs(sp.csc_array(columns[::-1], (rows, columns.width))).sum(axis=0) == 0
        return engine.NormalMatrix(rows, columns, empty.astype(np.float64))
    given = inputs.signed("A" if kind == "definite" else "K", A, m)
    return engine.LowerTriangle(given.lower)


def _settings(fill: int, work_fill: int | None, drop_tol: float) -> tuple[int, int, float]:
    fill = integer("fill", fill)
    work_fill = fill if work_fill is None else integer("work_fill", work_fill)
    if min(fill, work_fill) < 0:
        raise ValueError(f"fill and work_fill must be 0 or more, not {fill} and {work_fill}")
    return fill, work_fill, _size("drop_tol", drop_tol)


def _size(name: str, value: Any) -> float:
    size = real(name, value)
    if not 0 <= size < math.inf:
        raise ValueError(f"{name} must be finite and 0 or more, not {size}")
    return size


def _ordering(ordering: str | ArrayLike, n: int) -> str | Indices:
    if isinstance(ordering, str):
        return _choice("ordering", ordering, ORDERINGS)
    return checked_order(ordering, n)


def _scaling(scaling: str | ArrayLike, n: int) -> str | Reals:
    if isinstance(scaling, str):
        return _choice("scaling", scaling, SCALINGS)
    factors = inputs.vector("scaling", scaling, n)
    if factors.min(initial=1) <= 0:
        raise ValueError(f"scaling must be positive, but has the entry {factors.min()}")
    return factors.copy()


def _choice(name: str, value: str, choices: tuple[str, ...]) -> str:
    if value not in choices:
        raise ValueError(f"{name} must be an array or one of {', '.join(choices)}, not {value!r}")
    return value
