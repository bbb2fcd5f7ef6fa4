"""Norms, determinants, inertia, condition estimates and error bounds, against LAPACK and NumPy."""

import math

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from scipy.linalg import lapack

from cxmlcompat import IError, Skyline
from hslcompat import gallery
from tests.cxmlcompat.support import EPS, EXAMPLE, MODES, Driver, dominant, exact_factors
from tests.support import load_matrix

pytestmark = pytest.mark.usefixtures("kernel")
each_mode = pytest.mark.parametrize(("family", "istore"), MODES)


def true_solution(matrix, b):
    """Refine LAPACK's solution with residuals that are rounded only once."""
    rows, factors = sp.csr_array(matrix), scipy.linalg.lu_factor(sp.csr_array(matrix).toarray())

    def halves(values):
        high = values * (2**27 + 1)
        high -= high - values
        return high, values - high

    x = scipy.linalg.lu_solve(factors, b)
    for _ in range(3):
        terms = np.array([-p * q for p in halves(rows.data) for q in halves(x[rows.indices])])
        pieces = np.split(terms, rows.indptr[1:-1], axis=1)
        residual = [math.fsum([b[i], *piece.ravel()]) for i, piece in enumerate(pieces)]
        x = x + scipy.linalg.lu_solve(factors, residual)
    return x


def check_against_dposvx(matrix, istore=1):
    dense = sp.csr_array(matrix).toarray()
    b = dense @ np.random.default_rng(0).normal(size=len(dense))
    *_, x, rcond, ferr, _, info = lapack.dposvx(dense, b[:, None], fact="N")
    driver = Driver("dsskyx", matrix, istore, b, pvt_sml=1e-30, idet=1, inertia=1)
    assert driver.call() == info == 0
    found = driver["x"][:, 0]
    assert driver.rparam.rcond == pytest.approx(rcond, rel=1e-3)
    assert abs(found - x[:, 0]).max() <= ferr[0] * abs(x).max()
    error = abs(found - true_solution(matrix, b)).max() / abs(found).max()
    assert error <= driver["ferr"][0] <= 10 * ferr[0]
    assert driver["berr"][0] < 1e-15
    assert driver.iparam.ipeigen == len(dense)
    power = math.log10(driver.rparam.det_base) + driver.rparam.det_pwr
    assert power == pytest.approx(np.linalg.slogdet(dense)[1] / math.log(10), abs=1e-4)


@pytest.mark.parametrize("istore", [1, 2])
def test_the_example(istore):
    driver = Driver("dsskyx", EXAMPLE, istore, [0, 1, 0, 0, 0], idet=1, inertia=1)
    assert driver.call() == 0
    assert driver["x"].ravel().tolist() == [636, 619, 292, 74, 34]
    assert driver.rparam.array[3:8].tolist() == pytest.approx([1, 0, 17, 1701, 1 / (17 * 1701)])
    assert driver.iparam.array[13:16].tolist() == [5, 0, 0]


@pytest.mark.parametrize("istore", [1, 2])
@pytest.mark.parametrize(
    "make",
    [
        lambda: gallery.poisson(15, 17),
        lambda: gallery.elasticity(8, 3, 3),
        lambda: scipy.linalg.hilbert(9),
        lambda: dominant("s", 200, 40),
    ],
)
def test_generated_matrices_agree_with_dposvx(make, istore):
    check_against_dposvx(make(), istore)


def reordered(matrix):
    order = Skyline.from_sparse(matrix, reorder="rcm").order
    return matrix[order][:, order], order


@pytest.mark.parametrize(
    "name",
    [
        *(f"bcsstk{k:02}" for k in (8, 9, 10, 11, 19)),
        *("nos3", "nos7", "1138_bus"),
        *(pytest.param(name, marks=pytest.mark.slow) for name in ("bcsstk13", "bcsstk15")),
    ],
)
def test_public_matrices_agree_with_dposvx(name):
    check_against_dposvx(reordered(load_matrix(f"spd/{name}"))[0])


