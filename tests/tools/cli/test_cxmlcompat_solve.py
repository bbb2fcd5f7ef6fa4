"""`cxmlcompat solve` picks its driver, and reports what NumPy finds."""

from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.io import mmread

from hslcompat import gallery

SHUFFLE = np.random.default_rng(1).permutation(30)
INDEFINITE = (gallery.poisson(6, 5) - 1.3 * sp.eye_array(30)).tocsc()[SHUFFLE][:, SHUFFLE]
UNSYMMETRIC = gallery.convection_diffusion(6, 5)[SHUFFLE][:, SHUFFLE]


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
    assert 0.99 < report["rcond"] * np.linalg.cond(dense, 1) < 5
    assert report["berr"] < 1e-15
    if routine == "DSSKYX":
        assert report["negative_eigenvalues"] == (np.linalg.eigvalsh(dense) < 0).sum() > 0


def test_the_default_order_shrinks_the_envelope(run, save):
    save("a.mtx", UNSYMMETRIC)
    plain = run("cxmlcompat solve a.mtx --json --reorder none").report
    assert run("cxmlcompat solve a.mtx --json --plot p.pdf").report["envelope"] < plain["envelope"]


def test_small_pivot_is_named_in_the_numbering_of_the_file(run, save):
    scale = sp.diags_array(np.where(np.arange(30) == 6, 1e-7, 1))
    save("a.mtx", scale @ INDEFINITE @ scale)
    done = run("cxmlcompat solve a.mtx -o x.mtx --plot p.svg")
    assert done.code == 1
    assert "row 7 of the file's matrix" in done.err
    assert "No solution was computed" in Path("p.svg").read_text()
    assert not Path("x.mtx").exists()


def test_small_entries_need_a_lower_threshold(run, save):
    save("a.mtx", 1e-15 * UNSYMMETRIC)
    assert run("cxmlcompat solve a.mtx").code == 1
    save("b.mtx", 1e-15 * UNSYMMETRIC @ (x := np.arange(1.0, 31)[:, None]))
    assert run("cxmlcompat solve a.mtx --rhs b.mtx -o x.mtx --pvt-sml 1e-27").code == 0
    np.testing.assert_allclose(mmread("x.mtx"), x, rtol=1e-12)


def test_singular_to_working_precision(run, save):
    save("a.mtx", sp.diags_array([1e-10, 1e10]))
    done = run("cxmlcompat solve a.mtx --json")
    assert (done.code, done.report["rcond"]) == (1, pytest.approx(1e-20, abs=0))
    assert "singular" in done.report["error"]


def test_growth_that_refinement_cannot_repair_is_not_called_solved(run, save):
    matrix = np.random.default_rng(0).standard_normal((20, 20))
    matrix[0, 0] = 1e-16
    save("a.mtx", matrix)
    done = run("cxmlcompat solve a.mtx --reorder none --pvt-sml 1e-300 --json")
    assert (done.code, done.report["ierror"]) == (1, 0)
    assert "unstable" in done.err


def test_rectangular(run, save):
    save("a.mtx", UNSYMMETRIC[:, :9])
    done = run("cxmlcompat solve a.mtx")
    assert done.code == 3
    assert "hslcompat solve" in done.err
