"""The caller's matrices and vectors, checked and in double precision."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.linalg.blas import dgemv, dnrm2

Array = NDArray[np.float64]


def norm(v: Array) -> float:
    """Return the 2-norm, free of overflow and underflow."""
    return float(dnrm2(v)) if v.size else 0.0


def real(name: str, value: Any) -> Any:
    """Return an array or a sparse matrix of real numbers, in the type that it has."""
    array = value if sp.issparse(value) else np.asarray(value)
    if array.dtype.kind not in "biuf":
        found = type(value).__name__ if array.dtype == object else array.dtype.name
        raise TypeError(f"{name} must be an array of real numbers, not {found}")
    return array


def vector(name: str, value: Any, n: int) -> Array:
    """Return a contiguous vector of n elements. It may be the caller's memory."""
    array = real(name, value)
    if array.shape != (n,):
        raise ValueError(f"{name} must have the shape ({n},), not {array.shape}")
    return np.ascontiguousarray(array.toarray() if sp.issparse(array) else array, np.float64)


def matrix(A: Any) -> Any:
    """Return a contiguous array, or a sound CSR or CSC array. It may share the caller's memory."""
    if A.ndim != 2:
        raise ValueError(f"A must be a matrix, but its shape is {A.shape}")
    if not sp.issparse(A) and A.size:
        return np.asarray(A, np.float64, "F" if A.flags.f_contiguous else "C")
    # BLAS refuses an empty array, so that counts as sparse.
    kind = sp.csr_array if getattr(A, "format", "") == "csr" else sp.csc_array
    compressed = kind(A, dtype=np.float64)
    try:
        compressed.check_format(full_check=True)
    except ValueError as error:
        raise ValueError(f"the sparse matrix A is corrupt: {error}") from None
    return compressed


def times(A: Array, x: Array, transpose: bool = False) -> Array:
    """Multiply by a contiguous array in SciPy's BLAS, whose threads NumPy's would compete with."""
    by_columns = A.flags.f_contiguous
    return np.asarray(dgemv(1.0, A if by_columns else A.T, x, trans=transpose == by_columns))
