"""The loop of every solver: iterate, check the true residual, and switch when progress is slow."""

import math
from collections.abc import Callable
from enum import Enum, auto

from hslcompat._base.arrays import Doubles
from hslcompat._solvers.results import Stage
from hslcompat._solvers.strategy import Strategy
from hslcompat._solvers.systems.base import Goal, Iterate, Reached, Step

DEEPEST_FALL = 1e-13  # A recurrence is checked when it has fallen so far since the last check,
FIRST_CHECK = 64  # and after so many steps, twice as many, and so on;
FIRST_COMPLETE_CHECK = 8  # in place of that, with a complete factor
MARGIN = 0.25  # of the tolerance, aimed at once the recurrence has proved too hopeful
SHORTEST_WINDOW = 12  # steps; a rate that is read from fewer is mostly noise
FAILED_RESTARTS = 2  # restarts that may fail to halve the true residual
SETTLING = 300  # An x that has passed gets so many steps more than it has taken, to stop moving.
HOPELESS = 30  # Rounding errors that miss the plain test by this factor are not iterated on.


class StopReason(Enum):
    """Why a run of a Krylov method stopped."""

    CONVERGED = auto()
    CYCLE = auto()  # It is to be restarted.
    DRIFT = auto()  # The recurrence has parted from the true residual.
    STALLED = auto()
    SLOW = auto()
    BREAKDOWN = auto()
    MAXITER = auto()  # all the iterations that were allowed
    MEMORY = auto()


