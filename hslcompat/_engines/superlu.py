"""Sparse LU with pivoting, by SciPy's SuperLU, for the matrices that LDLᴴ cannot take."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.linalg import LinAlgError
from scipy.sparse.linalg import splu


def sparse_lu(A: Any, pivot_threshold: float = 1.0) -> Any:
    """Factor a CSC array, which is tidied in place. A singular one raises `LinAlgError`."""
    from scipy.sparse.csgraph import structural_rank  # Few runs need it, or should wait for it.

    A.sum_duplicates()
    A.eliminate_zeros()
    A.indices, A.indptr = sp.safely_cast_index_arrays(A, np.int32, "SuperLU")
    try:
        if structural_rank(A) == A.shape[0]:  # SuperLU is not safe on any other pattern.
            return splu(A, diag_pivot_thresh=pivot_threshold)
    except RuntimeError as error:
        if "alloc" in str(error).lower() or "memory" in str(error):
            raise MemoryError(f"SuperLU failed: {error}") from error
        raise LinAlgError(f"the matrix is singular, or SuperLU failed: {error}") from None
    raise LinAlgError("the matrix is singular")
