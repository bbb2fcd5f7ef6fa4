"""Solvers that take one call and no tuning.

Each starts with a diagonal preconditioner, and moves to incomplete factors of growing fill and
then to a complete one when the steps that remain would cost more than the move.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hslcompat._base.arguments import integer, real
from hslcompat._base.pickles import pin
from hslcompat._solvers import inputs, systems
from hslcompat._solvers.iteration import Callback, Iteration
from hslcompat._solvers.preconditioners import Preconditioner
from hslcompat._solvers.results import ConvergenceError, Solution, Stage

__all__ = ["ConvergenceError", "Solution", "lstsq", "solve", "solve_saddle"]

pin(__name__, ConvergenceError, Preconditioner, Solution, Stage)

MAXITER = 10_000
MAX_MEMORY = 2 * 1024**3


def solve(
    A: Any,
    b: ArrayLike,
    rtol: float = 1e-8,
    *,
    x0: ArrayLike | None = None,
    maxiter: int = MAXITER,
    max_memory: float = MAX_MEMORY,
    callback: Callback | None = None,
) -> Solution:
    """Solve A x = b for a symmetric positive definite A, by conjugate gradients.

    Parameters
    ----------
    A : sparse or dense matrix
        Real, with both triangles. The work is done in double precision.
    b : array_like
    rtol : float
        The bound on ‖b - A x‖ / ‖b‖.
    x0 : array_like, optional
        Where to start; by default at 0.
    maxiter : int
        The most steps, over all preconditioners.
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
        If `rtol` is not met. It names the cause, and its `result` holds the best iterate.

    Examples
    --------
    >>> import numpy as np
    >>> from hslcompat import gallery
    >>> A = gallery.poisson(30, 30)
    >>> result = solve(A, A @ np.ones(900))
    >>> result.residual <= 1e-8 and np.allclose(result.x, 1)
    True
    """
    matrix = inputs.definite(A, float)
    side = inputs.vector("b", b, len(matrix.diagonal))
    system = systems.DefiniteSystem(matrix, side, _tolerance(rtol))
    return _iterate(system, x0, maxiter, max_memory, callback)


def solve_saddle(
    K: Any,
    m: int,
    b: ArrayLike,
    rtol: float = 1e-8,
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
    matrix, m = inputs.saddle(K, m, float)
    side = inputs.vector("b", b, len(matrix.diagonal))
    system = systems.SaddleSystem(matrix, m, side, _tolerance(rtol))
    return _iterate(system, x0, maxiter, max_memory, callback)


def lstsq(
    A: Any,
    b: ArrayLike,
    weights: ArrayLike | None = None,
    rtol: float = 1e-6,
    *,
    x0: ArrayLike | None = None,
    maxiter: int = MAXITER,
    max_memory: float = MAX_MEMORY,
    callback: Callback | None = None,
) -> Solution:
    """Minimise ‖W (A x - b)‖ for W = diag(weights), by CGLS.

    With A and b weighted and r = b - A x, it stops when ‖A'r‖ / ‖r‖ has fallen by `rtol` from its
    value at x = 0, or ‖r‖ is under 1e-8 ‖b‖. A may have any shape, dense rows and empty columns. If
    its columns are dependent, x is one of the minimisers, and usually not the shortest.
    Everything else is as for `solve`.

    Examples
    --------
    >>> lstsq([[1, 0], [1, 1], [1, 2]], [1, 2, 6]).x.round(6)
    array([0.5, 2.5])
    """
    m, columns = inputs.rectangular("A", A, float)
    side = inputs.vector("b", b, m)
    if weights is not None:
        weights = inputs.vector("weights", weights, m)
        columns = inputs.weighted_rows(columns, weights)
        side = inputs.weighted("b", side, weights)
    system = systems.LeastSquaresSystem(m, columns, side, _tolerance(rtol))
    return _iterate(system, x0, maxiter, max_memory, callback)


def _tolerance(rtol: float) -> float:
    rtol = real("rtol", rtol)
    if not 1e-100 <= rtol < math.inf:
        raise ValueError(f"rtol must be finite and at least 1e-100, not {rtol}")
    return rtol


def _iterate(
    system: systems.System,
    x0: ArrayLike | None,
    maxiter: int,
    max_memory: float,
    callback: Callback | None,
) -> Solution:
    maxiter, max_memory = integer("maxiter", maxiter), real("max_memory", max_memory)
    if not (maxiter >= 0 and max_memory >= 0):
        raise ValueError(
            f"maxiter and max_memory must be 0 or more, not {maxiter} and {max_memory}"
        )
    if not (callback is None or callable(callback)):
        raise TypeError(f"callback must be callable, not {type(callback).__name__}")
    start = None if x0 is None else inputs.vector("x0", x0, system.n)
    with np.errstate(all="ignore"):  # What overflows is a breakdown, and is dealt with as one.
        return Iteration(system, start, maxiter, max_memory, callback).solve()
