"""Problems and independent checks that the tests of the solvers share."""

from collections import defaultdict
from decimal import Decimal, localcontext

import numpy as np
import scipy.linalg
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


def error(x, want):
    return np.abs(x - want).max() / np.abs(want).max()


def refined_solution(A, b):
    """LAPACK's solution of the system with its rows scaled, refined in extended precision."""
    A = A.toarray() if sp.issparse(A) else A
    rows = np.exp2(-np.rint(np.log2(np.abs(A).max(axis=1))))
    factors, x = scipy.linalg.lu_factor(A * rows[:, None]), np.zeros(len(b), np.longdouble)
    for _ in range(5):
        x += scipy.linalg.lu_solve(
            factors, (rows * (b - A.astype(np.longdouble) @ x)).astype(float)
        )
    return x.astype(float)


def exact_least_squares(A, b, weights):
    """Solve the normal equations of a banded A by Gaussian elimination with 80 digits."""
    A, n = sp.csr_array(A), A.shape[1]
    with localcontext(prec=80):
        rows = [defaultdict(Decimal) for _ in range(n)]  # the upper triangle, and b as column n
        for i, weight in enumerate(weights):
            part = slice(*A.indptr[i : i + 2])
            entries = zip([*A.indices[part], n], [*A.data[part], b[i]], strict=True)
            row = {j: Decimal(value) * Decimal(weight) for j, value in entries}
            for j, k in ((j, k) for j in row for k in row if j <= k and j < n):
                rows[j][k] += row[j] * row[k]
        for i, row in enumerate(rows):
            for j, k in ((j, k) for j in row for k in row if i < j <= k and j < n):
                rows[j][k] -= row[j] * row[k] / row[i]
        x = [Decimal(0)] * n + [Decimal(-1)]
        for i in reversed(range(n)):
            x[i] = -sum(value * x[k] for k, value in rows[i].items()) / rows[i][i]
    return np.array(x[:n], float)


def differences(n, order=1):
    D = sp.eye_array(n, format="csr")
    for _ in range(order):
        D = D[1:] - D[:-1]
    return D


def gradient(side):
    """The differences along the edges of a square grid."""
    D, I = differences(side), sp.eye_array(side)
    return sp.vstack([sp.kron(I, D), sp.kron(D, I)], format="csr")


def held_plate(side):
    """A free plate, its load, the nodes of one edge with their values, and LAPACK's solution."""
    K, held = (gradient(side).T @ gradient(side)).tocsr(), np.arange(side * side) % side == 0
    load, x = np.full(side * side, side**-2.0), held * np.linspace(1, 2, side * side)
    x[~held] = np.linalg.solve(K[~held][:, ~held].toarray(), (load - K @ x)[~held])
    return K, load, held, x
