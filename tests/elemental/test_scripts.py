"""A program in the style of Elemental's two examples, against LAPACK. It also runs on ranks."""

import random

import numpy as np
import pytest
from scipy.linalg import lapack

import hslcompat.elemental as El
from tests.elemental.problems import error

N, CONSTRAINTS = 8, 5


def stencil_row(s):
    down, along = divmod(s, N)
    yield from ((s, 11), (N * N - 1, -1))
    for inside, step, value in (
        (along > 0, -1, -1), (along < N - 1, 1, 2), (down > 0, -N, -3), (down < N - 1, N, 4),
    ):  # fmt: skip
        if inside:
            yield s + step, value


def random_row(s):
    draw = random.Random(s)
    return [(j, draw.uniform(0, 1)) for j in range(N * N)]


def assembled(kind, height, row):
    M = kind()
    M.Resize(height, N * N)
    if kind is El.SparseMatrix:
        M.Reserve(6 * height)
        for s in range(height):
            for j, value in row(s):
                M.QueueUpdate(s, j, value)
    else:
        M.Reserve(6 * M.LocalHeight())
        for local in range(M.LocalHeight()):
            for j, value in row(M.GlobalRow(local)):
                M.QueueLocalUpdate(local, j, value)
    M.ProcessQueues()
    return M


def copied(M):
    El.Copy(M, copy := type(M)())
    return copy


@pytest.mark.parametrize(
    ("sparse", "dense"), [(El.SparseMatrix, El.Matrix), (El.DistSparseMatrix, El.DistMultiVec)]
)
def test_constrained_and_then_weighted(sparse, dense, capsys):
    A, B = assembled(sparse, N * N, stencil_row), assembled(sparse, CONSTRAINTS, random_row)
    C, D = dense(), dense()
    El.Uniform(C, A.Height(), 1)
    El.Uniform(D, B.Height(), 1)
    a, b, c, d = (M.ToNumPy() for M in (A, B, C, D))
    ctrl = El.LeastSquaresCtrl_d()
    ctrl.progress = True
    ctrl.sqsdCtrl.solveCtrl.relTol = 1e-10

    X = El.LSE(A, B, C, D, ctrl)
    El.Display(X, "solution", False)
    speaks = dense is El.Matrix or El.mpi.WorldRank() == 0
    assert ("solution\n" in capsys.readouterr().out) == speaks
    x = lapack.dgglse(a, b, c[:, 0], d[:, 0])[3][:, None]
    assert error(X.ToNumPy(), x) < 1e-6  # The ctrl keeps its permanent regularization.
    for M, right, norm in ((A, C, np.linalg.norm(c - a @ x)), (B, D, 0)):
        El.Multiply(El.NORMAL, -1.0, M, X, 1.0, E := copied(right))
        assert El.FrobeniusNorm(E) == pytest.approx(norm, abs=1e-4)

    for weight in 1, 100, 10_000:
        heavy = copied(B), copied(D)
        for M in heavy:
            El.Scale(weight, M)
        X = El.LeastSquares(El.VCat(A, heavy[0]), El.VCat(C, heavy[1]), ctrl)
        expected = np.linalg.lstsq(np.vstack([a, weight * b]), np.vstack([c, weight * d]))[0]
        assert error(X.ToNumPy(), expected) < 1e-6
    assert error(X.ToNumPy(), x) < 1e-5
    El.Finalize()
