"""The factorization on any number of threads: the same factors, whichever threads are late."""

import threading

import numpy as np
import pytest

from cxmlcompat import IError
from cxmlcompat._envelope import factorization
from cxmlcompat._kernels.choice import active_kernel
from cxmlcompat._kernels.protocol import CLAIMED
from tests.cxmlcompat.support import MODES, Driver, combined, dominant, exact_factors

pytestmark = pytest.mark.usefixtures("kernel")


@pytest.fixture
def helpers(monkeypatch):
    """Let threads into small problems, and list those that are started."""
    monkeypatch.setenv("CXMLCOMPAT_THREADS", "3")
    monkeypatch.setattr(factorization, "_THREAD_FLOPS", 1)
    monkeypatch.setattr(factorization, "_THREAD_HEIGHT", 1)
    monkeypatch.setattr(factorization, "_ALWAYS_AFFORDABLE", 10**6)
    started, start = [], threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda self: started.append(1) or start(self))
    return started


def around_the_kernel(monkeypatch, wrapper):
    factor = active_kernel().factor_by_panels
    monkeypatch.setattr(active_kernel(), "factor_by_panels", lambda *given: wrapper(factor, given))


def factors_on(count, driver, monkeypatch):
    """Factor with all the threads entering the kernel together."""
    with monkeypatch.context() as patch:
        patch.setenv("CXMLCOMPAT_THREADS", str(count))
        gate = threading.Barrier(count, timeout=60)
        around_the_kernel(patch, lambda factor, given: (gate.wait(), factor(*given)))
        assert driver.call() == 0
    return driver.factors()


@pytest.mark.parametrize(("family", "istore"), MODES)
@pytest.mark.parametrize("height", [30, 260])
def test_any_number_of_threads_gives_the_same_bits(family, istore, height, helpers, monkeypatch):
    matrix = dominant(family, 1000, height)
    matrix[400:, :400] = matrix[:400, 400:] = 0
    matrix[900:, 900:] = np.diag(np.diag(matrix)[900:])
    matrix[900:, :900] = matrix[:900, 900:] = 0
    one, *many = (
        factors_on(count, Driver(f"d{family}skyf", matrix, istore), monkeypatch)
        for count in (1, 2, 3, 8)
    )
    assert len(helpers) == 1 + 2 + 7
    assert all(np.array_equal(one, found) for found in many)


@pytest.mark.parametrize("family", "su")
@pytest.mark.parametrize("k", [0, 130, 146, 162, 299])
@pytest.mark.parametrize("count", [3, 8])
def test_threads_stop_together_and_resume(family, k, count, helpers, monkeypatch):
    monkeypatch.setenv("CXMLCOMPAT_THREADS", str(count))
    lower, d, upper = exact_factors(family, 300, 50)
    d[k] = 2.0**-10
    matrix = lower * d @ upper
    driver = Driver(f"d{family}skyf", matrix, pvt_sml=0.01)
    assert driver.call() == IError.SMALL_PIVOT
    assert (driver.iparam.ipvt_loc, len(helpers)) == (k + 1, count - 1)
    matrix[:k, :k] = combined(lower, d, upper)[:k, :k]
    assert np.array_equal(driver.factors(), matrix)
    driver.iparam.ibeg, driver.iparam.ipvt = k, 1
    assert np.array_equal(factors_on(count, driver, monkeypatch), combined(lower, d, upper))


@pytest.mark.parametrize("family", "su")
@pytest.mark.parametrize("blocks", [1, 3])
def test_blocks_whose_threads_never_come_back_are_done_by_another(family, blocks, monkeypatch):
    def after_lost_claims(factor, given):
        state, _, width = given[-3:]
        state[CLAIMED] += blocks * width
        factor(*given)

    around_the_kernel(monkeypatch, after_lost_claims)
    lower, d, upper = exact_factors(family, 200, 50)
    driver = Driver(f"d{family}skyf", lower * d @ upper)
    assert driver.call() == 0
    assert np.array_equal(driver.factors(), combined(lower, d, upper))


def test_one_thread_does_all_if_no_other_starts(helpers, monkeypatch):
    def refuse(self):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    lower, d, upper = exact_factors("s", 150, 50)
    driver = Driver("dsskyf", lower * d @ upper)
    assert driver.call() == 0
    assert np.array_equal(driver.factors(), combined(lower, d, upper))


@pytest.mark.parametrize("in_main", [False, True])
def test_an_exception_in_any_thread_is_reported(in_main, helpers, monkeypatch):
    caller = threading.current_thread()

    def fail(factor, given):
        if (threading.current_thread() is caller) == in_main:
            raise MemoryError
        factor(*given)

    around_the_kernel(monkeypatch, fail)
    assert Driver("dsskyf", dominant("s", 300, 50)).call() == IError.OUT_OF_MEMORY
