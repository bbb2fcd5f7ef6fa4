"""The supernodal engine against dense LAPACK, in all four types."""

import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp
from threadpoolctl import threadpool_limits

from hslcompat import gallery
from hslcompat._base import threads
from hslcompat._engines.ldl import Analysis, PivotError, analyse, tasks
from hslcompat._engines.ldl.numeric import factor_supernodes
from tests.support import load_matrix

TYPES = [np.float32, np.float64, np.complex64, np.complex128]


def random_values(rng, shape, dtype):
    values = rng.standard_normal(shape)
    if np.dtype(dtype).kind == "c":
        values = values + 1j * rng.standard_normal(shape)
    return values.astype(dtype)


def quasi_definite(n, density, dtype=np.float64, seed=0):
    """A Hermitian matrix with a dominant diagonal, whose last third is negative."""
    rng = np.random.default_rng(seed)
    lower = np.tril(random_values(rng, (n, n), dtype) * (rng.random((n, n)) < density), -1)
    whole = lower + lower.conj().T
    signs = np.where(np.arange(n) < n - n // 3, 1, -1)
    return sp.csc_array(whole + np.diag(signs * (1 + np.abs(whole).sum(axis=0))), dtype=dtype)


def scaled_residual(A, X, B, dtype=np.float64):
    """LAPACK's measure, which a stable solver keeps under 30."""
    size = abs(A).sum(axis=0).max() * np.abs(X).sum(axis=0) * np.finfo(dtype).eps
    return np.max(np.abs(B - A @ X).sum(axis=0) / size)


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize(("n", "density"), [(1, 1), (2, 1), (40, 0.05), (500, 0.01), (600, 0.2)])
def test_solves_are_backward_stable(dtype, n, density):
    A = quasi_definite(n, density, dtype)
    factor = analyse(A).factorize(A)
    for shape in [(n,), (n, 1), (n, 3), (n, 130)]:
        B = random_values(np.random.default_rng(1), shape, dtype)
        X = factor.solve(B)
        assert (X.shape, X.dtype) == (shape, dtype)
        assert scaled_residual(A, X, B, dtype) < 30
    assert np.array_equal(np.sign(factor.pivots[factor.position]), np.sign(A.diagonal().real))


@pytest.mark.parametrize("ordering", ["amd", "metis", "auto", np.arange(343)[::-1]])
def test_pivots_and_counts_are_those_of_dense_cholesky(ordering):
    A = gallery.poisson(7, 7, 7)
    analysis = analyse(A, ordering)
    order = analysis.order
    L = np.linalg.cholesky(A.toarray()[np.ix_(order, order)])
    assert analysis.nnz == np.count_nonzero(L)
    assert analysis.flops == np.sum(np.count_nonzero(L, axis=0) ** 2)
    factor = analysis.factorize(A)
    np.testing.assert_allclose(factor.pivots[factor.position][order], np.diag(L) ** 2, rtol=1e-13)


def test_metis_is_tried_only_where_it_can_pay():
    A = gallery.poisson(14, 14, 14)
    once, often = analyse(A), analyse(A, reuse=1000)
    assert (once.method, often.method) == ("amd", "metis")
    assert often.nnz < once.nnz


def test_a_dense_row_goes_last_and_fills_nothing():
    n = 400
    A = sp.lil_array(n * sp.eye_array(n))
    A[0, 1:] = A[1:, [0]] = 1.0
    for ordering in ("amd", "metis"):
        analysis = analyse(A, ordering)
        assert (analysis.order[-1], analysis.nnz) == (0, 2 * n - 1)


def test_the_empty_matrix():
    A = sp.csc_array((0, 0))
    assert analyse(A).factorize(A).solve(np.zeros(0)).shape == (0,)


@pytest.mark.parametrize("form", ["csc", "csr", "coo"])
def test_only_the_lower_triangle_is_read(form):
    A = quasi_definite(60, 0.1, np.complex128)
    spoiled = (sp.tril(A) + 7 * sp.triu(quasi_definite(60, 0.1, seed=3), 1)).asformat(form)
    b = np.ones(60)
    assert scaled_residual(A, analyse(spoiled).factorize(spoiled).solve(b), b) < 30


def test_duplicates_are_summed_and_integers_taken():
    A = sp.csc_array(([1, 1, 3, 5], [1, 0, 0, 1], [0, 3, 4]), shape=(2, 2))
    np.testing.assert_allclose(analyse(A).factorize(A).solve([5, 6]), [1, 1])


def test_an_analysis_serves_new_values_and_smaller_patterns():
    A, b = quasi_definite(80, 0.1), np.ones(80)
    analysis = analyse(A)
    assert scaled_residual(2 * A, analysis.factorize(2 * A.data).solve(b), b) < 30
    thinner = sp.csr_array(A.multiply(abs(A) > 0.5))
    assert analysis.matches(thinner)
    assert scaled_residual(thinner, analysis.factorize(thinner).solve(b), b) < 30
    for other in (quasi_definite(80, 0.1, seed=1), quasi_definite(81, 0.1)):
        assert not analysis.matches(other)
        with pytest.raises(ValueError, match="does not fit"):
            analysis.factorize(other)


@pytest.mark.parametrize("shift", [9.0, np.linspace(9, 20, 50)])
def test_a_shift_stands_in_for_an_absent_diagonal(shift):
    A = sp.csc_array(sp.tril(quasi_definite(50, 0.05), -1))
    whole, b = A + A.T + sp.diags_array(shift * np.ones(50)), np.ones(50)
    assert scaled_residual(whole, analyse(A).factorize(A, shift).solve(b), b) < 30


@pytest.mark.parametrize(
    ("factor_type", "side_type", "size"),
    [("d", "D", 1.0), ("f", "d", 1e200), ("f", "D", 1e-200), ("D", "f", 1.0)],
)
def test_a_right_side_of_another_type(factor_type, side_type, size):
    A = quasi_definite(50, 0.1, factor_type)
    B = size * random_values(np.random.default_rng(2), (50, 2), side_type)
    X = analyse(A).factorize(A).solve(B)
    assert X.dtype == np.result_type(factor_type, side_type)
    assert scaled_residual(A, X, B, factor_type) < 30


@pytest.mark.parametrize(
    ("value", "cause"),
    [(0.0, "singular"), (-1.0, "not positive definite"), (np.nan, "NaN"), (np.inf, "infinity")],
)
def test_a_failed_pivot_is_named(value, cause):
    A = sp.csc_array(sp.diags_array([1.0, 2.0, value, 4.0]))
    with pytest.raises(PivotError, match=f"variable 2 .*{cause}") as caught:
        analyse(A).factorize(A, positive=True)
    assert pickle.loads(pickle.dumps(caught.value)).index == 2


def corrupted(name, place, value):
    A = gallery.poisson(3)
    getattr(A, name)[place] = value
    return A


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda A: analyse(A.toarray()), TypeError, "scipy.sparse"),
        (lambda A: analyse(A[:, :2]), ValueError, "square"),
        (lambda A: analyse(A, "best"), ValueError, "ordering"),
        (lambda A: analyse(A, [0, 0, 1]), ValueError, "permutation"),
        (lambda A: analyse(corrupted("indices", 1, 3)), ValueError, "out of range"),
        (lambda A: analyse(corrupted("indptr", 1, 6)), ValueError, "ascend"),
        (lambda A: analyse(A).factorize(A.data[1:]), ValueError, "7 values"),
        (lambda A: analyse(A).factorize(A.data.astype("e")), TypeError, "float16"),
        (lambda A: analyse(A).factorize(A, [1.0, 2.0]), ValueError, "shift"),
        (lambda A: analyse(A).factorize(A).solve(np.ones(4)), ValueError, "3 rows"),
        (lambda A: analyse(A).factorize(A).solve(list("abc")), TypeError, "numbers"),
    ],
)
def test_bad_arguments(call, error, cause):
    with pytest.raises(error, match=cause):
        call(gallery.poisson(3))


