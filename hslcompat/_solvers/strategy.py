"""Ever stronger preconditioners, and the rule for when the next one is worth its cost.

Costs come from a fixed model, and no clock is read, so that a run can be repeated.
"""

import math
from functools import cached_property

from hslcompat._solvers.factorizations import Factorizations
from hslcompat._solvers.preconditioners import Preconditioner
from hslcompat._solvers.systems import LeastSquaresSystem, System

HORIZON = 6  # The steps that remain are never taken for more than this multiple of those done.
FEWEST_STEPS = 40  # No switch costs less than so many steps with the diagonal.
STALL_STEPS = 30  # A complete factor has failed if it then needs HORIZON times as many more.


class Strategy:
    """The preconditioners for one system: its diagonal, and then factorizations."""

    def __init__(self, system: System, max_memory: float) -> None:
        self._system, self._max_memory = system, max_memory
        self._kind, self._step_cost = "diagonal", system.step_cost
        self._steps_ahead = float(FEWEST_STEPS)
        self._declined_cost = FEWEST_STEPS * system.step_cost  # of the last switch not made

    @cached_property
    def _factorizations(self) -> Factorizations:
        return Factorizations(self._system.pmat(), self._system.step_cost, self._max_memory)

    @property
    def limited(self) -> bool:
        """Whether the memory limit has ruled out a complete factor."""
        return "_factorizations" in vars(self) and self._factorizations.limited

    def initial(self) -> Preconditioner:
        return Preconditioner("diagonal", self._system.n, self._system.inverse_diagonal)

    def should_switch(self, done: int, remaining: float) -> bool:
        """Tell whether to switch after `done` steps, given an estimate of those `remaining`."""
        if self._kind == "complete":
            return done >= STALL_STEPS and remaining > HORIZON * done
        self._steps_ahead = min(remaining, HORIZON * done)
        cost_ahead = self._steps_ahead * self._step_cost
        while cost_ahead > self._declined_cost:
            candidate = self._factorizations.choose(self._steps_ahead)
            if candidate is None or candidate.cost >= cost_ahead:
                self._declined_cost = candidate.cost if candidate else math.inf
            elif candidate.is_analysis:
                self._factorizations.take(candidate)
            else:
                return True
        return False

    def switch(self) -> Preconditioner | None:
        """Build the next preconditioner, or return None if there is no other."""
        system, factorizations = self._system, self._factorizations
        while candidate := factorizations.choose(self._steps_ahead):
            if (made := factorizations.take(candidate)) is not None:
                self._kind, self._step_cost = made.kind, factorizations.cost_of_step(made.nnz)
                self._declined_cost = FEWEST_STEPS * system.step_cost
                return made
        if isinstance(system, LeastSquaresSystem) and factorizations.pmat.dense_rows.size:
            # The correction loses accuracy if the other rows are nearly dependent.
            whole = system.pmat(without_dense_rows=False)
            self._factorizations = Factorizations(whole, system.step_cost, self._max_memory, ())
            return self.switch()
        return None
