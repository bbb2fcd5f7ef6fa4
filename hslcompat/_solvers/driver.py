"""One call of a solver: its right sides in turn, the verdict on each, and the `Solution`."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from hslcompat._base.arrays import Doubles
from hslcompat._engines.krylov.blocks import EPSILON
from hslcompat._solvers.iteration import Iteration, StopReason
from hslcompat._solvers.results import ConvergenceError, Solution, Stage
from hslcompat._solvers.sides import Sides
from hslcompat._solvers.strategy import Strategy
from hslcompat._solvers.systems import singular
from hslcompat._solvers.systems.base import Assessment, Auxiliary, Goal, Iterate, Reached, System
from hslcompat._solvers.systems.symmetric import SymmetricGoal, SymmetricSystem

Callback = Callable[[int, float], object]

MAXITER = 10_000  # the default, and the least that an estimate of the error may take
TRUSTED = 1e-5  # A scaled residual above this has passed on the allowance for rounding alone.
NO_DIGIT = 0.5  # an estimated error at which such an x is not returned
SEARCH = 4  # A solve in search of a null vector may take this many times the steps that failed.
VOUCHED = 1e-3  # the largest estimated error of an x that has only come near the scaled test


class Request(NamedTuple):
    """The options of a call. `lenient` says that `rtol` is the default, and not the caller's."""

    rtol: float
    lenient: bool
    maxiter: int
    max_memory: float
    callback: Callback | None


@np.errstate(all="ignore")  # What overflows is a breakdown, and is dealt with as one.
def solve(system: System, sides: Sides, request: Request) -> Solution:
    """Return a solution that passes both tests, or raise `ConvergenceError`."""
    run = _Solving(system, sides, request)
    causes = [run.solve(index) for index in range(len(sides.b))]
    if failed := [index for index, cause in enumerate(causes) if cause]:
        others = f". {len(failed) - 1} more failed too" * (len(failed) > 1)
        raise ConvergenceError(sides.label(failed[0]) + causes[failed[0]] + others, run.solution())
    return run.solution()


def _auxiliary(strategy: Strategy, maxiter: int) -> Auxiliary:
    def reach(goal: Goal) -> Reached:
        return Iteration(goal, strategy, None, maxiter, auxiliary=True).reach()

    return Auxiliary(reach, lambda: strategy.preconditioner)


@np.errstate(all="ignore")
def _largest_error(
    system: System,
    strategy: Strategy,
    maxiter: int,
    found: list[Iterate | float],
    worst: Callable[[Doubles], float],
) -> float:
    """Estimate the errors that are not known yet."""
    auxiliary = _auxiliary(strategy.resumed(), maxiter)
    errors = [system.assess(x, auxiliary).error if isinstance(x, Iterate) else x for x in found]
    return worst(np.array(errors))


