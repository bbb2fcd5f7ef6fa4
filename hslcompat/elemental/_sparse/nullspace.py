"""The two rank conditions of a sparse problem, scaled so that ‖[A; B]‖₂ is near 1.

A defect is reported only with a witness: a vector that Bᴴ, or A and B, map to rounding level.
"""

import math
from collections.abc import Callable

import numpy as np

from hslcompat._base.arrays import Array, Operator
from hslcompat.elemental._problem.rank import dependent_columns, dependent_rows
from hslcompat.elemental._sparse.augmented import Augmented, Diagonal
from hslcompat.elemental._sparse.direct import DirectSolver, direct_solver

_EPS = float(np.finfo(np.float64).eps)
_PROBE_STEPS = 10
_VANISHED = 1e-6  # also about the chance that the probe's start misses a null vector
_X, _Y = 0, 2  # parts of a vector


def probe(system: Augmented, sizes: Diagonal, inverse: Operator) -> Array | None:
    """Refine a random guess at the solution of Kz = 0. Return what is left, or None if nothing is.

    A null vector of K survives every step, however inexact `inverse` is. So None shows both that
    the ranks are full and that `inverse` is a good preconditioner.
    """
    multiply = system.operator(sizes)
    z = system.random()
    for _ in range(_PROBE_STEPS):
        z -= inverse(multiply(z))
        if system.norms(z)[0] < _VANISHED:
            return None
    return z


class RankTests:
    """Estimates from above of the least singular values, which raise `LinAlgError` at zero."""

    def __init__(self, system: Augmented, D: Array, tolerance: float) -> None:
        self._system, self._D, self._tolerance = system, D, tolerance

    def _quotient(self, vector: Array, *images: Array) -> float:
        size = float(self._system.norms(vector)[0])
        image = math.hypot(*(self._system.norms(part)[0] for part in images))
        return image / size if 1e-100 < size < math.inf else math.inf

    def _test_rows(self, y: Array) -> float:
        B = self._system.B
        sigma = self._quotient(y, B.adjoint_times(y))
        if sigma <= self._tolerance:
            unit = y[:, 0] / self._system.norms(y)
            raise dependent_rows(unit, self._D, B.row_indices(), B.team, self._tolerance)
        return sigma

    def _test_columns(self, x: Array) -> float:
        A, B = self._system.A, self._system.B
        sigma = self._quotient(x, A.times(x), B.times(x))
        if sigma <= self._tolerance:
            raise dependent_columns(x[:, 0], A.column_indices(), A.team)
        return sigma

    def examine(self, z: Array) -> None:
        """Raise if what `probe` left is a witness."""
        x, _, y = self._system.split(z)
        self._test_rows(y)
        self._test_columns(x)

    def of_rows(self) -> float:
        """The least singular value of B, from the system [αI Bᴴ; B 0]."""
        if self._system.B.rows.length == 0:
            return 1.0
        system = Augmented(self._system.A.without_rows(), self._system.B)
        return _least_singular_value(
            system, lambda alpha, tiny: Diagonal(alpha, 1, tiny), _Y, self._test_rows, 1
        )

    def of_columns(self, guess: float) -> float:
        """The least singular value of [A; B], from its own augmented system."""
        return _least_singular_value(
            self._system,
            lambda alpha, tiny: Diagonal(tiny, alpha, alpha),
            _X,
            self._test_columns,
            guess,
        )


def _least_singular_value(
    system: Augmented,
    sizes: Callable[[float, float], Diagonal],
    part: int,
    test: Callable[[Array], float],
    alpha: float,
) -> float:
    """Lower α to the least singular value. A pivoted factorization sees as far down as √(αu)."""
    with direct_solver(system, pivoting=True) as solver:
        while True:
            sigma = _inverse_iteration(
                system, _factorize_perturbed(solver, sizes, alpha), part, test
            )
            if not sigma < alpha * 1e-3:
                return sigma
            alpha = sigma


def _factorize_perturbed(
    solver: DirectSolver, sizes: Callable[[float, float], Diagonal], alpha: float
) -> Operator:
    """Factorize with as little in the zero block as avoids a zero pivot."""
    for tiny in (_EPS / 4, 16 * _EPS, 1024 * _EPS):
        if inverse := solver.factorize(sizes(alpha, tiny)):
            return inverse
    raise np.linalg.LinAlgError(
        "the augmented matrix is singular: B lacks full row rank, or [A; B] full column rank"
    )


def _inverse_iteration(
    system: Augmented, inverse: Operator, part: int, test: Callable[[Array], float]
) -> float:
    z, sigma = system.random(), math.inf
    for _ in range(4):
        right = np.zeros_like(z)
        vector = system.split(z)[part]
        system.split(right)[part][...] = vector / system.norms(vector)
        z = inverse(right)
        sigma = min(sigma, test(system.split(z)[part]))
    return sigma
