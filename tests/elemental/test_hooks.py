"""What the C layer asks of the containers. mpi/test_ranks.py runs this on several ranks too."""

import numpy as np
import pytest

import hslcompat.elemental as El
from tests.elemental.problems import check_factors, error, filled, random_problem, reference

SPREAD = [El.DistMatrix, El.DistSparseMatrix, El.DistMultiVec]
every_kind = pytest.mark.parametrize("kind", [El.Matrix, El.SparseMatrix, *SPREAD])


def attached(values):
    """A view of a copy of `values`, and the storage, which has two more rows of 7."""
    storage = np.asfortranarray(np.pad(values, ((0, 2), (0, 0)), constant_values=7))
    matrix = El.Matrix()
    matrix._attach(storage[:-2])
    return matrix, storage


def entries(count=400):
    rng = np.random.default_rng(0)
    rows, columns = rng.integers(70, size=count), rng.integers(3, size=count)
    return rows.astype(np.int32), columns.astype(np.int32), rng.integers(9, size=count) * 1.0


def test_an_attached_array_is_written_in_place():
    A, storage = attached(np.ones((3, 2)))
    El.Zeros(A, 3, 2)
    A.Set(2, 1, 5)
    A.Resize(3, 2)
    assert storage.tolist() == [[0, 0], [0, 0], [0, 5], [7, 7], [7, 7]]
    El.Copy(np.full((3, 2), 2), A)
    for resize in (
        lambda: A.Resize(2, 2),
        lambda: El.Zeros(A, 3, 3),
        lambda: El.Uniform(A, 1, 1),
        lambda: El.Copy(np.eye(2), A),
    ):
        with pytest.raises(ValueError, match="is a view"):
            resize()
    assert El.VCat(A, A).Height() == 6
    assert storage.tolist() == [[2, 2]] * 3 + [[7, 7]] * 2
    with pytest.raises(TypeError, match="cannot view a 2-dimensional float32"):
        A._attach(np.ones((2, 2), np.float32))


def test_solving_in_attached_arrays():
    problem = random_problem(9, 2, 5, k=3)
    views, stores = zip(*map(attached, (*problem, np.zeros((5, 3)))), strict=True)
    assert El.ElLSE_d(*views) == El.EL_SUCCESS
    assert error(stores[4][:-2], reference(*problem)) < 1e-13
    with pytest.raises(ValueError, match="X is a view"):
        El.lse.Overwrite(*views[:4], attached(np.zeros((4, 3)))[0])
    El.Zeros(views[4], 5, 3)
    El.lse.Overwrite(*views, computeResidual=True)
    check_factors(problem, *(stores[which][:-2] for which in (0, 1, 2, 4)))
    assert all((storage[-2:] == 7).all() for storage in stores)


@pytest.mark.parametrize("kind", [El.Matrix, El.DistMatrix, El.DistMultiVec])
@pytest.mark.parametrize("keeps", [False, True])
def test_keeping_the_storage(kind, keeps):
    A = filled(kind, np.ones((4, 2)))
    A._keeps_storage, before = keeps, A._local
    El.Zeros(A, 4, 2)
    El.Uniform(A, 4, 2)
    El.Copy(np.full((4, 2), 3), A)
    El.Copy(A, A)
    A.Resize(4, 2)
    assert (A._local is before) == keeps
    assert (before == (3 if keeps else 1)).all()
    A.Resize(5, 2)
    assert A.ToNumPy().sum() == 24


@every_kind
def test_batches_act_as_single_calls(kind):
    A, expected = filled(kind, np.ones((70, 3))), np.ones((70, 3))
    rows, columns, values = entries()
    ranks = El.mpi.WorldSize() if kind in SPREAD else 1
    np.add.at(expected, (rows, columns), ranks * values)
    expected[0, 0] += ranks
    A._queue_entries(*entries(0))
    np.testing.assert_array_equal(A.ToNumPy(), 1)
    A.QueueUpdate(0, 0, 1)
    A._queue_entries(rows, columns, values)
    rows[:] = columns[:] = values[:] = 0
    A.ProcessQueues()
    np.testing.assert_array_equal(A.ToNumPy(), expected)


def test_local_queues_leave_the_other_rows_queued():
    A, ranks = El.DistSparseMatrix(), El.mpi.WorldSize()
    A.Resize(8, 1)
    A._queue_entries(np.arange(8), np.zeros(8, int), np.ones(8))
    A._process_local_queues()
    assert (A.Local().toarray() == 1).all()
    assert bool(A._queue) == (ranks > 1)
    A.ProcessQueues()
    assert (A.ToNumPy() == ranks).all()
