"""The containers and helper functions. mpi/test_ranks.py runs this file on several ranks too."""

import numpy as np
import pytest
import scipy.sparse as sp

import hslcompat.elemental as El
from tests.elemental.problems import TAGS, TYPES, filled, holding, normal

SPREAD = [El.DistMatrix, El.DistSparseMatrix, El.DistMultiVec]
KINDS = [El.Matrix, El.SparseMatrix, *SPREAD]
every_kind = pytest.mark.parametrize("kind", KINDS)


def values(height, width, dtype=np.float64):
    return normal(np.random.default_rng(height), (height, width), dtype)


def copies(kind):
    """How many ranks add to one container."""
    return El.mpi.WorldSize() if kind in SPREAD else 1


@every_kind
@pytest.mark.parametrize(("dtype", "tag"), TAGS.items())
def test_set_get_and_queues(kind, dtype, tag):
    A = kind(tag)
    assert (A.Height(), A.Width(), A.tag) == (0, 0, tag)
    A.Resize(70, 3)
    A.Set(1, 2, 9)
    A.Set(1, 2, 5)
    A.Reserve(2)
    A.QueueUpdate(69, 0, 2)
    A.QueueUpdate(69, 0, 1)
    for local in range(A.LocalHeight()):
        A.QueueLocalUpdate(local, 1, A.GlobalRow(local))
    A.ProcessQueues()
    assert (A.Get(1, 2), A.Get(69, 0), A.Get(0, 0)) == (5, 3 * copies(kind), 0)
    whole = A.ToNumPy()
    assert whole.dtype == dtype
    np.testing.assert_array_equal(whole[:, 1] / whole[1, 1], np.arange(70))
    A.Set(69, 0, 4)
    assert A.Get(69, 0) == 4
    assert repr(A) == f"<70 x 3 {kind.__name__} of {np.dtype(dtype)}>"


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind is not El.DistMultiVec])
def test_update_adds_once_and_in_order(kind):
    A, expected = filled(kind, np.ones((70, 2))), np.ones((70, 2))
    for method, i, value in (
        (A.Update, 69, 2), (A.Update, 69, 3), (A.Update, 0, 9), (A.Set, 0, 4), (A.Update, 0, 3),
    ):  # fmt: skip
        method(i, 1, value)
    expected[[0, 69], 1] = 7, 6
    np.testing.assert_array_equal(A.ToNumPy(), expected)
    with pytest.raises(IndexError, match=r"\(70, 0\) is outside"):
        (A.Update(70, 0, 1), A.Get(0, 0))
    np.testing.assert_array_equal(A.ToNumPy(), expected)


@pytest.mark.parametrize("kind", SPREAD)
def test_local_indices(kind):
    whole = np.arange(35.0).reshape(7, 5)
    A = holding(kind, whole)
    for i, j in np.ndindex(A.Local().shape):
        value = whole[A.GlobalRow(i), A.GlobalCol(j) if kind is El.DistMatrix else j]
        if kind is El.DistSparseMatrix:
            A.UpdateLocal(i, j, value)
        else:
            assert A.GetLocal(i, j) == value
            A.SetLocal(i, j, 2 * value)
        A.UpdateLocal(i, j, 1)
    with pytest.raises(IndexError, match=r"local entry \(0, 5\) is outside"):
        (A.UpdateLocal(0, 5, 1), A.Get(0, 0))
    if kind is not El.DistSparseMatrix:
        with pytest.raises(IndexError, match=r"local entry \(-1, 0\) is outside"):
            A.GetLocal(-1, 0)
        with pytest.raises(TypeError, match="cannot hold 1j"):
            (A.SetLocal(0, 0, 1j), A.Get(0, 0))
    np.testing.assert_array_equal(A.ToNumPy(), 2 * whole + 1)


