"""The definitions of the design note, by their numbers, and our readings of its open points."""

from typing import Any

import numpy as np

from hslcompat.conformance._fact import DOCUMENTED, OURS, FactTable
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
from hslcompat.conformance._facts.adpcg.script import FACTOR_TIME, ScriptedSolver
from hslcompat.conformance._implementation import Implementation

FACTS = FactTable("adpcg")


@FACTS.fact(
    "problem", DOCUMENTED,
    "The solver takes a sequence of positive definite matrices, and solves for several right "
    "sides with each.",
    [[SOLUTION / scale, 3 * SOLUTION / scale] for scale in (1, 2)],
)  # fmt: skip
def _(api: Implementation) -> list[Any]:
    script = ScriptedSolver(api, maxiter=N)
    return [[r.x for r in script.round(k * CHAIN, SLOW, 3 * SLOW).results] for k in (1, 2)]


@FACTS.fact(
    "stale_factor", DOCUMENTED,
    "The Cholesky factor of an earlier matrix preconditions CG on a later one, so a change of rank "
    "one takes two steps.",
    [2],
)  # fmt: skip
def _(api: Implementation) -> list[int]:
    return ScriptedSolver(api).with_factor().round(CHAIN + np.outer(ONES, ONES), SLOW).steps


def _three_rounds(api: Implementation) -> Any:
    """Return the statistics of one direct solve, three by CG, and two more direct ones."""
    script = ScriptedSolver(api).with_factor().timed(1, 1, 1)
    script.ill_conditioned = True
    return script.timed(1, 1).stats


FACTS.add(
    "definition.1", DOCUMENTED,
    "All the work with one matrix is one round, so three matrices make three rounds.",
    3, lambda api: _three_rounds(api).rounds,
)  # fmt: skip
FACTS.add(
    "definition.2", DOCUMENTED,
    "Each right side is one solve, whether CG or the direct solver handles it: here three of each.",
    6, lambda api: _three_rounds(api).solves,
)  # fmt: skip
FACTS.add(
    "definition.2.cg_solves", OURS, "stats.cg_solves leaves out the direct solves.",
    3, lambda api: _three_rounds(api).cg_solves,
)  # fmt: skip


@FACTS.fact(
    "definition.3", DOCUMENTED,
    "Only a Cholesky factor counts as a factorization. Taking a new diagonal does not.", [0, 1],
)  # fmt: skip
def _(api: Implementation) -> list[int]:
    script = ScriptedSolver(api).round(DIAGONAL, ONES).round(DIAGONAL, ONES)
    return [script.stats.factorizations, script.with_factor().stats.factorizations]


FACTS.add(
    "definition.4", DOCUMENTED,
    "The average solution time covers the time in CG, and not that of building the factor: solves "
    "of 1, 2 and 6 seconds give 3.",
    3.0, lambda api: ScriptedSolver(api).with_factor().timed(1, 2, 6).stats.average_solve_time,
)  # fmt: skip


@FACTS.fact(
    "definition.4.reading", OURS,
    "The average solution time spans all rounds, and leaves out direct solves and any attempt "
    "that was regretted.",
    3.0,
)  # fmt: skip
def _(api: Implementation) -> Any:
    script = ScriptedSolver(api).with_factor().timed(2, 6).timed(1)
    return script.round(DIAGONAL, ONES, ONES, times=[50, 50]).stats.average_solve_time


@FACTS.fact(
    "definition.5", DOCUMENTED,
    "Factorizations of 10, 20 and 60 seconds give an average factorization time of 30.", 30.0,
)  # fmt: skip
def _(api: Implementation) -> Any:
    script = ScriptedSolver(api)
    for seconds in (10, 20, 60):
        script.factor_time = seconds
        script.with_factor()
    return script.stats.average_factor_time


def _later_solve(api: Implementation, maxiter: int) -> Any:
    return ScriptedSolver(api, maxiter=maxiter).round(CHAIN, QUICK, SLOW).results[1]


