"""`redundant="drop"`, against the null space method by singular value decompositions."""

import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.linalg import LinAlgError

import hslcompat.elemental as El
from hslcompat.elemental import _drivers
from hslcompat.elemental._redundant import constraints
from hslcompat.elemental._redundant.elimination import Elimination
from tests.elemental.problems import (
    PATHS,
    REDUNDANT,
    TYPES,
    conditioned,
    dense,
    eps,
    error,
    filled,
    grid_edges,
    normal,
    random_problem,
    redundant_problem,
    reference,
    sparse,
    totals,
    worst_row,
)

every_type = pytest.mark.parametrize("dtype", TYPES)
both_paths = pytest.mark.parametrize("path", PATHS)
every_kind = pytest.mark.parametrize("kind", REDUNDANT)


def with_ctrl(A, B, C, D):
    ctrl = El.LeastSquaresCtrl_s() if eps(A.dtype) > 1e-10 else El.LeastSquaresCtrl_d()
    ctrl.sqsdCtrl.solveCtrl.maxIts = 40
    return *sparse(A, B, C, D), ctrl


every_path = pytest.mark.parametrize("path", [*PATHS, with_ctrl])


def drop(*arguments):
    return El.LSE(*arguments, redundant="drop")


def bound(path, dtype):
    return 30 * eps(dtype) ** 0.5 if path is with_ctrl else 500 * eps(dtype)


@every_type
@every_path
@every_kind
def test_consistent_constraints_in_any_units(path, dtype, kind):
    problem, expected = redundant_problem(kind, dtype)
    A, B, C, D = problem
    copies = [M.copy() for M in problem]
    X = drop(*path(*problem))
    assert X.dtype == dtype
    assert error(X, expected) < bound(path, dtype)
    np.testing.assert_equal(problem, copies)

    rng = np.random.default_rng(1)
    rows, units = ((10 ** rng.uniform(-12, 12, (n, 1))).astype(dtype) for n in B.shape)
    X = drop(*path(A * units.T, rows * B * units.T, C, rows * D))
    assert error(X * units, expected) < bound(path, dtype)


@every_type
@every_path
def test_contradiction_names_the_callers_rows(path, dtype):
    A, B, C, D = random_problem(14, 7, 9, dtype=dtype)
    B[0], D[0], B[2], D[2] = 0, 0, B[1], D[1]
    B[6], D[6] = B[3] - 2 * B[5], D[3] - 2 * D[5]
    D[6, 1] += 1e-3 if eps(dtype) > 1e-10 else 1e-10
    rows = np.geomspace(1e12, 1e-12, 7).astype(dtype)[:, None]
    with pytest.raises(LinAlgError, match=r"contradictory: rows 3, 5, 6 of B .* column 1 of D"):
        drop(*path(A, rows * B, C, rows * D))


@every_path
def test_zero_row_with_a_right_side(path):
    A, B, C, D = random_problem(14, 4, 9, k=1)
    B[2], D[2] = 0, 1e-200
    with pytest.raises(LinAlgError, match="contradictory: B is zero in row 2, but D is not"):
        drop(*path(A, B, C, D))


@every_path
@pytest.mark.parametrize("seed", range(6))
def test_large_rows_hide_no_contradiction(path, seed):
    """The two small rows also follow from the two large ones, to the rounding of those."""
    order = np.random.default_rng(seed).permutation(4)
    B = np.array([[1.0, 1, 0], [1, -1, 0], [0, 1, 0], [0, 1, 0]])[order]
    d = np.array([1e12 + 1, 1e12 - 1, 1, 1.00001])[order]
    first, second = np.flatnonzero(order > 1)
    with pytest.raises(LinAlgError, match=f"contradictory: rows {first}, {second} of B"):
        drop(*path(np.eye(3), B, np.ones(3), d))


