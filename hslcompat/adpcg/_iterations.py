"""Preconditioned CG and iterative refinement. Both judge by the true residual."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import ddot

from hslcompat._base.arrays import Doubles
from hslcompat._engines.norms import norm
from hslcompat.adpcg._direct import Solve
from hslcompat.adpcg._rules import Status
from hslcompat.adpcg._systems import RoundMatrix

# Asked after each step, with their number, and the least and the wanted residual over the first.
GiveUp = Callable[[int, float, float], bool]

MAX_REFINEMENTS = 10
_GAIN = 0.5  # A correction that leaves more of the residual than this has met rounding errors.
_DEEPEST = 1e-17  # A recurrence that falls further than this says nothing of the true residual.


class IterationResult(NamedTuple):
    """The best x of an iteration, with the norm of its true residual."""

    x: Doubles
    residual: float
    steps: int
    status: Status
    message: str = ""


def finite(value: float, where: str) -> float:
    """Return a value, unless it calls for FAILED (rule 6)."""
    if not math.isfinite(value):
        raise FloatingPointError(f"NaN or infinity appeared in {where}")
    return value


def _residual(system: RoundMatrix, b: Doubles, x: Doubles, where: str) -> tuple[Doubles, float]:
    r = system.residual(b, x)
    finite(norm(x), where)  # An empty column of a sparse matrix would hide it.
    return r, finite(norm(r), where)


def refine(system: RoundMatrix, solve: Solve, b: Doubles, target: float) -> IterationResult:
    """Solve with the matrix's own factor, and correct x for as long as that pays."""
    x, r, size = np.zeros_like(b), b, norm(b)
    for step in range(1 + MAX_REFINEMENTS):
        if size <= target:
            break
        trial = x + solve(r)
        r, reached = _residual(system, b, trial, "a direct solve")
        # The first x is kept in any case: it is backward stable even if its residual exceeds b.
        stalled = step > 0 and reached > _GAIN * size
        if step == 0 or reached < size:
            x, size = trial, reached
        if stalled:
            break
    if size <= target:
        return IterationResult(x, size, 0, Status.SUCCESS)
    message = (
        "refinement stopped short of the tolerance: the matrix is too close to singular for it"
    )
    return IterationResult(x, size, 0, Status.MAXITER, message)


@dataclass
class ConjugateGradients:
    """One solve by CG: cycles of the recurrence, each from a true residual."""

    system: RoundMatrix
    precondition: Solve
    target: float
    limit: int
    restart: int | None
    give_up: GiveUp | None
    steps: int = 0
    first: float = math.inf  # The norm of the first residual,
    least: float = math.inf  # and the least that the recurrence has had.
    stopped: bool = False
    indefinite: bool = False

    def run(self, b: Doubles, x0: Doubles | None) -> IterationResult:
        """Iterate from x0, or from zero if that has the smaller residual."""
        x, r, size = np.zeros_like(b), b, norm(b)
        if x0 is not None:
            r0, size0 = _residual(self.system, b, x0, "CG")
            if size0 < size:
                x, r, size = x0.copy(), r0, size0
        self.first = self.least = size
        best = x, size
        while size > self.target and self.steps < self.limit and not self.stopped:
            correction, converged = self._cycle(r / size, size)
            if self.stopped and self.give_up:
                break  # A factorization follows, so nobody needs this x.
            x, before = x + size * correction, size
            r, size = _residual(self.system, b, x, "CG")
            if size < best[1]:
                best = x, size
            self.stopped |= converged and size > _GAIN * before
        return IterationResult(*best, self.steps, *self._verdict(best[1]))

    def _cycle(self, r: Doubles, size: float) -> tuple[Doubles, bool]:
        """Solve A e = r for a unit r, which stands for a residual of norm `size`.

        Tell too whether the recurrence converged.
        """
        wanted = max(self.target / size, _DEEPEST)
        last = min(self.limit, self.steps + (self.restart or self.limit))
        e = best = p = np.zeros_like(r)
        rho, least = 1.0, 1.0
        while self.steps < last and not self.stopped:
            z = self.precondition(r)
            rho, previous = finite(ddot(r, z), "the preconditioning step"), rho
            p = z + (rho / previous) * p
            q = self.system.multiply(p)
            curvature = finite(ddot(p, q), "CG")
            if curvature <= 0 or rho <= 0:
                self.stopped = self.indefinite = True
                break
            e, r = e + (rho / curvature) * p, r - (rho / curvature) * q
            self.steps += 1
            if (reached := finite(norm(r), "CG")) < least:
                best, least = e, reached
                self.least = min(self.least, reached * size)
            if reached <= wanted:
                return e, True
            if self.give_up:
                needed = self.target / self.first
                self.stopped = self.give_up(self.steps, self.least / self.first, needed)
        # A restart goes on from the last iterate, whose error has the least energy.
        return (e if self.steps < self.limit and not self.stopped else best), False

    def _verdict(self, residual: float) -> tuple[Status, str]:
        if residual <= self.target:
            return Status.SUCCESS, ""
        if self.indefinite:
            return Status.FAILED, "CG found that the matrix is not positive definite"
        if self.least >= self.first:
            return Status.FAILED, f"CG did not reduce the residual in {self.steps} step(s)"
        if self.stopped:
            return Status.MAXITER, "rounding errors keep CG's true residual above the tolerance"
        return Status.MAXITER, f"CG did not reach the tolerance in {self.steps} step(s)"
