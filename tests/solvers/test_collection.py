"""Every public matrix, with no option but rtol."""

import numpy as np
import pytest

from benchmarks import matrices
from hslcompat import ConvergenceError, lstsq, solve, solve_saddle
from tests.solvers.problems import is_least_squares_solution, relative_residual
from tests.support import load_matrix


def names(group):
    """Without the collection, one name stands for the group and is skipped with the reason."""
    return list(matrices.manifest(group)) if matrices.FOLDER.is_dir() else [f"{group}/any"]


@pytest.mark.parametrize("name", [name for name in names("spd") if name != "spd/nos7"])
def test_positive_definite(name):
    A = load_matrix(name)
    b = A @ np.ones(A.shape[0])
    assert relative_residual(A, solve(A, b, 1e-10).x, b) <= 1e-10


def test_rounding_forbids_the_tolerance_on_nos7():
    A = load_matrix("spd/nos7")
    b = A @ np.ones(A.shape[0])
    with pytest.raises(ConvergenceError, match="rounding") as caught:
        solve(A, b, 1e-10)
    assert caught.value.result.iterations < 100
    assert relative_residual(A, caught.value.result.x, b) < 1e-7


@pytest.mark.parametrize("name", names("saddle"))
def test_saddle_point(name):
    K, m = load_matrix(name), int(matrices.manifest("saddle")[name]["m_block"])
    for b in (K @ np.ones(K.shape[0]), matrices.load_vector(f"{name}_b")):
        assert b is None or relative_residual(K, solve_saddle(K, m, b).x, b) <= 1e-8


@pytest.mark.parametrize("name", names("lsq"))
def test_least_squares(name):
    A, b = load_matrix(name), matrices.load_vector(f"{name}_b")
    b = np.ones(A.shape[0]) if b is None else b
    assert is_least_squares_solution(A, lstsq(A, b).x, b)
