"""Least-squares problems, by CGLS."""

import math
from collections.abc import Callable, Iterator

import numpy as np
import scipy.sparse as sp

from hslcompat._base.arrays import Columns, Doubles
from hslcompat._engines.krylov import gradient
from hslcompat._engines.krylov.blocks import EPSILON, NOISE
from hslcompat._engines.krylov.cg import cgls
from hslcompat._engines.krylov.products import product, transposed_product
from hslcompat._engines.normal.matrix import column_squares
from hslcompat._engines.norms import norm
from hslcompat._solvers import costs
from hslcompat._solvers.preconditioners import Preconditioner
from hslcompat._solvers.preconditioning_matrix import PreconditioningMatrix, from_least_squares
from hslcompat._solvers.systems import dense
from hslcompat._solvers.systems.base import (
    REFINED,
    Assessment,
    Auxiliary,
    Ending,
    Goal,
    Iterate,
    Step,
    System,
    Tolerance,
    relative_error,
    unit_of,
)

CONSISTENT = 1e-8  # For the plain test, a residual this far below ‖b‖ counts as none.
BY_COLUMNS = 1e-13  # the least tolerance of the test by columns, which allows for no rounding
SEARCHES = 1e-3, 1e-6, 1e-12  # the tolerances of the solves that look for small singular values
SLACK = 1e4  # the gap of the scaled test that will do if the iteration can get no further
MOST_UNSETTLED = 1e-7  # Weights of 1e10 leave less. More comes from a negligible entry of A.
DENSE = 0.1  # A matrix with this share of its entries is left to LAPACK.


