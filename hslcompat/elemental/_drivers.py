"""`LSE`: choosing the method, and answering in kind."""

import functools
from collections.abc import Callable
from typing import Any, Literal, overload

import numpy as np

from hslcompat._base.arrays import Array
from hslcompat._engines.dense import column_major
from hslcompat.elemental._ctrl import (
    LeastSquaresCtrl,
    LeastSquaresCtrl_d,
    LeastSquaresCtrl_s,
    check_ctrl,
)
from hslcompat.elemental._dense import generalized_rq, small
from hslcompat.elemental._dense.lapack import LocalBlock, working_copies
from hslcompat.elemental._dense.scalapack import Grid
from hslcompat.elemental._matrices.containers import (
    Container,
    DistMatrix,
    DistMultiVec,
    Distributed,
    Matrix,
)
from hslcompat.elemental._matrices.tags import tag_of
from hslcompat.elemental._problem.balance import reciprocal_power
from hslcompat.elemental._problem.operands import LseProblem, team_among
from hslcompat.elemental._problem.result import fill, require_finite_solution, result_for
from hslcompat.elemental._redundant import reduced
from hslcompat.elemental._sparse import automatic, controlled

_Redundant = Literal["raise", "drop"]


def _taking_x_fifth(function: Callable[..., Any]) -> Callable[..., Any]:
    """Accept the C++ order (A, B, C, D, X, ctrl) too, although `ctrl` is the fifth parameter."""

    @functools.wraps(function)
    def either_order(*given: Any, **named: Any) -> Any:
        if len(given) == 6 or (len(given) == 5 and isinstance(given[4], Container | np.ndarray)):
            return function(*given[:4], *given[5:], X=given[4], **named)
        return function(*given, **named)

    return either_order


@overload
def LSE(
    A: Any,
    B: Any,
    C: Any,
    D: Any,
    ctrl: LeastSquaresCtrl | None = None,
    *,
    redundant: _Redundant = "raise",
) -> Any: ...
@overload
def LSE(
    A: Any,
    B: Any,
    C: Any,
    D: Any,
    X: Container | Array,
    ctrl: LeastSquaresCtrl | None = None,
    *,
    redundant: _Redundant = "raise",
) -> None: ...
@_taking_x_fifth
def LSE(
    A: Any,
    B: Any,
    C: Any,
    D: Any,
    ctrl: LeastSquaresCtrl | None = None,
    *,
    X: Any = None,
    redundant: _Redundant = "raise",
) -> Any:
    """Minimise ‖AX - C‖_F subject to BX = D. A, B, C and D are left as they are.

    ``LSE(A, B, C, D[, ctrl])`` returns X. ``LSE(A, B, C, D, X[, ctrl])`` fills X, as in C++.

    Parameters
    ----------
    A, B
        m×n and p×n: NumPy arrays, `scipy.sparse` matrices or containers. A sparse A selects the
        sparse method. [A; B] must have full column rank.
    C, D
        m×k and p×k, or vectors.
    ctrl
        The settings of the sparse method. With None it works on until X is as accurate as a dense
        solve would make it. The dense method has no settings.
    X
        A dense container, which is resized, or an array of the right shape. It must have the
        common type of the data, and is unchanged after an error.
    redundant
        With "raise", B must have full row rank. With "drop", constraints that follow from the
        others are left out of the solve, and are then checked against X.

    Returns
    -------
    X
        n×k, in the common type of the data: a container if an argument is one, and else an array,
        which is a vector if C is. None if X was passed.

    Raises
    ------
    ValueError
        For shapes that do not fit, NaN and infinity, and any other value of `redundant`.
    numpy.linalg.LinAlgError
        If a rank condition fails, the constraints are contradictory, or the iteration does not
        converge.

    Examples
    --------
    The point nearest to (1, 2, 6) whose coordinates add up to 3:

    >>> LSE(np.eye(3), [[1, 1, 1]], [1, 2, 6], [3]).round(12) + 0
    array([-1.,  0.,  4.])

    The same, with the constraint stated twice:

    >>> LSE(np.eye(3), [[1, 1, 1], [2, 2, 2]], [1, 2, 6], [3, 6], redundant="drop").round(12) + 0
    array([-1.,  0.,  4.])
    """
    team = team_among(A, B, C, D)
    with team.together(), np.errstate(all="ignore"):
        if not isinstance(redundant, str) or redundant not in ("raise", "drop"):
            raise ValueError(f'redundant must be "raise" or "drop", not {redundant!r}')
        team.agree("redundant", redundant)
        team.agree("whether X is passed", X is not None)
        problem = LseProblem(team, (A, B, C, D), any_rank=redundant == "drop")
        result = None if X is None else result_for(problem, X)
        solution = (solve if redundant == "raise" else _solve_dropping)(problem, ctrl)
        if result is None:
            return solution
        fill(result, solution)
        return None


def _solve_dropping(problem: LseProblem, ctrl: LeastSquaresCtrl | None) -> Any:
    X = reduced.solve(problem, lambda kept: solve(kept, ctrl), _accuracy(problem, ctrl))
    return _in_kind(problem, X, whole=True)


