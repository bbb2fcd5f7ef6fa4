"""The layout of L: runs of columns that share one list of rows and are stored as dense blocks."""

from typing import NamedTuple

import numpy as np

from hslcompat._base.arrays import Indices, Pointers, pointers
from hslcompat._base.jit import kernel, subkernel, unsigned_range
from hslcompat._engines.ldl.tree import Tree

WIDEST = 256  # Wider runs are cut, which bounds the workspace and the unused upper triangles.

# What decides whether to join two supernodes at the price of stored zeros, in nanoseconds.
SUPERNODE_COST = 100.0  # of handling one at all
SCATTER_COST = 0.5  # of adding one entry of its update to an ancestor
ENTRY_COST = 6.0  # of storing an entry and reading it in a few solves
FLOP_COST = 0.03


class Layout(NamedTuple):
    """Supernode s has the columns ``first[s]:first[s + 1]``.

    Its block starts at ``offset[s]`` and is column-major. The rows of the block are those same
    columns and then, ascending, ``rows[row_ptr[s]:row_ptr[s + 1]]``.
    """

    first: Pointers
    offset: Pointers
    row_ptr: Pointers
    rows: Indices


@subkernel(inline=True)
def update_cost(m: int, n: int, k: int) -> float:
    """Time an update of m rows and n columns, by a supernode with k columns."""
    return float(m) * n * (2 * FLOP_COST * k + SCATTER_COST)


def partition(tree: Tree) -> Pointers:
    """Return the first column of each supernode, and then n."""
    first = np.zeros(tree.order.size + 1, np.int64)
    return first[: _join_columns(tree.parent, tree.counts, first) + 1].copy()


def owners(first: Pointers) -> Indices:
    """Return the supernode of each column."""
    return np.repeat(np.arange(first.size - 1, dtype=np.int32), np.diff(first))


def lay_out(ptr: Pointers, adj: Indices, tree: Tree, position: Indices) -> Layout:
    """Find the supernodes of a postordered tree, and their rows."""
    first = partition(tree)
    last, width = first[1:] - 1, np.diff(first)
    below = tree.counts[last].astype(np.int64) - 1
    offset, row_ptr = pointers(width * (width + below)), pointers(below)
    owner = np.append(owners(first), np.int32(last.size))
    rows, seen = np.empty(row_ptr[-1], np.int32), np.full(last.size, -1, np.int32)
    up = owner[tree.parent[last]]
    _list_rows(ptr, adj, tree.order, position, owner, up, seen, row_ptr.copy(), rows)
    return Layout(first, offset, row_ptr, rows)


@kernel(allocates=False)
def _join_columns(parent: Indices, counts: Indices, first: Pointers) -> int:
    """Grow each supernode up the tree for as long as that pays; return how many there are."""
    n = parent.size
    made = 0
    for j in range(1, n + 1):
        start = first[made]
        if j < n and parent[j - 1] == j and _worth_joining(j - start, counts[j - 1] - 1, counts[j]):
            continue
        pieces = (j - start + WIDEST - 1) // WIDEST
        for piece in range(1, pieces + 1):
            first[made + piece] = start + (j - start) * piece // pieces
        made += pieces
    return made


@subkernel
def _worth_joining(width: int, below: int, height: int) -> bool:
    """Weigh the update that a child saves against the zeros that its parent's `height` adds."""
    zeros = float(width) * (height - below)
    cost = zeros * (ENTRY_COST + FLOP_COST * (height + below + width))
    return cost <= SUPERNODE_COST + SCATTER_COST * below * below / 2


@kernel(allocates=False)
def _list_rows(
    ptr: Pointers,
    adj: Indices,
    order: Indices,
    position: Indices,
    owner: Indices,
    up: Indices,
    seen: Indices,
    free: Pointers,
    rows: Indices,
) -> None:
    """Append row i to each supernode on the paths from its entries to its own supernode."""
    for i in range(order.size):
        own = owner[i]
        for p in unsigned_range(ptr[order[i]], ptr[order[i] + 1]):
            s = np.uint32(owner[np.uint32(position[np.uint32(adj[p])])])
            while s < own and seen[s] != i:
                seen[s] = i
                rows[np.uint64(free[s])] = i
                free[s] += 1
                s = np.uint32(up[s])


@kernel(allocates=False)
def label_rows(
    first: Pointers, offset: Pointers, row_ptr: Pointers, rows: Indices, index: Indices
) -> None:
    """Write to `index` the row of every stored entry of every block."""
    for s in range(first.size - 1):
        width = first[s + 1] - first[s]
        height = width + row_ptr[s + 1] - row_ptr[s]
        for p in range(width * height):
            i = p % height
            index[offset[s] + p] = first[s] + i if i < width else rows[row_ptr[s] + i - width]
