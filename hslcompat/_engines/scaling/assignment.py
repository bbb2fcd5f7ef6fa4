"""The symmetric scaling from a matching of largest product, the method of MC64.

With the costs c_ij = -log|a_ij|, a cheapest perfect matching of rows to columns has prices with
u_i + v_j <= c_ij, and equality on the matching. The costs are symmetric, so the mean of u and v
is as good a set of prices, and s = exp((u + v) / 2) scales the matched entries to 1 and no
entry above it (Duff and Koster; Duff and Pralet).
"""

import numpy as np
import scipy.sparse as sp

from hslcompat._base.arrays import Doubles, Indices, Pointers, Reals
from hslcompat._base.jit import int64, kernel, subkernel
from hslcompat._base.signals.polling import allow_interrupt
from hslcompat._engines.scaling.norms import diagonal_magnitudes, largest_factor

UNSEEN, SETTLED = -1, -2  # A row's place in the heap, when it has none.


class StructurallySingularError(np.linalg.LinAlgError):
    """No permutation puts non-zero entries on the whole diagonal."""


class HugeScalingError(np.linalg.LinAlgError):
    """The matching calls for factors that the precision cannot carry."""


def matching(n: int, ptr: Pointers, row: Indices, val: Reals) -> Doubles:
    """Scale a transversal of largest product to 1, and no entry above 1. Zeros do not count."""
    if n == 0:
        return np.ones(0)
    whole_ptr, whole_row, cost = _whole_costs(n, ptr, row, val)
    empty = np.flatnonzero(np.diff(whole_ptr) == 0)
    if empty.size:
        raise StructurallySingularError("the matrix is structurally singular: a column is zero")
    u, v = _first_prices(whole_ptr, whole_row, cost, diagonal_magnitudes(n, ptr, row, val))
    if not _match(whole_ptr, whole_row, cost, u, v, np.empty(n), np.full((6, n), -1, np.int32)):
        raise StructurallySingularError(
            "the matrix is structurally singular: its rows and columns cannot all be paired"
        )
    logarithms = (u + v) / 2
    if np.abs(logarithms).max() > np.log(largest_factor(val.dtype)):
        raise HugeScalingError("the matching gives scaling factors too large to use")
    return np.exp(logarithms)


def _whole_costs(
    n: int, ptr: Pointers, row: Indices, val: Reals
) -> tuple[Pointers, Indices, Doubles]:
    count = ptr[n]
    lower = sp.csc_array((np.abs(val[:count], dtype=float), row[:count], ptr[: n + 1]), (n, n))
    whole = sp.csc_array(lower + sp.tril(lower, -1).T)
    whole.eliminate_zeros()
    return whole.indptr.astype(np.int64), whole.indices.astype(np.int32), -np.log(whole.data)


def _first_prices(
    ptr: Pointers, row: Indices, cost: Doubles, diagonal: Doubles
) -> tuple[Doubles, Doubles]:
    """Return feasible prices, which for a positive definite matrix are already the best."""
    guess = np.minimum.reduceat(cost, ptr[:-1]) / 2
    guess[diagonal > 0] = -np.log(diagonal[diagonal > 0]) / 2
    u = np.minimum.reduceat(cost - guess[row], ptr[:-1])
    return u, np.minimum.reduceat(cost - u[row], ptr[:-1])


@kernel(allocates=False)
def _match(
    ptr: Pointers,
    row: Indices,
    cost: Doubles,
    u: Doubles,
    v: Doubles,
    distance: Doubles,
    work: Indices,
) -> bool:
    """Match every column, keeping the prices feasible. `work` (6, n) is scratch, all -1."""
    column_of, row_of, came_from = work[0], work[1], work[2]
    heap, place, seen = work[3], work[4], work[5]
    _match_tight_entries(ptr, row, cost, u, v, column_of, row_of)
    for root in range(u.size):
        if row_of[root] >= 0:
            continue
        # Dijkstra's search, over alternating paths, for the nearest free row.
        j, reach = root, 0.0
        goal, shortest = -1, np.inf
        count = size = 0
        while True:
            allow_interrupt(ptr[j + 1] - ptr[j])
            for p in range(ptr[j], ptr[j + 1]):
                i = int64(row[p])
                length = reach + max(cost[p] - u[i] - v[j], 0.0)
                if length >= shortest or place[i] == SETTLED:
                    continue
                if column_of[i] < 0:
                    goal, shortest = i, length
                    came_from[i] = j
                    continue
                if place[i] == UNSEEN:
                    seen[count] = i
                    place[i] = size
                    count += 1
                    size += 1
                elif length >= distance[i]:
                    continue
                distance[i] = length
                came_from[i] = j
                _sift_up(heap, place, distance, i)
            if size == 0 or distance[heap[0]] >= shortest:
                break
            j, reach = column_of[heap[0]], distance[heap[0]]
            size -= 1
            _settle_nearest(heap, place, distance, size)
        if goal < 0:
            return False
        # New prices make the whole path tight; then its entries change sides.
        v[root] += shortest
        for k in range(count):
            i = seen[k]
            if place[i] == SETTLED:
                u[i] -= shortest - distance[i]
                v[column_of[i]] += shortest - distance[i]
            place[i] = UNSEEN
        while goal >= 0:
            j = came_from[goal]
            column_of[goal] = j
            row_of[j], goal = goal, row_of[j]
    return True


@subkernel
def _match_tight_entries(
    ptr: Pointers,
    row: Indices,
    cost: Doubles,
    u: Doubles,
    v: Doubles,
    column_of: Indices,
    row_of: Indices,
) -> None:
    """Give each column the first free row that costs no more than its price."""
    for j in range(u.size):
        for p in range(ptr[j], ptr[j + 1]):
            i = row[p]
            if column_of[i] < 0 and cost[p] - u[i] <= v[j]:
                column_of[i] = j
                row_of[j] = i
                break


@subkernel
def _sift_up(heap: Indices, place: Indices, distance: Doubles, i: int) -> None:
    """Restore the heap after the distance of row i has fallen."""
    k = place[i]
    while k > 0 and distance[heap[(k - 1) >> 1]] > distance[i]:
        heap[k] = heap[(k - 1) >> 1]
        place[heap[k]] = k
        k = (k - 1) >> 1
    heap[k] = i
    place[i] = k


@subkernel
def _settle_nearest(heap: Indices, place: Indices, distance: Doubles, size: int) -> None:
    """Remove the top of the heap, which leaves `size` rows in it."""
    nearest, last = heap[0], heap[size]
    k = 0
    while 2 * k + 1 < size:
        child = 2 * k + 1
        if child + 1 < size and distance[heap[child + 1]] < distance[heap[child]]:
            child += 1
        if distance[heap[child]] >= distance[last]:
            break
        heap[k] = heap[child]
        place[heap[k]] = k
        k = child
    heap[k] = last
    place[last] = k
    place[nearest] = SETTLED
