"""SUCCESS does not depend on the units of the rows, except under the original's own test."""

import numpy as np
import pytest
import scipy.sparse as sp

from hslcompat import adpcg, gallery
from hslcompat.adpcg import AdaptiveCG, NormalEquations, Status
from tests.solvers.problems import error, gradient, held_plate

FREE, LOAD, HELD, HEAT = held_plate(14)
N = len(LOAD)
ROOT = sp.hstack([gradient(14).T, sp.eye_array(N, format="csc")[:, HELD]], format="csr")
FORMS = {
    "dense": lambda A, d: (A @ sp.diags_array(d) @ A.T).toarray(),
    "column-major": lambda A, d: (A @ sp.diags_array(d) @ A.T).toarray(order="F"),
    "sparse": lambda A, d: A @ sp.diags_array(d) @ A.T,
    "dense normal": lambda A, d: NormalEquations(A.toarray(), d),
    "sparse normal": NormalEquations,
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("decades", [0, 12])
@pytest.mark.parametrize("options", [{}, {"maxiter": 1000}, {"direct": True}], ids=str)
def test_a_penalty_in_any_units(form, decades, options):
    units = 10 ** np.random.default_rng(0).uniform(-decades, decades, N)
    units[0] = 10.0**decades  # The largest row has a load, so that the plain test can be met.
    d = np.r_[np.ones(ROOT.shape[1] - 14), np.full(14, 1e30)]
    solver = AdaptiveCG(**options)
    with solver.round(FORMS[form](sp.csr_array(ROOT * units[:, None]), d)):
        result = solver.solve(units * (LOAD + 1e30 * HELD * HEAT))
    assert result.status is Status.SUCCESS
    assert error(units * result.x, HEAT) < 1e-6
    if "maxiter" in options:
        assert not result.direct


@pytest.mark.parametrize("unit", [1e-300, 1e-200, 1e200])
def test_cg_takes_the_same_steps_on_a_tiny_or_a_huge_matrix(unit):
    results = []
    for factor in (1, unit):
        with AdaptiveCG(maxiter=99).round(factor * gallery.poisson(30)) as solver:
            results.append(solver.solve(np.ones(30)))
    assert {(r.status, r.iterations, r.direct) for r in results} == {(Status.SUCCESS, 15, False)}
    np.testing.assert_allclose(unit * results[1].x, results[0].x)


def test_the_legacy_calls_stop_on_the_plain_residual():
    cg, b = adpcg.adpcg(), 1e-12 * LOAD
    adpcg.cg_alloc(cg, N, 0)
    adpcg.cg_register(cg, FREE + sp.eye_array(N), None, None)
    adpcg.cg_setparam(cg, 1e-8, -1, 100, -1)
    adpcg.cg_start(cg)
    adpcg.cg_solve(cg, b, None)
    assert (cg.status, adpcg.cg_getstats(cg).niter, b.any()) == (adpcg.CG_STATUS_SOLVED, 0, False)
