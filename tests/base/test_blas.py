import numpy as np
import pytest

from hslcompat._base import blas
from hslcompat._base.jit import kernel


@kernel
def exercise(n, a, b, product, x):
    """Each array holds a matrix behind one element of padding."""
    blas.gemm(blas.N, blas.C, n, n, n, 2.0, a, 1, n, b, 1, n, 0.0, product, 1, n)
    blas.gemv(blas.N, n, n, 1.0, a, 1, n, b, 1, 1, 0.0, x, 1, 1)
    blas.trsm(blas.L, blas.L, blas.N, blas.N, n, n, 1.0, a, 1, n, b, 1, n)


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64, np.complex128])
def test_against_numpy(dtype):
    rng = np.random.default_rng(0)
    n = 5
    data = rng.standard_normal((2, n, n)) + 4 * np.eye(n)
    if np.dtype(dtype).kind == "c":
        data = data + 1j * rng.standard_normal((2, n, n))
    A, B = data
    a, b, product = (np.append(0, M.ravel("F")).astype(dtype) for M in (A, B, 0 * A))
    x = np.zeros(n + 1, dtype)
    exercise(n, a, b, product, x)
    expected = [2 * A @ B.conj().T, np.linalg.solve(np.tril(A), B), A @ B[:, 0]]
    for got, want in zip((product, b, x), expected, strict=True):
        np.testing.assert_allclose(got[1:], want.ravel("F"), atol=1000 * np.finfo(dtype).eps)
