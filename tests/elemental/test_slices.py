"""``A[i0:i1, j0:j1]``. mpi/test_ranks.py runs this file on several ranks too."""

import pickle

import numpy as np
import pytest

import hslcompat.elemental as El
from tests.elemental.problems import (
    check_factors,
    error,
    filled,
    holding,
    random_problem,
    reference,
)

VIEWS = [El.Matrix, El.DistMatrix]
COPIES = [El.SparseMatrix, El.DistSparseMatrix, El.DistMultiVec]


def table():
    return np.arange(99.0).reshape(11, 9)


@pytest.mark.parametrize("kind", VIEWS + COPIES)
def test_the_entries_of_a_slice(kind):
    A = holding(kind, table())
    for key in np.s_[:, :], np.s_[3:10, 1:6], np.s_[-2:, :-4:1], np.s_[4:4, 9:], np.s_[5:6, 2:3]:
        part = A[key]
        assert type(part) is kind
        np.testing.assert_array_equal(part.ToNumPy(), table()[key])
    inner = A[1:, 3:][2:7, 2:]
    np.testing.assert_array_equal(inner.ToNumPy(), table()[3:8, 5:])
    assert inner.Get(4, 3) == table()[7, 8]


@pytest.mark.parametrize("kind", COPIES)
def test_a_copy_is_independent(kind):
    A = holding(kind, table())
    part = A[:, :]
    El.Scale(2, part)
    part.Resize(1, 1)
    np.testing.assert_array_equal(A.ToNumPy(), table())


@pytest.mark.parametrize("kind", VIEWS)
def test_a_view_shares_its_entries(kind):
    A, expected = holding(kind, table()), table()
    view, part = A[3:10, 1:6], expected[3:10, 1:6]
    El.Copy(A[2:9, 2:7], view)
    part[...] = table()[2:9, 2:7]
    El.Scale(2, view)
    part *= 2
    view.Set(6, 4, -1)
    view.Update(0, 1, 5)
    El.Zeros(view[1:3, 1:4], 2, 3)
    part[6, 4], part[0, 1], part[1:3, 1:4] = -1, part[0, 1] + 5, 0
    with pytest.raises(ValueError, match="is a view"):
        view.Resize(2, 2)
    np.testing.assert_array_equal(A.ToNumPy(), expected)
    El.Uniform(A, 11, 9)
    before = A.ToNumPy()[3:10, 1:6].copy()
    np.testing.assert_array_equal(El.VCat(view, view).ToNumPy(), np.vstack([before, before]))
    El.Zeros(A, 2, 2)  # A new shape leaves the old entries to the view.
    np.testing.assert_array_equal(view.ToNumPy(), before)


def test_local_indices_of_a_view():
    view = holding(El.DistMatrix, table())[3:, 1:]
    for i, j in np.ndindex(view.LocalHeight(), view.LocalWidth()):
        assert view.GetLocal(i, j) == table()[3 + view.GlobalRow(i), 1 + view.GlobalCol(j)]


@pytest.mark.parametrize("kind", VIEWS)
@pytest.mark.parametrize("margin", [0, 3])
def test_solving_in_views(kind, margin):
    a, b, c, d = problem = random_problem(9, 2, 5, k=3)
    padded = [np.pad(M, (margin, 1), constant_values=7) for M in (*problem, np.zeros((5, 3)))]
    wholes, inside = [holding(kind, M) for M in padded], np.s_[margin:-1, margin:-1]
    A, B, C, D, X = (whole[inside] for whole in wholes)
    assert error(El.LSE(A, B, C, D).ToNumPy(), reference(*problem)) < 1e-13
    assert error(El.LeastSquares(B, D).ToNumPy(), np.linalg.lstsq(b, d)[0]) < 1e-13
    assert error(El.LeastSquares(A, C).ToNumPy(), np.linalg.lstsq(a, c)[0]) < 1e-13
    El.Multiply(El.TRANSPOSE, 1, A, C, 0, X)
    assert error(X.ToNumPy(), a.T @ c) < 1e-14
    for solve in El.LSE, El.ElLSEDist_d if kind is El.DistMatrix else El.ElLSE_d:
        El.Zeros(X, 5, 3)
        solve(A, B, C, D, X)
        assert error(X.ToNumPy(), reference(*problem)) < 1e-13
    El.lse.Overwrite(A, B, C, D, X, computeResidual=True)
    after = [whole.ToNumPy() for whole in wholes]
    check_factors(problem, *(after[which][inside] for which in (0, 1, 2, 4)))
    for M in after:
        M[inside] = 7
        assert (M == 7).all()


def test_a_pickled_view_is_a_matrix_of_its_own():
    copy = pickle.loads(pickle.dumps(filled(El.Matrix, table())[1:3, 2:5]))
    copy.Resize(2, 2)
    np.testing.assert_array_equal(copy.ToNumPy(), table()[1:3, 2:4])


@pytest.mark.parametrize("kind", [El.DistMatrix, El.SparseMatrix])
def test_bad_slices(kind):
    A = holding(kind, table())
    for key, refusal, message in (
        (np.s_[0, 0], TypeError, "two slices"),
        (np.s_[1:2], TypeError, "two slices"),
        (np.s_[:, 0.5:], TypeError, "bound of a slice must be an integer"),
        (np.s_[::2, :], ValueError, "consecutive rows"),
        (np.s_[:12, :], IndexError, "0:12 is not a range within the 11 rows"),
        (np.s_[:, 5:4], IndexError, "5:4 is not a range"),
        (np.s_[:, -10:], IndexError, "the 9 columns"),
    ):
        with pytest.raises(refusal, match=message):
            A[key]
    A.QueueUpdate(0, 0, 1)
    with pytest.raises(ValueError, match="queued updates"):
        A[:, :]
