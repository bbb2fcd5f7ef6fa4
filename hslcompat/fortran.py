"""What a ported Fortran driver needs around its calls: 1-based arrays and output units."""

import copy
import operator
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import ArrayLike, DTypeLike, NDArray

from hslcompat._base.units import close_unit, open_unit

__all__ = ["FortranArray", "close_unit", "open_unit"]


class FortranArray(NDArrayOperatorsMixin):
    """An array that is subscripted as in Fortran.

    Subscripts start at 1 and a section includes its end. A subscript out of range raises
    `IndexError`: 0 and negative ones too. Sections, vector subscripts and arithmetic give
    `FortranArray`s, so that the base never changes unnoticed.

    Parameters
    ----------
    values : array_like
        A NumPy array is wrapped, not copied, unless `dtype` differs from its own.
    dtype : data-type, optional

    Attributes
    ----------
    array : ndarray
        The same memory, subscripted from 0. `numpy.asarray` gives it too.

    Examples
    --------
    >>> x = FortranArray.zeros(4)
    >>> x[1] = 5
    >>> x[2:3] = 7
    >>> x
    FortranArray([5., 7., 7., 0.])
    """

    __slots__ = ("array",)

    def __init__(self, values: ArrayLike, dtype: DTypeLike | None = None) -> None:
        self.array: NDArray[Any] = np.asarray(values, dtype)
        if self.array.ndim == 0:
            raise TypeError("FortranArray takes values; FortranArray.zeros takes a size")

    @staticmethod
    def zeros(shape: int | tuple[int, ...], dtype: DTypeLike = np.float64) -> "FortranArray":
        """Return a zero-filled array in column-major order."""
        return FortranArray(np.zeros(shape, dtype, order="F"))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.array.shape

    @property
    def size(self) -> int:
        return self.array.size

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.array.dtype

    def __len__(self) -> int:
        return len(self.array)

    def __iter__(self) -> Iterator[Any]:
        """Run through the elements in Fortran's order."""
        return iter(self.array.T.flat)

    def __reversed__(self) -> Iterator[Any]:
        return iter(self.array.ravel(order="F")[::-1])

    def __bool__(self) -> bool:
        return bool(self.array)

    def __getitem__(self, key: Any) -> Any:
        return _wrap(self.array[self._zero_based(key)])

    def __setitem__(self, key: Any, value: Any) -> None:
        self.array[self._zero_based(key)] = value

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.array, dtype, copy=copy)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        out = options.get("out")
        if out:
            options["out"] = tuple(map(_unwrap, out))
        result = getattr(ufunc, method)(*map(_unwrap, inputs), **options)
        if out:
            return out[0] if len(out) == 1 else out
        return tuple(map(_wrap, result)) if isinstance(result, tuple) else _wrap(result)

    def __copy__(self) -> "FortranArray":
        """Copy the values too, as Fortran's assignment does."""
        return copy.deepcopy(self)

    def __repr__(self) -> str:
        name = type(self).__name__
        return f"{name}({np.array2string(self.array, separator=', ', prefix=name + '(')})"

    def _zero_based(self, key: Any) -> tuple[Any, ...]:
        keys = key if isinstance(key, tuple) else (key,)
        if len(keys) != self.array.ndim:
            raise IndexError(f"the array takes {self.array.ndim} subscripts, got {len(keys)}")
        shifted = [_shift(*pair) for pair in zip(keys, self.array.shape, strict=True)]
        vectors = [axis for axis, part in enumerate(shifted) if isinstance(part, np.ndarray)]
        if len(vectors) > 1:
            raise IndexError("only one subscript may be a vector")
        return tuple(shifted)


def _wrap(value: Any) -> Any:
    return FortranArray(value) if isinstance(value, np.ndarray) and value.ndim else value


def _unwrap(value: Any) -> Any:
    return value.array if isinstance(value, FortranArray) else value


def _check_range(low: int, high: int, extent: int) -> None:
    if low < 1 or high > extent:
        raise IndexError(f"subscript {low if low < 1 else high} is outside 1..{extent}")


def _shift(key: Any, extent: int) -> Any:
    """Turn one Fortran subscript (a number, a section, a vector or a mask) into NumPy's."""
    if isinstance(key, slice):
        return _section(key, extent)
    if isinstance(key, list | np.ndarray | FortranArray):
        vector = np.asarray(key)
        if vector.dtype.kind == "b":
            return vector
        if vector.size:
            _check_range(vector.min(), vector.max(), extent)
        return vector - 1
    position = operator.index(key)
    _check_range(position, position, extent)
    return position - 1


def _section(key: slice, extent: int) -> slice:
    step = 1 if key.step is None else key.step
    first = 1 if key.start is None else key.start
    last = extent if key.stop is None else key.stop
    chosen = range(first, last + (1 if step > 0 else -1), step)
    if not chosen:
        return slice(0, 0)
    _check_range(min(chosen[0], chosen[-1]), max(chosen[0], chosen[-1]), extent)
    stop = chosen[-1] - 1 + step
    return slice(first - 1, stop if stop >= 0 else None, step)
