"""The solvers on problems that are large enough for the cheap factor, or for an early analysis."""

import pickle
import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.sparse.linalg import cg, spsolve

from benchmarks import large_problems
from hslcompat import ConvergenceError, gallery, lstsq, solve
from hslcompat._engines import ldl
from tests.solvers.problems import (
    error,
    is_least_squares_solution,
    kinds,
    random_vector,
    relative_residual,
)

pytestmark = pytest.mark.filterwarnings("error")

GRID = gallery.poisson(151, 149)
N = GRID.shape[0]
FREE = GRID - sp.diags_array(GRID.sum(axis=0))
BOX = gallery.poisson(29, 28, 27)


@pytest.mark.parametrize(
    ("make", "most_steps"),
    [
        (lambda: BOX, 30),
        (lambda: GRID, 60),
        (lambda: large_problems.reservoir(20, 37, 29, seed=2), 150),
        (lambda: large_problems.network(21_000, seed=2), 60),
        (lambda: gallery.elasticity(170, 60), 130),
        (lambda: gallery.elasticity(35, 14, 14), 110),
    ],
    ids=["box", "grid", "reservoir", "network", "plate", "solid"],
)
def test_the_cheap_factor_is_enough(make, most_steps, monkeypatch):
    monkeypatch.delattr("hslcompat._engines.ldl.analyse")
    A = make()
    want = random_vector(A.shape[0])
    result = solve(A, b := A @ want)
    assert kinds(result) == ["incomplete"]
    assert result.iterations <= most_steps
    assert result.residual == pytest.approx(relative_residual(A, result.x, b))
    assert result.residual <= 1e-8
    monkeypatch.undo()
    assert error(result.x, want) / 10 <= result.error <= 100 * error(result.x, want)


def test_its_preconditioner_serves_scipy_and_is_stored_as_any_other():
    result = solve(GRID, b := random_vector(N))
    loaded = pickle.loads(pickle.dumps(result))
    for M in (result.preconditioner, loaded.preconditioner):
        assert (M.kind, M.nnz, M.L.nnz) == ("incomplete", *[sp.tril(GRID).nnz] * 2)
        assert cg(GRID, b, M=M, rtol=1e-8, maxiter=result.iterations + 1)[1] == 0


def test_a_slender_beam_moves_on_to_a_complete_factor_from_where_it_is():
    A = gallery.elasticity(2100, 4)
    result = solve(A, np.ones(A.shape[0]))
    assert kinds(result) == ["incomplete", "complete"]
    assert result.stages[0].iterations < 50
    assert error(result.x, spsolve(A, np.ones(A.shape[0]))) <= 10 * result.error


@pytest.mark.parametrize("penalty", [1e12, 1e40])
def test_a_penalty_does_not_hide_the_other_rows(penalty):
    held, want = np.arange(N) < 149, random_vector(N)
    result = solve(FREE + sp.diags_array(penalty * held), FREE @ want + penalty * held * want)
    assert kinds(result) == ["incomplete"]
    assert error(result.x, want) <= min(1e-6, 10 * result.error)


def test_a_free_body_needs_a_balanced_load():
    b = random_vector(N)
    result = solve(FREE, b - b.mean())
    assert kinds(result) == ["incomplete"]
    assert relative_residual(FREE, result.x, b - b.mean()) <= 1e-8
    with pytest.raises(ConvergenceError, match="must add up to 0") as caught:
        solve(FREE, b + 1)
    assert caught.value.result.residual <= 1


def test_an_indefinite_matrix_is_refused():
    with pytest.raises(ConvergenceError, match="not positive definite"):
        solve(GRID - 0.05 * sp.eye_array(N), random_vector(N))


@pytest.mark.parametrize("maxiter", [1, 20])
def test_too_few_steps_leave_an_iterate_that_is_no_worse_than_the_start(maxiter):
    with pytest.raises(ConvergenceError, match="maxiter") as caught:
        solve(GRID, np.ones(N), maxiter=maxiter)
    result = caught.value.result
    assert result.residual == pytest.approx(relative_residual(GRID, result.x, np.ones(N)))
    assert (result.residual == 1) if maxiter == 1 else (result.residual < 1)


