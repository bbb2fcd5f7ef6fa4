"""The graph of a symmetric matrix, and what can be read off it directly.

A graph on n nodes is ``ptr`` (n + 1 offsets) and ``adj``: the neighbours of node j are
``adj[ptr[j]:ptr[j + 1]]``. Each edge appears at both of its ends, once, and there are no loops.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from hslcompat._base.arrays import Indices, Pointers
from hslcompat._base.jit import kernel, unsigned_range

Ordering = Callable[[Pointers, Indices], Indices]

FEW_LEAVES = 2000  # Setting so few aside costs more than it saves.


def adjacency(n: int, ptr: Pointers, row: Indices) -> tuple[Pointers, Indices]:
    """Return the graph of a pattern given by columns: one triangle, the whole, or any mixture."""
    counts = np.zeros(n + 2, np.int64)
    plain = _count_neighbours(n, ptr, row, counts[2:])
    offsets = np.cumsum(counts)
    adj = np.empty(offsets[-1], np.int32)
    _place_neighbours(n, ptr, row, offsets[1:], adj)
    offsets = offsets[:-1]
    if not plain:
        _drop_repeats(offsets, adj, np.full(n, -1, np.int32))
    return offsets, adj[: offsets[n]]


@kernel(allocates=False)
def _count_neighbours(n: int, ptr: Pointers, row: Indices, counts: Pointers) -> bool:
    """Add each edge to `counts` at both ends. True means sorted and lower, so free of repeats."""
    plain = True
    for j in range(n):
        previous = j - 1
        own = 0
        for p in unsigned_range(ptr[j], ptr[j + 1]):
            i = row[p]
            plain &= i > previous
            previous = i
            if i != j:
                counts[i] += 1
                own += 1
        counts[j] += own
    return plain


@kernel(allocates=False)
def _place_neighbours(n: int, ptr: Pointers, row: Indices, free: Pointers, adj: Indices) -> None:
    """Write each edge at both ends. ``free[j]`` moves from the start of list j to its end."""
    for j in range(n):
        own = free[j]
        for p in unsigned_range(ptr[j], ptr[j + 1]):
            i = row[p]
            if i != j:
                adj[own] = i
                own += 1
                adj[free[i]] = j
                free[i] += 1
        free[j] = own


@kernel(allocates=False)
def _drop_repeats(ptr: Pointers, adj: Indices, seen_by: Indices) -> None:
    """Compact the graph in place. `seen_by` (n) is scratch, all -1."""
    start = kept = 0
    for j in range(seen_by.size):
        for p in range(start, ptr[j + 1]):
            i = adj[p]
            if seen_by[i] != j:
                seen_by[i] = j
                adj[kept] = i
                kept += 1
        start = ptr[j + 1]
        ptr[j + 1] = kept


def invert(order: Indices) -> Indices:
    """Return the pivot position of each node."""
    position = np.empty(order.size, np.int32)
    position[order] = np.arange(order.size, dtype=np.int32)
    return position


def checked_order(ordering: ArrayLike, n: int) -> Indices:
    """Return a copy of a caller's order, or raise `ValueError` if it is not one."""
    order = np.asarray(ordering)
    if order.shape != (n,) or not np.array_equal(np.sort(order), np.arange(n)):
        raise ValueError(f"the ordering must be a permutation of 0 to {n - 1}")
    return order.astype(np.int32)


def degree(ptr: Pointers, adj: Indices) -> Indices:
    """Order by ascending degree; ties keep their given order."""
    return np.argsort(np.diff(ptr), kind="stable").astype(np.int32)


def band_and_profile(ptr: Pointers, adj: Indices, order: Indices | None = None) -> tuple[int, int]:
    """Return the semibandwidth and the size of the lower envelope, its diagonal included."""
    position = np.arange(ptr.size - 1, dtype=np.int32) if order is None else invert(order)
    return _measure_envelope(ptr, adj, position)


@kernel(allocates=False)
def _measure_envelope(ptr: Pointers, adj: Indices, position: Indices) -> tuple[int, int]:
    band = profile = 0
    for j in range(position.size):
        first = position[j]
        for p in unsigned_range(ptr[j], ptr[j + 1]):
            first = min(first, position[adj[p]])
        band = max(band, position[j] - first)
        profile += position[j] - first + 1
    return band, profile


def dense_nodes(degrees: Pointers) -> Pointers:
    """Return the nodes of degree over 10 sqrt(n), by ascending degree."""
    dense = np.flatnonzero(degrees > 10 * np.sqrt(degrees.size))
    return dense[np.argsort(degrees[dense], kind="stable")]


def dense_last(method: Ordering, ptr: Pointers, adj: Indices) -> Indices:
    """Order by `method`, but set aside the `dense_nodes` and put them last.

    Such a node brings all others within two steps of each other, which blinds level structures
    and separators, and it makes minimum degree take quadratic time.
    """
    degrees = np.diff(ptr)
    tail = dense_nodes(degrees)
    if not tail.size:
        return method(ptr, adj)
    return np.concatenate((_order_rest(method, ptr, adj, tail), tail), dtype=np.int32)


def leaves_first(method: Ordering, ptr: Pointers, adj: Indices) -> Indices:
    """Order by `method`, but first the nodes with one neighbour or none, if there are many.

    They cause no fill, and minimum degree would go through their neighbour's list for each.
    """
    leaves = np.flatnonzero(np.diff(ptr) <= 1)
    if not max(ptr.size // 8, FEW_LEAVES) < leaves.size < ptr.size - 1:
        return method(ptr, adj)
    return np.concatenate((leaves, _order_rest(method, ptr, adj, leaves)), dtype=np.int32)


def _order_rest(method: Ordering, ptr: Pointers, adj: Indices, aside: Pointers) -> Pointers:
    rest = np.delete(np.arange(ptr.size - 1), aside)
    label = np.full(ptr.size - 1, -1, np.int32)
    label[rest] = np.arange(rest.size)
    sub_ptr = np.zeros(rest.size + 1, np.int64)
    sub_adj = np.empty(np.diff(ptr)[rest].sum(), np.int32)
    _induce_subgraph(ptr, adj, label, sub_ptr, sub_adj)
    return rest[method(sub_ptr, sub_adj[: sub_ptr[-1]])]


@kernel(allocates=False)
def _induce_subgraph(
    ptr: Pointers, adj: Indices, label: Indices, sub_ptr: Pointers, sub_adj: Indices
) -> None:
    """Write the graph on the nodes whose `label`, an ascending new number, is not negative."""
    kept = 0
    for j in range(label.size):
        if label[j] >= 0:
            for p in unsigned_range(ptr[j], ptr[j + 1]):
                if label[adj[p]] >= 0:
                    sub_adj[kept] = label[adj[p]]
                    kept += 1
            sub_ptr[label[j] + 1] = kept
