"""Ordinary problems whose plain residual says little about x, with answers from elsewhere."""

import pickle

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp

from hslcompat import ConvergenceError, gallery, lstsq, solve, solve_saddle
from tests.solvers.problems import (
    differences,
    error,
    exact_least_squares,
    gradient,
    held_plate,
    kinds,
    random_vector,
    relative_residual,
)

pytestmark = pytest.mark.filterwarnings("error")

G = gradient(24)
FREE, LOAD, HELD, HEAT = held_plate(24)
N = len(LOAD)
with_and_without_a_factor = pytest.mark.parametrize("max_memory", [2e9, 0])


def assert_right(result, want, tolerance):
    """x is accurate, and its estimated error is neither hopeful nor useless."""
    true = error(result.x, want)
    assert true <= tolerance
    assert true / 10 <= result.error <= 1e4 * max(true, 1e-15)


@with_and_without_a_factor
@pytest.mark.parametrize("penalty", [1e14, 1e30, 1e60])
def test_boundary_values_by_a_penalty(penalty, max_memory):
    A, b = FREE + sp.diags_array(penalty * HELD), LOAD + penalty * HELD * HEAT
    assert_right(solve(A, b, max_memory=max_memory), HEAT, 1e-6)


def test_rows_that_the_residual_does_not_see_are_named_when_the_steps_run_out():
    A, b = FREE + sp.diags_array(1e30 * HELD), LOAD + 1e30 * HELD * HEAT
    with pytest.raises(ConvergenceError, match=r"does not see.*maxiter = 3") as caught:
        solve(A, b, maxiter=3)
    assert caught.value.result.residual < 1e-8
    assert error(caught.value.result.x, HEAT) < 10 * caught.value.result.error


@with_and_without_a_factor
def test_layers_that_grow_softer_step_by_step(max_memory):
    conductance = np.repeat(1e3 ** -np.arange(7.0), 6)
    D = differences(43)[:, 1:]
    b = np.r_[conductance[0], np.zeros(41)]  # The first end is held at 1, and the other is free.
    assert (
        error(solve(D.T @ sp.diags_array(conductance) @ D, b, max_memory=max_memory).x, 1.0) < 1e-5
    )


def weakly_linked(link):
    region = np.zeros((24, 24))
    region[5:-5, 5:-5] = 1
    L = (G.T @ sp.diags_array(np.where(G @ region.ravel(), link, 1.0)) @ G).tocsr()
    return L[24:-24, 24:-24], -L[24:-24, :24] @ np.ones(24), region.ravel()[24:-24] == 1


@with_and_without_a_factor
def test_a_weakly_linked_region_lies_midway(max_memory):
    A, b, inside = weakly_linked(1e-10)
    result = solve(A, b, max_memory=max_memory)
    assert abs(result.x[inside] - 0.5).max() < result.error < 1e-3


def test_an_error_that_the_residual_hides_shows_in_the_estimate():
    A, _, _ = weakly_linked(1e-11)
    x = np.random.default_rng(0).random(A.shape[0])
    result = solve(A, A @ x, max_memory=0)
    assert result.error == pytest.approx(error(result.x, x), rel=0.5)
    assert result.error > 0.1


def test_a_solution_that_dies_away_is_not_pursued_for_long():
    A, b = sp.eye_array(N) + 1e-3 * FREE, np.eye(N)[0]
    result = solve(A, b)
    assert result.iterations < 20
    assert_right(result, np.linalg.solve(A.toarray(), b), 1e-8)


@with_and_without_a_factor
@pytest.mark.parametrize("resistance", [1e-12, 1e12])
def test_darcy_flow_through_a_core(resistance, max_memory):
    B = differences(16)
    K = sp.block_array([[resistance * sp.eye_array(16), B.T], [B, None]])
    x = solve_saddle(K, 15, 1e5 * np.eye(31)[0], max_memory=max_memory).x
    assert error(x[:16], np.array(1e5 / 16 / resistance)) < 1e-7
    assert error(x[16:], -1e5 * np.arange(15, 0, -1) / 16) < 1e-7


