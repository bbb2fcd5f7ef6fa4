"""The caller's matrices and vectors, checked and in double precision."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg.blas import dgemv

from hslcompat._base.arrays import Doubles
from hslcompat._base.matrices import real_operand, require_sound

_CACHED = 2**15  # entries that stay in the processor's cache


def vector(name: str, value: Any, n: int) -> Doubles:
    """Return a contiguous vector of n elements. It may be the caller's memory."""
    array = real_operand(name, value)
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
    require_sound("A", A)
    return (sp.csr_array if getattr(A, "format", "") == "csr" else sp.csc_array)(A, dtype=float)


def times(A: Doubles, x: Doubles, transpose: bool = False) -> Doubles:
    """Multiply by a contiguous array in SciPy's BLAS, whose threads NumPy's would compete with."""
    by_columns = A.flags.f_contiguous
    return np.asarray(dgemv(1.0, A if by_columns else A.T, x, trans=transpose == by_columns))


def magnitudes(A: Any, v: Doubles) -> Doubles:
    """Return |A|v. A dense A is taken a few lines at a time, so that it is never copied whole."""
    if sp.issparse(A):
        return np.asarray(type(A)((np.abs(A.data), A.indices, A.indptr), shape=A.shape) @ v)
    by_rows = A.flags.c_contiguous
    lines, total = A if by_rows else A.T, np.zeros(len(A))
    count = max(_CACHED // lines.shape[1], 1)
    for start in range(0, len(lines), count):
        part = slice(start, start + count)
        if by_rows:
            total[part] = times(np.abs(lines[part]), v)
        else:
            total += times(np.abs(lines[part]), v[part], transpose=True)
    return total
