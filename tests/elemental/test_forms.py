"""`LSE` with an X to fill, and `LeastSquares` with op(A). These also run on several ranks."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.linalg import LinAlgError

import hslcompat.elemental as El
from tests.elemental.problems import (
    PATHS,
    TYPES,
    conditioned,
    eps,
    error,
    filled,
    holding,
    normal,
    random_problem,
    reference,
)

KINDS = [
    (El.Matrix, El.Matrix),
    (El.SparseMatrix, El.Matrix),
    (El.DistMatrix, El.DistMatrix),
    (El.DistSparseMatrix, El.DistMultiVec),
]
every_pair = pytest.mark.parametrize(("left", "right"), KINDS)


@every_pair
def test_lse_fills_x(left, right):
    problem = random_problem(9, 2, 5)
    given, ctrl = list(map(holding, (left, left, right, right), problem)), El.LeastSquaresCtrl_d()
    for call, expected in (
        (lambda X: El.LSE(*given, X), El.LSE(*given)),
        (lambda X: El.LSE(*given, X, ctrl), El.LSE(*given, ctrl)),
        (lambda X: El.LSE(*given, X, ctrl=ctrl), El.LSE(*given, ctrl=ctrl)),
        (lambda X: El.LSE(*given, X=X, redundant="drop"), El.LSE(*given, redundant="drop")),
    ):
        assert call(X := right()) is None
        assert error(X.ToNumPy(), expected.ToNumPy()) < 1e-14
        assert error(X.ToNumPy(), reference(*problem)) < 1e-6
    El.LSE(*given, given[2])
    assert error(given[2].ToNumPy(), reference(*problem)) < 1e-13


def test_x_in_another_layout():
    problem, X = random_problem(9, 2, 5), El.DistMultiVec()
    El.LSE(*(holding(El.DistMatrix, M) for M in problem), X)
    assert error(X.ToNumPy(), reference(*problem)) < 1e-13


@every_pair
def test_x_is_untouched_after_an_error(left, right):
    a, b, c, d = random_problem(9, 2, 5)
    A, B, C, D = map(holding, (left, left, right, right), (a, b, c, d))
    X = holding(right, np.ones((1, 3)))
    for arguments, refusal, message in (
        ((A, holding(left, b[[0, 0]]), C, D, X), LinAlgError, "row rank"),
        ((A, B, D, D, X), ValueError, "same height"),
        ((A, B, C, D, X, "ctrl"), TypeError, "ctrl must be"),
        ((A, B, holding(right, c + 1j), D, X), TypeError, "X must hold complex128"),
        ((A, B, C, D, El.LeastSquaresCtrl_d(), X), TypeError, "X must be a dense container"),
        ((A, B, C, D, El.SparseMatrix()), TypeError, "X must be a dense container"),
    ):
        with pytest.raises(refusal, match=message):
            El.LSE(*arguments)
    assert X.ToNumPy().tolist() == [[1, 1, 1]]


@pytest.mark.parametrize("path", PATHS)
def test_x_may_be_an_array(path):
    A, B, C, D = problem = random_problem(9, 2, 5, k=1)
    given, x = path(A, B, C[:, 0], D[:, 0]), np.zeros(10)
    El.LSE(*given, x[::2])
    assert error(x[::2], reference(*problem)[:, 0]) < 1e-13
    with pytest.raises(ValueError, match=r"X must have the shape \(5, 1\)"):
        El.LSE(*given, x)
    with pytest.raises(TypeError, match="read-only"):
        El.LSE(*given, np.broadcast_to(0.0, 5))


@every_pair
@pytest.mark.parametrize("orient", [El.NORMAL, El.TRANSPOSE, El.ADJOINT])
def test_least_squares_of_either_shape(left, right, orient):
    rng = np.random.default_rng(0)
    for shape in (9, 4), (4, 9), (1, 5), (0, 3):
        a = normal(rng, shape, np.complex128)
        op = (a, a.T, a.conj().T)[orient]
        b, A = normal(rng, (len(op), 2), np.complex128), holding(left, a)
        X = El.LeastSquares(A, holding(right, b), orient=orient)
        assert type(X) is right
        assert error(X.ToNumPy(), np.linalg.lstsq(op, b)[0]) < 1e-13
        np.testing.assert_array_equal(A.ToNumPy(), a)


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
@pytest.mark.parametrize("dtype", TYPES)
def test_least_norm_in_any_units(form, dtype):
    rng = np.random.default_rng(0)
    A, b = conditioned(rng, 8, 20, 100, dtype).astype(dtype), normal(rng, 8, dtype)
    A[:, 3] = 0
    rows, expected = np.geomspace(1e-12, 1e12, 8, dtype=dtype), np.linalg.lstsq(A, b)[0]
    x = El.LeastSquares(form(A.T * rows), rows * b, None, El.TRANSPOSE)
    assert (x.shape, x.dtype) == ((20,), dtype)
    assert error(x, expected) < 500 * eps(dtype)


@pytest.mark.parametrize("scale", [1e-20, 1e20])
def test_least_norm_with_a_ctrl(scale):
    rng = np.random.default_rng(0)
    a, b = scale * conditioned(rng, 8, 20, 1e3), normal(rng, (8, 1))
    A, B = filled(El.DistSparseMatrix, a), filled(El.DistMultiVec, b)
    X = El.LeastSquares(A, B, El.LeastSquaresCtrl_d())
    assert error(X.ToNumPy(), np.linalg.lstsq(a, b)[0]) < 1e-7


@every_pair
def test_errors_of_least_squares(left, right):
    a, B = normal(np.random.default_rng(0), (3, 6)), holding(right, np.ones((3, 1)))
    twice, spoiled = a[[0, 1, 0]], a.T.copy()
    spoiled[4, 1] = np.nan
    for values, orient, refusal, message in (
        (twice, 0, LinAlgError, "^A does not have full row rank: rows 0, 2 [^;]*$"),
        (a.T * [1, 0, 1], 1, LinAlgError, r"^op\(A\) does not .* zero in row 1[^;]*$"),
        (spoiled, 2, ValueError, r"A holds NaN or infinity, at \(4, 1\)"),
        (a, 1, ValueError, r"op\(A\) and B must have the same height"),
        (a[:2], 0, ValueError, "A and B must have the same height"),
        (a, 3, ValueError, "orient must be"),
    ):
        with pytest.raises(refusal, match=message):
            El.LeastSquares(holding(left, values), B, orient=orient)


@pytest.mark.parametrize("size", [1e-6, 1e-10])
def test_a_small_row_under_a_ctrl(size):
    B, D, ctrl = sp.csr_array([[1, 1, 0], [0, size, size]]), [1, 3 * size], El.LeastSquaresCtrl_d()
    assert error(El.LeastSquares(B, D, ctrl), np.array([-1, 4, 5]) / 3) < 1e-7
    with pytest.warns(RuntimeWarning, match="misses a row of BX = D"):
        El.LSE(sp.eye_array(3, format="csr"), B, np.zeros(3), D, ctrl)


def test_a_column_defect_names_the_only_matrix():
    with pytest.raises(LinAlgError, match=r"^A does not have full column rank"):
        El.LeastSquares([[0], [0]], [1, 1])