@pytest.mark.parametrize("kind", [El.DistSparseMatrix, El.DistMultiVec])
@pytest.mark.parametrize("height", [0, 1, 5])
def test_first_local_row(kind, height):
    share = -(-height // El.mpi.WorldSize())
    first = filled(kind, values(height, 1)).FirstLocalRow()
    assert first == min(share * El.mpi.WorldRank(), height)


def test_passive_updates_and_elementals_keywords():
    A = filled(El.DistSparseMatrix, np.zeros((5, 2)))
    A.Reserve(5, 5)
    A.Reserve(numLocalEntries=5, numRemoteEntries=5)
    A.Reserve(count=5)
    for i in range(5):
        A.QueueUpdate(i, 0, 1, True)
        A.QueueUpdate(row=i, col=1, value=1, passive=False)
        A.QueueUpdate(i=i, j=1, value=1)
    for bad, message in (({"passive": "no"}, "passive must be"), ({"row": 0}, "one of i and row")):
        with pytest.raises(TypeError, match=message):
            (A.QueueUpdate(0, 0, 1, **bad), A.ProcessQueues())
    with pytest.raises(TypeError, match="numRemoteEntries must be an integer"):
        A.Reserve(1, 0.5)
    A.ProcessQueues()
    assert A.ToNumPy().tolist() == [[1, 2 * El.mpi.WorldSize()]] * 5


@every_kind
def test_a_new_shape_empties_only_a_sparse_matrix(kind):
    A = filled(kind, values(5, 4))
    A.Resize(5, 4)
    np.testing.assert_array_equal(A.ToNumPy(), values(5, 4))
    A.QueueUpdate(0, 0, 0)
    A.Resize(9, 2)
    kept = np.pad(values(5, 4)[:, :2], ((0, 4), (0, 0)))
    np.testing.assert_array_equal(A.ToNumPy(), kept * ("Sparse" not in kind.__name__))
    El.Zeros(A, 2, 3)
    np.testing.assert_array_equal(A.ToNumPy(), np.zeros((2, 3)))


@every_kind
@pytest.mark.parametrize("other", KINDS)
def test_copy_between_kinds(kind, other):
    source, target = filled(kind, values(70, 66)), other(El.zTag)
    El.Copy(source, target)
    El.Scale(2j, target)
    El.Copy(source, source)
    np.testing.assert_array_equal(target.ToNumPy(), 2j * values(70, 66))
    np.testing.assert_array_equal(source.ToNumPy(), values(70, 66))


@every_kind
@pytest.mark.parametrize("heights", [(3, 4), (0, 2), (2, 0)])
def test_vcat(kind, heights):
    parts = [values(height, 3) for height in heights]
    stack = El.VCat(*(filled(kind, part) for part in parts))
    assert type(stack) is kind
    np.testing.assert_array_equal(stack.ToNumPy(), np.vstack(parts))


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("orient", [El.NORMAL, El.TRANSPOSE, El.ADJOINT])
@pytest.mark.parametrize(
    "kinds",
    [
        (El.Matrix,) * 3,
        (El.SparseMatrix, El.Matrix, El.Matrix),
        (El.DistMatrix,) * 3,
        (El.DistMatrix, El.DistMultiVec, El.DistMatrix),
        (El.DistSparseMatrix, El.DistMultiVec, El.DistMultiVec),
        (El.DistSparseMatrix, El.DistMatrix, El.DistMatrix),
    ],
)
def test_multiply(kinds, orient, dtype):
    A = values(70, 5, dtype)
    op = (A, A.T, A.conj().T)[orient]
    X, Y = values(op.shape[1], 2, dtype), values(op.shape[0], 2, dtype)
    left, right, result = map(filled, kinds, (A, X, Y))
    El.Multiply(orient, 2, left, right, -3, result)
    np.testing.assert_allclose(result.ToNumPy(), 2 * op @ X - 3 * Y, atol=1e-4)


@every_kind
@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
def test_frobenius_norm(kind, scale):
    A = values(7, 3, np.complex128)
    assert El.FrobeniusNorm(filled(kind, scale * A)) / scale == pytest.approx(np.linalg.norm(A))


@every_kind
def test_uniform(kind):
    A, Z, whole = kind(), kind(El.zTag), kind(El.iTag)
    El.Uniform(A, 100, 70, center=5, radius=2)
    first = A.ToNumPy().copy()
    counts = np.histogram(first, 4, (3, 7))[0]
    assert counts.sum() == len(np.unique(first)) == 7000
    assert counts.min() > 1600
    El.Uniform(A, 100, 70, center=5, radius=2)
    assert not (A.ToNumPy() == first).any()
    El.Uniform(Z, 100, 70, 1j)
    distances = np.abs(Z.ToNumPy() - 1j)
    assert distances.max() < 1
    assert np.mean(distances < 0.5) == pytest.approx(0.25, abs=0.03)
    El.Uniform(whole, 20, 20, 3, 2)
    assert set(whole.ToNumPy().ravel()) == {1, 2, 3, 4, 5}


@every_kind
def test_print(kind, capsys):
    El.Print(filled(kind, np.array([[0, 2], [3, 0]])), "title")
    El.Finalize()
    body = "0 1 2\n1 0 3\n" if "Sparse" in kind.__name__ else "0 2\n3 0\n"
    silent = kind in SPREAD and El.mpi.WorldRank() > 0
    assert capsys.readouterr().out == ("" if silent else f"title\n{body}")


@pytest.mark.parametrize("kind", SPREAD)
@pytest.mark.parametrize("form", [np.asarray, sp.coo_array])
def test_from_local_blocks_of_any_height(kind, form):
    whole, rank, size = values(80, 67, np.complex64), El.mpi.WorldRank(), El.mpi.WorldSize()
    cuts = [*[0, 0, 7, 75][:size], 80]
    A = kind.FromLocal(form(whole[cuts[rank] : cuts[rank + 1]]))
    assert A.tag == El.cTag
    np.testing.assert_array_equal(A.ToNumPy(), whole)
    rows, columns = [A.GlobalRow(i) for i in range(A.LocalHeight())], list(range(67))
    if kind is El.DistMatrix:
        columns = [A.GlobalCol(j) for j in range(A.LocalWidth())]
    else:
        share = -(-80 // size)
        assert rows == list(range(80))[rank * share : (rank + 1) * share]
    np.testing.assert_array_equal(sp.csr_array(A.Local()).toarray(), whole[np.ix_(rows, columns)])


@every_kind
@pytest.mark.parametrize(
    ("misuse", "error", "message"),
    [
        (lambda A: type(A)(7), ValueError, "tag must be"),
        (lambda A: A.Get(3, 0), IndexError, r"\(3, 0\) is outside a 3 x 2 matrix"),
        (lambda A: A.Get(0.0, 0), TypeError, "i must be an integer"),
        (lambda A: (A.Set(-1, 0, 1), A.Get(0, 0)), IndexError, "outside"),
        (lambda A: (A.QueueUpdate(0, 0, 1j), A.ProcessQueues()), TypeError, "cannot hold 1j"),
        (lambda A: (A.QueueLocalUpdate(3, 0, 1), A.ProcessQueues()), IndexError, "local row 3"),
        (lambda A: A.Resize(-1, 2), ValueError, "cannot be -1 x 2"),
        (lambda A: El.Zeros(None, 1, 1), TypeError, "one of Elemental's containers"),
        (lambda A: El.Uniform(A, 2, 2, radius=-1), ValueError, "radius"),
        (lambda A: El.Scale(1j, A), TypeError, "cannot hold"),
        (lambda A: El.Copy(np.array([[1j]]), A), TypeError, "dst holds float64"),
        (lambda A: El.VCat(A, type(A)()), ValueError, "same width"),
        (lambda A: El.Multiply(3, 1, A, A, 0, A), ValueError, "orient must be"),
        (lambda A: El.Multiply(0, 1, A, A, 0, A), (ValueError, TypeError), "but Y is|be dense"),
    ],
)
def test_misuse_changes_nothing(kind, misuse, error, message):
    A = filled(kind, values(3, 2))
    with pytest.raises(error, match=message):
        misuse(A)
    np.testing.assert_array_equal(A.ToNumPy(), values(3, 2))


@every_kind
def test_forgotten_queue(kind):
    A = filled(kind, values(3, 2))
    A.QueueUpdate(0, 0, 1)
    with pytest.raises(ValueError, match="A has queued updates: call ProcessQueues"):
        El.LeastSquares(A, A)


def test_options_of_a_dist_matrix():
    with pytest.raises(ValueError, match="blockSize must be positive"):
        El.DistMatrix(blockSize=0)
    with pytest.raises(TypeError, match="comm must be an mpi4py intracommunicator"):
        El.DistMatrix(comm="world")
    with pytest.raises(IndexError, match="local column 0"):
        El.DistMatrix().GlobalCol(0)
