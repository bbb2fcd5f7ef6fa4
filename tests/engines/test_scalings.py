"""The scalings against their definitions on dense arrays, and SciPy's assignment solver."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, strategies as st
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import structural_rank

from hslcompat._engines import scaling


@st.composite
def matrices(draw):
    """Symmetric arrays whose entries span twelve decades, with or without a diagonal."""
    n, density = draw(st.integers(1, 40)), draw(st.sampled_from([0.1, 0.3, 1]))
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    values = rng.choice([-1, 1], (n, n)) * 10 ** rng.uniform(-6, 6, (n, n))
    lower = np.tril(values * (rng.random((n, n)) < density), draw(st.sampled_from([0, -1])))
    return (lower + np.tril(lower, -1).T).astype(draw(st.sampled_from([np.float32, np.float64])))


def scale(method, A):
    lower = sp.csc_array(np.tril(A))
    return method(len(A), lower.indptr.astype(np.int64), lower.indices.astype(np.int32), lower.data)


def inverse_root(sizes):
    return np.where(sizes > 0, sizes, 1).astype(float) ** -0.5


@given(matrices())
def test_l2_and_diagonal(A):
    norms = np.linalg.norm(A.astype(float), axis=0)
    np.testing.assert_allclose(scale(scaling.l2, A), inverse_root(norms), rtol=1e-13)
    np.testing.assert_allclose(scale(scaling.diagonal, A), inverse_root(abs(A.diagonal())))


@pytest.mark.parametrize("size", [1e-300, 1e300])
def test_l2_where_squares_leave_the_range(size):
    A = size * np.array([[3.0, 4.0], [4.0, 0.0]])
    np.testing.assert_allclose(scale(scaling.l2, A), (size * np.array([5.0, 4.0])) ** -0.5)


@given(matrices())
def test_equilibration_brings_every_column_to_one(A):
    s = scale(scaling.equilibrate, A)
    np.testing.assert_allclose(abs(s * A * s[:, None]).max(axis=0), A.any(axis=0), atol=1.1e-3)


@given(matrices())
def test_matching_scales_the_largest_transversal_to_one(A):
    if structural_rank(sp.csr_array(A)) < len(A):
        with pytest.raises(scaling.StructurallySingularError):
            scale(scaling.matching, A)
        return
    s = scale(scaling.matching, A)
    scaled = abs(s * A * s[:, None])
    with np.errstate(divide="ignore"):
        best = linear_sum_assignment(-np.log(abs(A.astype(float))))
    assert scaled.max() <= 1 + 1e-10
    np.testing.assert_allclose(scaled[best], 1, rtol=1e-10)


def test_matching_finds_singularity_without_an_empty_column():
    with pytest.raises(scaling.StructurallySingularError, match="paired"):
        scale(scaling.matching, np.array([[1.0, 1, 1], [1, 0, 0], [1, 0, 0]]))


def test_matching_refuses_factors_beyond_the_precision():
    steps = np.tile([1e-30, 1e30], 4)[:-1]
    with pytest.raises(scaling.HugeScalingError):
        scale(scaling.matching, (np.diag(steps, 1) + np.diag(steps, -1)).astype(np.float32))


@pytest.mark.parametrize("name", ["l2", "equilibrate", "matching", "diagonal"])
def test_the_empty_matrix(name):
    assert scale(getattr(scaling, name), np.zeros((0, 0))).shape == (0,)
