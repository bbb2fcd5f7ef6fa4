"""Right answers, on both paths."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, strategies as st

import hslcompat.elemental as El
from hslcompat import gallery
from hslcompat.conformance._facts.lse.dense import NAG_A_AND_C
from hslcompat.elemental._dense import small
from tests.elemental.problems import (
    LAPACK_SIZES,
    PATHS,
    TYPES,
    conditioned,
    dense,
    eps,
    error,
    normal,
    random_problem,
    reference,
    sparse,
)
from tests.support import load_matrix

every_type = pytest.mark.parametrize("dtype", TYPES)
both_paths = pytest.mark.parametrize("path", [*PATHS, "general"], indirect=True)


@pytest.fixture(scope="class")  # outside a class that is one test, and Hypothesis accepts it
def path(request):
    """The dense path comes twice: as it is, and without its short way for small problems."""
    with pytest.MonkeyPatch.context() as patch:
        if request.param == "general":
            patch.setattr(small, "_MOST_WORK", -1)
        yield dense if request.param == "general" else request.param


@every_type
@both_paths
def test_nag_example(path, dtype):
    A, c = NAG_A_AND_C[:, :4].astype(dtype), NAG_A_AND_C[:, 4].astype(dtype)
    x = El.LSE(*path(A, np.array([[1, 0, -1, 0], [0, 1, 0, -1]]), c, np.zeros(2, int)))
    assert x.dtype == dtype
    np.testing.assert_allclose(x, [0.4890, 0.9975, 0.4890, 0.9975], atol=5e-5)
    assert np.linalg.norm(A @ x - c) == pytest.approx(2.51e-2, abs=5e-5)


def lapack_ratio(M, X, right):
    if not M.size:
        return 0
    scale = np.linalg.norm(M, 1) * np.abs(X).sum(axis=0) * eps(M.dtype) / 2
    return (np.abs(right - M @ X).sum(axis=0) / scale).max()


@every_type
@both_paths
@pytest.mark.parametrize("size", LAPACK_SIZES, ids=str)
def test_lapack_sizes(path, dtype, size):
    A, B, C, D = random_problem(*size, dtype=dtype)
    X = El.LSE(*path(A, B, C, D))
    assert lapack_ratio(B, X, D) < 20
    assert error(X, reference(A, B, C, D)) < 200 * eps(dtype)

    C, D = A @ X, B @ X
    X = El.LSE(*path(A, B, C, D))
    assert max(lapack_ratio(A, X, C), lapack_ratio(B, X, D)) < 20


@every_type
@both_paths
def test_gradient_of_an_inconsistent_problem_lies_in_the_rows_of_b(path, dtype):
    A, B, C, D = random_problem(60, 7, 25, k=40, dtype=dtype)
    gradient = A.conj().T @ (C - A @ El.LSE(*path(A, B, C, D)))
    outside = gradient - np.linalg.pinv(B) @ (B @ gradient)
    assert np.linalg.norm(outside) < 30 * eps(dtype) * np.linalg.norm(A, 2) * np.linalg.norm(C)


@both_paths
@given(st.integers(0, 9), st.integers(0, 6), st.integers(0, 6), st.integers(0, 3), st.data())
def test_random_problems(path, free, p, extra, k, data):
    dtype, seed = data.draw(st.sampled_from(TYPES)), data.draw(st.integers(0, 99))
    problem = random_problem(free + extra, p, free + p, k, dtype, seed)
    kept = [M.copy() for M in problem]
    X = El.LSE(*path(*problem))
    assert (X.shape, X.dtype) == ((free + p, k), dtype)
    assert error(X, reference(*problem)) < 3000 * eps(dtype)
    assert all(map(np.array_equal, problem, kept))


@every_type
@both_paths
def test_constraint_rows_of_very_different_scales(path, dtype):
    A, B, C, D = random_problem(30, 7, 20, dtype=dtype)
    scales = np.geomspace(1e-9, 1e9, 7, dtype=B.real.dtype)[:, None]
    X = El.LSE(*path(A, scales * B, C, scales * D))
    assert error(X, reference(A, B, C, D)) < 100 * eps(dtype)


@both_paths
@pytest.mark.parametrize(
    ("a", "b", "x"), [(1e150, 1e-150, 1), (1e-160, 1e160, 1), (1, 1, 1e200), (1e-100, 1, 1e-150)]
)
def test_extreme_units(path, a, b, x):
    A, B, C, D = random_problem(12, 3, 8)
    X = El.LSE(*path(a * A, b * B, a * x * C, b * x * D))
    assert error(X / x, reference(A, B, C, D)) < 1e-13


@both_paths
def test_unknowns_of_very_different_scales(path):
    A, B, C, D = random_problem(30, 4, 12)
    units = np.geomspace(1e-10, 1e10, 12)
    X = El.LSE(*path(A * units, B * units, C, D))
    assert error(X * units[:, None], reference(A, B, C, D)) < 1e-11


@both_paths
@pytest.mark.parametrize("dtype", [np.float64, np.complex128])
@pytest.mark.parametrize(
    ("of_a", "of_b"),
    [(1e4, 1), (1e6, 10), (1e8, 10), (1e12, 10), (10, 1e6), (10, 1e11), (1e6, 1e6)],
)
def test_ill_conditioned_consistent_problems(path, dtype, of_a, of_b):
    rng = np.random.default_rng(1)
    A, B = conditioned(rng, 90, 50, of_a, dtype), conditioned(rng, 5, 50, of_b, dtype)
    x = normal(rng, 50, dtype)
    assert error(El.LSE(*path(A, B, A @ x, B @ x)), x) < 1e-14 * max(of_a, of_b)


@pytest.mark.parametrize("dtype", [np.float64, np.complex128])
def test_ill_conditioned_constraints_converge_for_every_seed(dtype):
    for rng in map(np.random.default_rng, range(15)):
        A, B = conditioned(rng, 90, 50, 10, dtype), conditioned(rng, 5, 50, 1e12, dtype)
        x = normal(rng, 50, dtype)
        assert error(El.LSE(*sparse(A, B, A @ x, B @ x)), x) < 1e-3


def test_truly_sparse_matrix_of_condition_1e8():
    n = 220
    A = gallery.poisson(n) @ gallery.poisson(n)
    assert np.linalg.cond(A.toarray()) > 1e8
    B = sp.csr_array(([1.0, -1.0], ([0, 0], [3, 4])), shape=(1, n))
    x = np.random.default_rng(0).standard_normal(n)
    assert error(El.LSE(A, B, A @ x, B @ x), x) < 1e-7


@both_paths
def test_constraints_make_up_for_a_singular_a(path):
    A, B, C, D = random_problem(20, 3, 10)
    A[:, 0], A[:, 1] = 0, A[:, 2]
    assert error(El.LSE(*path(A, B, C, D)), reference(A, B, C, D)) < 1e-13


@both_paths
def test_zero_solutions(path):
    A, B = np.eye(5, 3), np.array([[1.0, 1, 0]])
    C = np.array([[0, 0, 0, 0, 0], [0, 0, 0, 1, 2], [1, 1, 0, 0, 0]]).T
    np.testing.assert_allclose(El.LSE(*path(A, B, C, np.zeros((1, 3)))), 0, atol=1e-15)


@every_type
@pytest.mark.parametrize(("m", "p", "n"), [(4500, 3, 20), (200, 150, 300)])
def test_dense_shapes_with_several_slabs_or_panels(dtype, m, p, n):
    problem = random_problem(m, p, n, dtype=dtype)
    assert error(El.LSE(*problem), reference(*problem)) < 200 * eps(dtype)


@both_paths
def test_least_squares(path):
    A, _, C, _ = path(*random_problem(20, 0, 7))
    expected = np.linalg.lstsq(sp.csr_array(A).toarray(), C)[0]
    assert error(El.LeastSquares(A, C), expected) < 1e-14
    assert error(El.LeastSquares(A, C[:, 0]), expected[:, 0]) < 1e-14


def test_many_sparse_constraints():
    rng = np.random.default_rng(2)
    A = gallery.convection_diffusion(15, 15).toarray()
    B = (np.eye(225, k=1) - np.eye(225))[:200:2]
    problem = A, B, normal(rng, (225, 1)), normal(rng, (100, 1))
    assert error(El.LSE(*sparse(*problem)), reference(*problem)) < 1e-12


LARGE = ["abtaha2", "lp_80bau3b", "lp_maros_r7", "lp_fit2p", "lp_d2q06c"]


@pytest.mark.parametrize(
    ("name", "tolerance"),
    [("well1850", 1e-12), ("illc1033", 1e-10), ("photogrammetry", 1e-6)]
    + [pytest.param(name, 1e-10, marks=pytest.mark.slow) for name in LARGE],
)
def test_public_matrices_agree_with_the_dense_path(name, tolerance):
    A, rng = load_matrix(f"lsq/{name}"), np.random.default_rng(0)
    m, n = A.shape
    B = np.vstack([rng.random((2, n)), np.eye(n)[[0, n // 2]] - np.eye(n)[[1, n - 1]]])
    c, d = normal(rng, m), normal(rng, 4)
    assert error(El.LSE(A, sp.csr_array(B), c, d), El.LSE(A.toarray(), B, c, d)) < tolerance


@every_type
@pytest.mark.parametrize("p", [0, 4])
def test_a_small_problem_takes_the_general_method_only_near_a_rank_defect(dtype, p, monkeypatch):
    calls, general = [], small.solve_balanced
    monkeypatch.setattr(small, "solve_balanced", lambda *given: calls.append(1) or general(*given))
    A, B, C, D = random_problem(30, p, 10, dtype=dtype)
    assert error(El.LSE(A, B, C, D), reference(A, B, C, D)) < 50 * eps(dtype)
    assert not calls
    for M in A, B:
        M[:, 0] = M[:, 1] + 500 * eps(dtype) * M[:, 0]
    assert error(El.LSE(A, B, C, D), reference(A, B, C, D)) < 0.1
    assert calls


@both_paths
@pytest.mark.parametrize(("dtype", "size"), [(np.float32, 1e37), (np.float64, 1e307)])
def test_right_sides_at_both_ends_of_the_range(path, dtype, size):
    A, C = np.array([[1, 0], [0, 1], [1, 1]], dtype), np.outer([1, 2, 3], [1 / size, size])
    X = El.LeastSquares(path(A, A, C, C)[0], C.astype(dtype))
    np.testing.assert_allclose(X, C[:2], rtol=10 * eps(dtype))
