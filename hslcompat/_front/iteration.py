"""The loop of every solver: iterate, check the true residual, and climb when progress is slow."""

import math
from collections.abc import Callable
from enum import Enum, auto

import numpy as np

from hslcompat._front.ladder import Ladder
from hslcompat._front.results import ConvergenceError, Solution, Stage
from hslcompat._front.systems import System, norm
from hslcompat._ichol.arrays import Doubles

Callback = Callable[[int, float], object]

DEEPEST = 1e-15  # A recurrence is believed down to this fraction of where it began.
MARGIN = 0.25  # of the tolerance, aimed at once the recurrence has proved too hopeful
SHORTEST_WINDOW = 12  # steps; a rate that is read from fewer is mostly noise
CHANCES = 2  # restarts that may fail to halve the true residual


class Ending(Enum):
    """Why a run of a Krylov method stopped."""

    ARRIVED = auto()  # by its own estimate
    SLOW = auto()
    BROKE_DOWN = auto()
    SPENT = auto()  # all the iterations that were allowed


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
        self._ladder = Ladder(system, max_memory)
        self._preconditioner = self._ladder.bottom()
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
                ending = self._stage()
                kind, nnz = self._preconditioner.kind, self._preconditioner.nnz
                self._stages.append(
                    Stage(kind, nnz, len(self._history) - before, self._best.residual)
                )
                if self._best.gap > 1:
                    self._climb(ending)
            except MemoryError as error:
                raise self._failure("memory ran out, so lower max_memory") from error
        return self._result()

    def _stage(self) -> Ending:
        """Run on one rung, and again from the true residual while that is above the estimate."""
        aim, failures = 1.0, 0
        while True:
            before = self._best.gap
            ending = self._run(max(aim, DEEPEST * before))
            failures += self._best.gap > before / 2
            if ending is not Ending.ARRIVED or self._best.gap <= 1 or failures == CHANCES:
                return ending
            aim = MARGIN

    def _run(self, aim: float) -> Ending:
        """Run the Krylov method from the best point, which its best iterate may replace."""
        history, most = self._history, self._maxiter + 1 - len(self._history)
        if most == 0:
            return Ending.SPENT
        lows, candidate, place, ending = [self._best.gap], None, 0, Ending.BROKE_DOWN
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
            if reason := self._reason_to_stop(lows, aim, most):
                ending = reason
                break
        if candidate is not None:
            point = self._system.measure(candidate)
            history[place] = point.residual
            if point.gap < self._best.gap:
                self._best = point
        return ending

    def _reason_to_stop(self, lows: list[float], aim: float, most: int) -> Ending | None:
        done = len(lows) - 1
        if lows[-1] <= aim:
            return Ending.ARRIVED
        if done >= most:
            return Ending.SPENT
        return Ending.SLOW if self._ladder.should_climb(done, remaining_steps(lows, aim)) else None

    def _climb(self, ending: Ending) -> None:
        """Move to the next rung, or raise if none can help."""
        if ending is Ending.SPENT:
            raise self._failure(f"maxiter = {self._maxiter} was reached{self._limit()}")
        if ending is Ending.ARRIVED or self._preconditioner.kind == "complete":
            floor = self._system.floor(self._best)
            if self._best.residual <= floor:
                raise self._failure(
                    f"rounding errors in the residual itself reach {floor:.1e} on this problem, "
                    "so ask for a larger rtol"
                )
        higher = self._ladder.climb()
        if higher is None:
            raise self._failure(self._system.hint + self._limit())
        self._preconditioner = higher

    def _limit(self) -> str:
        remark = f", and a complete factor needs more than max_memory = {self._max_memory:.0f}"
        return remark if self._ladder.limited else ""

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
