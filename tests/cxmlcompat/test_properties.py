"""Random calls of every routine: valid ones agree with dense algebra; spoiled ones do no harm."""

import numpy as np
import pytest
from hypothesis import given, strategies as st

from cxmlcompat import IError
from tests.cxmlcompat.support import EPS, ROUTINES, Driver, backward_error, dominant

pytestmark = pytest.mark.usefixtures("kernel")


@st.composite
def problems(draw, routine):
    family, n, seed = routine[1], draw(st.integers(1, 90)), draw(st.integers(0, 999))
    matrix = dominant(family, n, draw(st.integers(0, n)), seed, draw(st.booleans()))
    matrix *= 2.0 ** draw(st.integers(-20, 200))
    b = np.random.default_rng(seed).normal(size=(n, draw(st.sampled_from([1, 2, 3, 11, 35]))))
    istore = draw(st.integers(1, 3 if family == "u" else 2))
    transposed = family == "u" and routine[-1] in "srdx" and draw(st.booleans())
    slots = {"itrans": 1} if transposed else {"iolevel": 0}
    return Driver(routine, matrix, istore, b, **slots), matrix.T if transposed else matrix, b


@pytest.mark.parametrize("routine", ROUTINES)
@given(data=st.data())
def test_valid_input_agrees_with_dense_algebra(routine, data):
    driver, matrix, b = data.draw(problems(routine))
    job, n = routine[-1], len(matrix)
    if job == "r":
        driver["x"][:] = 0
    assert driver.call() == 0
    if job == "n":
        assert driver.rparam.anorm == pytest.approx(np.linalg.norm(matrix, 1), rel=1e-13)
    elif job == "f":
        f = driver.factors()
        product = (np.tril(f, -1) + np.eye(n)) * np.diag(f) @ (np.triu(f, 1) + np.eye(n))
        assert abs(product - matrix).max() < 30 * EPS * np.linalg.norm(matrix, 1)
    elif job == "c":
        assert 0.999 <= driver.rparam.rcond * np.linalg.cond(matrix, 1) <= 10
    else:
        assert backward_error(matrix, driver["bx" if job in "sd" else "x"], b) < 30


INTEGERS = st.sampled_from([-(2**31), -1, 0, 1, 2, 3, 50, 2**31 - 1])
REALS = st.sampled_from([np.nan, np.inf, 0.0, -1e308, 1e308, 5e-324])


@pytest.mark.filterwarnings("ignore:.*is overridden")
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("routine", ROUTINES)
@given(data=st.data())
def test_spoiled_input_gets_a_flag_or_finite_results(routine, data):
    driver = data.draw(problems(routine))[0]
    name = data.draw(st.sampled_from(sorted(driver)))
    array = np.asarray(driver[name])
    if array.ndim == 0 or array.size == 0:
        driver[name] = data.draw(INTEGERS) if array.ndim == 0 else array
    elif data.draw(st.booleans()):
        driver[name] = array.ravel("F")[: data.draw(st.integers(0, array.size - 1))]
    else:
        index = data.draw(st.integers(0, 16 if name.endswith("param") else array.size - 1))
        if (name, index) != ("iparam", 4):  # another unit would be a file
            array.flat[index] = data.draw(REALS if array.dtype.kind == "f" else INTEGERS)
    before = driver.snapshot()
    flag = IError(driver.call())
    changed = driver.changed_since(before)
    if flag == IError.SUCCESS:
        for result in changed & {"au", "auf", "bx", "x", "berr"} - {name}:
            assert np.isfinite(driver[result]).all()
    elif flag >= IError.NOT_FACTORED:
        assert not changed