def test_memory_is_what_factorize_allocates():
    A = gallery.poisson(14, 14, 14)
    analysis = analyse(A)
    assert analysis.factorize(A).blocks.nbytes >= 8 * analysis.nnz
    tracemalloc.start()
    analysis.factorize(A)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak == pytest.approx(analysis.memory(), rel=0.02)


def test_threads_share_an_analysis_and_a_factor():
    A = gallery.poisson(10, 10, 10)
    analysis, B = analyse(A), np.random.default_rng(0).standard_normal((8, 1000))
    factor = analysis.factorize(A)
    with ThreadPoolExecutor(4) as pool:
        shared = list(pool.map(factor.solve, B))
        own = list(pool.map(lambda b: analysis.factorize(A).solve(b), B))
    assert scaled_residual(A, np.transpose(shared), B.T) < 30
    np.testing.assert_allclose(own, shared, atol=1e-12)


@pytest.mark.parametrize("name", ["spd/bcsstk13", "spd/bcsstk18", "spd/1138_bus"])
def test_real_matrices(name):
    A = load_matrix(name)
    b = A @ np.ones(A.shape[0])
    assert scaled_residual(A, analyse(A).factorize(A, positive=True).solve(b), b) < 30


@pytest.mark.parametrize("dtype", [np.float64, np.complex128])
def test_the_triangle_and_the_pivots_multiply_out_to_the_matrix(dtype):
    A = quasi_definite(90, 0.04, dtype)
    factor = analyse(A).factorize(A)
    L, order = factor.lower().toarray(), factor.order
    product = (L * factor.pivots[factor.position][order]) @ L.conj().T
    np.testing.assert_allclose(product, A.toarray()[np.ix_(order, order)], atol=1e-13)


