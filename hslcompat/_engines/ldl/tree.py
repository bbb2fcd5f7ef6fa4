"""The elimination tree of an ordered graph, and the column counts of its factor.

Both take time almost linear in the size of the graph, so an order is judged before any of its
fill is stored. The parent of a root is n.
"""

from typing import NamedTuple

import numpy as np

from hslcompat._base.arrays import Indices, Pointers
from hslcompat._base.jit import kernel, unsigned_range
from hslcompat._engines.ordering import invert


class Tree(NamedTuple):
    """An elimination tree whose nodes are numbered by pivot position."""

    order: Indices  # the original index of each pivot
    parent: Indices
    counts: Indices  # the entries in each column of L, with the diagonal

    @property
    def nnz(self) -> int:
        return int(self.counts.sum(dtype=np.int64))

    @property
    def flops(self) -> float:
        return float(np.square(self.counts, dtype=np.float64).sum())


def elimination_tree(ptr: Pointers, adj: Indices, order: Indices) -> Tree:
    """Return the tree of `order`, renumbered in a postorder, which leaves the fill as it is."""
    n = order.size
    parent = np.full(n, n, np.int32)
    _link_subtrees(ptr, adj, order, invert(order), parent, parent.copy())
    order, parent, counts = postordered(Tree(order, parent, np.zeros(n, np.int32)))
    steps, sets = np.zeros(n + 1, np.int32), np.arange(n + 1, dtype=np.int32)
    _count_columns(ptr, adj, order, invert(order), parent, np.full(n, -1, np.int32), sets, steps)
    counts[:] = steps[:n]
    return Tree(order, parent, counts)


def postordered(tree: Tree) -> Tree:
    """Renumber so that every subtree is an interval and the longest column is the last child."""
    n = tree.order.size
    label = np.empty(n + 1, np.int32)
    size, last_child = np.ones(n + 1, np.int32), np.full(n + 1, -1, np.int32)
    renumbered = Tree(*(np.empty(n, np.int32) for _ in range(3)))
    _postorder(*tree, size, last_child, label, np.empty(n + 1, np.int32), *renumbered)
    return renumbered


@kernel(allocates=False)
def _link_subtrees(
    ptr: Pointers, adj: Indices, order: Indices, position: Indices, parent: Indices, above: Indices
) -> None:
    """Make pivot k the parent of the root over each of its earlier neighbours (Liu's method).

    `parent` and `above`, a shortcut to some ancestor, start as n.
    """
    for k in range(order.size):
        for p in unsigned_range(ptr[order[k]], ptr[order[k] + 1]):
            j = np.uint32(position[np.uint32(adj[p])])
            while j < k:
                ancestor = np.uint32(above[j])
                above[j] = k
                if ancestor > k:
                    parent[j] = k
                j = ancestor


@kernel(allocates=False)
def _postorder(
    order: Indices,
    parent: Indices,
    counts: Indices,
    size: Indices,
    last_child: Indices,
    label: Indices,
    free: Indices,
    new_order: Indices,
    new_parent: Indices,
    new_counts: Indices,
) -> None:
    """Size the subtrees from below, then hand out their intervals from above."""
    n = order.size
    for j in range(n):
        up = parent[j]
        size[up] += size[j]
        if last_child[up] < 0 or counts[j] >= counts[last_child[up]]:
            last_child[up] = j
    label[n] = n
    for j in range(n, -1, -1):
        if j < n:
            up = parent[j]
            if j == last_child[up]:
                label[j] = label[up] - 1
            else:
                label[j] = free[up]
                free[up] -= size[j]
            new_order[label[j]] = order[j]
            new_parent[label[j]] = label[up]
            new_counts[label[j]] = counts[j]
        if last_child[j] >= 0:
            free[j] = label[j] - 1 - size[last_child[j]]


@kernel(allocates=False)
def _count_columns(
    ptr: Pointers,
    adj: Indices,
    order: Indices,
    position: Indices,
    parent: Indices,
    latest: Indices,
    sets: Indices,
    counts: Indices,
) -> None:
    """Count the rows of L that reach each column, as Gilbert, Ng and Peyton do.

    Row i of L is the union of the tree paths from the entries of row i of A up to i. Put +1 on
    each entry, -1 where the paths of consecutive entries meet, and -1 above i: the sum over the
    subtree of j is then 1 if row i reaches j, and otherwise 0. ``latest[i]`` is the last entry
    seen in row i, and `sets` leads from a finished node to its lowest unfinished ancestor.
    """
    for j in range(order.size):
        count = 1 if latest[j] < 0 else 0  # The diagonal adds a path only to an empty row.
        for p in unsigned_range(ptr[order[j]], ptr[order[j] + 1]):
            i = np.uint32(position[np.uint32(adj[p])])
            if i > j:
                count += 1
                if latest[i] >= 0:
                    meeting = np.uint32(latest[i])
                    while sets[meeting] != meeting:
                        sets[meeting] = sets[np.uint32(sets[meeting])]
                        meeting = np.uint32(sets[meeting])
                    counts[meeting] -= 1
                latest[i] = j
        counts[j] += count
        counts[parent[j]] += counts[j] - 1
        sets[j] = parent[j]
