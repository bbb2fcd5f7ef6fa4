"""Sparse LU with pivoting, by SciPy's SuperLU, for the matrices that LDLᴴ cannot take."""

import ctypes
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.linalg import LinAlgError
from scipy.sparse.linalg import splu

from hslcompat._base.signals.aside import run_aside

_thread_dict = ctypes.PYFUNCTYPE(ctypes.c_void_p)(("PyThreadState_GetDict", ctypes.pythonapi))


def sparse_lu(A: Any, pivot_threshold: float = 1.0) -> Any:
    """Factor a CSC array, which is tidied in place. A singular one raises `LinAlgError`."""
    from scipy.sparse.csgraph import structural_rank  # Few runs need it, or should wait for it.

    A.sum_duplicates()
    A.eliminate_zeros()
    A.indices, A.indptr = sp.safely_cast_index_arrays(A, np.int32, "SuperLU")
    if structural_rank(A) < A.shape[0]:  # SuperLU is not safe on such a pattern.
        raise LinAlgError("the matrix is singular")
    # SciPy lists its allocations by thread, and frees only those in the current thread's list. So a
    # factor that is made on another thread is entered in the list of this one.
    if not _allocations():
        _factorize(sp.eye_array(1, format="csc"), 1.0, {})
    allocations = _allocations()
    return run_aside(lambda: _factorize(A, pivot_threshold, allocations), A.shape[0] ** 3)


def _thread_state() -> dict[Any, Any]:
    state: dict[Any, Any] = ctypes.cast(_thread_dict(), ctypes.py_object).value
    return state


def _allocations() -> dict[Any, Any]:
    return {key: entry for key, entry in _thread_state().items() if "_superlu" in str(key)}


def _factorize(A: Any, pivot_threshold: float, allocations: dict[Any, Any]) -> Any:
    _thread_state().update(allocations)
    try:
        return splu(A, diag_pivot_thresh=pivot_threshold)
    except RuntimeError as error:
        if "alloc" in str(error).lower() or "memory" in str(error):
            raise MemoryError(f"SuperLU failed: {error}") from error
        raise LinAlgError(f"the matrix is singular, or SuperLU failed: {error}") from None
