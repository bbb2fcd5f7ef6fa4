"""The parameters of `AdaptiveCG`, each measured by its effect: by default, and when it is given."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from hslcompat._base.arrays import Doubles
from hslcompat.conformance._fact import DOCUMENTED, OURS, FactTable
from hslcompat.conformance._facts.adpcg import limits
from hslcompat.conformance._facts.adpcg.problems import (
    CHAIN,
    DIAGONAL,
    INDEFINITE,
    ONES,
    QUICK,
    SLOW,
    N,
    chain,
)
from hslcompat.conformance._facts.adpcg.script import FACTOR_TIME, ScriptedSolver
from hslcompat.conformance._implementation import Implementation

FACTS = FactTable("adpcg")

ScriptMaker = Callable[..., ScriptedSolver]  # takes the other parameters, and settles the one
Measure = Callable[[ScriptMaker], Any]

_WEIGHTS = [k / 100 for k in range(390)]


def _with_default(name: str, measure: Measure, api: Implementation) -> Any:
    return measure(partial(ScriptedSolver, api, name))


def _with_value(name: str, value: Any, measure: Measure, api: Implementation) -> Any:
    return measure(lambda **others: ScriptedSolver(api, **others, **{name: value}))


def _parameter(
    name: str, default: Any, meaning: str, other: Any = None, mark: str = OURS
) -> Callable[[Measure], None]:
    """Decorate the measure of a parameter. It gives the default, and any `other` value, a fact."""

    def add(measure: Measure) -> None:
        FACTS.add(
            f"AdaptiveCG.{name}", mark, f"By default {name} is {default}: {meaning}.",
            default, partial(_with_default, name, measure),
        )  # fmt: skip
        if other is not None:
            FACTS.add(
                f"effect.{name}", OURS, f"AdaptiveCG obeys {name} = {other}.",
                other, partial(_with_value, name, other, measure),
            )  # fmt: skip

    return add


@_parameter("tol", 1e-8, "SUCCESS needs a residual of at most tol times the norm of b", 2.5e-5)
def _(make: ScriptMaker) -> float | None:
    solver, b = make().solver, np.array([300.0])
    solver.start(np.eye(1))
    return limits.tolerance(lambda size: solver.solve(b, (1 + size) * b).iterations == 0)


@_parameter("maxiter", None, "a solve that cannot regret may take 10n + 100 steps of CG", 7)
def _(make: ScriptMaker) -> int | None:
    script = make(restart=1, tol=1e-14)  # CG is then steepest descent, and needs 1,000 steps.
    steps = script.with_factor(np.eye(N)).round(CHAIN, 0 * ONES, SLOW).steps[1]
    return None if steps == 10 * N + 100 else steps


@_parameter("reuse", None, "no number of rounds makes a factor too old", 3)
def _(make: ScriptMaker) -> int | None:
    return limits.reuse_limit(make().with_factor().updates)


@_parameter("restart", None, "CG is not restarted", 9)
def _(make: ScriptMaker) -> float | None:
    return limits.restart_period(lambda n: make(maxiter=n).round(*chain(n)).direct == [False])


@_parameter("max_maxiter", 20, "this is T, the number of MAXITER that one round may have", 4)
def _(make: ScriptMaker) -> int:
    return make(maxiter=1).round(CHAIN, QUICK, *[SLOW] * 40).statuses.count("MAXITER") - 1


@_parameter(
    "slowdown", 1.5,
    "a round starts with an update if latesttime exceeds so many average solution times, though "
    "the name is ours",
    2.25, DOCUMENTED,
)  # fmt: skip
def _(make: ScriptMaker) -> float | None:
    def updates(ratio: float) -> bool:  # of the last solve's time to the average of all four
        return make().with_factor().timed(1, 1, 1).timed(3 * ratio / (4 - ratio)).updates()

    return limits.limit(_WEIGHTS, lambda weight: updates(weight + 0.005))


@_parameter(
    "factor_weight", 0.0,
    "so many average factorization times are added to the bound on latesttime", 0.3,
)  # fmt: skip
def _(make: ScriptMaker) -> float | None:
    def updates(share: float) -> bool:
        return make(slowdown=0.0).with_factor().timed(share * FACTOR_TIME).updates()

    return limits.limit(_WEIGHTS[:100], lambda weight: updates(weight + 0.005))


@_parameter("direct", False, "the solver starts with CG, and not with direct solves", True)
def _(make: ScriptMaker) -> bool:
    return make().round(DIAGONAL, ONES).direct[0]


@_parameter("ill_conditioned", None, "no matrix is factored merely for its condition number")
def _(make: ScriptMaker) -> str | None:
    script = make().round(np.diag(np.geomspace(1, 1e18, N)), ONES)
    return "a criterion" if script.direct[0] else None


@_parameter(
    "factorize", None,
    "the solver has its own Cholesky factorization, which tells a definite matrix from an "
    "indefinite one",
)  # fmt: skip
def _(make: ScriptMaker) -> str | None:
    pivoted = [make(direct=True).round(A, SLOW).latest.pivoted for A in (CHAIN, INDEFINITE)]
    return None if pivoted == [False, True] else "another direct solver"


@_parameter("clock", "time.perf_counter", "times are seconds on the wall clock")
def _(make: ScriptMaker) -> str:
    """The measured time must lie between two that enclose it, however long each of them is."""
    inside = []

    def factorize(A: Doubles) -> Callable[[Doubles], Doubles]:
        inside.append(time.perf_counter())
        time.sleep(0.002)
        inside.append(time.perf_counter())
        return partial(np.linalg.solve, A)

    before = time.perf_counter()
    measured = make(direct=True, factorize=factorize).round(CHAIN).stats.average_factor_time
    enclosed = inside[1] - inside[0] <= measured <= time.perf_counter() - before
    return "time.perf_counter" if enclosed else "another clock"
