"""The forms in which people bring their problems, against dense solutions."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.sparse.linalg import lsqr

from hslcompat import ConvergenceError, gallery, ichol_normal, lstsq, solve, solve_saddle
from hslcompat._engines import ldl
from tests.solvers.problems import error, held_plate, kinds, random_vector

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("either_way")]

BEAM = gallery.elasticity(40, 3)
STOKES, PRESSURES = gallery.stokes(8, 8)
TALL = gallery.weighted_least_squares(600, 200)[0]
SOLVERS = {
    "solve": (solve, BEAM),
    "solve_saddle": (lambda K, b, **k: solve_saddle(K, PRESSURES, b, **k), STOKES),
    "lstsq": (lstsq, TALL),
}
every_solver = pytest.mark.parametrize(("solver", "A"), SOLVERS.values(), ids=SOLVERS)
FREE, LOAD, HELD, HEAT = held_plate(12)


def sides(A, count, kind=float):
    values = np.random.default_rng(0).standard_normal((A.shape[0], count, 2)) @ [1, 1j]
    return values if kind is complex else values.real


def assert_solves(result, A, b):
    want = np.linalg.lstsq(A.toarray(), b)[0]
    assert result.x.shape == want.shape
    assert error(result.x, want) < min(10 * result.error + 1e-11, 1e-6)
    assert result.residual_norm == pytest.approx(np.linalg.norm(b - A @ result.x), abs=1e-9)


@every_solver
@pytest.mark.parametrize("kind", [float, complex])
def test_several_right_sides_share_one_factorization(solver, A, kind, monkeypatch):
    factorize, made, seen = ldl.Analysis.factorize, [], []
    monkeypatch.setattr(
        ldl.Analysis, "factorize", lambda *a, **k: made.append(1) or factorize(*a, **k)
    )
    B = sides(A, 4, kind) * [1, 1e-30, 0, 1e30]
    result = solver(A, B, callback=lambda step, residual: seen.append(step))
    for x, want in zip(result.x.T, np.linalg.lstsq(A.toarray(), B)[0].T, strict=True):
        assert_allclose(x, want, atol=1e-9 * abs(want).max())
    assert (len(made), kinds(result)) == (1, ["diagonal", "complete"])
    assert sum(stage.iterations for stage in result.stages) == result.iterations == seen[-1]
    assert solver(A, B, x0=result.x).iterations == 0
    assert 0 < result.error < 1e-6


@every_solver
def test_no_right_sides(solver, A):
    result = solver(A, np.empty((A.shape[0], 0)))
    assert (result.x.shape, result.iterations, result.error) == ((A.shape[1], 0), 0, 0)


def test_the_side_that_fails_is_named_and_the_others_are_solved():
    good = LOAD * np.cos(np.pi * np.arange(144))
    with pytest.raises(
        ConvergenceError, match=r"^right side 2 of 3, imaginary part: .*no sol"
    ) as caught:
        solve(FREE, np.c_[good, good + 1j * LOAD, good])
    x = caught.value.result.x
    assert_allclose(FREE @ x.real, np.c_[good, good, good], atol=1e-9)


@every_solver
def test_a_complex_right_side(solver, A):
    b = sides(A, 1, complex)[:, 0]
    assert_solves(solver(A, b), A, b)


@every_solver
@pytest.mark.parametrize("dtype", [complex, np.complex64])
@pytest.mark.parametrize("count", [1, 2])
def test_a_complex_matrix(solver, A, dtype, count):
    left, right = (sp.diags_array(np.exp(1j * np.arange(size))) for size in A.shape)
    A, b = (left @ A @ right.conj()).astype(dtype), sides(A, count).squeeze()
    result = solver(A, b)
    assert_solves(result, A.astype(complex), b)
    assert result.preconditioner.shape[0] == 2 * A.shape[1]


@pytest.mark.parametrize("sign", [1, -1], ids=["positive", "negative"])
@pytest.mark.parametrize("pivot", [1.0, -3.0, 1e30, 2 + 0j])
@pytest.mark.parametrize("form", ["csr", "csc"])
def test_boundary_rows_that_hold_only_their_diagonal(sign, pivot, form):
    A = (sp.diags_array(sign * 1.0 * ~HELD) @ FREE + sp.diags_array(pivot * HELD)).asformat(form)
    b = np.where(HELD, pivot * HEAT, sign * LOAD)
    for x0 in (None, np.ones(144)):
        result = solve(A, b, x0=x0)
        assert error(result.x, HEAT) < min(1e-7, 10 * result.error)
        assert result.residual == pytest.approx(
            np.linalg.norm(b - A @ result.x) / np.linalg.norm(b)
        )


def test_boundary_rows_in_a_saddle_point_matrix():
    held = np.isin(np.arange(STOKES.shape[0]), [0, 5, 9, STOKES.shape[0] - 1])
    K, b = sp.diags_array(1.0 * ~held) @ STOKES + sp.diags_array(1.0 * held), sides(STOKES, 1)[:, 0]
    assert_solves(solve_saddle(K, PRESSURES, b), K, b)


def test_a_negative_definite_matrix():
    assert_solves(solve(-BEAM, sides(BEAM, 2)), -BEAM, sides(BEAM, 2))


def test_an_unused_node_is_zero_unless_it_is_loaded():
    A, b = sp.block_diag([sp.csr_array((2, 2)), BEAM]), np.r_[0, 0, sides(BEAM, 1)[:, 0]]
    assert_solves(solve(A, b, x0=np.ones(len(b))), A, b)
    b[1] = 1
    with pytest.raises(ConvergenceError, match=r"no solution.*empty in row 1 \("):
        solve(A, b)


def test_damp_means_what_it_does_in_lsqr():
    b, weights = sides(TALL, 1)[:, 0], np.linspace(1, 2, 600)
    want = lsqr(TALL * weights[:, None], weights * b, damp=0.7, atol=1e-14, btol=1e-14)
    for x0 in (None, np.ones(200)):
        result = lstsq(TALL, b, weights, damp=0.7, x0=x0)
        assert_allclose(result.x, want[0], atol=1e-10)
        assert result.residual_norm == pytest.approx(want[3])


T = np.arange(12.0)
LINE, READINGS = np.c_[np.ones(12), T], 1 + 2 * T + np.sin(T)
SPOILED = np.where(T == 3, np.nan, READINGS)


@pytest.mark.parametrize(
    ("A", "b", "weights"),
    [
        (LINE, SPOILED, T != 3),
        (LINE, np.c_[SPOILED, SPOILED], T != 3),
        (np.c_[np.ones(12), np.where(T == 3, np.inf, T)], READINGS, T != 3),
        (sp.csr_array(np.c_[np.ones(12), np.where(T == 3, np.nan, T)]), SPOILED, T != 3),
        (LINE, np.ma.masked_invalid(SPOILED), None),
        (LINE, np.ma.masked_equal(np.nan_to_num(SPOILED, nan=-9999), -9999), np.ones(12)),
        (np.ma.masked_equal(LINE, 3), READINGS, None),
        (LINE, READINGS, np.ma.masked_where(T == 3, np.ones(12))),
        (LINE, [None if t == 3 else y for t, y in zip(T, READINGS, strict=True)], T != 3),
        (LINE, pd.Series(SPOILED, dtype="Float64"), pd.Series(T != 3)),
        (LINE + 0j, SPOILED, T != 3),
    ],
)
def test_a_missing_reading_is_left_out(A, b, weights):
    want = np.polyfit(T[T != 3], READINGS[T != 3], 1)[::-1]
    assert error(lstsq(A, b, weights).x.T, want) < 1e-12


def tables():
    labels = pd.Series(list("abc") * 4)
    dense, sparse = (pd.get_dummies(labels, sparse=flag) for flag in (False, True))
    yield dense.assign(t=T)
    yield dense.assign(t=T).astype(object).map(lambda value: Decimal(float(value))).to_numpy()
    yield sparse.assign(t=T)
    yield sparse.assign(t=pd.arrays.SparseArray(T, fill_value=5.0))
    yield sparse.assign(t=pd.array(T, dtype="Int64"))
    yield dense.assign(t=T).astype(pd.SparseDtype(float, 0))


@pytest.mark.parametrize("table", list(tables()))
def test_tables(table):
    A = np.c_[np.eye(3)[np.arange(12) % 3], T]
    assert_allclose(lstsq(table, pd.Series(READINGS)).x, np.linalg.lstsq(A, READINGS)[0])
    assert_allclose(ichol_normal(table, drop_tol=0) @ (A.T @ A), np.eye(4), atol=1e-12)


def test_a_sparse_table_is_not_made_dense(monkeypatch):
    group, y = np.arange(2000) % 100, random_vector(2000)
    table = pd.get_dummies(group, sparse=True)
    for kind in (pd.DataFrame, pd.Series):
        monkeypatch.setattr(kind, "__array__", None)

    class Other:
        shape, sparse = table.shape, table.sparse

    for A in (table, Other()):
        assert_allclose(lstsq(A, y).x, np.bincount(group, y) / 20)
