"""ichol and its siblings: the factor against dense algebra, and the operator in SciPy's methods."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.sparse.linalg import aslinearoperator, cg, gmres, lsmr, lsqr, minres

import hslcompat
from hslcompat import IncompleteCholesky, gallery, ichol, ichol_normal, ichol_saddle
from hslcompat.operators import ORDERINGS, SCALINGS
from tests.solvers.problems import is_least_squares_solution, random_vector, relative_residual

STIFFNESS = gallery.elasticity(6, 4)
STOKES, PRESSURES = gallery.stokes(5, 4)
NETWORK, WEIGHTS, _ = gallery.weighted_least_squares(150, 50)
WEIGHTED = WEIGHTS[:, None] * NETWORK.toarray()

# How each kind of operator is made, from what, and the matrix that it inverts.
KINDS = {
    "definite": (ichol, STIFFNESS, STIFFNESS.toarray()),
    "normal": (lambda A, **k: ichol_normal(A, WEIGHTS, **k), NETWORK, WEIGHTED.T @ WEIGHTED),
    "saddle": (lambda K, **k: ichol_saddle(K, PRESSURES, **k), STOKES, STOKES.toarray()),
}
every_kind = pytest.mark.parametrize(("make", "A", "whole"), KINDS.values(), ids=KINDS)


def product(M, D):
    """The matrix that M inverts, from its parts."""
    L, back = M.L.toarray(), np.argsort(M.permutation)
    return ((L * D) @ L.T)[np.ix_(back, back)] / np.outer(M.scaling, M.scaling)


@every_kind
@pytest.mark.parametrize(
    "option",
    [*({"ordering": name} for name in ORDERINGS), *({"scaling": name} for name in SCALINGS)],
    ids=str,
)
def test_ample_fill_gives_the_exact_factor(make, A, whole, option):
    M = make(A, fill=10**12, drop_tol=0, **option)
    assert not np.any(M.shift)
    assert_allclose(product(M, M.D), whole, atol=1e-12 * abs(whole).max())
    assert_allclose(M @ whole, np.eye(len(whole)), atol=1e-8)


@every_kind
def test_the_operator_and_its_split_are_what_the_parts_say(make, A, whole):
    M, identity = make(A, fill=2), np.eye(len(whole))
    assert (M.nnz, sp.triu(M.L, 1).nnz) == (M.L.nnz, 0)
    assert_allclose(M @ product(M, M.D), identity, atol=1e-9)
    assert_allclose(M.T @ identity, M @ identity)
    R = M.split @ identity
    assert_allclose(M.split.T @ identity, R.T, atol=1e-12)
    assert_allclose(R @ R.T @ product(M, abs(M.D)), identity, atol=1e-9)
    assert_allclose(M.split.rmatvec(identity[3]), R[3], atol=1e-12)


def test_the_definite_form_of_a_saddle_point_operator():
    M = ichol_saddle(STOKES, PRESSURES, definite=True, fill=2)
    assert np.array_equal(M.D < 0, M.permutation >= STOKES.shape[0] - PRESSURES)
    assert_allclose(M @ product(M, abs(M.D)), np.eye(M.shape[0]), atol=1e-9)


def test_shifts_go_to_their_blocks():
    M = ichol_saddle(STOKES, PRESSURES, fill=99, drop_tol=0, shift=(0.25, 0.5))
    added = np.repeat([0.25, -0.5], [M.shape[0] - PRESSURES, PRESSURES]) / M.scaling**2
    assert M.shift == (0.25, 0.5)
    assert_allclose(product(M, M.D), STOKES.toarray() + np.diag(added), atol=1e-12)


def test_a_breakdown_raises_the_shift():
    A = np.array([[1.0, 2.0], [2.0, 1.0]])
    M = ichol(A, scaling="none")
    assert M.shift > 1
    assert_allclose(product(M, M.D), A + M.shift * np.eye(2))


def test_the_options_are_those_of_mi28():
    n, lower = STIFFNESS.shape[0], sp.tril(STIFFNESS, format="csc")
    keep, control = hslcompat.mi28_keep(), hslcompat.mi28_control(tau1=0.02, tau2=0.002, alpha=0.1)
    arrays = lower.indptr + 1, lower.indices + 1, lower.data
    hslcompat.mi28_factorize(n, *arrays, 1, 3, keep, control, hslcompat.mi28_info())
    M = ichol(STIFFNESS, fill=1, work_fill=3, drop_tol=0.02, shift=0.1)
    assert_allclose(M.L.data, keep.fact_val[: M.nnz])


def test_an_order_and_a_scaling_of_the_callers():
    order, scale = np.arange(STIFFNESS.shape[0])[::-1], 1 + abs(random_vector(STIFFNESS.shape[0]))
    M = ichol(STIFFNESS, ordering=order, scaling=scale)
    assert np.array_equal(M.permutation, order)
    assert np.array_equal(M.scaling, scale)


def test_an_empty_column_gets_a_unit_diagonal():
    M = ichol_normal([[2.0, 0.0, 0.0], [0.0, 0.0, 5.0]], [1.0, 0.0])
    assert_allclose(M @ np.ones(3), [0.25, 1, 1])


@pytest.mark.parametrize("n", [0, 1])
def test_the_smallest_matrices(n):
    A = 2 * sp.eye_array(n)
    for M, entry in [(ichol(A), 0.5), (ichol_normal(A), 0.25), (ichol_saddle(-A, n), -0.5)]:
        assert_allclose(M @ np.ones(n), np.full(n, entry))


@pytest.mark.parametrize(("method", "steps"), [(cg, 30), (minres, 30), (gmres, 2)])
def test_scipy_converges_on_a_stiffness_matrix(method, steps):
    A = gallery.elasticity(30, 20)
    b = random_vector(A.shape[0])
    assert method(A, b, rtol=1e-9, maxiter=steps)[1] > 0
    x, info = method(A, b, rtol=1e-9, maxiter=steps, M=ichol(A))
    assert info == 0
    assert relative_residual(A, x, b) < 1e-5


@pytest.mark.parametrize(("method", "steps"), [(minres, 60), (gmres, 3)])
def test_scipy_converges_on_a_saddle_point(method, steps):
    K, m = gallery.stokes(20, 20)
    b = random_vector(K.shape[0])
    x, info = method(
        K, b, rtol=1e-10, maxiter=steps, M=ichol_saddle(K, m, definite=method is minres)
    )
    assert info == 0
    assert relative_residual(K, x, b) < 1e-5


@pytest.mark.parametrize("method", [lsmr, lsqr])
def test_scipy_converges_on_least_squares(method):
    A, weights, b = gallery.weighted_least_squares(3000, 1000)
    WA, R = sp.diags_array(weights) @ A, ichol_normal(A, weights).split
    y, _, steps, *_ = method(aslinearoperator(WA) @ R, weights * b, atol=1e-10, btol=1e-10)
    assert steps < 40
    assert is_least_squares_solution(WA, R @ y, weights * b)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_vectors_of_any_type_and_layout(dtype):
    M = ichol(STIFFNESS.astype(dtype))
    n = M.shape[0]
    inverse, X = np.linalg.inv(product(M, M.D).astype(float)), np.arange(3 * n).reshape(n, 3) % 7
    assert M.dtype == M.L.dtype == (M @ X.astype(dtype)).dtype == dtype
    for block in (X, X[:, 0], X[:, :1], np.asfortranarray(X, float), X * 1j, X.astype(np.float32)):
        assert_allclose(M @ block, inverse @ block, atol=1e5 * np.finfo(dtype).eps)
    assert_allclose(M @ sp.csr_array(X), M @ X)


@every_kind
def test_refactoring_keeps_the_options_and_orders_nothing(make, A, whole, monkeypatch):
    new = A.copy()
    new.setdiag(1.5 * A.diagonal())
    M, expected = make(A, fill=1), make(new, fill=1, ordering=make(A).permutation)
    monkeypatch.delattr("hslcompat._engines.ordering.sloan")
    assert M.refactor(new, WEIGHTS if A is NETWORK else None) is M
    assert_allclose(M @ whole, expected @ whole)


def test_a_failed_refactoring_leaves_the_operator(monkeypatch):
    def fail(*arguments):
        raise MemoryError

    M, b = ichol(STIFFNESS), random_vector(STIFFNESS.shape[0])
    before = M @ b
    monkeypatch.setattr("hslcompat._engines.ichol.factorize", fail)
    with pytest.raises(MemoryError):
        M.refactor(2 * STIFFNESS)
    assert np.array_equal(M @ b, before)


@every_kind
def test_the_parts_are_copies(make, A, whole):
    M = make(A)
    before, L = M @ whole, M.L
    for array in (L.data, L.indices, L.indptr, M.D, M.permutation, M.scaling):
        array[:] = 10**6
    assert np.array_equal(M @ whole, before)


@every_kind
@pytest.mark.parametrize("protocol", [2, 5])
def test_pickling(make, A, whole, protocol):
    M = make(A, fill=2, shift=0.125)
    loaded = pickle.loads(pickle.dumps(M, protocol))
    assert np.array_equal(loaded @ whole, M @ whole)
    assert (loaded.shift, loaded.shape) == (M.shift, M.shape)


def test_a_stored_pickle_still_opens():
    K = np.array([[4.0, 1.0, 1.0], [1.0, 3.0, 2.0], [1.0, 2.0, 0.0]])
    definite, normal, saddle = pickle.loads(
        Path(__file__).with_name("operators-1.pickle").read_bytes()
    )
    assert_allclose(definite @ K[:2, :2], np.eye(2), atol=1e-14)
    assert_allclose(normal @ (K.T @ K), np.eye(3), atol=1e-13)
    assert_allclose(saddle @ K, np.eye(3), atol=1e-14)
    assert_allclose(saddle.refactor(2 * K) @ K, np.eye(3) / 2, atol=1e-14)


def test_a_stored_compensated_operator_still_opens_and_refactors_as_one():
    M = pickle.loads(Path(__file__).with_name("operators-2.pickle").read_bytes())
    A = gallery.poisson(3, 3)
    assert_allclose(M @ (A @ np.ones(9)), np.ones(9))
    assert_allclose(M.refactor(2 * A) @ (A @ np.ones(9)), np.ones(9) / 2)
    assert [N.__getstate__()[0] for N in (M, ichol(A))] == [2, 1]


def modified_cholesky(A, share):
    """Relaxed modified IC on the pattern of A, as the textbooks write it."""
    S, n = A.toarray(), A.shape[0]
    pattern, L = S != 0, np.zeros_like(S)
    for j in range(n):
        L[j:, j] = S[j:, j] / np.sqrt(S[j, j])
        update = np.outer(L[j + 1 :, j], L[j + 1 :, j])
        kept = update * pattern[j + 1 :, j + 1 :]
        S[j + 1 :, j + 1 :] -= kept + share * np.diag((update - kept).sum(axis=1))
    return L


@pytest.mark.parametrize("share", [0.3, 0.95, 1])
def test_compensation_is_relaxed_modified_incomplete_cholesky(share):
    """On this grid the largest entries of a column are those in the pattern of A."""
    A = gallery.poisson(6, 7) + 4 * sp.eye_array(42)
    M = ichol(A, fill=0, drop_tol=0, ordering="natural", compensation=share)
    L = modified_cholesky(A, share)
    assert_allclose(M.L.toarray() / M.scaling[:, None], L, atol=1e-14)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("options", [{}, {"fill": 1}, {"drop_tol": 0.05, "ordering": "rcm"}])
def test_full_compensation_keeps_the_row_sums_whatever_is_dropped(options, dtype):
    A = gallery.poisson(14, 9, 5) + sp.diags_array(10 ** np.linspace(-2, 2, 630))
    M = ichol(A.astype(dtype), compensation=1, **options)
    assert M.shift == 0
    assert_allclose(M @ (A @ np.ones(630)), 1, atol=500 * np.finfo(dtype).eps)


def test_a_breakdown_by_compensation_is_shifted_away():
    M = ichol(gallery.elasticity(12, 6), fill=0, compensation=1)
    assert M.shift > 0
    assert np.linalg.eigvalsh(M @ np.eye(M.shape[0])).min() > 0


@pytest.mark.parametrize(
    ("options", "match"),
    [
        ({"compensation": 1.01}, "from 0 to 1"),
        ({"compensation": np.nan}, "from 0 to 1"),
        ({"compensation": 0.9, "work_fill": 3}, "work_fill must be 0"),
    ],
)
def test_a_bad_compensation_is_refused(options, match):
    with pytest.raises(ValueError, match=match):
        ichol(gallery.poisson(3), **options)


def test_a_later_format_is_refused():
    with pytest.raises(ValueError, match="format 3; upgrade"):
        IncompleteCholesky.__new__(IncompleteCholesky).__setstate__((3,))


def test_threads_share_an_operator():
    M = ichol(gallery.poisson(60, 60))
    sides = [random_vector(3600, seed) for seed in range(32)]
    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal(list(pool.map(M.matvec, sides)), [M @ b for b in sides])
