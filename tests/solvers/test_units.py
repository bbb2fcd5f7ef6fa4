"""Seeded problems in wild units, with penalties and heavy rows, under each kind of preconditioner.

Each is solved as it was drawn, and again with its rows and unknowns scaled by up to 1e±12. The
right answer comes from LAPACK with refinement, or from arithmetic with 80 digits.
"""

from typing import NamedTuple

import numpy as np
import pytest
import scipy.sparse as sp

from hslcompat import ConvergenceError, gallery, lstsq, solve, solve_saddle
from hslcompat._solvers import costs, direct, strategy
from hslcompat._solvers.factorizations import Factorizations
from tests.solvers.problems import error, exact_least_squares, refined_solution

KINDS = ("diagonal", "incomplete", "complete")
# An error below this is luck, which another run need not share: it comes of a last step that went
# far beyond the tolerance of 1e-8, or of a complete factor whose rounding errors cancelled.
LUCK = {"diagonal": 1e-8, "cheap": 1e-8, "incomplete": 1e-8, "complete": 1e-12, "dense": 1e-12}


class Drawn(NamedTuple):
    solver: object  # of the units of the unknowns, and of keywords
    x: np.ndarray


def network(rng):
    """The differences along the edges of a grid, or of a random connected graph."""
    if rng.random() < 0.5:
        edges = sp.coo_array(sp.tril(gallery.poisson(*rng.integers(7, 16, 2)), -1))
        i, j = edges.row, edges.col
    else:
        i = np.repeat(np.arange(1, rng.integers(50, 220)), 2)
        j = np.maximum(i - rng.integers(1, 12, len(i)), 0)
    rows = np.tile(np.arange(len(i)), 2)
    return sp.csr_array((np.repeat([1.0, -1.0], len(i)), (rows, np.r_[i, j])))


