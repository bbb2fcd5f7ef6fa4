"""Every Python example computes and prints the answer that an independent method gives.

The check of NAME.py is `check_NAME`. It gets the script's variables, and the numbers on each line
that the script prints. A printed value may differ from the reference by one in its last place.
"""

import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.linalg import norm
from numpy.testing import assert_allclose
from pytest import approx  # noqa: PT013
from scipy.optimize import linprog

from tests.support import ROOT

EXAMPLES = ROOT / "docs" / "examples"
NUMBER = re.compile(r"(?<![\w.])-?(?:\d+(?:\.\d+)?(?:e[+-]\d+)?|nan|inf)\b", re.IGNORECASE)


def difference(side):
    """Each point of a line less the one before it, the first less zero."""
    return np.eye(side) - np.eye(side, k=-1)


def second_difference(side):
    return difference(side) + difference(side).T


def along_both_axes(line):
    return np.kron(np.eye(len(line)), line), np.kron(line, np.eye(len(line)))


def two_digits(value):
    return approx(value, rel=0.06, abs=0)


def check_dsskyx_driver(names, lines):
    side, n, centre = 31, 961, 480
    A = sum(along_both_axes(second_difference(side)))
    x = np.linalg.solve(A, np.column_stack([np.full(n, 1 / 32**2), np.eye(n)[centre]]))
    assert_allclose(np.asarray(names["x"]), x, rtol=1e-11)

    sizes, (mantissa, ten, power), inertia, (rcond,), *loads = lines
    assert sizes == [n, (np.arange(n) - (A != 0).argmax(axis=0) + 1).sum()]
    modes = 2 - 2 * np.cos(np.pi * np.arange(1, side + 1) / (side + 1))
    exponent, fraction = divmod(np.log10(np.add.outer(modes, modes)).sum(), 1)
    assert (mantissa, ten, power) == (approx(10**fraction, abs=1e-6), 10, exponent)
    assert inertia == [n, 0]
    assert rcond == approx(1 / np.linalg.cond(A, 1), abs=1e-6)
    assert [load[:2] for load in loads] == [[k + 1, approx(x[centre, k], abs=1e-8)] for k in (0, 1)]
    errors = abs(np.asarray(names["x"]) - x).max(axis=0) / abs(x).max(axis=0)
    for (*_, ferr, berr), error in zip(loads, errors, strict=True):
        assert error <= ferr < 1e-10
        assert 0 < berr < 1e-15


def check_timestep_driver(names, lines):
    """The matrix is circulant, so each step divides each Fourier mode by its eigenvalue."""
    eigenvalues = 101 - 100 * np.cos(2 * np.pi * np.arange(200) / 200)
    exact = {step: np.fft.ifft(1000 / eigenvalues**step).real for step in (10, 20, 30, 40)}
    assert_allclose(np.asarray(names["t"]), exact[40], rtol=1e-10)
    table = [[step, t[0], t[100], 1000] for step, t in exact.items()]
    assert_allclose(lines[1:], table, rtol=0, atol=1e-6)
    log = Path("timestep.log").read_text().splitlines()
    assert log == [f"TIME STEP{step:3d}" for step in range(1, 41)]


def assert_solved_for_ones(A, names, residual, error):
    b, x = A.sum(axis=1), np.asarray(names["x"])
    assert_allclose(np.asarray(names["b"]), b, atol=1e-12)
    assert_allclose(x, 1, rtol=1e-6)
    assert residual == two_digits(norm(b - A @ x) / norm(b))
    assert residual < 2e-8
    assert error == two_digits(abs(x - 1).max())


def assert_room_was_kept(A, entries, lsize):
    """L has some fill, and at most `lsize` entries of it for each column."""
    assert 0 < entries - np.count_nonzero(np.tril(A, -1)) - len(A) <= lsize * len(A)


def check_mi28_driver(names, lines):
    line = second_difference(24)
    A = np.kron(np.diag([1, 100] * 12), line) + np.kron(line, np.eye(24))
    (n, entries), (iterations, residual), (error,) = lines
    assert n == len(A)
    assert_room_was_kept(A, entries, 5)
    assert_solved_for_ones(A, names, residual, error)
    assert 1 <= iterations <= 10  # CG without a preconditioner takes over 100.


