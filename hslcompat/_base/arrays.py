"""The array types that kernels take, and sparse vectors in compressed form."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

PADDING = 16  # elements after the last entry, which a kernel may touch as part of a whole block

Array = NDArray[Any]
Pointers = NDArray[np.int64]
Indices = NDArray[np.int32]
Reals = NDArray[np.floating[Any]]
Doubles = NDArray[np.float64]
Operator = Callable[[Array], Array]  # a linear one, on a vector or a block of them

BLAS_LETTERS = {"f": "s", "d": "d", "F": "c", "D": "z"}  # a routine's prefix, by `dtype.char`
_COPIED_AT_ONCE = 1 << 22  # elements


class Columns(NamedTuple):
    """Sparse vectors side by side: vector j is ``row[p], val[p]`` for ptr[j] <= p < ptr[j+1]."""

    ptr: Pointers
    row: Indices
    val: Reals

    @property
    def width(self) -> int:
        """The number of vectors."""
        return len(self.ptr) - 1


def allocate(width: int, entries: int, dtype: np.dtype[Any]) -> Columns:
    """Return ``width`` empty vectors, with room for ``entries`` entries and the padding."""
    entries += PADDING
    return Columns(
        np.zeros(width + 1, np.int64), np.empty(entries, np.int32), np.empty(entries, dtype)
    )


def pointers(lengths: NDArray[Any]) -> Pointers:
    """Return where vectors of these lengths start, and where the last ends."""
    ptr = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=ptr[1:])
    return ptr


def select(columns: Columns, stays: NDArray[np.bool_]) -> Columns:
    """Return the same vectors, with only the entries that ``stays`` marks."""
    ptr, row, val = columns
    return Columns(pointers(stays)[ptr], row[: len(stays)][stays], val[: len(stays)][stays])


def copy_into(target: Array, source: Array) -> None:
    """Assign along the first axis in parts, between which Python can handle a signal."""
    if source.size <= _COPIED_AT_ONCE:
        target[...] = source
        return
    step = max(_COPIED_AT_ONCE * len(source) // source.size, 1)
    for start in range(0, len(source), step):
        target[start : start + step] = source[start : start + step]
