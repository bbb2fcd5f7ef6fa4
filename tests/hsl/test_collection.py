"""The published figures, and the public matrices under the default controls."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.linalg import norm
from scipy.sparse.linalg import cg

from benchmarks.hsl_drivers import (
    as_operator,
    by_columns,
    factorize,
    mi28_cg,
    mi30_gmres,
    mi35_lsmr,
)
from hslcompat import gallery, mi28_precondition
from tests.support import LSQ, SADDLE, SPD, load_matrix, load_right_side, manifest


# From the logs that Lin and Moré ship with ICFS. nz leaves out the diagonal.
@pytest.mark.parametrize(
    ("name", "lsize", "alpha", "nz", "iterations"),
    [
        ("1138_bus", 0, 0, 1458, 85),
        ("1138_bus", 5, 0, 4548, 20),
        ("bcsstk09", 5, 0, 14047, 21),
        ("bcsstk18", 0, 0.128, 68571, 131),
        ("bcsstk18", 5, 0.008, 114062, 44),
    ],
)
def test_published_figures(name, lsize, alpha, nz, iterations):
    """CG's residual can pass under 1e-6 more than once, so any such step may match.

    On bcsstk18 with no fill it dips to between 0.94e-6 and 1.1e-6 at step 126, as the last bits of
    the data fall, rises again, and passes under at step 131.
    """
    A = load_matrix(f"spd/{name}")
    n = A.shape[0]
    controls = {"iorder": 0, "tau1": 0, "tau2": 0, "maxshift": 0, "alpha": alpha}
    keep, info = factorize("mi28", n, *by_columns(sp.tril(A)), lsize, 0, **controls)
    assert info.alpha == alpha
    assert len(keep.fact_val) - n == pytest.approx(nz, rel=1e-3)

    b, under = A @ np.ones(n), [False]
    M = as_operator(mi28_precondition, n=n, keep=keep, info=info)
    cg(A, b, rtol=1e-7, M=M, callback=lambda x: under.append(norm(b - A @ x) <= 1e-6 * norm(b)))
    crossings = np.flatnonzero(np.diff(under, prepend=False) & under)
    assert abs(crossings - iterations).min() <= 2


def test_mi28_solves_the_definite_matrices():
    for name in SPD:
        floor = 1e-7 if name == "spd/nos7" else 1e-10
        assert mi28_cg(load_matrix(name), 10, 10, 1e-10).residual <= floor, name


@pytest.mark.slow
def test_mi30_solves_most_saddle_point_matrices():
    rows = manifest("saddle")
    outcomes = [mi30_gmres(load_matrix(name), int(rows[name]["m_block"])) for name in SADDLE]
    assert sum(outcome.solved for outcome in outcomes) >= 8


def test_mi35_solves_the_least_squares_problems():
    for name in LSQ:
        assert mi35_lsmr(load_matrix(name), load_right_side(name)).solved, name


def test_mi30_with_amd_and_more_fill_solves_a_control_problem():
    name = "saddle/qp_cont-101"
    K, m = load_matrix(name), int(manifest("saddle")[name]["m_block"])
    outcome = mi30_gmres(K, m, 100, iorder=2, tau1=0, tau2=0)
    assert outcome.solved
    assert outcome.iterations < 30


def test_mi35_without_the_dense_rows_needs_no_shift_and_few_steps():
    rng, n, dense = np.random.default_rng(0), 300, 8
    long_rows = sp.csr_array(rng.random((dense, n)) * np.geomspace(1, 100, dense)[:, None])
    A = sp.vstack([sp.diags_array(rng.uniform(0.1, 10, n)), long_rows], format="csc")
    whole, limited = mi35_lsmr(A, None), mi35_lsmr(A, None, limit_rowA=100)
    assert limited.solved
    assert limited.info.alpha == 0 < whole.info.alpha
    assert limited.iterations <= 4 * dense < whole.iterations


def test_generated_problems_take_few_iterations():
    A, weights, b = gallery.weighted_least_squares(1500, 500)
    for outcome in (
        mi28_cg(gallery.elasticity(20, 10), 10, 10, 1e-10),
        mi30_gmres(*gallery.stokes(12, 12)),
        mi35_lsmr(A * weights[:, None], weights * b),
    ):
        assert outcome.solved
        assert outcome.iterations < 40
