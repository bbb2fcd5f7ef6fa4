"""Problems, and a reference solution that shares no code with the package."""

import numpy as np
import scipy.linalg
import scipy.sparse as sp

import hslcompat.elemental as El

TYPES = [np.float32, np.float64, np.complex64, np.complex128]
LETTERS = dict(zip(TYPES, "sdcz", strict=True))
TAGS = dict(zip([np.int64, *TYPES], range(5), strict=True))
LAPACK_SIZES = [(6, 0, 5), (0, 5, 5), (5, 5, 6), (8, 5, 8), (10, 8, 12), (30, 20, 40)]  # m, p, n


def normal(rng, shape, dtype=np.float64):
    values = rng.standard_normal(shape)
    if np.dtype(dtype).kind == "c":
        values = values + 1j * rng.standard_normal(shape)
    return values.astype(dtype)


def random_problem(m, p, n, k=2, dtype=np.float64, seed=0):
    rng = np.random.default_rng(seed)
    return [normal(rng, shape, dtype) for shape in ((m, n), (p, n), (m, k), (p, k))]


def conditioned(rng, m, n, condition, dtype=np.float64):
    """A matrix whose singular values fall evenly, in their logarithm, from 1."""
    rank = min(m, n)
    U, V = (np.linalg.qr(normal(rng, (size, rank), dtype))[0] for size in (m, n))
    return (U * np.geomspace(1, 1 / condition, rank)) @ V.conj().T


def reference(A, B, C, D):
    """The null space method, by singular value decompositions in double precision."""
    A, B, C, D = (M.astype(np.result_type(M.dtype, np.float64)) for M in (A, B, C, D))
    Z = scipy.linalg.null_space(B) if len(B) else np.eye(A.shape[1])
    X = np.linalg.pinv(B) @ D
    return X + Z @ (np.linalg.pinv(A @ Z) @ (C - A @ X))


def error(X, expected):
    return np.linalg.norm(X - expected) / (np.linalg.norm(expected) or 1)


def eps(dtype):
    return float(np.finfo(dtype).eps)


def sparse(A, B, C, D):
    return sp.csr_array(A), sp.csr_array(B), C, D


def dense(A, B, C, D):
    return A, B, C, D


PATHS = [dense, sparse]


def repeated_row(A, B, C, D):
    B[3], D[3] = B[1], D[1]


def dependent_row(A, B, C, D):
    B[3], D[3] = 0.3 * B[0] - 1.7 * B[2], 0.3 * D[0] - 1.7 * D[2]


def contradictory_row(A, B, C, D):
    B[3], D[3] = B[1], D[1] + 1


def zero_row(A, B, C, D):
    B[2] = 0


def zero_column(A, B, C, D):
    A[:, 4], B[:, 4] = 0, 0


def dependent_column(A, B, C, D):
    for M in (A, B):
        M[:, 5] = 0.7 * M[:, 0] + 1.3 * M[:, 2]


RANK_DEFECTS = {
    repeated_row: "B does not have full row rank: rows 1, 3 .* redundant",
    dependent_row: "B does not have full row rank: rows 0, 2, 3 .* redundant",
    contradictory_row: "B does not have full row rank: rows 1, 3 .* contradictory",
    zero_row: "B does not have full row rank: it is zero in row 2",
    zero_column: r"\[A; B\] does not have full column rank: it is zero in column 4",
    dependent_column: r"\[A; B\] does not have full column rank: .* columns 0, 2, 5 ",
}


def totals(size):
    """The row totals and the column totals of a square table."""
    eye, ones = sp.eye_array(size), np.ones((1, size))
    return sp.vstack([sp.kron(eye, ones), sp.kron(ones, eye)], format="csr")


def grid_edges(size):
    """The differences between neighbours in a square grid."""
    eye, steps = (
        sp.eye_array(size),
        sp.eye_array(size - 1, size, k=1) - sp.eye_array(size - 1, size),
    )
    return sp.vstack([sp.kron(eye, steps), sp.kron(steps, eye)], format="csr")


