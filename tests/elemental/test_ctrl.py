"""A ctrl on harder cases than those of the facts, and its bad values."""

import re

import numpy as np
import pytest
from numpy.linalg import LinAlgError

import hslcompat.elemental as El
from tests.conformance.manual import meaning
from tests.elemental.problems import (
    LAPACK_SIZES,
    TYPES,
    conditioned,
    eps,
    error,
    random_problem,
    reference,
    sparse,
)

PROBLEM = random_problem(30, 4, 12)


def ctrl_with(kind=El.LeastSquaresCtrl_d, **fields):
    """Keywords are paths, in which `q_` stands for sqsdCtrl and `k_` for its solveCtrl."""
    ctrl = kind()
    for path, value in fields.items():
        owners = {"q_": ctrl.sqsdCtrl, "k_": ctrl.sqsdCtrl.solveCtrl}
        setattr(owners.get(path[:2], ctrl), path.split("_")[-1], value)
    return ctrl


@pytest.mark.parametrize("kind", [El.LeastSquaresCtrl_s, El.LeastSquaresCtrl_d])
def test_a_misspelt_field(kind):
    with pytest.raises(AttributeError):
        kind().alhpa = 1


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("alg", [El.REG_SOLVE_FGMRES, El.REG_SOLVE_LGMRES])
@pytest.mark.parametrize("size", LAPACK_SIZES, ids=str)
def test_lapack_sizes(dtype, alg, size):
    problem = random_problem(*size, dtype=dtype)
    kind = El.LeastSquaresCtrl_s if eps(dtype) > 1e-10 else El.LeastSquaresCtrl_d
    X = El.LSE(*sparse(*problem), ctrl_with(kind, k_alg=alg, k_maxIts=40, k_restart=20))
    assert X.dtype == dtype
    assert error(X, reference(*problem)) < 300 * eps(dtype) ** 0.5


@pytest.mark.parametrize("outer", [True, False])
@pytest.mark.parametrize("inner", [True, False])
@pytest.mark.parametrize("equilibrate", [True, False])
@pytest.mark.filterwarnings("ignore:X is inaccurate")
def test_the_permanent_regularization_stays_in_the_scaled_system(outer, inner, equilibrate):
    A, B, C, D = PROBLEM
    M = np.vstack([A, B])
    columns = 1 / np.linalg.norm(M, axis=0) if equilibrate else np.ones(12)
    columns /= np.linalg.norm(M * columns, 2) if outer else 1
    K = np.diag(np.repeat([0, -0.3, 0], [12, 30, 4]))
    K[12:, :12], K[:12, 12:] = M * columns, (M * columns).T
    norm = np.linalg.norm(K, 2) if inner else 1
    K = K / norm + np.diag(np.repeat([0.1**2, -(0.2**2)], [12, 34]))
    expected = np.linalg.solve(K, np.vstack([np.zeros((12, 2)), C, D]) / norm)[:12]
    ctrl = ctrl_with(
        scaleTwoNorm=outer, q_scaleTwoNorm=inner, equilibrate=equilibrate, alpha=0.3,
        basisSize=60, q_basisSize=60, q_reg0Perm=0.1, q_reg1Perm=0.2, k_relTol=1e-13,
    )  # fmt: skip
    assert error(El.LSE(*sparse(*PROBLEM), ctrl), columns[:, None] * expected) < 1e-9


def test_max_its_counts_steps_in_all():
    A = conditioned(np.random.default_rng(0), 30, 12, 1e10)
    ctrl = ctrl_with(k_maxIts=3, k_restart=2, k_relTol=1e-15)
    with pytest.raises(LinAlgError, match=r"did not converge.* after 3 steps.* ctrl=None"):
        El.LSE(*sparse(A, *PROBLEM[1:]), ctrl)


def test_breakdown_without_regularization():
    ctrl = ctrl_with(q_reg0Tmp=0, q_reg0Perm=0, q_reg1Tmp=0, q_reg1Perm=0)
    with pytest.raises(LinAlgError, match="broke down: raise reg0Tmp"):
        El.LSE(*sparse(*random_problem(0, 3, 3)), ctrl)


