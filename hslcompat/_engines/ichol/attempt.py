"""The memory of a factorization attempt: reserved once, grown on demand, trimmed at the end."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from hslcompat._base.arrays import Columns, Reals, allocate
from hslcompat._engines.ichol import sweep
from hslcompat._engines.ichol.lanes import LANES
from hslcompat._engines.ichol.preparation import OrderedMatrix
from hslcompat._engines.ichol.sweep import Chains, DropRules, Work

# Fill beyond this many entries a column is reserved only once it proves to be needed.
_RESERVED_FILL = 64


@dataclass(frozen=True)
class Success:
    """L as an `IncompleteFactor` holds it, D, and the number of entries that R held."""

    lower: Columns
    d: Reals
    size_r: int


def _most_entries(n: int, base: int, fill: int) -> int:
    return n + min(base + fill * n, n * (n - 1) // 2)


def memory(n: int, entries: int, lsize: int, rsize: int, dtype: DTypeLike = np.float64) -> int:
    """Bound the bytes of an attempt, on a matrix that gives L ``entries`` places of base fill."""
    size = np.dtype(dtype).itemsize
    return (4 + size) * _most_entries(n, entries, lsize + rsize) + (77 + 3 * size) * n


def _chained(vectors: Columns, n: int) -> Chains:
    heads = np.full((2, n + 1 if vectors.width else 0), -1, np.int32)
    return Chains(*vectors, np.empty(vectors.width, sweep.CURSOR), heads[0], heads[1])


def _workspace(n: int, dtype: DTypeLike) -> Work:
    queued, listed = sweep.QUEUE + LANES, n + LANES
    return Work(
        queued_row=np.empty(queued, np.int32),
        queued_val=np.empty(queued, dtype),
        dense=np.zeros(n, dtype),
        absent=np.ones(n, np.uint8),
        rows=np.empty(listed, np.int32),
        values=np.empty(listed, dtype),
        keys=np.empty(listed, np.int64),
        scratch=np.empty(listed, np.int64),
        order=np.empty(listed, np.int32),
        places=np.empty(listed, np.int32),
    )


def _resize(factor: Chains, entries: int) -> None:
    # In place, so that a large factor is remapped and not copied. No view of it exists.
    factor.row.resize(entries, refcheck=False)
    factor.val.resize(entries, refcheck=False)


def attempt(matrix: OrderedMatrix, d: Reals, rules: DropRules) -> Success | int:
    """Factorize with the diagonal ``d``, which becomes D, or return the pivot that broke down."""
    n, fill = len(d), rules.lsize + rules.rsize
    base = int(matrix.below.ptr[-1]) * matrix.base_fill
    factor = _chained(allocate(n, _most_entries(n, base, min(fill, _RESERVED_FILL)), d.dtype), n)
    outer, work = _chained(matrix.outer, n), _workspace(n, d.dtype)
    if matrix.outer.width:
        sweep.chain_all(outer)

    given = matrix.below, outer, matrix.negative, matrix.scale, d, factor, work, rules
    status, column = sweep.sweep(0, *given)
    while status == sweep.FULL:
        _resize(factor, min(len(factor.row) * 3 // 2 + n, _most_entries(n, base, fill) + LANES))
        status, column = sweep.sweep(column, *given)
    if status == sweep.BREAKDOWN:
        return column

    both = int(factor.ptr[n])
    sweep.finish(factor, d, not matrix.signed)
    _resize(factor, int(factor.ptr[n]) - 1)
    return Success(Columns(factor.ptr, factor.row, factor.val), d, both - len(factor.row))