@pytest.fixture
def share(monkeypatch):
    """Cut a factorization into the least tasks, and return what sets the number of threads."""
    monkeypatch.setattr(tasks, "GRAIN", 2000.0)
    return lambda count: monkeypatch.setattr(Analysis, "_threads", lambda *arguments: count)


@pytest.mark.parametrize("count", [2, 3, 8])
@pytest.mark.parametrize(
    "make",
    [
        lambda: gallery.poisson(40, 40),
        lambda: quasi_definite(600, 0.2, np.complex64),
        lambda: quasi_definite(900, 0.002),
        lambda: sp.block_diag([gallery.poisson(7, 7, 7)] * 3, format="csc"),
        lambda: gallery.poisson(500),
    ],
)
def test_any_number_of_threads_gives_the_same_factor(make, count, share):
    A = make()
    analysis = analyse(A)
    with threadpool_limits(1):
        alone = analysis.factorize(A)
    share(count)
    for _ in range(5):
        shared = analysis.factorize(A)
        np.testing.assert_array_equal(shared.blocks, alone.blocks)
        np.testing.assert_array_equal(shared.pivots, alone.pivots)
    assert len(analysis.tasks.remaining) > 2


@pytest.mark.parametrize("seed", range(6))
def test_threads_report_the_pivot_that_one_would(seed, share):
    A, shift = gallery.poisson(40, 40), np.zeros(1600)
    shift[np.random.default_rng(seed).choice(1600, 1 + seed)] = -9
    analysis, failures = analyse(A), set()
    for count in 1, 2, 8, 8:
        share(count)
        with pytest.raises(PivotError) as caught:
            analysis.factorize(A, shift, positive=True)
        failures.add(caught.value.args)
    assert len(failures) == 1


def test_the_blas_has_one_thread_among_tasks_and_is_restored_after_an_error(share, monkeypatch):
    A, seen = gallery.poisson(40, 40), []

    def fail_at_last(*arguments):
        seen.append(max(library.num_threads for library in threads._blas_libraries()))
        if len(seen) == 9:
            raise MemoryError
        return factor_supernodes(*arguments)

    share(3)
    monkeypatch.setattr("hslcompat._engines.ldl.analysis.factor_supernodes", fail_at_last)
    with threadpool_limits(2):
        with pytest.raises(MemoryError):
            analyse(A).factorize(A)
        assert (set(seen), threads.blas_threads()) == ({1}, 2)


@pytest.mark.parametrize("count", [1, 3])
def test_a_factorization_may_pause_after_any_update(share, monkeypatch, count):
    A = gallery.poisson(12, 12, 12)
    expected = analyse(A).factorize(A).blocks
    share(count)
    monkeypatch.setattr("hslcompat._engines.ldl.analysis.SLICE", 1.0)
    np.testing.assert_array_equal(analyse(A).factorize(A).blocks, expected)


def test_threads_follow_the_blas_the_tree_and_the_memory():
    cube, real = analyse(gallery.poisson(22, 22, 22)), np.dtype(float)
    band = analyse(gallery.poisson(100, 300), np.arange(30_000))
    with threadpool_limits(1):
        assert cube._threads(real, np.inf) == 1
    with threadpool_limits(2):
        assert cube._threads(real, np.inf) == 2
        assert cube._threads(real, cube.memory()) == band._threads(real, np.inf) == 1
