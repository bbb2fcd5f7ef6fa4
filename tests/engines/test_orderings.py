"""The orderings against SciPy, SuperLU and elimination on dense patterns."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, strategies as st
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from hslcompat import gallery
from hslcompat._engines import ldl, ordering
from tests.support import load_matrix

METHODS = ["amd", "degree", "metis", "rcm", "sloan"]


@st.composite
def patterns(draw):
    """Symmetric boolean arrays without a diagonal, from empty and scattered to full."""
    n, density = draw(st.integers(0, 40)), draw(st.sampled_from([0, 0.02, 0.1, 0.3, 1]))
    lower = np.tril(np.random.default_rng(draw(st.integers(0, 999))).random((n, n)) < density, -1)
    return lower | lower.T


def graph_of(A):
    A = sp.csc_array(A)
    return ordering.adjacency(A.shape[0], A.indptr.astype(np.int64), A.indices.astype(np.int32))


def permuted(A, order):
    return sp.csc_array(sp.csc_array(A)[order][:, order])


def shuffled(A):
    return permuted(A, np.random.default_rng(0).permutation(A.shape[0]))


def envelope(A, order):
    entries = permuted(A, order).tocoo()
    widths = np.zeros(A.shape[0], int)
    np.maximum.at(widths, entries.row, entries.row - entries.col)
    return widths.max(initial=0), widths.sum() + A.shape[0]


def fill(A, method="NATURAL"):
    """The entries of the Cholesky factor, as SuperLU finds them on an M-matrix of A's pattern."""
    pattern = sp.csc_array(A != 0, dtype=float)
    dominant = sp.csc_array(sp.diags_array(1.001 * pattern.sum(axis=0) + 1e-3) - pattern)
    return splu(dominant, method, diag_pivot_thresh=0, options={"SymmetricMode": True}).L.nnz


@given(patterns(), st.sampled_from([np.tril, np.triu, np.array]))
def test_the_graph_is_the_same_from_either_triangle_or_both(pattern, part):
    n = len(pattern)
    ptr, adj = graph_of(part(pattern | np.eye(n, dtype=bool)))
    assert np.array_equal(sp.csc_array((np.ones(adj.size), adj, ptr), (n, n)).toarray(), pattern)


@pytest.mark.parametrize("method", METHODS)
@given(pattern=patterns())
def test_every_method_gives_a_permutation_and_leaves_the_graph(method, pattern):
    graph = graph_of(pattern)
    order = getattr(ordering, method)(*graph)
    assert order.dtype == np.int32
    assert np.array_equal(order[ordering.invert(order)], np.arange(len(pattern)))
    assert all(map(np.array_equal, graph, graph_of(pattern)))
    assert ordering.band_and_profile(*graph, order) == envelope(pattern, order)


@given(patterns())
def test_degrees_ascend(pattern):
    assert np.all(np.diff(pattern.sum(axis=0)[ordering.degree(*graph_of(pattern))]) >= 0)


@pytest.mark.parametrize("method", ["rcm", "sloan"])
def test_shuffled_paths_become_tridiagonal(method):
    A = shuffled(sp.block_diag([gallery.poisson(n) for n in (50, 1, 7)]))
    assert envelope(A, getattr(ordering, method)(*graph_of(A)))[0] == 1


def test_minimum_degree_leaves_no_fill_in_a_tree():
    children = np.arange(1, 300)
    parents = np.random.default_rng(0).integers(0, children)
    edges = sp.coo_array((np.ones(299), (children, parents)), (300, 300))
    A = shuffled(edges + edges.T)
    assert fill(permuted(A, ordering.amd(*graph_of(A)))) == 300 + 299


def random_graph():
    """Its elements are large and many, so that minimum degree has to compact its pool."""
    half = sp.random_array((600, 600), density=0.006, rng=np.random.default_rng(0))
    return sp.csc_array(half + half.T)


PROBLEMS = {
    "2-D": lambda: shuffled(gallery.poisson(40, 25)),
    "3-D": lambda: shuffled(gallery.poisson(10, 11, 12)),
    "elasticity": lambda: shuffled(gallery.elasticity(12, 4, 4)),
    "random": random_graph,
    "bcsstk13": lambda: load_matrix("spd/bcsstk13"),
    "1138_bus": lambda: load_matrix("spd/1138_bus"),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_fill_is_close_to_that_of_multiple_minimum_degree(name):
    A = PROBLEMS[name]()
    reference = fill(A, "MMD_AT_PLUS_A")
    assert fill(permuted(A, ordering.amd(*graph_of(A)))) <= 1.15 * reference
    assert fill(permuted(A, ordering.metis(*graph_of(A)))) <= 1.25 * reference


@pytest.mark.parametrize("name", PROBLEMS)
def test_band_and_profile_are_close_to_those_of_scipys_rcm_or_better(name):
    A = PROBLEMS[name]()
    band, profile = envelope(A, reverse_cuthill_mckee(A, symmetric_mode=True))
    assert envelope(A, ordering.rcm(*graph_of(A)))[0] <= 1.3 * band
    assert envelope(A, ordering.sloan(*graph_of(A)))[1] <= 1.05 * profile


@pytest.mark.parametrize("method", ["amd", "metis", "sloan"])
def test_dense_rows_go_last_and_do_not_disturb_the_rest(method):
    grid, find = gallery.poisson(15, 15), getattr(ordering, method)
    border = np.ones((1, 225))
    order = find(*graph_of(sp.block_array([[None, border], [border.T, grid]])))
    assert np.array_equal(order, [*(find(*graph_of(grid)) + 1), 0])


@given(patterns(), st.floats(0, 1), st.randoms())
def test_the_saddle_constraint_delays_no_more_than_it_must(pattern, share, random):
    n, first = len(pattern), int(share * len(pattern))
    order = np.array(random.sample(range(n), n), np.int32)
    expected, waiting = [], []
    for node in order:
        (expected if node < first else waiting).append(node)
        ready = [j for j in waiting if set(np.flatnonzero(pattern[j, :first])) <= set(expected)]
        expected += ready
        waiting = [j for j in waiting if j not in ready]
    assert ordering.constrain_saddle(*graph_of(pattern), order, first).tolist() == expected


def test_leaves_go_first_and_cost_no_fill():
    core, n = gallery.poisson(20, 20), 3400
    hubs = np.random.default_rng(0).integers(400, size=n - 400)
    spokes = sp.coo_array((np.ones(n - 400), (np.arange(400, n), hubs)), (n, n))
    analysis = ldl.analyse(
        sp.csc_array(sp.block_diag([core, sp.eye_array(n - 400)]) + spokes), "amd"
    )
    assert analysis.nnz == ldl.analyse(core, "amd").nnz + 2 * (n - 400)


def test_dissection_by_levels_fills_a_box_about_as_little_as_metis():
    A = gallery.poisson(20, 20, 20)
    fill = {method: ldl.analyse(A, method).nnz for method in ("amd", "levels", "metis")}
    assert fill["levels"] < min(0.8 * fill["amd"], 1.15 * fill["metis"])


@pytest.mark.parametrize("per_row", [0, 0.3, 1, 3, 40])
def test_dissection_by_levels_orders_any_graph(per_row):
    A = sp.random_array((3000, 3000), density=per_row / 3000, format="csc", rng=0)
    graph = ordering.adjacency(3000, A.indptr.astype(np.int64), A.indices.astype(np.int32))
    assert np.array_equal(np.sort(ordering.level_dissection(*graph)), np.arange(3000))
