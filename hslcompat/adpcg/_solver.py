"""The solver: it does what the rules decide, and reports to them what that took."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NoReturn, Self

import numpy as np
from numpy.linalg import LinAlgError
from numpy.typing import ArrayLike

from hslcompat._base import arguments
from hslcompat._base.arrays import Doubles
from hslcompat._base.pickles import VersionedRecord, pin
from hslcompat._base.signals.handlers import raised_by_handler
from hslcompat._engines.norms import norm
from hslcompat.adpcg import _direct, _operands
from hslcompat.adpcg._budget import Budget
from hslcompat.adpcg._direct import Solve
from hslcompat.adpcg._iterations import (
    ConjugateGradients,
    IterationResult,
    Target,
    finite,
    load_kernels,
    refine,
)
from hslcompat.adpcg._normal import NormalEquations, implicit
from hslcompat.adpcg._options import AdaptiveOptions
from hslcompat.adpcg._rules import Action, Round, Rules, Stats, Status
from hslcompat.adpcg._systems import RoundMatrix, explicit

_STEPS_PER_ROW = 10  # With _SPARE_STEPS, the limit on CG where the user sets none.
_SPARE_STEPS = 100
_FEWEST_STEPS = 4  # A factorization that is guessed to cost less is not worth avoiding.


class StateError(RuntimeError):
    """A call came out of order, or after a solve that FAILED."""


@dataclass(eq=False, slots=True)
class Result(VersionedRecord):
    """The result of one solve.

    Attributes
    ----------
    x : ndarray
        The solution. After MAXITER it is the best one found, and after FAILED it is all NaN.
    status : Status
    iterations : int
        The steps of CG, those of a regretted attempt included.
    direct : bool
        Whether x comes from a factorization of this round's matrix.
    residual : float
        ‖b - Ax‖₂, computed from x.
    message : str
        The cause, if the status is not SUCCESS.
    """

    x: Doubles
    status: Status
    iterations: int
    direct: bool
    residual: float
    message: str


class AdaptiveCG:
    """Solve a sequence of slowly changing positive definite systems, factoring only when it pays.

    Parameters
    ----------
    tol : float, default 1e-8
        SUCCESS means ‖b - Ax‖ <= tol·‖b‖ for the true residual, and the same of a residual that no
        choice of units can fool.
    maxiter : int, optional
        The most steps of CG in a solve. By default the first solve of a round may take as long as
        a factorization would, and the others take up to 10n + 100 steps.
    reuse : int, optional
        Factor again once the factor has gone through more rounds than this.
    restart : int, optional
        Restart CG from the true residual after so many steps.
    max_maxiter : int, default 20
        Once a round has more MAXITERs than this, all further solves are direct.
    slowdown, factor_weight : float, default 1.5 and 0
        Factor again if the latest round's solves took longer, on average, than `slowdown` times
        the average solve plus `factor_weight` times the average factorization.
    direct : bool, default False
        Factor in every round. It is an attribute too, read at the start of each round.
    ill_conditioned : callable, optional
        Given each round's matrix, it returns True to have it factored, or "indefinite" to have
        it factored with pivoting.
    factorize : callable, optional
        A direct solver of your own. Given an array or a CSC array, it returns a function that
        solves, or an object with a ``solve`` method. `LinAlgError` says "not positive definite".
    clock : callable, default time.perf_counter
        The only source of time.

    Examples
    --------
    >>> solver = AdaptiveCG()
    >>> for t in (0.0, 0.1):
    ...     with solver.round([[4 + t, 1], [1, 3]]):
    ...         result = solver.solve([5 + t, 4])
    >>> result.status.name, result.x.round(6), solver.stats.rounds
    ('SUCCESS', array([1., 1.]), 2)
    """

    def __init__(
        self,
        tol: float = 1e-8,
        *,
        maxiter: int | None = None,
        reuse: int | None = None,
        restart: int | None = None,
        max_maxiter: int = 20,
        slowdown: float = 1.5,
        factor_weight: float = 0.0,
        direct: bool = False,
        ill_conditioned: Callable[[Any], bool | str] | None = None,
        factorize: Callable[[Any], Any] | None = None,
        clock: Callable[[], float] = time.perf_counter,
    ) -> None:
        hooks = {"ill_conditioned": ill_conditioned, "factorize": factorize, "clock": clock}
        for name, hook in hooks.items():
            if not callable(hook) and (hook is not None or name == "clock"):
                raise TypeError(f"{name} must be callable, not {type(hook).__name__}")
        self.direct = arguments.logical("direct", direct)
        self._ill_conditioned, self._factorize, self._clock = ill_conditioned, factorize, clock
        self._begin(
            AdaptiveOptions(tol, maxiter, reuse, restart, max_maxiter, slowdown, factor_weight)
        )

    def reset(self) -> None:
        """Forget all but the parameters: the order, the factor, the statistics and a failure."""
        self._begin(self._rules.options)

    def _begin(self, options: AdaptiveOptions) -> None:
        self._rules, self._budget = Rules(options), Budget(self._clock)
        self._n: int | None = None
        self._system: RoundMatrix | None = None  # The matrix of the open round.
        self._analysis: Any = None
        self._precondition: Solve = np.copy
        self._failure = ""  # Why the solver cannot go on.
        self._reported = False  # Whether a solve has returned that as FAILED.

    @property
    def stats(self) -> Stats:
        """A copy of the counts and times so far."""
        return replace(self._rules.stats)

    @property
    def history(self) -> list[Round]:
        """For each round, what was decided and by which rule."""
        return list(self._rules.history)

    def use_diagonal(self) -> None:
        """Go back to CG with the diagonal from the next round on, whatever made solves direct."""
        self.direct = False
        self._rules.use_diagonal()

    @contextmanager
    def round(self, A: Any) -> Iterator[Self]:
        """Call `start` before a block, and `finish` after it."""
        self.start(A)
        try:
            yield self
        finally:
            if self._system is not None:
                self.finish()

    def start(self, A: Any) -> None:
        """Open a round, and update the preconditioner if a rule says so.

        A is an array, a sparse matrix or `NormalEquations`, and must not change until `finish`.
        If no preconditioner can be built, the round's first solve is FAILED.
        """
        self._require(in_round=False, call="start")
        system = implicit(A) if isinstance(A, NormalEquations) else explicit(A)
        if self._n not in (None, system.n):
            raise ValueError(
                f"A has order {system.n}, but earlier rounds had {self._n}; call reset() first"
            )
        verdict = self._classify(A)
        self._system, self._n = system, system.n
        try:
            self._update(system, verdict)
        except Exception as error:
            if raised_by_handler(error):
                raise
            self._failure = _describe(error)

    def solve(self, b: ArrayLike, x0: ArrayLike | None = None) -> Result:
        """Solve Ax = b for this round's matrix. CG starts from x0, if that is better than zero."""
        self._require(in_round=True, call="solve")
        assert self._system is not None
        system, rules = self._system, self._rules
        b = _operands.vector("b", b, system.n)
        x0 = None if x0 is None else _operands.vector("x0", x0, system.n)
        try:
            x, residual, steps, status, message = self._solve(system, b, x0)
        except Exception as error:
            if raised_by_handler(error):
                raise
            steps, status, message = 0, Status.FAILED, _describe(error)
        if status is Status.FAILED:  # Rule 6.
            self._failure, self._reported = message, True
            x, residual = np.full(system.n, np.nan), math.nan
        rules.solved(status, steps)
        return Result(x, status, steps, rules.fresh, residual, message)

    def finish(self) -> None:
        """Close the round."""
        if self._system is None:
            raise StateError("finish() needs an open round; call start(A) first")
        self._system = None
        self._rules.finish()
        this = self._rules.history[-1]
        self._budget.finished(this.solves, None if self._rules.fresh else this.cg_time)

    def __reduce__(self) -> NoReturn:
        raise TypeError("an AdaptiveCG cannot be pickled or copied: its timings belong to one run")

    def _require(self, in_round: bool, call: str) -> None:
        if self._reported or (self._failure and self._system is None):
            raise StateError(f"the solver has FAILED ({self._failure}); call reset() to go on")
        if in_round and self._system is None:
            raise StateError(f"{call}() needs an open round; call start(A) first")
        if not in_round and self._system is not None:
            raise StateError(f"{call}() came inside a round; call finish() first")

    def _classify(self, A: Any) -> bool | str:
        verdict = self._ill_conditioned(A) if self._ill_conditioned else False
        if isinstance(verdict, str) and verdict != "indefinite":
            raise ValueError(f"ill_conditioned must return a bool or 'indefinite', not {verdict!r}")
        return verdict if isinstance(verdict, str) else bool(verdict)

    @np.errstate(all="ignore")
    def _update(self, system: RoundMatrix, verdict: bool | str) -> None:
        rules, suspect = self._rules, bool(verdict)
        if rules.diagonal and not self.direct:
            diagonal = system.diagonal()
            suspect = suspect or bool((diagonal <= 0).any())  # It cannot be positive definite.
        action = rules.start(suspect, self.direct)
        if not system.finite:
            raise FloatingPointError("the matrix holds NaN or infinity")
        if action is Action.REFRESH:
            self._precondition = lambda r: r / diagonal
        elif action is Action.FACTOR:
            self._factor(system, pivot=verdict == "indefinite")

    def _factor(self, system: RoundMatrix, pivot: bool = False) -> None:
        """Replace the preconditioner by a factor. The analysis of a pattern is not timed."""
        self._precondition = np.copy  # The old factor goes first, to make room.
        self._failure = "a factorization was interrupted"
        if not (pivot or self._factorize):
            self._analysis = system.analyse(self._analysis)
        started = self._clock()
        if not pivot:
            try:
                self._precondition = self._cholesky(system)
            except LinAlgError:
                pivot = True
        if pivot:
            self._precondition = _direct.pivoted(system.formed())
        seconds = self._clock() - started
        self._failure = ""
        self._rules.factored(seconds, pivot)
        self._budget.factored(seconds, self._rules.stats.average_factor_time)

    def _cholesky(self, system: RoundMatrix) -> Solve:
        if self._factorize:
            return _direct.adopted(self._factorize(system.formed()))
        return system.cholesky(self._analysis)

    def _target(self, system: RoundMatrix, b: Doubles, x0: Doubles | None) -> Target:
        tol = self._rules.options.tol
        return Target(system, b, tol * finite(norm(b), "b"), tol)

    @np.errstate(all="ignore")
    def _solve(self, system: RoundMatrix, b: Doubles, x0: Doubles | None) -> IterationResult:
        if self._failure:
            raise StateError(self._failure)
        if x0 is not None:
            finite(norm(x0), "x0")
        rules, target, steps = self._rules, self._target(system, b, x0), 0
        if rules.must_factor:
            self._factor(system)
        if not rules.fresh:
            if not rules.may_regret:
                found, seconds = self._cg(target, x0)
                rules.timed_cg(seconds)
                return found
            for cost in self._attempts(system):
                try:
                    found, seconds = self._cg(target, x0, cost)
                except FloatingPointError:
                    if rules.history[-1].action is not Action.REFRESH:
                        raise
                    break  # Rule 2: A and b are finite, so a tiny diagonal entry made CG overflow.
                steps += found.steps
                if found.status is Status.SUCCESS:
                    rules.timed_cg(seconds)
                    return found._replace(steps=steps)
                self._budget.wasted(seconds)
            rules.history[-1].regretted = True
            self._factor(system)
        found = refine(self._precondition, target)
        return found._replace(steps=steps) if steps else found

    def _attempts(self, system: RoundMatrix) -> Iterator[float | None]:
        """Yield once for each attempt by CG that a first solve gets before it regrets.

        With no `maxiter`, the value is what a factorization is expected to cost: in seconds once
        one has been timed, and in steps before that.
        """
        maxiter, budget = self._rules.options.maxiter, self._budget
        if maxiter is not None:
            if maxiter > 0:
                yield None
        elif budget.factor_time is not None:
            if self._rules.diagonal or not budget.exhausted:
                yield budget.factor_time
        else:
            if (guess := system.guessed_steps(self._analysis)) >= _FEWEST_STEPS:
                yield guess
            if not self._factorize:  # Regret needs the analysis anyway, and it may change the guess
                self._analysis = system.analyse(self._analysis)
                if (better := system.guessed_steps(self._analysis)) > max(2 * guess, _FEWEST_STEPS):
                    yield better

    def _cg(
        self,
        target: Target,
        x0: Doubles | None,
        cost: float | None = None,
    ) -> tuple[IterationResult, float]:
        """Run CG, within the `cost` of a factorization if that is given. Return its time too."""
        load_kernels()
        system = target.system
        options, started = self._rules.options, self._clock()
        limit = (
            _STEPS_PER_ROW * system.n + _SPARE_STEPS if options.maxiter is None else options.maxiter
        )
        give_up = None if cost is None else self._budget.attempt(started, cost)
        cg = ConjugateGradients(target, self._precondition, limit, options.restart, give_up)
        return cg.run(x0), self._clock() - started


def _describe(error: Exception) -> str:
    """Word an error of a factorization or a solve, which may come from the user's own solver."""
    if isinstance(error, MemoryError):
        return "there is not enough memory"
    if isinstance(error, LinAlgError | FloatingPointError | StateError):
        return str(error) or type(error).__name__
    return f"{type(error).__name__}: {error}"


pin("hslcompat.adpcg", Result, StateError)
