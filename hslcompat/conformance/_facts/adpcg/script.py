"""An `AdaptiveCG` whose work takes the times that a probe dictates."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from hslcompat._base.arrays import Doubles
from hslcompat.conformance._facts.adpcg.problems import CHAIN, QUICK, SLOW, STEPS
from hslcompat.conformance._implementation import Differs, Implementation

FACTOR_TIME = 1000.0


class ScriptedSolver:
    """A solver that is given every parameter, except the one named as `by_default`.

    Its direct solver is ours, which counts the factorizations and alone moves the clock. So the
    times do not depend on how often an implementation reads the clock, or applies the factor.
    """

    def __init__(self, api: Implementation, by_default: str = "", **options: Any) -> None:
        self.ill_conditioned: bool | str = False  # the verdict on the next matrix
        self.factor_time, self.factorizations = FACTOR_TIME, 0
        self.spoil: Callable[[Doubles], Doubles] = np.asarray  # sees each result of the factor
        self.results: list[Any] = []  # of the latest round
        self.factored: list[int] = []  # in that round: at its start, and then in each solve
        self._now = self._due = 0.0
        options = {
            "tol": 1e-10, "maxiter": STEPS, "reuse": None, "restart": None, "max_maxiter": 1000,
            "slowdown": 1.5, "factor_weight": 0.0, "direct": False, "factorize": self._factorize,
            "ill_conditioned": lambda A: self.ill_conditioned, "clock": lambda: self._now,
        } | options  # fmt: skip
        options.pop(by_default, None)
        self.solver = api.AdaptiveCG(**options)

    def _factorize(self, A: Doubles) -> Callable[[Doubles], Doubles]:
        self.factorizations += 1
        self._now += self.factor_time
        inverse = np.linalg.inv(np.linalg.cholesky(A))

        def solve(r: Doubles) -> Doubles:
            self._now, self._due = self._now + self._due, 0.0
            return self.spoil(inverse.T @ (inverse @ r))

        return solve

    def round(self, A: Any, *sides: Doubles, times: Iterable[float] = ()) -> "ScriptedSolver":
        """Solve for each right side. A solve that uses a factor takes its time, by default 0."""
        counts, durations = [self.factorizations], iter(times)
        self.solver.start(A)
        counts.append(self.factorizations)
        self.results = []
        for b in sides:
            self._due = next(durations, 0.0)
            self.results.append(self.solver.solve(b.copy(), None))
            counts.append(self.factorizations)
        if "FAILED" not in self.statuses:
            self.solver.finish()
        self.factored = np.diff(counts).tolist()
        return self

    def timed(self, *times: float) -> "ScriptedSolver":
        """Go through a round with CHAIN, in which the solves take these times."""
        return self.round(CHAIN, *[QUICK] * len(times), times=times)

    def with_factor(self, A: Doubles = CHAIN) -> "ScriptedSolver":
        """Have A factored in a round without CG, which therefore leaves the averages alone."""
        self.ill_conditioned, before = True, self.factorizations
        self.round(A, SLOW)
        self.ill_conditioned = False
        if self.factorizations == before:
            raise Differs("a matrix that was called ill-conditioned has not been factored")
        return self

    def updates(self) -> bool:
        """Go through a round without solves, and tell whether it starts with a factorization."""
        return self.round(CHAIN).factored[0] > 0

    @property
    def statuses(self) -> list[str]:
        return [result.status.name for result in self.results]

    @property
    def direct(self) -> list[bool]:
        return [result.direct for result in self.results]

    @property
    def steps(self) -> list[int]:
        return [result.iterations for result in self.results]

    @property
    def stats(self) -> Any:
        return self.solver.stats

    @property
    def latest(self) -> Any:
        """The history's record of the latest round."""
        return self.solver.history[-1]


def refused(call: Callable[..., object], *arguments: Any, kind: type[Exception]) -> bool:
    """Tell whether a call raises this kind of exception."""
    try:
        call(*arguments)
    except kind:
        return True
    return False