def load(rng, n):
    return [rng.standard_normal(n), np.full(n, 1 / n), np.zeros(n), np.eye(n)[n // 2]][
        rng.integers(4)
    ]


def penalised(rng, K):
    """Hold some unknowns by a penalty, on the diagonal or spread as a boundary integral is."""
    n = K.shape[0]
    held = rng.choice(n, max(3, int(n * rng.choice([0.02, 0.1, 0.6]))), replace=False)
    pick = sp.eye_array(n, format="csr")[held]
    spread = rng.choice([0, 0.25])
    mass = sp.diags_array([spread, 1, spread], offsets=[-1, 0, 1], shape=(len(held), len(held)))
    P = 10 ** rng.uniform(0, 30) * (pick.T @ mass @ pick)
    return K + P, load(rng, n) + P @ rng.uniform(0.5, 2, n)


def stiffness(rng):
    if rng.random() < 0.25:
        return gallery.elasticity(*rng.integers(4, 9, 2))
    G = network(rng)
    return G.T @ sp.diags_array(10 ** (rng.choice([0, 1, 3]) * rng.random(G.shape[0]))) @ G


def scaled(A, units):
    return sp.csc_array(A * units[:, None] * units)


def definite(rng):
    A, b = penalised(rng, stiffness(rng))
    return Drawn(lambda u, **k: solve(scaled(A, u), u * b, **k), refined_solution(A, b))


def saddle(rng):
    if rng.random() < 0.5:  # flow through a network, with the pressure given at one node
        B = network(rng)[:, 1:].T
        A = sp.diags_array(10 ** rng.uniform(0, 1, B.shape[1]))
        f = load(rng, B.shape[1]) + np.eye(B.shape[1])[0]
    else:
        A, f = penalised(rng, stiffness(rng))
        free = np.flatnonzero(A.diagonal() <= np.quantile(A.diagonal(), 0.3))
        m = len(free) // 3
        rows = np.tile(np.arange(m), 2)
        entries = rng.uniform(0.5, 2, 2 * m), (rows, rng.permutation(free)[: 2 * m])
        B = sp.csr_array(entries, (m, len(f)))
    K, m = sp.block_array([[A, B.T], [B, None]], format="csc"), B.shape[0]
    b = np.r_[f, load(rng, m)]
    return Drawn(lambda u, **k: solve_saddle(scaled(K, u), m, u * b, **k), refined_solution(K, b))


def least_squares(rng):
    G = network(rng)
    n = G.shape[1]
    datum = sp.eye_array(n, format="csr")[rng.choice(n, rng.integers(1, 4), replace=False)]
    A = sp.vstack([G, datum], format="csr")
    m = A.shape[0]
    b = A @ (100 * rng.integers(2) + rng.random(n))
    b += rng.choice([0, 1e-6, 1e-2]) * rng.standard_normal(m)
    weights = np.ones(m)
    heavy = [np.arange(G.shape[0], m), rng.choice(m, 3), rng.choice(m, m // 10)][rng.integers(3)]
    weights[heavy] = 10 ** rng.uniform(0, 10, rng.choice([1, len(heavy)]))
    x = exact_least_squares(A, b, weights)
    return Drawn(lambda u, **k: lstsq(A * u, b, weights, **k), x)


def insist_on(kind, monkeypatch):
    """Make the solvers take a factor of one kind at once. Return the keywords that go with it."""
    if kind == "diagonal":
        return {"max_memory": 0, "maxiter": 3000}
    if kind == "cheap":
        monkeypatch.setattr(costs, "SMALL", 0)
        monkeypatch.setattr(Factorizations, "choose", lambda *arguments: None)
        return {"maxiter": 3000}
    if kind == "dense":
        monkeypatch.setattr(direct, "TINY", direct.LARGEST)
        return {}
    other = "_complete_candidate" if kind == "incomplete" else "_incomplete_candidate"
    monkeypatch.setattr(Factorizations, other, lambda *arguments: None)
    monkeypatch.setattr(strategy, "FEWEST_STEPS", 0)
    for name in ("incomplete", "complete", "minimum_degree", "substitution"):
        monkeypatch.setattr(costs, name, lambda *arguments, **keywords: 0.0)
    return {"maxiter": 3000}


def outcomes(family, seed, keywords):
    """Yield the error in the original units, unscaled and then scaled, or None for a refusal."""
    rng = np.random.default_rng(seed)
    solver, x = family(rng)
    decades = rng.choice([3, 12])
    for units in (np.ones(len(x)), 10 ** rng.uniform(-decades, decades, len(x))):
        try:
            result = solver(units, **keywords)
        except ConvergenceError:
            yield None
        else:
            true = error(result.x, x / units)
            yield error(units * result.x, x), true, result


def check(family, kind, seeds, monkeypatch):
    keywords, gloom, solved = insist_on(kind, monkeypatch), [], 0
    for seed in seeds:
        plain, wild = found = list(outcomes(family, seed, keywords))
        for _, true, result in filter(None, found):
            assert true <= 10 * result.error, seed
            gloom.append(result.error / max(true, 1e-16))
        if plain and wild:
            assert wild[0] <= 100 * max(plain[0], LUCK[kind]), seed
            solved += 1
    assert np.quantile(gloom, 0.9) < 1e4
    assert solved >= (0.95 if kind == "complete" else 0.5) * len(seeds)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("family", [definite, saddle, least_squares])
@pytest.mark.parametrize("seeds", [range(8), pytest.param(range(8, 223), marks=pytest.mark.slow)])
def test_success_means_that_x_is_right(family, kind, seeds, monkeypatch):
    check(family, kind, seeds, monkeypatch)


@pytest.mark.parametrize("seeds", [range(24), pytest.param(range(24, 223), marks=pytest.mark.slow)])
def test_so_it_does_with_the_cheap_factor(seeds, monkeypatch):
    check(definite, "cheap", seeds, monkeypatch)


def test_so_it_does_with_a_dense_factor(monkeypatch):
    check(definite, "dense", range(40), monkeypatch)