class LeastSquaresSystem(System):
    """min ‖A x - b‖. The weights are in A and b already, and the rows from `observed` on damp x."""

    hint = "A is too ill-conditioned"

    def __init__(self, m: int, columns: Columns, observed: int) -> None:
        self.unit, self.m, self.n, self.observed = unit_of(columns.val), m, columns.width, observed
        self.columns = Columns(columns.ptr.copy(), columns.row.copy(), columns.val / self.unit)
        squares = column_squares(self.columns)
        self.inverse_diagonal = 1.0 / np.where(squares > 1e-300, squares, 1.0)
        self.scale = np.sqrt(self.inverse_diagonal)
        self.step_cost = costs.cgls_step(m, self.n, len(columns.row))
        self.eager = self.n > costs.SMALL  # A few steps seldom give the 12 digits of its test.

    def first_preconditioner(self, max_memory: float) -> Preconditioner:
        m, n, entries = self.m, self.n, len(self.columns.row)
        if 0 < n <= m and entries >= DENSE * m * n and dense.memory(m, n) <= max_memory:
            A = sp.csc_array(self.columns[::-1], (m, n)).toarray(order="F")
            return dense.orthogonal_factor(A, self.scale)
        return super().first_preconditioner(max_memory)

    def goal(self, b: Doubles, rtol: float, lenient: bool) -> "LeastSquaresGoal":
        """The scaled test asks for rtol², since the gradient sees the square of the condition.

        It asks for more if that would not show a slight damping, which may be all that holds x.
        """
        side, seen = np.concatenate([b, np.zeros(self.m - len(b))]), rtol
        if self.observed < self.m:
            damping = self.columns.val[self.columns.ptr[1:] - 1] * self.scale
            seen = min(rtol, float(damping.min()) ** 2)
        goal = LeastSquaresGoal(self, side, Tolerance(rtol, rtol * seen, lenient, refined=True))
        goal.x_unit /= self.unit
        return goal

    def pmat(self, without_dense_rows: bool = True) -> PreconditioningMatrix:
        return from_least_squares(self.m, self.columns, self.inverse_diagonal, without_dense_rows)

    def times(self, x: Doubles) -> Doubles:
        return product(self.m, self.columns, x)

    def assess(self, iterate: Iterate, auxiliary: Auxiliary) -> Assessment:
        """Solve for the residual, and for rounding errors of the signs that do the most harm.

        Those in A x - b reach x through the pseudoinverse, and those in A'r through inv(A'A). All
        three errors enter the last solve by their products with A, which null vectors drop out of.
        """
        x, terms = iterate.x, iterate.terms
        if not (self.n and terms.any()):
            return Assessment(0.0, [])
        unknown = Assessment(math.inf, [])
        if (corrected := self._correction(iterate.r, REFINED, auxiliary)) is None:
            return unknown
        pulls, lightest = gradient.column_terms(self.columns, iterate.r, terms)
        noise, seen = NOISE * pulls, self.times(corrected[0])
        left = np.abs(transposed_product(self.columns, corrected[1]))
        unsettled = self._unsettled(x, left, pulls, lightest)
        moves = [(z, self._moved(z, noise + left)) for z in self._weak_vectors(auxiliary)]
        apply = auxiliary.latest().apply
        if auxiliary.latest().kind == "complete":
            weakest, hidden = apply(_irregular(self.n) / self.scale), 0.0
            weakest = apply(weakest / norm(weakest / self.scale) / self.inverse_diagonal)
        else:
            weakest, hidden = max(moves, key=lambda pair: pair[1])
        image = np.copysign((NOISE + 4 * unsettled) * terms, self.times(weakest))
        image += self.times(apply(np.copysign(noise, weakest)))
        image += math.copysign(1, seen @ image) * seen
        if (found := self._correction(image, SEARCHES[-1], auxiliary)) is None:
            return unknown
        doubt = np.abs(found[0]).max() + self._moved(found[0], noise) + hidden
        return Assessment(relative_error(x, 0 * x, float(doubt + NOISE * np.abs(x).max())), [])

    def _moved(self, z: Doubles, s: Doubles) -> float:
        """Return how far a gradient of magnitudes s can move x along z, by Rayleigh's quotient."""
        size = norm(self.times(z))
        return float(np.abs(z).max() * ((np.abs(z) / size) @ (s / size))) if size else 0.0

    def _weak_vectors(self, auxiliary: Auxiliary) -> Iterator[Doubles]:
        """Yield vectors that A shrinks ever more, unless a complete factor comes to know them.

        A solve leaves out the singular values that its tolerance cannot see. So each fits the
        residual of the one before, and the first an irregular vector.
        """
        r = _irregular(self.m)
        for tolerance in SEARCHES:
            if auxiliary.latest().kind == "complete":
                return
            goal = LeastSquaresGoal(self, r, Tolerance(math.inf, tolerance))
            best = auxiliary.reach(goal).best
            yield best.x
            r = best.r

    def _unsettled(self, x: Doubles, left: Doubles, pulls: Doubles, lightest: Doubles) -> float:
        """Return the relative change of the rows that accounts for the gradient that is `left`.

        In a heavy column, a gradient that is too small to iterate on still moves the light rows.
        Columns where the solution has died away do not count.
        """
        change = left / (pulls + lightest + 1e-300)
        typical = norm(self.scale * pulls) / math.sqrt(self.n) + 1e-300
        share = np.minimum(np.abs(x) / self.scale / typical, 1)
        return min(float((change * share).max()), MOST_UNSETTLED)

    def _correction(
        self, r: Doubles, tolerance: float, auxiliary: Auxiliary
    ) -> tuple[Doubles, Doubles] | None:
        """Return the least-squares solution for r and its residual, unless that is out of reach."""
        if not np.isfinite(r).all():
            return None
        goal = LeastSquaresGoal(self, r, Tolerance(math.inf, tolerance))
        best = auxiliary.reach(goal).best
        return (goal.x_unit * best.x, goal.b_unit * best.r) if best.loose_gap <= 1 else None


def _irregular(size: int) -> Doubles:
    return np.sin(np.arange(1.0, size + 1) ** 2)


