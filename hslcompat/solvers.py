"""Solvers that take one call and no tuning.

Each starts with a diagonal preconditioner, and moves to incomplete factors of growing fill and
then to a complete one when the steps that remain would cost more than the move. `solve` factors a
tiny or a dense matrix at once, and starts a large one on a cheap incomplete factor if that suits.
"""

import math
from typing import Any

from numpy.typing import ArrayLike

from hslcompat._base.arguments import integer, real
from hslcompat._base.pickles import pin
from hslcompat._solvers import direct, driver
from hslcompat._solvers.driver import MAXITER, Callback
from hslcompat._solvers.preconditioners import Preconditioner
from hslcompat._solvers.results import ConvergenceError, Solution, Stage
from hslcompat._solvers.sides import Sides, columns
from hslcompat._solvers.square import Square, square
from hslcompat._solvers.systems.observations import observations
from hslcompat._solvers.systems.symmetric import SymmetricSystem

__all__ = ["ConvergenceError", "Solution", "lstsq", "solve", "solve_saddle"]

pin(__name__, ConvergenceError, Preconditioner, Solution, Stage)

RTOL, LSTSQ_RTOL = 1e-8, 1e-6
MAX_MEMORY = 2 * 1024**3


def solve(
    A: Any,
    b: ArrayLike,
    rtol: float | None = None,
    *,
    x0: ArrayLike | None = None,
    maxiter: int = MAXITER,
    max_memory: float = MAX_MEMORY,
    callback: Callback | None = None,
) -> Solution:
    """Solve A x = b for a symmetric or Hermitian definite A, by conjugate gradients.

    Parameters
    ----------
    A : sparse or dense matrix
        With both triangles. It may have empty rows, and rows that hold only their diagonal entry.
        The work is done in double precision.
    b : array_like
        A vector, or several as columns, which then share the preconditioners.
    rtol : float, optional
        The bound on ‖b - A x‖ / ‖b‖, and on a residual that no choice of units can fool. Without
        it the bound is 1e-8, or as little as rounding errors allow.
    x0 : array_like, optional
        Where to start; by default at 0.
    maxiter : int
        The most steps for a right side, over all preconditioners.
    max_memory : float
        The most bytes for a factor and its workspace; by default 2 GiB.
    callback : callable, optional
        Called as ``callback(iteration, residual)`` for each step.

    Returns
    -------
    Solution

    Raises
    ------
    ConvergenceError
        If `rtol` is not met, or there is no solution. It names the cause, and its `result` holds
        the best iterate.

    Examples
    --------
    >>> import numpy as np
    >>> from hslcompat import gallery
    >>> A = gallery.poisson(30, 30)
    >>> result = solve(A, A @ np.ones(900))
    >>> result.residual <= 1e-8 and abs(result.x - 1).max() < 10 * result.error < 1e-6
    True
    """
    request = _request(rtol, RTOL, maxiter, max_memory, callback)
    solution = direct.solve(A, b, request) if x0 is None else None
    return solution or _solve_symmetric(square("A", A), b, x0, request)


def solve_saddle(
    K: Any,
    m: int,
    b: ArrayLike,
    rtol: float | None = None,
    *,
    x0: ArrayLike | None = None,
    maxiter: int = MAXITER,
    max_memory: float = MAX_MEMORY,
    callback: Callback | None = None,
) -> Solution:
    """Solve K x = b for K = [A B'; B -C], by GMRES.

    A and C are positive semidefinite, and C, which may be zero, has the order `m`. Everything else
    is as for `solve`.

    Examples
    --------
    >>> import numpy as np
    >>> from hslcompat import gallery
    >>> K, m = gallery.stokes(12, 12)
    >>> solve_saddle(K, m, np.ones(K.shape[0])).residual <= 1e-8
    True
    """
    request = _request(rtol, RTOL, maxiter, max_memory, callback)
    return _solve_symmetric(square("K", K, integer("m", m)), b, x0, request)


def lstsq(
    A: Any,
    b: ArrayLike,
    weights: ArrayLike | None = None,
    rtol: float | None = None,
    *,
    damp: float = 0.0,
    x0: ArrayLike | None = None,
    maxiter: int = MAXITER,
    max_memory: float = MAX_MEMORY,
    callback: Callback | None = None,
) -> Solution:
    """Minimise ‖W (A x - b)‖² + damp² ‖x‖² for W = diag(weights), by CGLS.

    With A and b weighted and r = b - A x, `rtol` bounds ‖A'r‖ / ‖r‖ over its value at x = 0, unless
    ‖r‖ is under 1e-8 ‖b‖. By default it is 1e-6. Its square bounds a gradient that no choice of
    units or weights can fool. A may have any shape, dense rows and empty columns. If its columns
    are dependent, x is one of the minimisers, and usually not the shortest. A row with a masked
    value or a zero weight is left out. Everything else is as for `solve`.

    Examples
    --------
    >>> lstsq([[1, 0], [1, 1], [1, 2]], [1, 2, 6]).x.round(6)
    array([0.5, 2.5])
    """
    request = _request(rtol, LSTSQ_RTOL, maxiter, max_memory, callback)
    return driver.solve(*observations(A, b, weights, damp, x0), request)


def _solve_symmetric(
    matrix: Square, b: ArrayLike, x0: ArrayLike | None, request: driver.Request
) -> Solution:
    n = matrix.lower.width // (1 + matrix.interleaved)
    sides = Sides(columns("b", b, n), x0, n, matrix.interleaved)
    return driver.solve(SymmetricSystem(matrix), sides, request)


def _request(
    rtol: float | None, default: float, maxiter: int, max_memory: float, callback: Callback | None
) -> driver.Request:
    tolerance = default if rtol is None else real("rtol", rtol)
    if not 1e-100 <= tolerance < math.inf:
        raise ValueError(f"rtol must be finite and at least 1e-100, not {tolerance}")
    maxiter, max_memory = integer("maxiter", maxiter), real("max_memory", max_memory)
    if not (maxiter >= 0 and max_memory >= 0):
        raise ValueError(
            f"maxiter and max_memory must be 0 or more, not {maxiter} and {max_memory}"
        )
    if not (callback is None or callable(callback)):
        raise TypeError(f"callback must be callable, not {type(callback).__name__}")
    return driver.Request(tolerance, rtol is None, maxiter, max_memory, callback)
