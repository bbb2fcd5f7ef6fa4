"""The parameters of the cg_* calls, their defaults, and the stopping test."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from hslcompat.conformance._fact import DECLARED, LITERAL, OURS, FactTable
from hslcompat.conformance._facts.adpcg import limits
from hslcompat.conformance._facts.adpcg.calling import LegacyRun
from hslcompat.conformance._facts.adpcg.problems import DIAGONAL, ONES, QUICK, SLOW, SOLUTION, chain
from hslcompat.conformance._implementation import Implementation, Untested, assign

FACTS = FactTable("adpcg")


def _default(name: str, measure: Callable[[Implementation], Any], api: Implementation) -> Any:
    """Read a parameter from the object, as C can. If it is hidden, measure it by its effect."""
    cg = LegacyRun(api).cg
    return getattr(cg, name) if hasattr(cg, name) else measure(api)


def _direct(api: Implementation, *arguments: Any, **hooks: Any) -> LegacyRun:
    """Return a run whose first round will factor, whatever maxiter is."""
    run = LegacyRun(api, *arguments, **hooks)
    assign(run.cg, ptype=api.CG_PRECOND_CHOL)
    return run


def _tol(api: Implementation) -> float:
    def accepts(size: float) -> bool:  # The factor errs by a constant, which refinement keeps.
        run = _direct(api, np.eye(1), chol=lambda A: lambda r: r - size)
        return bool(run.must("start").solve(ONES[:1]).stats.status == 100)

    if (bound := limits.tolerance(accepts)) is None:
        raise Untested("tol is hidden, and direct solves are not held to it")
    return 10 * bound


def _reuse(run: LegacyRun) -> int:
    first = run.round(SLOW).stats.nfactors
    kept = limits.reuse_limit(lambda: run.round().stats.nfactors > first)
    return -1 if kept is None else kept


def _maxiter(api: Implementation) -> int:
    return LegacyRun(api).round(SLOW).stats.niter or -1


FACTS.add(
    "cg.tol", DECLARED, "cg_init sets tol to 1e-8.", 1e-8, partial(_default, "tol", _tol), LITERAL
)
FACTS.add(
    "cg.reuse", DECLARED, "cg_init sets reuse to -1, which puts no limit on the age of a factor.",
    -1, partial(_default, "reuse", lambda api: _reuse(_direct(api))),
)  # fmt: skip
FACTS.add(
    "cg.maxiter", DECLARED, "cg_init sets maxiter to -1, which allows no step of CG.",
    -1, partial(_default, "maxiter", _maxiter),
)  # fmt: skip


def _period(restart: int, api: Implementation) -> float | None:
    def finishes(n: int) -> bool:
        A, b = chain(n)
        return bool(LegacyRun(api, A).set(maxiter=n, restart=restart).round(b).stats.nfactors == 0)

    return limits.restart_period(finishes)


@FACTS.fact(
    "cg.restart", DECLARED, "The default of restart is -1, which restarts CG every 50 steps.", 50
)
def _(api: Implementation) -> float | None:
    """A hidden default has no effect of its own: whoever allows CG a step also sets restart."""
    return _period(_default("restart", lambda api: -1, api), api)


FACTS.add(
    "cg_setparam.restart", DECLARED, "With restart = 9, CG is restarted every 9 steps.",
    9, partial(_period, 9),
)  # fmt: skip
FACTS.add(
    "cg_setparam.restart.never", DECLARED, "With restart = 0, CG has no period of restarts.",
    None, partial(_period, 0),
)  # fmt: skip
FACTS.add(
    "cg_setparam.reuse", OURS,
    "With reuse = 3, three rounds keep a factor after the one that made it, and the next does not.",
    3, lambda api: _reuse(LegacyRun(api).set(reuse=3)),
)  # fmt: skip
FACTS.add(
    "cg_setparam.maxiter", DECLARED, "With maxiter = 5, a solve takes at most 5 steps of CG.",
    5, lambda api: LegacyRun(api).set(maxiter=5).round(QUICK, SLOW).stats.niter,
)  # fmt: skip


@FACTS.fact(
    "cg_setparam.maxiter.none", DECLARED,
    "With maxiter = -1, even an easy first solve takes no step of CG, and falls to Cholesky.",
    [0, 1, SOLUTION],
)  # fmt: skip
def _(api: Implementation) -> list[Any]:
    run = LegacyRun(api).set(maxiter=-1).must("start").solve(QUICK)
    return [run.stats.niter, run.stats.nfactors, run.solve(SLOW).x]


def _maxiters_allowed(api: Implementation, **fields: int) -> int:
    run = LegacyRun(api).set(maxiter=1)
    assign(run.cg, **fields)
    return int(run.round(QUICK, *[SLOW] * 40).stats.nmaxiter) - 1


FACTS.add(
    "cg.max_maxiter", OURS, "cg_init sets T, the number of MAXITER that one round may have, to 20.",
    20, _maxiters_allowed,
)  # fmt: skip
FACTS.add(
    "cg.max_maxiter.set", OURS, "Setting cg.max_maxiter to 4 makes that the value of T.",
    4, partial(_maxiters_allowed, max_maxiter=4),
)  # fmt: skip


def _factorizations(api: Implementation, **fields: Any) -> int:
    run = LegacyRun(api, DIAGONAL).set()
    assign(run.cg, **fields)
    return int(run.round(ONES).stats.nfactors)


FACTS.add(
    "cg.ill_conditioned", OURS,
    "cg_init sets no test for an ill-conditioned system, so a diagonal matrix is not factored.",
    0, _factorizations,
)  # fmt: skip


@FACTS.fact(
    "cg.ill_conditioned.set", OURS,
    "A function in cg.ill_conditioned is given the matrix, which is factored if it returns true.",
    [1, 0],
)  # fmt: skip
def _(api: Implementation) -> list[int]:
    tests = (lambda A: A.max() > 10), (lambda A: A.max() > 100)
    return [_factorizations(api, ill_conditioned=test) for test in tests]


def _bound(first: float, api: Implementation) -> float | None:
    """Return the largest residual at which CG stops, if that of x = 0 has the norm `first`."""

    def accepts(size: float) -> bool:  # One step leaves a residual of this size.
        coupling = min(size / first, 0.5)
        run = LegacyRun(api, np.array([[1, coupling], [coupling, 1]])).set(tol=1e-6)
        return bool(run.round(np.array([first, 0.0])).stats.niter <= 1)

    return limits.tolerance(accepts)


for _name, _first, _range, _factor, _expected in (
    ("small", 0.01, "below 1", "", 1e-7),
    ("middling", 25.0, "between 1 and 100", " times that norm", 2.5e-6),
    ("large", 1e4, "above 100", " times 100", 1e-5),
):
    FACTS.add(
        f"stopping_test.{_name}", DECLARED,
        f"If the norm of the first residual is {_range}, CG stops below 0.1 tol{_factor}. Here the "
        f"norm is {_first:g} and tol is 1e-6.",
        _expected, partial(_bound, _first),
    )  # fmt: skip
