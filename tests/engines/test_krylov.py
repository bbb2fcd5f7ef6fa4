"""The Krylov methods against the minimisers that define them, and the sparse QR against LAPACK."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.sparse.csgraph import connected_components

from hslcompat import gallery
from hslcompat._base.arrays import Columns
from hslcompat._engines import ldl, scaling
from hslcompat._engines.krylov.blocks import WEAK, Blocks
from hslcompat._engines.krylov.cg import cg, cgls
from hslcompat._engines.krylov.gmres import gmres_cycle

RNG = np.random.default_rng(0)


def columns(A):
    A = sp.csc_array(A).sorted_indices()
    return Columns(A.indptr.astype(np.int64), A.indices.astype(np.int32), A.data)


def krylov_basis(M, v, steps):
    basis = v[:, None] / np.linalg.norm(v)
    for _ in range(steps - 1):
        basis = np.linalg.qr(np.c_[basis, M @ basis[:, -1]])[0]
    return basis


@pytest.mark.parametrize("as_function", [False, True])
def test_cg_and_cgls_minimise_over_the_krylov_space(as_function):
    A, b, d = RNG.standard_normal((40, 25)), RNG.standard_normal(40), RNG.uniform(1, 2, 25)
    C, precondition, seen = A.T @ A, (lambda r: d * r) if as_function else d, []
    V = krylov_basis(d[:, None] * C, d * (A.T @ b), 6)
    want = V @ np.linalg.lstsq(A @ V, b)[0]

    def multiply(p, q):
        q += C @ p
        return p @ q

    def stop(x, r, *figures):
        seen.append((x, r.copy(), *figures))
        return len(seen) % 6 == 0

    assert cg(multiply, precondition, np.zeros(25), A.T @ b, d, stop) is None
    x, r, size, weighted = seen[-1]
    assert_allclose(np.r_[x, r], np.r_[want, A.T @ b - C @ want])
    assert_allclose([size, weighted], np.linalg.norm([r, d * r], axis=1))
    cgls(columns(A), precondition, np.zeros(25), b, A.T @ b, stop)
    assert_allclose(np.hstack(seen[-1][:3]), np.r_[want, b - A @ want, r])


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("steps", [(3, 7, 1), (45, 90, 2)])
def test_gmres_stops_each_column_at_its_own_step(dtype, steps):
    values = RNG.standard_normal((120, 124, 2)) @ [1, 1j]
    M, B = np.split(values if dtype is complex else values.real, [120], axis=1)
    B[:, 3], seen = 0, []

    def stop(shrunk):
        seen.append(shrunk)
        return len(seen) >= np.array([*steps, 5])

    X = gmres_cycle(M.__matmul__, np.copy, B, 10**9, stop)
    assert not X[:, 3].any()
    for j, count in enumerate(steps):
        V = krylov_basis(M, B[:, j], count)
        assert_allclose(X[:, j], V @ np.linalg.lstsq(M @ V, B[:, j])[0], atol=1e-8)
        assert_allclose(
            seen[-1][j], np.linalg.norm(B[:, j] - M @ X[:, j]) / np.linalg.norm(B[:, j])
        )


def test_blocks_are_the_components_of_the_strong_entries():
    A = sp.random_array((300, 300), density=0.01, rng=RNG) * 0.05
    A = A + A.T + sp.eye_array(300)
    labels = Blocks(columns(sp.tril(A)), np.ones(300))._labels
    assert np.array_equal(labels, connected_components(A >= WEAK)[1])


def test_the_scaling_of_a_saddle_point_undoes_any_units():
    K, m = gallery.stokes(5, 5)
    K = K.tolil()
    K[:3, : K.shape[0] - m] = K[: K.shape[0] - m, :3] = (
        0  # These take their scale from the second block.
    )
    units = 10 ** RNG.uniform(-12, 12, K.shape[0])
    plain, wild = (
        scaling.schur(len(u), *columns(sp.tril(K.tocsc() * u * u[:, None])), m) * u
        for u in (np.ones(len(units)), units)
    )
    assert_allclose(wild, plain)


@pytest.mark.parametrize("shape", [(3000, 12), (400, 150), (60, 150)])
def test_the_orthogonal_factor_gives_a_least_squares_solution(shape):
    A = sp.random_array(shape, density=3 / shape[1], rng=RNG)
    A = sp.hstack([A, A.tocsc()[:, :2], sp.csc_array((shape[0], 1))], format="csc")
    b = RNG.standard_normal(shape[0])
    factor = ldl.analyse(sp.csc_array(A.T @ A)).factorize_orthogonally(A)
    fitted = A @ np.linalg.lstsq(A.toarray(), b)[0]
    assert_allclose(A @ factor.solve(A.T @ b), fitted, atol=1e-7)
