"""Flexible GMRES on divided vectors, for several right sides in step."""

from collections.abc import Callable

import numpy as np

from hslcompat._base.arrays import Array
from hslcompat.elemental._matrices.norms import nonzero, squares
from hslcompat.elemental._parallel.team import Team
from hslcompat.elemental._sparse.augmented import Operator

_BATCH = 32


def _orthogonalize(vector: Array, basis: list[Array], team: Team) -> Array:
    """Modified Gram-Schmidt in place. Return the coefficients, then the norm of the rest."""
    coefficients = []
    for other in basis:
        coefficients.append(team.sum(np.einsum("ij,ij->j", other.conj(), vector)))
        vector -= coefficients[-1] * other
    return np.array([*coefficients, np.sqrt(team.sum(squares(vector)))])


class _Projected:
    """The small problems min ‖e₁ - Hy‖, one a right side, kept triangular by Givens rotations."""

    def __init__(self, count: int) -> None:
        self._columns: list[Array] = []
        self._rotations: list[tuple[Array, Array]] = []
        self._right = [np.ones(count)]

    def extend(self, column: Array, active: Array) -> Array:
        """Add a column of H to the active problems, and return the residuals."""
        for row, (a, b) in enumerate(self._rotations):
            upper, lower = column[row : row + 2]
            column[row : row + 2] = a.conj() * upper + b.conj() * lower, a * lower - b * upper
        length = np.hypot(*np.abs(column[-2:]))
        active = active & (length > 0)
        a = np.where(active, column[-2] / nonzero(length), 0)
        b = np.where(active, column[-1] / nonzero(length), 1)
        column[-2] = nonzero(length)
        self._columns.append(column[:-1])
        self._rotations.append((a, b))
        self._right[-1:] = a.conj() * self._right[-1], -b * self._right[-1]
        return np.abs(self._right[-1])

    def solution(self) -> Array:
        y = np.array(self._right[:-1])
        for step, column in reversed(list(enumerate(self._columns))):
            y[step] /= column[step]
            y[:step] -= column[:step] * y[step]
        return y


def gmres_cycle(
    multiply: Operator,
    precondition: Operator,
    residual: Array,
    team: Team,
    steps: int,
    reduction: Array | float,
    watch: Callable[[Array], None] | None = None,
) -> Array:
    """Return a correction for `residual`, after at most `steps` steps.

    A column stops once its residual has shrunk by the factor `reduction`. The preconditioner may
    change from step to step. `watch` is given each step's factors.
    """
    norms = np.sqrt(team.sum(squares(residual)))
    real = residual.real.dtype
    basis, directions = [residual / nonzero(norms).astype(real)], []
    small = _Projected(len(norms))
    active = norms > 0
    while True:
        directions.append(precondition(basis[-1]))
        vector = multiply(directions[-1])
        column = _orthogonalize(vector, basis, team)
        left = column[-1].real.copy()
        shrunk = small.extend(column, active) * (norms > 0)
        if watch:
            watch(shrunk)
        active &= (shrunk > reduction) & (left > 0)
        if len(directions) == steps or not active.any():
            break
        vector *= active / nonzero(left)
        basis.append(vector)
    weights = (small.solution() * norms).astype(residual.dtype)
    correction = weights[0] * directions[0]
    for weight, direction in zip(weights[1:], directions[1:], strict=True):
        correction += weight * direction
    return correction


def in_batches(solve: Callable[[Array], Array], right: Array) -> Array:
    """Solve for a few columns at a time, since a Krylov basis holds many vectors for each."""
    starts = range(0, max(right.shape[1], 1), _BATCH)
    return np.hstack([solve(np.ascontiguousarray(right[:, j : j + _BATCH])) for j in starts])
