"""The three kinds of problem: how each is measured and iterated on, and what it factorizes."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from hslcompat._base.arrays import Columns, Doubles, Reals
from hslcompat._engines import krylov, scaling
from hslcompat._engines.normal.matrix import column_squares
from hslcompat._engines.norms import norm
from hslcompat._solvers import costs
from hslcompat._solvers.inputs import Symmetric
from hslcompat._solvers.preconditioning_matrix import (
    PreconditioningMatrix,
    from_least_squares,
    from_symmetric,
)

EPSILON = float(np.finfo(np.float64).eps)
CONSISTENT = 1e-8  # a least-squares residual this far below ‖b‖ counts as none


class Iterate(NamedTuple):
    """An iterate with its true residual vector."""

    x: Doubles
    r: Doubles
    residual: float  # the figure that is reported
    gap: float  # the factor by which it misses the tolerance: 1 or less has converged


Step = tuple[Doubles | None, float, float]  # x where it is known; estimates of residual and gap


def unit_of(v: Reals) -> float:
    """Return the power of 2 just below the largest magnitude. Dividing by it is exact."""
    largest = max(v.max(initial=0.0), -v.min(initial=0.0))
    return math.ldexp(0.5, math.frexp(largest)[1]) if largest else 1.0


class System(ABC):
    """A problem whose right side has been divided by `b_unit`, and so its solution by `x_unit`.

    That keeps the squares in the Krylov methods within range, whatever the caller's units.
    """

    step_cost: float  # of an iteration without its preconditioner, in nanoseconds
    inverse_diagonal: Doubles  # the cheapest preconditioner
    hint: str  # why even a complete factorization may not solve it

    def __init__(self, matrix: Any, b: Doubles, rtol: float) -> None:
        self.matrix, self.rtol, self.n = matrix, rtol, matrix.shape[1]
        self.x_unit = self.b_unit = unit_of(b)
        self.b = b / self.b_unit
        self.size = norm(self.b) or 1.0

    def start(self, x0: Doubles | None) -> Iterate:
        if x0 is None or not self.b.any():
            return self._judge(np.zeros(self.n), self.b)
        return self.measure(x0 / self.x_unit)

    def restore(self, iterate: Iterate) -> Doubles:
        """Return x in the caller's units."""
        if not iterate.x.any():
            return iterate.x
        if not 1e-300 < unit_of(iterate.x) * self.x_unit < math.inf:
            raise np.linalg.LinAlgError("the solution is beyond the range of float64: rescale b")
        return iterate.x * self.x_unit

    def measure(self, x: Doubles) -> Iterate:
        """Compute the residual as a caller would, so that both see the same rounding."""
        return self._judge(x, self.b - self.matrix @ x)

    def _judge(self, x: Doubles, r: Doubles) -> Iterate:
        return Iterate(x, r, *self._relative(norm(r)))

    def _relative(self, size: float) -> tuple[float, float]:
        return size / self.size, size / self.size / self.rtol

    def _noise(self, iterate: Iterate) -> Doubles:
        """Return the size of the rounding errors in each entry of the residual."""
        magnitudes = abs(self.matrix.copy())  # abs sorts and sums the caller's entries in place
        return np.asarray(EPSILON * (magnitudes @ np.abs(iterate.x) + np.abs(self.b)))

    def floor(self, iterate: Iterate) -> float:
        """Return the residual that rounding errors alone can cause near this iterate."""
        return norm(self._noise(iterate)) / self.size

    @abstractmethod
    def steps(self, start: Iterate, apply: krylov.Apply, aim: float, most: int) -> Iterator[Step]:
        """Iterate. The caller will leave when the gap reaches `aim`, or after `most` steps."""

    @abstractmethod
    def pmat(self) -> PreconditioningMatrix:
        """Return the matrix to factorize."""


