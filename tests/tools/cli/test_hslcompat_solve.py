"""`hslcompat solve` finds the kind of a problem, and agrees with a dense solution."""

from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.io import mmread

from hslcompat import gallery
from tests.solvers.problems import error, gradient, held_plate

SPD = gallery.elasticity(4, 2)
SADDLE, M = gallery.stokes(4, 3)
SHUFFLE = np.append(0, 1 + np.random.default_rng(1).permutation(SADDLE.shape[0] - 1))
TALL = gallery.weighted_least_squares(40, 12)[0]
UNSYMMETRIC = gallery.convection_diffusion(4, 4)


@pytest.mark.parametrize(
    ("matrix", "options", "kind", "m"),
    [
        (SPD, "", "positive definite", None),
        (SPD, "--kind spd", "positive definite", None),
        (-SPD, "", "negative definite", None),
        (SADDLE, "", "saddle point", M),
        (SADDLE, f"--second-block {M}", "saddle point", M),
        (-SADDLE, "--kind saddle", "saddle point", M),
        (SADDLE[SHUFFLE][:, SHUFFLE], "", "saddle point", M),
        (SADDLE[::-1, ::-1], "", "saddle point", M),
        (TALL, "", "least squares", None),
        (UNSYMMETRIC, "--kind lsq", "least squares", None),
    ],
)
def test_kinds(run, save, matrix, options, kind, m):
    b = np.random.default_rng(0).standard_normal((matrix.shape[0], 1))
    save("a.mtx", matrix)
    save("b.mtx", b)
    report = run(f"hslcompat solve a.mtx --rhs b.mtx -o x.mtx --json --rtol 1d-11 {options}").report
    assert (report["kind"], report["second_block"], report["rtol"]) == (kind, m, 1e-11)
    np.testing.assert_allclose(mmread("x.mtx"), np.linalg.lstsq(matrix.toarray(), b)[0], atol=1e-6)


@pytest.mark.parametrize(("matrix", "rtol"), [(SPD, 1e-8), (SADDLE, 1e-8), (TALL, 1e-6)])
def test_default_tolerance(run, save, matrix, rtol):
    save("a.mtx", matrix)
    report = run("hslcompat solve a.mtx --json --plot p.svg").report
    assert (report["rtol"], report["solved"]) == (rtol, True)
    assert report["residual"] <= rtol


@pytest.mark.parametrize(
    ("matrix", "options", "code", "cause"),
    [
        (UNSYMMETRIC, "", 3, "cxmlcompat solve"),
        (sp.tril(SPD), "", 3, "triang"),
        (TALL.T, "", 3, "at least as many rows"),
        (TALL, "--kind spd", 3, "only be --kind lsq"),
        (sp.csc_array([[0.0, 1], [1, 0]]), "", 3, "the diagonal is zero"),
        (SPD, "--kind saddle", 3, "--second-block"),
        (SADDLE, "--kind spd", 3, "definite"),
        (SADDLE, "--kind spd --second-block 3", 2, "does not go with"),
        (SADDLE, "--second-block 0", 2, "between 1 and"),
        (SPD, "--rtol 0", 2, "not a positive number"),
    ],
)
def test_refusals(run, save, matrix, options, code, cause):
    save("a.mtx", matrix)
    done = run(f"hslcompat solve a.mtx {options}")
    assert (done.code, done.out) == (code, "")
    assert cause in done.err


def test_no_convergence_gives_a_report_and_a_picture_but_no_solution(run, save):
    save("a.mtx", SPD)
    save("b.mtx", np.random.default_rng(0).standard_normal((SPD.shape[0], 2)))
    done = run("hslcompat solve a.mtx --rhs b.mtx --rtol 1e-25 -o x.mtx --plot p.png --json")
    assert (done.code, done.report["solved"]) == (1, False)
    assert 1e-25 < done.report["residual"] < 1e-10
    assert "right side 1" in done.err
    assert Path("p.png").exists()
    assert not Path("x.mtx").exists()


FREE, LOAD, HELD, HEAT = held_plate(10)
IDENTITY_ROWS = sp.diags_array(-1.0 * ~HELD) @ FREE + sp.diags_array(1.0 * HELD)


@pytest.mark.parametrize(
    ("matrix", "b", "kind"),
    [
        (FREE + sp.diags_array(1e20 * HELD), LOAD + 1e20 * HELD * HEAT, "positive definite"),
        (IDENTITY_ROWS, np.where(HELD, HEAT, -LOAD), "negative definite"),
    ],
)
def test_boundary_values_an_unused_node_and_the_estimated_error(run, save, matrix, b, kind):
    save("a.mtx", sp.block_diag([matrix, sp.csr_array((1, 1))]))
    save("b.mtx", np.outer(np.r_[b, 0], [1, -2]))
    report = run("hslcompat solve a.mtx --rhs b.mtx -o x.mtx --json").report
    true = error(mmread("x.mtx"), np.outer(np.r_[HEAT, 0], [1, -2]))
    assert (report["kind"], "error" in report) == (kind, False)
    assert true / 10 < report["error_estimate"] < 1e-6
    assert "error estimate" in run("hslcompat solve a.mtx --rhs b.mtx").out


def test_a_system_without_a_solution_says_how_its_rows_are_counted(run, save):
    K = sp.block_array([[sp.eye_array(180), gradient(10)], [gradient(10).T, None]]).tocsr()
    save("a.mtx", K[::-1, ::-1])
    save("b.mtx", np.ones((280, 1)))
    done = run("hslcompat solve a.mtx --rhs b.mtx")
    assert done.code == 1
    assert "no solution" in done.err
    assert "rows of the first block" in done.err
