"""The factor is that of the originals' formula, and the solves are those of their pages."""

import itertools
import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.csgraph import maximum_bipartite_matching

import hslcompat as hsl
from benchmarks.hsl_drivers import by_columns, factorize
from benchmarks.hsl_scaling import formula, long_rows, through_c
from hslcompat import gallery
from hslcompat._base.arrays import Columns
from hslcompat._engines import ichol
from tests.hsl.support import (
    AMPLE,
    EXACT,
    ROUTINES,
    Call,
    assert_matches_twin,
    definite,
    rectangular,
    saddle,
)

every_routine = pytest.mark.parametrize("routine", ROUTINES)
both_precisions = pytest.mark.parametrize("dtype", [np.float64, np.float32])


def with_own_choices(call):
    rng = np.random.default_rng(1)
    call.optional = {"perm": rng.permutation(call.n) + 1, "scale": rng.uniform(0.5, 2, call.n)}
    if call.whole:
        call.optional["weight"] = rng.uniform(0.5, 2, call.m).astype(call.val.dtype)
    return call


@every_routine
@both_precisions
def test_ample_fill_is_exact_under_every_ordering_and_scaling(routine, dtype):
    for iorder, iscale in itertools.product(range(7), range(6)):
        call = Call(routine, dtype=dtype, iorder=iorder, iscale=iscale, **EXACT)
        with_own_choices(call).run()
        assert (call.info.flag, call.info.nshift, call.info.size_r) == (0, 0, 0)
        assert call.keep.fact_val.dtype == call.keep.scale.dtype == dtype
        assert call.scaled_residual() < 30, (iorder, iscale)


@every_routine
def test_layout_of_keep(routine):
    call = Call(routine, sizes=(2, 2)).run()
    keep, n = call.keep, call.n
    assert type(keep.fact_val) is np.ndarray
    assert (keep.fact_ptr.dtype, keep.fact_row.dtype) == (np.int64, np.int32)
    assert keep.fact_ptr[0] == 1
    assert keep.fact_ptr[n] - 1 == len(keep.fact_row) == len(keep.fact_val)
    for j, rows in enumerate(np.split(keep.fact_row, keep.fact_ptr[1:-1] - 1), 1):
        assert rows[0] == j
        assert (np.diff(rows) > 0).all()
    assert keep.perm[keep.invp - 1].tolist() == list(range(1, n + 1))
    assert (np.diag(call.L) == 1).all() if call.package == "mi30" else (np.diag(call.L) > 0).all()
    assert np.array_equal(np.sign(call.d), call.signs)
    with pytest.raises(ValueError, match="read-only"):
        keep.fact_row[0] = 10**6


@every_routine
@pytest.mark.parametrize("rrt", [False, True])
@pytest.mark.parametrize("taus", [(0, 0), (1e-3, 1e-4), (0.05, 0.01), (0.02, 0.5)])
def test_dropping_agrees_with_the_dense_twin(routine, rrt, taus):
    for sizes in (0, 0), (2, 0), (0, 3), (3, 2), (-4, -1), (1, AMPLE):
        call = Call(routine, sizes=sizes, rrt=rrt, tau1=taus[0], tau2=taus[1]).run()
        assert_matches_twin(call)


@pytest.mark.parametrize("sizes", [(0, 5), (10, 0), (20, 20), (70, 40)])
def test_long_columns_agree_with_the_dense_twin(sizes):
    """They overflow the queue of updates, and are too long to be ranked pair by pair."""
    assert_matches_twin(Call("mi35_factorize", rectangular(200, 150), sizes=sizes, **EXACT).run())


def test_of_equal_entries_those_nearest_the_diagonal_stay():
    A = 100 * np.eye(90) + 1
    call = Call("mi35_factorizeC", A, sizes=(3, 0), iorder=0).run()
    assert call.keep.fact_row[:5].tolist() == [1, 2, 3, 4, 2]


def test_the_factor_grows_beyond_its_first_reservation():
    call = Call("mi28_factorize", definite(300, density=0.01), iorder=0, **EXACT).run()
    assert len(call.keep.fact_val) > len(call.val) + 65 * call.n
    assert call.scaled_residual() < 30


