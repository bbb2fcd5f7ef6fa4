"""The factorization: exact factors at every panel width, small pivots and restarts."""

import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp

from cxmlcompat import IError
from tests.cxmlcompat.support import EXAMPLE, MODES, Driver, combined, dominant, exact_factors

pytestmark = pytest.mark.usefixtures("kernel")
each_mode = pytest.mark.parametrize(("family", "istore"), MODES)

# An order and a height for each reach of the narrow kernel, and for each width of panel.
SHAPES = [(40, 1), (175, 10), (130, 24), (75, 27), (150, 50), (530, 200)]


@pytest.mark.parametrize(
    ("istore", "pointers", "values", "factored"),
    [
        (1, "1 3 5 7 12", "2 -2 3 -2 5 -3 10 -1 0 0 4 10", "2 -1 1 -2 1 -3 1 -0.5 -1 -2 -2 0.5"),
        (2, "1 2 4 6 8 13", "2 3 -2 5 -2 10 -3 10 4 0 0 -1", "2 1 -1 1 -2 1 -3 0.5 -2 -2 -1 -0.5"),
    ],
)
def test_the_example_in_both_modes(istore, pointers, values, factored):
    driver = Driver("dsskyf", EXAMPLE, istore)
    assert driver["iaudiag"].tolist() == [int(word) for word in pointers.split()]
    assert driver["au"].tolist() == [float(word) for word in values.split()]
    assert driver.call() == 0
    assert driver["au"].tolist() == [float(word) for word in factored.split()]


@each_mode
@pytest.mark.parametrize("ragged", [False, True])
@pytest.mark.parametrize(("n", "height"), [(1, 0), (2, 1), (9, 8), (33, 32), (30, 0), *SHAPES])
def test_factors_are_exact(family, istore, n, height, ragged):
    lower, d, upper = exact_factors(family, n, height, ragged)
    driver = Driver(f"d{family}skyf", lower * d @ upper, istore)
    assert driver.call() == 0
    assert np.array_equal(driver.factors(), combined(lower, d, upper))


@pytest.mark.parametrize("istore", [1, 2, 3])
@pytest.mark.parametrize(
    ("left", "above"), [(0, 9), (20, 2), (0, 60), (60, 0), (3, 170), (170, 40)]
)
def test_triangles_of_unlike_height(istore, left, above):
    lower, d, _ = exact_factors("u", 420, left)
    upper = exact_factors("u", 420, above, seed=1)[2]
    driver = Driver("duskyf", lower * d @ upper, istore)
    assert driver.call() == 0
    assert np.array_equal(driver.factors(), combined(lower, d, upper))


def places(n):
    """First, last, and 33 in a row, which straddle an edge of even the widest panel."""
    return [0, *range(n - 38, n - 5), n - 1]


@pytest.mark.parametrize(("family", "istore"), [("s", 1), ("u", 2)])
@pytest.mark.parametrize(("n", "height"), SHAPES)
@pytest.mark.parametrize("ipvt", [0, 1, 2])
def test_a_small_pivot_anywhere(family, istore, n, height, ipvt):
    lower, d, upper = exact_factors(family, n, height, ragged=False)
    small = -(2.0**-10)
    driver = Driver(f"d{family}skyf", lower * d @ upper, istore, ipvt=ipvt, pvt_sml=0.01)
    s = driver.skyline
    for k in places(n):
        driver["au"][:], pivots = s.au, d.copy()
        driver["au"][s.iaudiag[k] - 1] += small - d[k]
        if family == "u":
            driver["al"][:] = s.al
        before = driver.factors()
        driver.rparam.pvt_new = d[k]
        flag = driver.call()
        assert (driver.iparam.ipvt_loc, driver.rparam.pvt_val) == (k + 1, small)
        assert flag == (0 if ipvt else IError.SMALL_PIVOT)
        pivots[k] = small if ipvt == 1 else d[k]
        expected, done = combined(lower, pivots, upper), [k, k + 1, n][ipvt]
        found = driver.factors()
        assert np.array_equal(found[:done, :done], expected[:done, :done])
        if ipvt == 0:  # the other lines still hold A
            found[:k, :k] = before[:k, :k]
            assert np.array_equal(found, before)


@each_mode
@pytest.mark.parametrize(("n", "height"), SHAPES)
def test_work_resumes_after_a_stop(family, istore, n, height):
    lower, d, upper = exact_factors(family, n, height)
    row = n - 13
    d[row - 1] = 2.0**-6
    driver = Driver(f"d{family}skyf", lower * d @ upper, istore, pvt_sml=0.1, idet=1)
    assert driver.call() == IError.SMALL_PIVOT
    assert f"row {row}" in driver.output
    driver.iparam.ibeg, driver.iparam.ipvt = row - 1, 1
    assert driver.call() == 0
    assert np.array_equal(driver.factors(), combined(lower, d, upper))
    power = np.log10(abs(driver.rparam.det_base)) + driver.rparam.det_pwr
    assert power == pytest.approx(np.log10(abs(d)).sum())


