"""The 24 C names, on one rank."""

import numpy as np
import pytest

import hslcompat.elemental as El
from hslcompat.elemental import _c_calls
from tests.elemental.problems import (
    C_FAMILIES,
    TYPES,
    c_call,
    eps,
    error,
    filled,
    random_problem,
    reference,
    repeated_row,
    sparse,
)


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("family", C_FAMILIES)
def test_every_call(family, dtype):
    problem = random_problem(20, 3, 8, dtype=dtype)
    code, X = c_call(family, problem)
    assert code == El.EL_SUCCESS
    bound = 10 * eps(dtype) ** 0.5 if family.startswith("X") else 50 * eps(dtype)
    assert error(X.ToNumPy(), reference(*problem)) < bound


@pytest.mark.parametrize("family", C_FAMILIES)
def test_error_codes_leave_x_alone(family, capsys):
    A, B, C, D = problem = random_problem(9, 4, 6)
    assert c_call(family, (A, B, C[1:], D))[0] == El.EL_LOGIC_ERROR
    assert c_call(family, (A, B, C * np.nan, D))[0] == El.EL_LOGIC_ERROR
    assert c_call(family, (A, B, C.astype(np.float32), D))[0] == El.EL_ARG_ERROR
    repeated_row(*problem)
    code, X = c_call(family, problem)
    assert (code, X.Height()) == (El.EL_RUNTIME_ERROR, 0)
    assert f"ElLSE{family}_d: B does not have full row rank" in capsys.readouterr().err


def test_arrays_stand_for_serial_containers():
    problem = [np.rint(9 * M).astype(int) for M in random_problem(9, 2, 6)]
    for call, arguments in ((El.ElLSE_s, problem), (El.ElLSESparse_s, sparse(*problem))):
        X = np.zeros((6, 2), np.float32)
        assert call(*arguments, X) == El.EL_SUCCESS
        assert error(X, reference(*problem)) < 1e-5


def test_wrong_arguments():
    problem, X = random_problem(9, 2, 6), np.zeros((6, 2))
    assert El.ElLSESparse_d(*problem, X) == El.EL_ARG_ERROR
    assert El.ElLSEDist_d(*problem, X) == El.EL_ARG_ERROR
    assert El.ElLSE_d(*problem, X.tolist()) == El.EL_ARG_ERROR
    assert El.ElLSE_d(*problem, X.astype(int)) == El.EL_ARG_ERROR
    assert El.ElLSE_d(*problem, filled(El.SparseMatrix, X)) == El.EL_ARG_ERROR
    assert El.ElLSE_d(*problem, X[1:]) == El.EL_LOGIC_ERROR
    assert El.ElLSEXSparse_d(*sparse(*problem), X, None) == El.EL_ARG_ERROR
    assert not X.any()


@pytest.mark.parametrize(("kind", "code"), [(MemoryError, 1), (IndexError, 2), (OSError, -1)])
def test_other_failures(monkeypatch, kind, code):
    def fail(problem, ctrl):
        raise kind

    monkeypatch.setattr(_c_calls, "solve", fail)
    assert c_call("", random_problem(4, 1, 2))[0] == code
