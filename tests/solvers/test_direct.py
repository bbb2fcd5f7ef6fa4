"""The dense Cholesky factor that `solve` takes at once for a tiny or a dense matrix."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp

from hslcompat import ConvergenceError, gallery, solve
from hslcompat._engines.cholesky import CholeskyFactor
from tests.solvers.problems import error, random_vector, refined_solution

pytestmark = pytest.mark.filterwarnings("error")
GRID, SIDE = gallery.poisson(4, 3), random_vector(12)


def is_direct(result):
    return isinstance(result.preconditioner._factor, CholeskyFactor)


def definite(n, condition=10.0):
    Q = np.linalg.qr(np.random.default_rng(n).standard_normal((n, n)))[0]
    A = (Q * np.geomspace(1, condition, n)) @ Q.T
    return (A + A.T) / 2


@pytest.mark.parametrize("n", [1, 10, 17, 65, 200])
@pytest.mark.parametrize("order", "CF")
def test_it_agrees_with_lapack_and_reports_the_truth(n, order):
    A, b, seen = np.array(definite(n), order=order), random_vector(n), []
    result = solve(A, b, callback=lambda *step: seen.append(step))
    assert is_direct(result)
    np.testing.assert_allclose(result.x, np.linalg.solve(A, b), atol=1e-14)
    assert result.residual_norm == pytest.approx(np.linalg.norm(b - A @ result.x), abs=1e-30)
    assert result.residual == pytest.approx(result.residual_norm / np.linalg.norm(b), abs=1e-30)
    assert seen == list(enumerate(result.history[1:], 1))
    assert result.stages == (("complete", n * (n + 1) // 2, len(seen), result.residual),)


def test_the_preconditioner_is_the_inverse_and_shows_its_factor():
    M = solve(GRID, SIDE).preconditioner
    G = np.linalg.cholesky(GRID.toarray())
    np.testing.assert_allclose(M @ GRID.toarray(), np.eye(12), atol=1e-14)
    np.testing.assert_allclose(M.L.toarray(), G / G.diagonal(), atol=1e-15)


@pytest.mark.parametrize("condition", [1e2, 1e5, 1e8])
def test_the_error_is_not_understated(condition):
    A, b = definite(40, condition), random_vector(40)
    result = solve(A, b)
    assert is_direct(result)
    assert (
        error(result.x, refined_solution(sp.csc_array(A), b)) <= result.error <= 1e-13 * condition
    )


def test_the_error_does_not_depend_on_what_the_caller_does_later():
    A, b = definite(10), random_vector(10)
    expected, result = solve(A, b).error, solve(A, b)
    A[:] = b[:] = result.x[:] = np.nan
    assert result.error == expected


@pytest.mark.parametrize("b", [SIDE[::-1], SIDE * (1 + 2j), np.outer(SIDE, [1, 2]), list(SIDE)])
def test_forms_of_a_right_side(b):
    result = solve(GRID, b)
    assert is_direct(result)
    assert result.error < 1e-13
    np.testing.assert_allclose(GRID @ result.x, b, atol=1e-14)


@pytest.mark.parametrize(
    ("A", "b", "keywords"),
    [
        (GRID, SIDE, {"x0": SIDE}),
        (GRID, SIDE, {"maxiter": 50}),
        (GRID, SIDE, {"max_memory": 1000}),
        (GRID, 1e200 * SIDE, {}),
        (GRID, 0 * SIDE, {}),
        (-GRID, SIDE, {}),
        (GRID.astype(complex), SIDE, {}),
        (np.ones((12, 12)), np.ones(12), {}),
        (gallery.poisson(13, 5), np.ones(65), {}),
        (np.eye(100), np.ones(100), {}),
    ],
)
def test_other_problems_go_to_the_iteration(A, b, keywords):
    result = solve(A, b, **keywords)
    assert not is_direct(result)
    np.testing.assert_allclose(A @ result.x, b, atol=1e-7 * abs(b).max())


def test_a_tolerance_that_it_cannot_meet_is_refused():
    with pytest.raises(ConvergenceError, match="rounding"):
        solve(scipy.linalg.hilbert(8), random_vector(8), rtol=1e-14)


@pytest.mark.parametrize("gap", [1e-5, 1e-8, 1e-11])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_error_sees_a_weak_direction_that_neither_x_nor_the_residual_has(gap, sign):
    c = sign * (1 - gap)
    A = np.array([[1, c], [c, 1]])
    u, v = b = A @ [1.1, sign * 2.3]
    u, v, c = map(Fraction, (u, v, c))
    exact = np.array([(u - c * v) / (1 - c * c), (v - c * u) / (1 - c * c)], float)
    result = solve(A, b)
    assert is_direct(result)
    assert error(result.x, exact) <= result.error <= 1e-14 / gap


def test_units_that_leave_no_digit_are_refused_and_a_penalty_is_not():
    A = np.array([[2, 1e-18], [1e-18, 3e-36]])
    with pytest.raises(ConvergenceError, match="no digit"):
        solve(A, A @ [0.3, 0.7])
    result = solve(np.array([[1e30, -1], [-1, 2]]), np.array([1e30, 1]))
    assert is_direct(result)
    assert error(result.x, np.ones(2)) <= result.error < 1e-14


def test_indices_that_are_no_integers_are_not_rounded():
    A = GRID.copy()
    A.indices = A.indices + 0.5
    with pytest.raises(ValueError, match=r"data types|corrupt"):
        solve(A, SIDE)