class Iteration:
    """The work on one right side.

    An `auxiliary` one only serves to judge another's result, and so gives up an incomplete factor
    only where that saves time.
    """

    def __init__(
        self,
        goal: Goal,
        strategy: Strategy,
        x0: Doubles | None,
        maxiter: int,
        report: Callable[[float], object] | None = None,
        auxiliary: bool = False,
    ) -> None:
        self._goal, self._strategy, self._maxiter = goal, strategy, maxiter
        self._report, self._auxiliary = report, auxiliary
        self._from_zero = x0 is None and maxiter > 0 and not auxiliary
        goal.complete = strategy.preconditioner.kind == "complete"
        self._current = self._best = goal.start(x0)
        if not self._best.residual_norm < math.inf:
            raise ValueError("the residual of x0 overflows")
        self._origin = self._current.x  # of the present run
        self._null: Doubles | None = None
        self._lows: list[float] = []  # the least scaled gap so far, for each step of the stage
        self._candidate: Doubles | None = None  # the best correction since the last check,
        self._place = 0  # its place in the history,
        self._least = math.inf  # and its gap
        self._checked = math.inf  # the scaled gap at that check,
        self._latest = math.inf  # and at the last step
        self._aim = 1.0
        self._settle_by = 0  # once an x has passed while still on the move, the last step to take
        self.history = [self._best.residual]
        self.stages: list[Stage] = []
        self.reason = StopReason.CONVERGED

    def reach(self) -> Reached:
        """Iterate until both tests are met, or nothing more can help."""
        try:
            if self._from_zero and self._current.gap > 1:
                self._strategy.look_ahead()
                self._goal.complete = self._strategy.preconditioner.kind == "complete"
            while self._current.gap > 1:
                before = len(self.history)
                self.reason = self._stage()
                used, steps = self._strategy.preconditioner, len(self.history) - before
                self.stages.append(Stage(used.kind, used.nnz, steps, self._best.residual))
                if not self._auxiliary:
                    self._strategy.steps = max(self._strategy.steps, steps)
                if not (self._worth_switching() and self._strategy.switch()):
                    break
                self._goal.complete = self._strategy.preconditioner.kind == "complete"
                if self.reason is not StopReason.SLOW:
                    self._current = self._best
                if self._current.gap <= 1 or self.reason is StopReason.STALLED:
                    self._current = self._goal.measure(self._current.x, self._current.r)
        except MemoryError:
            self.reason = StopReason.MEMORY
        return Reached(self._best, self._null)

    def _worth_switching(self) -> bool:
        if self.reason in (StopReason.CONVERGED, StopReason.MAXITER):
            return False
        if self._auxiliary and self._null is not None:
            return False
        if self._auxiliary and self.reason is not StopReason.SLOW:
            return self._goal.complete
        if self._best.rounded and self._best.scaled_gap <= 1 and self.reason is not StopReason.SLOW:
            return self._best.plain_gap <= HOPELESS and not self._goal.complete
        return self._null is None or not (self._goal.complete and self._best.rounded)

    def _stage(self) -> StopReason:
        """Run on one preconditioner, and restart while the true residual is above the estimate."""
        self._lows, self._aim = [self._current.scaled_gap], 1.0
        failures, before = 0.0, self._current.gap
        while True:
            reason, current = self._run(), self._current
            if current.gap <= 1:
                return StopReason.CONVERGED
            gained = self._goal.complete and self._null is None and current.gap < before / 2
            if reason is StopReason.DRIFT or (reason is StopReason.BREAKDOWN and gained):
                # Far from the goal, new weights can undo a run that went well.
                failures += (current.gap > before / 2) * (1 if current.loose_gap < 1e3 else 0.25)
                before, self._aim = current.gap, MARGIN
                at_floor = current.rounded and current.scaled_gap <= 1 and not self._goal.complete
                if failures >= FAILED_RESTARTS or (at_floor and current.plain_gap > HOPELESS):
                    return StopReason.STALLED
            elif reason is not StopReason.CYCLE:
                return reason

    def _run(self) -> StopReason:
        """Run the Krylov method from the current iterate, and measure where it got to."""
        if len(self.history) > self._maxiter:
            return StopReason.MAXITER
        self._begin(self._current.scaled_gap, self._current.gap)
        self.reason, self._origin = StopReason.BREAKDOWN, self._current.x
        correction, null = self._goal.run(self._current, self._strategy.preconditioner, self._stop)
        if self._settle_by:
            if self._candidate is not None:
                self._measure(self._candidate, None, self._place)
            self._current = self._best
            return StopReason.CONVERGED
        if null is not None:
            self._null, self.reason = null, StopReason.BREAKDOWN
            if self._goal.deflate(null):
                self._origin = self._best.x
                self._consider(self._origin, None, len(self.history) - 1)
                return StopReason.CYCLE
        if correction is not None:
            self._rebase(self._measure(correction, None, len(self.history) - 1).scaled_gap)
            return StopReason.CYCLE if self.reason is StopReason.BREAKDOWN else self.reason
        if self._candidate is not None:
            self._measure(self._candidate, None, self._place)
        return self.reason

    def _begin(self, scaled_gap: float, gap: float) -> None:
        self._checked, self._least, self._candidate = scaled_gap, gap, None

    def _stop(self, step: Step) -> bool:
        """Be the Krylov method's stopping test."""
        self.history.append(step.residual)
        if self._report:
            self._report(step.residual)
        lows, self._latest = self._lows, step.scaled_gap
        lows.append(min(step.scaled_gap, lows[-1]))
        if (gap := max(step.plain_gap, step.scaled_gap)) < self._least or not step.lasting:
            self._candidate, self._place, self._least = step.correction, len(self.history) - 1, gap
        if self._settle_by:
            return (step.settled and gap <= 1) or len(self.history) > self._settle_by
        reason = self._check(step, gap)
        if reason is None and len(self.history) > self._maxiter:
            reason = StopReason.MAXITER
        if reason is None and not self._settle_by and self._strategy.may_switch(len(lows) - 1):
            distance = lows[-1] if lows[-1] > 1 else min(step.plain_gap, 1 / DEEPEST_FALL)
            if self._strategy.should_switch(len(lows) - 1, remaining_steps(lows, distance)):
                reason = StopReason.SLOW
        self.reason = reason or self.reason
        return reason is not None

    def _check(self, step: Step, gap: float) -> StopReason | None:
        """Measure x if that is due, and go on with the weights that it gives."""
        lows, done = self._lows, len(self._lows) - 1
        first = FIRST_COMPLETE_CHECK if self._goal.complete else FIRST_CHECK
        periodic = done >= first and done & (done - 1) == 0
        # Beside the cheap factor's steps a check is dear, and needless while they gain.
        periodic &= step.lasting or lows[-1] > lows[done // 2] / 2
        early = done == 1 and self._goal.complete and self._goal.early_check
        claimed = gap <= self._aim
        if step.correction is None:
            if claimed or step.scaled_gap < DEEPEST_FALL * self._checked:
                return StopReason.DRIFT
            stuck = periodic and done > FIRST_CHECK and lows[-1] > 0.99 * lows[done // 2]
            return StopReason.STALLED if stuck else None
        if not (claimed or early or periodic or step.scaled_gap < DEEPEST_FALL * self._checked):
            return None
        stuck = periodic and done >= 2 * self._strategy.steps and lows[-1] > lows[done // 2] / 2
        if stuck and self._candidate is not None and self._candidate is not step.correction:
            self._measure(self._candidate, None, self._place)
        iterate = self._measure(step.correction, step.r, len(self.history) - 1)
        self._candidate = None
        if iterate.gap <= 1 and step.settled:
            return StopReason.CONVERGED
        if iterate.gap <= 1:  # The residual hides an error that the preconditioner still sees.
            self._settle_by = min(len(self.history) + SETTLING + done, self._maxiter)
            self._goal.reweigh(iterate, step)  # The steps that follow are judged in its weights.
            return None
        if stuck and self._best.rounded:
            return StopReason.STALLED
        again = self._goal.reweigh(iterate, step)
        jump = self._rebase(again.scaled_gap)
        gap = max(again.plain_gap, again.scaled_gap)
        self._begin(again.scaled_gap, min(gap, self._least * max(jump, 1)))
        return StopReason.DRIFT if gap <= self._aim or iterate.gap > 4 * gap else None

    def _rebase(self, scaled_gap: float) -> float:
        """Put the gaps so far in the new weights, by which the last step has this one."""
        jump = scaled_gap / (self._latest or math.inf)
        if 0 < jump < math.inf:
            self._lows[:] = [jump * low for low in self._lows]
        return jump

    def _measure(self, correction: Doubles, r: Doubles | None, place: int) -> Iterate:
        return self._consider(self._goal.corrected(self._origin, correction), r, place)

    def _consider(self, x: Doubles, r: Doubles | None, place: int) -> Iterate:
        if self._current is self._best and self._strategy.preconditioner._cheap:
            self._current = self._best = self._best.without_vectors()  # to stay within its memory
        iterate = self._goal.measure(x, r)
        self.history[place] = iterate.residual
        if iterate.gap < math.inf:
            self._current = iterate
            if self._is_better(iterate):
                self._best = iterate
        if not self._best.has_vectors:
            self._best = self._goal.measure(self._best.x)
            self._current = self._current if self._current.has_vectors else self._best
        return iterate

    def _is_better(self, new: Iterate) -> bool:
        """Compare with the best. Among good ones ask for a clear gain, which growth is not."""
        old = self._best
        if old.gap <= 1 < new.gap and self._settle_by:
            return False
        if new.gap <= 1 or new.rounded != old.rounded:
            return new.rounded
        if not new.rounded:
            return max(new.plain_gap, new.loose_gap) < max(old.plain_gap, old.loose_gap)
        if (new.plain_gap <= 1) != (old.plain_gap <= 1):
            return new.plain_gap <= 1
        shrunk = (new.scaled_gap, new.relative) if old.scaled_gap > 1 else (new.plain_gap, 0.0)
        return shrunk[0] < old.gap / 2 or shrunk[1] < old.relative / 2 * (old.scaled_gap > 1)


def remaining_steps(lows: list[float], distance: float) -> float:
    """Extrapolate the later half of the least gaps, one a step, until they fall by `distance`."""
    done = len(lows) - 1
    window = max(done // 2, min(done, SHORTEST_WINDOW))
    if not lows[-1 - window] > lows[-1] > 0:
        return math.inf
    return math.log(max(distance, 1)) * window / math.log(lows[-1 - window] / lows[-1])
