"""MI35's work on the rectangular matrix A: cleaning it, weighting it, and sizing C."""

from typing import Any, NamedTuple

import numpy as np

from hslcompat._base import arguments
from hslcompat._base.arguments import Output
from hslcompat._base.arrays import Array, Columns, Indices, select
from hslcompat._engines import ichol
from hslcompat._hsl.columns import GivenMatrix, leading, reals, require_finite, require_size
from hslcompat._hsl.flags import Flag, Refusal


class Pruned(NamedTuple):
    """What is left of A, the original numbers of its rows and columns, and what was removed."""

    columns: Columns
    rows: Indices
    cols: Indices
    zeros: int
    long_rows: int
    longest_row: int


def read(m: int, n: int, given: GivenMatrix) -> None:
    require_size("n", n, 1)
    require_size("m", m, n)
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


def normal_matrix(m: int, n: int, given: GivenMatrix, weight: Any) -> ichol.NormalMatrix:
    """Return A'W²A for an A that needs no cleaning."""
    read(m, n, given)
    given.require_clean("call mi35_check_matrix first")
    ptr, row, val = given.columns
    empty = ptr[1:] == ptr[:-1]
    if empty.any():
        detail = f"column {empty.argmax() + 1} of A is empty; call mi35_check_matrix first"
        raise Refusal(Flag.NO_DIAGONAL, detail)
    if weight is not None:
        weights = require_finite("weight", leading("weight", reals("weight", weight, val.dtype), m))
        with np.errstate(over="ignore"):  # NormalMatrix refuses the result
            val = val * weights[row]
    matrix = ichol.NormalMatrix(m, Columns(ptr, row, val))
    lost = matrix.diagonal < np.finfo(np.float64).tiny
    if lost.any() and val[np.repeat(lost, np.diff(ptr))].any():
        raise Refusal(Flag.RANGE, "A'W²A underflows; scale A")
    return matrix
