"""With no `maxiter`, an attempt by CG gets no more than a factorization is expected to cost."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp

from hslcompat import gallery
from hslcompat._engines import ldl
from hslcompat.adpcg import AdaptiveCG, NormalEquations, Status
from tests.adpcg.problems import Clock, spd

N = 120
BASE, B = spd(N, 1e4), np.cos(np.arange(N))
ROOT = np.linalg.cholesky(BASE)


def drifted(condition, seed=1):
    """A matrix that has this condition number once the factor of BASE preconditions it."""
    return ROOT @ spd(N, condition, seed) @ ROOT.T


def simulate(matrices, factor_time, solves=1, **options):
    """Run on a clock where only a factorization takes time, and a solve with it, which takes 1."""
    clock = Clock()

    def factorize(A):
        clock.now += factor_time
        factor = scipy.linalg.cho_factor(A)

        def solve(r):
            clock.now += 1
            return scipy.linalg.cho_solve(factor, r)

        return solve

    solver = AdaptiveCG(clock=clock, factorize=factorize, **options)
    for A in matrices:
        with solver.round(A):
            assert all(solver.solve(B).status is Status.SUCCESS for _ in range(solves))
    return solver.history, clock.now


def test_an_attempt_that_is_cheaper_than_a_factorization_goes_through():
    past = simulate([BASE, drifted(10)], factor_time=40)[0][1]
    assert not past.regretted
    assert 20 < past.iterations <= 40


@pytest.mark.parametrize("factor_time", [5, 10, 15, 20])
def test_an_attempt_never_costs_more_than_a_factorization(factor_time):
    past = simulate([BASE, drifted(10)], factor_time)[0][1]
    assert past.regretted
    assert past.iterations <= factor_time


def test_the_solves_of_a_round_share_the_allowance():
    assert simulate([BASE, drifted(10)], factor_time=40, solves=2)[0][1].regretted


def test_a_slow_rate_ends_the_attempt_early():
    past = simulate([BASE, drifted(1e6)], factor_time=100)[0][1]
    assert past.regretted
    assert past.iterations <= 30


@pytest.mark.parametrize("factor_time", [3, 10, 100])
def test_attempts_that_always_fail_cost_little(factor_time):
    matrices = [drifted(1e5, seed) for seed in range(40)]
    ours, direct = (simulate(matrices, factor_time, direct=flag)[1] for flag in (False, True))
    assert direct < ours < 1.05 * direct


def test_cg_is_tried_again_once_the_matrices_settle():
    history, _ = simulate([drifted(1e5, seed) for seed in range(5)] + [BASE] * 20, 50)
    assert not any(past.regretted for past in history[-10:])


def test_savings_pay_for_a_failed_attempt():
    history, _ = simulate([BASE, BASE, drifted(1e5), drifted(1e5)], 50)
    assert [past.regretted for past in history] == [True, False, True, False]


def test_a_later_solve_is_not_cut_short_since_it_cannot_regret():
    solver = AdaptiveCG(clock=Clock(tick=1))
    for A in (BASE, drifted(100)):
        with solver.round(A):
            solver.solve(B * (A is BASE))
            result = solver.solve(B)
    assert (result.status, result.direct) == (Status.SUCCESS, False)
    assert result.iterations > 40


def test_the_analysis_shows_when_a_factorization_is_worth_avoiding():
    """A random graph fills in completely, which no guess from its order could know."""
    n, rng = 1500, np.random.default_rng(0)
    edges = sp.random_array((n, n), density=4 / n, rng=rng)
    A = sp.diags_array((edges + edges.T).sum(axis=1) + 0.1) - edges - edges.T
    solver = AdaptiveCG()
    for _ in range(2):
        with solver.round(A):
            assert solver.solve(rng.standard_normal(n)).iterations > np.sqrt(n) / 2
    assert solver.stats.factorizations == 0


def test_a_cheap_factorization_is_not_put_off():
    solver = AdaptiveCG()
    with solver.round(gallery.poisson(2000)):
        result = solver.solve(np.ones(2000))
    assert result.direct
    assert 0 < result.iterations < 10


@pytest.mark.parametrize("convert", [sp.csc_array, sp.csr_array, np.asarray])
def test_normal_equations_are_not_formed_while_the_diagonal_serves(convert, monkeypatch):
    monkeypatch.delattr(ldl, "analyse")
    A = convert(np.hstack([np.eye(400), np.full((400, 1), 0.1)]))  # A dense column.
    solver = AdaptiveCG()
    with solver.round(NormalEquations(A, np.ones(401))):
        assert solver.solve(np.arange(400)).status is Status.SUCCESS
    assert solver.stats.factorizations == 0
