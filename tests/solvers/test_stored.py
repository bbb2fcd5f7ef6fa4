"""A solver's preconditioner survives pickling, and a stored one keeps opening."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

from hslcompat import gallery, lstsq, solve, solve_saddle
from tests.solvers.problems import random_vector

PLATE = gallery.poisson(12, 12) @ gallery.poisson(12, 12)


def with_dense_rows():
    A = gallery.weighted_least_squares(1200, 400)[0]
    A = sp.vstack([A, 30 * np.random.default_rng(0).random((3, 400))])
    return lstsq(A, random_vector(1203), rtol=1e-12)


@pytest.mark.parametrize(
    ("kind", "run"),
    [
        ("diagonal", lambda: solve(np.diag([1.0, 2.0, 4.0]), np.ones(3), max_memory=0)),
        ("complete", lambda: solve(gallery.poisson(4, 3), random_vector(12))),
        ("incomplete", lambda: solve(PLATE @ PLATE, random_vector(144), max_memory=1.2e5)),
        ("complete", lambda: solve(PLATE @ PLATE, random_vector(144))),
        ("complete", lambda: solve_saddle(*(s := gallery.stokes(12, 12)), np.ones(s[0].shape[0]))),
        ("complete", with_dense_rows),
    ],
)
def test_pickling(kind, run):
    M = run().preconditioner
    loaded = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(M))))
    assert (loaded.kind, loaded.nnz, loaded.shape) == (kind, M.nnz, M.shape)
    assert (loaded.L != M.L).nnz == 0
    X = np.random.default_rng(0).random((M.shape[0], 2))
    assert_allclose(loaded @ X, M @ X, atol=1e-5 * abs(M @ X).max())


def test_a_stored_solution_still_opens():
    """It is that of the second difference matrix of order 200, for the first unit vector."""
    result = pickle.loads(Path(__file__).with_name("solution-1.pickle").read_bytes())
    exact = np.arange(200, 0, -1) / 201
    assert [stage.kind for stage in result.stages] == ["diagonal", "complete"]
    assert_allclose(result.x, exact)
    assert np.isnan(result.error)
    assert_allclose(result.preconditioner @ np.eye(200)[0], exact)
