import ctypes

import numpy as np
import pytest

from hslcompat._base import blas
from hslcompat._base.jit import kernel
from tests.support import run_script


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


# NumPy's wheels hold an OpenBLAS with 64-bit integers, which here stands in for that of SciPy.
ILP64 = """
    import ctypes, re, sys
    import numpy as np
    from scipy.linalg import cython_blas, cython_lapack
    new, name = ctypes.pythonapi.PyCapsule_New, ctypes.pythonapi.PyCapsule_GetName
    new.restype, name.restype, signatures = ctypes.py_object, ctypes.c_char_p, []
    wide = ctypes.CDLL(np._core._multiarray_umath.__file__)
    import scipy.sparse.linalg
    for table in (cython_blas.__pyx_capi__, cython_lapack.__pyx_capi__):
        for routine in table.keys() & {
            f"d{job}" for job in "gemm gemv trsm syrk potrf lasyf sytrf geqrt gemqrt".split()
        }:
            signature = name(ctypes.py_object(table[routine]))
            signatures.append(re.sub(rb"\\bint\\b", sys.argv[1].encode(), signature))
            table[routine] = new(wide[f"scipy_{routine}_64_"], signatures[-1], None)

    from hslcompat import gallery
    from hslcompat._engines import dense, ldl
    from hslcompat.adpcg._direct import pivoted
    dense.routines.SLICE_FLOPS, dense.routines._SHORT_FLOPS = 1e5, 0
    A = gallery.poisson(9, 9, 9)
    b = np.ones((A.shape[0], 2))
    assert np.allclose(A @ ldl.analyse(A).factorize(A).solve(b), b)
    A = A.toarray()[:200, :200]
    assert np.allclose(A @ pivoted(A)(b[:200]), b[:200])
    R = dense.triangle(A.copy())
    assert np.allclose(R.T @ R, A @ A)
"""
needs_ilp64 = pytest.mark.skipif(
    not hasattr(ctypes.CDLL(np._core._multiarray_umath.__file__), "scipy_dgemm_64_"),
    reason="this NumPy holds no BLAS with 64-bit integers",
)


@needs_ilp64
@pytest.mark.slow
def test_a_blas_with_64_bit_integers():
    done = run_script(ILP64, "int64_t")
    assert (done.returncode, done.stdout + done.stderr) == (0, "")


@needs_ilp64
@pytest.mark.slow
def test_other_integers_are_refused_by_name():
    message = run_script(ILP64, "__int128").stderr.splitlines()[-1]
    assert message.startswith("ImportError: this SciPy's BLAS takes")
    assert "'__int128'" in message
