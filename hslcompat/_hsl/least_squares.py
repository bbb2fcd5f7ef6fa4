"""MI35's work on the caller's matrix: cleaning A, and making C from A or from its triangle."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hslcompat._base import arguments
from hslcompat._base.arguments import Output
from hslcompat._base.arrays import Array, Columns, Doubles, Indices, pointers, select
from hslcompat._engines import ichol
from hslcompat._hsl.columns import GivenMatrix, leading, reals, require_finite, require_size
from hslcompat._hsl.flags import Flag, Refusal, Warnings


class Pruned(NamedTuple):
    """What is left of A, the original numbers of its rows and columns, and what was removed."""

    columns: Columns
    rows: Indices
    cols: Indices
    zeros: int
    long_rows: int
    longest_row: int


def read(m: int, n: int, given: GivenMatrix, least_m: int = 1) -> None:
    require_size("n", n, 1)
    require_size("m", m, least_m)
    given.read(m, n, lower=False)


def row_vectors(**given: Any) -> dict[str, Output]:
    """Return those present, each in its own type, so that moving its elements rounds nothing."""
    outputs = {}
    for name, value in given.items():
        if value is not None:
            dtype = arguments.precision(name, value)
            integral = np.asarray(value).dtype.kind in "iu"
            outputs[name] = Output(name, value, None if integral else dtype)
    return outputs


def prune(m: int, columns: Columns, weightless: Array, row_limit: int) -> Pruned:
    """Remove zeros, the ``weightless`` rows, rows over the limit, then empty rows and columns."""
    _, row, val = columns
    nonzero = val != 0
    lengths = np.bincount(row[nonzero], minlength=m)
    lengths[weightless] = 0
    long_rows = np.flatnonzero(lengths > (row_limit if row_limit >= 0 else columns.width))
    lengths[long_rows] = 0
    ends, row, kept = select(columns, nonzero & (lengths > 0)[row])
    cols = np.flatnonzero(np.diff(ends)).astype(np.int32)
    number = np.cumsum(lengths > 0, dtype=np.int32) - 1
    left = Columns(np.append(ends[cols], ends[-1]), number[row], kept)
    rows = np.flatnonzero(lengths).astype(np.int32)
    zeros = len(val) - int(np.count_nonzero(nonzero))
    return Pruned(left, rows, cols, zeros, len(long_rows), int(lengths.max()))


def normal_matrix(
    m: int, n: int, given: GivenMatrix, weight: Any, warnings: Warnings
) -> ichol.NormalMatrix:
    """Return A'W²A for an A of any shape and rank, without duplicates or entries out of range."""
    read(m, n, given)
    given.require_clean("call mi35_check_matrix first")
    ptr, row, val = given.columns
    if weight is not None:
        weights = require_finite("weight", leading("weight", reals("weight", weight, val.dtype), m))
        with np.errstate(over="ignore"):  # NormalMatrix refuses the result
            val = val * weights[row]
    matrix = ichol.NormalMatrix(m, Columns(ptr, row, val))
    lost = matrix.diagonal < np.finfo(np.float64).tiny
    if lost.any() and val[np.repeat(lost, np.diff(ptr))].any():
        raise Refusal(Flag.RANGE, "A'W²A underflows; scale A")
    in_use = np.zeros(m, np.bool_)
    in_use[row[val != 0]] = True
    if (count := np.count_nonzero(in_use)) < n:
        warnings[Flag.FEW_ROWS] = f"W A has {count} non-zero rows and {n} columns"
    return matrix


class FormedNormalMatrix(ichol.LowerTriangle):
    """C by its lower triangle. A zero column of W A leaves a zero row and column in it."""

    def _nonzeros(self) -> Columns:
        stays = self.columns.val != 0
        return self.columns if stays.all() else select(self.columns, stays)

    @cached_property
    def zero_columns(self) -> Array:
        """For each whole column, whether it holds nothing but zeros."""
        ptr, row, _ = self._nonzeros()
        zero: Array = ptr[1:] == ptr[:-1]
        if zero.any():
            zero[row] = False
        return zero

    def scaling(self, method: str) -> Doubles:
        """Give a zero column the factor 1 in the matching too, by matching it to itself."""
        if method != "matching" or not self.zero_columns.any():
            return super().scaling(method)
        ptr, row, val = self._nonzeros()
        zero = np.flatnonzero(self.zero_columns)
        row, val = np.insert(row, ptr[zero], zero), np.insert(val, ptr[zero], 1)
        filled = Columns(ptr + pointers(self.zero_columns), row, val)
        return ichol.LowerTriangle(filled).scaling(method)


def formed_matrix(n: int, given: GivenMatrix) -> FormedNormalMatrix:
    """Return the caller's C, in which only a zero column may lack its diagonal entry."""
    require_size("n", n, 1)
    given.read(n, n, lower=True)
    given.require_clean("give C as mi35_formC does")
    matrix = FormedNormalMatrix(given.columns, base_fill=False)
    given.require_diagonal(n, but=matrix.zero_columns)
    return matrix
