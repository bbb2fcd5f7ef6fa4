"""What the iteration needs of a matrix, the `System`, and of one of its right sides, the `Goal`."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hslcompat._base.arrays import Doubles, Reals
from hslcompat._solvers.preconditioners import Preconditioner
from hslcompat._solvers.preconditioning_matrix import PreconditioningMatrix

REFINED = 1e-14  # the tolerance of the scaled test, once the factor is complete
_DROPPED = np.empty(0)


class Tolerance(NamedTuple):
    """What the two tests ask for. The *plain* one is the caller's, and the other is *scaled*."""

    plain: float
    scaled: float
    lenient: bool = False  # The plain test may be missed where rounding errors rule it out.
    refined: bool = False  # With a complete factor, aim at `REFINED`.


class Iterate(NamedTuple):
    """An x, measured afresh. A *gap* is the factor by which a test is missed: 1 or less passes."""

    x: Doubles
    r: Doubles  # the residual from which to go on
    terms: Doubles  # |A||x| + |b|
    weights: Doubles  # of the scaled test
    residual: float  # the figure that the plain test bounds
    residual_norm: float
    floor: float  # what rounding errors alone can make of `residual`
    plain_gap: float
    scaled_gap: float
    loose_gap: float  # that of the scaled test as it will do if the iteration can get no further
    relative: float  # the figure that the scaled test bounds, with no allowance for rounding

    @property
    def gap(self) -> float:
        return max(self.plain_gap, self.scaled_gap)

    @property
    def rounded(self) -> bool:
        """Whether only rounding errors can keep it from passing."""
        return self.loose_gap <= 1 and (self.plain_gap <= 1 or self.residual <= 4 * self.floor)

    def without_vectors(self) -> "Iterate":
        """Keep x and the figures. Measuring x again brings the rest back."""
        return self._replace(r=_DROPPED, terms=_DROPPED, weights=_DROPPED)

    @property
    def has_vectors(self) -> bool:
        return self.r is not _DROPPED


class Step(NamedTuple):
    """A Krylov method's own account of a step. GMRES knows no vectors inside a cycle."""

    correction: Doubles | None  # to the x that it started from, whose rounding it is thus spared
    r: Doubles | None
    residual: float
    plain_gap: float
    scaled_gap: float
    lasting: bool = True  # Otherwise the next step overwrites the correction.
    settled: bool = True  # Otherwise the step has moved x by much more than the tolerance.


class Ending(NamedTuple):
    """What a Krylov method adds when it returns."""

    correction: Doubles | None = None  # at the end of a cycle
    null: Doubles | None = None  # a vector that the matrix maps to rounding errors


def unit_of(v: Reals) -> float:
    """Return the power of 2 just below the largest magnitude. Dividing by it is exact."""
    largest = max(v.max(initial=0.0), -v.min(initial=0.0))
    return math.ldexp(0.5, math.frexp(largest)[1]) if largest else 1.0


def relative_error(x: Doubles, correction: Doubles, doubt: float) -> float:
    """Bound max|x - x*| / max|x*|, where x* lies within `doubt` of x + correction."""
    error = float(np.abs(correction).max(initial=0)) + doubt
    least = float(np.abs(x + correction).max(initial=0)) - doubt
    return 0.0 if error == 0 else error / least if least > 0 else math.inf


class Goal(ABC):
    """A right side that has been divided by `b_unit`, and so its solution by `x_unit`.

    That keeps the squares in the Krylov methods within range, whatever the caller's units.
    """

    early_check = False  # whether the first step with a complete factor is worth measuring

    def __init__(self, b: Doubles, tolerance: Tolerance) -> None:
        self.tolerance = tolerance
        self.x_unit = self.b_unit = unit_of(b)
        self.b = b / self.b_unit
        self.complete = False  # whether the preconditioner is a complete factor

    @property
    def aim(self) -> float:
        """The tolerance of the scaled test under the present preconditioner."""
        refine = self.complete and self.tolerance.refined
        return REFINED if refine else max(self.tolerance.scaled, REFINED)

    def restore(self, x: Doubles) -> Doubles:
        """Return x in the caller's units."""
        if x.any() and not 1e-300 < unit_of(x) * self.x_unit < math.inf:
            raise np.linalg.LinAlgError("the solution is beyond the range of float64: rescale b")
        return x * self.x_unit

    def corrected(self, x: Doubles, correction: Doubles) -> Doubles:
        """Add a correction of the last run, which is in the order that the run worked in."""
        return x + correction

    def deflate(self, null: Doubles) -> bool:
        """Leave a null vector out of the residual from now on, if the tolerance allows it."""
        return False

    @abstractmethod
    def start(self, x0: Doubles | None) -> Iterate:
        """Measure the caller's guess, or else zero."""

    @abstractmethod
    def measure(self, x: Doubles, recurred: Doubles | None = None) -> Iterate:
        """Compute the residual as a caller would, so that both see the same rounding."""

    @abstractmethod
    def run(
        self, start: Iterate, preconditioner: Preconditioner, stop: Callable[[Step], bool]
    ) -> Ending:
        """Iterate until `stop` says so, or to a breakdown or the end of a cycle."""

    @abstractmethod
    def reweigh(self, iterate: Iterate, step: Step) -> Step:
        """Go on with the weights of an iterate, and judge the step that gave it by them."""


class Reached(NamedTuple):
    """The best iterate of an iteration, and any null vector that it met."""

    best: Iterate
    null: Doubles | None


class Auxiliary(NamedTuple):
    """The means to solve further systems with the same matrix."""

    reach: Callable[[Goal], Reached]
    latest: Callable[[], Preconditioner]  # A solve may move on to a stronger one.


class Assessment(NamedTuple):
    """An estimate of the relative error, and the null vectors that were found on the way."""

    error: float
    nulls: list[Doubles]


class System(ABC):
    """The matrix of a call. `assess` reads none of the caller's memory, so it can be put off."""

    n: int
    step_cost: float  # of an iteration without its preconditioner, in nanoseconds
    scale: Doubles  # whose square is the cheapest preconditioner
    eager = False  # whether to weigh a factorization from the first steps on
    hint: str  # why even a complete factorization may not solve it

    def first_preconditioner(self, max_memory: float) -> Preconditioner:
        return Preconditioner("diagonal", self.n, self.scale**2)

    @abstractmethod
    def goal(self, b: Doubles, rtol: float, lenient: bool) -> Goal:
        """Pose one of the caller's right sides."""

    @abstractmethod
    def pmat(self, without_dense_rows: bool = True) -> PreconditioningMatrix:
        """Return the matrix to factorize."""

    @abstractmethod
    def assess(self, iterate: Iterate, auxiliary: Auxiliary) -> Assessment:
        """Estimate the error of an iterate, by solving for it."""