class LeastSquaresGoal(Goal):
    """A right side. The scaled test has a part by norms, of the scaled columns, and one by columns.

    It is applied to the residual that CGLS has carried along, if that agrees with the true one.
    In a heavy row the true one is mostly rounding error, which would drown the gradient.
    """

    def __init__(self, system: LeastSquaresSystem, b: Doubles, tolerance: Tolerance) -> None:
        super().__init__(b, tolerance)
        self._system, self._size = system, norm(self.b) or 1.0
        self._known = self.b, transposed_product(system.columns, self.b)  # the last r, and A'r
        self._first_slope = norm(self._known[1]) / self._size
        self._weights, self._noise = np.empty(0), 0.0
        self._running = self._known  # those that CGLS updates

    def _gradient(self, r: Doubles) -> Doubles:
        for known, s in (self._known, self._running):
            if r is known:
                return s
        return transposed_product(self._system.columns, r)

    def _plain(self, size: float, slope: float) -> tuple[float, float]:
        """Judge by ‖A'r‖ / ‖r‖ against its value at x = 0, or by ‖r‖ / ‖b‖ if that is tiny."""
        fallen = slope / size / self._first_slope if slope and size and self._first_slope else 0.0
        relative = size / self._size
        gap = min(fallen / self.tolerance.plain, relative / CONSISTENT)
        return min(fallen, relative) if relative <= CONSISTENT else fallen, gap

    def _scaled(
        self, s: Doubles, size: float, weights: Doubles, noise: float
    ) -> tuple[float, float]:
        """Return ‖s‖ for the gradient s, and the gap of the scaled test."""
        slope, by_norms, by_columns = gradient.norms(s, self._system.scale, weights)
        if size == 0:
            return slope, 0.0
        aim = self.aim
        return slope, max(min(by_norms / size / aim, size / (aim * self._size + noise)), by_columns)

    def start(self, x0: Doubles | None) -> Iterate:
        if x0 is None or not self.b.any():
            return self._judge(np.zeros(self._system.n), self.b, np.abs(self.b), None)
        return self.measure(x0 / self.x_unit)

    def measure(self, x: Doubles, recurred: Doubles | None = None) -> Iterate:
        terms = gradient.row_terms(self._system.columns, x, self.b)
        return self._judge(x, self.b - self._system.times(x), terms, recurred)

    def _judge(self, x: Doubles, r: Doubles, terms: Doubles, recurred: Doubles | None) -> Iterate:
        system, columns = self._system, self._system.columns
        s = self._gradient(r)
        size = norm(r)
        observed = size if system.observed == system.m else norm(r[: system.observed])
        residual, plain_gap = self._plain(size, norm(s))
        if recurred is not None and gradient.drift(r, recurred, terms) <= self.aim:
            r, s = recurred.copy(), self._gradient(recurred).copy()
        self._known = r, s
        weights = np.zeros(system.n)  # The test by columns waits until that by norms is near.
        gap = self._scaled(s, norm(r), weights, noise := NOISE * norm(terms))[1]
        if gap <= SLACK * max(self.tolerance.scaled / self.aim, 1):
            pulls = gradient.column_terms(columns, r, terms)
            gradient.weigh(system.scale, s, *pulls, max(self.aim, BY_COLUMNS), weights)
            gap = self._scaled(s, norm(r), weights, noise)[1]
        loose, floor = gap * self.aim / max(self.tolerance.scaled, self.aim) / SLACK, 0.0
        if loose <= 1 < plain_gap:
            noise = EPSILON * norm(gradient.column_terms(columns, terms, terms)[0])
            floor = self._plain(size, noise)[0]
        return Iterate(x, r, terms, weights, residual, observed, floor, plain_gap, gap, loose, 0.0)

    def _step(self, e: Doubles | None, r: Doubles, s: Doubles, size: float) -> Step:
        self._running = r, s
        slope, gap = self._scaled(s, size, self._weights, self._noise)
        return Step(e, r, *self._plain(size, slope), gap)

    def _adopt(self, iterate: Iterate) -> None:
        self._weights, self._noise = iterate.weights, NOISE * norm(iterate.terms)

    def reweigh(self, iterate: Iterate, step: Step) -> Step:
        self._adopt(iterate)
        assert step.r is not None
        return self._step(step.correction, step.r, self._gradient(step.r), norm(step.r))

    def run(
        self, start: Iterate, preconditioner: Preconditioner, stop: Callable[[Step], bool]
    ) -> Ending:
        self._adopt(start)
        scale = self._system.scale
        cgls(
            self._system.columns, preconditioner._for_cg, np.zeros(len(scale)), start.r,
            self._gradient(start.r), lambda *state: stop(self._step(*state)),
            (lambda z, size: NOISE * size * norm(z / scale)) if self.complete else None,
        )  # fmt: skip
        return Ending()
