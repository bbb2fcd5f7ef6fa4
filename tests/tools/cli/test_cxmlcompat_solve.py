"""`cxmlcompat solve` picks its driver, ignores units, and reports what NumPy and fractions find."""

import tracemalloc
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.io import mmread

from cxmlcompat._calls import jobs
from hslcompat import gallery

SHUFFLE = np.random.default_rng(1).permutation(30)
INDEFINITE = (gallery.poisson(6, 5) - 1.3 * sp.eye_array(30)).tocsc()[SHUFFLE][:, SHUFFLE]
UNSYMMETRIC = gallery.convection_diffusion(6, 5)[SHUFFLE][:, SHUFFLE]
DEFINITE = gallery.poisson(6, 5).toarray()
EDGE = np.arange(5)


def penalized(matrix, penalty):
    matrix = matrix.copy()
    matrix[EDGE, EDGE] = penalty
    return matrix


def with_identity_rows(matrix):
    matrix = 1e11 * matrix
    matrix[EDGE] = np.eye(len(matrix))[EDGE]
    return matrix


def saddle(first, constraints, corner=0.0):
    return np.block([[first, constraints.T], [constraints, corner * np.eye(len(constraints))]])


def darcy(cells):
    """Flow along a rod in SI units: the fluxes, and then the pressures."""
    resistance = 1e-3 / 10 ** np.random.default_rng(2).uniform(-16, -13, cells + 1)
    return saddle(np.diag(resistance), 1e-2 * np.diff(np.eye(cells + 1), axis=0))


MATRICES = {
    "definite": DEFINITE,
    "indefinite": INDEFINITE.toarray(),
    "unsymmetric": UNSYMMETRIC.toarray(),
    "penalty 1e20": penalized(DEFINITE, 1e20),
    "penalty 1e30": penalized(INDEFINITE.toarray(), 1e30),
    "unsymmetric penalty": penalized(UNSYMMETRIC.toarray(), 1e30),
    "identity rows": with_identity_rows(DEFINITE),
    "Darcy": darcy(12),
    "multipliers": saddle(DEFINITE / 3, np.eye(30)[EDGE]),
    "regularized": saddle(DEFINITE / 3, np.eye(30)[EDGE], -1e-40),
    "pivot from a cycle": np.roll(np.eye(6), 1, axis=1) + np.diag([3.0, 2, 1, 2, 3, 0]),
}


