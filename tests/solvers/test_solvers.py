"""solve, solve_saddle and lstsq, judged by residuals that are computed here."""

import pickle
import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, strategies as st
from numpy.linalg import norm
from numpy.testing import assert_allclose

from hslcompat import ConvergenceError, gallery, lstsq, solve, solve_saddle
from tests.solvers.problems import (
    is_least_squares_solution,
    kinds,
    random_sparse,
    random_vector,
    relative_residual,
)

pytestmark = pytest.mark.filterwarnings("error")

BEAM = gallery.elasticity(60, 4)
STOKES, PRESSURES = gallery.stokes(14, 14)
NETWORK = gallery.weighted_least_squares(2400, 800)[0]
SOLVERS = {
    "solve": (solve, BEAM),
    "solve_saddle": (lambda K, b, **k: solve_saddle(K, PRESSURES, b, **k), STOKES),
    "lstsq": (lstsq, NETWORK),
}
every_solver = pytest.mark.parametrize(("solver", "A"), SOLVERS.values(), ids=SOLVERS)


def measure(A, x, b):
    """What rtol bounds."""
    r = b - A @ x
    if A.shape[0] == A.shape[1]:
        return norm(r) / norm(b)
    return norm(A.T @ r) / norm(r) / (norm(A.T @ b) / norm(b))


def failure(call, *arguments, match, **options):
    with pytest.raises(ConvergenceError, match=match) as caught:
        call(*arguments, **options)
    return caught.value.result


@every_solver
@pytest.mark.parametrize("rtol", [1e-2, 1e-9])
def test_the_result_tells_the_truth(solver, A, rtol):
    b, seen = random_vector(A.shape[0]), []
    result = solver(A, b, rtol=rtol, callback=lambda *step: seen.append(step))
    assert result.residual == pytest.approx(measure(A, result.x, b), rel=1e-3, abs=1e-15)
    assert result.residual_norm == pytest.approx(norm(b - A @ result.x))
    assert result.history[0] == pytest.approx(1)
    assert result.history[-1] == result.stages[-1].residual == result.residual <= rtol
    assert [step for step, _ in seen] == list(range(1, len(result.history)))
    assert sum(stage.iterations for stage in result.stages) == result.iterations == len(seen)
    assert np.array_equal(b, random_vector(A.shape[0]))
    assert np.array_equal(solver(A, b, rtol=rtol).history, result.history)


@every_solver
def test_a_zero_right_side_and_a_start_that_is_good_enough(solver, A):
    b = random_vector(A.shape[0])
    x = solver(A, b).x
    again, zero = solver(A, b, x0=x), solver(A, 0 * b, x0=x)
    assert (again.iterations, zero.iterations, zero.residual) == (0, 0, 0)
    assert np.array_equal(again.x, x)
    assert not zero.x.any()


@every_solver
@pytest.mark.parametrize(("a", "c"), [(1e-150, 1), (1e150, 1), (1, 1e-250), (1e100, 1e300)])
def test_units_do_not_matter(solver, A, a, c):
    b = random_vector(A.shape[0])
    assert measure(A, solver(a * A, c * b, rtol=1e-8).x * (a / c), b) <= 2e-8


@every_solver
@pytest.mark.parametrize("maxiter", [0, 7])
def test_too_few_steps_raise_with_the_best_iterate(solver, A, maxiter):
    b = A @ random_vector(A.shape[1]) + 0.1
    result = failure(solver, A, b, maxiter=maxiter, match=f"maxiter = {maxiter} was reached$")
    assert result.iterations == maxiter
    assert measure(A, result.x, b) == pytest.approx(result.residual)
    assert result.residual in result.history
    assert (result.residual < 1) == (maxiter > 0)


@every_solver
@pytest.mark.parametrize("rtol", [1e-18, 1e-100])
def test_a_tolerance_below_rounding_stops_early_and_says_so(solver, A, rtol):
    b = random_vector(A.shape[0])
    result = failure(solver, A, b, rtol=rtol, match="rounding errors.*larger rtol")
    assert result.iterations < 300
    assert measure(A, result.x, b) < 1e-9


def test_the_exception_can_cross_to_another_process():
    with pytest.raises(ConvergenceError) as caught:
        solve(BEAM, np.ones(600), 1e-18)
    loaded = pickle.loads(pickle.dumps(caught.value))
    assert str(loaded) == str(caught.value)
    assert np.array_equal(loaded.result.x, caught.value.result.x)