@pytest.mark.parametrize("istore", [1, 2])
@pytest.mark.parametrize("ibeg", [1, 37, 150])
def test_a_leading_block_is_factored_first(istore, ibeg):
    lower, d, upper = exact_factors("s", 150, 50)
    driver = Driver("dsskyf", lower * d @ upper, istore, inertia=1)
    part = driver["iaudiag"][ibeg] - 1 if istore == 2 else driver["iaudiag"][ibeg - 1]
    driver.update(n=ibeg, nau=part)
    assert driver.call() == 0
    driver.update(n=150, nau=driver.skyline.nau)
    driver.iparam.ibeg = ibeg
    assert driver.call() == 0
    assert np.array_equal(driver.factors(), combined(lower, d, upper))
    assert driver.iparam.ineigen == (d < 0).sum()


@each_mode
@pytest.mark.parametrize(("n", "height"), SHAPES[:4])
def test_a_zero_pivot_cannot_be_used(family, istore, n, height):
    lower, d, upper = exact_factors(family, n, height, ragged=False)
    matrix = lower * d @ upper
    matrix[20, 20] -= d[20]
    driver = Driver(f"d{family}skyf", matrix, istore, ipvt=1, idet=1)
    assert driver.call() == IError.ZERO_PIVOT
    assert (driver.iparam.ipvt_loc, driver.rparam.pvt_val, driver.rparam.det_base) == (21, 0, 0)


@each_mode
@pytest.mark.parametrize("n", [2, 20])
def test_overflow_is_flagged(family, istore, n):
    matrix = np.full((n, n), 1e200)
    matrix[0, 0] = 1e-5
    driver = Driver(f"d{family}skyf", matrix, istore)
    assert driver.call() == IError.OVERFLOW
    assert "row 2" in driver.output


def test_overflow_that_reaches_no_pivot_is_flagged():
    driver = Driver("duskyf", np.array([[1e-10, 0], [1e300, 1]]))
    assert driver.call() == IError.OVERFLOW
    assert "AL(2) = inf" in driver.output


@pytest.mark.parametrize("istore", [1, 2])
@pytest.mark.parametrize("height", [1, 20])
def test_the_diagonal_slots_of_al_are_neither_read_nor_written(istore, height):
    matrix = dominant("u", 60, height)
    driver = Driver("duskyx", matrix, istore)
    slots = driver["ialdiag"][:60] - 1
    driver["al"][slots] = np.nan
    assert driver.call() == 0
    assert np.allclose(matrix @ driver["x"], driver["b"])
    assert np.isnan(driver["alf"][slots]).all()


def arrow(n, full):
    border = sp.csc_array(np.full((n - full, full), 0.5))
    return sp.block_array([[None, border], [border.T, None]]) + 2 * n * sp.eye_array(n)


@each_mode
@pytest.mark.parametrize("width", [np.int32, np.int64])
def test_an_arrow_takes_little_memory(family, istore, width):
    n = 50_000
    driver = Driver(f"d{family}skyf", arrow(n, 3), istore)
    driver.update({name: driver[name].astype(width) for name in driver if name.endswith("diag")})
    Driver(f"d{family}skyf").call()  # so that no compilation is counted
    tracemalloc.start()
    try:
        assert driver.call() == 0
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * (driver.skyline.nau + driver.skyline.nal) / 4
    assert driver["au"][driver["iaudiag"][n - 3] - 1] == pytest.approx(2 * n - (n - 3) / (8 * n))


@each_mode
@pytest.mark.parametrize("height", [3, 9, 20, 40])
def test_the_lines_from_a_refused_pivot_on_keep_their_bits(family, istore, height):
    matrix = dominant(family, 120, height)
    matrix[70, 70] = matrix[70, :70] @ np.linalg.solve(matrix[:70, :70], matrix[:70, 70])
    driver = Driver(f"d{family}skyf", matrix, istore, pvt_sml=1e-9)
    assert driver.call() == IError.SMALL_PIVOT
    found = driver.factors()
    found[:70, :70] = matrix[:70, :70]
    assert np.array_equal(found, matrix)


@each_mode
@pytest.mark.parametrize("row", [20, 77])
def test_short_lines_beside_a_tall_one_stop_and_resume(family, istore, row):
    lower, d, upper = exact_factors(family, 80, 2, ragged=False)
    lower[79, :79] = upper[:79, 79] = 1
    d[row] = 2.0**-6
    driver = Driver(f"d{family}skyf", lower * d @ upper, istore, pvt_sml=0.1)
    assert driver.call() == IError.SMALL_PIVOT
    driver.iparam.ibeg, driver.iparam.ipvt = row, 1
    assert driver.call() == 0
    assert np.array_equal(driver.factors(), combined(lower, d, upper))