def test_a_fluid_at_rest():
    K, m = gallery.stokes(10, 10)
    x = np.r_[np.zeros(K.shape[0] - m), random_vector(m)]
    assert_right(solve_saddle(K, m, K @ x), x, 1e-6)


def test_the_shift_leaves_no_trace_in_a_spline():
    n = 600
    D, B = differences(n, 2), sp.eye_array(n, format="csr")[[0, 170, 333, 599]]
    b, free = np.r_[np.zeros(n), 0, 1, -1, 2], np.flatnonzero(B.sum(axis=0) == 0)
    x = B.T @ b[n:]
    x[free] = np.linalg.lstsq(D[:, free].toarray(), -D @ x)[0]
    result = solve_saddle(sp.block_array([[n**3 * D.T @ D, B.T], [B, None]]), 4, b)
    assert error(result.x[:n], x) < 1e-7


@with_and_without_a_factor
def test_a_cantilever_is_returned_unless_rtol_was_asked_for(max_memory):
    D, load = differences(182, 2)[:, 2:].toarray(), np.full(180, 1e-9)
    result = solve(D.T @ D, load, max_memory=max_memory)
    assert result.residual > 1e-8
    assert_right(result, np.linalg.solve(D, np.linalg.solve(D.T, load)), 1e-7)
    with pytest.raises(ConvergenceError, match=r"rounding errors.*larger rtol"):
        solve(D.T @ D, load, 1e-8, max_memory=max_memory)


WEIGHTS = np.random.default_rng(1).uniform(0.5, 1.5, G.shape[0])
NETWORK = sp.csc_array(G.T @ sp.diags_array(WEIGHTS) @ G)
BALANCED = random_vector(N) - random_vector(N).mean()


@with_and_without_a_factor
@pytest.mark.parametrize("A", [FREE, NETWORK], ids=["exact", "rounded"])
@pytest.mark.parametrize("imbalance", [1, 1e-6])
def test_a_free_body_with_a_net_load_has_no_solution(A, imbalance, max_memory):
    cause = f"no solution.*rows 0 to {N - 1} .*add up to {imbalance * N:.3g}"
    with pytest.raises(ConvergenceError, match=cause) as caught:
        solve(A, BALANCED + imbalance, max_memory=max_memory)
    assert "rtol" not in str(caught.value)


@with_and_without_a_factor
def test_a_floating_part_is_found_beside_a_penalty(max_memory):
    A = sp.block_diag([FREE + sp.diags_array(1e30 * HELD), NETWORK])
    b = np.r_[1e30 * HELD, np.eye(N)[7]]
    with pytest.raises(ConvergenceError, match=f"rows {N} to {2 * N - 1} .*from row {N + 7} "):
        solve(A, b, max_memory=max_memory)


@with_and_without_a_factor
@pytest.mark.parametrize("body", range(3))
@pytest.mark.parametrize("imbalance", [1, 1e-3])
def test_the_unbalanced_one_of_several_free_bodies_is_named(imbalance, body, max_memory):
    units = [1e9, 1, 1e-9]
    A = sp.block_diag([unit * FREE for unit in units])
    b = A @ random_vector(3 * N)
    b[body * N + 5] += imbalance * units[body]
    with pytest.raises(ConvergenceError, match=f"no solution.* {body * N} to {body * N + N - 1} "):
        solve(A, b, max_memory=max_memory)


def test_a_null_vector_that_is_not_constant_is_described():
    units = sp.diags_array(np.linspace(1, 2, N))
    with pytest.raises(ConvergenceError, match=r"null vector z in rows 0 to .*z'b must be 0"):
        solve(units @ FREE @ units, LOAD)


@with_and_without_a_factor
@pytest.mark.parametrize("imbalance", [0, 1e-10])
def test_the_error_of_a_free_body_is_that_to_the_nearest_solution(imbalance, max_memory):
    x = np.linalg.lstsq(NETWORK.toarray(), BALANCED, rcond=1e-10)[0]
    result = solve(NETWORK, BALANCED + imbalance, max_memory=max_memory)
    assert_right(result, x + result.x.mean(), 1e-6)