@every_solver
def test_a_failed_allocation_keeps_the_iterate(solver, A, monkeypatch):
    def fail(*arguments, **options):
        raise MemoryError

    monkeypatch.setattr("hslcompat._engines.ldl.Analysis.factorize", fail)
    b = A @ random_vector(A.shape[1]) + 0.1
    assert measure(A, failure(solver, A, b, match="memory ran out").x, b) < 1


def test_empty_problems():
    assert (
        solve(np.zeros((0, 0)), []).x.shape == solve_saddle(np.zeros((0, 0)), 0, []).x.shape == (0,)
    )
    assert lstsq(np.zeros((3, 0)), [1, 2, 2]).residual_norm == 3
    assert not lstsq(np.zeros((0, 2)), []).x.any()
    assert not lstsq(np.zeros((2, 2)), [1, 2]).x.any()


def test_an_easy_problem_is_never_factorized():
    A = gallery.poisson(50, 50) + 4 * sp.eye_array(2500)
    for result in (solve(A, np.ones(2500)), lstsq(A, np.ones(2500))):
        assert kinds(result) == ["diagonal"]
        assert result.preconditioner.L.nnz == result.preconditioner.nnz == 2500


def test_a_hard_problem_with_a_cheap_factor_gets_it():
    result = solve(BEAM, np.ones(600))
    M = result.preconditioner
    assert kinds(result) == ["diagonal", "complete"]
    assert_allclose(M @ BEAM.toarray(), np.eye(600), atol=1e-7)
    assert np.array_equal(M.L.diagonal(), np.ones(600))
    assert M.L.nnz <= M.nnz


def test_a_large_solid_gets_an_incomplete_factor_without_an_analysis(monkeypatch):
    monkeypatch.delattr("hslcompat._engines.ldl.analyse")
    A = gallery.elasticity(19, 19, 19)
    b = random_vector(A.shape[0])
    result = solve(A, b)
    assert kinds(result) == ["incomplete"]
    assert result.preconditioner.L.nnz == result.preconditioner.nnz
    assert relative_residual(A, result.x, b) <= 1e-8


def test_the_fill_rises_within_the_memory_limit():
    A, b, limit = (
        gallery.poisson(150, 150) @ gallery.poisson(150, 150),
        random_vector(22500),
        15.5e6,
    )
    assert solve(A, b, 1e-7).stages[-1].kind == "complete"
    result = solve(A, b, 1e-7, max_memory=limit)
    assert kinds(result) == ["diagonal", "incomplete", "incomplete"]
    assert result.stages[1].nnz < result.stages[2].nnz < limit / 12
    assert relative_residual(A, result.x, b) <= 1e-7


def test_nested_dissection_is_tried_when_minimum_degree_does_not_fit():
    A = gallery.poisson(16, 16, 16)
    K = sp.block_array([[sp.diags_array(10 ** random_vector(4096, 1)), A], [A, None]])
    b = random_vector(8192)
    ample = solve_saddle(K, 4096, b).stages[-1]
    tight = solve_saddle(K, 4096, b, max_memory=10.4 * ample.nnz).stages[-1]
    assert ample.kind == tight.kind == "complete"
    assert tight.nnz < ample.nnz


@every_solver
def test_a_failure_names_the_memory_limit(solver, A):
    b = random_vector(A.shape[0])
    result = failure(solver, A, b, maxiter=90, max_memory=0, match="more than max_memory = 0$")
    assert kinds(result) == ["diagonal"]


def neumann(side):
    A = gallery.poisson(side, side)
    return A - sp.diags_array(A.sum(axis=0))


def test_a_semidefinite_system_is_solved_if_it_is_consistent():
    A, b = neumann(40), random_vector(1600)
    assert relative_residual(A, solve(A, b - b.mean()).x, b - b.mean()) <= 1e-8
    assert failure(solve, A, b, match="singular").residual <= 1


def test_an_indefinite_matrix_is_named():
    A = gallery.poisson(20, 20) - sp.eye_array(400)
    failure(solve, A, random_vector(400), match="not positive definite")


def test_redundant_constraints_are_solved_and_contradictory_ones_named():
    B = gallery.weighted_least_squares(300, 100)[0].T.tocsr()[[*range(100), 0]]
    K = sp.block_array([[gallery.poisson(300), B.T], [B, None]])
    b = K @ random_vector(401)
    assert relative_residual(K, solve_saddle(K, 101, b).x, b) <= 1e-8
    b[-1] += 1
    failure(solve_saddle, K, 101, b, match="K is singular")


def test_a_zero_matrix_is_singular():
    failure(solve_saddle, sp.csc_array((3, 3)), 1, np.ones(3), match="K is singular")


