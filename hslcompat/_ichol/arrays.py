"""The array types of the engine, and its compressed-column record."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hslcompat._ichol.lanes import LANES

Pointers = NDArray[np.int64]
Indices = NDArray[np.int32]
Reals = NDArray[np.floating[Any]]
Doubles = NDArray[np.float64]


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
    entries += LANES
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


class Prepared(NamedTuple):
    """An ordered and scaled symmetric matrix, as the sweep reads it.

    Below the diagonal it is ``below`` plus the sum of v v' over the vectors v of ``outer``, whose
    rows ascend. With ``base_fill``, a column of L may keep as many entries as that of ``below``
    has, besides its allowance.
    """

    diagonal: Reals
    below: Columns
    outer: Columns
    base_fill: bool
