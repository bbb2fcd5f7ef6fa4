"""Ctrl-C in a skyline routine, on each kernel."""

import threading

import numpy as np
import pytest

import cxmlcompat
from cxmlcompat import IError, IParam, RParam
from cxmlcompat._calls import jobs
from tests.cxmlcompat.support import Driver
from tests.support import interrupt

pytestmark = pytest.mark.usefixtures("kernel")


def full(n):
    """AU, IAUDIAG and NAU of a full matrix with a heavy diagonal."""
    diagonal = np.cumsum(np.arange(1, n + 1))
    au = np.ones(diagonal[-1])
    au[diagonal - 1] = n
    return au, diagonal, len(au)


@pytest.mark.slow
def test_a_factorization_stops_and_is_marked_as_none():
    Driver("dsskyf", np.ones((40, 40)) + 40 * np.eye(40)).call()
    n, matrix = 7000, full(7000)
    work = IParam("dsskyf", niwrk=2 * n, iounit=0), RParam(), np.zeros(2 * n, np.int32), None
    interrupt(lambda: cxmlcompat.dsskyf(n, *matrix, *work), "factorize")
    for thread in threading.enumerate():
        if thread.name == "hslcompat":
            thread.join()
    assert matrix[0][-1] == n
    assert work[2][:2].tolist() == [21101, 0]
    assert cxmlcompat.dsskys(n, *matrix, np.ones(n), n, 1, *work) == IError.NOT_FACTORED


@pytest.mark.slow
@pytest.mark.parametrize("function", ["refine", "inverse_norms"])
def test_the_error_bounds_stop_and_leave_x_alone(function):
    Driver("dsskyr", b=np.ones((5, 40))).call()  # This loads the kernels.
    n, sides = 600, 4000 if function == "refine" else 1500
    driver = Driver("dsskyr", np.ones((n, n)) + n * np.eye(n), b=np.ones((n, sides)), itmax=1)
    before = driver.snapshot()
    interrupt(driver.call, function)
    assert driver.changed_since(before) == set()


@pytest.mark.parametrize("routine", ["dsskyf", "duskyf", "dsskyd", "duskyx"])
@pytest.mark.parametrize("kind", [np.array, list])
def test_the_record_of_an_earlier_factorization_does_not_survive(monkeypatch, routine, kind):
    driver = Driver(routine)
    driver["iwrk"] = kind(driver["iwrk"].tolist())
    assert driver.call() == 0
    assert driver["iwrk"][1] > 0

    def interrupted(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(jobs, "factorize", interrupted)
    with pytest.raises(KeyboardInterrupt):
        driver.call()
    assert driver["iwrk"][1] == 0


def test_many_right_sides_are_solved_in_several_calls(monkeypatch):
    b = np.random.default_rng(0).random((5, 75))
    whole, parts = Driver("duskys", b=b), Driver("duskys", b=b)
    assert whole.call() == 0
    monkeypatch.setattr("cxmlcompat._envelope.matrix._ENTRIES_A_CALL", 1)
    assert parts.call() == 0
    np.testing.assert_array_equal(parts["bx"], whole["bx"])