@pytest.mark.parametrize("imbalance", [0, 1e-10, 1e-3])
def test_an_enclosed_flow_needs_balanced_sources(imbalance):
    K = sp.block_array([[sp.eye_array(G.shape[0]), G], [G.T, None]])
    b = np.r_[np.zeros(G.shape[0]), BALANCED + imbalance]
    if imbalance > 1e-8:
        with pytest.raises(ConvergenceError, match=f"no solution.*rows {G.shape[0]} to"):
            solve_saddle(K, N, b)
        return
    p, result = -np.linalg.lstsq(FREE.toarray(), BALANCED, rcond=1e-10)[0], solve_saddle(K, N, b)
    assert error(result.x, np.r_[-G @ p, p + result.x[-N:].mean()]) < min(10 * result.error, 1e-8)
    assert result.error < 1e-6
    assert abs(result.x).max() < 100 * abs(p).max()


@pytest.mark.parametrize("seed", range(4))
def test_a_laplacian_in_single_precision(seed):
    weights = np.random.default_rng(seed).uniform(0.5, 1.5, G.shape[0]).astype(np.float32)
    A = G.T.astype(np.float32) @ sp.diags_array(weights) @ G.astype(np.float32)
    want = np.linalg.lstsq((G.T @ sp.diags_array(weights) @ G).toarray(), BALANCED, rcond=1e-10)[0]
    x = solve(A, BALANCED).x
    assert error(x - x.mean(), want) < 1e-4
    with pytest.raises(ConvergenceError, match="no solution"):
        solve(A, LOAD)


@pytest.mark.parametrize("groups", [1, 300], ids=["dense", "sparse"])
@with_and_without_a_factor
def test_a_trend_in_unix_time(groups, max_memory):
    rng = np.random.default_rng(0)
    group, t = np.arange(3000) % groups, np.rint(2400 * rng.random(3000))
    y = rng.random(groups)[group] + 1.4e-3 * t + 0.01 * rng.standard_normal(3000)
    dummies = sp.csr_array((np.ones(3000), (np.arange(3000), group)))
    centred = t - (np.bincount(group, t) / np.bincount(group))[group]
    x = lstsq(sp.hstack([dummies, 1.7e9 + t[:, None]]), y, max_memory=max_memory).x
    assert x[-1] == pytest.approx(centred @ y / (centred @ centred), rel=1e-7)


@with_and_without_a_factor
def test_the_estimate_knows_of_singular_values_that_the_diagonal_hides(max_memory):
    group, t = np.divmod(np.arange(3000), 30)
    dummies = sp.csr_array((np.ones(3000), (np.arange(3000), group)))
    A = sp.hstack([dummies, dummies * (1.7e9 + 60 * t[:, None])])
    y = 20 + 0.1 * t + 0.01 * random_vector(3000)
    slopes, levels = np.polyfit(60.0 * t[:30], y.reshape(100, 30).T, 1)
    assert_right(lstsq(A, y, max_memory=max_memory), np.r_[levels - 1.7e9 * slopes, slopes], 1e-7)


@with_and_without_a_factor
@pytest.mark.parametrize(("damp", "tolerance"), [(1e-3, 1e-9), (1e-5, 1e-6), (3e-7, 0.1)])
def test_a_slight_damping_picks_the_shortest_minimiser(damp, tolerance, max_memory):
    b = random_vector(G.shape[0])
    U, values, Vt = np.linalg.svd(G.toarray(), full_matrices=False)
    want = (values / (values**2 + damp**2) * (b @ U))[:-1] @ Vt[:-1]
    result = lstsq(G, b, damp=damp, max_memory=max_memory)
    assert error(result.x, want) <= min(tolerance, 10 * result.error)


def test_an_x_that_only_comes_near_the_scaled_test_must_be_vouched_for():
    rng = np.random.default_rng(0)
    U, V = (np.linalg.qr(rng.standard_normal((rows, 60)))[0] for rows in (400, 60))
    A = U * np.logspace(0, -9, 60) @ V
    with pytest.raises(ConvergenceError, match="max_memory"):
        lstsq(A, A @ rng.random(60), max_memory=0)


