"""Orderings that reduce the band or the profile: reverse Cuthill-McKee and Sloan's.

Both sweep each connected component from one end of a pseudo-diameter, in time linear in the
size of the graph.
"""

import numpy as np
from numpy.typing import NDArray

from hslcompat._base.arrays import Indices, Pointers
from hslcompat._base.jit import int64, kernel, subkernel, uint32, unsigned_range
from hslcompat._base.signals.polling import allow_interrupt
from hslcompat._engines.ordering.buckets import NEXT, PREVIOUS, empty_buckets, insert, remove
from hslcompat._engines.ordering.graph import degree, dense_last

MOST_SEARCHES = 6  # for the ends of one component; two or three are usual
GROWTH_WEIGHT = 2  # of a node's growth of the front, against its distance from the far end


def rcm(ptr: Pointers, adj: Indices) -> Indices:
    """Return the reverse Cuthill-McKee order, from a pseudo-peripheral node of each component."""
    n = ptr.size - 1
    starts, _ = _pseudo_diameters(ptr, adj)
    by_degree = np.empty_like(adj)
    _sort_neighbours(ptr, adj, degree(ptr, adj), ptr.copy(), by_degree)
    order = np.empty(n, np.int32)
    _search_components(ptr, by_degree, starts, np.full(n, -1, np.int32), order)
    return order[::-1].copy()


def sloan(ptr: Pointers, adj: Indices) -> Indices:
    """Return Sloan's profile-reducing order, with dense rows last."""
    return dense_last(_sloan, ptr, adj)


def widest_level(ptr: Pointers, adj: Indices) -> int:
    """Return the size of a separator: the most nodes at one distance from an end of the graph.

    Of two levels side by side the smaller will do, which matters in a bipartite graph.
    """
    sizes = np.bincount(_pseudo_diameters(ptr, adj)[1], minlength=2)
    return int(np.minimum(sizes[1:], sizes[:-1]).max())


def _sloan(ptr: Pointers, adj: Indices) -> Indices:
    n = ptr.size - 1
    starts, distance = _pseudo_diameters(ptr, adj)
    growth = np.diff(ptr).astype(np.int32) + 1
    offset = GROWTH_WEIGHT * int(growth.max(initial=0))
    links = empty_buckets(n, offset + int(distance.max(initial=0)) + 1)
    distance += n + offset
    order, touched = np.empty(n, np.int32), np.empty(n + 1, np.int32)
    flags = np.zeros((2, n), np.bool_)
    _advance_front(ptr, adj, starts, distance, growth, links, flags[0], flags[1], touched, order)
    return order


def _pseudo_diameters(ptr: Pointers, adj: Indices) -> tuple[Indices, Indices]:
    """Return one end of each component, and each node's distance from the other end."""
    n = ptr.size - 1
    starts, distance = np.empty(n, np.int32), np.full(n, -1, np.int32)
    components = _find_ends(ptr, adj, starts, distance, np.empty(n, np.int32))
    return starts[:components], distance


@subkernel
def search(
    ptr: Pointers, adj: Indices, root: int, level: Indices, queue: Indices, first: int
) -> int:
    """Search breadth first, through nodes of `level` -1, into ``queue[first:]``; return the end."""
    queue[first] = root
    level[root] = 0
    end = first + 1
    while first < end:
        j = queue[first]
        first += 1
        below = level[j] + 1
        for p in unsigned_range(ptr[j], ptr[j + 1]):
            i = uint32(adj[p])
            if level[i] < 0:
                level[i] = below
                queue[end] = i
                end += 1
    return end


@subkernel
def _thinnest_of_last_level(ptr: Pointers, level: Indices, queue: Indices, size: int) -> int:
    best = queue[size - 1]
    for k in range(size - 2, -1, -1):
        j = queue[k]
        if level[j] < level[best]:
            break
        if ptr[j + 1] - ptr[j] < ptr[best + 1] - ptr[best]:
            best = j
    return int(best)


@kernel(allocates=False)
def _find_ends(ptr: Pointers, adj: Indices, starts: Indices, level: Indices, queue: Indices) -> int:
    """Hop to the far end of each component until it gets no farther; count the components."""
    components = 0
    for seed in range(level.size):
        if level[seed] >= 0:
            continue
        start = root = seed
        depth = -1
        for attempt in range(MOST_SEARCHES):
            size = search(ptr, adj, root, level, queue, int64(0))
            allow_interrupt(size)
            far = _thinnest_of_last_level(ptr, level, queue, size)
            if level[far] <= depth or attempt == MOST_SEARCHES - 1:
                break
            depth = level[far]
            start, root = root, far
            for k in range(size):
                level[queue[k]] = -1
        starts[components] = start
        components += 1
    return components


@kernel(allocates=False)
def _sort_neighbours(
    ptr: Pointers, adj: Indices, order: Indices, free: Pointers, sorted_adj: Indices
) -> None:
    """Put every list of neighbours in the given order, by transposing the symmetric pattern."""
    for k in range(order.size):
        j = order[k]
        for p in unsigned_range(ptr[j], ptr[j + 1]):
            sorted_adj[free[adj[p]]] = j
            free[adj[p]] += 1


@kernel(allocates=False)
def _search_components(
    ptr: Pointers, adj: Indices, starts: Indices, level: Indices, order: Indices
) -> None:
    placed = int64(0)
    for c in range(starts.size):
        placed = search(ptr, adj, int64(starts[c]), level, order, placed)


@kernel(allocates=False)
def _advance_front(
    ptr: Pointers,
    adj: Indices,
    starts: Indices,
    base: Indices,
    growth: Indices,
    links: Indices,
    reached: NDArray[np.bool_],
    is_touched: NDArray[np.bool_],
    touched: Indices,
    order: Indices,
) -> None:
    """Number the nodes, always taking the best of those in the front or next to it.

    ``growth[i]`` counts the nodes among i and its neighbours that the front has yet to reach.
    Node i waits in the ring ``base[i] - GROWTH_WEIGHT * growth[i]`` of `links`, where `base` is
    its distance from the far end plus a constant, and the highest ring is served first. A node
    whose growth falls to 0 costs nothing, and is numbered at once.
    """
    n = order.size
    placed = 0
    for c in range(starts.size):
        best = int64(starts[c])
        top = n
        waiting = 0
        while True:
            # The front reaches `best` and its neighbours, which lowers the growth around them.
            count = 0
            for p in range(ptr[best] - 1, ptr[best + 1]):
                j = best if p < ptr[best] else adj[p]
                if reached[j]:
                    continue
                reached[j] = True
                for q in range(ptr[j] - 1, ptr[j + 1]):
                    i = uint32(j if q < ptr[j] else adj[np.uint64(q)])
                    growth[i] -= 1
                    touched[np.uint64(count)] = i
                    count += not is_touched[i]
                    is_touched[i] = True
            allow_interrupt(count)
            order[placed] = best
            placed += 1
            for k in range(count):
                i = int64(touched[k])
                is_touched[i] = False
                waiting -= links[i, NEXT] != i
                remove(links, i)
                if growth[i] > 0:
                    head = base[i] - GROWTH_WEIGHT * growth[i]
                    insert(links, head, i)
                    top = max(top, head)
                    waiting += 1
                elif i != best:
                    order[placed] = i
                    placed += 1
            if waiting == 0:
                break
            while links[top, NEXT] == top:
                top -= 1
            best = int64(links[top, PREVIOUS])
