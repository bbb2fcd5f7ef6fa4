"""Dense LSE by the generalized RQ factorization, on LAPACK or ScaLAPACK.

With B = [0 T]Q and AQᴴ = [A₁ A₂], the unknown Y = QX follows from TY₂ = D and from the least
squares problem A₁Y₁ ≈ C - A₂Y₂, which A₁ = Z₁[R₁₁; 0] solves. A₂ need be rotated only for a caller
who wants the factors.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Generic, Protocol, Self, TypeVar

import numpy as np

from hslcompat._base.arrays import Array
from hslcompat.elemental._matrices.norms import column_norms
from hslcompat.elemental._parallel.layout import noise
from hslcompat.elemental._parallel.team import SERIAL
from hslcompat.elemental._problem.balance import Scalable, balance, reciprocal_power
from hslcompat.elemental._problem.rank import (
    dependent_columns,
    dependent_rows,
    rank_tolerance,
    require_nonzero_rows,
)

Rotation = Callable[[Any, bool], None]
"""`rotation(block, adjoint)` multiplies from the left by a unitary matrix, or its adjoint."""


class Block(Scalable, Protocol):
    """A view of a dense matrix. Its NumPy arguments and results are whole on every rank."""

    @property
    def shape(self) -> tuple[int, int]: ...
    @property
    def dtype(self) -> np.dtype[Any]: ...

    def __getitem__(self, where: tuple[slice, slice]) -> Self: ...

    def row_indices(self) -> Array:
        return np.arange(self.shape[0])

    def column_indices(self) -> Array:
        return np.arange(self.shape[1])

    def zeros(self, height: int, width: int) -> Self:
        """A new matrix on the same ranks."""

    def collect(self) -> Array:
        """A copy of the entries."""

    def fill(self, values: Array | float) -> None: ...
    def assign(self, other: Self) -> None: ...
    def diagonal(self) -> Array: ...
    def set_diagonal(self, values: Array) -> None: ...

    def subtract_product(self, left: Self, right: Self, adjoint: bool = False) -> None:
        """Subtract left·right, or leftᴴ·right."""

    def solve(self, right: Self, adjoint: bool = False) -> None:
        """Overwrite `right` with its solution by our upper triangle, or by the adjoint of that."""

    def qr(self) -> Rotation:
        """Overwrite with R and reflectors, as LAPACK's geqrf does, and return Q."""

    def rq(self, other: Self) -> Rotation:
        """Overwrite as LAPACK's gerqf does, replace `other` with other·Qᴴ, and return Q."""


Kind = TypeVar("Kind", bound=Block)


def _column(like: Block, values: Array) -> Block:
    block = like.zeros(len(values), 1)
    block.fill(values[:, None])
    return block


def _solve(triangle: Block, values: Array, adjoint: bool = False) -> Array:
    block = _column(triangle, values)
    triangle.solve(block, adjoint)
    return block.collect()[:, 0]


def _norm(vector: Array) -> float:
    return float(column_norms(vector[:, None])[0])


def _least_singular(triangle: Block, rows: Array) -> tuple[float, Array, Array]:
    """Estimate the least singular value of diag(rows)⁻¹·triangle, with its left and right vectors.

    This is inverse iteration. Pivots far below rounding level are raised first, so that it can run.
    """
    floor = float(np.finfo(triangle.dtype).eps) / 16 * rows
    diagonal = triangle.diagonal()
    small = np.abs(diagonal) < floor
    triangle.set_diagonal(np.where(small, floor, diagonal))
    left = right = noise(np.arange(len(rows)), seed=1)
    growth = math.inf
    for _ in range(2):
        left = rows * _solve(triangle, right / _norm(right), adjoint=True)
        left /= _norm(left)
        right = _solve(triangle, rows * left)
        growth = _norm(right)
    triangle.set_diagonal(diagonal)
    if not math.isfinite(growth):
        weakest = np.arange(len(rows)) == np.argmin(np.abs(diagonal) / rows)
        return 0.0, weakest * 1.0, weakest * 1.0
    return 1 / growth, left, right / growth