@pytest.mark.parametrize(
    ("field", "printed"),
    [
        ("progress", r"two-norm of \[A; B\]: about 9\.47\d+\n"),
        ("q_progress", r"two-norm of the augmented matrix: .*\nentries in the factor: \d+\n"),
        ("q_time", r"factorization: .* s\n"),
        ("k_progress", r"(step \d: relative residual .*\n)+"),
        ("k_time", r"iteration: .* s\n"),
        ("time", ""),
        ("q_equilibrate", ""),
        ("q_canOverwrite", ""),
    ],
)
def test_fields_that_change_no_result(capsys, field, printed):
    X = El.LSE(*sparse(*PROBLEM), ctrl_with(**{field: True}))
    np.testing.assert_array_equal(X, El.LSE(*sparse(*PROBLEM), ctrl_with()))
    assert re.fullmatch(printed, capsys.readouterr().out)


def test_can_overwrite_leaves_the_callers_matrices_alone():
    given = sparse(*(M.copy() for M in PROBLEM))
    El.LSE(*given, ctrl_with(q_canOverwrite=True))
    np.testing.assert_equal([M.toarray() for M in given[:2]] + list(given[2:]), list(PROBLEM))
    assert "A, B, C and D are unchanged" in meaning("elemental.md", "canOverwrite")


def test_the_columns_are_equilibrated_without_a_ctrl_but_not_with_a_new_one():
    (A, B, C, D), units = PROBLEM, np.geomspace(1e-8, 1e8, 12)
    scaled = sparse(A * units, B * units, C, D)
    for ctrl in (None, ctrl_with(equilibrate=True)):
        assert error(units[:, None] * El.LSE(*scaled, ctrl), reference(*PROBLEM)) < 1e-6
    with pytest.raises(LinAlgError, match="did not converge"):
        El.LSE(*scaled, ctrl_with())
    assert "always scaled" in meaning("elemental.md", "equilibrate")


@pytest.mark.parametrize(
    ("fields", "kind", "message"),
    [
        ({"alpha": 0}, ValueError, "ctrl.alpha must be finite and positive"),
        ({"q_reg0Tmp": np.nan}, ValueError, "ctrl.sqsdCtrl.reg0Tmp must be finite and at least 0"),
        ({"k_alg": 2}, ValueError, "solveCtrl.alg must be REG_SOLVE_FGMRES or"),
        ({"k_maxIts": 2.5}, TypeError, "solveCtrl.maxIts must be an integer"),
        ({"progress": "no"}, TypeError, "ctrl.progress must be True or False"),
        ({"sqsdCtrl": None}, TypeError, "ctrl.sqsdCtrl must be a SQSDCtrl_d"),
        ({"kind": El.LeastSquaresCtrl_s}, TypeError, "must be a LeastSquaresCtrl_d for this data"),
    ],
)
def test_bad_fields(fields, kind, message):
    with pytest.raises(kind, match=message):
        El.LSE(*sparse(*PROBLEM), ctrl_with(**fields))


@pytest.mark.parametrize(
    ("field", "dtype"),
    [("alpha", np.float32), ("q_reg0Tmp", np.float32), ("q_reg1Perm", np.float64)],
)
def test_absurd_fields_end_in_an_error(field, dtype):
    kind = El.LeastSquaresCtrl_s if dtype is np.float32 else El.LeastSquaresCtrl_d
    with pytest.raises(LinAlgError, match="ctrl=None"):
        El.LSE(*sparse(*random_problem(9, 2, 5, dtype=dtype)), ctrl_with(kind, **{field: 1e300}))


def test_dense_input_ignores_the_ctrl():
    np.testing.assert_array_equal(El.LSE(*PROBLEM, ctrl_with(alpha=9)), El.LSE(*PROBLEM))
    with pytest.raises(TypeError, match="ctrl must be a LeastSquaresCtrl or None"):
        El.LSE(*PROBLEM, El.SQSDCtrl_d())