@pytest.mark.parametrize("itrans", [0, 1])
@pytest.mark.parametrize("istore", [1, 2, 3])
@pytest.mark.parametrize("name", ["sherman4", "sherman5", "pde2961", "rdb2048", "hor_131"])
def test_public_unsymmetric_matrices(name, istore, itrans):
    matrix = reordered(load_matrix(f"unsym/{name}"))[0]
    system = matrix.T if itrans else matrix
    b = system @ np.linspace(1, 2, matrix.shape[0])
    driver = Driver("duskyx", matrix, istore, b, itrans=itrans)
    assert driver.call() == 0
    x = driver["x"][:, 0]
    assert driver["berr"][0] < 5 * EPS
    assert (abs(b - system @ x) / (abs(system) @ abs(x) + abs(b))).max() < 8 * EPS


@pytest.mark.parametrize("itrans", [0, 1])
def test_sherman3_is_flagged_by_the_driver_and_solved_by_its_parts(itrans):
    matrix = reordered(load_matrix("unsym/sherman3"))[0]
    b = (matrix.T if itrans else matrix) @ np.linspace(1, 2, 5005)
    expert = Driver("duskyx", matrix, b=b, itrans=itrans)
    assert expert.call() == IError.SINGULAR
    assert 1e-18 < expert.rparam.rcond < 1e-16
    solving, refining = (Driver(f"dusky{job}", matrix, b=b, itrans=itrans) for job in "sr")
    assert solving.call() == 0
    refining["x"] = solving["bx"]
    assert refining.call() == 0
    assert refining["berr"][0] < 5 * EPS


@pytest.mark.parametrize("istore", [1, 2, 3])
@pytest.mark.parametrize(("itrans", "inorm"), [(0, 1), (1, 2)])
def test_duskyx_agrees_with_dgesvx(istore, itrans, inorm):
    matrix = gallery.convection_diffusion(12, 9, peclet=4).toarray() * np.linspace(1, 30, 108)
    b = np.random.default_rng(3).normal(size=(108, 4))
    *_, x, rcond, ferr, _, info = lapack.dgesvx(matrix, b, fact="N", trans="NT"[itrans])
    driver = Driver("duskyx", matrix, istore, b, itrans=itrans, inorm=inorm)
    assert driver.call() == info == 0
    assert driver.rparam.rcond == pytest.approx(rcond, rel=1e-6)
    assert np.allclose(driver["x"], x, rtol=0, atol=1e-13 * abs(x).max())
    for k, found in enumerate(driver["x"].T):
        error = abs(found - true_solution(matrix.T if itrans else matrix, b[:, k])).max()
        assert error / abs(found).max() <= driver["ferr"][k] <= 10 * ferr[k]


@each_mode
@pytest.mark.parametrize(("inorm", "order"), [(1, 1), (2, np.inf), (3, "fro"), (4, None)])
@pytest.mark.parametrize("scale", [0, 1e-200, 1, 1e200])
def test_norms(family, istore, inorm, order, scale):
    matrix = dominant(family, 70, 20) - 0.9 * np.diag(np.diag(dominant(family, 70, 20)))
    driver = Driver(f"d{family}skyn", scale * matrix, istore, inorm=inorm)
    assert driver.call() == 0
    expected = np.linalg.norm(matrix, order) if order else abs(matrix).max()
    assert driver.rparam.anorm == pytest.approx(scale * expected, rel=1e-14, abs=0)


def test_a_norm_that_overflows_is_flagged():
    assert Driver("dsskyn", np.full((2, 2), 1e308)).call() == IError.OVERFLOW


@each_mode
@pytest.mark.parametrize("seed", range(4))
def test_determinant_and_inertia_of_indefinite_matrices(family, istore, seed):
    matrix = dominant(family, 60 + seed, 12, seed, definite=False)
    inertia = {"inertia": 1} if family == "s" else {}
    driver = Driver(f"d{family}skyx", matrix, istore, idet=1, **inertia)
    assert driver.call() == 0
    base, power = driver.rparam.det_base, driver.rparam.det_pwr
    assert 1 <= abs(base) < 10
    assert base * 10**power == pytest.approx(np.linalg.det(matrix), rel=1e-12, abs=0)
    if inertia:
        signs = np.sign(np.linalg.eigvalsh(matrix))
        assert driver.iparam.array[13:16].tolist() == [(signs > 0).sum(), (signs < 0).sum(), 0]


