"""The memory of a factorization attempt: reserved once, grown on demand, trimmed at the end."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from hslcompat._ichol import sweep
from hslcompat._ichol.arrays import Columns, Prepared, Reals, allocate
from hslcompat._ichol.sweep import Chains, Rules, Work

# Fill beyond this many entries a column is reserved only once it proves to be needed.
_RESERVED_FILL = 32


@dataclass(frozen=True)
class Success:
    """L as the sweep leaves it, D, and the number of entries that R held."""

    lower: Columns
    d: Reals
    size_r: int


def _chained(vectors: Columns, n: int) -> Chains:
    width = vectors.width
    cursor, link = np.empty(width, np.int64), np.empty(width, np.int32)
    return Chains(*vectors, cursor, link, np.full(n, -1, np.int32))


def _resize(factor: Chains, entries: int) -> None:
    # In place, so that a large factor is remapped and not copied. No view of it exists.
    factor.row.resize(entries, refcheck=False)
    factor.val.resize(entries, refcheck=False)


def attempt(matrix: Prepared, sign: Reals, shift: Reals, rules: Rules) -> Success | int:
    """Factorize ``matrix + diag(shift)``, or return the pivot that broke down."""
    d = matrix.diagonal + shift
    n, dtype = len(d), d.dtype
    stored, triangle = n + int(matrix.below.ptr[-1]) * matrix.base_fill, n * (n + 1) // 2

    def room(base: int, fill: int) -> int:
        return min(base + fill * n, triangle)

    left = _chained(allocate(n, room(stored, min(rules.lsize, _RESERVED_FILL)), dtype), n)
    rest = _chained(allocate(n, room(0, min(rules.rsize, _RESERVED_FILL)), dtype), n)
    outer = _chained(matrix.outer, n)
    if matrix.outer.width:
        sweep.chain_all(outer)
    work = Work(
        np.zeros(n, dtype),
        np.ones(n, np.uint8),
        np.empty(n + 1, np.int32),
        np.empty(n + 1, np.int64),
    )

    column = 0
    while True:
        status, column = sweep.sweep(column, matrix.below, outer, sign, d, left, rest, work, rules)
        if status == sweep.BREAKDOWN:
            return column
        if status == sweep.DONE:
            _resize(left, int(left.ptr[n]))
            return Success(Columns(left.ptr, left.row, left.val), d, int(rest.ptr[n]))
        if status == sweep.L_FULL:
            _resize(left, min(len(left.row) * 3 // 2 + n, room(stored, rules.lsize)))
        else:
            _resize(rest, min(len(rest.row) * 3 // 2 + n, room(0, rules.rsize)))


def memory(n: int, entries: int, lsize: int, rsize: int, dtype: DTypeLike = np.float64) -> int:
    """Bound the bytes of an attempt, on a matrix that gives L ``entries`` places of base fill."""
    size = np.dtype(dtype).itemsize
    stored = n + min(entries + (lsize + rsize) * n, n * (n - 1) // 2)
    return (4 + size) * stored + (64 + 4 * size) * n
