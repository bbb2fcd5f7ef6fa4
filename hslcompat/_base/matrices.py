"""The checks of a caller's NumPy or SciPy matrix that every library makes."""

from typing import Any

import numpy as np
import scipy.sparse as sp


def real_operand(name: str, value: Any) -> Any:
    """Return an array or a sparse matrix of real numbers, in the type that it has."""
    operand = value if sp.issparse(value) else np.asarray(value)
    if operand.dtype.kind not in "biuf":
        found = type(value).__name__ if operand.dtype == object else operand.dtype.name
        raise TypeError(f"{name} must be a sparse or dense array of real numbers, not {found}")
    return operand


def require_sound(name: str, A: Any) -> None:
    """Raise `ValueError` if the index arrays of a sparse matrix do not fit its shape.

    SciPy's conversions and our kernels both trust them. A is not changed.
    """
    form = getattr(A, "format", None)
    try:
        if form in ("csc", "csr"):
            count, length = A.shape[::-1] if form == "csc" else (1, *A.shape)[-2:]
            ptr, index = A.indptr, A.indices[: len(A.data)]
            if len(ptr) != count + 1 or ptr.item(0) or np.count_nonzero(ptr[1:] < ptr[:-1]):
                raise ValueError("its index pointers do not fit its shape, or do not ascend from 0")
            used = index[: (end := int(ptr.item(-1)))]
            if len(used) < end or (end and not 0 <= used.min() <= used.max() < length):
                raise ValueError("an index or an index pointer is out of range")
        elif form == "coo":
            type(A)(A)  # The constructor checks.
        elif form == "bsr":
            type(A)(A).check_format(full_check=True)
    except ValueError as error:
        raise ValueError(f"{name} is a corrupt sparse matrix: {error}") from None
