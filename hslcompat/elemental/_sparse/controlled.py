"""Sparse LSE as a ctrl prescribes it, in the precision of the data."""

import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.linalg import LinAlgError

from hslcompat._base.arrays import Array, Operator
from hslcompat._engines.krylov.gmres import gmres_cycle
from hslcompat.elemental._ctrl import REG_SOLVE_LGMRES, LeastSquaresCtrl, RegSolveCtrl, SQSDCtrl
from hslcompat.elemental._matrices.norms import column_norms, nonzero
from hslcompat.elemental._matrices.row_block import RowBlock
from hslcompat.elemental._parallel.team import Team
from hslcompat.elemental._problem.balance import reciprocal_power
from hslcompat.elemental._sparse.augmented import Augmented, Diagonal
from hslcompat.elemental._sparse.direct import direct_solver
from hslcompat.elemental._sparse.nullspace import probe
from hslcompat.elemental._sparse.refinement import in_batches

_REMEDY = "or pass ctrl=None, which chooses for itself"


def _say(wanted: bool, team: Team, line: str) -> None:
    if wanted and team.rank == 0:
        print(line, flush=True)


@contextmanager
def _timed(wanted: bool, team: Team, what: str) -> Iterator[None]:
    start = time.perf_counter()
    yield
    _say(wanted, team, f"{what}: {time.perf_counter() - start:.3g} s")


def solve(
    A: RowBlock,
    B: RowBlock,
    C: Array,
    D: Array,
    ctrl: LeastSquaresCtrl,
    check_ranks: Callable[[], object],
) -> Array:
    """Return this rank's rows of X. A and B are scaled in place.

    Regularization hides a rank defect, so `check_ranks` is called unless the factor rules one out.
    """
    system = Augmented(A, B)
    columns = _scale(system, ctrl)
    right = system.join(C, D)
    units = reciprocal_power(column_norms(right, system.team))
    right *= units
    x = _solve_system(system, right, ctrl.alpha, ctrl.sqsdCtrl, check_ranks)
    return x * columns[:, None] / units


def warn_of_missed_constraints(
    A: RowBlock,
    B: RowBlock,
    C: Array,
    D: Array,
    X: Array,
    ctrl: LeastSquaresCtrl,
    dtype: np.dtype[Any],
) -> None:
    """The iteration's one residual is that of the regularized system, and overlooks small rows."""
    # An X that the constraints force to 0 is rounding error, of the size that C and A give it.
    natural = column_norms(C, A.team) / nonzero(A.team.max(A.column_norms().max(initial=0)))
    sizes = B.row_norms()[:, None] * np.maximum(column_norms(X, B.team), natural) + np.abs(D)
    worst = float(B.team.max((np.abs(B.times(X) - D) / nonzero(sizes)).max(initial=0)))
    allowed = max(ctrl.sqsdCtrl.solveCtrl.relTol**0.5, float(np.finfo(dtype).eps) ** 0.25)
    if worst > allowed and B.team.rank == 0:
        warnings.warn(
            f"X is inaccurate: it misses a row of BX = D by {worst:.1e} of that row's size; "
            f"balance the rows or lower reg1Perm, {_REMEDY}",
            RuntimeWarning,
            stacklevel=2,
        )


def _scale(system: Augmented, ctrl: LeastSquaresCtrl) -> Array:
    """Scale [A; B], and return the factor of each column."""
    A, B = system.A, system.B
    norms = np.hypot(A.column_norms(), B.column_norms())
    columns = np.ones(len(norms))
    if ctrl.equilibrate:
        columns = 1 / nonzero(norms)
        A.scale_columns(columns)
        B.scale_columns(columns)
    if ctrl.scaleTwoNorm:
        rough = float(nonzero(system.team.max((norms * columns).max(initial=0))))
        system.scale(1 / rough)
        rest = system.stacked_norm(ctrl.basisSize) or 1.0
        system.scale(1 / rest)
        columns /= rough * rest
        _say(ctrl.progress, system.team, f"two-norm of [A; B]: about {rough * rest:.6g}")
    return columns