def test_several_sides_a_start_and_a_negative_matrix():
    want = np.random.default_rng(0).random((N, 2))
    result = solve(-GRID, -GRID @ want, 1e-11, x0=want + 1e-3)
    assert_allclose(result.x, want, atol=1e-8)


def test_the_factor_keeps_to_the_memory_limit():
    assert kinds(solve(BOX, np.ones(BOX.shape[0]), max_memory=2e6)) == ["diagonal"]


def test_a_solve_takes_under_three_times_the_memory_of_the_matrix():
    solve(BOX, b := random_vector(BOX.shape[0]))  # compiles
    tracemalloc.start()
    solve(BOX, b)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3 * (BOX.data.nbytes + BOX.indices.nbytes + BOX.indptr.nbytes)


def test_a_fit_with_a_small_factor_gets_it_at_once():
    A = large_problems.panel(20_000, seed=2)
    result = lstsq(A, b := random_vector(A.shape[0]))
    assert kinds(result) == ["complete"]
    assert is_least_squares_solution(A, result.x, b, 1e-12)


def test_an_easy_fit_with_a_huge_factor_is_not_analysed(monkeypatch):
    monkeypatch.delattr("hslcompat._engines.ldl.analyse")
    rng, n = np.random.default_rng(0), 21_000
    A = large_problems.pairs(np.arange(n).repeat(4), rng.integers(n, size=4 * n), n, 0.5)
    result = lstsq(A, b := random_vector(4 * n))
    assert kinds(result) == ["diagonal"]
    assert is_least_squares_solution(A, result.x, b)


def test_a_fit_with_long_rows_that_soon_ends_does_not_form_the_normal_matrix(monkeypatch):
    monkeypatch.delattr("hslcompat._engines.normal.product.lower_rows")
    A = sp.random_array((70_000, 21_000), density=8 / 21_000, rng=0)
    A.data -= 0.5
    assert kinds(lstsq(A, random_vector(70_000))) == ["diagonal"]


def test_an_x_that_passes_while_it_still_moves_is_iterated_on():
    """Between the lines the residual is a millionth of the error."""
    lines = gallery.poisson(149).tolil()
    lines[0, 0] = lines[-1, -1] = 1
    A = sp.kron(sp.eye_array(151), lines) + 1e-6 * sp.kron(gallery.poisson(151), sp.eye_array(149))
    want = 1 + random_vector(N)
    result = solve(A, A @ want)
    assert kinds(result) == ["incomplete"]
    assert error(result.x, want) < 1e-4
    assert result.history[-1] == result.residual <= 1e-8


def test_memory_that_runs_out_in_a_check_leaves_a_result_that_can_be_stored(monkeypatch):
    def fail(*arguments):
        raise MemoryError

    monkeypatch.setattr("hslcompat._solvers.systems.symmetric.SymmetricGoal.measure", fail)
    with pytest.raises(ConvergenceError, match="memory ran out") as caught:
        solve(GRID, np.ones(N))
    assert pickle.loads(pickle.dumps(caught.value)).result.error == np.inf


def test_the_error_of_a_fit_with_dependent_columns_survives_a_change_of_preconditioner():
    rng, m = np.random.default_rng(0), 200_000
    A = large_problems.pairs(
        rng.integers(25_000, size=m), rng.integers(25_000, 25_200, m), 25_200, 1.0
    )
    assert lstsq(A, random_vector(m)).error < 1e-9


def test_a_fit_on_a_grid_is_factored_by_nested_dissection():
    A = large_problems.surface_fit(330)
    result = lstsq(A, b := random_vector(A.shape[0]))
    assert kinds(result)[-1] == "complete"
    assert result.preconditioner.nnz < 0.8 * ldl.analyse(A.T @ A, "amd").nnz
    assert is_least_squares_solution(A, result.x, b, 1e-12)
