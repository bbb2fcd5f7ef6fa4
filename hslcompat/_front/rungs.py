"""The factorizations of one matrix: which comes next, at what price, and how it is made."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from hslcompat import _ichol, _ldl, _ordering
from hslcompat._front import costs
from hslcompat._front.preconditioners import Preconditioner
from hslcompat._front.targets import Target

FILLS = (5, 20, 60, 180)  # lsize and rsize of each incomplete factor
CERTAINTY = 2.5  # A complete factor is preferred even at this multiple of an incomplete one's cost.
SMALL = 20_000  # Up to this order the analysis costs too little to be worth a guess beforehand.
DISSECTION_GAIN = 2.5  # what METIS may save on AMD, in time and in memory


class Move(NamedTuple):
    """Something that could be done next, with the estimated cost of finishing that way."""

    cost: float
    make: Callable[[], Preconditioner | None]
    is_analysis: bool = False  # It makes no preconditioner, but sharpens the next price.


class Rungs:
    """Incomplete factors of growing fill, then complete ones, each within `max_memory` bytes.

    `step_cost` is that of a Krylov step without its preconditioner.
    """

    def __init__(
        self, target: Target, step_cost: float, max_memory: float, fills: tuple[int, ...] = FILLS
    ) -> None:
        self.target, self._step_cost, self._fills = target, step_cost, fills
        self._room = max_memory - 3 * target.dense_rows.nbytes  # less the rows' correction
        self._incomplete = self._complete = 0  # how many of each have been tried
        self._orderings = ["amd", "metis"]  # those that have not
        self._analysis: _ldl.Analysis | None = None

    @property
    def limited(self) -> bool:
        """Whether the memory limit has ruled out a complete factor."""
        return self._analysis.memory() > self._room if self._analysis else not self._fits

    @cached_property
    def _fits(self) -> bool:
        return self.target.fits(self._room)

    def take(self, move: Move) -> Preconditioner | None:
        """Make a move. An analysis gives no preconditioner, nor does a factorization that fails."""
        try:
            made, rows = move.make(), self.target.dense_rows
            return made.with_dense_rows(rows) if made and rows.size else made
        except np.linalg.LinAlgError:  # A pivot failed. The next rung has another shift.
            return None

    def choose(self, steps_ahead: float) -> Move | None:
        """Return the best move, if any is left, when the present rung needs so many more steps."""
        incomplete, complete = self._price_incomplete(steps_ahead), self._price_complete()
        if complete and incomplete and complete.cost > CERTAINTY * incomplete.cost:
            return incomplete
        return complete or incomplete

    def cost_of_step(self, nnz: float) -> float:
        return self._step_cost + costs.substitution(self.target, nnz)

    def _price_incomplete(self, steps_ahead: float) -> Move | None:
        if self._complete or self._incomplete == len(self._fills):
            return None
        target, n, fill = self.target, self.target.matrix.n, self._fills[self._incomplete]
        if _ichol.memory(n, target.base_fill, fill, fill) > self._room:
            return None
        steps = min(steps_ahead / 2, 4 * math.sqrt(steps_ahead))
        cost = costs.incomplete(target, fill, ordered=self._incomplete > 0)
        cost += steps * self.cost_of_step(target.base_fill + n * fill)
        return Move(cost, self._factor_incompletely)

    @cached_property
    def _problem(self) -> _ichol.Problem:
        target = self.target
        # Any other order needs the graph, which for A'A can be far larger than A.
        method = "sloan" if target.base_fill or self._fits else "natural"
        order = _ichol.find_order(target.matrix, method, target.m or 0)
        return _ichol.prepare(target.matrix, order, target.scale, target.m)

    def _factor_incompletely(self) -> Preconditioner:
        fill, drop = self._fills[self._incomplete], 10.0 ** -(3 + self._incomplete)
        self._incomplete += 1
        options = _ichol.Options(fill, fill, drop, drop / 10, maxshift=0, shift_factor=4.0)
        factor = _ichol.factorize(self._problem, options).factor
        return Preconditioner("incomplete", factor.nnz, factor)

    def _price_complete(self) -> Move | None:
        """Return the next step towards a complete factor: AMD, perhaps METIS, or the factor."""
        target, analysis = self.target, self._analysis
        if "amd" in self._orderings and self._fits:
            return Move(
                costs.minimum_degree(target) + self._guess, partial(self._analyse, "amd"), True
            )
        if analysis is None or self._complete == len(target.shifts):
            return None
        moves, factoring = [], costs.complete(target, analysis)
        memory = analysis.memory()
        if memory <= self._room:
            moves.append(Move(factoring, self._factor_completely))
        if self._orderings and memory <= DISSECTION_GAIN * self._room:
            cost = costs.dissection(target) + factoring / DISSECTION_GAIN
            moves.append(Move(cost, partial(self._analyse, "metis"), True))
        return min(moves, key=lambda move: move.cost, default=None)

    @cached_property
    def _guess(self) -> float:
        """The cost of a complete factorization, before any analysis."""
        if self.target.matrix.n <= SMALL:
            return 0.0
        return costs.complete_guess(self.target, _ordering.widest_level(*self.target.matrix.graph))

    @cached_property
    def _lower(self) -> sp.csc_array:
        matrix = self.target.matrix
        columns = matrix.form() if isinstance(matrix, _ichol.NormalMatrix) else matrix.columns
        return sp.csc_array(columns[::-1], (matrix.n, matrix.n))

    def _analyse(self, ordering: str) -> None:
        self._orderings.remove(ordering)
        new = _ldl.analyse(self._lower, ordering)
        if self._analysis is None or new.nnz < self._analysis.nnz:
            self._analysis = new

    def _factor_completely(self) -> Preconditioner:
        assert self._analysis is not None
        target, size = self.target, self.target.shifts[self._complete]
        self._complete += 1
        shift = target.shift(size) if size else None
        factor = self._analysis.factorize(self._lower.data, shift, positive=target.m is None)
        return Preconditioner("complete", self._analysis.nnz, factor)
