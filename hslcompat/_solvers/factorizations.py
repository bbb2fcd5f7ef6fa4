"""The factorizations of one matrix: which comes next, at what cost, and how it is made."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from hslcompat._engines import ichol, ldl, ordering
from hslcompat._solvers import costs
from hslcompat._solvers.preconditioners import Preconditioner
from hslcompat._solvers.preconditioning_matrix import PreconditioningMatrix

FILLS = (5, 20, 60, 180)  # lsize and rsize of each incomplete factor
PREFERENCE = 2.5  # A complete factor is chosen even at this multiple of an incomplete one's cost.
CHEAP_GAIN = 1.5  # A filled factor saves so much less on the cheap one than on the diagonal.
FORMING_RISK = 3  # A large A'A is formed, to be judged, when the steps ahead cost so much more.
NORMAL_RISK = 2.5  # An incomplete factor of a large A'A often needs shifts, and then gains little.
DISSECTION_GAIN = 2.5  # what nested dissection may save on AMD, in time and in memory,
FURTHER_GAIN = 1.4  # and what METIS may save once dissection by levels has


class Candidate(NamedTuple):
    """Something that could be done next, with the estimated cost of finishing that way."""

    cost: float
    make: Callable[[], Preconditioner | None]
    is_analysis: bool = False  # It makes no preconditioner, but improves the next estimate.


@dataclass
class Untried:
    """What is left to try: so many of the last fills and shifts, and the two last resorts."""

    fills: int = len(FILLS)
    shifts: int | None = None  # None for all
    orthogonal: bool = True  # a QR factorization, for least squares
    dense_rows: bool = True  # a factorization that includes them

    @classmethod
    def none(cls) -> "Untried":
        return cls(0, 0, False, False)


class Factorizations:
    """Incomplete factors of growing fill, then complete ones, each within `max_memory` bytes.

    `step_cost` is that of a Krylov step without its preconditioner. `width` is given if the steps
    so far had the cheap factor, whose sweep has measured the mesh.
    """

    def __init__(
        self,
        pmat: PreconditioningMatrix,
        step_cost: float,
        max_memory: float,
        untried: Untried,
        width: int | None = None,
    ) -> None:
        self._width = width
        self.pmat, self._step_cost, self.untried = pmat, step_cost, untried
        untried.shifts = len(pmat.shifts) if untried.shifts is None else untried.shifts
        self._room = max_memory - 3 * pmat.dense_rows.nbytes  # less the rows' correction
        self._factored = False  # whether a complete factor has been made
        self._orderings = {"amd", "metis"}  # those that have not been tried
        if pmat.matrix.n > costs.SMALL:
            self._orderings.add("levels")
        self._formed: Any = None  # the lower triangle, once it has been needed
        self._analysis: ldl.Analysis | None = None

    @property
    def limited(self) -> bool:
        """Whether the memory limit has ruled out a complete factor."""
        if self._analysis is None:
            return not self._fits
        if self._factored and self.pmat.rectangular is not None:
            return self._analysis.orthogonal_memory() > self._room
        return self._analysis.memory() > self._room

    @cached_property
    def _fits(self) -> bool:
        return self.pmat.fits(self._room)

    def take(self, candidate: Candidate) -> Preconditioner | None:
        """Do the work. An analysis gives no preconditioner, nor does a factorization that fails."""
        try:
            made, rows = candidate.make(), self.pmat.dense_rows
            return made.with_dense_rows(rows) if made and rows.size else made
        except np.linalg.LinAlgError:  # A pivot failed. The next candidate has another shift.
            return None

    def choose(self, steps_ahead: float, sides: int) -> Candidate | None:
        """Return the best candidate, if any is left, if `steps_ahead` remain for so many sides."""
        incomplete = self._incomplete_candidate(steps_ahead / sides, sides)
        complete = self._complete_candidate(sides)
        if complete and incomplete and complete.cost > PREFERENCE * incomplete.cost:
            return incomplete
        return complete or incomplete

    def cost_of_step(self, nnz: float) -> float:
        return self._step_cost + costs.substitution(self.pmat, nnz)

    def _incomplete_candidate(self, steps_ahead: float, sides: int) -> Candidate | None:
        if not self.untried.fills:
            return None
        pmat, n, fill = self.pmat, self.pmat.matrix.n, FILLS[-self.untried.fills]
        if ichol.memory(n, pmat.base_fill, fill, fill) > self._room:
            return None
        steps = min(steps_ahead / 2, 4 * math.sqrt(steps_ahead))
        if self._width is not None and self.untried.fills == len(FILLS):
            steps *= CHEAP_GAIN
        cost = costs.incomplete(pmat, fill, ordered="_ordered" in vars(self))
        cost += sides * steps * self.cost_of_step(pmat.base_fill + n * fill)
        if n > costs.SMALL and not pmat.base_fill:
            cost *= NORMAL_RISK
        return Candidate(cost, self._factor_incompletely)

    @cached_property
    def _ordered(self) -> ichol.OrderedMatrix:
        pmat = self.pmat
        # Any other order needs the graph, which for A'A can be far larger than A.
        method = "sloan" if pmat.base_fill or self._fits else "natural"
        order = ichol.find_order(pmat.matrix, method, pmat.m or 0)
        return ichol.prepare(pmat.matrix, order, pmat.scale, pmat.m)

    def _factor_incompletely(self) -> Preconditioner:
        level = len(FILLS) - self.untried.fills
        fill, drop = FILLS[level], 10.0 ** -(3 + level)
        self.untried.fills -= 1
        options = ichol.IcholOptions(fill, fill, drop, drop / 10, maxshift=0, shift_factor=4.0)
        factor = ichol.factorize(self._ordered, options).factor
        return Preconditioner("incomplete", factor.nnz, factor)

    def _complete_candidate(self, sides: int) -> Candidate | None:
        """Return the next step towards a complete factor: an ordering, or the factor."""
        pmat, analysis = self.pmat, self._analysis
        orthogonal = self.untried.orthogonal and pmat.rectangular is not None
        if not (orthogonal or self.untried.shifts):
            return None
        if "amd" in self._orderings and self._fits:
            if pmat.matrix.n > costs.SMALL and not pmat.base_fill and self._formed is None:
                return Candidate(FORMING_RISK * costs.judging(pmat), self._form, True)
            cost = costs.minimum_degree(pmat, 0 if self._formed is None else self._formed.nnz)
            return Candidate(cost + self._guess, partial(self._analyse, "amd"), True)
        if analysis is None:
            return None
        candidates, factoring = [], costs.complete(pmat, analysis, sides)
        if orthogonal and (self._factored or not self.untried.shifts):
            if analysis.orthogonal_memory() <= self._room:
                return Candidate(factoring, self._factor_orthogonally)
            if not self.untried.shifts:
                return None
        memory = analysis.memory()
        if memory <= self._room:
            candidates.append(Candidate(factoring, self._factor_completely))
        gain = FURTHER_GAIN if analysis.method == "levels" else DISSECTION_GAIN
        for method, cost in costs.dissections(pmat, self._lower.nnz).items():
            if method in self._orderings and memory <= gain * self._room:
                analyse = partial(self._analyse, method)
                candidates.append(Candidate(cost + factoring / gain, analyse, True))
        return min(candidates, key=lambda candidate: candidate.cost, default=None)

    @cached_property
    def _guess(self) -> float:
        """The cost of a complete factorization, before any analysis."""
        if self.pmat.matrix.n <= costs.SMALL:
            return 0.0
        if self._width is not None:
            return costs.mesh_guess(self.pmat, self._width)
        lower = self._lower
        pattern = lower.indptr.astype(np.int64), lower.indices.astype(np.int32)
        graph = ordering.adjacency(self.pmat.matrix.n, *pattern)
        return costs.complete_guess(self.pmat, ordering.widest_level(*graph))

    def _form(self) -> None:
        self._formed = self.pmat.lower(self._room)

    @property
    def _lower(self) -> Any:
        if self._formed is None:
            self._form()
        return self._formed

    def _analyse(self, method: str) -> None:
        self._orderings.remove(method)
        new = ldl.analyse(self._lower, method)
        if self._analysis is None or new.nnz < self._analysis.nnz:
            self._analysis = new

    def _factor_completely(self) -> Preconditioner:
        assert self._analysis is not None
        assert self.untried.shifts
        pmat, size = self.pmat, self.pmat.shifts[-self.untried.shifts]
        self.untried.fills, self.untried.shifts = 0, self.untried.shifts - 1
        shift = pmat.shift(size) if size else None
        factor = self._analysis.factorize(self._lower.data, shift, pmat.m is None, self._room)
        self._factored = True
        return Preconditioner("complete", self._analysis.nnz, factor)

    def _factor_orthogonally(self) -> Preconditioner:
        assert self._analysis is not None
        assert self.pmat.rectangular is not None
        self.untried.fills, self.untried.shifts, self.untried.orthogonal = 0, 0, False
        factor = self._analysis.factorize_orthogonally(self.pmat.rectangular())
        return Preconditioner("complete", self._analysis.nnz, factor)