def _solve_system(
    system: Augmented, right: Array, alpha: float, ctrl: SQSDCtrl, check_ranks: Callable[[], object]
) -> Array:
    team, norm = system.team, 1.0
    if ctrl.scaleTwoNorm:
        norm = system.norm(Diagonal(0, alpha, 0), ctrl.basisSize) or 1.0
        _say(ctrl.progress, team, f"two-norm of the augmented matrix: about {norm:.6g}")
        system.scale(1 / norm)
    exact = Diagonal(0, alpha / norm, 0)
    solved = exact.regularized(ctrl.reg0Perm, ctrl.reg1Perm)
    factored = solved.regularized(ctrl.reg0Tmp, ctrl.reg1Tmp)
    with direct_solver(system, pivoting=False) as solver:
        with _timed(ctrl.time, team, "factorization"):
            inverse = solver.factorize(factored)
        _say(ctrl.progress, team, f"entries in the factor: {solver.nnz}")
        if inverse is None or probe(system, exact, inverse) is not None:
            check_ranks()
        if inverse is None:
            raise LinAlgError(f"the factorization broke down: raise reg0Tmp and reg1Tmp, {_REMEDY}")
        refined = _refined(system, system.operator(factored), inverse, ctrl.solveCtrl)
        iteration = _RestartedGmres(system, system.operator(solved), refined, ctrl.solveCtrl)
        with _timed(ctrl.solveCtrl.time, team, "iteration"):
            return in_batches(iteration.solve, right) / norm


def _refined(
    system: Augmented, multiply: Operator, inverse: Operator, ctrl: RegSolveCtrl
) -> Operator:
    """The solve with the factor, refined while that helps."""

    def solve_refined(right: Array) -> Array:
        z = inverse(right)
        residual = right - multiply(z)
        errors, enough = system.norms(residual), ctrl.relTolRefine * system.norms(right)
        active = errors > enough
        for _ in range(ctrl.maxRefineIts):
            if not active.any():
                break
            candidate = z + inverse(residual)
            residual = right - multiply(candidate)
            errors, before = system.norms(residual), errors
            active &= errors < before
            z = np.where(active, candidate, z)
            active &= errors > enough
        return z

    return solve_refined


class _RestartedGmres:
    """Restarted GMRES, flexible or preconditioned from the left. It ends on the true residual."""

    def __init__(
        self, system: Augmented, multiply: Operator, precondition: Operator, ctrl: RegSolveCtrl
    ) -> None:
        self._system, self._ctrl = system, ctrl
        self._multiply, self._precondition = multiply, precondition

    def solve(self, right: Array) -> Array:
        system, ctrl = self._system, self._ctrl
        z, residual, given = np.zeros_like(right), right, nonzero(system.norms(right))
        self._steps = 0
        while not ((errors := system.norms(residual) / given) <= ctrl.relTol).all():
            if self._steps == ctrl.maxIts or not np.isfinite(errors).all():
                raise LinAlgError(
                    f"GMRES did not converge: the relative residual is {errors.max():.1e} after "
                    f"{self._steps} steps, and relTol is {ctrl.relTol:.1e}; raise maxIts, {_REMEDY}"
                )
            z += self._cycle(residual * (errors > ctrl.relTol), errors)
            residual = right - self._multiply(z)
        return system.split(z)[0]

    def _cycle(self, residual: Array, errors: Array) -> Array:
        ctrl, team = self._ctrl, self._system.team

        def stop(shrunk: Array) -> Array:
            self._steps += 1
            estimate = (errors * shrunk).max()
            _say(ctrl.progress, team, f"step {self._steps}: relative residual {estimate:.3e}")
            return errors * shrunk <= ctrl.relTol

        multiply, precondition = self._multiply, self._precondition
        if ctrl.alg == REG_SOLVE_LGMRES:
            residual = precondition(residual)
            multiply, precondition = lambda z: self._precondition(self._multiply(z)), lambda z: z
        steps = min(ctrl.restart, ctrl.maxIts - self._steps)
        return gmres_cycle(multiply, precondition, residual, steps, stop, team.sum)
