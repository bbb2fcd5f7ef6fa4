"""Each definition and rule of the design note, on a scripted clock."""

import numpy as np
import pytest

from hslcompat import adpcg
from hslcompat.adpcg import Action, Rule, StateError, Status
from tests.adpcg.problems import Clock, spd

N, STEPS = 30, 8
EASY = np.diag(np.arange(1.0, N + 1))  # One step with its diagonal.
HARD = spd(N, 1e4)  # More than STEPS with its diagonal, and one with its own factor.
OTHER = spd(N, 1e4, seed=1)
NEAR = HARD + 0.5 * spd(N, 3, seed=2)  # STEPS with the factor of HARD give progress, no more.
B, ZERO = np.cos(np.arange(N)), np.zeros(N)


class Script:
    """A solver whose factorizations and solves take the times that each round is given."""

    def __init__(self, **options):
        self.clock, self.ill = Clock(), False
        options = {"maxiter": STEPS, "ill_conditioned": lambda A: self.ill} | options
        self.solver = adpcg.AdaptiveCG(1e-10, clock=self.clock, **options)

    def round(self, A, *times, factor_time=100.0, rhs=None):
        """Solve once for each time. A regret takes that time twice: for CG, and to factor."""
        self.clock.tick, self.results = factor_time, []
        with self.solver.round(A):
            for k, self.clock.tick in enumerate(times):
                self.results.append(self.solver.solve(B if rhs is None else rhs[k]))
        return self.solver.history[-1]

    @property
    def statuses(self):
        return [result.status for result in self.results]

    @property
    def direct(self):
        return [result.direct for result in self.results]


def factored(factor_time=100.0, **options):
    """A script that has regretted its way to the factor of HARD."""
    script = Script(**options)
    assert script.round(HARD, factor_time).regretted
    return script


def test_rounds_solves_and_factorizations_are_counted():
    script = factored()
    script.round(HARD, 1, 1, 1)
    script.round(HARD)
    stats = script.solver.stats
    assert (stats.rounds, stats.solves, stats.cg_solves, stats.factorizations) == (3, 4, 3, 1)
    assert [past.solves for past in script.solver.history] == [1, 3, 0]


def test_the_average_solve_is_of_cg_without_regretted_attempts():
    script = factored(factor_time=1000)
    script.round(HARD, 1, 2)
    script.round(HARD, 6)
    assert script.solver.stats.average_solve_time == 3
    assert script.round(HARD, 50, 50).action is Action.FACTOR
    assert script.solver.stats.average_solve_time == 3


def test_the_average_factorization():
    script = Script(direct=True)
    for seconds in (10, 20, 60):
        script.round(HARD, 1, factor_time=seconds)
    assert script.solver.stats.average_factor_time == 30


def test_nused_counts_rounds_since_the_update():
    script, seen = Script(), []
    for A in (EASY, EASY, HARD, HARD, HARD, OTHER):
        script.round(A, 1)
        seen.append(script.solver.stats.nused)
    assert seen == [1, 1, 1, 2, 3, 1]


def test_latesttime_is_the_average_of_the_latest_round():
    script = factored()
    assert script.solver.stats.latesttime == 0
    script.round(HARD, 8)
    script.round(HARD, 2, 4)
    assert script.solver.stats.latesttime == 3
    script.round(OTHER, 5, 5)
    assert script.solver.stats.latesttime == 0


def test_the_diagonal_is_refreshed_in_every_round():
    script = Script()
    for A in (EASY, EASY**3):
        past = script.round(A, 1)
        assert (past.rule, past.action, past.iterations) == (Rule.DIAGONAL, Action.REFRESH, 1)
    assert script.solver.stats.factorizations == 0


def test_a_factor_is_kept_while_no_criterion_holds():
    script = factored()
    for _ in range(5):
        past = script.round(HARD, 1)
        assert (past.rule, past.action, script.direct) == (None, Action.KEEP, [False])


def test_the_first_solve_regrets_a_diagonal_or_a_stale_factor():
    script = Script()
    for A, action in [(HARD, Action.REFRESH), (OTHER, Action.KEEP)]:
        past = script.round(A, 1)
        assert (past.action, past.regretted, past.iterations) == (action, True, STEPS)
        assert (script.statuses, script.direct) == ([Status.SUCCESS], [True])


