"""Problems and independent checks that the tests of the solvers share."""

import numpy as np
import scipy.sparse as sp
from numpy.linalg import norm


def random_vector(n, seed=0):
    return np.random.default_rng(seed).standard_normal(n)


def random_sparse(rng, m, n, per_row):
    return rng.standard_normal((m, n)) * (rng.random((m, n)) * n < per_row)


def relative_residual(A, x, b):
    return norm(b - A @ x) / norm(b)


def is_least_squares_solution(A, x, b, rtol=1e-6):
    r = b - A @ x
    return norm(r) <= 1e-8 * norm(b) or norm(A.T @ r) * norm(b) <= rtol * norm(A.T @ b) * norm(r)


def kinds(result):
    return [stage.kind for stage in result.stages]


def scrambled(A, form):
    """A as a CSC or CSR matrix whose entries are each split in two, and out of order."""
    A = A.asformat(form)
    owner = np.tile(np.repeat(np.arange(A.indptr.size - 1), np.diff(A.indptr)), 2)
    order = np.lexsort((random_vector(owner.size), owner))
    return type(A)(
        (np.tile(A.data / 2, 2)[order], np.tile(A.indices, 2)[order], 2 * A.indptr), A.shape
    )


def wide_indices(A):
    A = sp.csr_array(A)
    A.indptr, A.indices = A.indptr.astype(np.int64), A.indices.astype(np.int64)
    return A


def read_only(A):
    A = sp.csc_array(A, copy=True)
    for array in (A.data, A.indices, A.indptr):
        array.flags.writeable = False
    return A


FORMS = {
    **{
        name: lambda A, name=name: A.asformat(name)
        for name in ("csr", "coo", "lil", "dok", "dia", "bsr")
    },
    "matrix": sp.csr_matrix,
    "dense": lambda A: A.toarray(),
    "lists": lambda A: A.toarray().tolist(),
    "integers": lambda A: A.astype(np.int8),
    "wide indices": wide_indices,
    "read-only": read_only,
    "scrambled csc": lambda A: scrambled(A, "csc"),
    "scrambled csr": lambda A: scrambled(A, "csr"),
}
