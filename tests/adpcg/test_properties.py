"""Random sequences agree with dense algebra, and random misuse gets a status or a clear error."""

import numpy as np
import scipy.sparse as sp
from hypothesis import given, settings, strategies as st

import hslcompat.adpcg as api
from hslcompat.adpcg import AdaptiveCG, NormalEquations, Status
from tests.adpcg.problems import KINDS, Clock, spd

seeds = st.integers(0, 2**32)
limits = st.none() | st.integers(0, 30)
SLACK = 20 * np.finfo(float).eps  # For the rounding errors of the test's own residual.


def misses(A, x, b, bound):
    return np.linalg.norm(b - A @ x) > bound + SLACK * np.linalg.norm(A) * np.linalg.norm(x)


@settings(max_examples=150)
@given(seeds, st.sampled_from(list(KINDS)), limits, limits, st.integers(1, 14), st.integers(0, 12))
def test_success_meets_the_tolerance(seed, kind, maxiter, reuse, digits, decades):
    rng, tol = np.random.default_rng(seed), 10.0**-digits
    n, drift = int(rng.integers(1, 25)), 10 ** rng.uniform(-4, 0)
    clock = Clock()
    solver = AdaptiveCG(tol, maxiter=maxiter, reuse=reuse, max_maxiter=1, clock=clock)
    A = spd(n, 10.0**decades, seed)
    for _ in range(5):
        A = A + drift * spd(n, 10, rng.integers(99))
        with solver.round(KINDS[kind](A)):
            for first in (True, False, False):
                clock.tick, b = rng.random(), rng.standard_normal(n) * (rng.random() < 0.8)
                result = solver.solve(b, rng.standard_normal(n) if rng.random() < 0.3 else None)
                if result.status is Status.SUCCESS:
                    assert not misses(A, result.x, b, tol * np.linalg.norm(b))
                    continue
                assert digits + decades > 12 or not (first or maxiter is None)
                if result.status is Status.FAILED:
                    return
                assert result.residual > tol * np.linalg.norm(b)
                assert not misses(A, result.x, b, result.residual * (1 + 1e-9))


@settings(max_examples=100)
@given(seeds, st.sampled_from(["csr", "csc", "coo"]), st.floats(0, 1))
def test_normal_equations_of_any_pattern(seed, layout, density):
    rng = np.random.default_rng(seed)
    m, n = rng.integers(1, 15, 2)
    solver = AdaptiveCG(1e-12, direct=True)
    for _ in range(2):
        A = sp.random_array((m, n), density=density, format=layout, rng=rng)
        A.data = np.round(4 * A.data - 2)  # Explicit zeros, and sums that cancel.
        d, b = rng.integers(0, 3, n), rng.standard_normal(m)
        with solver.round(NormalEquations(A, d, 1.0)):
            x = solver.solve(b).x
        dense = A.toarray()
        np.testing.assert_allclose(
            x, np.linalg.solve(dense * d @ dense.T + np.eye(m), b), atol=1e-11
        )
    assert not any(past.pivoted for past in solver.history)


@settings(max_examples=200)
@given(seeds, st.booleans(), limits)
def test_any_symmetric_matrix_gets_an_honest_status(seed, sparse, maxiter):
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 7)
    values = [0, 0, 0, 0, 1, 1, 2, -1, 1e-300, 1e150]
    A = np.tril(rng.choice(values, (n, n)))
    A, solver = A + A.T, AdaptiveCG(maxiter=maxiter)
    sizes = np.linalg.svd(A, compute_uv=False)
    easy = 1e-2 < sizes[-1] <= sizes[0] < 1e2
    # The scaled test divides by the diagonal, so a tiny entry may put it out of reach.
    good = [Status.SUCCESS, Status.MAXITER] if 2e-300 in A.diagonal() else [Status.SUCCESS]
    with solver.round(sp.csc_array(A) if sparse else A):
        for k, b in enumerate(rng.choice([0.0, 1, -3], (3, n))):
            result = solver.solve(b)
            if easy and k == 0:  # The first solve may fall back on a factorization.
                assert result.status in good
            if result.status is Status.FAILED:
                assert result.message
                break
            assert np.isfinite(result.x).all()
            rounding = SLACK * (abs(A) @ abs(result.x))
            met = (abs(b - A @ result.x) <= 1e-8 * np.linalg.norm(b) + rounding).all()
            assert met or result.status is Status.MAXITER


@settings(max_examples=200)
@given(seeds)
def test_legacy_calls_in_any_order(seed):
    rng, n = np.random.default_rng(seed), 6
    A, cg, tol = spd(n, seed=seed), api.adpcg(), 1e-8
    usual = ["alloc", "register", "setparam", *["start", "solve", "solve", "finish"] * 3, "free"]
    for name in usual:
        if rng.random() < 0.1:
            name = rng.choice([*usual, "init"])
        b = rng.standard_normal(n - (rng.random() < 0.1))
        b[0] = np.nan if rng.random() < 0.05 else b[0]
        x, new_tol = b.copy(), rng.choice([1e-4, 1e-10, -1.0])
        arguments = {
            "alloc": (b.size, 0),
            "register": (A, None, None),
            "setparam": (new_tol, *rng.integers(-1, 9, 3)),
            "solve": (x, None),
        }
        code = getattr(api, f"cg_{name}")(cg, *arguments.get(name, ()))
        assert api.cg_getstats(cg).status == cg.status
        if code == api.CG_ERR:
            assert cg.message.startswith(f"cg_{name}: ")
            np.testing.assert_array_equal(x, b)
        elif name == "solve" and cg.status != api.CG_STATUS_MAXITER:
            assert not misses(A, x, b, 0.1 * tol * np.clip(np.linalg.norm(b), 1, 100))
        else:
            tol = {"setparam": new_tol, "init": 1e-8, "free": 1e-8}.get(name, tol)