def test_weighted_least_squares_agrees_with_lapack():
    A, weights, b = gallery.weighted_least_squares(900, 300)
    weights[-20:], weights[5] = 0, -weights[5]
    x, squares, *_ = np.linalg.lstsq(weights[:, None] * A.toarray(), weights * b)
    result = lstsq(A, b, weights, 1e-10)
    assert_allclose(result.x, x, atol=1e-7)
    assert result.residual_norm == pytest.approx(squares[0] ** 0.5)


def test_a_consistent_problem_stops_on_its_residual():
    b = NETWORK @ random_vector(800)
    result = lstsq(NETWORK, b, rtol=1e-30)
    assert max(result.residual, relative_residual(NETWORK, result.x, b)) <= 1e-14


def test_empty_and_dependent_columns():
    A = sp.hstack([NETWORK[1:], sp.csc_array((2399, 2)), NETWORK[1:, :5]]).tocsc()
    b = random_vector(2399)
    result = lstsq(A, b)
    assert kinds(result)[-1] == "complete"
    assert is_least_squares_solution(A, result.x, b)
    assert not result.x[800:802].any()
    assert norm(result.x) < 10 * norm(lstsq(NETWORK[1:], b).x)


@pytest.mark.parametrize("first", [0, 1], ids=["full rank", "singular without them"])
def test_dense_rows_are_left_out_of_the_factor_and_corrected_for(first):
    sparse = sp.hstack([NETWORK[first:], sp.csc_array((2400 - first, 1))])
    A = sp.vstack([sparse, np.random.default_rng(0).random((6, 801))])
    b = random_vector(A.shape[0])
    result = lstsq(A, b)
    assert is_least_squares_solution(A, result.x, b)
    assert result.stages[-1].iterations <= 10
    assert 801 < result.preconditioner.nnz < 20 * 801


def test_dense_rows_join_the_factor_if_the_correction_is_useless(monkeypatch):
    def spoiled(apply, Yt, X):
        return -apply(X)

    monkeypatch.setattr("hslcompat._solvers.preconditioners._less_low_rank", spoiled)
    A = sp.vstack([NETWORK, np.random.default_rng(0).random((3, 800))])
    b = random_vector(A.shape[0])
    result = lstsq(A, b)
    assert result.preconditioner.nnz == 800 * 801 // 2
    assert is_least_squares_solution(A, result.x, b)


def test_a_normal_matrix_that_does_not_fit_is_never_formed():
    rng, n = np.random.default_rng(0), 1500
    A = sp.vstack([1e3 * gallery.poisson(n), sp.csr_array(random_sparse(rng, 1500, n, 40))]).tocsc()
    b = random_vector(A.shape[0])
    lstsq(A, b, max_memory=2e6)  # compiles
    tracemalloc.start()
    result = lstsq(A, b, max_memory=2e6)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert kinds(result)[-1] == "incomplete"
    assert is_least_squares_solution(A, result.x, b)
    assert peak < 4 * (A.T @ A).nnz


sizes, seeds, decades = st.sampled_from([1, 2, 7, 40, 150]), st.integers(0, 999), st.integers(0, 4)


@pytest.mark.usefixtures("either_way")
@given(sizes, seeds, decades)
def test_random_definite_systems(n, seed, spread):
    rng = np.random.default_rng(seed)
    B, scale = random_sparse(rng, n, n, 3), 10 ** rng.uniform(-spread, spread, n)
    A = (B.T @ B + 1e-6 * np.eye(n)) * scale * scale[:, None]
    b = A @ (rng.standard_normal(n) / scale)
    assert relative_residual(A, solve(A, b).x, b) <= 1.01e-8


@given(sizes, seeds, st.floats(0, 1), st.sampled_from([0, 1e-8, 1]), st.sampled_from([0, 1e-6, 1]))
def test_random_saddle_points(n, seed, share, second, first):
    rng, m = np.random.default_rng(seed), int(share * n)
    G, B = random_sparse(rng, n, n, 2), random_sparse(rng, m, n, 3)
    K = np.block([[G.T @ G + first * np.eye(n), B.T], [B, -second * np.eye(m)]])
    b = K @ rng.standard_normal(n + m)
    assert norm(b - K @ solve_saddle(K, m, b).x) <= 1.01e-8 * norm(b)


@given(sizes, sizes, seeds, decades, st.integers(0, 3))
def test_random_least_squares(m, n, seed, spread, dense):
    rng = np.random.default_rng(seed)
    A = np.vstack([random_sparse(rng, m, n, 3), rng.random((dense, n))])
    A, b = A * 10 ** rng.uniform(-spread, spread, n), rng.standard_normal(m + dense)
    assert is_least_squares_solution(A, lstsq(A, b).x, b, 1.01e-6)
