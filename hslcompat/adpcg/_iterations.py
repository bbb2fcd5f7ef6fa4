"""Restarted CG and iterative refinement. Both judge by the true residual."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg.blas import ddot

from hslcompat._base.arrays import Doubles
from hslcompat._engines.krylov.cg import cg
from hslcompat._engines.norms import norm
from hslcompat.adpcg._direct import Solve
from hslcompat.adpcg._rules import Status
from hslcompat.adpcg._systems import RoundMatrix, explicit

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


class _Trial(NamedTuple):
    """An x with its true residual. It succeeds if its `gap` is at most 1."""

    x: Doubles
    r: Doubles
    size: float
    weights: Doubles  # of the scaled test, for r / size
    gap: float


class Target(NamedTuple):
    """What counts as SUCCESS for a right side."""

    system: RoundMatrix
    b: Doubles
    bound: float  # on the norm of the residual
    scaled: float | None  # the tolerance of the test that units cannot fool, if there is to be one

    def trial(self, x: Doubles | None, where: str) -> _Trial:
        """Measure x, or zero."""
        if x is None:
            x, r = np.zeros_like(self.b), self.b
        else:
            r = self.system.residual(self.b, x)
            finite(norm(x), where)  # An empty column of a sparse matrix would hide it.
        size = finite(norm(r), where)
        if self.scaled is None or size == 0:
            return _Trial(x, r, size, np.zeros_like(r), self.gap(size, 0.0))
        unit = norm(self.b) or size
        weighed = self.system.weigh(x / unit, self.b / unit, r / unit, self.scaled)
        return _Trial(x, r, size, weighed.weights * (size / unit), self.gap(size, weighed.gap))

    def gap(self, size: float, scaled_gap: float) -> float:
        """Return the factor by which a residual misses the harder of the tests."""
        return max(size / self.bound if self.bound else math.inf, scaled_gap) if size else 0.0


def refine(solve: Solve, target: Target) -> IterationResult:
    """Solve with the matrix's own factor, and correct x for as long as that pays."""
    if not target.b.any():
        return IterationResult(np.zeros_like(target.b), 0.0, 0, Status.SUCCESS)
    # The first x is kept in any case: it is backward stable even if its residual exceeds b.
    best = target.trial(solve(target.b), "a direct solve")
    for _ in range(MAX_REFINEMENTS):
        if best.gap <= 1:
            break
        trial, before = target.trial(best.x + solve(best.r), "a direct solve"), best.gap
        best = trial if trial.gap < before else best
        if trial.gap > _GAIN * before:
            break
    if best.gap <= 1:
        return IterationResult(best.x, best.size, 0, Status.SUCCESS)
    message = (
        "refinement stopped short of the tolerance: the matrix is too close to singular for it"
    )
    return IterationResult(best.x, best.size, 0, Status.MAXITER, message)


@cache
def load_kernels() -> None:
    """Take one step, so that the rules do not take a compilation for the time of CG."""
    one = np.ones(1)
    explicit(sp.eye_array(1)).weigh(one, one, one, 1.0)
    cg(lambda p, q: 1.0, np.copy, one, one, one, lambda *state: True)


@dataclass
class ConjugateGradients:
    """One solve by CG: cycles of the recurrence, each from a true residual."""

    target: Target
    precondition: Solve
    limit: int
    restart: int | None
    give_up: GiveUp | None
    steps: int = 0
    first: float = math.inf  # the gap at the start
    stopped: bool = False
    indefinite: bool = False
    diverged: bool = False

    def run(self, x0: Doubles | None) -> IterationResult:
        """Iterate from x0, or from zero if that has the smaller residual."""
        target = self.target
        now = target.trial(None, "CG")
        if x0 is not None and (guess := target.trial(x0.copy(), "CG")).size < now.size:
            now = guess
        start, best, self.first = now, now, now.gap
        while now.gap > 1 and self.steps < self.limit and not self.stopped:
            correction, converged = self._cycle(now)
            if self.stopped and self.give_up:
                break  # A factorization follows, so nobody needs this x.
            before, now = now, target.trial(now.x + now.size * correction, "CG")
            reached = target.gap(now.size, norm(before.weights * now.r) / before.size)
            if now.gap < best.gap or (best is before and reached < before.gap):
                best = now
            self.stopped |= converged and reached > _GAIN * before.gap
        if best is start:
            # The residual may rise for many steps, while each lowers the energy of the error.
            # That is convergence, unless x is running off along a null vector.
            self.diverged = target.system.annihilates(now.x - start.x)
            best = start if self.stopped else now
        return IterationResult(best.x, best.size, self.steps, *self._verdict(best))

    def _cycle(self, start: _Trial) -> tuple[Doubles, bool]:
        """Solve A e = r / ‖r‖. Tell too whether the recurrence converged."""
        last = min(self.limit, self.steps + (self.restart or self.limit))
        latest = best = np.zeros_like(start.r)
        least, converged = start.gap, False

        def stop(e: Doubles, r: Doubles, size: float, weighted: float) -> bool:
            nonlocal latest, best, least, converged
            self.steps += 1
            latest, gap = e, self.target.gap(size * start.size, weighted)
            if gap < least:
                best, least = e, gap
            converged = gap <= 1 or (size <= _DEEPEST and weighted <= max(1, _DEEPEST * start.gap))
            if self.give_up and not converged:
                self.stopped = self.give_up(self.steps, min(least / self.first, 1), 1 / self.first)
            return converged or self.stopped or self.steps >= last

        unit = start.r / start.size
        if cg(self._multiply, self._apply, best, unit, start.weights, stop) is not None:
            self.stopped = self.indefinite = True
        # A restart goes on from the last iterate, whose error has the least energy.
        going_on = converged or (self.steps < self.limit and not self.stopped)
        return (latest if going_on or least >= self.first else best), converged

    def _apply(self, r: Doubles) -> Doubles:
        z = np.require(self.precondition(r), np.float64, ["C", "A", "W"])
        finite(ddot(r, z), "the preconditioning step")
        return z

    def _multiply(self, p: Doubles, q: Doubles) -> float:
        q[:] = self.target.system.multiply(p)
        return max(finite(ddot(p, q), "CG"), 0.0)

    def _verdict(self, best: _Trial) -> tuple[Status, str]:
        if best.gap <= 1:
            return Status.SUCCESS, ""
        if self.indefinite:
            return Status.FAILED, "CG found that the matrix is not positive definite"
        if self.diverged:
            return Status.FAILED, "CG diverged: the matrix is singular, and b is outside its range"
        if self.stopped:
            return Status.MAXITER, "rounding errors keep CG's true residual above the tolerance"
        return Status.MAXITER, f"CG did not reach the tolerance in {self.steps} step(s)"
