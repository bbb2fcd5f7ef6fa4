"""The arguments of a call at one moment, in the form that a recording holds."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hslcompat._base import arguments
from hslcompat._base.arrays import Array

DTYPES = {code: np.dtype(f"<{code}") for code in ("i4", "i8", "f4", "f8")}


class Passed(NamedTuple):
    """An array argument.

    `values` are its leading elements in Fortran's order: those that the routine reads, or after the
    call those that it wrote. `size` is its length, `needs` is the length that the routine asks for,
    and `rows` is its first extent if it has several, or else 0.
    """

    values: Array
    size: int
    needs: int
    rows: int


# A string describes an argument that is no number, such as one of the wrong type.
Entry = int | float | str | Passed | None
Snapshot = dict[str, Entry]


def described(value: Any) -> str | None:
    """Describe an argument that is not of the type that the routine asks for."""
    if value is None:
        return None
    if getattr(value, "shape", ()) and hasattr(value, "dtype"):
        return f"an array of {value.dtype}"
    return f"an object of type {type(value).__name__}"


def scalar(value: Any, check: Callable[[str, Any], float] = arguments.integer) -> Entry:
    """Take a scalar as one of the checks in `arguments` would."""
    try:
        return check("", value)
    except (TypeError, OverflowError):
        return described(value)


def count(entry: Entry) -> int:
    """Return a size that an entry gives, or -1 if it gives none."""
    return entry if isinstance(entry, int) else -1


def integers(value: Any, needs: int, read: int | None = None) -> Entry:
    """Take an integer array. Its first `read` elements are kept, by default all that it needs."""
    return _passed(value, "iu", needs, read)


def reals(value: Any, needs: int, read: int | None = None) -> Entry:
    """Take a real array, as `integers` takes its own."""
    return _passed(value, "fiu", needs, read)


def _passed(value: Any, kinds: str, needs: int, read: int | None) -> Entry:
    """Touch no element past those kept: a linked program's array may be shorter than it says."""
    try:
        array = arguments.as_array("", value, kinds)
    except TypeError:
        return described(value)
    needs = max(needs, 0)
    kept = min(needs if read is None else max(read, 0), array.size)
    flat = array if array.ndim == 1 else array.T.reshape(-1) if kept else np.empty(0)
    kind = kinds[0]
    code = f"{kind}{4 if array.dtype.kind == kind and array.itemsize == 4 else 8}"
    values = np.ascontiguousarray(flat[:kept], DTYPES[code])
    return Passed(values, array.size, needs, array.shape[0] if array.ndim > 1 else 0)


def raised(error: BaseException) -> Snapshot:
    """Take the end of a call that raised an exception."""
    return {"exception": type(error).__name__, "message": str(error)}


def values_of(snapshot: Snapshot, name: str) -> Array:
    """Return the kept elements of an argument: none, if it is not an array."""
    entry = snapshot.get(name)
    return entry.values if isinstance(entry, Passed) else np.empty(0, np.int64)


def matrix_entries(snapshot: Snapshot, suffix: str) -> tuple[Array, Array, Array] | None:
    """Return the row, the column and the value of each entry of an HSL matrix, if it is whole."""
    ptr, row, val = (values_of(snapshot, name + suffix) for name in ("ptr", "row", "val"))
    if not (len(row) and len(ptr) and len(row) == len(val) == ptr[-1] - 1):
        return None
    return row, np.searchsorted(ptr, np.arange(1, len(row) + 1), side="right"), val


def rebuilt(entry: Entry) -> Any:
    """Return a new argument that a routine treats as it did the recorded one."""
    if not isinstance(entry, Passed):
        return None if isinstance(entry, str) else entry
    length = max(min(entry.size, entry.needs), len(entry.values))
    rows = entry.rows if length else 0
    array = np.zeros(length + (-length % rows if rows else 0), entry.values.dtype.type)
    array[: len(entry.values)] = entry.values
    return array.reshape((rows, -1), order="F") if rows else array