def in_other_units(matrix, units):
    rows, columns = 10 ** np.random.default_rng(3).uniform(-12, 12, (2, len(matrix)))
    halves = np.where(np.arange(len(matrix)) < len(matrix) // 2, 1e12, 1e-12)
    factors = {
        "given": 1.0,
        "tiny": 1e-200,
        "huge": 1e200,
        "rows": rows[:, None],
        "columns": columns,
        "both": np.outer(rows, columns),
        "symmetric": np.outer(rows, rows),
        "halves": halves,
    }
    return matrix * factors[units]


def exactly(matrix, b):
    """Eliminate in rational arithmetic, and return the pivots and the solution."""
    n, rational = len(b), np.vectorize(Fraction, otypes=[object])
    work = rational(np.column_stack([matrix, b]))
    for k in range(n):
        for i in k + 1 + np.flatnonzero(work[k + 1 :, k]):
            work[i, k:] -= work[i, k] / work[k, k] * work[k, k:]
    x = work[:, n:]
    for k in reversed(range(n)):
        x[k] = (x[k] - work[k, k + 1 : n] @ x[k + 1 :]) / work[k, k]
    return work.diagonal(), x


@pytest.fixture
def solve(run, save):
    def solve(matrix, b, options="--reorder none"):
        save("a.mtx", sp.coo_array(matrix))
        save("b.mtx", b)
        return run(f"cxmlcompat solve a.mtx --rhs b.mtx -o x.mtx --json {options}")

    return solve


@pytest.mark.parametrize("reorder", ["best", "rcm", "sloan", "none"])
@pytest.mark.parametrize(("matrix", "routine"), [(INDEFINITE, "DSSKYX"), (UNSYMMETRIC, "DUSKYX")])
def test_against_numpy(run, save, matrix, routine, reorder):
    dense, b = matrix.toarray(), np.random.default_rng(0).standard_normal((30, 1))
    save("a.mtx", matrix)
    save("b.mtx", b)
    report = run(f"cxmlcompat solve a.mtx --rhs b.mtx -o x.mtx --json --reorder {reorder}").report
    assert (report["routine"], report["ierror"], report["solved"]) == (routine, 0, True)
    np.testing.assert_allclose(mmread("x.mtx"), np.linalg.solve(dense, b), atol=1e-11)
    assert float(report["determinant"]) == pytest.approx(np.linalg.det(dense), rel=1e-9)
    assert 0.2 < report["rcond"] * np.linalg.cond(dense, 1) < 5  # It is well scaled as given.
    assert report["berr"] < 1e-15
    if routine == "DSSKYX":
        assert report["negative_eigenvalues"] == (np.linalg.eigvalsh(dense) < 0).sum() > 0


def test_the_default_order_shrinks_the_envelope(run, save):
    save("a.mtx", UNSYMMETRIC)
    plain = run("cxmlcompat solve a.mtx --json --reorder none").report
    assert run("cxmlcompat solve a.mtx --json --plot p.pdf").report["envelope"] < plain["envelope"]


@pytest.mark.parametrize(
    "units", ["given", "tiny", "huge", "rows", "columns", "both", "symmetric", "halves"]
)
@pytest.mark.parametrize("name", MATRICES)
def test_every_figure_is_true_in_any_units(solve, name, units):
    n = len(MATRICES[name])
    plain = solve(MATRICES[name], np.ones((n, 1))).report
    matrix = in_other_units(MATRICES[name], units)
    b = matrix @ (np.random.default_rng(4).standard_normal(n) / abs(matrix).max(axis=0) ** 0.5)
    report = solve(matrix, b[:, None]).report
    assert report["solved"]
    assert "error" not in report
    pivots, expected = exactly(matrix, b)
    x = mmread("x.mtx")[:, 0]
    error = max(abs(Fraction(a) - b) for a, b in zip(x, expected[:, 0], strict=True))
    assert error / abs(x).max() <= report["ferr"]
    assert float(Fraction(report["determinant"]) / pivots.prod()) == pytest.approx(1, rel=1e-9)
    assert 0.02 < report["rcond"] / plain["rcond"] < 50
    if np.array_equal(matrix, matrix.T):
        assert (report["routine"], report["negative_eigenvalues"]) == ("DSSKYX", sum(pivots < 0))


@pytest.mark.parametrize("name", ["penalty 1e20", "penalty 1e30", "unsymmetric penalty"])
def test_boundary_values_by_penalty_have_a_tight_bound(solve, name):
    x = np.random.default_rng(5).uniform(1, 2, (30, 1))
    assert solve(MATRICES[name], MATRICES[name] @ x, "").report["ferr"] < 1e-12
    np.testing.assert_allclose(mmread("x.mtx"), x, rtol=1e-12)


def test_ferr_is_in_the_units_of_the_file(solve):
    """An unknown that is lost in the others' rounding errors is the largest in these units."""
    x, units = np.ones((30, 1)), np.ones(30)
    x[7], units[7] = 1e-10, 1e-12
    matrix, b = DEFINITE * units, DEFINITE @ x
    ferr = solve(matrix, b).report["ferr"]
    x, expected = mmread("x.mtx"), exactly(matrix, b)[1].astype(float)
    assert 1e-10 < abs(x - expected).max() / abs(x).max() <= ferr < 1e-3


@pytest.mark.parametrize("units", ["given", "both", "symmetric", "tiny"])
@pytest.mark.parametrize("name", MATRICES)
def test_exact_zeros_in_a_solution_are_not_instability(solve, name, units):
    matrix = in_other_units(MATRICES[name], units)
    b = np.column_stack([matrix, np.diag(abs(matrix).max(axis=1)), np.zeros(len(matrix))])
    assert solve(matrix, b).report["solved"]
    x = mmread("x.mtx")
    assert (abs(b - matrix @ x) <= 1.01e-12 * (abs(matrix) @ abs(x) + abs(b)) + 1e-300).all()
    assert not x[:, -1].any()


def test_strong_convection_in_a_long_chain(solve):
    """Its scaling to a symmetric matrix is far outside the range of double precision."""
    matrix = sp.diags_array([-3.0, 2.0, 1.0], offsets=[-1, 0, 1], shape=(3000, 3000))
    assert solve(matrix, matrix @ np.ones((3000, 1))).report["ferr"] < 1e-10
    np.testing.assert_allclose(mmread("x.mtx"), 1, rtol=1e-11)


@pytest.mark.parametrize("matrix", [INDEFINITE, UNSYMMETRIC])
def test_right_sides_of_any_size_share_one_factorization(solve, monkeypatch, matrix):
    calls, factorize = [], jobs.factorize
    monkeypatch.setattr(jobs, "factorize", lambda *args: calls.append(1) or factorize(*args))
    x = np.random.default_rng(6).uniform(1, 2, (30, 3)) * [1e-300, 1, 1e300]
    assert solve(matrix, matrix @ x, "--plot p.svg").report["ferr"] < 1e-11
    np.testing.assert_allclose(mmread("x.mtx"), x, rtol=1e-11)
    assert len(calls) == 1


@pytest.mark.parametrize("size", [1e-200, 1e200])
def test_a_solution_out_of_range_is_not_written(solve, size):
    done = solve(size * DEFINITE, np.full((30, 1), 1 / size))
    assert (done.code, Path("x.mtx").exists()) == (1, False)
    assert "range of double precision" in done.report["error"]


@pytest.mark.parametrize("empty", [np.s_[6], np.s_[:, 6], np.add.outer(*[np.arange(30) == 6] * 2)])
def test_small_pivot_is_named_in_the_numbering_of_the_file(solve, empty):
    matrix = INDEFINITE.toarray()
    matrix[empty] = 0
    done = solve(matrix, np.ones((30, 1)), "--plot p.svg")
    assert done.code == 1
    assert "row 7 of the file's matrix" in done.err
    assert "No solution was computed" in Path("p.svg").read_text()
    assert not Path("x.mtx").exists()


@pytest.mark.parametrize("units", ["given", "tiny", "huge", "both", "symmetric"])
def test_the_pivot_threshold_is_relative(solve, units):
    matrix, b = in_other_units(np.array([[1, 1], [1, 1 + 1e-13]]), units), np.ones((2, 1))
    assert solve(matrix, b).report["ierror"] == -30
    assert solve(matrix, b, "--pvt-sml 1e-14").code == 0


@pytest.mark.parametrize("size", [2.0**-600, 1, 2.0**600])
def test_singular_to_working_precision(solve, size):
    done = solve(size * np.array([[1, 1], [1, 1 + 2.0**-52]]), np.ones((2, 1)), "--pvt-sml 1e-20")
    assert (done.code, done.report["ierror"]) == (1, -33)
    assert "singular" in done.report["error"]
    expected = Fraction(size) ** 2 / 2**52
    assert float(Fraction(done.report["determinant"]) / expected) == pytest.approx(1)


@pytest.mark.parametrize("units", ["given", "rows", "columns", "both", "huge"])
@pytest.mark.parametrize("penalty", [1, 1e30])
def test_growth_that_refinement_cannot_repair_is_not_called_solved(solve, penalty, units):
    matrix = np.random.default_rng(0).standard_normal((20, 20))
    matrix[0, 0], matrix[-1, -1] = 1e-16, penalty
    matrix = in_other_units(matrix, units)
    done = solve(matrix, matrix @ (1 / abs(matrix[5:6].T)), "--reorder none --pvt-sml 1e-300")
    assert done.code == 1
    assert "unstable" in done.err or done.report["ierror"] == -31


def test_rectangular(run, save):
    save("a.mtx", UNSYMMETRIC[:, :9])
    done = run("cxmlcompat solve a.mtx")
    assert done.code == 3
    assert "hslcompat solve" in done.err


def test_a_huge_envelope_is_refused_before_it_is_allocated(run, save):
    n = 40_000
    edge = np.ones((1, n - 1))
    save("arrow.mtx", sp.block_array([[[[n]], edge], [edge.T, 2 * sp.eye_array(n - 1)]]))
    tracemalloc.start()
    try:
        done = run("cxmlcompat solve arrow.mtx --reorder none --json")
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert (done.code, done.report["envelope"]) == (4, n * (n + 1) // 2)
    assert peak < 200e6
    for words in ("800,020,000", "12.8 GB", "250,000,000", "--reorder best", "--envelope-limit"):
        assert words in done.err


@pytest.mark.parametrize("reorder", ["best", "none"])
@pytest.mark.parametrize("matrix", [INDEFINITE, sp.triu(UNSYMMETRIC, -4)], ids=["U", "L and U"])
def test_the_limit_counts_the_elements_that_are_stored(run, save, matrix, reorder):
    save("a.mtx", matrix)
    line = f"cxmlcompat solve a.mtx --reorder {reorder} --json"
    size = run(line).report["envelope"]
    assert run(line, "--envelope-limit", size).code == 0
    refused = run(line, "--envelope-limit", size - 1)
    assert refused.code == 4
    assert f"--envelope-limit {size}." in refused.err