def check_mi30_driver(names, lines):
    laplacian = sum(along_both_axes(second_difference(12)))
    B = np.hstack(along_both_axes(difference(12)))
    K = np.block([[np.kron(np.eye(2), laplacian), B.T], [B, np.zeros((144, 144))]])
    (n, m, entries), shifts, (iterations, residual), (error,) = lines
    assert (n, m, shifts) == (len(K), len(B), [0, 0])
    assert_room_was_kept(K, entries, 10)
    assert_solved_for_ones(K, names, residual, error)
    assert 1 <= iterations <= 25


def check_mi35_driver(names, lines):
    A, i, j = np.vstack(along_both_axes(difference(20))), np.arange(1, 801), np.arange(1, 401)
    weight, height = 1 + 7 * i % 11, j % 20 * ((j - 1) // 20) / 100
    WA = weight[:, None] * A
    x, (squares,), *_ = np.linalg.lstsq(WA, WA @ height + (13 * i % 17 - 8) / 1000)
    assert_allclose(np.asarray(names["x"]), x, rtol=0, atol=1e-7)

    (m, n, entries), (iterations, reduction), (residual,), (error,) = lines
    assert (m, n) == A.shape
    assert_room_was_kept(A.T @ A, entries, 10)
    assert 1 <= iterations <= 10
    assert 0 < reduction <= 1e-8
    assert residual == approx(squares**0.5, abs=1e-6)
    assert error == approx(abs(x - height).max(), abs=1e-6)


def check_interior_point(names, lines):
    lp = names["transportation"]()
    highs = linprog(lp.c, A_eq=lp.A, b_eq=lp.b, bounds=np.column_stack([lp.lo, lp.hi]))
    (optimum, violation), (rounds, solves, factorizations), fired, (regrets,) = lines
    assert optimum == approx(highs.fun, rel=1e-7)
    assert violation <= 1e-7 * abs(lp.b).max()
    # The rules read the clock, so only the relations among the counts are fixed.
    assert solves == 2 * rounds == 2 * sum(fired)
    assert regrets <= factorizations <= rounds


def stencil(side=50):
    before, after = np.eye(side, k=-1), np.eye(side, k=1)
    along, across = 2 * after - before, 4 * after - 3 * before
    A = sp.kronsum(along, across).toarray() + 11 * np.eye(side**2)
    A[:, -1] -= 1
    return A


def constrained(A, B, C, D, weight=np.inf):
    """Minimise |AX - C|² + weight²·|BX - D|² for a square A, as a projection in Y = AX."""
    G = np.linalg.solve(A.T, B.T).T
    multipliers = np.linalg.solve(G @ G.T + np.eye(len(G)) / weight**2, D - G @ C)
    return np.linalg.solve(A, C + G.T @ multipliers)


def misfit(matrix, X, right):
    return norm(right - matrix @ X) / norm(right)


def check_lse_grid(names, lines):
    A, (B, C, D, X) = stencil(), (names[name].ToNumPy() for name in "BCDX")
    B, D = B / 1e3, D / 1e3  # The script has scaled them by the weight.
    exact, weighted = constrained(A, B, C, D), constrained(A, B, C, D, 1e3)
    assert norm(X - weighted) < 1e-8 * norm(weighted)
    assert lines == [
        [approx(misfit(A, exact, C), abs=1e-6), approx(0, abs=1e-11)],
        [approx(misfit(A, weighted, C), abs=1e-6), two_digits(misfit(B, weighted, D))],
    ]


def check_lse_distributed(names, lines):
    A, (B, C, D, X) = stencil(), (names[name].ToNumPy() for name in "BCDX")
    exact = constrained(A, B, C, D)
    assert norm(X - exact) < 1e-7 * norm(exact)
    (ranks, _), (objective,), (constraints,) = lines
    assert ranks == 1
    assert objective == approx(misfit(A, exact, C), rel=1e-5)
    assert constraints == approx(misfit(B, X, D), rel=1e-3, abs=1e-13)
    assert constraints < 1e-7


CHECKS = {name[6:]: check for name, check in globals().items() if name.startswith("check_")}


@pytest.mark.parametrize("name", sorted({*CHECKS, *(path.stem for path in EXAMPLES.glob("*.py"))}))
def test_example_gives_the_right_answer(name, tmp_path, monkeypatch, capsys):
    assert name in CHECKS, f"{name}.py needs a function check_{name} in this file"
    script = str(EXAMPLES / f"{name}.py")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [script])
    monkeypatch.syspath_prepend(EXAMPLES)
    names = runpy.run_path(script, run_name="__main__")
    lines = capsys.readouterr().out.splitlines()
    CHECKS[name](names, [[float(word) for word in NUMBER.findall(line)] for line in lines])
