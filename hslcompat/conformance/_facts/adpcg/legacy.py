"""The cg_* calls: their constants, their results and their statistics."""

from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np

from hslcompat._base.arrays import Doubles
from hslcompat.conformance._fact import DECLARED, OURS, FactTable
from hslcompat.conformance._facts.adpcg.calling import LegacyRun
from hslcompat.conformance._facts.adpcg.problems import (
    CHAIN,
    DIAGONAL,
    IN_RANGE,
    ONES,
    OUT_OF_RANGE,
    QUICK,
    SINGULAR,
    SLOW,
    SOLUTION,
    STEPS,
    N,
)
from hslcompat.conformance._implementation import Implementation, assign

FACTS = FactTable("adpcg")

CONSTANTS = {
    "CG_OK": (0, "the return code for success"),
    "CG_ERR": (1, "the return code for an error"),
    "CG_PRECOND_DIAG": (10, "the ptype of the diagonal preconditioner"),
    "CG_PRECOND_CHOL": (11, "the ptype of the Cholesky preconditioner"),
    "CG_STATUS_SOLVED": (100, "the status after SUCCESS"),
    "CG_STATUS_MAXITER": (101, "the status after MAXITER"),
    "CG_STATUS_FAILED": (102, "the status after FAILED"),
    "CG_STATUS_UNKNOWN": (104, "the status when no outcome is known"),
    "CG_STATUS_DIRECT": (105, "the status that stands for direct solves"),
}
for _name, (_value, _meaning) in CONSTANTS.items():
    FACTS.add(
        f"constant.{_name}", DECLARED, f"{_name}, {_meaning}, is {_value}.",
        _value, attrgetter(_name),
    )  # fmt: skip


def _ready(api: Implementation, A: Doubles = CHAIN, **hooks: Any) -> LegacyRun:
    return LegacyRun(api, A, **hooks).set()


@FACTS.fact(
    "cg_solve", DECLARED,
    "After cg_init, cg_alloc, cg_register, cg_setparam and cg_start, cg_solve returns CG_OK and "
    "has replaced b by the solution.",
    [0, SOLUTION],
)  # fmt: skip
def _(api: Implementation) -> list[Any]:
    run = LegacyRun(api).set(maxiter=2 * N).must("start")
    return [run.code("solve", b := SLOW.copy(), None), b]


@FACTS.fact(
    "cg_solve.x0", DECLARED,
    "The last argument of cg_solve is a first guess, so the solution itself needs no step of CG.",
    [0, SOLUTION],
)  # fmt: skip
def _(api: Implementation) -> list[Any]:
    run = _ready(api).must("start").must("solve", b := SLOW.copy(), SOLUTION.copy())
    return [run.stats.niter, b]


@FACTS.fact(
    "cg_register", DECLARED,
    "The registered matrix is changed in place between rounds, and each round uses it as it is.",
    SOLUTION / 2,
)  # fmt: skip
def _(api: Implementation) -> Doubles:
    run = LegacyRun(api).set(maxiter=2 * N).round(SLOW)
    run.A *= 2
    return run.round(SLOW).x


@FACTS.fact(
    "cg_register.diag", OURS,
    "An array that is registered as diag receives the diagonal when that is the preconditioner.",
    DIAGONAL.diagonal(),
)  # fmt: skip
def _(api: Implementation) -> Doubles:
    _ready(api, DIAGONAL, diag=(diag := np.zeros(N))).round(ONES)
    return diag


@FACTS.fact(
    "cg_register.chol", OURS,
    "A function that is registered as chol is given the matrix to factor, and returns its solver.",
    [[CHAIN.trace()], SOLUTION],
)  # fmt: skip
def _(api: Implementation) -> list[Any]:
    traces = []

    def chol(A: Doubles) -> Any:
        traces.append(A.trace())
        return partial(np.linalg.solve, A)

    return [traces, _ready(api, chol=chol).round(SLOW).x]


