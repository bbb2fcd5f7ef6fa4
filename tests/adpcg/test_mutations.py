"""Proof that the tests of the rules bite: each rule is broken in turn, and its test must fail."""

# ruff: noqa: E501

import inspect
import itertools
import re

import pytest

from hslcompat import adpcg
from hslcompat.adpcg import _rules, _solver
from tests.adpcg import test_rules

# The code, what replaces it, and the test that must then fail.
# fmt: off
RULES = [
    ("self.stats.rounds += 1", "pass", "rounds_solves_and_factorizations_are_counted"),
    ("/ stats.cg_solves", "", "the_average_solve_is_of_cg_without_regretted_attempts"),
    ("/ stats.factorizations", "", "the_average_factorization"),
    (" stats.nused = 0", " pass", "nused_counts_rounds_since_the_update"),
    ("Action.REFRESH, 0", "Action.REFRESH, self.stats.nused", "nused_counts_rounds_since_the_update"),
    ("self.stats.nused += 1", "pass", "nused_counts_rounds_since_the_update"),
    ("/ max(this.cg_solves, 1)", "", "latesttime_is_the_average_of_the_latest_round"),
    ("if self.diagonal:", "if self.diagonal and not stats.rounds:", "the_diagonal_is_refreshed_in_every_round"),
    ("action = Action.KEEP", "action = Action.FACTOR", "a_factor_is_kept_while_no_criterion_holds"),
    ("self.history[-1].solves == 0", "False", "the_first_solve_regrets_a_diagonal_or_a_stale_factor"),
    ("self.history[-1].solves == 0", "True", "a_later_solve_cannot_regret"),
    ("if ill_conditioned or", "if", "criterion_ill_conditioned"),
    ("return Rule.SLOWDOWN", "pass", "criterion_slowdown"),
    ("stats.latesttime >", "stats.latesttime >=", "criterion_slowdown"),
    ("options.slowdown", "1.6", "criterion_slowdown"),
    ("options.factor_weight", "0", "the_slowdown_may_allow_for_the_factorization_time"),
    ("if direct or self.switched", "if self.switched", "criterion_direct"),
    ("not (direct or self.switched)", "not self.switched", "a_request_for_direct_solves_moves_the_diagonal_to_cholesky"),
    ("return Rule.CG_COSTS_MORE", "pass", "criterion_cg_costs_more"),
    ("solve_time > factor_time", "solve_time >= factor_time", "criterion_cg_costs_more"),
    ("return Rule.REUSE_LIMIT", "pass", "criterion_reuse_limit"),
    ("stats.nused >", "stats.nused >=", "criterion_reuse_limit"),
    ("self.fresh = True", "pass", "solves_after_an_update_are_direct"),
    ("self.diagonal = self.returning\n", "pass\n", "no_return_to_the_diagonal"),
    ("self.diagonal = self.returning = True", "pass", "a_return_to_the_diagonal_on_request"),
    ("self.indefinite |= pivoted", "self.indefinite = pivoted", "an_indefinite_matrix_keeps_the_solver_direct"),
    ("self.switched = this.switched", "this.switched", "too_many_maxiters_make_all_further_solves_direct"),
    ("self.switched and not self.fresh", "False", "too_many_maxiters_make_all_further_solves_direct"),
    ("if direct or self.switched", "if direct", "too_many_maxiters_make_all_further_solves_direct"),
    ("this.maxiters >", "this.maxiters >=", "the_default_is_twenty_maxiters"),
    ("this.maxiters >", "sum(past.maxiters for past in self.history) >", "maxiters_are_counted_within_a_round"),
    ("not (direct or self.switched)", "not direct", "too_many_maxiters_leave_the_diagonal_too"),
]
SOLVER = [
    ("self._budget.wasted(seconds)", "rules.timed_cg(seconds)", "the_average_solve_is_of_cg_without_regretted_attempts"),
    ('verdict == "indefinite"', "False", "the_user_may_call_a_matrix_indefinite"),
    ("0, Status.FAILED, _describe(error)", "0, Status.MAXITER, _describe(error); x = residual = 0", "what_fails"),
    ("self._failure, self._reported = message, True", "pass", "failed_stops_everything_until_reset"),
]
# fmt: on


def install(monkeypatch, name, change):
    """Put a changed copy of the class Rules or AdaptiveCG in its place."""
    home, user = (_rules, _solver) if name == "Rules" else (_solver, adpcg)
    namespace = dict(vars(home))
    exec(change(inspect.getsource(getattr(home, name))), namespace)
    monkeypatch.setattr(user, name, namespace[name])


def expect_failure(test):
    with pytest.raises((AssertionError, pytest.fail.Exception)):
        getattr(test_rules, f"test_{test}")()


@pytest.mark.parametrize("name", ["Rules", "AdaptiveCG"])
def test_an_unchanged_copy_passes(monkeypatch, name):
    install(monkeypatch, name, str)
    for test in {test for *_, test in RULES + SOLVER}:
        getattr(test_rules, f"test_{test}")()


@pytest.mark.parametrize(
    ("name", "old", "new", "test"),
    [("Rules", *row) for row in RULES] + [("AdaptiveCG", *row) for row in SOLVER],
)
def test_a_broken_rule_is_noticed(monkeypatch, name, old, new, test):
    def change(source):
        assert source.count(old) == 1
        return source.replace(old, new)

    install(monkeypatch, name, change)
    expect_failure(test)


@pytest.mark.parametrize(("i", "j"), list(itertools.combinations(range(6), 2)))
def test_any_exchange_of_two_criteria_is_noticed(monkeypatch, i, j):
    def change(source):
        criteria = re.findall(r" +if .*:\n +return Rule\.\w+\n", source)
        before = "".join(criteria)
        assert len(criteria) == 6
        criteria[i], criteria[j] = criteria[j], criteria[i]
        return source.replace(before, "".join(criteria))

    install(monkeypatch, "Rules", change)
    expect_failure("the_criteria_are_checked_in_order")