REDUNDANT = {
    "none": lambda draw: draw(4, 9),
    "copies": lambda draw: draw(4, 9)[[0, 1, 0, 2, 3, 3, 0]] * np.c_[[1, 1, 1, 0, 1, -3, 1]],
    "combinations": lambda draw: draw(8, 4) @ draw(4, 12),
    "tall": lambda draw: draw(40, 5) @ draw(5, 9),
    "determined": lambda draw: draw(20, 6),
    "table": lambda draw: totals(9).toarray(),
    "grid": lambda draw: grid_edges(6).toarray() * draw(60, 1),
}


def redundant_problem(kind, dtype):
    """A problem with consistent constraints, and its solution before the data was rounded."""
    rng, wide = np.random.default_rng(0), np.result_type(dtype, np.float64)
    B = REDUNDANT[kind](lambda *shape: normal(rng, shape, wide))
    n = B.shape[1]
    A, C, X = (normal(rng, shape, wide) for shape in ((2 * n, n), (2 * n, 2), (n, 2)))
    Z = scipy.linalg.null_space(B, 1e-10)
    expected = X + Z @ (np.linalg.pinv(A @ Z) @ (C - A @ X))
    return [M.astype(dtype) for M in (A, B, C, B @ X)], expected


def worst_row(B, X, D):
    """The largest residual of a constraint, as a share of its own terms."""
    return (np.abs(B @ X - D) / (abs(B) @ np.abs(X) + np.abs(D))).max()


def filled(kind, values, **options):
    """A container with these entries."""
    matrix = kind(TAGS[values.dtype.type], **options)
    El.Copy(values, matrix)
    return matrix


def holding(kind, values):
    """The same, in blocks so small that every rank gets some."""
    return filled(kind, values, **({"blockSize": 2} if kind is El.DistMatrix else {}))


def check_factors(problem, A, B, C, X):
    """Compare what `Overwrite` left with LAPACK's gerqf and geqrf, and with the true residual."""
    A0, B0, C0, _ = problem
    (m, n), p = A0.shape, len(B0)
    close = {"rtol": 0, "atol": 100 * n * eps(A0.dtype)}
    assert error(X, reference(*problem)) < 500 * eps(A0.dtype)
    Q = np.eye(n)
    if p:
        np.testing.assert_allclose(B, scipy.linalg.get_lapack_funcs("gerqf", [B0])(B0)[0], **close)
        Q = scipy.linalg.rq(B0)[1]
    if m:
        rotated = (A0 @ Q.conj().T).astype(A0.dtype)
        np.testing.assert_allclose(A, scipy.linalg.qr(rotated, mode="raw")[0][0], **close)
        Z = scipy.linalg.qr(rotated)[0]
        np.testing.assert_allclose(Z @ C, A0 @ X - C0, **close)
    assert not C[: n - p].any()


C_FAMILIES = {
    "": (El.Matrix, El.Matrix),
    "Dist": (El.DistMatrix, El.DistMatrix),
    "Sparse": (El.SparseMatrix, El.Matrix),
    "XSparse": (El.SparseMatrix, El.Matrix),
    "DistSparse": (El.DistSparseMatrix, El.DistMultiVec),
    "XDistSparse": (El.DistSparseMatrix, El.DistMultiVec),
}


def c_call(family, problem):
    """Return the code and X of the C name for this family and the type of A."""
    left, right = C_FAMILIES[family]
    dtype = problem[0].dtype.type
    X = right(TAGS[dtype])
    arguments = [*map(filled, (left, left, right, right), problem), X]
    if family.startswith("X"):
        arguments.append(El.LeastSquaresCtrl_s() if eps(dtype) > 1e-10 else El.LeastSquaresCtrl_d())
    return getattr(El, f"ElLSE{family}_{LETTERS[dtype]}")(*arguments), X
