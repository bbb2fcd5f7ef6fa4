"""The interior-point example, against HiGHS."""

import re

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog

from docs.examples.interior_point import Program, minimize, read_program, transportation
from hslcompat.adpcg import AdaptiveCG
from tests.support import manifest, matrix_path

NETLIB = ["afiro", "25fv47", "80bau3b", "d2q06c", "degen3", "maros_r7", "pilot"]


def check(lp, optimum, **options):
    x = minimize(lp, AdaptiveCG(**options))
    assert lp.c @ x == pytest.approx(optimum, rel=1e-6)
    assert abs(lp.A @ x - lp.b).max() <= 1e-6 * (1 + abs(lp.b).max())
    assert (x >= lp.lo).all()
    assert (x <= lp.hi + 1e-6 * (1 + abs(lp.hi))).all()


def highs(lp):
    return linprog(lp.c, A_eq=lp.A, b_eq=lp.b, bounds=np.column_stack([lp.lo, lp.hi])).fun


@pytest.mark.parametrize("name", [*NETLIB, pytest.param("fit2p", marks=pytest.mark.slow)])
def test_netlib(name):
    path = matrix_path(f"lp/lp_{name}.mtx.gz")
    note = manifest("lp")[f"lp/lp_{name}"]["note"]
    lp = read_program(str(path).removesuffix(".mtx.gz"))
    check(lp, float(re.search(r"HiGHS optimum (\S+)", note)[1]))


@pytest.mark.parametrize("options", [{}, {"direct": True}, {"maxiter": 300, "clock": lambda: 0.0}])
def test_transportation(options):
    check(lp := transportation(), highs(lp), **options)


@pytest.mark.parametrize("seed", range(10))
def test_random_programs_with_dependent_rows_and_every_kind_of_bound(seed):
    rng, (m, n) = np.random.default_rng(seed), (12, 30)
    A = rng.standard_normal((m, n)) * (rng.random((m, n)) < 0.4)
    A[0], A[1] = 0, A[2] - A[3]
    lo = rng.uniform(-1, 1, n)
    room = rng.choice([0, 2, np.inf], n, p=[0.1, 0.4, 0.5])
    c = A.T @ rng.standard_normal(m) + rng.random(n) - (room == 2)
    lp = Program(sp.csc_array(A), A @ (lo + rng.random(n) * (room > 0)), c, lo, lo + room)
    check(lp, highs(lp))


@pytest.mark.parametrize(
    ("change", "error", "cause"),
    [
        ({"lo": np.full(4, -np.inf)}, ValueError, "finite lower bound"),
        ({"A": sp.csc_array((4, 4))}, ValueError, "an empty row"),
        ({"b": -np.ones(4)}, ArithmeticError, None),  # The cause depends on the clock.
    ],
)
def test_a_program_that_it_cannot_solve(change, error, cause):
    with pytest.raises(error, match=cause), np.errstate(all="ignore"):
        minimize(transportation(2, 2)._replace(**change), AdaptiveCG())
