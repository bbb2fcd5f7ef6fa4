"""Whatever holds a caller's numbers, as a NumPy or SciPy array: lists, tables and masked arrays."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from hslcompat._base.arrays import Array


def numbers(name: str, value: Any) -> Any:
    """Return a real or complex array, sparse if the value is. It may be the caller's memory."""
    if type(value) is not np.ndarray and not sp.issparse(value):
        value = _unwrapped(name, value)
    if value.dtype.kind == "O":
        value = _from_objects(name, value)
    if value.dtype.kind not in "biufc":
        raise TypeError(
            f"{name} must be a sparse or dense array of numbers, not {value.dtype.name}"
        )
    return value


def unmasked(value: Any) -> tuple[Any, Array | None]:
    """Return a masked array with zeros in its gaps, and its mask, or any other value and None."""
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        return value.filled(0), np.ma.getmaskarray(value)
    return value, None


def _unwrapped(name: str, value: Any) -> Any:
    if isinstance(value, LinearOperator):
        raise TypeError(
            f"{name} is a LinearOperator, but a factorization needs the entries: pass a matrix, or "
            "use cg, minres or lsmr of scipy.sparse.linalg"
        )
    if (mask := unmasked(value)[1]) is not None:
        raise ValueError(
            f"{name}{np.argwhere(mask)[0].tolist()} is masked, and only the A, b and weights of "
            "lstsq may have missing values"
        )
    if len(getattr(value, "shape", ())) == 2:
        if any(hasattr(kind, "fill_value") for kind in getattr(value, "dtypes", ())):
            return sp.hstack([_column(name, column) for _, column in value.items()], format="csc")
        if hasattr(getattr(value, "sparse", None), "to_coo"):
            return value.sparse.to_coo()
    try:
        return np.asarray(value)
    except ValueError:
        raise TypeError(f"{name} must be an array of numbers, not a ragged list") from None


def _column(name: str, column: Any) -> sp.csc_array:
    """Return a column of a pandas table. Its own `to_coo` would take any fill value for 0."""
    if getattr(column.dtype, "fill_value", None) in (0, 0.0):
        values, rows = column.array.sp_values, column.array.sp_index.to_int_index().indices
    else:
        values = numbers(name, np.asarray(column))
        rows = np.flatnonzero(values)
        values = values[rows]
    return sp.csc_array((values, rows, [0, len(rows)]), (len(column), 1))


def _from_objects(name: str, array: Array) -> Array:
    """Convert Python's numbers. None and pandas' NA become NaN, and text is refused."""
    kinds = set(map(type, array.flat))
    if gaps := {kind for kind in kinds if kind.__name__ in ("NoneType", "NAType")}:
        missing = np.fromiter((type(item) in gaps for item in array.flat), bool, array.size)
        array = np.where(missing.reshape(array.shape), np.nan, array)
    for kind in kinds - gaps:
        numeric = hasattr(kind, "__float__") or issubclass(kind, complex)
        if not numeric or issubclass(kind, str | bytes | np.ndarray | np.datetime64):
            raise TypeError(f"{name} must be an array of numbers, but holds a {kind.__name__}")
    wide = any(issubclass(kind, complex | np.complexfloating) for kind in kinds)
    return array.astype(complex if wide else float)


def real_form(A: Any) -> sp.csc_array:
    """Return the real matrix that acts on the real and imaginary parts of a vector, interleaved."""
    parts = (A.real, np.eye(2)), (A.imag, np.array([[0.0, -1.0], [1.0, 0.0]]))
    dtype = np.float32 if A.dtype == np.complex64 else np.float64
    re, im = (sp.kron(sp.csc_array(part, dtype=dtype), unit, format="csc") for part, unit in parts)
    return sp.csc_array(re + im, dtype=dtype)
