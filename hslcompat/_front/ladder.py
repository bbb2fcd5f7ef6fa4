"""Ever stronger preconditioners, and the rule for when the next one is worth its price.

The rungs are the diagonal, incomplete factors of growing fill, and complete factors. Costs are
estimated from sizes, in nanoseconds of one core, and no clock is read: a run can be repeated.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from hslcompat import _ichol, _ldl
from hslcompat._front import preconditioners
from hslcompat._front.preconditioners import Preconditioner
from hslcompat._front.systems import System
from hslcompat._front.targets import Target

FILLS = (5, 20, 60, 180)  # lsize of each incomplete factor
TRUST = 8  # The steps that remain are never taken for more than this multiple of those done.
SMALL = 30_000  # Up to this order, a complete factor is priced before an incomplete one is tried.
CERTAINTY = 2.5  # A complete factor is preferred even at this multiple of an incomplete one's cost.
INCOMPLETE_STEPS, COMPLETE_STEPS = 40, 2  # what each is expected to take
STALL = 30  # A complete factor has failed if after so many steps it needs TRUST times as many.


class Move(NamedTuple):
    """Something that could be done next. An analysis returns None, as does a factor that fails."""

    cost: float
    make: Callable[[], Preconditioner | None]


class Ladder:
    """The preconditioners for one system, whose factors stay within `max_memory` bytes."""

    def __init__(self, system: System, max_memory: float) -> None:
        self._system, self._max_memory = system, max_memory
        self._kind, self._step_cost = "diagonal", system.step_cost
        self._incomplete = self._complete = 0  # how many of each have been tried
        self._analysed = False
        self._analysis: _ldl.Analysis | None = None
        self._next: Move | None = None
        self.limited = False  # the memory limit has ruled out a complete factor

    def bottom(self) -> Preconditioner:
        return preconditioners.diagonal(self._system.inverse_diagonal)

    def should_climb(self, done: int, remaining: float) -> bool:
        """Tell whether to leave a rung after `done` steps, with an estimate of those remaining."""
        if self._kind == "complete":
            return done >= STALL and remaining > TRUST * done
        ahead = min(remaining, TRUST * done) * self._step_cost
        if ahead < INCOMPLETE_STEPS * self._system.step_cost:  # No rung is cheaper than this.
            return False
        while (move := self._plan()) and ahead > move.cost:
            if move.make != self._analyse:
                return True
            self._take(move)
        return False

    def climb(self) -> Preconditioner | None:
        """Build the next preconditioner, or return None if there is no other."""
        while move := self._plan():
            if (made := self._take(move)) is not None:
                self._kind = made.kind
                self._step_cost = self._cost_of_step(made.nnz)
                return made
        return None

    def _take(self, move: Move) -> Preconditioner | None:
        self._next = None
        try:
            made, rows = move.make(), self._target.dense_rows
            return preconditioners.with_dense_rows(made, rows) if made and rows.size else made
        except np.linalg.LinAlgError:  # a failed pivot; the stages show which rungs were used
            return None

    def _plan(self) -> Move | None:
        self._next = self._next or self._choose()
        return self._next

    def _choose(self) -> Move | None:
        incomplete = None if self._complete else self._price_incomplete()
        if not self._analysed:
            analysis = self._price_analysis()
            untried = incomplete and not self._incomplete
            if (
                incomplete
                and untried
                and (self._system.n > SMALL or incomplete.cost < analysis.cost)
            ):
                return incomplete
            return analysis
        complete = self._price_complete()
        if complete and incomplete and complete.cost > CERTAINTY * incomplete.cost:
            return incomplete
        return complete or incomplete

    @cached_property
    def _target(self) -> Target:
        return self._system.target()

    @property
    def _room(self) -> float:
        """The memory that is left beside the dense rows and their correction."""
        return self._max_memory - 3 * self._target.dense_rows.nbytes

    def _cost_of_step(self, nnz: float) -> float:
        dense = self._target.dense_rows.size
        return self._system.step_cost + 2000 + 8.0 * self._system.n + 1.0 * nnz + 0.3 * dense

    def _price_incomplete(self) -> Move | None:
        if self._incomplete == len(FILLS):
            return None
        target, n, fill = self._target, self._system.n, FILLS[self._incomplete]
        base = 0 if target.products else int(target.entries)
        if _ichol.memory(n, base, fill, fill) > self._room:
            return None
        length = base / n + fill
        ordering = 0 if self._incomplete else 60.0 * n + 15.0 * target.entries + 4 * target.products
        factoring = n * (100 + 25 * length + length * (length + 2 * fill)) + 2 * target.products
        cost = 100_000 + ordering + factoring + INCOMPLETE_STEPS * self._cost_of_step(n * length)
        return Move(cost, self._factor_incompletely)

    @cached_property
    def _problem(self) -> _ichol.Problem:
        target = self._target
        order = _ichol.find_order(target.matrix, "sloan", target.m or 0)
        return _ichol.prepare(target.matrix, order, target.scale, target.m)

    def _factor_incompletely(self) -> Preconditioner:
        fill, drop = FILLS[self._incomplete], 10.0 ** -(3 + self._incomplete)
        self._incomplete += 1
        options = _ichol.Options(fill, fill, drop, drop / 10, maxshift=0, shift_factor=4.0)
        return preconditioners.incomplete(_ichol.factorize(self._problem, options).factor)

    def _price_analysis(self) -> Move:
        """Price the analysis with the least factorization that can follow it."""
        target = self._target
        cost = 200_000 + 350.0 * self._system.n + 30.0 * target.entries + 6 * target.products
        return Move(cost, self._analyse)

    @cached_property
    def _lower(self) -> sp.csc_array:
        matrix = self._target.matrix
        columns = matrix.form() if isinstance(matrix, _ichol.NormalMatrix) else matrix.columns
        return sp.csc_array(columns[::-1], (matrix.n, matrix.n))

    def _analyse(self) -> None:
        self._analysed = True
        matrix, entries = self._target.matrix, self._target.entries
        if 8 * entries > self._room and isinstance(matrix, _ichol.NormalMatrix):
            entries = int(matrix.counts[1].sum()) + matrix.n
        if 8 * entries <= self._room:
            self._analysis = _ldl.analyse(self._lower)
        self.limited = self._analysis is None or self._analysis.memory() > self._room

    def _price_complete(self) -> Move | None:
        analysis = self._analysis
        if analysis is None or self.limited or self._complete == len(self._target.shifts):
            return None
        factoring = 100.0 * analysis.n + 8.0 * analysis.nnz + analysis.flops / 35
        solves = COMPLETE_STEPS + len(self._target.dense_rows) / 4
        return Move(factoring + solves * self._cost_of_step(analysis.nnz), self._factor_completely)

    def _factor_completely(self) -> Preconditioner:
        assert self._analysis is not None
        target, size = self._target, self._target.shifts[self._complete]
        self._complete += 1
        shift = target.shift(size) if size else None
        factor = self._analysis.factorize(self._lower.data, shift, positive=target.m is None)
        return preconditioners.complete(factor, self._analysis.nnz)


def remaining_steps(lows: list[float], aim: float) -> float:
    """Extrapolate the least gaps so far, one a step, from their later half down to `aim`."""
    half = (len(lows) - 1) // 2
    fall = math.log(lows[half] / lows[-1])
    return math.log(lows[-1] / aim) * (len(lows) - 1 - half) / fall if fall > 0 else math.inf