def solve(problem: LseProblem, ctrl: LeastSquaresCtrl | None) -> Any:
    if problem.A.is_sparse:
        return _in_kind(problem, _solve_sparse(problem, ctrl))
    if ctrl is not None and not isinstance(ctrl, LeastSquaresCtrl):
        raise TypeError(f"ctrl must be a LeastSquaresCtrl or None, not {type(ctrl).__name__}")
    return _in_kind(problem, (_solve_dense if problem.team.size == 1 else _solve_on_grid)(problem))


def _solve_dense(problem: LseProblem) -> Array:
    A, B, C, D = [operand.dense_rows() for operand in problem.operands]
    dtype, height = problem.dtype, len(A)
    if problem.least_norm:
        copies = (LocalBlock(column_major(M, dtype)) for M in (A, B, C, D))
        return generalized_rq.least_norm(copies).array
    A, C = working_copies(A, C, dtype)
    blocks = map(LocalBlock, (A, column_major(B, dtype), C, column_major(D, dtype)))
    return generalized_rq.solve(blocks, height, small.solve).array


def _empty_dist_matrix(problem: LseProblem, comm: Any) -> DistMatrix:
    """A matrix of the problem's type, on the grid of A if that has one."""
    A, tag = problem.A.value, tag_of(problem.dtype)
    return A._like(tag) if isinstance(A, DistMatrix) else DistMatrix(tag, comm)


def _solve_on_grid(problem: LseProblem) -> Array:
    model = _empty_dist_matrix(problem, problem.team.comm)
    copies = [model._copy_of(operand.value) for operand in problem.operands]
    with Grid.of(copies[0]) as grid:
        blocks = map(grid.block, copies)
        if problem.least_norm:
            return generalized_rq.least_norm(blocks).array
        return generalized_rq.solve(blocks, problem.A.shape[0]).array


def _check_sparse_ctrl(problem: LseProblem, ctrl: LeastSquaresCtrl | None) -> None:
    if ctrl is not None:
        double = np.finfo(problem.dtype).bits == 64
        check_ctrl(ctrl, LeastSquaresCtrl_d if double else LeastSquaresCtrl_s)
    problem.team.agree("ctrl", ctrl)


def _accuracy(problem: LseProblem, ctrl: LeastSquaresCtrl | None) -> float:
    """The relative residual at which the method stops, or 0 if it goes on to rounding."""
    if not problem.A.is_sparse:
        return 0.0
    _check_sparse_ctrl(problem, ctrl)
    return 0.0 if ctrl is None else ctrl.sqsdCtrl.solveCtrl.relTol


def _solve_sparse(problem: LseProblem, ctrl: LeastSquaresCtrl | None) -> Array:
    dtype = problem.dtype
    wide = np.result_type(dtype, np.float64)
    _check_sparse_ctrl(problem, ctrl)
    C, D = problem.C.dense_rows(), problem.D.dense_rows()
    if problem.A.shape[1] == 0:
        return np.zeros(problem.solution_shape, dtype)

    def operands(kind: np.dtype[Any]) -> tuple[Any, Any, Array, Array]:
        c, d = (M.astype(kind, copy=False) for M in (C, D))
        B = problem.B.row_block(kind)
        if not problem.least_norm:
            return problem.A.row_block(kind), B, c, d
        # Neither the scale of a row of B nor the w of A = wI changes X. With rows of norm near 1
        # and w = α, the augmented system is close to [αI Bᴴ; B 0].
        factors = reciprocal_power(B.row_norms())
        B.scale_rows(factors)
        A = B.identity(1.0 if ctrl is None else ctrl.alpha)
        return A, B, np.zeros((A.rows.count, d.shape[1]), kind), (d * factors[:, None]).astype(kind)

    if ctrl is None:
        return automatic.solve(*operands(wide), dtype).astype(dtype, copy=False)
    X = controlled.solve(*operands(dtype), ctrl, lambda: automatic.solve(*operands(wide), dtype))
    controlled.warn_of_missed_constraints(*operands(wide), X, ctrl, dtype)
    return X.astype(dtype, copy=False)


def _in_kind(problem: LseProblem, local: Array, whole: bool = False) -> Any:
    """Wrap this rank's share of X, or the `whole` of it, as the arguments were wrapped."""
    require_finite_solution(local)
    values = [operand.value for operand in problem.operands if operand.is_container]
    if not values:
        return local[:, 0] if np.ndim(problem.C.value) == 1 else local
    tag = tag_of(problem.dtype)
    X: Container
    if spread := next((value for value in values if isinstance(value, Distributed)), None):
        comm = spread._comm
        X = DistMultiVec(tag, comm) if problem.A.is_sparse else _empty_dist_matrix(problem, comm)
    else:
        X = Matrix(tag)
    if whole:
        X._reset(*problem.solution_shape)
        X._take_share(local)
    else:
        X._reset(*problem.solution_shape, np.asfortranarray(local))
    return X
