"""Solving with the factors: every path by the number of right sides, and layouts of BX."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import cxmlcompat
from cxmlcompat import IError
from tests.cxmlcompat.support import MODES, Driver, backward_error, dominant

pytestmark = pytest.mark.usefixtures("kernel")
each_mode = pytest.mark.parametrize(("family", "istore"), MODES)


@each_mode
@pytest.mark.parametrize("nbx", [0, 1, 2, 3, 9, 17, 43])
@pytest.mark.parametrize(("n", "height"), [(0, 0), (1, 0), (7, 3), (16, 1), (91, 25)])
def test_solutions(family, istore, n, height, nbx):
    matrix = dominant(family, n, height, definite=False)
    b = np.random.default_rng(1).normal(size=(n, nbx))
    cases = [({}, matrix)] + [({"itrans": 1}, matrix.T)] * (family == "u")
    for slots, system in cases:
        for job in "sd":
            driver = Driver(f"d{family}sky{job}", matrix, istore, b, **slots)
            assert driver.call() == 0
            assert backward_error(system, driver["bx"], b) < 30


@pytest.mark.parametrize("nbx", [1, 2, 5, 20])
@pytest.mark.parametrize("form", ["flat", "columns", "rows", "list"])
def test_what_lies_around_the_right_sides_is_left_alone(nbx, form):
    matrix, n = dominant("s", 13, 3), 13
    b = np.random.default_rng(2).normal(size=(n, nbx))
    whole = np.full((n + 3, nbx + 1), np.nan, order="C" if form == "rows" else "F")
    whole[:n, :nbx] = b
    given = {"flat": whole.ravel("F"), "list": whole.tolist()}.get(form, whole)
    driver = Driver("dsskys", matrix, b=b)
    driver.update(bx=given, ldbx=n + 3)
    assert driver.call() == 0
    result = np.reshape(given, whole.shape, order="F")
    assert backward_error(matrix, result[:n, :nbx], b) < 30
    assert np.isnan(result).sum() == whole.size - b.size


@each_mode
@pytest.mark.parametrize("nbx", [1, 5, 32])
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_spoiled_factor_is_found_wherever_it_is(family, istore, nbx, value):
    b = np.zeros((19, nbx))
    driver = Driver(f"d{family}skys", dominant(family, 19, 7), istore, b)
    for k, entry in enumerate(driver["au"].copy()):
        driver["au"][k] = value
        assert driver.call() == IError.NOT_FINITE
        assert f"AU({k + 1})" in driver.output
        assert not driver["bx"].any()
        driver["au"][k] = entry


@pytest.mark.parametrize(("nbx", "bad"), [(1, 0), (2, 1), (6, 4), (40, 35)])
def test_a_solution_that_overflows_costs_no_right_side(nbx, bad):
    b = np.ones((3, nbx))
    b[1, bad] = 1e300
    driver = Driver("dsskys", np.eye(3) * 2.0**-100, b=b)
    assert driver.call() == IError.OVERFLOW
    assert f"solution {bad + 1}" in driver.output
    b[:, :bad] *= 2.0**100
    assert np.array_equal(driver["bx"], b)


@pytest.mark.parametrize("family", "su")
def test_threads_share_one_factor(family):
    matrix = dominant(family, 400, 40)
    driver = Driver(f"d{family}skys", matrix)
    before = driver.snapshot()

    def solve(seed):
        b = np.asfortranarray(np.random.default_rng(seed).normal(size=(400, 1 + seed % 5)))
        own = {"bx": b.copy("F"), "nbx": b.shape[1], "iparam": driver.iparam.array.copy()}
        assert getattr(cxmlcompat, driver.routine)(**(driver | own)) == 0
        return backward_error(matrix, own["bx"], b)

    with ThreadPoolExecutor(4) as pool:
        assert max(pool.map(solve, range(40))) < 30
    assert not driver.changed_since(before)