class _Solving:
    """The right sides share one `Strategy`, and so every preconditioner that it builds."""

    def __init__(self, system: System, sides: Sides, request: Request) -> None:
        self._system, self._sides, self._request = system, sides, request
        self._strategy = Strategy(system, request.max_memory)
        self._x = np.empty((0, system.n))  # It gets its rows once the first run's memory is free.
        self._residuals: list[float] = []
        self._norms: list[float] = []
        self._errors: list[Iterate | float] = []  # an iterate until it is assessed
        self._history: list[float] = []
        self._stages: list[Stage] = []
        self._steps = 0
        self._error_maxiter = max(request.maxiter, MAXITER)

    def solve(self, index: int) -> str:
        """Solve for one right side. Return why that failed, or ""."""
        system, sides, request = self._system, self._sides, self._request
        goal = system.goal(sides.b[index], request.rtol, request.lenient)
        self._strategy.sides_ahead = len(sides.b) - 1 - index
        cause = ""
        if isinstance(system, SymmetricSystem):
            cause = singular.unused_load(system, goal.b, request.rtol)
        x0 = None if sides.x0 is None else sides.x0[index]
        report = self._report if request.callback else None
        iteration = Iteration(goal, self._strategy, x0, 0 if cause else request.maxiter, report)
        reached = iteration.reach()
        best = reached.best
        self._errors.append(best if best.has_vectors else math.inf)  # Memory ran out in a check.
        if index == 0:
            self._x = np.empty((len(sides.b), system.n))
        self._x[index] = goal.restore(best.x)
        self._record(iteration, best.residual, best.residual_norm * goal.b_unit)
        if cause := cause or self._singular(index, goal, iteration, reached):
            return cause
        if best.rounded and best.scaled_gap > 1 and not goal.complete:
            known = self._errors[index]
            error = self._assess(index, best).error if isinstance(known, Iterate) else known
            if not error <= max(VOUCHED, request.rtol):
                best = best._replace(loose_gap=best.scaled_gap)
        if best.rounded and (best.plain_gap <= 1 or request.lenient):
            return ""
        passed = ", but what it does not see is not solved" * (best.plain_gap <= 1)
        return (
            f"the residual is {best.residual:.1e} after {len(iteration.history) - 1} iterations, "
            f"and rtol is {request.rtol:.1e}{passed}: {self._obstacle(iteration.reason, best)}"
        )

    def _assess(self, index: int, iterate: Iterate) -> Assessment:
        """Estimate the error of a side now, and keep it for the `Solution`."""
        auxiliary = _auxiliary(self._strategy.resumed(), self._error_maxiter)
        assessment = self._system.assess(iterate, auxiliary)
        self._errors[index] = assessment.error
        return assessment

    def _report(self, residual: float) -> None:
        assert self._request.callback is not None
        self._steps += 1
        self._request.callback(self._steps, residual)

    def _record(self, iteration: Iteration, residual: float, residual_norm: float) -> None:
        self._history += iteration.history
        self._residuals.append(residual)
        self._norms.append(residual_norm)
        stages = iteration.stages
        if self._stages and stages:  # A side starts on the preconditioner that the last one left.
            last = self._stages.pop()
            stages[0] = stages[0]._replace(iterations=last.iterations + stages[0].iterations)
        self._stages += stages

    def _singular(self, index: int, goal: Goal, iteration: Iteration, reached: Reached) -> str:
        """Tell whether a singular matrix is behind a failure, or behind a seeming success.

        Without a solution x can grow until its rounding errors excuse any residual.
        """
        system, reason, (best, null) = self._system, iteration.reason, reached
        if not (isinstance(system, SymmetricSystem) and isinstance(goal, SymmetricGoal)):
            return ""
        trusted = best.relative <= max(TRUSTED, 2 * self._request.rtol)
        if (best.rounded and best.plain_gap <= 1 and trusted) or reason is StopReason.MEMORY:
            return ""
        if not best.rounded:
            best = best._replace(r=goal.residual_of(best.x)[0])  # with any part that was deflated
            cause = singular.inconsistency(system, goal, best, [] if null is None else [null])
            if cause or reason is StopReason.MAXITER:
                return cause
            search = _auxiliary(self._strategy.resumed(), SEARCH * max(len(iteration.history), 50))
            return singular.inconsistency(system, goal, best, singular.search(system, best, search))
        error, nulls = self._assess(index, best)
        if error * system.epsilon / EPSILON < NO_DIGIT:
            return singular.inconsistency(system, goal, best, nulls)
        return singular.inconsistency(system, goal, best, nulls) or (
            f"{system.name} is singular to the precision of its entries, and rounding errors leave "
            "no digit of x: the system has no solution that these data determine"
        )

    def _obstacle(self, reason: StopReason, best: Iterate) -> str:
        request = self._request
        limit = f", and a complete factor needs more than max_memory = {request.max_memory:.0f}"
        limit *= self._strategy.limited
        if reason is StopReason.MEMORY:
            return "memory ran out, so lower max_memory"
        if best.rounded:
            return (
                f"rounding errors in the residual itself reach {best.floor:.1e} on this problem, "
                "so ask for a larger rtol, or for none"
            )
        if reason is StopReason.MAXITER:
            return f"maxiter = {request.maxiter} was reached{limit}"
        if limit:
            return f"the iteration stalled{limit}; or else {self._system.hint}"
        return self._system.hint

    def solution(self) -> Solution:
        sides = self._sides
        result = Solution(
            x=sides.restore(self._x),
            iterations=len(self._history) - len(sides.b),
            residual=max(self._residuals, default=0.0),
            residual_norm=math.hypot(*self._norms),
            history=np.array(self._history),
            preconditioner=self._strategy.preconditioner,
            stages=tuple(self._stages),
        )
        worst = partial(sides.worst, sizes=np.abs(self._x).max(axis=1, initial=0))
        estimate = self._system, self._strategy.resumed(), self._error_maxiter, self._errors
        return result._with_error(partial(_largest_error, *estimate, worst))
