"""The rules of the design note, by their numbers, and our readings of its open points.

The six criteria of rule 3 are lettered a to f, and the four cases of rule 6 a to d.
"""

from functools import partial
from typing import Any, NoReturn

import numpy as np

from hslcompat.conformance._fact import DOCUMENTED, OURS, FactTable
from hslcompat.conformance._facts.adpcg.problems import (
    CHAIN,
    DIAGONAL,
    INDEFINITE,
    ONES,
    QUICK,
    SLOW,
    SOLUTION,
    N,
)
from hslcompat.conformance._facts.adpcg.script import FACTOR_TIME, ScriptedSolver, refused
from hslcompat.conformance._implementation import Implementation, assign

FACTS = FactTable("adpcg")

CRITERIA = ["ILL_CONDITIONED", "DIAGONAL", "SLOWDOWN", "DIRECT", "CG_COSTS_MORE", "REUSE_LIMIT"]


def _factored(api: Implementation, **options: Any) -> ScriptedSolver:
    return ScriptedSolver(api, **options).with_factor()


@FACTS.fact(
    "rule.1.diagonal", DOCUMENTED,
    "The diagonal preconditioner is updated as a round starts, before any solve.", "REFRESH",
)  # fmt: skip
def _(api: Implementation) -> Any:
    script = ScriptedSolver(api).round(DIAGONAL, ONES)
    script.solver.start(CHAIN)
    return script.latest.action.name


@FACTS.fact(
    "rule.1.cholesky", DOCUMENTED,
    "The Cholesky factor is updated at the start of a round or in its first solve, and not in a "
    "later solve, even if that misses the tolerance.",
    [[1, 0, 0], [0, 1, 0], [0, 0, 0]],
)  # fmt: skip
def _(api: Implementation) -> list[list[int]]:
    at_start = _factored(api)
    at_start.ill_conditioned = True
    return [
        at_start.round(CHAIN, SLOW, SLOW).factored,
        ScriptedSolver(api).with_factor(np.eye(N)).round(CHAIN, SLOW, SLOW).factored,
        ScriptedSolver(api).with_factor(np.eye(N)).round(CHAIN, QUICK, SLOW).factored,
    ]


def _regret(script: ScriptedSolver) -> list[Any]:
    return [script.round(CHAIN, SLOW).factored, script.statuses[0], script.results[0].x]


FACTS.add(
    "rule.2.diagonal", DOCUMENTED,
    "If CG with the diagonal does not succeed in a round's first solve, the solver regrets: it "
    "factors the matrix, and the solve succeeds after all.",
    [[0, 1], "SUCCESS", SOLUTION], lambda api: _regret(ScriptedSolver(api)),
)  # fmt: skip
FACTS.add(
    "rule.2.cholesky", DOCUMENTED,
    "The solver also regrets if CG with an old Cholesky factor does not succeed in a round's first "
    "solve.",
    [[0, 1], "SUCCESS", SOLUTION], lambda api: _regret(ScriptedSolver(api).with_factor(DIAGONAL)),
)  # fmt: skip
FACTS.add(
    "rule.2.first_solve_only", DOCUMENTED,
    "A solve that is not the first of its round cannot regret, and so may end in MAXITER.",
    ["SUCCESS", "MAXITER"], lambda api: ScriptedSolver(api).round(CHAIN, QUICK, SLOW).statuses,
)  # fmt: skip


@FACTS.fact(
    "rule.3", DOCUMENTED,
    "While none of the six criteria holds, no round factors its matrix.", [[0, 0]] * 4,
)  # fmt: skip
def _(api: Implementation) -> list[list[int]]:
    script = _factored(api)
    return [script.timed(1).factored for _ in range(4)]


def _updates_on(api: Implementation, verdict: bool | str) -> bool:
    script = _factored(api)
    script.ill_conditioned = verdict
    return script.round(CHAIN, SLOW).direct[0]


FACTS.add(
    "rule.3a", DOCUMENTED,
    "A round starts with an update if the user's criterion calls its matrix ill-conditioned or "
    "indefinite, and not if the criterion passes it.",
    [True, True, False], lambda api: [_updates_on(api, v) for v in (True, "indefinite", False)],
)  # fmt: skip


@FACTS.fact(
    "rule.3a.from_diagonal", OURS,
    "An ill-conditioned matrix is factored even if the preconditioner has been the diagonal.",
    [1, 0],
)  # fmt: skip
def _(api: Implementation) -> list[int]:
    script = ScriptedSolver(api).round(DIAGONAL, ONES)
    script.ill_conditioned = True
    return script.round(DIAGONAL, ONES).factored