FACTS.add(
    "definition.6.SUCCESS", DOCUMENTED,
    "A solve whose residual meets the tolerance within the allowed steps is a SUCCESS.",
    "SUCCESS", lambda api: _later_solve(api, N + 1).status.name,
)  # fmt: skip
FACTS.add(
    "definition.6.MAXITER", DOCUMENTED,
    "A solve in which CG is converging when it runs out of steps ends in MAXITER.",
    "MAXITER", lambda api: _later_solve(api, N - 2).status.name,
)  # fmt: skip


@FACTS.fact(
    "definition.6.rising_residual", OURS,
    "CG counts as converging while its error falls, even if its residual has grown. The solve then "
    "ends in MAXITER, with the last iterate.",
    ["MAXITER", N / 2 * ONES],
)  # fmt: skip
def _(api: Implementation) -> list[Any]:
    result = ScriptedSolver(api, maxiter=1).round(CHAIN, QUICK, ONES).results[1]
    return [result.status.name, result.x]


@FACTS.fact(
    "definition.6.overflow", OURS,
    "If a tiny diagonal entry makes CG overflow in the first solve of a round, the solver regrets.",
    ["SUCCESS"],
)  # fmt: skip
def _(api: Implementation) -> list[str]:
    return ScriptedSolver(api).round(SINGULAR - np.eye(2) + 2e-300, IN_RANGE).statuses


FACTS.add(
    "definition.6.FAILED", DOCUMENTED,
    "A solve in which CG does not converge, as on a system that has no solution, is FAILED.",
    "FAILED",
    lambda api: ScriptedSolver(api).round(SINGULAR, IN_RANGE, OUT_OF_RANGE).statuses[1],
)  # fmt: skip


@FACTS.fact(
    "definition.6.curvature", OURS,
    "A direction with p'Ap < 0 counts as a failure to converge: the first solve of a round then "
    "regrets, and a later one is FAILED.",
    [["SUCCESS"], ["SUCCESS", "FAILED"]],
)  # fmt: skip
def _(api: Implementation) -> list[list[str]]:
    A, orders = 2 * SINGULAR - np.eye(2), ([OUT_OF_RANGE], [IN_RANGE, OUT_OF_RANGE])
    return [ScriptedSolver(api).round(A, *sides).statuses for sides in orders]


@FACTS.fact(
    "definition.6.best_iterate", OURS,
    "After MAXITER, the result holds the steps taken, the best iterate and its residual's norm.",
    [STEPS, np.maximum(STEPS - np.arange(N), 0) / (STEPS + 1), 1 / (STEPS + 1)],
)  # fmt: skip
def _(api: Implementation) -> list[Any]:
    result = _later_solve(api, STEPS)
    return [result.iterations, result.x, result.residual]


def _ages(api: Implementation) -> list[int]:
    """Return nused after a round with a factorization, two without, and another with one."""
    script = ScriptedSolver(api)
    rounds = script.with_factor, script.timed, script.timed, script.with_factor
    return [go_through().stats.nused for go_through in rounds]


FACTS.add(
    "definition.7", DOCUMENTED,
    "nused grows by 1 with each round that keeps the preconditioner, and starts again at an "
    "update.",
    [1, 1, -2], lambda api: np.diff(_ages(api)),
)  # fmt: skip
FACTS.add(
    "definition.7.reading", OURS,
    "nused is 0 at an update and grows as each round ends, including the round of the update.",
    [1, 2, 3, 1], _ages,
)  # fmt: skip
FACTS.add(
    "definition.8", DOCUMENTED,
    "latesttime is the average solution time of the latest round alone: 2 and 4 seconds give 3.",
    3.0, lambda api: ScriptedSolver(api).with_factor().timed(8).timed(2, 4).stats.latesttime,
)  # fmt: skip


@FACTS.fact(
    "definition.8.reading", OURS, "latesttime is 0 after a round of direct solves.", 0.0
)  # fmt: skip
def _(api: Implementation) -> Any:
    script = ScriptedSolver(api).with_factor().timed(2 * FACTOR_TIME)
    return script.timed(5, 5).stats.latesttime
