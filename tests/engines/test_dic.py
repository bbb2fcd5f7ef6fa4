"""The cheap factor and its CG, against dense arithmetic."""

import threading

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.linalg import norm
from numpy.testing import assert_allclose

from hslcompat import gallery
from hslcompat._engines import dic, ichol
from hslcompat._engines.krylov.cg import Curvature
from hslcompat._solvers import inputs

LIMITS = Curvature(1e-15, 1e-15)


def rough(A, seed=0):
    """The same pattern and row sums, with a different weight on each edge."""
    edges = sp.coo_array(sp.tril(A, -1))
    edges.data *= np.random.default_rng(seed).uniform(0.5, 2, edges.nnz)
    joined = edges + edges.T
    return sp.csc_array(joined + sp.diags_array(A.sum(axis=0) - joined.sum(axis=0)))


def shuffled(A, size=1):
    nodes = np.random.default_rng(0).permutation(A.shape[0] // size)
    order = (size * nodes[:, None] + np.arange(size)).ravel()
    return A[order][:, order]


def flipped(A):
    return A[::-1][:, ::-1]


def free(*shape):
    A = gallery.poisson(*shape)
    return A - sp.diags_array(A.sum(axis=0))


def held_at(row, *shape):
    A = free(*shape).tolil()
    A[row, row] += 1
    return A


def with_hubs(n):
    rng, new = np.random.default_rng(0), np.arange(1, n).repeat(2)
    old = (new * rng.random(len(new)) ** 4).astype(int)
    edges = sp.coo_array((-(10 ** rng.uniform(-2, 2, len(new))), (new, old)), (n, n))
    joined = (edges + edges.T).tocsc()
    return (joined - sp.diags_array(joined.sum(axis=0)))[1:, 1:]


def with_positive_entries(A):
    second = sp.diags_array([0.1, 0.1], offsets=[-5, 5], shape=A.shape)
    return A + second - sp.diags_array(second.sum(axis=0))


# The matrix, the unknowns at a node, and the rows in a group.
MATRICES = {
    "line": (rough(gallery.poisson(203)), 1, 4),
    "grid": (rough(gallery.poisson(21, 23)), 1, 4),
    "box": (rough(gallery.poisson(9, 11, 10)), 1, 4),
    "held at its start": (rough(held_at(0, 21, 23)), 1, 4),
    "positive entries": (with_positive_entries(rough(gallery.poisson(21, 23))), 1, 4),
    "narrow": (rough(gallery.poisson(90, 3)), 1, 1),
    "shuffled": (shuffled(rough(gallery.poisson(21, 23))), 1, 1),
    "network": (with_hubs(400), 1, 1),
    "plate": (gallery.elasticity(24, 20), 2, 2),
    "plate, flipped": (flipped(gallery.elasticity(24, 20)), 2, 2),
    "plate, shuffled": (shuffled(gallery.elasticity(24, 20), 2), 2, 2),
    "solid": (gallery.elasticity(12, 5, 6), 3, 3),
    "solid, shuffled": (shuffled(gallery.elasticity(12, 5, 6), 3), 3, 3),
}
every_matrix = pytest.mark.parametrize(("A", "size", "lanes"), MATRICES.values(), ids=MATRICES)


def factorize(A, max_memory=np.inf):
    lower, diagonal = inputs.signed("A", sp.csc_array(A))
    return dic.factorize(lower, diagonal**-0.5, max_memory)


def run(factor, b, steps, weights=None):
    """Return x, r and the four norms after each step."""
    arranged, seen = np.zeros(len(factor.inverse)), []
    factor.arrange(np.ones(len(b)) if weights is None else weights, arranged)

    def stop(x, r, *norms):
        seen.append((factor.restore(x), factor.restore(r), *norms))
        return len(seen) == steps

    assert dic.cg(factor, b, arranged, LIMITS, stop) is None
    return seen


def by_definition(A, size, order, omega):
    """Return (D + L) inv(D) (D + L') in the caller's order."""
    S, kind = A.toarray()[np.ix_(order, order)], order % size
    S *= kind[:, None] == kind
    d, L = np.maximum(S, 0).sum(axis=0), np.minimum(np.tril(S, -1), 0)
    for j in range(len(d)):
        d[j] = max(d[j], -L[:, j].sum()) if omega else d[j]
        d -= L[:, j] * ((1 - omega) * L[:, j] + omega * L[:, j].sum()) / d[j]
    back = np.argsort(order)
    return ((L + np.diag(d)) / d @ (L + np.diag(d)).T)[np.ix_(back, back)]


@every_matrix
def test_the_factor_and_its_steps_are_those_of_the_textbook(A, size, lanes):
    factor, (b, weights) = factorize(A), np.random.default_rng(0).random((2, A.shape[0]))
    assert factor.lanes == lanes
    assert factor.nnz == factor.by_columns.nnz
    M = by_definition(A, size, np.argsort(factor.position), factor.omega)
    assert_allclose(M @ factor.by_columns.apply(ichol.INVERSE, b), b, atol=1e-9)
    x, r, p, rho = 0 * b, b, 0, 1
    for found, recurred, *norms in run(factor, b, 1 if A.shape[0] == 203 else 4, weights):
        z = np.linalg.solve(M, r)
        p, rho = z + r @ z / rho * p, r @ z
        x = x + (move := rho / (p @ (A @ p)) * p)
        r = b - A @ x
        assert_allclose(found, x, atol=1e-9 * abs(x).max())
        assert_allclose(recurred, r, atol=1e-9)
        assert_allclose(norms, [norm(v) for v in (r, weights * r, x, move)], atol=1e-8)


@pytest.fixture
def small_fronts(monkeypatch):
    """Have small matrices cut up, and shared among as many threads as the test asks for."""
    monkeypatch.setattr(dic.wavefront, "CHUNK", 20)
    monkeypatch.setattr(dic.factor, "THREAD_ENTRIES", 1)

    def allow(threads):
        for module in (dic.factor, dic.iteration):
            monkeypatch.setattr(module, "blas_threads", lambda: threads)

    return allow


SHARED = {
    "box": rough(gallery.poisson(12, 33, 35)),
    "held at its start": rough(held_at(0, 12, 33, 35)),
    "narrow": rough(gallery.poisson(12, 300, 3)),
    "plate": gallery.elasticity(20, 300),
    "solid": gallery.elasticity(12, 21, 10),
}


@pytest.mark.parametrize("A", SHARED.values(), ids=SHARED)
def test_threads_change_no_bit(A, small_fronts):
    b, results = np.random.default_rng(0).random(A.shape[0]), []
    for threads in (1, 2, 3):
        small_fronts(threads)
        factor = factorize(A)
        assert factor.threads == threads
        results.append(run(factor, b, 25)[-1])
    x, r, *_ = results[0]
    assert_allclose(b - A @ x, r, atol=1e-8)
    for other in results[1:]:
        assert all(map(np.array_equal, other, results[0]))


def test_no_thread_outlives_an_error_in_the_stopping_test(small_fronts):
    small_fronts(3)
    factor = factorize(SHARED["box"])
    with pytest.raises(ZeroDivisionError):
        dic.cg(factor, np.ones(factor.n), np.ones(len(factor.inverse)), LIMITS, lambda *_: 1 / 0)
    for thread in [t for t in threading.enumerate() if t.name == "hslcompat"]:
        thread.join(10)
        assert not thread.is_alive()


def test_a_step_needs_no_helper(small_fronts, monkeypatch):
    small_fronts(2)
    factor = factorize(SHARED["box"])
    helped = run(factor, np.ones(factor.n), 5)[-1][0]
    monkeypatch.setattr(threading.Thread, "start", lambda self: None)
    assert np.array_equal(run(factor, np.ones(factor.n), 5)[-1][0], helped)


def test_the_sweep_ends_where_the_matrix_is_held():
    assert factorize(held_at(0, 21, 23)).position.argmax() == 0
    assert factorize(held_at(-1, 21, 23)).position.argmin() == 0


def test_compensation_grows_with_the_grid_and_falls_without_dominance():
    coarse, fine = gallery.poisson(20, 20), gallery.poisson(80, 80)
    units = sp.diags_array(10 ** np.random.default_rng(0).uniform(-2, 2, 6400))
    assert factorize(units @ fine @ units).omega == factorize(with_hubs(400)).omega == 0
    assert 0.5 < factorize(coarse).omega < 0.95 < factorize(fine).omega < 1


def test_a_direction_without_curvature_is_returned():
    factor = factorize(free(50))
    null = dic.cg(factor, np.ones(50), np.ones(len(factor.inverse)), LIMITS, lambda *_: False)
    assert_allclose(null / null[0], 1)


def test_what_does_not_suit_is_declined():
    grid = gallery.poisson(30, 30)
    assert factorize(grid @ grid) is None
    assert factorize(grid + sp.eye_array(900)) is None
    assert factorize(grid, 110 * 900) is None
    assert factorize(grid, 130 * 900) is not None
