"""The updates that each supernode receives from earlier ones."""

from typing import NamedTuple

import numpy as np

from hslcompat._base.arrays import Indices, Pointers, pointers
from hslcompat._base.jit import kernel, uint32, unsigned_range
from hslcompat._engines.ldl.supernodes import Layout


class Updates(NamedTuple):
    """Supernode s receives the rows ``ptr[s]:ptr[s + 1]`` of `table`, in ascending order of t.

    A row (t, m, n) means the last m rows of supernode t, of which the first n are columns of s.
    """

    ptr: Pointers
    table: Indices


def list_updates(layout: Layout, owner: Indices) -> Updates:
    first, _, row_ptr, rows = layout
    counts = np.zeros(first.size - 1, np.int64)
    _append(first, row_ptr, rows, owner, counts, np.empty((0, 3), np.int32))
    ptr = pointers(counts)
    table = np.empty((ptr[-1], 3), np.int32)
    _append(first, row_ptr, rows, owner, ptr.copy(), table)
    return Updates(ptr, table)


@kernel(allocates=False)
def _append(
    first: Pointers,
    row_ptr: Pointers,
    rows: Indices,
    owner: Indices,
    free: Pointers,
    table: Indices,
) -> None:
    """Put each update in the row `free[s]` and advance that. With an empty table, only count."""
    for t in range(first.size - 1):
        top, end = row_ptr[t], row_ptr[t + 1]
        while top < end:
            s = uint32(owner[uint32(rows[top])])
            n = 0
            for p in unsigned_range(top, end):
                if rows[p] >= first[s + 1]:
                    break
                n += 1
            if len(table):
                table[free[s], 0], table[free[s], 1], table[free[s], 2] = t, end - top, n
            free[s] += 1
            top += n