@every_path
@pytest.mark.parametrize("size", [4, 12])
def test_small_totals_hold_beside_a_large_one(path, size):
    B, rng = totals(size).toarray(), np.random.default_rng(0)
    X = rng.random((size**2, 3))
    X[0, 0] = X[-1, 1] = 1e12
    C, D = X + rng.random(X.shape), B @ X
    assert worst_row(B, drop(*path(np.eye(size**2), B, C, D)), D) < bound(path, B.dtype) * 10


@both_paths
@pytest.mark.parametrize("gap", np.geomspace(1e-6, 1e-17, 12))
def test_nearly_dependent_row_holds_or_is_reported(path, gap):
    A, B, C, _ = random_problem(14, 5, 9)
    B[0], B[4] = B[1], B[2] + gap * B[4]
    D = B @ normal(np.random.default_rng(1), (9, 2))
    assert worst_row(B, drop(*path(A, B, C, D)), D) < 1e-12


@both_paths
def test_rows_that_differ_in_one_tiny_entry(path):
    B = np.array([[1, 1, 1e-15, 0], [1, 1, 0, 0]])
    x = drop(*path(np.eye(4), B, np.array([0, 0, 1, 1]), np.ones(2)))
    np.testing.assert_allclose(x, [0.5, 0.5, 1, 1])
    with pytest.raises(LinAlgError, match="rows 0, 1 of B"):  # Here the entry matters.
        drop(*path(np.eye(4), B, np.array([0, 0, 1e12, 1]), np.ones(2)))


@both_paths
def test_ill_conditioned_constraints_are_kept(path):
    rng = np.random.default_rng(0)
    A, B, x = normal(rng, (30, 20)), conditioned(rng, 5, 20, 1e9), normal(rng, 20)
    B = np.vstack([B, B[::-1]])
    c, d = normal(rng, 30), B @ x
    assert error(drop(*path(A, B, c, d)), reference(A, B[:5], c, d[:5])) < 1e-5


@both_paths
def test_weights_in_a_do_not_make_constraints_look_dependent(path):
    rng = np.random.default_rng(0)
    B, x = totals(6).toarray(), rng.random(36)
    weights = np.where(np.arange(36) % 7 == 0, 1e-18, 1)
    A, c = np.diag(weights), weights * rng.random(36)
    assert error(drop(*path(A, B, c, B @ x)), reference(A, B, c, B @ x)) < 1e-11


@both_paths
def test_constraints_alone_in_any_units(path):
    rng = np.random.default_rng(0)
    B = np.vstack([grid_edges(7).toarray(), np.eye(1, 49)])
    x, units, rows = normal(rng, 49), *(10 ** rng.uniform(-12, 12, n) for n in (49, len(B)))
    X = drop(*path(np.zeros((0, 49)), rows[:, None] * B * units, np.zeros(0), rows * (B @ x)))
    assert error(X * units, x) < 1e-12


@both_paths
@pytest.mark.parametrize(
    "size", [(6, 0, 5, 2), (0, 0, 0, 1), (3, 2, 0, 1), (6, 3, 4, 0), (6, 3, 4, 1)]
)
def test_no_constraint_is_left(path, size):
    A, B, C, D = random_problem(*size)
    X = drop(*path(A, 0 * B, C, 0 * D))
    np.testing.assert_allclose(X, np.linalg.pinv(A) @ C, atol=1e-13)


@both_paths
@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_unit_of_an_unknown_that_nothing_ties_to_a(path, unit):
    A, B, C, D = random_problem(14, 5, 9)
    A[:, 0], B[:, 0], B[[1, 3]], D[3] = 0, 0, np.eye(1, 9), D[1]
    units = np.where(np.arange(9) == 0, unit, 1)
    X = drop(*path(A, B * units, C, D))
    assert error(X * units[:, None], reference(A, B, C, D)) < 1e-13


@every_path
@pytest.mark.parametrize("seed", range(4))
def test_constraints_that_force_zero(path, seed):
    A, B, C, D = random_problem(6, 9, 3, dtype=np.complex128, seed=seed)
    np.testing.assert_allclose(drop(*path(A, B, C, 0 * D)), 0, atol=1e-14)