@FACTS.fact(
    "rule.3a.indefinite", OURS,
    "A matrix that has no Cholesky factor is factored with pivoting, and later rounds stay direct.",
    [True, np.linalg.solve(INDEFINITE, SLOW), [True], [True]],
)  # fmt: skip
def _(api: Implementation) -> list[Any]:
    script = ScriptedSolver(api).round(INDEFINITE, SLOW)
    return [script.latest.pivoted, script.results[0].x, *(script.timed(1).direct for _ in range(2))]


@FACTS.fact(
    "rule.3b", DOCUMENTED,
    "A diagonal preconditioner is updated in every round, so each of two different diagonal "
    "matrices is solved in at most one step of CG.",
    [True, True],
)  # fmt: skip
def _(api: Implementation) -> list[bool]:
    script = ScriptedSolver(api)
    return [script.round(A, ONES).steps[0] <= 1 for A in (DIAGONAL, DIAGONAL**3)]


@FACTS.fact(
    "rule.3b.reading", OURS,
    "To update the diagonal is to take the new matrix's diagonal. It causes no factorization.",
    [[1], 0],
)  # fmt: skip
def _(api: Implementation) -> list[Any]:
    script = ScriptedSolver(api).round(DIAGONAL, ONES).round(DIAGONAL**3, ONES)
    return [script.steps, script.factorizations]


FACTS.add(
    "rule.3c", DOCUMENTED,
    "A round starts with an update if latesttime exceeds 1.5 times the average solution time. "
    "After a solve of 1 second, one of 3 seconds is not enough, and one of 3.25 is.",
    [False, True], lambda api: [_factored(api).timed(1).timed(t).updates() for t in (3, 3.25)],
)  # fmt: skip


@FACTS.fact(
    "rule.3d", DOCUMENTED,
    "A round starts with an update if direct solves are asked for, and only while they are.",
    [True, False],
)  # fmt: skip
def _(api: Implementation) -> list[bool]:
    script, updates = _factored(api), []
    for direct in (True, False):
        assign(script.solver, direct=direct)
        updates.append(script.updates())
    return updates


FACTS.add(
    "rule.3d.from_diagonal", OURS,
    "A request for direct solves has the matrix factored even while the preconditioner is the "
    "diagonal.",
    [1, 0], lambda api: ScriptedSolver(api, direct=True).round(DIAGONAL, ONES).factored,
)  # fmt: skip
FACTS.add(
    "rule.3e", DOCUMENTED,
    "A round starts with an update if the average solution time exceeds the average factorization "
    "time, and not if they are equal.",
    [True, False], lambda api: [_factored(api).timed(FACTOR_TIME + t).updates() for t in (1, 0)],
)  # fmt: skip


@FACTS.fact(
    "rule.3f", DOCUMENTED,
    "A round starts with an update once nused exceeds the user's threshold: at 3, if that is 2.", 3,
)  # fmt: skip
def _(api: Implementation) -> Any:
    script = _factored(api, reuse=2)
    for _ in range(9):
        nused = script.stats.nused
        if script.updates():
            return nused
    return None


def _first_criterion(api: Implementation, holding: list[str]) -> Any:
    """Bring about exactly these criteria, and name the one that the history records."""
    script = _factored(api, reuse=2 if "REUSE_LIMIT" in holding else None)
    usual = FACTOR_TIME if "CG_COSTS_MORE" in holding else 1
    script.timed(usual).timed(usual * (9 if "SLOWDOWN" in holding else 1.25))
    if "DIAGONAL" in holding:
        script.solver.use_diagonal()
    assign(script.solver, direct="DIRECT" in holding)
    script.ill_conditioned = "ILL_CONDITIONED" in holding
    rule = script.timed().latest.rule
    return None if rule is None else rule.name


FACTS.add(
    "rule.3.order", DOCUMENTED,
    "The six criteria are tested in order, so each decides whenever none before it holds, even if "
    "all after it do.",
    CRITERIA, lambda api: [_first_criterion(api, CRITERIA[k:]) for k in range(len(CRITERIA))],
)  # fmt: skip


@FACTS.fact(
    "rule.4.at_start", DOCUMENTED,
    "In a round that starts with a factorization, every solve is direct and takes no step of CG.",
    [[True] * 3, [0] * 3],
)  # fmt: skip
def _(api: Implementation) -> list[Any]:
    script = _factored(api, direct=True).round(DIAGONAL, ONES, SLOW, QUICK)
    return [script.direct, script.steps]


@FACTS.fact(
    "rule.4.after_regret", DOCUMENTED,
    "After a regret, the remaining solves of the round are direct and take no step of CG.",
    [[True] * 2, [0] * 2],
)  # fmt: skip
def _(api: Implementation) -> list[Any]:
    script = ScriptedSolver(api).round(CHAIN, SLOW, ONES, QUICK)
    return [script.direct[1:], script.steps[1:]]


