"""The loop of every solver: iterate, check the true residual, and switch when progress is slow."""

import math
from collections.abc import Callable
from enum import Enum, auto

import numpy as np

from hslcompat._base.arrays import Doubles
from hslcompat._engines.norms import norm
from hslcompat._solvers.results import ConvergenceError, Solution, Stage
from hslcompat._solvers.strategy import Strategy
from hslcompat._solvers.systems import System

Callback = Callable[[int, float], object]

DEEPEST_FALL = 1e-15  # A recurrence is believed down to this fraction of where it began.
MARGIN = 0.25  # of the tolerance, aimed at once the recurrence has proved too hopeful
SHORTEST_WINDOW = 12  # steps; a rate that is read from fewer is mostly noise
FAILED_RESTARTS = 2  # restarts that may fail to halve the true residual


class StopReason(Enum):
    """Why a run of a Krylov method stopped."""

    CONVERGED = auto()  # by its own estimate
    SLOW = auto()
    BREAKDOWN = auto()
    MAXITER = auto()  # all the iterations that were allowed


class Iteration:
    """One call of a solver."""

    def __init__(
        self,
        system: System,
        x0: Doubles | None,
        maxiter: int,
        max_memory: float,
        callback: Callback | None,
    ) -> None:
        self._system, self._maxiter, self._callback = system, maxiter, callback
        self._max_memory = max_memory
        self._strategy = Strategy(system, max_memory)
        self._preconditioner = self._strategy.initial()
        self._best = system.start(x0)
        if not self._best.gap < np.inf:
            raise ValueError("the residual of x0 overflows")
        self._history = [self._best.residual]
        self._stages: list[Stage] = []

    def solve(self) -> Solution:
        """Return a solution that meets the tolerance, or raise `ConvergenceError`."""
        while self._best.gap > 1:
            before = len(self._history)
            try:
                reason = self._stage()
                kind, nnz = self._preconditioner.kind, self._preconditioner.nnz
                self._stages.append(
                    Stage(kind, nnz, len(self._history) - before, self._best.residual)
                )
                if self._best.gap > 1:
                    self._switch(reason)
            except MemoryError as error:
                raise self._failure("memory ran out, so lower max_memory") from error
        return self._result()

    def _stage(self) -> StopReason:
        """Run on one preconditioner, and restart while the true residual is above the estimate."""
        aim, failures = 1.0, 0
        while True:
            before = self._best.gap
            reason = self._run(max(aim, DEEPEST_FALL * before))
            failures += self._best.gap > before / 2
            if (
                reason is not StopReason.CONVERGED
                or self._best.gap <= 1
                or failures == FAILED_RESTARTS
            ):
                return reason
            aim = MARGIN

    def _run(self, aim: float) -> StopReason:
        """Run the Krylov method from the best iterate so far, and keep a better one."""
        history, most = self._history, self._maxiter + 1 - len(self._history)
        if most == 0:
            return StopReason.MAXITER
        lows, candidate, place, reason = [self._best.gap], None, 0, StopReason.BREAKDOWN
        for x, residual, gap in self._system.steps(
            self._best, self._preconditioner.apply, aim, most
        ):
            history.append(residual)
            if self._callback:
                self._callback(len(history) - 1, residual)
            if x is None:
                lows.append(lows[-1])
                continue
            if gap < lows[-1]:
                candidate, place = x, len(history) - 1
            lows.append(min(gap, lows[-1]))
            if stop := self._reason_to_stop(lows, aim, most):
                reason = stop
                break
        if candidate is not None:
            iterate = self._system.measure(candidate)
            history[place] = iterate.residual
            if iterate.gap < self._best.gap:
                self._best = iterate
        return reason

    def _reason_to_stop(self, lows: list[float], aim: float, most: int) -> StopReason | None:
        done = len(lows) - 1
        if lows[-1] <= aim:
            return StopReason.CONVERGED
        if done >= most:
            return StopReason.MAXITER
        if self._strategy.should_switch(done, remaining_steps(lows, aim)):
            return StopReason.SLOW
        return None

    def _switch(self, reason: StopReason) -> None:
        """Switch to the next preconditioner, or raise if none can help."""
        if reason is StopReason.MAXITER:
            raise self._failure(f"maxiter = {self._maxiter} was reached{self._limit()}")
        if reason is StopReason.CONVERGED or self._preconditioner.kind == "complete":
            floor = self._system.floor(self._best)
            if self._best.residual <= floor:
                raise self._failure(
                    f"rounding errors in the residual itself reach {floor:.1e} on this problem, "
                    "so ask for a larger rtol"
                )
        stronger = self._strategy.switch()
        if stronger is None:
            raise self._failure(self._system.hint + self._limit())
        self._preconditioner = stronger

    def _limit(self) -> str:
        remark = f", and a complete factor needs more than max_memory = {self._max_memory:.0f}"
        return remark if self._strategy.limited else ""

    def _failure(self, cause: str) -> ConvergenceError:
        return ConvergenceError(
            f"the residual is {self._best.residual:.1e} after {len(self._history) - 1} iterations, "
            f"and rtol is {self._system.rtol:.1e}: {cause}",
            self._result(),
        )

    def _result(self) -> Solution:
        system, best = self._system, self._best
        return Solution(
            x=system.restore(best),
            iterations=len(self._history) - 1,
            residual=best.residual,
            residual_norm=norm(best.r) * system.b_unit,
            history=np.array(self._history),
            preconditioner=self._preconditioner,
            stages=tuple(self._stages),
        )


def remaining_steps(lows: list[float], aim: float) -> float:
    """Extrapolate the least gaps so far, one a step, from their later half down to `aim`."""
    done = len(lows) - 1
    window = max(done // 2, min(done, SHORTEST_WINDOW))
    fall = math.log(lows[-1 - window] / lows[-1])
    return math.log(lows[-1] / aim) * window / fall if fall > 0 else math.inf