@FACTS.fact(
    "cg_free", OURS,
    "After cg_free, a round cannot start until the object has been set up again.", [0, 1],
)  # fmt: skip
def _(api: Implementation) -> list[Any]:
    run = _ready(api).round(SLOW)
    return [run.code("free"), run.code("start")]


FACTS.add(
    "cg_init", OURS, "cg_init leaves the status at CG_STATUS_UNKNOWN, and every statistic at 0.",
    [104, *[0] * 10], lambda api: list(_ready(api).round(SLOW).must("init").stats),
)  # fmt: skip


def _failed(api: Implementation) -> tuple[LegacyRun, Any, Doubles]:
    """Return a run whose solve has FAILED, with that call's code and its b."""
    run = _ready(api, SINGULAR).must("start").solve(IN_RANGE)
    return run, run.code("solve", b := OUT_OF_RANGE.copy(), None), b


FACTS.add(
    "status.SOLVED", DECLARED, "After a SUCCESS by CG, cg.status is CG_STATUS_SOLVED.",
    100, lambda api: _ready(api).must("start").solve(QUICK).cg.status,
)  # fmt: skip
FACTS.add(
    "status.MAXITER", DECLARED, "After a MAXITER, cg.status is CG_STATUS_MAXITER.",
    101, lambda api: _ready(api).must("start").solve(QUICK, SLOW).cg.status,
)  # fmt: skip
FACTS.add(
    "status.FAILED", DECLARED, "After a FAILED solve, cg.status is CG_STATUS_FAILED.",
    102, lambda api: _failed(api)[0].cg.status,
)  # fmt: skip
FACTS.add(
    "status.UNKNOWN", OURS,
    "After a cg_start that has not factored the matrix, cg.status is CG_STATUS_UNKNOWN.",
    104, lambda api: _ready(api).round(QUICK).must("start").cg.status,
)  # fmt: skip


@FACTS.fact(
    "status.DIRECT", OURS,
    "Setting cg.status to CG_STATUS_DIRECT makes every round factor its matrix, and cg_start then "
    "leaves that status.",
    [2, 105],
)  # fmt: skip
def _(api: Implementation) -> list[Any]:
    run = _ready(api)
    assign(run.cg, status=api.CG_STATUS_DIRECT)
    run.round(QUICK).must("start")
    return [run.stats.nfactors, run.cg.status]


@FACTS.fact(
    "ptype", DECLARED,
    "cg.ptype is CG_PRECOND_DIAG while the diagonal serves, and CG_PRECOND_CHOL after a regret.",
    [10, 11],
)  # fmt: skip
def _(api: Implementation) -> list[Any]:
    run = _ready(api)
    return [run.round(b).cg.ptype for b in (QUICK, SLOW)]


@FACTS.fact(
    "ptype.set", OURS,
    "Setting cg.ptype chooses the next round's preconditioner: a diagonal system then takes no "
    "step of CG with CG_PRECOND_CHOL, and one with CG_PRECOND_DIAG.",
    [0, 1],
)  # fmt: skip
def _(api: Implementation) -> list[int]:
    run, steps = _ready(api, DIAGONAL), []
    for ptype in (api.CG_PRECOND_CHOL, api.CG_PRECOND_DIAG):
        assign(run.cg, ptype=ptype)
        steps.append(run.round(ONES).stats.niter)
    return steps


@FACTS.fact(
    "error.FAILED", OURS,
    "A FAILED cg_solve returns CG_ERR, leaves b as it was, and puts the cause in cg.message.",
    [1, OUT_OF_RANGE, True],
)  # fmt: skip
def _(api: Implementation) -> list[Any]:
    run, code, b = _failed(api)
    return [code, b, bool(run.cg.message)]


FACTS.add(
    "error.build", OURS, "cg_start returns CG_ERR if the matrix holds NaN.",
    1, lambda api: _ready(api, CHAIN * np.nan).code("start"),
)  # fmt: skip


