"""Nested dissection by level structures, after George and Liu.

On an even mesh it fills about as little as METIS does, in a tenth of the time. On an irregular
graph it can be far worse than minimum degree, so a caller compares the two.
"""

import numpy as np

from hslcompat._base.arrays import Indices, Pointers
from hslcompat._base.jit import int64, kernel, subkernel, uint32, unsigned_range
from hslcompat._base.signals.polling import allow_interrupt
from hslcompat._engines.ordering.graph import dense_last
from hslcompat._engines.ordering.profile import search

LEAF = 16  # nodes; no smaller part is cut
WORTH_AN_END = 2000  # nodes; a larger part is searched twice, to start from one of its ends
OUTSIDE, UNSEEN = 0, -1  # the levels of the nodes outside a part, and of those in it at first


def level_dissection(ptr: Pointers, adj: Indices) -> Indices:
    """Return a nested dissection order, with dense rows last."""
    return dense_last(_level_dissection, ptr, adj)


def _level_dissection(ptr: Pointers, adj: Indices) -> Indices:
    n = ptr.size - 1
    order, parts = np.arange(n, dtype=np.int32), np.empty(2 * (n // LEAF + 1), np.int32)
    _dissect(ptr, adj, np.full(n, OUTSIDE, np.int32), np.empty(n, np.int32), parts, order)
    return order


@subkernel
def _mark(nodes: Indices, start: int, stop: int, level: Indices, value: int) -> None:
    for k in unsigned_range(start, stop):
        level[uint32(nodes[k])] = value


@subkernel
def _push(parts: Indices, top: int, start: int, stop: int) -> int:
    if stop - start <= LEAF:
        return top
    parts[top], parts[top + 1] = start, stop
    return top + 2


@subkernel
def _narrowest(queue: Indices, start: int, stop: int, level: Indices) -> int:
    """Return the level that is smallest for what it parts. Each side gets a tenth, if it can."""
    best, least, first = level[queue[(start + stop) // 2]], np.inf, start
    for k in range(start + 1, stop):
        if level[uint32(queue[k])] != level[uint32(queue[first])]:
            before, after = float(first - start), float(stop - k)
            if 10 * min(before, after) >= stop - start and (k - first) < least * before * after:
                best, least = level[queue[first]], (k - first) / before / after
            first = k
    return int64(best)


@subkernel
def _separate(
    ptr: Pointers,
    adj: Indices,
    queue: Indices,
    start: int,
    stop: int,
    level: Indices,
    order: Indices,
) -> tuple[int, int]:
    """Write the near side, the far side and the separator to `order`. Return the sides' ends."""
    cut, near, far, k = _narrowest(queue, start, stop, level), start, stop, start
    while k < stop and level[uint32(queue[k])] <= cut:
        j, separates = uint32(queue[k]), False
        if level[j] == cut:
            for p in unsigned_range(ptr[j], ptr[j + 1]):
                separates |= level[uint32(adj[p])] > cut
        order[far - 1 if separates else near] = j
        near, far, k = near + (not separates), far - separates, k + 1
    for rest in range(stop - k):
        order[near + rest] = queue[k + rest]
    return near, far


@kernel(allocates=False)
def _dissect(
    ptr: Pointers, adj: Indices, level: Indices, queue: Indices, parts: Indices, order: Indices
) -> None:
    """`parts` is a stack of the ranges of `order` that are still to be cut."""
    top = _push(parts, int64(0), int64(0), len(order))
    while top:
        top, start, stop = top - 2, int64(parts[top - 2]), int64(parts[top - 1])
        allow_interrupt(10 * (stop - start))
        _mark(order, start, stop, level, int64(UNSEEN))
        end = search(ptr, adj, int64(order[stop - 1]), level, queue, start)
        if end < stop:  # It falls apart.
            top = _push(parts, top, start, end)
            for k in range(start, stop):
                if level[uint32(order[k])] == UNSEEN:
                    first, end = end, search(ptr, adj, int64(order[k]), level, queue, end)
                    top = _push(parts, top, first, end)
            for k in range(start, stop):
                order[k] = queue[k]
        else:
            if stop - start > WORTH_AN_END:
                _mark(order, start, stop, level, int64(UNSEEN))
                search(ptr, adj, int64(queue[stop - 1]), level, queue, start)
            near, far = _separate(ptr, adj, queue, start, stop, level, order)
            if 10 * (near - start) <= 9 * (stop - start):  # Otherwise cutting could take n² steps.
                top = _push(parts, top, start, near)
            top = _push(parts, top, near, far)
        _mark(order, start, stop, level, int64(OUTSIDE))
