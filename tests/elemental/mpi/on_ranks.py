"""Tests that every rank runs in step. test_ranks.py starts them under mpirun."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from mpi4py import MPI
from numpy.linalg import LinAlgError

import hslcompat.elemental as El
from hslcompat import gallery
from hslcompat.elemental._dense import scalapack
from hslcompat.elemental._matrices import row_block
from hslcompat.elemental._parallel import shims
from hslcompat.elemental._sparse import mumps, pivots
from tests.elemental.problems import (
    LAPACK_SIZES,
    RANK_DEFECTS,
    REDUNDANT,
    TAGS,
    TYPES,
    c_call,
    check_factors,
    conditioned,
    eps,
    error,
    filled,
    normal,
    random_problem,
    redundant_problem,
    reference,
    totals,
    worst_row,
)

WORLD = MPI.COMM_WORLD
LAST = WORLD.rank == WORLD.size - 1
SIZES = [*LAPACK_SIZES, (1, 1, 2), (0, 0, 0), (45, 2, 17)]  # the small ones leave ranks empty


def blocks(problem, **options):
    return [filled(El.DistMatrix, M, **{"blockSize": 3, **options}) for M in problem]


def rows(problem, **options):
    kinds = El.DistSparseMatrix, El.DistSparseMatrix, El.DistMultiVec, El.DistMultiVec
    return [filled(kind, M, **options) for kind, M in zip(kinds, problem, strict=True)]


every_type = pytest.mark.parametrize("dtype", TYPES)
both_layouts = pytest.mark.parametrize("spread", [blocks, rows])
several_ranks = pytest.mark.skipif(WORLD.size == 1, reason="needs a rank to differ from")


def raises_everywhere(kind, message, call):
    with pytest.raises(kind, match=message) as caught:
        call()
    assert len(set(WORLD.allgather((caught.type, str(caught.value))))) == 1


@every_type
@both_layouts
@pytest.mark.parametrize("size", SIZES, ids=str)
def test_matches_the_serial_result(spread, dtype, size):
    problem = random_problem(*size, dtype=dtype)
    arguments = spread(problem)
    X = El.LSE(*arguments)
    assert (type(X), X.tag) == (type(arguments[2]), TAGS[dtype])
    assert error(X.ToNumPy(), El.LSE(*problem)) < 300 * eps(dtype)
    np.testing.assert_equal([M.ToNumPy() for M in arguments], problem)


@every_type
@pytest.mark.parametrize("block", [1, 4, 64])
@pytest.mark.parametrize(
    "size", [*SIZES[:-2], (1, 0, 1), (1, 3, 3), (9, 1, 7), (90, 70, 140)], ids=str
)
def test_overwrite(dtype, block, size):
    problem = random_problem(*size, k=5, dtype=dtype)
    A, B, C, D = blocks(problem, blockSize=block)
    X = El.DistMatrix(TAGS[dtype], blockSize=block)
    El.lse.Overwrite(A, B, C, D, X, computeResidual=True)
    check_factors(problem, *(M.ToNumPy() for M in (A, B, C, X)))


@every_type
@pytest.mark.parametrize("family", ["Dist", "DistSparse", "XDistSparse"])
def test_c_calls(family, dtype):
    problem = random_problem(70, 3, 8, dtype=dtype)
    code, X = c_call(family, problem)
    assert code == El.EL_SUCCESS
    serial = c_call(family.replace("Dist", ""), problem)[1]
    bound = eps(dtype) ** 0.5 if family.startswith("X") else 50 * eps(dtype)
    assert error(X.ToNumPy(), serial.ToNumPy()) < bound
    problem[1][2] = problem[1][0]
    assert c_call(family, problem)[0] == El.EL_RUNTIME_ERROR


@pytest.mark.parametrize("alg", [El.REG_SOLVE_FGMRES, El.REG_SOLVE_LGMRES])
def test_a_ctrl_acts_as_on_one_process(alg):
    A, B, C, D = problem = random_problem(30, 4, 12)
    ctrl = El.LeastSquaresCtrl_d(equilibrate=True, alpha=0.2)
    ctrl.sqsdCtrl.reg0Perm = 0.1
    ctrl.sqsdCtrl.solveCtrl = El.RegSolveCtrl_d(alg=alg, relTol=1e-12, maxIts=9)
    assert (
        error(El.LSE(*rows(problem), ctrl).ToNumPy(), El.LSE(sp.csr_array(A), B, C, D, ctrl))
        < 1e-10
    )


@both_layouts
@pytest.mark.parametrize("dtype", [np.float64, np.complex128])
@pytest.mark.parametrize(("of_a", "of_b"), [(1e8, 10), (1e12, 10), (10, 1e10), (1e6, 1e6)])
def test_ill_conditioned_and_badly_scaled(spread, dtype, of_a, of_b):
    rng = np.random.default_rng(1)
    A, B = conditioned(rng, 60, 30, of_a, dtype), conditioned(rng, 5, 30, of_b, dtype)
    B *= np.geomspace(1e-9, 1e9, 5)[:, None]
    x = normal(rng, (30, 1), dtype)
    assert error(El.LSE(*spread((A, B, A @ x, B @ x))).ToNumPy(), x) < 1e-14 * max(of_a, of_b)


@pytest.mark.parametrize("dtype", [np.float64, np.complex128])
@pytest.mark.parametrize("heavy_fill", [0, 1000], ids=["metis", "minimum degree"])
def test_grid_with_dense_constraints(dtype, heavy_fill, monkeypatch):
    monkeypatch.setattr(pivots, "_HEAVY_FILL", heavy_fill)
    rng = np.random.default_rng(0)
    A = gallery.convection_diffusion(12, 12, 12).astype(dtype)
    problem = A, *(normal(rng, shape, dtype) for shape in ((5, 1728), (1728, 35), (5, 35)))
    assert error(El.LSE(*rows(problem)).ToNumPy(), El.LSE(*problem)) < 1e-12


@pytest.mark.parametrize("dtype", [np.float64, np.complex128])
@pytest.mark.parametrize("zeros", [0, 24, 10**6], ids=["narrow blocks", "usual", "widest"])
@pytest.mark.parametrize("shape", ["tall", "chain", "diagonal"])
def test_blocks_of_any_size(dtype, zeros, shape, monkeypatch):
    monkeypatch.setattr(pivots, "_ZEROS", zeros)
    rng, n = np.random.default_rng(0), 120
    A, p = {
        "tall": (sp.vstack([sp.random(4 * n, n, 0.02, random_state=0), sp.eye_array(n)]), 3),
        "chain": (gallery.poisson(n) + sp.eye_array(n), 1),
        "diagonal": (sp.eye_array(n), 0),  # a forest
    }[shape]
    others = (normal(rng, size, dtype) for size in ((p, n), (A.shape[0], 2), (p, 2)))
    problem = sp.csr_array(A, dtype=dtype), *others
    assert error(El.LSE(*rows(problem)).ToNumPy(), El.LSE(*problem)) < 1e-12


@several_ranks
def test_the_ordering_fails_on_rank_0(monkeypatch):
    def failing(*graph):
        raise MemoryError("none left")

    monkeypatch.setattr(pivots, "amd", failing)
    raises_everywhere(MemoryError, "none left", lambda: El.LSE(*rows(random_problem(9, 2, 6))))


def test_grid_that_needs_pivoting():
    rng = np.random.default_rng(0)
    A = sp.linalg.matrix_power(gallery.poisson(30, 30).tocsr(), 4)
    B, x = normal(rng, (2, 900)), normal(rng, (900, 1))
    assert error(El.LSE(*rows((A, B, A @ x, B @ x))).ToNumPy(), x) < 1e-6


GRIDS = [(height, False) for height in range(1, WORLD.size + 1) if WORLD.size % height == 0]
GRIDS += [(2, True)] * (WORLD.size == 4)


def on_grid(values, grid, block=3):
    matrix = El.DistMatrix._on_grid(TAGS[values.dtype.type], None, *grid)
    matrix._layout = replace(matrix._layout, block=block)
    El.Copy(values, matrix)
    return matrix


@pytest.mark.parametrize("first", range(len(GRIDS)))
@pytest.mark.parametrize("step", [0, 1], ids=["one grid", "several grids"])
@pytest.mark.parametrize("size", [(20, 4, 11), (9, 1, 7), (1, 3, 4), (7, 0, 1), (0, 5, 5)], ids=str)
def test_chosen_grids(first, step, size):
    problem = random_problem(*size, k=4, dtype=np.complex128)
    grids = [GRIDS[(first + step * which) % len(GRIDS)] for which in range(5)]
    A, B, C, D, X = map(on_grid, (*problem, np.zeros((0, 0), complex)), grids)
    found = El.LSE(A, B, C, D)
    assert found._layout == A._layout
    assert error(found.ToNumPy(), reference(*problem)) < 1e-12
    assert El.ElLSEDist_z(A, B, C, D, X) == El.EL_SUCCESS
    np.testing.assert_array_equal(X.ToNumPy(), found.ToNumPy())
    Y = on_grid(problem[2], grids[2])
    El.Multiply(El.NORMAL, 1, A, X, 0, Y)
    np.testing.assert_allclose(Y.ToNumPy(), problem[0] @ X.ToNumPy(), atol=1e-12)
    El.Copy(A, X)
    np.testing.assert_array_equal(X.ToNumPy(), problem[0])
    El.lse.Overwrite(A, B, C, D, X, computeResidual=True)
    check_factors(problem, *(M.ToNumPy() for M in (A, B, C, X)))


@pytest.mark.parametrize("grid", GRIDS, ids=str)
def test_the_order_of_a_grid(grid):
    (height, column_major), rank = grid, WORLD.rank
    A = on_grid(np.zeros((4, 4)), grid, block=1)
    place = divmod(rank, height)[::-1] if column_major else divmod(rank, WORLD.size // height)
    assert (A.GlobalRow(0), A.GlobalCol(0)) == place
    for bad in (0, 5):
        with pytest.raises(ValueError, match="must divide"):
            El.DistMatrix._on_grid(El.dTag, None, bad, column_major)


def test_mixed_layouts_and_types():
    A, B, C, D = problem = random_problem(20, 3, 9)
    rest = (
        filled(El.DistMultiVec, B),
        *blocks([C + 0j], blockSize=2),
        filled(El.DistSparseMatrix, D),
    )
    for kind in (El.DistMatrix, El.DistMultiVec, El.DistSparseMatrix):
        assert error(El.LSE(filled(kind, A), *rest).ToNumPy(), reference(*problem)) < 1e-13


@both_layouts
def test_least_squares_and_no_right_sides(spread):
    A, _, C, _ = problem = random_problem(20, 0, 9)
    X = El.LeastSquares(*spread(problem)[::2])
    assert error(X.ToNumPy(), np.linalg.lstsq(A, C)[0]) < 1e-13
    assert El.LSE(*spread(random_problem(9, 2, 4, k=0))).ToNumPy().shape == (4, 0)


@both_layouts
def test_other_communicators(spread):
    """Two groups solve different problems at once, the larger with its ranks in reverse."""
    for colour in (int(WORLD.rank == 0), WORLD.rank % 2):
        comm = WORLD.Split(colour, -WORLD.rank)
        problem = random_problem(20 + colour, 3, 9)
        assert error(El.LSE(*spread(problem, comm=comm)).ToNumPy(), reference(*problem)) < 1e-13
        comm.Free()


@both_layouts
@pytest.mark.parametrize("dtype", [np.float64, np.complex64])
@pytest.mark.parametrize("spoil", RANK_DEFECTS)
def test_rank_defects(spread, dtype, spoil):
    problem = random_problem(14, 4, 9, dtype=dtype)
    spoil(*problem)
    raises_everywhere(LinAlgError, RANK_DEFECTS[spoil], lambda: El.LSE(*spread(problem)))


@both_layouts
@pytest.mark.parametrize("dtype", [np.float64, np.complex64])
@pytest.mark.parametrize("kind", REDUNDANT)
def test_redundant_constraints_in_any_units(spread, dtype, kind):
    (A, B, C, D), expected = redundant_problem(kind, dtype)
    rng = np.random.default_rng(1)
    scales, units = ((10 ** rng.uniform(-12, 12, (n, 1))).astype(dtype) for n in B.shape)
    problem = A * units.T, scales * B * units.T, C, scales * D
    arguments = spread(problem)
    X = El.LSE(*arguments, redundant="drop")
    assert (type(X), X.tag) == (type(arguments[2]), TAGS[dtype])
    assert error(X.ToNumPy() * units, expected) < 500 * eps(dtype)
    np.testing.assert_equal([M.ToNumPy() for M in arguments], problem)


@both_layouts
def test_redundant_constraints_with_a_ctrl(spread):
    problem, expected = redundant_problem("table", np.float64)
    X = El.LSE(*spread(problem), El.LeastSquaresCtrl_d(), redundant="drop")
    assert error(X.ToNumPy(), expected) < 1e-6


@both_layouts
def test_redundant_totals_of_very_different_sizes(spread):
    B, X = totals(4).toarray(), np.random.default_rng(0).random((16, 3))
    X[0, 0] = X[-1, 1] = 1e12
    found = El.LSE(*spread((np.eye(16), B, X + 1, B @ X)), redundant="drop")
    assert worst_row(B, found.ToNumPy(), B @ X) < 1e-12


@both_layouts
def test_redundant_constraints_where_a_is_tiny_or_zero(spread):
    B, rng = totals(6).toarray(), np.random.default_rng(0)
    weights = np.where(np.arange(36) % 7 == 0, 1e-18, 1) * (np.arange(36) > 0)
    problem = np.diag(weights), B, weights[:, None] * rng.random((36, 1)), B @ rng.random((36, 1))
    assert error(El.LSE(*spread(problem), redundant="drop").ToNumPy(), reference(*problem)) < 1e-11


@both_layouts
def test_errors_of_dropping(spread):
    A, B, C, D = random_problem(14, 5, 9)
    B[0], D[0], B[4] = 0, 0, B[2]

    def call(redundant):
        return lambda: El.LSE(*spread((A, B, C, D)), redundant=redundant)

    raises_everywhere(LinAlgError, "contradictory: rows 2, 4 of B", call("drop"))
    raises_everywhere(ValueError, "redundant must be", call("keep" if LAST else "drop"))
    if WORLD.size > 1:
        raises_everywhere(ValueError, "disagree on redundant", call("raise" if LAST else "drop"))


@both_layouts
@pytest.mark.parametrize("which", range(4))
def test_nan_on_one_rank(spread, which):
    arguments = spread(random_problem(9, 4, 6))
    arguments[which].Set(3, 1, np.nan)
    message = rf"{'ABCD'[which]} holds NaN or infinity, at \(3, 1\)"
    raises_everywhere(ValueError, message, lambda: El.LSE(*arguments))


@several_ranks
@both_layouts
def test_one_rank_passes_something_else(spread):
    A, B, C, D = spread(random_problem(9, 2, 6))
    raises_everywhere(TypeError, "C must be distrib", lambda: El.LSE(A, B, None if LAST else C, D))
    raises_everywhere(ValueError, "disagree on .* B", lambda: El.LSE(A, A if LAST else B, C, D))
    raises_everywhere(TypeError, "ctrl must be", lambda: El.LSE(A, B, C, D, 1 if LAST else None))
    raises_everywhere(ValueError, "disagree on the shape", lambda: A.Resize(WORLD.rank, 1))
    raises_everywhere(ValueError, "disagree on the entry", lambda: A.Get(int(LAST), 1))
    raises_everywhere(ValueError, "width", lambda: type(A).FromLocal(np.ones((1, 1 + LAST))))
    raises_everywhere(ValueError, "disagree on the tag", lambda: type(A)(int(LAST)))
    raises_everywhere(ValueError, "disagree on the slice", lambda: A[int(LAST) :, :])
    raises_everywhere(ValueError, "whether X", lambda: El.LSE(A, B, C, D, D if LAST else None))
    raises_everywhere(ValueError, "on orient", lambda: El.LeastSquares(A, C, None, int(LAST)))
    alone = type(A)(comm=MPI.COMM_SELF)
    raises_everywhere(TypeError, "D must be distributed", lambda: El.LSE(A, B, C, alone))
    if LAST:
        A.QueueUpdate(99, 0, 1)
    raises_everywhere(IndexError, r"\(99, 0\) is outside", A.ProcessQueues)
    assert El.LSE(A, B, C, D).Height() == 6


@several_ranks
def test_ranks_disagree_on_options():
    problem = random_problem(9, 2, 6)
    ctrl = El.LeastSquaresCtrl_d(basisSize=5 + LAST)
    raises_everywhere(ValueError, "disagree on ctrl", lambda: El.LSE(*rows(problem), ctrl))
    X = El.DistMatrix()
    raises_everywhere(ValueError, "blockSize of A", lambda: El.lse.Overwrite(*blocks(problem), X))
    reverse = WORLD.Split(0, -WORLD.rank)
    mirrored = El.DistMatrix(comm=reverse)
    raises_everywhere(TypeError, "same ranks", lambda: El.Copy(X, mirrored))
    reverse.Free()


@several_ranks
@pytest.mark.parametrize(
    ("spread", "owner", "name"),
    [
        (rows, row_block.RowBlock, "times"),
        (rows, mumps, "route"),
        (rows, mumps, "_indices"),
        (blocks, scalapack.GridBlock, "zeros"),
        (blocks, scalapack, "as_bytes"),
    ],
)
@pytest.mark.parametrize("successes", [0, 1, 2])
def test_one_rank_runs_out_of_memory(monkeypatch, spread, owner, name, successes):
    real, calls = getattr(owner, name), iter(range(successes))

    def failing(*arguments):
        if next(calls, None) is None:
            raise MemoryError("none left")
        return real(*arguments)

    arguments = spread(random_problem(9, 2, 6))
    with monkeypatch.context() as patch:
        if LAST:
            patch.setattr(owner, name, failing)
        raises_everywhere(MemoryError, "none left", lambda: El.LSE(*arguments))
    assert El.LSE(*arguments).Height() == 6


@several_ranks
@both_layouts
def test_missing_engine(spread, monkeypatch, tmp_path):
    shims.load.cache_clear()
    if LAST:
        monkeypatch.setenv("HSLCOMPAT_CACHE", str(tmp_path))
    remedy = "libscalapack-openmpi-dev libmumps-dev.* `hslcompat build mpi`"
    raises_everywhere(RuntimeError, remedy, lambda: El.LSE(*spread(random_problem(9, 2, 6))))


@several_ranks
def test_mumps_is_given_more_workspace(monkeypatch):
    run, statuses = mumps.Mumps._run, [-9, -9]

    def cramped(self, job, *arguments, **options):
        short = job == mumps._FACTORIZE and statuses
        return statuses.pop() if short else run(self, job, *arguments, **options)

    monkeypatch.setattr(mumps.Mumps, "_run", cramped)
    problem = random_problem(9, 2, 6)
    assert error(El.LSE(*rows(problem)).ToNumPy(), reference(*problem)) < 1e-13
    statuses += [-9] * 99
    raises_everywhere(MemoryError, r"INFOG\(1\) = -9", lambda: El.LSE(*rows(problem)))
