"""Refining a solution of the augmented system until each block of it is backward stable."""

import math

import numpy as np

from hslcompat._base.arrays import Array, Operator
from hslcompat._engines.krylov.gmres import gmres_cycle
from hslcompat.elemental._matrices.norms import nonzero
from hslcompat.elemental._sparse.augmented import Augmented, Diagonal

_EPS = float(np.finfo(np.float64).eps)
_TARGET = 2 * _EPS
_CYCLES = 10
_RESTART = 20
_BATCH = 32


def in_batches(solve: Operator, right: Array) -> Array:
    """Solve for a few columns at a time, since a Krylov basis holds many vectors for each."""
    starts = range(0, max(right.shape[1], 1), _BATCH)
    return np.hstack([solve(np.ascontiguousarray(right[:, j : j + _BATCH])) for j in starts])


class _Stalled(Exception):
    pass


class Refinement:
    """FGMRES on the unregularized system with this α, in which ‖[A; B]‖₂ is near 1.

    `sigma` bounds the least singular value from below. An error in the first block of equations
    reaches x magnified by α/σ², and one in the others by 1/σ.
    """

    def __init__(self, system: Augmented, inverse: Operator, alpha: float, sigma: float) -> None:
        self._system, self._inverse, self._alpha, self._sigma = system, inverse, alpha, sigma
        self._multiply = system.operator(Diagonal(0, alpha, 0))
        self._acceptable = _EPS * max(32, math.sqrt(system.order))  # the rounding of a long row

    def solve(self, right: Array) -> Array | None:
        """Return x, or None if the iteration stalls."""
        try:
            return in_batches(self._solve_batch, right)
        except _Stalled:
            return None

    def _scales(self, z: Array, given: Array) -> Array:
        """The size of the terms in each block of equations, a row each."""
        (x, s, y), (_, c, d) = self._system.part_norms(z), given
        middle = x + self._alpha * s + c
        top = s + y + self._sigma / self._alpha * middle
        return nonzero(np.array([top, middle, x + d + _EPS * middle]))

    def _solve_batch(self, right: Array) -> Array:
        system, given = self._system, self._system.part_norms(right)
        z = self._inverse(right)
        before = np.full(right.shape[1], math.inf)
        for cycle in range(_CYCLES + 1):
            residual, scales = right - self._multiply(z), self._scales(z, given)
            errors = (system.part_norms(residual) / scales).max(axis=0)
            settled = (errors <= self._acceptable) & (errors > before / 4)
            active = (errors > _TARGET) & ~settled
            if cycle == _CYCLES or not active.any():
                break
            z += self._correction(residual * active, scales, _TARGET / 4 / nonzero(errors))
            before = errors
        if not (errors <= self._acceptable).all():
            raise _Stalled
        return system.split(z)[0]

    def _correction(self, residual: Array, scales: Array, reduction: Array) -> Array:
        """One cycle, in the norm that weighs each block of equations by its own terms."""
        sizes = self._system.spread(scales)
        return gmres_cycle(
            lambda z: self._multiply(z) / sizes,
            lambda r: self._inverse(r * sizes),
            residual / sizes,
            _RESTART,
            lambda shrunk: shrunk <= reduction.clip(1e-12, 0.1),
            self._system.team.sum,
        )
