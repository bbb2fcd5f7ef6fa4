"""The caller's matrix by columns: checked, made 0-based, and cleaned on a copy."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hslcompat._base import arguments
from hslcompat._base.arguments import Output
from hslcompat._base.arrays import Array, Columns, Indices, Pointers, Reals
from hslcompat._base.jit import kernel
from hslcompat._hsl.flags import Flag, Refusal, Warnings
from hslcompat._hsl.types import Info

LARGEST_ORDER = 2**31 - 2


def require_size(name: str, value: int, least: int, most: int = LARGEST_ORDER) -> None:
    if not least <= value <= most:
        raise Refusal(Flag.SIZE, f"{name} is {value}, and must be from {least} to {most}")


def leading(name: str, array: Array, length: int, flag: Flag = Flag.SHORT_VECTOR) -> Array:
    """Return the part of an array that is in use."""
    if len(array) < length:
        raise Refusal(flag, f"{name} has {len(array)} elements, and needs {length}")
    return array[:length]


def require_finite(name: str, array: Array, but: Array | None = None) -> Array:
    finite = np.isfinite(array)
    if but is not None:
        finite[but] = True
    if not finite.all():
        first = int(finite.argmin())
        raise Refusal(Flag.NOT_FINITE, f"{name}({first + 1}) is {array[first]} in {array.dtype}")
    return array


def reals(name: str, value: Any, dtype: Any) -> Array:
    """Return an input array in the working precision. What is too large for that is infinite."""
    with np.errstate(over="ignore"):
        return arguments.real_array(name, value, dtype)


class GivenMatrix:
    """The arguments ``ptr``, ``row`` and ``val``, whose names may end in ``suffix``.

    `read` sets ``columns``, which may share the caller's values and so must not be written.
    """

    def __init__(self, ptr: Any, row: Any, val: Any, suffix: str = "") -> None:
        self._names = f"ptr{suffix}", f"row{suffix}", f"val{suffix}"
        self._given = ptr, row, val
        self.dtype = arguments.precision(self._names[2], val)
        self._ptr = arguments.integer_array(self._names[0], ptr)
        self._row = arguments.integer_array(self._names[1], row)
        self._val = reals(self._names[2], val, self.dtype)

    def read(self, m: int, n: int, lower: bool) -> None:
        """Check an m by n matrix, or a lower triangle, and count the entries that need cleaning."""
        ptr = self._pointers(n)
        row = leading(self._names[1], self._row, ptr[n], Flag.SHORT_ROW)
        val = leading(self._names[2], self._val, ptr[n], Flag.SHORT_VAL)
        require_finite(self._names[2], val)
        if len(row) and row.min() == 0 and row.max() == m - 1:
            raise Refusal(Flag.ZERO_BASED, f"{self._names[1]} runs from 0 to {m - 1}; add 1")
        indices = np.empty(len(row), np.int32)
        np.clip(row, 0, m + 1, out=indices, casting="unsafe")
        indices -= 1
        self.columns, self._m, self._lower = Columns(ptr, indices, val), m, lower
        self._scan_entries(merge=False)

    def _pointers(self, n: int) -> Pointers:
        name = self._names[0]
        ptr = leading(name, self._ptr, n + 1, Flag.POINTERS)
        if ptr[0] != 1:
            hint = ": indices are 1-based, so add 1 to the pointers and the rows" * int(ptr[0] == 0)
            raise Refusal(Flag.POINTERS, f"{name}(1) is {ptr[0]}, and must be 1{hint}")
        falls = ptr[1:] < ptr[:-1]
        if falls.any():
            j = int(falls.argmax()) + 1
            raise Refusal(Flag.POINTERS, f"{name}({j + 1}) is {ptr[j]}, less than {name}({j})")
        return np.subtract(ptr, 1, dtype=np.int64)

    def _scan_entries(self, merge: bool) -> None:
        place = np.full(self._m, -1, np.int64)
        self._has_diagonal = np.zeros(self.columns.width, np.bool_)
        self.oor, self.dup = _scan_entries(
            *self.columns, self._lower, merge, place, self._has_diagonal
        )

    @property
    def is_clean(self) -> bool:
        return not (self.oor or self.dup)

    def require_clean(self, remedy: str) -> None:
        if not self.is_clean:
            detail = f"{self.oor} {self._out_of_range()}, {self.dup} repeated; {remedy}"
            raise Refusal(Flag.NOT_CLEAN, detail)

    def _out_of_range(self) -> str:
        return f"outside rows 1 to {self._m}" + " or above the diagonal" * self._lower

    def require_diagonal(self, count: int, but: Array | bool = False) -> None:
        """Refuse a triangle in which one of the first ``count`` columns has no diagonal entry.

        The columns that ``but`` marks need none.
        """
        sound = self._has_diagonal[:count] | but
        if not sound.all():
            j = int(sound.argmin()) + 1
            raise Refusal(Flag.NO_DIAGONAL, f"column {j} has no entry in row {j}")

    def clean(self, info: Info, warnings: Warnings) -> None:
        """Remove the entries that are out of range and sum the duplicates, in ``columns``."""
        info.oor, info.dup = self.oor, self.dup
        if self.is_clean:
            return
        ptr, row, val = self.columns = self.columns._replace(val=self.columns.val.copy())
        self._scan_entries(merge=True)
        self.columns = Columns(ptr, row[: ptr[-1]], val[: ptr[-1]])
        if not np.isfinite(self.columns.val).all():
            raise Refusal(Flag.RANGE, "a sum of duplicate entries overflows")
        if self.oor:
            warnings[Flag.OUT_OF_RANGE] = f"{self.oor} {self._out_of_range()}"
        if self.dup:
            warnings[Flag.DUPLICATES] = f"{self.dup} of them"

    def writer(self) -> Callable[[Columns], None]:
        """Return what overwrites the caller's arrays, or raise `TypeError` if nothing could."""
        outputs = list(map(Output, self._names, self._given, (None, None, self.dtype)))

        def write(columns: Columns) -> None:
            results: list[Array] = [columns.ptr + 1, columns.row + 1, columns.val]
            for output, values in zip(outputs, results, strict=True):
                overwrite(output, values)

        return write


def overwrite(output: Output, values: Array) -> None:
    """Put ``values`` at the start of an argument, and leave the rest alone."""
    output.array[: len(values)] = values
    output.commit(len(values))


@kernel(allocates=False)
def _scan_entries(
    ptr: Pointers,
    row: Indices,
    val: Reals,
    lower: bool,
    merge: bool,
    place: Pointers,
    has_diagonal: Array,
) -> tuple[int, int]:
    """Count the entries out of range and the duplicates; with ``merge``, remove and sum them.

    ``place`` is scratch, a -1 for each row. The entries that stay keep their order.
    """
    oor = dup = kept = start = 0
    for j in range(len(ptr) - 1):
        first, least = kept, j if lower else 0
        for p in range(start, ptr[j + 1]):
            i = row[p]
            if not least <= i < len(place):
                oor += 1
            elif place[i] >= first:
                dup += 1
                if merge:
                    val[place[i]] += val[p]
            else:
                place[i] = kept
                if merge:
                    row[kept], val[kept] = i, val[p]
                kept += 1
        has_diagonal[j] = lower and place[j] >= first
        start = ptr[j + 1]
        if merge:
            ptr[j + 1] = kept
    return oor, dup
