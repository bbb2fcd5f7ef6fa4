"""Every public matrix, with no option but rtol."""

import numpy as np
import pytest

from hslcompat import ConvergenceError, lstsq, solve, solve_saddle
from tests.solvers.problems import is_least_squares_solution, relative_residual
from tests.support import LSQ, SADDLE, SPD, load_matrix, load_right_side, manifest


@pytest.mark.parametrize(("group", "names"), [("spd", SPD), ("saddle", SADDLE), ("lsq", LSQ)])
def test_the_names_are_those_of_the_manifest(group, names):
    assert sorted(names) == sorted(manifest(group))


@pytest.mark.parametrize("name", [name for name in SPD if name != "spd/nos7"])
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


@pytest.mark.parametrize("name", SADDLE)
def test_saddle_point(name):
    K, m = load_matrix(name), int(manifest("saddle")[name]["m_block"])
    sides = [K @ np.ones(K.shape[0])]
    if (given := load_right_side(name)) is not None:
        sides.append(given)
    for b in sides:
        assert relative_residual(K, solve_saddle(K, m, b).x, b) <= 1e-8


@pytest.mark.parametrize("name", LSQ)
def test_least_squares(name):
    A, b = load_matrix(name), load_right_side(name)
    b = np.ones(A.shape[0]) if b is None else b
    assert is_least_squares_solution(A, lstsq(A, b).x, b)
