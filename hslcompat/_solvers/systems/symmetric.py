"""Definite systems, by conjugate gradients, and saddle-point systems, by GMRES."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from hslcompat._base.arrays import Array, Doubles
from hslcompat._engines import dic, scaling
from hslcompat._engines.krylov.blocks import EPSILON, NOISE, Blocks
from hslcompat._engines.krylov.cg import Curvature, allows_step, cg, is_flat
from hslcompat._engines.krylov.gmres import gmres_cycle
from hslcompat._engines.krylov.products import add_symmetric_product, symmetric_product
from hslcompat._engines.norms import norm
from hslcompat._solvers import costs
from hslcompat._solvers.preconditioners import Preconditioner
from hslcompat._solvers.preconditioning_matrix import PreconditioningMatrix, from_symmetric
from hslcompat._solvers.square import Square
from hslcompat._solvers.systems.base import (
    Assessment,
    Auxiliary,
    Ending,
    Goal,
    Iterate,
    Step,
    System,
    Tolerance,
    relative_error,
)

CYCLE = 40  # steps of GMRES between restarts
MOST_NULL_VECTORS = 8  # that one correction is cleared of
SETTLED = 100  # A step of this many tolerances, relative to x, shows that x is still on the move.
NEAR_NOISE = 1e4  # A residual that is larger than its rounding errors by more makes them no matter.


class SymmetricSystem(System):
    """A x = b for a definite matrix, or K x = b for a saddle-point one."""

    def __init__(self, matrix: Square) -> None:
        self.lower, self.m, self.epsilon = matrix.lower, matrix.m, matrix.epsilon
        self.n, self.name = matrix.lower.width, "A" if matrix.m is None else "K"
        self.interleaved, self.given = matrix.interleaved, matrix
        entries = len(matrix.lower.row)
        if matrix.m is None:
            self.scale = np.sqrt(1.0 / matrix.lower.val[matrix.lower.ptr[:-1]])
            self.step_cost = costs.cg_step(self.n, entries)
            self.hint = "A is singular or not positive definite"
        else:
            self.scale = scaling.schur(self.n, *matrix.lower, matrix.m)
            self.step_cost = costs.gmres_step(self.n, entries)
            self.hint = "K is singular, or its blocks are not definite"
        self.hint += "; cxmlcompat.dsskyx and scipy.sparse.linalg.spsolve take indefinite matrices"
        self.blocks = Blocks(matrix.lower, self.scale, matrix.m or 0)

    def first_preconditioner(self, max_memory: float) -> Preconditioner:
        large = self.m is None and self.n > costs.SMALL
        if large and (factor := dic.factorize(self.lower, self.scale, max_memory)):
            return Preconditioner("incomplete", factor.nnz, factor)
        return super().first_preconditioner(max_memory)

    def goal(self, b: Doubles, rtol: float, lenient: bool) -> "SymmetricGoal":
        return SymmetricGoal(self, b, Tolerance(rtol, rtol, lenient, refined=True), self.given)

    def pmat(self, without_dense_rows: bool = True) -> PreconditioningMatrix:
        return from_symmetric(self.lower, self.scale, self.m, self.epsilon)

    def noise_of(self, z: Doubles) -> float:
        """Return the rounding errors of the product with z, over that product, both scaled."""
        image = norm(self.scale * symmetric_product(self.lower, z))
        noise = NOISE * norm(self.scale * self.blocks.terms(z, np.zeros(self.n)))
        return noise / image if image else math.inf

    def is_null(self, z: Doubles) -> bool:
        return bool(z.any()) and self.noise_of(z) >= 0.25

    def find_null(self, r: Doubles, auxiliary: Auxiliary) -> Doubles | None:
        """Look for a null vector behind a residual that cannot be reduced.

        If K y = K z, which has a solution, then z - y is zero or a null vector.
        """
        z = auxiliary.latest().apply(r)
        for _ in range(3):
            if self.is_null(z) or not 0 < (size := norm(z / self.scale)) < math.inf:
                break
            tolerance = min(max(self.noise_of(z), 1e-8), 0.1)
            goal = SymmetricGoal(
                self, symmetric_product(self.lower, z), Tolerance(math.inf, tolerance)
            )
            best = auxiliary.reach(goal).best
            z = z - goal.x_unit * best.x
            if best.relative > 0.5 or norm(z / self.scale) < 1e-6 * size:
                break
        return z if self.is_null(z) else None

    def assess(self, iterate: Iterate, auxiliary: Auxiliary) -> Assessment:
        """Solve for the residual, and for rounding errors of the signs that do the most harm.

        The first solve goes on until x plus its correction would leave only rounding errors, since
        a residual of any larger size can hide a large error.
        """
        nulls: list[Doubles] = []
        depth = min(max(NOISE / (iterate.relative or NOISE), 1e-13), 1e-6)
        correction = self._correction(iterate.r, depth, auxiliary, nulls)
        if correction is None:
            return Assessment(math.inf, nulls)
        noise, doubt = NOISE * iterate.terms, NOISE * np.abs(iterate.x).max(initial=0)
        if 2 * np.count_nonzero(np.abs(iterate.r) > NEAR_NOISE * noise) <= self.n:
            signs = np.where(correction == 0, iterate.x, correction)
            worst = self._correction(np.copysign(noise, signs), 1e-3, auxiliary, nulls)
            doubt += math.inf if worst is None else np.abs(worst).max(initial=0)
        correction = without(nulls, correction, self.scale)
        return Assessment(relative_error(iterate.x, correction, float(doubt)), nulls)

    def _correction(
        self, r: Doubles, tolerance: float, auxiliary: Auxiliary, nulls: list[Doubles]
    ) -> Doubles | None:
        """Solve for as much of r as lies in the range, and add to `nulls` what stood in the way."""
        while True:
            goal = SymmetricGoal(
                self, in_range(nulls, r, self.scale), Tolerance(math.inf, tolerance)
            )
            best, null = auxiliary.reach(goal)
            if best.loose_gap > 1 or best.relative > 2 * tolerance:
                if null is None:
                    null = self.find_null(best.r, auxiliary)
                if null is not None and len(nulls) < MOST_NULL_VECTORS:
                    new = without(nulls, null, self.scale)
                    if (size := norm(new / self.scale)) > 1e-4 * norm(null / self.scale):
                        nulls.append(new / size)
                        continue
                if best.relative > 0.1:
                    return None
            return without(nulls, goal.x_unit * best.x, self.scale)


def without(nulls: list[Doubles], x: Doubles, scale: Doubles) -> Doubles:
    """Return x less its part along some vectors that are orthonormal in the scaled unknowns."""
    return x - sum((null * float((null / scale) @ (x / scale)) for null in nulls), np.zeros(len(x)))


def in_range(nulls: list[Doubles], r: Doubles, scale: Doubles) -> Doubles:
    """Return a residual less the part that these null vectors show no x can remove."""
    return without(nulls, r * scale * scale, scale) / scale / scale if nulls else r


class SymmetricGoal(Goal):
    """A right side of the matrix as it was `given`, or without that of its symmetric form."""

    early_check = True  # Only that shows the rounding errors that the test allows for.

    def __init__(
        self, system: SymmetricSystem, b: Doubles, tolerance: Tolerance, given: Square | None = None
    ) -> None:
        super().__init__(b, tolerance)
        self._system, self._given = system, given
        self._size = norm(self.b) or 1.0
        self._origin, self.load, self._given_terms = np.zeros(system.n), self.b, self.b
        self._first = self._size if self.b.any() else 0.0
        if given and (given.fixed.size or given.sign < 0):
            known = given.pivots != 0
            self._origin[given.fixed[known]] = self.b[given.fixed[known]] / given.pivots[known]
            self.load, self._first = self.residual_of(self._origin)
            self._given_terms = np.maximum(np.abs(self.b), np.abs(self.load))
        self._weights = np.empty(0)  # of the present run, in its order
        self._cheap: dic.DicFactor | None = None  # The run is in this factor's pivot order.
        self._limits = Curvature(NOISE, 4 * system.epsilon)
        self._nulls: list[Doubles] = []

    def deflate(self, null: Doubles) -> bool:
        scale = self._system.scale
        null = without(self._nulls, null, scale)
        null /= norm(null / scale)
        slight = abs(null @ self.load) <= self.tolerance.scaled * norm(scale * self.load)
        if room := slight and self._given is not None and len(self._nulls) < MOST_NULL_VECTORS:
            self._nulls.append(null)
        return bool(room)

    def residual_of(self, x: Doubles) -> tuple[Doubles, float]:
        """Return the residual of the symmetric form, and the norm of the caller's."""
        given = self._given
        r = given.whole @ x if given else symmetric_product(self._system.lower, x)
        size = norm(np.subtract(self.b, r, out=r))
        if given and (given.fixed.size or given.sign < 0):
            r *= given.sign
            r[given.fixed] = 0
        return r, size

    def start(self, x0: Doubles | None) -> Iterate:
        if x0 is None or not self.load.any():
            return self._judge(self._origin, self.load, self._first)
        x = x0 / self.x_unit
        if self._given:
            x[self._given.fixed] = self._origin[self._given.fixed]
        return self.measure(x)

    def measure(self, x: Doubles, recurred: Doubles | None = None) -> Iterate:
        return self._judge(x, *self.residual_of(x))

    def _judge(self, x: Doubles, r: Doubles, size: float) -> Iterate:
        blocks, tolerance = self._system.blocks, self.tolerance
        terms, residual = blocks.terms(x, self._given_terms), size / self._size
        weighed = blocks.weigh(x, self.load, r, terms, (self.aim, max(self.aim, tolerance.scaled)))
        gap = weighed.gap
        if self._nulls:
            r = in_range(self._nulls, r, self._system.scale)
            gap = max(norm(weighed.weights * r), weighed.loose_gap)
        return Iterate(
            x, r, terms, weighed.weights, residual, size, EPSILON * norm(terms) / self._size,
            residual / tolerance.plain, gap, weighed.loose_gap, weighed.relative,
        )  # fmt: skip

    def _step(self, e: Doubles, r: Doubles, size: float, weighted: float) -> Step:
        residual = size / self._size
        return Step(e, r, residual, residual / self.tolerance.plain, weighted)

    def corrected(self, x: Doubles, correction: Doubles) -> Doubles:
        if not self._cheap:
            return x + correction
        restored = self._cheap.restore(correction)
        return np.add(restored, x, out=restored)

    def _adopt(self, weights: Doubles) -> None:
        if self._cheap:
            self._cheap.arrange(weights, self._weights)
        else:
            self._weights[:] = weights

    def reweigh(self, iterate: Iterate, step: Step) -> Step:
        self._adopt(iterate.weights)
        assert step.r is not None
        return step._replace(scaled_gap=norm(self._weights * step.r))

    def run(
        self, start: Iterate, preconditioner: Preconditioner, stop: Callable[[Step], bool]
    ) -> Ending:
        if self._system.m is not None:
            return self._gmres(start, preconditioner, stop)
        self._cheap = cheap = preconditioner._cheap
        self._weights = np.zeros(len(cheap.inverse if cheap else start.x))
        self._adopt(start.weights)
        r, before = start.r, norm(start.x) if cheap else 0.0
        del start  # Its vectors need not outlive the next check.

        def test(*state: Any) -> bool:
            *rest, size, change = state
            moving = self._given and change > SETTLED * self.aim * max(size, before)
            return stop(self._step(*rest)._replace(lasting=False, settled=not moving))

        if cheap:
            return Ending(null=dic.cg(cheap, r, self._weights, self._limits, test))
        return Ending(null=self._cg(r, preconditioner, lambda *state: stop(self._step(*state))))

    def _cg(
        self, r: Doubles, preconditioner: Preconditioner, test: Callable[..., bool]
    ) -> Doubles | None:
        """Return a direction without curvature, if one ends the run."""
        lower, limits, flat = self._system.lower, self._limits, False

        def multiply(p: Doubles, q: Doubles) -> float:
            nonlocal flat
            curvature, squares = add_symmetric_product(*lower, p, q)
            if allows_step(curvature, squares, limits):
                return curvature
            flat = is_flat(curvature, squares, limits)
            return 0.0

        direction = cg(multiply, preconditioner._for_cg, np.zeros(len(r)), r, self._weights, test)
        return direction if flat else None

    def _gmres(
        self, start: Iterate, preconditioner: Preconditioner, stop: Callable[[Step], bool]
    ) -> Ending:
        """One cycle, which minimises the residual in the weights of the scaled test."""
        system, weights = self._system, start.weights

        def shrunk_enough(shrunk: Array) -> bool:
            figures = (start.residual, start.plain_gap, start.scaled_gap)
            return stop(Step(None, None, *(shrunk.item() * figure for figure in figures)))

        def multiply(z: Array) -> Any:
            return (weights * symmetric_product(system.lower, z[:, 0]))[:, None]

        def precondition(v: Array) -> Any:
            return preconditioner.apply(v[:, 0] / weights)[:, None]

        if not (unit := norm(weights * start.r)):
            return Ending()
        right = (weights / unit * start.r)[:, None]
        step = unit * gmres_cycle(multiply, precondition, right, CYCLE, shrunk_enough)[:, 0]
        size = norm(step / system.scale)
        if size > 1e13 * norm(system.scale * start.r) and system.is_null(step):
            return Ending(null=step)
        return Ending(step if size < math.inf else None)