def test_the_inertia_of_a_saddle_point_matrix():
    matrix, m = gallery.stokes(6, 6)
    matrix = matrix - sp.eye_array(matrix.shape[0]) * 1e-3
    driver = Driver("dsskyf", matrix, inertia=1)
    assert driver.call() == 0
    assert driver.iparam.ineigen == (np.linalg.eigvalsh(matrix.toarray()) < 0).sum() >= m


@pytest.mark.parametrize(("pivot", "power"), [(1e300, 900_300), (-1e-11, -33_011)])
def test_the_determinant_neither_overflows_nor_underflows(pivot, power):
    driver = Driver("dsskyf", sp.eye_array(3001) * pivot, idet=1)
    assert driver.call() == 0
    base = driver.rparam.det_base * 10 ** (driver.rparam.det_pwr - power)
    assert base == pytest.approx(np.sign(pivot), rel=1e-11)


@pytest.mark.parametrize(
    ("ipvt", "determinant", "inertia"),
    [(0, -6, [1, 1, 1]), (1, 3e-12, [2, 2, 1]), (2, -210, [3, 1, 1])],
)
def test_determinant_and_inertia_after_a_small_pivot(ipvt, determinant, inertia):
    matrix = np.diag([2, -3, -1e-13, 5])
    driver = Driver("dsskyf", matrix, ipvt=ipvt, pvt_new=7, idet=1, inertia=1)
    assert driver.call() == (0 if ipvt else IError.SMALL_PIVOT)
    found = driver.rparam.det_base * 10**driver.rparam.det_pwr
    assert found == pytest.approx(determinant, rel=1e-14, abs=0)
    assert driver.iparam.array[13:16].tolist() == inertia


@each_mode
def test_the_condition_routine_agrees_with_the_driver(family, istore):
    lower, d, upper = exact_factors(family, 50, 6)
    matrix = lower * d @ upper
    alone, expert = (Driver(f"d{family}sky{job}", matrix, istore) for job in "cx")
    assert alone.call() == expert.call() == 0
    assert alone.rparam.array[:3] == pytest.approx(expert.rparam.array[5:8])
    exact = np.linalg.norm(np.linalg.inv(matrix), 1)
    assert exact / 3 <= alone.rparam.ainorm <= exact * (1 + 1e-12)


@pytest.mark.parametrize("matrix", [np.diag([1, 1e-17]), np.eye(40) - 1e10 * np.eye(40, k=1)])
def test_a_singular_matrix_gets_no_solution(matrix):
    driver = Driver("duskyx", matrix, pvt_sml=1e-30)
    before = driver.snapshot()
    assert driver.call() == IError.SINGULAR
    assert driver.rparam.rcond <= EPS
    assert not driver.changed_since(before) & {"x", "ferr", "berr"}


@each_mode
def test_refinement_repairs_a_poor_start_within_itmax(family, istore):
    matrix = dominant(family, 40, 6)
    b = np.c_[np.ones(40), np.zeros(40), np.arange(40)]
    idle, busy = (Driver(f"d{family}skyr", matrix, istore, b, itmax=k) for k in (0, 5))
    idle["x"][:, 1] = busy["x"][:, 1] = 0
    start = idle["x"].copy()
    assert idle.call() == busy.call() == 0
    assert np.array_equal(idle["x"], start)
    scale = abs(matrix) @ start[:, 0] + 1
    assert idle["berr"][0] == pytest.approx((abs(1 - matrix @ start[:, 0]) / scale).max())
    assert np.allclose(busy["x"], np.linalg.solve(matrix, b), rtol=1e-13, atol=1e-13)
    assert busy["berr"].max() < 4 * EPS


def test_refinement_makes_up_for_a_replaced_pivot():
    matrix = np.array([[0.0, 1], [1, 1]])
    driver = Driver("dsskyx", matrix, b=[1, 3], ipvt=2, pvt_new=1e-7)
    assert driver.call() == 0
    assert driver.iparam.ipvt_loc == 1
    assert driver["x"].ravel() == pytest.approx([2, 1], rel=1e-15)


def test_a_solution_that_overflows_in_the_driver_is_flagged():
    driver = Driver("dsskyx", np.eye(2) * 1e-10, b=[[1, 1e300, 1], [1, 1, 1]])
    assert driver.call() == IError.OVERFLOW
    assert (driver["x"] == 7).all()