@both_paths
def test_too_few_independent_constraints(path):
    with pytest.raises(LinAlgError, match="column rank: B has rank 1"):
        drop(*path(np.eye(1, 3), np.ones((2, 3)), np.ones(1), np.ones(2)))


@both_paths
def test_rows_that_the_method_refuses_keep_their_numbers(path, monkeypatch):
    """The first choice is made with too small a tolerance."""
    first = iter([1e-30])
    monkeypatch.setattr(constraints, "Elimination", lambda B, t: Elimination(B, next(first, t)))
    A, B, C, D = random_problem(14, 5, 9)
    B[0], B[4] = 0, B[2] + 5e-16 * B[4]
    with pytest.raises(LinAlgError, match="rows 2, 4 are so nearly dependent"):
        drop(*path(A, B, C, D))


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (El.Matrix, El.Matrix),
        (El.SparseMatrix, El.Matrix),
        (El.DistMatrix, El.DistMatrix),
        (El.DistSparseMatrix, El.DistMultiVec),
    ],
)
def test_containers(left, right):
    problem, expected = redundant_problem("table", np.complex128)
    X = drop(*map(filled, (left, left, right, right), problem))
    assert type(X) is right
    assert error(X.ToNumPy(), expected) < 1e-13


def test_thousands_of_redundant_rows(monkeypatch):
    """Differences along the edges of a grid fix x up to a constant, and half of them are spare."""
    B, rng = grid_edges(100), np.random.default_rng(0)
    A, (x, c) = sp.eye_array(10000), rng.random((2, 10000))
    drop(*sparse(*redundant_problem("table", np.float64)[0]))  # loads the kernels
    solve, calls = _drivers.solve, []
    monkeypatch.setattr(_drivers, "solve", lambda *both: calls.append(1) or solve(*both))
    tracemalloc.start()
    X = drop(A, B, c, B @ x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert error(X, x + (c - x).mean()) < 1e-11
    assert len(calls) <= 2
    assert peak < 50e6


@pytest.mark.parametrize("dtype", [np.float64, np.complex128])
@pytest.mark.parametrize("seed", range(5))
def test_rank_of_random_sparse_rows(dtype, seed):
    rng = np.random.default_rng(seed)
    left, right = (
        normal(rng, shape, dtype) * (rng.random(shape) < 0.025) for shape in ((200, 90), (90, 150))
    )
    B = left @ right
    B /= np.maximum(np.linalg.norm(B, axis=1, keepdims=True), 1e-300)
    choice = Elimination(sp.csr_array(B), 1e-13)
    assert len(choice.kept) == np.linalg.matrix_rank(B) == np.linalg.matrix_rank(B[choice.kept])
    assert np.abs(choice.reduce(B)).max() < 1e-12
    assert np.abs(choice.combination(choice.dropped[-1]) @ B).max() < 1e-12


@pytest.mark.parametrize("value", ["Drop", "", None, True, ["drop"], np.array(["drop", "raise"])])
def test_bad_value(value):
    with pytest.raises(ValueError, match='redundant must be "raise" or "drop"'):
        El.LSE(*random_problem(6, 2, 4), redundant=value)


@both_paths
@pytest.mark.parametrize("kind", ["copies", "combinations", "tall"])
def test_the_default_names_the_option(path, kind):
    with pytest.raises(ValueError, match='redundant="drop"'):
        El.LSE(*path(*redundant_problem(kind, np.float64)[0]))


@pytest.mark.filterwarnings("ignore:X is inaccurate")
def test_a_ctrl_that_loosens_the_constraints_is_reported():
    *arguments, ctrl = with_ctrl(*redundant_problem("table", np.float64)[0])
    ctrl.sqsdCtrl.reg1Perm = 1.0
    with pytest.raises(LinAlgError, match="X still misses rows"):
        drop(*arguments, ctrl)


def test_a_bad_ctrl_is_still_refused():
    with pytest.raises(TypeError, match="ctrl must be"):
        drop(*dense(*random_problem(6, 2, 4)), 1)