@dataclass
class _Factors(Generic[Kind]):
    """The factorization as far as a solve needs it. A and B hold it."""

    A: Kind
    B: Kind
    q: Rotation
    z1: Rotation

    def __post_init__(self) -> None:
        p, n = self.B.shape
        self.free = free = n - p
        self.T, self.R11, self.A2 = self.B[:, free:], self.A[:free, :free], self.A[:, free:]

    def least_singular(self, a_norm: float, b_norms: Array) -> tuple[float, Array]:
        """Estimate the least singular value of [R₁₁ R₁₂; 0 T], and give the x that shows it.

        R₁₁ alone would not do: an ill-conditioned B blurs its null space, and with it R₁₁.
        """
        sigma, left, y1 = _least_singular(self.R11, np.full(self.free, a_norm))
        w = self.A.zeros(self.A.shape[0], 1)
        w[: self.free, :].fill(left[:, None])
        self.z1(w, False)
        coupling = self.A.zeros(len(b_norms), 1)
        coupling.subtract_product(self.A2, w, adjoint=True)
        tail = b_norms * _solve(self.T, coupling.collect()[:, 0] / a_norm, adjoint=True)
        x = _column(self.A, np.concatenate([y1, np.zeros(len(b_norms))]))
        self.q(x, True)
        return sigma / math.hypot(1, _norm(tail)), x.collect()[:, 0]

    def solve(self, C: Kind, D: Kind) -> Kind:
        """Return X, and leave Z₁ᴴ(C - A₂Y₂) in C."""
        X = C.zeros(self.A.shape[1], C.shape[1])
        Y1, Y2 = X[: self.free, :], X[self.free :, :]
        Y2.assign(D)
        self.T.solve(Y2)
        C.subtract_product(self.A2, Y2)
        self.z1(C, True)
        Y1.assign(C[: self.free, :])
        self.R11.solve(Y1)
        self.q(X, True)
        return X

    def complete(self) -> Rotation:
        """Turn A₂ into R₁₂, R₂₂ and reflectors, and return the rotation of the rows below R₁₁."""
        self.z1(self.A2, True)
        return self.A2[self.free :, :].qr()


def _factorize_rows(A: Kind, B: Kind, D: Kind, tolerance: float) -> tuple[Rotation, Array]:
    """Factorize B and rotate A, or raise `LinAlgError`. Return Q and the norms of the rows of B."""
    (p, n), b_norms = B.shape, B.row_norms()
    require_nonzero_rows(b_norms, np.arange(p), SERIAL)
    q = B.rq(A)
    if p:
        sigma, y, _ = _least_singular(B[:, n - p :], b_norms)
        if not sigma > rank_tolerance(A.dtype, A.dtype, n):
            raise dependent_rows(y, D.collect() / b_norms[:, None], np.arange(p), SERIAL, tolerance)
    return q, b_norms


def _factorize(A: Kind, B: Kind, D: Kind, height: int) -> _Factors[Kind]:
    """Factorize in place, or raise `LinAlgError`. Rounding errors are those of `height` rows."""
    p, n = B.shape
    tolerance = rank_tolerance(A.dtype, A.dtype, max(height, n))
    a_norm = float(A.column_norms().max(initial=0)) or 1.0
    q, b_norms = _factorize_rows(A, B, D, tolerance)
    factors = _Factors(A, B, q, A[:, : n - p].qr())
    if n > p:
        sigma, x = factors.least_singular(a_norm, b_norms)
        if not sigma > tolerance:
            raise dependent_columns(x, np.arange(n), SERIAL)
    return factors


def solve_balanced(A: Kind, B: Kind, C: Kind, D: Kind, height: int) -> Kind:
    return _factorize(A, B, D, height).solve(C, D)


def solve(
    problem: Iterable[Kind],
    height: int,
    method: Callable[[Kind, Kind, Kind, Kind, int], Kind] = solve_balanced,
) -> Kind:
    """Return X, destroying A, B, C and D. A and C may have been reduced from `height` rows."""
    A, B, C, D = problem
    scaling = balance(A, B, B.shape[0], SERIAL)
    C.scale_columns(np.array([scaling.weight] * C.shape[1]))
    D.scale_rows(scaling.rows)
    X = method(A, B, C, D, height)
    X.scale_rows(scaling.columns)
    return X


def least_norm(problem: Iterable[Kind]) -> Kind:
    """Return the least X with BX = D, which has Y₁ = 0, destroying B and D. A has no rows."""
    A, B, _, D = problem
    (p, n), rows = B.shape, reciprocal_power(B.row_norms())
    B.scale_rows(rows)
    D.scale_rows(rows)
    q = _factorize_rows(A, B, D, rank_tolerance(B.dtype, B.dtype, n))[0]
    X = D.zeros(n, D.shape[1])
    Y2 = X[n - p :, :]
    Y2.assign(D)
    B[:, n - p :].solve(Y2)
    q(X, True)
    return X


def overwrite(problem: Iterable[Kind], residual: bool) -> Kind:
    """Return X, and leave the factors in A and B, and with `residual` Zᴴ(AX - C) in C."""
    A, B, C, D = problem
    factors = _factorize(A, B, D, A.shape[0])
    X = factors.solve(C, D)
    z2 = factors.complete()
    if residual:
        z2(C[factors.free :, :], True)
        C.scale_columns(np.full(C.shape[1], -1.0))
        C[: factors.free, :].fill(0)
    return X
