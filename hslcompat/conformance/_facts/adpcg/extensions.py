"""What `AdaptiveCG` adds to the design note: its operands, its records and its refusals."""

from functools import partial
from typing import Any

import numpy as np

from hslcompat._base.arrays import Doubles
from hslcompat.conformance._fact import DOCUMENTED, OURS, FactTable
from hslcompat.conformance._facts.adpcg.problems import (
    CHAIN,
    DIAGONAL,
    IN_RANGE,
    ONES,
    QUICK,
    SINGULAR,
    SLOW,
    SOLUTION,
    STEPS,
    N,
)
from hslcompat.conformance._facts.adpcg.rules import CRITERIA
from hslcompat.conformance._facts.adpcg.script import ScriptedSolver, refused
from hslcompat.conformance._implementation import Implementation

FACTS = FactTable("adpcg")

_DIFFERENCES = np.eye(N, N + 1) - np.eye(N, N + 1, k=1)  # times its transpose is CHAIN


def _members(name: str, api: Implementation) -> list[str]:
    return [member.name for member in getattr(api, name)]


FACTS.add(
    "Status", DOCUMENTED, "A solve has one of three outcomes: FAILED, MAXITER or SUCCESS.",
    ["FAILED", "MAXITER", "SUCCESS"], lambda api: sorted(_members("Status", api)),
)  # fmt: skip
FACTS.add(
    "Rule", OURS, "The enumeration Rule names the six criteria of rule 3, in their order.",
    CRITERIA, partial(_members, "Rule"),
)  # fmt: skip
FACTS.add(
    "Action", OURS, "The enumeration Action names what a round's start does to the preconditioner.",
    ["KEEP", "REFRESH", "FACTOR"], partial(_members, "Action"),
)  # fmt: skip


def _both_ways(api: Implementation, A: Any) -> list[Doubles]:
    """Solve by CG, and with the implementation's own factorization."""
    scripts = [ScriptedSolver(api, maxiter=N, factorize=None, direct=d) for d in (False, True)]
    return [script.round(A, SLOW).results[0].x for script in scripts]


@FACTS.fact(
    "matrix.sparse", OURS, "A SciPy sparse matrix serves for CG and for direct solves.",
    [SOLUTION] * 2,
)  # fmt: skip
def _(api: Implementation) -> list[Doubles]:
    import scipy.sparse as sp

    return _both_ways(api, sp.csr_array(CHAIN))


FACTS.add(
    "NormalEquations", OURS,
    "NormalEquations(A, d, shift) stands for A diag(d) A' + diag(shift), in CG and in direct "
    "solves.",
    [np.linalg.solve(2 * CHAIN + 3 * np.eye(N), SLOW)] * 2,
    lambda api: _both_ways(api, api.NormalEquations(_DIFFERENCES, np.full(N + 1, 2.0), 3.0)),
)  # fmt: skip
FACTS.add(
    "NormalEquations.shift", OURS, "The shift of NormalEquations is 0 by default.",
    0.0, lambda api: (api.NormalEquations(np.zeros((1, 1)), np.ones(1)) @ np.ones(1))[0],
)  # fmt: skip


@FACTS.fact(
    "solve.x0", OURS,
    "CG starts from x0 if that has a smaller residual than zero has, and otherwise from zero.",
    [0, 1],
)  # fmt: skip
def _(api: Implementation) -> list[int]:
    solver = ScriptedSolver(api, maxiter=N).solver
    solver.start(CHAIN)
    return [solver.solve(SLOW, SOLUTION).iterations, solver.solve(QUICK, 99 * SLOW).iterations]


@FACTS.fact(
    "solve.refinement", OURS,
    "A direct solve is refined. If it still misses the tolerance, it ends in MAXITER, which does "
    "not stop the solver.",
    ["MAXITER", "SUCCESS"],
)  # fmt: skip
def _(api: Implementation) -> list[str]:
    script, statuses = ScriptedSolver(api, direct=True), []
    for share in (0.1, 0.999):  # of the solution, which is all that the factor gives
        script.spoil = partial(np.multiply, share)
        statuses += script.round(CHAIN, SLOW).statuses
    return statuses


