"""Ever stronger preconditioners, and the rule for when the next one is worth its price.

Prices come from `costs`, and no clock is read, so that a run can be repeated.
"""

import math
from functools import cached_property

from hslcompat._front.preconditioners import Preconditioner
from hslcompat._front.rungs import Rungs
from hslcompat._front.systems import LeastSquares, System

TRUST = 6  # The steps that remain are never taken for more than this multiple of those done.
FEWEST = 40  # No move costs less than so many steps on the bottom rung.
STALL = 30  # A complete factor has failed if after so many steps it needs TRUST times as many.


class Ladder:
    """The preconditioners for one system: its diagonal, and then factorizations."""

    def __init__(self, system: System, max_memory: float) -> None:
        self._system, self._max_memory = system, max_memory
        self._kind, self._step_cost = "diagonal", system.step_cost
        self._steps_ahead = float(FEWEST)
        self._quiet_below = FEWEST * system.step_cost  # the cost of the move that was last declined

    @cached_property
    def _rungs(self) -> Rungs:
        return Rungs(self._system.target(), self._system.step_cost, self._max_memory)

    @property
    def limited(self) -> bool:
        """Whether the memory limit has ruled out a complete factor."""
        return "_rungs" in vars(self) and self._rungs.limited

    def bottom(self) -> Preconditioner:
        return Preconditioner("diagonal", self._system.n, self._system.inverse_diagonal)

    def should_climb(self, done: int, remaining: float) -> bool:
        """Tell whether to leave a rung after `done` steps, with an estimate of those remaining."""
        if self._kind == "complete":
            return done >= STALL and remaining > TRUST * done
        self._steps_ahead = min(remaining, TRUST * done)
        ahead = self._steps_ahead * self._step_cost
        while ahead > self._quiet_below:
            move = self._rungs.choose(self._steps_ahead)
            if move is None or move.cost >= ahead:
                self._quiet_below = move.cost if move else math.inf
            elif move.is_analysis:
                self._rungs.take(move)
            else:
                return True
        return False

    def climb(self) -> Preconditioner | None:
        """Build the next preconditioner, or return None if there is no other."""
        system, rungs = self._system, self._rungs
        while move := rungs.choose(self._steps_ahead):
            if (made := rungs.take(move)) is not None:
                self._kind, self._step_cost = made.kind, rungs.cost_of_step(made.nnz)
                self._quiet_below = FEWEST * system.step_cost
                return made
        if isinstance(system, LeastSquares) and rungs.target.dense_rows.size:
            # The correction loses accuracy if the other rows are nearly dependent.
            whole = system.target(without_dense_rows=False)
            self._rungs = Rungs(whole, system.step_cost, self._max_memory, fills=())
            return self.climb()
        return None