DATA = G @ np.random.default_rng(2).random(N) + 0.01 * random_vector(G.shape[0])
HEIGHTS = np.linalg.lstsq(G.toarray(), DATA)[0]


@with_and_without_a_factor
@pytest.mark.parametrize("weight", [1e4, 1e10])
def test_a_network_on_one_heavy_datum(weight, max_memory):
    A, weights = sp.vstack([G, sp.eye_array(1, N)]), np.r_[np.ones(len(DATA)), weight]
    result = lstsq(A, np.r_[DATA, 100], weights, max_memory=max_memory)
    assert_right(result, HEIGHTS - HEIGHTS[0] + 100, 1e-9)


@pytest.mark.parametrize("weight", [1e4, 1e10])
def test_a_network_on_a_heavy_dense_row(weight):
    A, weights = sp.vstack([G, np.ones((1, N))]), np.r_[np.ones(len(DATA)), weight]
    result = lstsq(A, np.r_[DATA, 0], weights)
    assert error(result.x, HEIGHTS) < min(1e-9, 10 * result.error)


@pytest.mark.parametrize("first", [0, 1], ids=["free", "held"])
def test_many_heavy_ties_need_the_orthogonal_factor(first):
    weights = np.where(np.random.default_rng(0).random(len(DATA)) < 0.1, 1e10, 1.0)
    data = np.where(weights > 1, G @ HEIGHTS, DATA)
    result = lstsq(G[:, first:], data, weights)
    x = result.x if first else result.x[1:] - result.x[0]
    assert kinds(result)[-2:] == ["complete", "complete"]
    assert error(x, exact_least_squares(G[:, 1:], data, weights)) < 1e-8


@pytest.mark.parametrize("blocks", [1, 30], ids=["dense", "sparse"])
@pytest.mark.parametrize("noise", [0, 0.01])
def test_a_condition_near_1e9_gets_the_accuracy_of_qr(blocks, noise):
    t = np.linspace(0, 1, 60)
    V, y = np.vander(t, 13), np.polyval(np.ones(13), t) + noise * random_vector(60)
    x = exact_least_squares(V, y, np.ones(60))
    by_qr = error(scipy.linalg.lstsq(V, y, lapack_driver="gelsy")[0], x)
    result = lstsq(sp.kron(sp.eye_array(blocks), V), np.tile(y, blocks))
    true = error(result.x, np.tile(x, blocks))
    assert true < min(max(30 * by_qr, 1e-7), 10 * result.error)


def test_dependent_dense_columns_get_a_short_solution():
    rng = np.random.default_rng(0)
    A = np.c_[np.ones(60), np.eye(3)[np.arange(60) % 3], rng.random(60)]
    scale, b = 1 / np.linalg.norm(A, axis=0), rng.random(60)
    assert_right(lstsq(A, b), scale * np.linalg.lstsq(A * scale, b)[0], 1e-12)


@with_and_without_a_factor
def test_a_small_rtol_is_honoured_on_a_consistent_fit(max_memory):
    A, x = sp.vstack([G, 0.01 * sp.eye_array(N)]), random_vector(N)
    result = lstsq(A, A @ x, rtol=1e-13, max_memory=max_memory)
    assert relative_residual(A, result.x, A @ x) < 1e-13
    assert_right(result, x, 1e-11)


@pytest.mark.parametrize("A", [G[:, 1:], random_vector(400).reshape(100, 4)])
def test_the_fit_of_a_residual_is_zero(A):
    dense, b = sp.csr_array(A).toarray(), random_vector(A.shape[0], 3)
    assert abs(lstsq(A, b - dense @ np.linalg.lstsq(dense, b)[0]).x).max() < 1e-12


def test_the_error_does_not_depend_on_what_the_caller_does_later():
    for solver in (solve, lstsq):
        A, b = sp.csc_array(FREE + sp.eye_array(N)), random_vector(N)
        expected, result = solver(A, b).error, solver(A, b)
        for array in (A.data, A.indices, A.indptr, b, result.x):
            array[:] = 0
        assert pickle.loads(pickle.dumps(result)).error == result.error == expected
