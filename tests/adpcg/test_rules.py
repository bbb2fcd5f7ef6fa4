"""The rules where they meet one another, on a scripted clock. The facts check each one alone."""

import numpy as np
import pytest
from scipy.sparse.linalg import cg

from hslcompat import adpcg, gallery
from hslcompat.adpcg import Action, Rule, StateError, Status
from tests.adpcg.problems import KINDS, Clock, spd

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


def test_nused_counts_rounds_since_the_update():
    script, seen = Script(), []
    for A in (EASY, EASY, HARD, HARD, HARD, OTHER):
        script.round(A, 1)
        seen.append(script.solver.stats.nused)
    assert seen == [1, 1, 1, 2, 3, 1]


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


def test_the_slowdown_may_allow_for_the_factorization_time():
    for latest, rule in [(123, None), (124, Rule.SLOWDOWN)]:  # 1.5 (1 + 123)/2 + 0.3·100
        script = factored(factor_weight=0.3)
        script.round(HARD, 1)
        script.round(HARD, latest)
        assert script.round(HARD, 1).rule is rule


def test_a_request_for_direct_solves_moves_the_diagonal_to_cholesky():
    past = Script(direct=True).round(EASY, 1)
    assert (past.rule, past.action, past.iterations) == (Rule.DIAGONAL, Action.FACTOR, 0)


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


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_cg_that_runs_off_along_a_null_vector_fails(kind):
    """The curvature is positive, but no larger than its rounding error."""
    script = Script(maxiter=1)
    script.round(kind(np.array([[1, 1], [1, 1 + 2.0**-51]])), 1, 1, rhs=[[0, 0], [1, -1 + 1e-9]])
    assert script.statuses == [Status.SUCCESS, Status.FAILED]
    assert "diverged" in script.results[1].message


@pytest.mark.parametrize("restart", [None, 7])
@pytest.mark.parametrize("guess", [None, 1.0])
def test_cg_that_runs_out_of_steps_while_its_residual_is_up_has_not_failed(restart, guess):
    A, b = gallery.poisson(100, 100), np.ones(10_000)
    x = start = np.zeros_like(b) if guess is None else guess * b / 100
    for steps in [20] if restart is None else [7, 7, 6]:
        x = cg(A, b, x, maxiter=steps)[0]  # The diagonal is constant, so it changes no iterate.
    with Script(maxiter=20, restart=restart).solver.round(A) as solver:
        solver.solve(0 * b)
        result = solver.solve(b, guess and start)
        assert (result.status, result.iterations) == (Status.MAXITER, 20)
        assert result.residual == pytest.approx(np.linalg.norm(b - A @ x))
        assert result.residual > np.linalg.norm(b)
        np.testing.assert_allclose(result.x, x)
        assert solver.solve(0 * b).status is Status.SUCCESS


def test_an_overflow_that_the_diagonal_causes_is_regretted():
    script = Script()
    assert script.round([[2e-300, 1], [1, 2e-300]], 1, rhs=[[1, 2]]).regretted
    assert script.statuses == [Status.SUCCESS]
    np.testing.assert_allclose(script.results[0].x, [2, 1])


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


def test_too_many_maxiters_leave_the_diagonal_too():
    script = Script(max_maxiter=0)
    assert script.round(spd(N), 1, 1, rhs=[ZERO, B]).switched
    assert script.round(EASY, 1).action is Action.FACTOR
