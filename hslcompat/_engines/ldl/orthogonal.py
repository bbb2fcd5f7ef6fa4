"""The factor of A'A by a multifrontal QR factorization of A, which does not square its condition.

Only R is kept, as the L D L' that it equals, in the layout that an analysis of A'A has found.
"""

import math

import numpy as np
import scipy.sparse as sp

from hslcompat._base.arrays import Doubles, Indices
from hslcompat._base.jit import kernel
from hslcompat._base.signals.polling import allow_interrupt
from hslcompat._engines.ldl.supernodes import Layout

_EPS = float(np.finfo(np.float64).eps)
SPARE_ROWS = 64  # A front holds twice as many rows as columns, and so many more.


def front_bytes(columns: int) -> int:
    """Estimate the workspace for fronts of up to so many columns, and for what they pass on."""
    return 8 * columns * (4 * columns + SPARE_ROWS)


def factor_rows(layout: Layout, owner: Indices, A: sp.csr_array) -> tuple[Doubles, Doubles]:
    """Return the blocks of L and the pivots, for an A whose columns are in pivot order.

    A column that depends on those before it, to working precision, gets its squared norm as its
    pivot. The factor is then that of a generalized inverse, which leaves that unknown alone.
    """
    first, offset, row_ptr, below = layout
    n = A.shape[1]
    norms = np.sqrt(np.bincount(A.indices, A.data**2, n))
    norms[norms == 0] = 1
    least = 4 * _EPS * math.sqrt(sum(A.shape))
    A, starts = _by_first_column(A)
    blocks, pivots, place = np.zeros(offset[-1]), np.empty(n), np.empty(n, np.int32)
    passed: dict[int, list[tuple[Indices, Doubles]]] = {}
    for s in range(len(first) - 1):
        own, rest = slice(first[s], first[s + 1]), below[row_ptr[s] : row_ptr[s + 1]]
        width = own.stop - own.start
        place[own], place[rest] = np.arange(width), np.arange(width, width + len(rest))
        rows = range(starts[own.start], starts[own.stop])
        front = _assemble(A, rows, passed.pop(s, []), place, width + len(rest))
        R = blocks[offset[s] : offset[s + 1]].reshape(width, -1)
        used, filled = _triangularize(front, least * norms[own], R, np.empty(R.shape[1]))
        diagonal = np.where(R.diagonal() == 0, norms[own], R.diagonal())
        R /= diagonal[:, None]
        pivots[own] = diagonal**2
        if filled > used:
            passed.setdefault(owner[rest[0]], []).append((rest, front[used:filled, width:].copy()))
    return blocks, pivots


def _by_first_column(A: sp.csr_array) -> tuple[sp.csr_array, Indices]:
    """Return the rows that are not empty, by their first column, and where each column's start."""
    A = A[np.diff(A.indptr) > 0].sorted_indices()
    leading = A.indices[A.indptr[:-1]]
    order = np.argsort(leading, kind="stable")
    return A[order], np.searchsorted(leading[order], np.arange(A.shape[1] + 1)).astype(np.int32)


def _assemble(
    A: sp.csr_array, rows: range, passed: list[tuple[Indices, Doubles]], place: Indices, width: int
) -> Doubles:
    """Stack rows of A and what the children have passed on, folding them when room runs out."""
    height = len(rows) + sum(len(part) for _, part in passed)
    front, filled = np.zeros((min(height, 2 * width + SPARE_ROWS), width)), 0

    def room_for(count: int) -> Doubles:
        nonlocal filled
        if filled + count > len(front):
            filled = _triangularize(front[:filled], np.empty(0), front[:0], np.empty(width))[1]
        filled += count
        return front[filled - count : filled]

    for columns, part in passed:
        room_for(len(part))[:, place[columns]] = part
    for start in rows[:: width + SPARE_ROWS]:
        ptr = A.indptr[start : min(start + width + SPARE_ROWS, rows.stop) + 1]
        lengths, entries = np.diff(ptr), slice(ptr[0], ptr[-1])
        where = np.repeat(np.arange(len(lengths)), lengths), place[A.indices[entries]]
        room_for(len(lengths))[where] = A.data[entries]
    return front[:filled]


@kernel(fastmath={"contract"}, allocates=False)
def _triangularize(F: Doubles, least: Doubles, R: Doubles, sums: Doubles) -> tuple[int, int]:
    """Reduce F by Householder's reflections, with the largest entry of each column as its pivot.

    The first ``len(least)`` columns copy their rows to R, unless what is left of them is no longer
    than `least`. Return the number of rows that they took, and the number that are not zero.
    `sums` is scratch, as long as a row.
    """
    height, width = F.shape
    top = used = 0
    for j in range(width):
        allow_interrupt((height - top) * (width - j))
        squares, largest = 0.0, top
        for i in range(top, height):
            squares += F[i, j] * F[i, j]
            if abs(F[i, j]) > abs(F[largest, j]):
                largest = i
        if math.sqrt(squares) <= (least[j] if j < len(least) else 0.0):
            for i in range(top, height):
                F[i, j] = 0.0
            continue
        pivot, other, total = F[top, j:], F[largest, j:], sums[j:]
        for k in range(len(pivot)):
            pivot[k], other[k] = other[k], pivot[k]
        length = -math.copysign(math.sqrt(squares), pivot[0])
        pivot[0] -= length  # The column is now the vector v of the reflection I - v v' / scale.
        scale = -length * pivot[0]
        for k in range(len(total)):
            total[k] = 0.0
        for i in range(top, height):
            line, factor = F[i, j:], F[i, j] / scale
            if factor != 0:
                for k in range(len(line)):
                    total[k] += factor * line[k]
        for i in range(top, height):
            line, factor = F[i, j:], F[i, j]
            if factor != 0:
                for k in range(len(line)):
                    line[k] -= factor * total[k]
                line[0] = 0.0
        pivot[0] = length
        top += 1
        if j < len(least):
            used = top
            for k in range(len(pivot)):
                R[j, j + k] = pivot[k]
    return used, top