@FACTS.fact(
    "error.order", OURS,
    "cg_solve and cg_finish return CG_ERR outside a round, and cg_start does so inside one.",
    [1, 1, 1],
)  # fmt: skip
def _(api: Implementation) -> list[Any]:
    run = _ready(api)
    outside = run.code("solve", SLOW.copy(), None), run.code("finish")
    return [*outside, run.must("start").code("start")]


@FACTS.fact(
    "error.value", OURS,
    "A negative tol, a matrix of the wrong order and a short b each give CG_ERR.", [1, 1, 1],
)  # fmt: skip
def _(api: Implementation) -> list[Any]:
    run = _ready(api)
    codes = run.code("setparam", -1.0, -1, STEPS, 0), run.code("register", SINGULAR, None, None)
    return [*codes, run.must("start").code("solve", IN_RANGE.copy(), None)]


# After a round with two solves, and four solves of the next, of which the last two end in MAXITER.
_STATISTICS = {
    "status": (DECLARED, "the status of the latest solve", 101),
    "niter": (DECLARED, "the number of CG steps in the latest solve", STEPS),
    "rnrm": (DECLARED, "the norm of the latest solve's residual", 1 / (STEPS + 1)),
    "nmaxiter": (OURS, "the number of solves in the latest round that ended in MAXITER", 2),
    "nsolverd": (OURS, "the number of solves in the latest round", 4),
    "nsolves": (DECLARED, "the number of solves in all rounds", 6),
}
STATISTICS = [
    "status", "niter", "rnrm", "avgsvtime", "avgfctime", "nused", "nmaxiter", "nfactors",
    "nrounds", "nsolverd", "nsolves",
]  # fmt: skip


def _statistic(name: str, api: Implementation) -> Any:
    run = _ready(api).round(QUICK, SLOW).must("start").solve(QUICK, QUICK, SLOW, SLOW)
    return getattr(run.stats, name)


FACTS.add(
    "cg_getstats", DECLARED, "cg_getstats gives eleven statistics, in this order.",
    STATISTICS, lambda api: _ready(api).stats._fields,
)  # fmt: skip
for _name, (_mark, _meaning, _expected) in _STATISTICS.items():
    FACTS.add(
        f"cg_getstats.{_name}", _mark, f"The statistic {_name} is {_meaning}.",
        _expected, partial(_statistic, _name),
    )  # fmt: skip


def _around_a_regret(name: str, api: Implementation) -> list[Any]:
    """Return a statistic at first, after a round of CG, and after a round that regrets."""
    run = _ready(api)
    return [getattr(run.stats, name), *(getattr(run.round(b).stats, name) for b in (QUICK, SLOW))]


FACTS.add(
    "cg_getstats.nrounds", DECLARED, "The statistic nrounds counts the rounds.",
    [0, 1, 2], partial(_around_a_regret, "nrounds"),
)  # fmt: skip
FACTS.add(
    "cg_getstats.nfactors", DECLARED,
    "The statistic nfactors counts the factorizations, of which a regret makes one.",
    [0, 0, 1], partial(_around_a_regret, "nfactors"),
)  # fmt: skip
FACTS.add(
    "cg_getstats.avgsvtime", OURS,
    "The statistic avgsvtime, the average solution time, is 0 until CG has done a solve.",
    [0.0, 1.0, 1.0], lambda api: np.sign(_around_a_regret("avgsvtime", api)),
)  # fmt: skip
FACTS.add(
    "cg_getstats.avgfctime", OURS,
    "The statistic avgfctime, the average factorization time, is 0 until there has been one.",
    [0.0, 0.0, 1.0], lambda api: np.sign(_around_a_regret("avgfctime", api)),
)  # fmt: skip


@FACTS.fact(
    "cg_getstats.nused", OURS,
    "The statistic nused counts the rounds that have ended since the factorization.", [1, 2, 3],
)  # fmt: skip
def _(api: Implementation) -> list[int]:
    run = _ready(api)
    return [run.round(*sides).stats.nused for sides in ([SLOW], [], [])]