@every_routine
def test_order_one(routine):
    call = Call(routine, [[4.0]], iscale=0).run()
    assert call.info.flag == 0
    assert call.precondition([2.0], [0.0]) == [2 / call.symmetric[0, 0]]


@every_routine
def test_no_ordering_or_scaling_is_an_alias_of_another(routine):
    def run(**controls):
        call = Call(routine, **controls)
        if routine == "mi35_factorize":
            call = Call(routine, rectangular(90, 60, density=0.02), **controls)
        return with_own_choices(call).run().keep

    orders = {k: tuple(run(iorder=k).invp) for k in range(-1, 8)}
    assert len(set(orders.values())) == 7
    assert (orders[-1], orders[7]) == (orders[0], orders[6])
    scales = {k: tuple(run(iscale=k).scale) for k in range(-1, 8)}
    assert scales[-1] == scales[0]
    assert scales[1] == scales[6] == scales[7]
    # On a definite matrix the diagonal is the best matching, so that 3 must agree with 4.
    assert len({scales[k] for k in range(6) if k != 3 or routine == "mi30_factorize"}) >= 5


@every_routine
def test_scalings_do_what_they_are_named_for(routine):
    def scaled(iscale):
        call = with_own_choices(Call(routine, iscale=iscale)).run()
        scale = call.keep.scale[call.keep.perm - 1]
        return call, scale, abs(call.symmetric * np.outer(scale, scale))

    call, scale, _ = scaled(1)
    np.testing.assert_allclose(scale, np.linalg.norm(call.symmetric, axis=0) ** -0.5)
    np.testing.assert_allclose(scaled(2)[2].max(axis=0), 1, rtol=2e-3)
    matched = scaled(3)[2]
    assert matched.max() < 1 + 1e-12
    assert (maximum_bipartite_matching(sp.csr_array(matched > 1 - 1e-12)) >= 0).all()
    assert set(np.diag(scaled(4)[2]).round(12)) <= {0, 1}
    call, scale, _ = scaled(5)
    assert np.array_equal(scale, call.optional["scale"])


@pytest.mark.parametrize("routine", ["mi28_factorize", "mi35_factorize", "mi35_factorizeC"])
def test_perm_is_the_pivot_position_of_each_variable(routine):
    call = with_own_choices(Call(routine, iorder=3)).run()
    assert np.array_equal(call.keep.perm, call.optional["perm"])


def test_invp_is_the_inverse_of_perm():
    call = Call("mi28_factorize", iorder=3)
    call.optional["invp"] = np.roll(np.arange(1, call.n + 1), 1)
    assert np.array_equal(call.run().keep.invp, call.optional["invp"])


@pytest.mark.parametrize("iorder", range(7))
def test_a_constraint_waits_for_its_neighbours(iorder):
    call = with_own_choices(Call("mi30_factorize", iorder=iorder)).run()
    first, position = call.n - call.m, call.keep.perm
    constraints, variables = np.nonzero(call.matrix[first:, :first])
    assert (position[first + constraints] > position[variables]).all()


@every_routine
@pytest.mark.parametrize("iorder", [0, 1, 2, 6])
def test_band_and_profile(routine, iorder):
    def envelope(A):
        widths = np.arange(len(A)) - ((A != 0) | np.eye(len(A), dtype=bool)).argmax(axis=1)
        return widths.max(), (widths + 1).sum()

    call = Call(routine, iorder=iorder).run()
    assert (call.info.band_before, call.info.profile_before) == envelope(call.symmetric)
    assert (call.info.band_after, call.info.profile_after) == envelope(call.target)


def solves(call):
    """Yield each solve of a package with its leading arguments, and the matrix that it inverts."""
    M, d = call.M, call.d
    if call.package == "mi30":
        yield hsl.mi30_precondition, [1], M * d @ M.T
        yield hsl.mi30_precondition, [2], M * abs(d) @ M.T
        for job, matrix in enumerate([M * d, M * abs(d), M.T], 1):
            yield hsl.mi30_solve, [job], matrix
    else:
        yield getattr(hsl, f"{call.package}_precondition"), [], M @ M.T
        yield getattr(hsl, f"{call.package}_solve"), [False], M
        yield getattr(hsl, f"{call.package}_solve"), [True], M.T


