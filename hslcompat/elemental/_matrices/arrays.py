"""Reading NumPy and SciPy arguments."""

from functools import cache
from typing import Any

import numpy as np
import scipy.sparse as sp

from hslcompat._base.matrices import require_sound

_WIDEST = {"b": 8, "i": 8, "u": 8, "f": 8, "c": 16}  # bytes, by kind of number


def as_matrix(name: str, value: Any) -> Any:
    """Return a two-dimensional NumPy array, or a CSR array of our own. A vector is a column."""
    if type(value) is np.ndarray:
        matrix = value
    elif sp.issparse(value):
        require_sound(name, value)
        try:
            matrix = value.copy()  # SciPy also compares the shapes of its arrays here.
        except ValueError as error:
            raise ValueError(f"{name} is a corrupt sparse matrix: {error}") from None
    elif np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries")
    else:
        try:
            matrix = np.asarray(value)
        except ValueError:
            raise ValueError(f"{name} has rows of different lengths") from None
    if matrix.dtype.itemsize > _WIDEST.get(matrix.dtype.kind, -1):
        found = f"{matrix.dtype} values" if matrix.ndim else type(value).__name__
        raise TypeError(f"{name} must be a matrix of at most double precision, not {found}")
    if matrix.ndim not in (1, 2):
        raise ValueError(f"{name} must have one or two dimensions, not {matrix.ndim}")
    if matrix.ndim == 1:
        matrix = matrix.reshape(matrix.shape[0], 1)
    if not isinstance(matrix, np.ndarray):
        matrix = sp.csr_array(matrix)
        matrix.sum_duplicates()
    return matrix


@cache
def common_type(*dtypes: np.dtype[Any]) -> np.dtype[Any]:
    """The type to solve in. Integers follow the other data, and alone are double."""
    inexact = [dtype for dtype in dtypes if dtype.kind in "fc"]
    return np.result_type(np.float32, *inexact) if inexact else np.dtype(np.float64)
