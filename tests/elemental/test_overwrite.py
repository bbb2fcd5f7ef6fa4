"""`lse.Overwrite` against LAPACK's own reading of the stored factors."""

import numpy as np
import pytest
from numpy.linalg import LinAlgError

import hslcompat.elemental as El
from tests.elemental.problems import (
    LAPACK_SIZES,
    RANK_DEFECTS,
    TYPES,
    check_factors,
    eps,
    error,
    filled,
    random_problem,
    reference,
)


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("size", [*LAPACK_SIZES, (30, 4, 9), (150, 140, 200)], ids=str)
def test_factors_and_rotated_residual(dtype, order, size):
    problem = random_problem(*size, dtype=dtype)
    A, B, C, D = (M.copy(order) for M in problem)
    X = np.empty((size[2], 2), dtype, order)
    assert El.lse.Overwrite(A, B, C, D, X, computeResidual=True) is None
    check_factors(problem, A, B, C, X)
    np.testing.assert_array_equal(D, problem[3])


def test_containers_and_vectors():
    problem = random_problem(9, 2, 5, k=1)
    X = El.Matrix()
    El.lse.Overwrite(*(filled(El.Matrix, M) for M in problem), X)
    assert error(X.ToNumPy(), reference(*problem)) < 1e-14

    A, B, C, D = (M.copy() for M in problem)
    x = np.zeros(10)[::2]
    El.lse.Overwrite(A, B, C[:, 0], D[:, 0], x, True)
    check_factors(problem, A, B, C, x[:, None])


@pytest.mark.parametrize("dtype", TYPES)
def test_scaled_constraints(dtype):
    A, B, C, D = problem = random_problem(12, 4, 8, dtype=dtype)
    expected, scales = reference(*problem), np.geomspace(1e-9, 1e9, 4, dtype=B.real.dtype)[:, None]
    X = np.empty((8, 2), dtype)
    El.lse.Overwrite(A, scales * B, C, scales * D, X)
    assert error(X, expected) < 100 * eps(dtype)


@pytest.mark.parametrize("spoil", RANK_DEFECTS)
def test_rank_defects_leave_x_alone(spoil):
    problem, X = random_problem(14, 4, 9), np.ones((9, 2))
    spoil(*problem)
    with pytest.raises(LinAlgError, match=RANK_DEFECTS[spoil].split(":")[0]):
        El.lse.Overwrite(*problem, X)
    assert (X == 1).all()


def read_only(M):
    M.flags.writeable = False
    return M


@pytest.mark.parametrize(
    ("which", "spoil", "kind", "message"),
    [
        (0, np.ndarray.tolist, TypeError, "A must be a Matrix, a DistMatrix or a NumPy array"),
        (1, lambda B: B.astype(np.float32), TypeError, "B must hold float64"),
        (2, read_only, TypeError, "C is written"),
        (4, read_only, TypeError, "X is written"),
        (4, lambda X: X[1:], ValueError, r"X must have the shape \(4, 2\)"),
        (3, lambda D: D * np.nan, ValueError, "D holds NaN"),
        (5, lambda flag: "yes", TypeError, "computeResidual"),
    ],
)
def test_a_refusal_changes_nothing(which, spoil, kind, message):
    arguments = [*random_problem(6, 2, 4), np.zeros((4, 2)), True]
    arguments[which] = spoil(arguments[which])
    kept = [np.array(M) for M in arguments]
    with pytest.raises(kind, match=message):
        El.lse.Overwrite(*arguments)
    np.testing.assert_equal([np.array(M) for M in arguments], kept)


def test_arguments_must_not_overlap():
    A, B, C, D = random_problem(6, 2, 4)
    with pytest.raises(ValueError, match="C and X must not share memory"):
        El.lse.Overwrite(A, B, C, D, C[:4])
