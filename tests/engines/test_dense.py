"""The dense steps against NumPy and LAPACK, whole and cut into many slices."""

import itertools
import sys

import numpy as np
import pytest
from scipy.linalg import lapack

from hslcompat._engines import dense

TYPES = [np.float32, np.float64, np.complex64, np.complex128]
GAP = 1  # SciPy's wrappers take only matrices without gaps.


@pytest.fixture(autouse=True, params=["whole", "wrapped", "sliced"])
def slices(request, monkeypatch):
    monkeypatch.setattr(sys.modules[__name__], "GAP", 0 if request.param == "wrapped" else 1)
    if request.param != "wrapped":
        monkeypatch.setattr("hslcompat._engines.dense.routines._SHORT_FLOPS", 0)
    if request.param == "sliced":
        monkeypatch.setattr("hslcompat._engines.dense.routines.SLICE_FLOPS", 2e4)
        monkeypatch.setattr("hslcompat._engines.dense.routines.blas_threads", lambda: 1)
        monkeypatch.setattr("hslcompat._base.arrays._COPIED_AT_ONCE", 100)
        monkeypatch.setattr("hslcompat._base.signals.aside.LONG_FLOPS", 0)


def part(m, n, dtype=float, seed=0):
    """A random column-major view with gaps between its columns."""
    values = np.random.default_rng([seed, m, n]).standard_normal((2, m + 3 * GAP, n))
    whole = values[0] + 1j * values[1] if np.dtype(dtype).kind == "c" else values[0]
    return dense.column_major(np.asfortranarray(whole), dtype)[GAP : m + GAP]


def op(A, adjoint):
    return A.conj().T if adjoint else A


def assert_close(found, expected):
    limit = 30 * max(found.shape) * np.finfo(found.dtype).eps * np.abs(expected).max(initial=0)
    assert np.abs(found - expected).max(initial=0) <= limit


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize(("m", "n", "k"), [(1, 1, 1), (3, 2, 0), (50, 31, 70), (200, 1, 90)])
def test_products(dtype, m, n, k):
    for first, second in itertools.product([False, True], repeat=2):
        A, B = part(*(m, k)[:: 1 - 2 * first], dtype), part(*(k, n)[:: 1 - 2 * second], dtype, 1)
        C = part(m, n, dtype, 2)
        expected = C - 2 * op(A, first) @ op(B, second)
        dense.add_product(-2.0, A, B, C, first, second)
        assert_close(C, expected)


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize(("n", "k"), [(1, 1), (70, 20), (20, 200)])
def test_a_square_changes_only_the_lower_triangle(transposed, n, k):
    A, C = part(*(n, k)[:: 1 - 2 * transposed]), part(n, n, seed=1)
    expected = C + np.tril(op(A, transposed) @ op(A, not transposed))
    dense.add_square(1.0, A, C, transposed)
    assert_close(C, expected)


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize(("n", "count"), [(1, 1), (61, 17), (15, 150)])
def test_triangular_solves(dtype, n, count):
    T = part(n, n, dtype)
    T += n * np.eye(n, dtype=dtype)
    for lower, adjoint, right in itertools.product([False, True], repeat=3):
        X = part(*(n, count)[:: 1 - 2 * right], dtype, 1)
        B, M = X.copy(), op(np.tril(T) if lower else np.triu(T), adjoint)
        dense.solve_triangle(T, X, lower, adjoint, right)
        assert_close(X @ M if right else M @ X, B)


@pytest.mark.parametrize("n", [1, 40, 200])
def test_cholesky_and_the_inverse(n):
    A = part(n, n) @ part(n, n).T + n * np.eye(n)
    G, V = np.array(A, order="F"), np.abs(part(n, 3))
    assert dense.cholesky(G) == 0
    assert_close(np.tril(G), np.linalg.cholesky(A))
    np.testing.assert_array_equal(np.triu(G, 1), np.triu(A, 1))
    assert_close(dense.inverse_magnitudes(G, V), np.abs(np.linalg.inv(A)) @ V)
    for pivot in (0, n // 3, n - 1):
        spoilt = np.array(A, order="F")
        spoilt[pivot, pivot] = -1
        assert dense.cholesky(spoilt) == pivot + 1


@pytest.mark.parametrize("n", [2, 64, 200])
def test_bunch_kaufman(n):
    A = part(n, n) + part(n, n).T
    np.fill_diagonal(A, 0)
    factor = np.array(A, order="F")
    pivots = dense.bunch_kaufman(factor)
    assert (pivots < 0).any()
    assert_close(A @ lapack.dsytrs(factor, pivots, A[0], lower=True)[0], A[0])
    A[n // 2] = A[:, n // 2] = 0
    assert dense.bunch_kaufman(np.array(A, order="F")) is None


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize(("m", "n"), [(1, 1), (90, 75), (40, 100)])
def test_qr(dtype, m, n):
    V, A, C = part(m, n, dtype), part(m, n, dtype), part(m, n, dtype)
    T = dense.qr(V)
    dense.rotate(V, T, C, adjoint=True)
    assert_close(C, np.triu(V))
    dense.rotate(V, T, C, adjoint=False)
    assert_close(C, A)


@pytest.mark.parametrize("dtype", TYPES)
def test_the_reduction_of_a_tall_problem(dtype):
    A, C = part(2100, 37, dtype), part(2100, 2, dtype)
    R, G = dense.reduce_tall(A, C, dtype)
    assert_close(np.linalg.solve(R, G), np.linalg.lstsq(A, C)[0])
    assert dense.reduce_tall(A[:100], C[:100], dtype) is None


@pytest.mark.parametrize("m", [35, 300, 2100])
def test_the_triangle_has_the_singular_values_of_the_matrix(m):
    A = np.ascontiguousarray(part(m, 35))
    values, Vt = dense.right_singular(dense.triangle(A.copy()))
    assert_close(values, np.linalg.svd(A, compute_uv=False))
    assert_close(Vt.T * values**2 @ Vt, A.T @ A)


def test_layouts():
    A = np.zeros((4, 5), order="F")
    assert all(map(dense.is_column_major, (A, A[1:3], A[:, ::2], A[:1], A.T[:1], A[:, 4:3:-1])))
    assert not any(map(dense.is_column_major, (A.T, A[::2], A[:, ::-1], A[::-1])))
