"""Bad input names its cause, and leaves the caller's data alone."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, strategies as st
from numpy.linalg import LinAlgError

import hslcompat.elemental as El
from hslcompat import gallery
from hslcompat.elemental._sparse import refinement
from tests.elemental.problems import (
    PATHS,
    RANK_DEFECTS,
    TYPES,
    conditioned,
    error,
    normal,
    random_problem,
    reference,
    sparse,
)
from tests.support import load_matrix

both_paths = pytest.mark.parametrize("path", PATHS)


def refuses(arguments, kind, message, **options):
    kept = [M.copy() for M in arguments]
    with pytest.raises(kind, match=message) as caught:
        El.LSE(*arguments, **options)
    assert caught.type is kind
    for M, before in zip(arguments, kept, strict=True):
        np.testing.assert_array_equal(*(N.toarray() if sp.issparse(N) else N for N in (M, before)))


@both_paths
@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("spoil", RANK_DEFECTS)
def test_rank_defects(path, dtype, spoil):
    problem = random_problem(14, 4, 9, dtype=dtype)
    spoil(*problem)
    refuses(path(*problem), LinAlgError, RANK_DEFECTS[spoil])


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("spoil", RANK_DEFECTS)
def test_the_regularization_of_a_ctrl_hides_no_rank_defect(dtype, spoil):
    problem = random_problem(14, 4, 9, dtype=dtype)
    spoil(*problem)
    ctrl = El.LeastSquaresCtrl_s() if np.finfo(dtype).bits == 32 else El.LeastSquaresCtrl_d()
    refuses(sparse(*problem), LinAlgError, RANK_DEFECTS[spoil], ctrl=ctrl)


@both_paths
@given(st.sampled_from(list(RANK_DEFECTS)), st.sampled_from(TYPES), st.integers(0, 999), st.data())
def test_rank_defects_at_any_size_and_scale(path, spoil, dtype, seed, data):
    p = data.draw(st.integers(4, 8))
    n = data.draw(st.integers(p + 2, 16))
    A, B, C, D = random_problem(data.draw(st.integers(n - p, 30)), p, n, 1, dtype, seed)
    spoil(A, B, C, D)
    scales = (10 ** np.random.default_rng(seed).uniform(-9, 9, (p, 1))).astype(dtype)
    refuses(path(A, scales * B, C, scales * D), LinAlgError, RANK_DEFECTS[spoil].split(":")[0])


@both_paths
def test_defect_among_small_singular_values(path):
    rng = np.random.default_rng(0)
    A, B = conditioned(rng, 60, 30, 1e11), normal(rng, (3, 30))
    v = np.linalg.qr(normal(rng, (30, 1)))[0]
    A, B = A - A @ v @ v.T, B - B @ v @ v.T
    refuses(path(A, B, np.ones(60), np.ones(3)), LinAlgError, r"column rank.* and \d+ more")


def test_forgotten_anchor_of_a_large_network():
    G = sp.eye_array(39, 40, k=1) - sp.eye_array(39, 40)
    A = sp.vstack([sp.kron(G, sp.eye_array(40)), sp.kron(sp.eye_array(40), G)], format="csr")
    B = sp.csr_array(([1.0, -1.0], ([0, 0], [3, 900])), shape=(1, 1600))
    refuses((A, B, np.ones(A.shape[0]), np.ones(1)), LinAlgError, "column rank")


def test_redundant_dense_constraint_on_a_grid():
    A, B = gallery.poisson(40, 40), np.random.default_rng(0).random((5, 1600))
    B[4] = B[0] + B[1]
    refuses((A, sp.csr_array(B), np.ones(1600), np.zeros(5)), LinAlgError, "0, 1, 4 .* redundant")


@pytest.mark.parametrize("name", ["Maragal_3", "Maragal_4", "lp_25fv47", "lp_dfl001"])
def test_public_matrices_of_deficient_rank(name):
    A = load_matrix(f"lsq/{name}")
    A = A[:, np.diff(A.indptr) > 0] if name != "lp_25fv47" else A
    with pytest.raises(LinAlgError, match="column rank"):
        El.LeastSquares(A, np.ones(A.shape[0]))


@both_paths
@pytest.mark.parametrize(
    ("shapes", "message"),
    [
        ([(6, 4), (2, 3), (6, 1), (2, 1)], "A and B must have the same width"),
        ([(6, 4), (2, 4), (5, 1), (2, 1)], "A and C must have the same height"),
        ([(6, 4), (2, 4), (6, 1), (3, 1)], "B and D must have the same height"),
        ([(6, 4), (2, 4), (6, 1), (2, 2)], "C and D must have the same width"),
        ([(6, 4), (5, 4), (6, 1), (5, 1)], "p = 5 > n = 4"),
        ([(1, 4), (2, 4), (1, 1), (2, 1)], r"n = 4 > m \+ p = 3"),
        ([(6, 4), (2, 4), (6, 1, 1), (2, 1)], "C must have one or two dimensions"),
    ],
)
def test_shapes(path, shapes, message):
    refuses(path(*map(np.ones, shapes)), ValueError, message)


@both_paths
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("which", range(4))
def test_data_that_is_not_finite(path, value, which):
    problem = random_problem(6, 3, 4)
    problem[which][2, 1] = value
    refuses(path(*problem), ValueError, rf"{'ABCD'[which]} holds NaN or infinity, at \(2, 1\)")


@both_paths
def test_solution_out_of_range(path):
    A, B, C, D = random_problem(6, 2, 4, dtype=np.float32)
    refuses(path(A * 1e-30, B * 1e-30, C * 1e30, D * 1e30), LinAlgError, "X overflows float32")


@pytest.mark.parametrize(
    ("A", "kind", "message"),
    [
        (None, TypeError, "A must be a matrix .* not NoneType"),
        ([["a"]], TypeError, "A must be a matrix"),
        ([[1, 2], [3]], ValueError, "different lengths"),
        (np.ma.masked_equal([[1.0, 2.0]], 2), ValueError, "masked"),
        (3.0, ValueError, "one or two dimensions"),
    ],
)
def test_what_is_no_matrix(A, kind, message):
    with pytest.raises(kind, match=message):
        El.LSE(A, [[1, 1]], [1], [1])


def test_corrupt_sparse_matrix():
    A = sp.eye_array(3, format="csr")
    A.indices[1] = 10**6
    with pytest.raises(ValueError, match="A is a corrupt sparse matrix"):
        El.LeastSquares(A, np.ones(3))


def test_sparse_arrays_of_unequal_length():
    A = sp.eye_array(3, format="csr")
    A.data = np.ones(4)
    with pytest.raises(ValueError, match="A is a corrupt sparse matrix"):
        El.LeastSquares(A, np.ones(3))


def test_a_stalled_iteration_is_an_error(monkeypatch):
    monkeypatch.setattr(refinement.Refinement, "_correction", lambda self, residual, *_: residual)
    monkeypatch.setattr(refinement, "_EPS", 0.0)
    refuses(sparse(*random_problem(9, 2, 5)), LinAlgError, "did not converge.* condition numbers")


@pytest.mark.parametrize(
    ("complaint", "kind", "message"),
    [
        ("SUPERLU_MALLOC fails", MemoryError, "SuperLU failed"),
        ("Factor is exactly singular", LinAlgError, "the augmented matrix is singular"),
    ],
)
def test_failure_of_the_pivoted_factorization(monkeypatch, complaint, kind, message):
    def fail(*args, **options):
        raise RuntimeError(complaint)

    monkeypatch.setattr("hslcompat._engines.superlu.splu", fail)
    A, B, C, D = random_problem(30, 2, 20)
    A = conditioned(np.random.default_rng(0), 30, 20, 1e12)
    refuses(sparse(A, B, C, D), kind, message)


@both_paths
def test_threads_share_their_input(path):
    problem = random_problem(40, 5, 30)
    shared = path(*problem)
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda _: El.LSE(*shared), range(8)))
    assert max(error(X, reference(*problem)) for X in answers) < 1e-13
