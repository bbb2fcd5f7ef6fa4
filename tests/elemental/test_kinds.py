"""What goes in decides what comes out; and what is stored keeps opening."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sp

import hslcompat.elemental as El
from tests.elemental.problems import PATHS, error, filled, random_problem, reference

PROBLEM = random_problem(9, 2, 5)


@pytest.mark.parametrize(
    ("left", "right", "answer"),
    [
        (El.Matrix, El.Matrix, El.Matrix),
        (El.SparseMatrix, El.Matrix, El.Matrix),
        (El.SparseMatrix, El.SparseMatrix, El.Matrix),
        (El.DistMatrix, El.DistMatrix, El.DistMatrix),
        (El.DistSparseMatrix, El.DistMultiVec, El.DistMultiVec),
    ],
)
def test_containers(left, right, answer):
    A, B, C, D = map(filled, (left, left, right, right), PROBLEM)
    X = El.LSE(A, B, C, D)
    assert type(X) is type(El.LeastSquares(A, C)) is answer
    assert error(X.ToNumPy(), reference(*PROBLEM)) < 1e-14
    np.testing.assert_equal([M.ToNumPy() for M in (A, B, C, D)], PROBLEM)


@pytest.mark.parametrize(
    "form",
    [sp.csc_array, sp.coo_matrix, sp.lil_array, sp.dok_array, sp.dia_array, sp.bsr_array,
     np.ndarray.tolist, lambda M: M.astype(">f8"), lambda M: np.repeat(M, 2, 0)[::2]],
)  # fmt: skip
@pytest.mark.parametrize("which", [(0,), (1,), (0, 1, 2, 3)])
def test_arrays_in_any_form(form, which):
    X = El.LSE(*(form(M) if i in which else M for i, M in enumerate(PROBLEM)))
    assert type(X) is np.ndarray
    assert error(X, reference(*PROBLEM)) < 1e-14


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize(
    ("types", "common"), [("llll", "d"), ("bbhh", "d"), ("flff", "f"), ("ffdf", "d"), ("fFlf", "F")]
)
def test_common_type(path, types, common):
    problem = [np.rint(30 * M).astype(code) for M, code in zip(PROBLEM, types, strict=True)]
    X = El.LSE(*path(*problem))
    assert X.dtype == common
    assert error(X, reference(*problem)) < 1e-5


def test_duplicate_entries_add_up():
    A = sp.csr_array(([1.0, 2.0, 1.0], [0, 0, 1], [0, 2, 3]), shape=(2, 2))
    np.testing.assert_allclose(El.LeastSquares(A, [6, 1]), [2, 1])
    assert A.nnz == 3


def test_serial_containers_lend_their_storage():
    A, S = filled(El.Matrix, np.eye(2)), filled(El.SparseMatrix, np.eye(2))
    A.ToNumPy()[0, 1] = 7
    S.ToSciPy().data[0] = 8
    assert (A.Get(0, 1), S.Get(0, 0)) == (7, 8)


@pytest.mark.parametrize("kind", [El.Matrix, El.SparseMatrix])
def test_pickles(kind):
    copy = pickle.loads(pickle.dumps(filled(kind, PROBLEM[0])))
    np.testing.assert_array_equal(copy.ToNumPy(), PROBLEM[0])
    with pytest.raises(ValueError, match="later version"):
        copy.__setstate__({"version": 2})
    with pytest.raises(ValueError, match="format 0"):
        copy.__setstate__({"version": 0})
    with pytest.raises(TypeError, match="cannot be pickled"):
        pickle.dumps(El.DistMultiVec())


def test_stored_pickle():
    matrix, ctrl = pickle.loads(bytes.fromhex(STORED))
    np.testing.assert_array_equal(matrix.ToNumPy(), [[0, 2.5]])
    assert ctrl == El.RegSolveCtrl_d(maxIts=9)


WITHOUT_MPI = """
import sys
sys.modules["mpi4py"] = None
import hslcompat.elemental as El
A = El.DistMatrix.FromLocal([[2.0]])
assert (El.mpi.WorldRank(), El.mpi.WorldSize(), El.LeastSquares(A, A).Get(0, 0)) == (0, 1, 1)
assert El.mpi.Time() <= El.mpi.Time()
"""


@pytest.mark.parametrize(("ranks", "complaint"), [("1", ""), ("4", "with its extra `mpi`")])
def test_without_mpi4py(ranks, complaint):
    done = subprocess.run(
        [sys.executable, "-c", WITHOUT_MPI],
        env={**os.environ, "OMPI_COMM_WORLD_SIZE": ranks},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert bool(done.returncode) == bool(complaint), done.stderr
    assert complaint in done.stderr


STORED = """
8004950c020000000000008c1f68736c636f6d7061742e656c656d656e74616c2e5f636f6e7461696e657273948c064d
61747269789493942981947d94288c0776657273696f6e944b018c03746167944b028c057368617065944b014b028694
8c07656e7472696573948c166e756d70792e5f636f72652e6d756c74696172726179948c0c5f7265636f6e7374727563
749493948c056e756d7079948c076e6461727261799493944b0085944301629487945294284b014b018594680d8c0564
747970659493948c02693894898887945294284b038c013c944e4e4e4affffffff4affffffff4b007494628943080000
00000000000094749462680c680f4b008594681187945294284b014b0185946819894308010000000000000094749462
680c680f4b008594681187945294284b014b01859468168c02663894898887945294284b03681a4e4e4e4affffffff4a
ffffffff4b00749462894308000000000000044094749462879475628c1968736c636f6d7061742e656c656d656e7461
6c2e5f6374726c948c0e526567536f6c76654374726c5f649493942981944e7d94288c03616c67944b008c0672656c54
6f6c94473e46a09e667f3bcd8c0c72656c546f6c526566696e6594473d48406003b2ae518c066d6178497473944b098c
0c6d6178526566696e65497473944b028c0772657374617274944b048c0870726f677265737394898c0474696d659489
7586946286942e
"""