def test_a_later_solve_cannot_regret():
    script = factored()
    assert not script.round(NEAR, 1, 1, rhs=[ZERO, B]).regretted
    assert script.statuses == [Status.SUCCESS, Status.MAXITER]
    assert script.solver.stats.factorizations == 1


def test_criterion_ill_conditioned():
    for script in (Script(), factored()):
        script.ill = True
        past = script.round(HARD, 1)
        assert (past.rule, past.action, past.pivoted) == (
            Rule.ILL_CONDITIONED,
            Action.FACTOR,
            False,
        )
        script.ill = False
        assert script.round(HARD, 1).rule is None


def test_criterion_slowdown():
    for latest, rule in [
        (3, None),
        (3.25, Rule.SLOWDOWN),
    ]:  # 3 is 1.5 times the average of 1 and 3.
        script = factored()
        script.round(HARD, 1)
        script.round(HARD, latest)
        assert script.round(HARD, 1).rule is rule


def test_the_slowdown_may_allow_for_the_factorization_time():
    for latest, rule in [(123, None), (124, Rule.SLOWDOWN)]:  # 1.5 (1 + 123)/2 + 0.3·100
        script = factored(factor_weight=0.3)
        script.round(HARD, 1)
        script.round(HARD, latest)
        assert script.round(HARD, 1).rule is rule


def test_criterion_direct():
    script = factored()
    script.solver.direct = True
    assert (script.round(HARD, 1).rule, script.direct) == (Rule.DIRECT, [True])
    script.solver.direct = False
    assert script.round(HARD, 1).rule is None


def test_a_request_for_direct_solves_moves_the_diagonal_to_cholesky():
    past = Script(direct=True).round(EASY, 1)
    assert (past.rule, past.action, past.iterations) == (Rule.DIAGONAL, Action.FACTOR, 0)


def test_criterion_cg_costs_more():
    for seconds, rule in [(100, None), (101, Rule.CG_COSTS_MORE)]:
        script = factored()
        script.round(HARD, seconds)
        assert script.round(HARD, 1).rule is rule


def test_criterion_reuse_limit():
    script = factored(reuse=2)
    rules = [script.round(HARD, 1).rule for _ in range(6)]
    assert rules == [None, None, Rule.REUSE_LIMIT] * 2


def first_rule(holding):
    """Bring about exactly the criteria in `holding`, and see which fires."""
    script = factored(reuse=2 if Rule.REUSE_LIMIT in holding else None)
    latest = 1000 if Rule.CG_COSTS_MORE in holding else 10
    script.round(HARD, 1 if Rule.SLOWDOWN in holding else min(latest, 100))
    script.round(HARD, latest if Rule.SLOWDOWN in holding else min(latest, 150))
    if Rule.DIAGONAL in holding:
        script.solver.use_diagonal()
    script.solver.direct = Rule.DIRECT in holding
    script.ill = Rule.ILL_CONDITIONED in holding
    return script.round(HARD).rule


def test_the_criteria_are_checked_in_order():
    order = [
        Rule.ILL_CONDITIONED,
        Rule.DIAGONAL,
        Rule.SLOWDOWN,
        Rule.DIRECT,
        Rule.CG_COSTS_MORE,
        Rule.REUSE_LIMIT,
    ]
    for subset in range(2 ** len(order)):
        holding = [rule for k, rule in enumerate(order) if subset >> k & 1]
        assert first_rule(holding) is next(iter(holding), None), holding


def test_solves_after_an_update_are_direct():
    script = Script(reuse=0)
    assert script.round(HARD, 1, 1, 1).iterations == STEPS  # Those of the regretted attempt.
    assert script.direct == [True] * 3
    assert script.round(OTHER, 1, 1).iterations == 0
    assert (script.statuses, script.direct) == ([Status.SUCCESS] * 2, [True] * 2)


def test_no_return_to_the_diagonal():
    script = factored(reuse=1)
    assert Action.REFRESH not in [script.round(EASY, 1).action for _ in range(5)]


def test_a_return_to_the_diagonal_on_request():
    script = factored()
    script.solver.direct = True
    script.solver.use_diagonal()
    assert (script.round(EASY, 1).action, script.direct) == (Action.REFRESH, [False])


def test_a_request_for_the_diagonal_outlasts_a_regret_in_its_round():
    script = factored()
    with script.solver.round(OTHER):
        script.solver.use_diagonal()
        assert script.solver.solve(B).direct
    assert [script.round(HARD, 1).action for _ in range(2)] == [Action.REFRESH, Action.KEEP]


