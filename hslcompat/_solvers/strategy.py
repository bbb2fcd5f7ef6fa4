"""Ever stronger preconditioners, and the rule for when the next one is worth its cost.

Costs come from a fixed model, and no clock is read, so that a run can be repeated.
"""

import copy
import math

from hslcompat._solvers.factorizations import Factorizations, Untried
from hslcompat._solvers.systems.base import System

HORIZON = 6  # The steps that remain are never taken for more than this multiple of those done.
EAGER = 5  # An eager system looks so many times as far, and so many times as soon.
FEWEST_STEPS = 40  # No switch costs less than so many steps with the diagonal.
STALL_STEPS = 30  # A complete factor has failed if it then needs HORIZON times as many more.


class Strategy:
    """The preconditioners for one system: its first, and then factorizations."""

    def __init__(self, system: System, max_memory: float) -> None:
        self._system, self._max_memory = system, max_memory
        self.preconditioner = system.first_preconditioner(max_memory)
        self.sides_ahead = 0  # right sides that will gain from a switch after the present one
        self._untried = Untried.none() if self.preconditioner.kind == "complete" else Untried()
        self.steps = 0  # the most that a right side has taken with the present preconditioner
        self._made: Factorizations | None = None
        cheap = self.preconditioner._cheap
        self._width = 2 * system.n // cheap.depth if cheap else None  # that of a separator
        self._step_cost, self._steps_ahead = system.step_cost, float(FEWEST_STEPS)
        self._horizon = HORIZON * (EAGER if system.eager else 1)
        self._least_cost = FEWEST_STEPS * system.step_cost / (EAGER if system.eager else 1)
        self._declined_cost = self._least_cost  # of the last switch not made

    def resumed(self) -> "Strategy":
        """Return one that goes on from here on its own, and holds only the preconditioner."""
        other = copy.copy(self)
        other._untried = copy.copy(self._made.untried if self._made else self._untried)
        other._made, other.sides_ahead = None, 0
        other._untried.dense_rows = False
        other._horizon, other._least_cost = HORIZON, FEWEST_STEPS * self._system.step_cost
        other._declined_cost = max(self._declined_cost, other._least_cost)
        if self.preconditioner.kind == "complete":
            other._untried.shifts = 0
        return other

    @property
    def _factorizations(self) -> Factorizations:
        self._made = self._made or self._start(without_dense_rows=True)
        return self._made

    def _start(self, without_dense_rows: bool) -> Factorizations:
        pmat = self._system.pmat(without_dense_rows)
        limits = self._max_memory, self._untried
        return Factorizations(pmat, self._system.step_cost, *limits, self._width)

    @property
    def limited(self) -> bool:
        """Whether the memory limit has ruled out a complete factor."""
        return self._made is not None and self._made.limited

    def may_switch(self, done: int) -> bool:
        """Tell quickly whether `should_switch` could say yes."""
        if self.preconditioner.kind == "complete":
            return done >= STALL_STEPS
        most = done * (self._horizon + self.sides_ahead * (1 + self._horizon))
        return most * self._step_cost > self._declined_cost

    def look_ahead(self) -> None:
        """Before an eager system's first step, switch at once if a few steps would cost more."""
        fresh = self._system.eager and self._made is None and self.preconditioner.kind == "diagonal"
        if fresh and self.should_switch(FEWEST_STEPS, FEWEST_STEPS):
            self.switch()

    def should_switch(self, done: int, remaining: float) -> bool:
        """Tell whether to switch after `done` steps, given an estimate of those `remaining`."""
        if self.preconditioner.kind == "complete":
            return remaining > HORIZON * done
        ahead = min(remaining, self._horizon * done)
        if (cheap := self.preconditioner._cheap) and done < cheap.usual_steps:
            ahead = min(ahead, cheap.usual_steps - done)  # Its residual falls late, and then fast.
        self._steps_ahead = ahead + self.sides_ahead * (done + ahead)
        cost_ahead = self._steps_ahead * self._step_cost
        while cost_ahead > self._declined_cost:
            candidate = self._factorizations.choose(self._steps_ahead, 1 + self.sides_ahead)
            if candidate is None or candidate.cost >= cost_ahead:
                self._declined_cost = candidate.cost if candidate else math.inf
            elif candidate.is_analysis:
                self._factorizations.take(candidate)
            else:
                return True
        return False

    def switch(self) -> bool:
        """Build the next preconditioner, and tell whether there was one."""
        factorizations = self._factorizations
        while candidate := factorizations.choose(self._steps_ahead, 1 + self.sides_ahead):
            if (made := factorizations.take(candidate)) is not None:
                self.preconditioner, self._step_cost = made, factorizations.cost_of_step(made.nnz)
                self._declined_cost, self.steps = self._least_cost, 0
                return True
        if factorizations.pmat.dense_rows.size and self._untried.dense_rows:
            # The correction loses accuracy if the other rows are nearly dependent.
            self._untried = Untried(fills=0)
            self._made = self._start(without_dense_rows=False)
            return self.switch()
        return False
