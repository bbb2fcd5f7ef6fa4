"""The cg_* calls."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from hslcompat import FortranArray, gallery
from hslcompat.adpcg import (
    CG_ERR,
    CG_OK,
    CG_PRECOND_CHOL,
    CG_PRECOND_DIAG,
    CG_STATUS_DIRECT,
    CG_STATUS_FAILED,
    CG_STATUS_MAXITER,
    CG_STATUS_SOLVED,
    CG_STATUS_UNKNOWN,
    NormalEquations,
    Rule,
    adpcg,
    cg_alloc,
    cg_finish,
    cg_free,
    cg_getstats,
    cg_init,
    cg_register,
    cg_setparam,
    cg_solve,
    cg_start,
)
from tests.adpcg.problems import Clock, spd

N = 20
A, B = spd(N), np.cos(np.arange(N))
X = np.linalg.solve(A, B)


def ready(matrix=A, *parameters, diag=None, chol=None):
    cg = adpcg()
    assert cg_init(cg) == cg_alloc(cg, matrix.shape[0], 8) == CG_OK
    assert cg_register(cg, matrix, diag, chol) == CG_OK
    assert not parameters or cg_setparam(cg, *parameters) == CG_OK
    cg._solver._clock = Clock()  # No rule that reads the time can fire.
    return cg


def one_round(cg, b=B, x0=None):
    x = b.copy()
    assert cg_start(cg) == cg_solve(cg, x, x0) == cg_finish(cg) == CG_OK
    return x


def test_the_statistics():
    cg = ready(A, 1e-8, -1, 3, -1)
    assert cg_getstats(cg) == (CG_STATUS_UNKNOWN, *[0] * 10)
    cg._solver._clock.tick = 7
    one_round(cg)
    cg._solver._clock.tick = 2
    cg_start(cg)
    for _ in range(2):
        cg_solve(cg, x := B.copy(), None)
    assert list(cg_getstats(cg)._asdict().items()) == [
        ("status", CG_STATUS_SOLVED),
        ("niter", 1),
        ("rnrm", pytest.approx(np.linalg.norm(B - A @ x), abs=1e-14)),
        ("avgsvtime", 2),
        ("avgfctime", 7),
        ("nused", 1),
        ("nmaxiter", 0),
        ("nfactors", 1),
        ("nrounds", 2),
        ("nsolverd", 2),
        ("nsolves", 3),
    ]


@pytest.mark.parametrize("parameters", [(), (1e-8, -1, -1, -1)])
def test_by_default_every_first_solve_falls_to_cholesky(parameters):
    cg = ready(A, *parameters)
    assert cg.ptype == CG_PRECOND_DIAG
    for count in (1, 2):
        np.testing.assert_allclose(one_round(cg), X)
        stats = cg_getstats(cg)
        assert (cg.ptype, stats.niter, stats.nfactors) == (CG_PRECOND_CHOL, 0, count)


@pytest.mark.parametrize("kind", ["dense", "integer", "sparse", "coo", "normal"])
def test_the_matrix_is_changed_in_place(kind):
    dense = gallery.poisson(N).toarray()
    matrix = {
        "dense": dense.copy(),
        "integer": dense.astype(int),
        "sparse": sp.csr_array(dense),
        "coo": sp.coo_array(dense),
        "normal": NormalEquations(np.linalg.cholesky(dense), np.ones(N)),
    }[kind]
    values = matrix.d if kind == "normal" else matrix.data if sp.issparse(matrix) else matrix
    cg = ready(matrix, 1e-8, 1, 2, -1)
    for k in range(4):
        np.testing.assert_allclose(2**k * dense @ one_round(cg), B, atol=1e-8)
        values *= 2
    assert [past.rule for past in cg.history] == [Rule.DIAGONAL, None, Rule.REUSE_LIMIT, None]


@pytest.mark.parametrize(("size", "bound"), [(1e-2, 1e-4), (10, 1e-3), (1e5, 1e-2)])
def test_the_stopping_test(size, bound):
    """It is 0.1·tol·clip(‖r₀‖, 1, 100), and the step before the last has not met it."""
    b = size * B / np.linalg.norm(B)
    cg = ready(spd(N, 5), 1e-3, -1, 99, 0)
    one_round(cg, b)
    _, steps, residual, *_ = cg_getstats(cg)
    assert residual < bound
    cg_setparam(cg, 1e-3, -1, steps - 1, 0)
    cg_start(cg)
    cg_solve(cg, np.zeros(N))
    assert cg_solve(cg, b) == CG_OK
    stats = cg_getstats(cg)
    assert (stats.status, stats.nmaxiter, stats.rnrm >= bound) == (CG_STATUS_MAXITER, 1, True)
    assert "did not reach" in cg.message


def test_a_first_guess_may_be_b_itself_or_exact():
    cg = ready(A, 1e-8, -1, 99, -1)
    one_round(cg, B, X)
    assert cg_getstats(cg).niter == 0
    cg_start(cg)
    cg_solve(cg, b := B.copy(), b)
    np.testing.assert_allclose(b, X, atol=1e-8)


def test_b_is_replaced_whatever_holds_it():
    cg, longer = ready(), np.append(B, 7.0)
    cg_start(cg)
    for b in (B.tolist(), np.repeat(B, 2)[::2], FortranArray(B.copy()), longer):
        assert cg_solve(cg, b, None) == CG_OK
        np.testing.assert_allclose(np.asarray(b)[:N], X)
    assert longer[-1] == 7


def test_diag_and_chol():
    diag, matrix, seen = [0.0] * N, A.copy(), []
    cg = ready(matrix, diag=diag, chol=lambda M: seen.append(M) or splu(sp.csc_array(M)))
    np.testing.assert_allclose(one_round(cg), X)
    matrix *= 2
    one_round(cg)
    assert (diag, len(seen)) == (A.diagonal().tolist(), 2)


def test_requests_through_status_and_ptype():
    cg = ready(A, 1e-8, -1, 99, -1)
    cg.ptype = CG_PRECOND_CHOL
    assert cg_start(cg) == CG_OK
    assert (cg.status, cg.ptype) == (CG_STATUS_DIRECT, CG_PRECOND_CHOL)
    cg_finish(cg)
    one_round(cg)
    cg.status = CG_STATUS_DIRECT
    one_round(cg)
    one_round(cg)
    cg.ptype = CG_PRECOND_DIAG
    one_round(cg)
    actions = [past.action.name for past in cg.history]
    assert actions == ["FACTOR", "KEEP", "FACTOR", "FACTOR", "REFRESH"]
    for name in ("status", "ptype"):
        with pytest.raises(ValueError, match=name):
            setattr(cg, name, 0)
    with pytest.raises(AttributeError):
        cg.ptyp = CG_PRECOND_DIAG


@pytest.mark.parametrize("steps", [20, 0])
def test_running_out_of_steps_is_maxiter_whatever_the_residual(steps):
    K, b = gallery.poisson(100, 100), np.ones(10_000)
    cg = ready(K, 1e-8, -1, 20, -1)
    assert cg_start(cg) == cg_solve(cg, 0 * b) == cg_setparam(cg, 1e-8, -1, steps, -1) == CG_OK
    assert (cg_solve(cg, x := b.copy()), cg.status) == (CG_OK, CG_STATUS_MAXITER)
    stats = cg_getstats(cg)
    assert (stats.niter, stats.nmaxiter, x.any()) == (steps, 1, steps > 0)
    assert np.linalg.norm(b) <= stats.rnrm == pytest.approx(np.linalg.norm(b - K @ x))


def test_the_limit_on_maxiters():
    cg = ready(A, 1e-8, -1, 1, -1)
    cg.max_maxiter = 2
    assert cg_setparam(cg, 1e-8, -1, 2, -1) == cg_start(cg) == cg_solve(cg, 0 * B) == CG_OK
    statuses = [cg_solve(cg, B.copy()) or cg.status for _ in range(4)]
    assert statuses == [CG_STATUS_MAXITER] * 3 + [CG_STATUS_SOLVED]
    assert (cg_finish(cg), cg_start(cg), cg.status) == (CG_OK, CG_OK, CG_STATUS_DIRECT)


@pytest.mark.parametrize("verdict", [False, True, "indefinite"])
def test_the_test_for_an_ill_conditioned_system(verdict):
    cg, seen = ready(A, 1e-8, -1, 99, -1), []
    cg.ill_conditioned = lambda matrix: seen.append(matrix is A) or verdict
    np.testing.assert_allclose(one_round(cg), X, atol=1e-8)
    (past,) = cg.history
    assert past.rule is (Rule.ILL_CONDITIONED if verdict else Rule.DIAGONAL)
    assert (seen, past.pivoted) == ([True], verdict == "indefinite")


def test_the_limit_and_the_test_are_checked_and_cleared():
    cg = ready()
    cg.max_maxiter, cg.ill_conditioned = 3, repr
    for name, value, error in [
        ("max_maxiter", -1, ValueError),
        ("max_maxiter", None, TypeError),
        ("ill_conditioned", True, TypeError),
    ]:
        with pytest.raises(error, match=f"^{name} "):
            setattr(cg, name, value)
    assert (cg.max_maxiter, cg.ill_conditioned, cg_start(cg), cg.history) == (3, repr, CG_ERR, [])
    assert "must return a bool" in cg.message
    assert (cg_init(cg), cg.max_maxiter, cg.ill_conditioned) == (CG_OK, 20, None)


def test_a_failed_solve_keeps_b_and_stops_the_solver():
    cg, b = ready(np.ones((N, N))), B.copy()
    assert (cg_start(cg), cg_solve(cg, b, None), cg.status) == (CG_OK, CG_ERR, CG_STATUS_FAILED)
    assert "singular" in cg.message
    np.testing.assert_array_equal(b, B)
    assert (cg_solve(cg, b, None), cg_finish(cg), cg_start(cg)) == (CG_ERR, CG_OK, CG_ERR)
    assert "cg_init" in cg.message
    assert cg_init(cg) == cg_alloc(cg, N, 0) == cg_register(cg, A, None, None) == CG_OK
    np.testing.assert_allclose(one_round(cg), X)


def test_a_failed_build_is_reported_by_cg_start():
    cg = ready(A * np.nan)
    assert (cg_start(cg), cg.status) == (CG_ERR, CG_STATUS_FAILED)
    assert "NaN" in cg.message


def test_calls_out_of_order_or_with_bad_values():
    cg, b = adpcg(), B.copy()
    for call, arguments, cause in [
        (cg_register, (A, None, None), "cg_alloc first"),
        (cg_start, (), "cg_alloc first"),
        (cg_alloc, (-1, 0), "negative"),
        (cg_alloc, (N, 0), None),
        (cg_alloc, (N, 0), "cg_free first"),
        (cg_start, (), "cg_register first"),
        (cg_register, (A[1:, 1:], None, None), "(19, 19), but n is 20"),
        (cg_register, (A, np.zeros(3), None), "diag has 3 elements"),
        (cg_register, (np.tril(A), None, None), None),
        (cg_start, (), "symmetric"),
        (cg_register, (A, None, None), None),
        (cg_setparam, (-1.0, 1, 1, 1), "tol"),
        (cg_solve, (b, None), "cg_start first"),
        (cg_finish, (), "cg_start first"),
        (cg_start, (), None),
        (cg_start, (), "cg_finish first"),
        (cg_register, (A, None, None), "cg_finish first"),
        (cg_solve, (b[1:], None), "b has 19 elements"),
        (cg_solve, (b, B[1:]), "x0 has 19 elements"),
        (cg_solve, (b, None), None),
        (cg_free, (), None),
        (cg_solve, (b, None), "cg_alloc first"),
    ]:
        assert call(cg, *arguments) == (CG_ERR if cause else CG_OK)
        assert cause in cg.message if cause else not cg.message
    np.testing.assert_allclose(b, X)


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda cg: cg_init(None), "cg"),
        (lambda cg: cg_getstats({}), "cg"),
        (lambda cg: cg_alloc(cg, 2.0, 0), "n"),
        (lambda cg: cg_register(cg, None, None, None), "A"),
        (lambda cg: cg_register(cg, A, None, np.eye(N)), "chol"),
        (lambda cg: cg_setparam(cg, 1e-8, 1, 1e3, 1), "maxiter"),
        (lambda cg: cg_solve(cg, np.ones(N, int), None), "b"),
        (lambda cg: cg_solve(cg, B.copy(), B + 1j), "x0"),
    ],
)
def test_what_a_compiler_would_refuse(call, name):
    with pytest.raises(TypeError, match=f"^{name} "):
        call(ready())