class DefiniteSystem(System):
    """A x = b, by conjugate gradients."""

    hint = "A is singular or not positive definite"

    def __init__(self, A: Symmetric, b: Doubles, rtol: float) -> None:
        super().__init__(A.whole, b, rtol)
        self._given = A
        self.inverse_diagonal = 1.0 / A.diagonal.astype(np.float64, copy=False)
        self.step_cost = costs.cg_step(self.n, len(A.lower.row))

    def steps(self, start: Iterate, apply: krylov.Apply, aim: float, most: int) -> Iterator[Step]:
        for x, size in krylov.cg(self._given.lower, apply, start.x, start.r):
            yield x, *self._relative(size)

    def pmat(self) -> PreconditioningMatrix:
        return from_symmetric(self._given.lower, np.sqrt(self.inverse_diagonal), None)


class SaddleSystem(System):
    """K x = b, by GMRES."""

    hint = "K is singular, or its blocks are not definite"

    def __init__(self, K: Symmetric, m: int, b: Doubles, rtol: float) -> None:
        super().__init__(K.whole, b, rtol)
        self._lower, self._m = K.lower, m
        self._scale = scaling.equilibrate(self.n, *K.lower)
        self.inverse_diagonal = self._scale**2
        self.step_cost = costs.gmres_step(self.n, len(K.lower.row))

    def steps(self, start: Iterate, apply: krylov.Apply, aim: float, most: int) -> Iterator[Step]:
        goal = aim * self.rtol * self.size
        for x, size in krylov.restarted_gmres(self.matrix.dot, apply, start.x, start.r, goal, most):
            yield x, *self._relative(size)

    def pmat(self) -> PreconditioningMatrix:
        return from_symmetric(self._lower, self._scale, self._m)


class LeastSquaresSystem(System):
    """min ‖A x - b‖, by CGLS. The weights are in A and b already."""

    hint = "A is too ill-conditioned for a method that works on A'A"

    def __init__(self, m: int, columns: Columns, b: Doubles, rtol: float) -> None:
        unit = unit_of(columns.val)
        self._columns = columns._replace(val=columns.val / unit)
        super().__init__(sp.csc_array(self._columns[::-1], (m, columns.width)), b, rtol)
        self.x_unit /= unit
        # Under this power both tests start equally far off, so the gap follows the one that moves.
        self._power = max(1.0, math.log(rtol) / math.log(CONSISTENT))
        self._first_slope = norm(krylov.transposed_product(self._columns, self.b)) / self.size
        squares = column_squares(self._columns)
        self.inverse_diagonal = 1.0 / np.where(squares > 1e-300, squares, 1.0)
        self.step_cost = costs.cgls_step(m, self.n, len(columns.row))

    def _judge(self, x: Doubles, r: Doubles) -> Iterate:
        slope = norm(krylov.transposed_product(self._columns, r))
        return Iterate(x, r, *self._optimality(norm(r), slope))

    def _optimality(self, size: float, slope: float) -> tuple[float, float]:
        """Judge by ‖A'r‖ / ‖r‖ against its value at x = 0, or by ‖r‖ / ‖b‖ if that is tiny."""
        fallen = slope / size / self._first_slope if slope and size and self._first_slope else 0.0
        relative = size / self.size
        gap = min(fallen / self.rtol, (min(relative, 1e3) / CONSISTENT) ** self._power)
        return min(fallen, relative) if relative <= CONSISTENT else fallen, gap

    def floor(self, iterate: Iterate) -> float:
        slope = norm(abs(self.matrix).T @ self._noise(iterate))
        return self._optimality(norm(iterate.r), slope)[0]

    def steps(self, start: Iterate, apply: krylov.Apply, aim: float, most: int) -> Iterator[Step]:
        for x, size, slope in krylov.cgls(self._columns, apply, start.x, start.r):
            yield x, *self._optimality(size, slope)

    def pmat(self, without_dense_rows: bool = True) -> PreconditioningMatrix:
        return from_least_squares(
            self.b.size, self._columns, self.inverse_diagonal, without_dense_rows
        )
