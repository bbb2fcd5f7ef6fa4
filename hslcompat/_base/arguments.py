"""The arguments of a legacy call: type checks, flat views, and results written in place.

What a Fortran compiler would refuse raises `TypeError` naming the argument. Lengths and values are
for the caller to check, since they get flags. Arrays are flattened in column-major order.
"""

import operator
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from hslcompat._base.arrays import Array
from hslcompat.fortran import FortranArray

_INTEGERS = np.dtype(np.int32), np.dtype(np.int64)  # those that kernels take as they are


def integer(name: str, value: Any) -> int:
    """Return an integer scalar."""
    if type(value) is int:
        return value
    if not isinstance(value, bool):
        try:
            return operator.index(value)
        except TypeError:
            pass
    raise TypeError(f"{name} must be an integer, not {type(value).__name__}")


def real(name: str, value: Any) -> float:
    """Return a real scalar; an integer will do."""
    if type(value) in (float, int):
        return float(value)
    if isinstance(value, bool) or not isinstance(value, int | float | np.integer | np.floating):
        raise TypeError(f"{name} must be a real number, not {type(value).__name__}")
    return float(value)


def logical(name: str, value: Any) -> bool:
    """Return a logical scalar; 0 and 1 will do."""
    if not isinstance(value, int | np.bool_ | np.integer) or value not in (0, 1):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def as_array(name: str, value: Any, kinds: str) -> Array:
    """Return `value` as an array in its own shape, whose dtype is of one of `kinds`."""
    wanted = "real numbers" if "f" in kinds else "integers"
    try:
        array = value.array if isinstance(value, FortranArray) else np.asarray(value)
    except ValueError:
        raise TypeError(f"{name} must be an array of {wanted}, not a ragged list") from None
    if array.ndim == 0:
        raise TypeError(f"{name} must be an array of {wanted}, not {type(value).__name__}")
    if array.dtype.kind in kinds:
        return array
    if array.size == 0:
        return np.empty(array.shape, np.int64)
    raise TypeError(f"{name} must hold {wanted}, not {array.dtype.name}")


def flattened(array: Array, dtype: DTypeLike) -> Array:
    """Flatten to the one form that kernels compile for: contiguous, aligned and writable."""
    if array.ndim != 1:
        array = array.ravel(order="F")
    if array.dtype == dtype and array.flags.carray:
        return array
    return np.array(array, dtype)


def is_ready(value: Any, dtype: DTypeLike | None) -> bool:
    """Tell quickly whether an argument needs no conversion to `dtype`, or for None to integers."""
    return (
        type(value) is np.ndarray
        and value.ndim == 1
        and (value.dtype in _INTEGERS if dtype is None else value.dtype == dtype)
        and value.flags.carray
    )


def flat_view(value: Any, dtype: DTypeLike | None) -> Array | None:
    """Quickly give the flat view of an argument that `is_ready` but for having more axes."""
    if type(value) is not np.ndarray or not (
        value.dtype in _INTEGERS if dtype is None else value.dtype == dtype
    ):
        return None
    if value.ndim == 1:
        return value if value.flags.carray else None
    return value.ravel("F") if value.ndim and value.T.flags.carray else None


def integer_array(name: str, value: Any) -> Array:
    """Return an input array of integers, flat: int32 if it came so, and else int64."""
    if is_ready(value, None):
        return value
    array = as_array(name, value, "iu")
    return flattened(array, np.int32 if array.dtype == np.int32 else np.int64)


def precision(name: str, value: Any) -> type[np.floating[Any]]:
    """Return float32 for an array of that type, and float64 for any other real one."""
    dtype = as_array(name, value, "fiu").dtype
    return np.float32 if dtype.kind == "f" and dtype.itemsize == 4 else np.float64


def real_array(name: str, value: Any, dtype: DTypeLike = np.float64) -> Array:
    """Return an input array of real numbers, flat, in `dtype`. It may be the caller's memory."""
    view = flat_view(value, dtype)
    return flattened(as_array(name, value, "fiu"), dtype) if view is None else view


class Output:
    """An array argument that the call writes.

    Make it before changing anything: it raises `TypeError` if results could not be written back
    without loss. Work in `array`, then `commit`.

    Parameters
    ----------
    name, value
        The argument: a NumPy array, a `FortranArray` or a list.
    dtype
        The real type of the results. Without it they are integers, as from `integer_array`.

    Attributes
    ----------
    array : ndarray
        The elements, flat. It is the caller's own memory wherever type and layout allow.
    shape : tuple
        The shape that the argument came in.
    """

    __slots__ = ("_name", "_target", "array", "shape")

    def __init__(self, name: str, value: Any, dtype: DTypeLike | None = None) -> None:
        if isinstance(value, FortranArray):
            value = value.array
        if (view := flat_view(value, dtype)) is not None:
            self._name, self._target, self.array, self.shape = name, None, view, value.shape
            return
        if isinstance(value, np.ndarray):
            value = np.asarray(value)
            _check_writable(name, value, dtype)
        elif not isinstance(value, list):
            raise TypeError(
                f"{name} is written in place, so it must be a NumPy array, a FortranArray or a "
                f"list, not {type(value).__name__}"
            )
        given = as_array(name, value, "iu" if dtype is None else "fiu")
        if isinstance(value, list) and given.ndim > 1:
            _check_nested(name, value, given.ndim)
        self._name, self.shape = name, given.shape
        self.array = integer_array(name, given) if dtype is None else flattened(given, dtype)
        shared = self.array is value or (given is value and np.may_share_memory(self.array, value))
        self._target = None if shared else value

    def require_range(self, low: int, high: int) -> None:
        """Raise `TypeError` unless the argument can hold every integer from `low` to `high`."""
        if self._target is None and low >= -(2**31) and high < 2**31:
            return
        dtype = getattr(self._target, "dtype", self.array.dtype)
        if dtype.kind not in "iu":
            return  # an empty array of another type
        bits = 8 * dtype.itemsize
        least = 0 if dtype.kind == "u" else -(1 << (bits - 1))
        if low < least or high >= least + (1 << bits):
            raise TypeError(
                f"{self._name} must hold values from {low} to {high}, which {dtype.name} cannot"
            )

    def commit(self, count: int | None = None) -> None:
        """Write the first `count` elements, by default all, back to the caller's argument."""
        target = self._target
        if target is None:
            return
        values = self.array[:count]
        if isinstance(target, np.ndarray):
            target.T.flat[: len(values)] = values
        elif len(self.shape) == 1:
            target[: len(values)] = values.tolist()
        else:
            for position, value in enumerate(values.tolist()):
                column, row = divmod(position, self.shape[0])
                target[row][column] = value


def _check_writable(name: str, array: Array, dtype: DTypeLike | None) -> None:
    if array.size == 0:
        return
    if not array.flags.writeable:
        raise TypeError(f"{name} is written in place, but the array is read-only")
    if dtype is None or array.dtype == dtype:
        return
    if array.dtype.kind != "f" or array.itemsize < np.dtype(dtype).itemsize:
        raise TypeError(
            f"{name} is written in place with {np.dtype(dtype).name} values, "
            f"which an array of {array.dtype.name} cannot take"
        )


def _check_nested(name: str, rows: list[Any], ndim: int) -> None:
    if ndim > 2 or not all(isinstance(row, list) for row in rows):
        raise TypeError(f"{name} is written in place, so as a list it must be flat or of lists")
    if len(set(map(id, rows))) < len(rows):
        raise TypeError(f"{name} is written in place, but two of its rows are the same list")
