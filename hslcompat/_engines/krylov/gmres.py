"""Flexible GMRES, for several right sides in step, on vectors that may be divided among ranks.

A vector is a column of a two-dimensional array, real or complex.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular

from hslcompat._base.arrays import Array, Operator

FIRST_ROOM = 40  # steps for which the arrays are made; they double when more are taken


def gmres_cycle(
    multiply: Operator,
    precondition: Operator,
    residual: Array,
    steps: int,
    stop: Callable[[Array], Any],
    total: Operator = np.asarray,
) -> Array:
    """Return a correction for `residual`, after at most `steps` steps.

    After each step, `stop` is given the factor by which each column's residual has shrunk, and
    tells which columns are done. The preconditioner stands on the right, and may change from step
    to step. `total` adds an array over the ranks.
    """
    length, count = residual.shape
    room = min(steps, FIRST_ROOM)
    basis = np.empty((count, room + 1, length), residual.dtype)  # Unused pages are never touched.
    basis[:, 0] = residual.T
    norms = _normalize(basis[:, 0], total)
    small, active = _Projected(count, room, residual.dtype), norms > 0
    directions: list[Array] = []
    while True:
        directions.append(precondition(np.ascontiguousarray(basis[:, len(directions)].T)))
        new = len(directions)
        basis[:, new] = multiply(directions[-1]).T
        column = _orthogonalize(basis[:, new], basis[:, :new], total)
        left = _normalize(basis[:, new], total)
        shrunk = small.extend(column, left, active) * (norms > 0)
        active &= np.logical_not(stop(shrunk)) & (left > 0) & (shrunk < np.inf)
        if new == steps or not active.any():
            break
        basis[~active, new] = 0
        if new == room:
            room = min(steps, 2 * room)
            basis = np.pad(basis, ((0, 0), (0, room - new), (0, 0)))
            small.widen(room - new)
    weights = (small.solution() * norms).astype(residual.dtype)
    correction = weights[0] * directions[0]
    for weight, direction in zip(weights[1:], directions[1:], strict=True):
        correction += weight * direction
    return correction


def _normalize(rows: Array, total: Operator) -> Array:
    """Scale each row in place to unit length, unless it is zero. Return the lengths."""
    squares = (rows.conj()[:, None, :] @ rows[:, :, None])[:, 0, 0].real
    norms = np.sqrt(total(squares.astype(np.float64)))
    rows *= (1 / (norms + (norms == 0)))[:, None]
    return norms


def _orthogonalize(rows: Array, basis: Array, total: Operator) -> Array:
    """Take each row's basis out of it in place, and return the coefficients.

    Classical Gram-Schmidt, done twice, is as accurate as the modified one, in fewer calls and sums.
    """
    passes = []
    for _ in range(2):
        passes.append(total((basis @ rows.conj()[:, :, None])[:, :, 0].conj()))
        rows -= (passes[-1][:, None, :] @ basis)[:, 0]
    return passes[0] + passes[1]


class _Projected:
    """The small problems min ‖e₁ - Hy‖, one a right side, with QH = R kept by Givens rotations."""

    def __init__(self, count: int, steps: int, dtype: np.dtype[Any]) -> None:
        wide = np.result_type(dtype, np.float64)
        self._Q, self._R = np.zeros((2, count, steps + 1, steps + 1), wide)
        self._Q[:, 0, 0], self._width = 1, 0

    def widen(self, steps: int) -> None:
        """Make room for so many more steps."""
        self._Q, self._R = (np.pad(M, ((0, 0), (0, steps), (0, steps))) for M in (self._Q, self._R))

    def extend(self, column: Array, below: Array, active: Array) -> Array:
        """Add a column of H, its last entry apart, to the active problems. Return residuals."""
        Q, j = self._Q, self._width
        self._width += 1
        column = (Q[:, : j + 1, : j + 1] @ column[:, :, None])[:, :, 0]
        length = np.hypot(np.abs(column[:, j]), below)
        idle = ~(active & (length > 0))
        length[idle] = 1
        a, b = column[:, j] / length, below / length
        a[idle], b[idle] = 0, 1
        column[:, j] = length
        self._R[:, : j + 1, j] = column
        Q[:, j + 1] = -b[:, None] * Q[:, j]
        Q[:, j] *= a.conj()[:, None]
        Q[:, j, j + 1], Q[:, j + 1, j + 1] = b, a
        return np.abs(Q[:, j + 1, 0])

    def solution(self) -> Array:
        """Return y, with a row for each step."""
        j = self._width
        y = np.empty((j, len(self._R)), self._R.dtype)
        for side, (R, Q) in enumerate(zip(self._R, self._Q, strict=True)):
            y[:, side] = solve_triangular(R[:j, :j], Q[:j, 0], check_finite=False)
        return y