@every_routine
@both_precisions
def test_solves(routine, dtype):
    call = Call(routine, dtype=dtype, sizes=(2, 2)).run()
    z = np.random.default_rng(0).normal(size=call.n).astype(dtype)
    for function, leading, matrix in solves(call):
        y, both, given = np.empty_like(z), z.copy(), z.copy()
        function(*leading, call.n, call.keep, given, y, call.info)
        function(*leading, call.n, call.keep, both, both, call.info)
        assert call.info.flag == 0
        assert np.array_equal(given, z)
        assert np.array_equal(both, y)
        assert abs(matrix @ y - z).max() < 30 * np.finfo(dtype).eps * (abs(matrix) @ abs(y)).max()


def test_solve_with_long_columns():
    call = Call("mi28_factorize", definite(60, density=0.3), **EXACT).run()
    x = np.arange(60.0)
    np.testing.assert_allclose(call.precondition(call.matrix @ x, np.empty(60)), x, atol=1e-8)


@pytest.mark.parametrize("routine", ROUTINES[:2])
def test_a_block_is_solved_as_its_columns_are(routine):
    factor = Call(routine, sizes=(2, 2)).run().keep._factor
    Z = np.random.default_rng(0).normal(size=(factor.n, 5))
    for name in "INVERSE", "DEFINITE_INVERSE", "FORWARD", "DEFINITE_FORWARD", "BACKWARD":
        operation = getattr(ichol, name)
        columns = [factor.apply(operation, z.copy()) for z in Z.T]
        np.testing.assert_allclose(factor.apply(operation, Z), np.transpose(columns), rtol=1e-10)
    assert np.isnan(factor.apply(ichol.INVERSE, np.full(factor.n, np.inf))).all()


def test_the_engine_takes_an_empty_matrix():
    empty = Columns(np.zeros(1, np.int64), np.zeros(0, np.int32), np.zeros(0))
    matrix = ichol.LowerTriangle(empty)
    problem = ichol.prepare(matrix, ichol.find_order(matrix, "natural"), np.ones(0))
    factor = ichol.factorize(problem, ichol.IcholOptions(5, 5)).factor
    assert factor.nnz == 0
    assert factor.apply(ichol.INVERSE, np.zeros(0)).shape == (0,)


def test_mi30_without_a_second_block_is_mi28():
    A = saddle(20, 0)
    signed, plain = (Call(name, A, sizes=(2, 2)).run() for name in ROUTINES[1::-1])
    np.testing.assert_allclose(signed.L * np.sqrt(signed.d), plain.L)


def traced_peak(run):
    """Count the bytes reserved, touched or not, by a second run: the first may compile."""
    run()
    tracemalloc.start()
    try:
        run()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_memory_stays_within_the_promise(monkeypatch):
    # NumPy 2.5 reports the final trimming, which is in place, as if it made a second array.
    monkeypatch.setattr("hslcompat._engines.ichol.attempt._resize", lambda factor, entries: None)
    lower = sp.tril(gallery.poisson(30, 30, 20))
    n, nz, arrays = lower.shape[0], lower.nnz, by_columns(lower)
    peak = traced_peak(lambda: factorize("mi28", n, *arrays, 10, 5))
    scratch = 36 * n  # reserved for the longest possible column, and so hardly touched
    assert 0.9 < peak / (formula(n, nz, nz + 10 * n, 5 * n) + scratch) < 1.03
    assert peak < ichol.memory(n, nz - n, 10, 5) + 16 * nz + 50 * n


def test_huge_sizes_reserve_no_more_than_a_complete_factor():
    call = Call("mi28_factorize", sizes=(10**30, 10**30))
    assert traced_peak(call.run) < 100_000
    assert call.info.flag == 0


def test_mi35_does_not_hold_c():
    A = long_rows(3000, 200, 120)
    given = *A.shape, *by_columns(A)
    without = traced_peak(lambda: factorize("mi35", *given, 20, 20))
    assert without < 0.5 * traced_peak(lambda: through_c(*given))


@pytest.mark.parametrize("iorder", [0, 2, 4, 5, 6])
def test_a_dense_row_costs_mi35_no_memory(iorder):
    A = long_rows(2000, 1, 2000)
    given = *A.shape, *by_columns(A)
    assert traced_peak(lambda: factorize("mi35", *given, 5, 5, iorder=iorder)) < 1000 * 2000