@FACTS.fact(
    "rule.5", DOCUMENTED,
    "Once it has a Cholesky factor, the solver does not go back to the diagonal: each later update "
    "is a factorization, even of a diagonal matrix.",
    [1, 1, 1],
)  # fmt: skip
def _(api: Implementation) -> list[int]:
    script = _factored(api)
    return [sum(script.round(DIAGONAL**power, ONES).factored) for power in (1, 3, 1)]


@FACTS.fact(
    "rule.5.on_request", DOCUMENTED,
    "At the user's request the solver goes back to the diagonal, with which CG solves a diagonal "
    "system in one step and no factorization.",
    [[1], [0, 0]],
)  # fmt: skip
def _(api: Implementation) -> list[Any]:
    script = _factored(api)
    script.solver.use_diagonal()
    return [script.round(DIAGONAL, ONES).steps, script.factored]


def _break_down(argument: Any) -> NoReturn:
    raise RuntimeError("out of order")


def _with_spoilt_factor(spoil: Any, direct: bool, api: Implementation) -> list[str]:
    script = _factored(api, direct=direct)
    script.spoil = spoil
    return script.round(CHAIN, SLOW).statuses


def _nan_in_cg(api: Implementation) -> ScriptedSolver:
    return ScriptedSolver(api).round(DIAGONAL, ONES * np.nan)


FACTS.add(
    "rule.6a", DOCUMENTED, "A solve is FAILED if its preconditioner cannot be built.",
    ["FAILED"], lambda api: ScriptedSolver(api, factorize=_break_down).round(CHAIN, SLOW).statuses,
)  # fmt: skip
FACTS.add(
    "rule.6b", DOCUMENTED, "A solve is FAILED if the direct solver fails in it.",
    ["FAILED"], partial(_with_spoilt_factor, _break_down, True),
)  # fmt: skip
FACTS.add(
    "rule.6c", DOCUMENTED, "A solve is FAILED if applying the preconditioner fails.",
    ["FAILED"], partial(_with_spoilt_factor, _break_down, False),
)  # fmt: skip
FACTS.add(
    "rule.6d", DOCUMENTED, "A solve is FAILED if NaN turns up in CG.",
    ["FAILED"], partial(_with_spoilt_factor, lambda z: z * np.nan, False),
)  # fmt: skip


@FACTS.fact(
    "rule.6.stops", DOCUMENTED,
    "A FAILED solve stops the solver, which then does not solve even an easy system.", False,
)  # fmt: skip
def _(api: Implementation) -> bool:
    solver = _nan_in_cg(api).solver
    try:
        return bool(solver.solve(ONES.copy(), None).status.name == "SUCCESS")
    except Exception:  # An implementation may refuse in any way.
        return False


@FACTS.fact(
    "rule.6.reset", OURS,
    "After FAILED, x is all NaN and solve raises StateError, until reset lets the solver go on.",
    [True, True, ["SUCCESS"]],
)  # fmt: skip
def _(api: Implementation) -> list[Any]:
    script = _nan_in_cg(api)
    solver, x = script.solver, script.results[0].x
    stopped = refused(solver.solve, ONES, None, kind=api.StateError)
    solver.reset()
    return [np.isnan(x).all(), stopped, script.round(DIAGONAL, ONES).statuses]


def _with_misses(script: ScriptedSolver, count: int) -> ScriptedSolver:
    """Go through a round in which, after the first solve, CG would end so many in MAXITER."""
    return script.round(CHAIN, QUICK, *[SLOW] * count)


@FACTS.fact(
    "rule.extra", DOCUMENTED,
    "Once a round has more than T solves that end in MAXITER, later rounds solve directly. With "
    "T = 2, two are not enough, and three are.",
    [[False, False], [True, True]],
)  # fmt: skip
def _(api: Implementation) -> list[list[bool]]:
    scripts = [_with_misses(ScriptedSolver(api, max_maxiter=2), count) for count in (2, 3)]
    return [[script.timed(1).direct[0] for _ in range(2)] for script in scripts]


FACTS.add(
    "rule.extra.same_round", OURS,
    "The switch to direct solves comes at once, within the round that has exceeded T.",
    ["SUCCESS", *["MAXITER"] * 3, "SUCCESS", "SUCCESS"],
    lambda api: _with_misses(ScriptedSolver(api, max_maxiter=2), 5).statuses,
)  # fmt: skip


@FACTS.fact(
    "rule.extra.each_round", OURS,
    "The count of MAXITER starts again in each round, so T in each of three cause no switch.",
    [[2, 2, 2], 0],
)  # fmt: skip
def _(api: Implementation) -> list[Any]:
    script = ScriptedSolver(api, max_maxiter=2)
    counts = [_with_misses(script, 2).statuses.count("MAXITER") for _ in range(3)]
    return [counts, script.factorizations]