def test_an_indefinite_matrix_keeps_the_solver_direct():
    script = factored()
    past = script.round(HARD - 50 * np.eye(N), 1)
    assert (past.pivoted, script.statuses) == (True, [Status.SUCCESS])
    for _ in range(2):
        past = script.round(HARD, 1)
        assert (past.rule, past.pivoted, script.direct) == (Rule.ILL_CONDITIONED, False, [True])
    script.solver.use_diagonal()
    assert script.round(EASY, 1).action is Action.REFRESH


def test_the_user_may_call_a_matrix_indefinite():
    script = Script()
    script.ill = "indefinite"
    assert (script.round(HARD, 1).pivoted, script.statuses) == (True, [Status.SUCCESS])


def failing(when):
    """A direct solver that fails when it builds, or from its solve number `when` on."""
    calls = []

    def factorize(A):
        def solve(r):
            calls.append(r)
            return np.linalg.solve(A, r) * (np.nan if len(calls) >= when else 1)

        if when == 0:
            raise RuntimeError("out of order")
        return solve

    return factorize


def test_what_fails():
    for options, matrices, cause in [
        ({"factorize": failing(0)}, [HARD], "RuntimeError: out of order"),
        ({}, [np.ones((N, N))], "singular"),
        ({"factorize": failing(1)}, [HARD], "a direct solve"),
        ({"factorize": failing(2)}, [HARD, HARD], "the preconditioning step"),
        ({}, [HARD, HARD * np.nan], "the matrix holds NaN"),
    ]:
        script = Script(**options)
        for A in matrices:
            script.round(A, 1)
        assert script.statuses == [Status.FAILED]
        assert cause in script.results[0].message
        assert np.isnan(script.results[0].x).all()


def test_nan_in_cg_is_not_regretted():
    script = factored(factorize=failing(2))
    assert not script.round(HARD, 1).regretted
    assert script.statuses == [Status.FAILED]


def test_cg_that_does_not_converge_fails_where_it_cannot_regret():
    script = factored()
    script.round(-HARD, 1, 1, rhs=[ZERO, B])
    assert script.statuses == [Status.SUCCESS, Status.FAILED]
    assert "not positive definite" in script.results[1].message
    script = Script(maxiter=1)
    script.round([[1, 0.99], [0.99, 1]], 1, 1, rhs=[[0, 0], [1, -0.8]])
    assert script.statuses == [Status.SUCCESS, Status.FAILED]
    assert "did not reduce" in script.results[1].message


def test_failed_stops_everything_until_reset():
    solver = Script().solver
    with solver.round(HARD):
        assert solver.solve(B * np.nan).status is Status.FAILED
        with pytest.raises(StateError, match=r"FAILED .*NaN.*reset"):
            solver.solve(B)
    with pytest.raises(StateError, match="FAILED"):
        solver.start(HARD)
    solver.reset()
    with solver.round(HARD):
        assert solver.solve(B).status is Status.SUCCESS


def test_too_many_maxiters_make_all_further_solves_direct():
    script = factored(max_maxiter=2)
    assert script.round(NEAR, *[1] * 6, rhs=[ZERO, *[B] * 5]).switched
    assert script.statuses[1:] == [Status.MAXITER] * 3 + [Status.SUCCESS] * 2
    assert script.direct == [False] * 4 + [True] * 2
    for _ in range(2):
        past = script.round(NEAR, 1)
        assert (past.rule, past.switched, script.direct) == (Rule.DIRECT, False, [True])


def test_maxiters_are_counted_within_a_round():
    script = factored(max_maxiter=2)
    for _ in range(3):
        past = script.round(NEAR, 1, 1, 1, rhs=[ZERO, B, B])
        assert (past.rule, past.maxiters, past.switched) == (None, 2, False)


def test_too_many_maxiters_leave_the_diagonal_too():
    script = Script(max_maxiter=0)
    assert script.round(spd(N), 1, 1, rhs=[ZERO, B]).switched
    assert script.round(EASY, 1).action is Action.FACTOR


def test_the_default_is_twenty_maxiters():
    for count, switched in [(20, False), (21, True)]:
        past = factored().round(NEAR, *[1] * (count + 1), rhs=[ZERO, *[B] * count])
        assert past.switched is switched