@FACTS.fact(
    "solve.scaled_test", OURS,
    "A huge row does not hide the others: a guess that is right only in that row is not accepted.",
    [1.0, 1.0],
)  # fmt: skip
def _(api: Implementation) -> Any:
    solver = ScriptedSolver(api).solver
    solver.start(A := np.diag([1e14, 1.0]))
    return solver.solve(A @ np.ones(2), np.array([1.0, 0.0])).x


FACTS.add(
    "solve.singular", OURS,
    "A direct solve is FAILED if a pivot is zero even with pivoting.",
    ["FAILED"],
    lambda api: ScriptedSolver(api, direct=True, factorize=None).round(SINGULAR, IN_RANGE).statuses,
)  # fmt: skip


@FACTS.fact(
    "budget", OURS,
    "With maxiter=None, a round's first solve regrets if a step of CG takes longer than a "
    "factorization, and keeps to CG if the steps are quick.",
    [[True], [False]],
)  # fmt: skip
def _(api: Implementation) -> list[list[bool]]:
    A = CHAIN + np.outer(ONES, ONES)
    scripts = [(ScriptedSolver(api, maxiter=None).with_factor(), time) for time in (1e4, 1)]
    return [script.round(A, SLOW, times=[time]).direct for script, time in scripts]


@FACTS.fact(
    "history", OURS,
    "For each round, the history holds the rule, the action, whether the solver regretted, and "
    "the numbers of solves, of MAXITER and of steps.",
    [
        ["DIAGONAL", "REFRESH", False, 2, 1, 1 + STEPS],
        ["DIAGONAL", "REFRESH", True, 1, 0, STEPS],
        [None, "KEEP", False, 3, 0, 3],
        ["REUSE_LIMIT", "FACTOR", False, 1, 0, 0],
    ],
)  # fmt: skip
def _(api: Implementation) -> list[list[Any]]:
    script = ScriptedSolver(api, reuse=1).round(CHAIN, QUICK, SLOW).round(CHAIN, SLOW)
    return [
        [r.rule and r.rule.name, r.action.name, r.regretted, r.solves, r.maxiters, r.iterations]
        for r in script.timed(0, 0, 0).timed(0).solver.history
    ]


@FACTS.fact(
    "history.totals", OURS,
    "The history also holds each round's number of solves by CG and their total time, and whether "
    "the round switched to direct solves.",
    [[2, 7.0, False], [2, 0.0, True]],
)  # fmt: skip
def _(api: Implementation) -> list[list[Any]]:
    script = ScriptedSolver(api, max_maxiter=0).with_factor(np.eye(N)).timed(3, 4)
    history = script.round(CHAIN, QUICK, SLOW).solver.history
    return [[past.cg_solves, past.cg_time, past.switched] for past in history[1:]]


@FACTS.fact(
    "round", OURS,
    "The block `with solver.round(A)` opens and closes a round, so solve raises StateError after "
    "it.",
    [ONES, True],
)  # fmt: skip
def _(api: Implementation) -> list[Any]:
    solver = ScriptedSolver(api).solver
    with solver.round(DIAGONAL):
        x = solver.solve(DIAGONAL @ ONES, None).x
    return [x, refused(solver.solve, ONES, None, kind=api.StateError)]


@FACTS.fact(
    "refusals", OURS,
    "start raises ValueError for a matrix that is not symmetric, or whose order is not that of "
    "earlier rounds.",
    [True, True],
)  # fmt: skip
def _(api: Implementation) -> list[bool]:
    start = ScriptedSolver(api).round(CHAIN).solver.start
    return [refused(start, A, kind=ValueError) for A in (np.tril(CHAIN), np.eye(2))]
