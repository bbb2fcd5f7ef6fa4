"""The pivot order that MUMPS is given, and the blocks of pivots that it is to keep together.

MUMPS spends microseconds on each front, in the factorization and again in every solve. Left alone,
it makes a front of most rows of A. So the bottom of the elimination tree is joined into blocks.
"""

from typing import NamedTuple

import numpy as np

from hslcompat._base.arrays import Array, Indices, Pointers, pointers
from hslcompat._engines.ldl.tree import Tree, elimination_tree
from hslcompat._engines.ordering import adjacency, amd, metis
from hslcompat.elemental._sparse.augmented import Augmented

_HEAVY_FILL = 30  # entries of the factor for one of the matrix; below it, METIS needs more memory
_ZEROS = 24  # that a block may add to the factor, for each of its pivots
_SIBLINGS = 16  # Subtrees with one parent are joined if they start in one stretch of this length.


class Pivots(NamedTuple):
    """Block b has the variables ``order[starts[b]:starts[b + 1]]``."""

    order: Indices
    starts: Array


def choose_pivots(system: Augmented) -> Pivots:
    """Minimum degree, or METIS where that fills heavily. Collective; only rank 0 gets any."""
    pattern = _gather_pattern(system)
    if system.team.rank:
        return Pivots(np.zeros(0, np.int32), np.zeros(1, np.int32))
    entries = system.order + len(pattern[1])
    graph = adjacency(system.order, *pattern)
    del pattern
    tree = elimination_tree(*graph, amd(*graph))
    if tree.nnz > _HEAVY_FILL * entries:
        tree = min(tree, elimination_tree(*graph, metis(*graph)), key=lambda tree: tree.nnz)
    del graph
    return Pivots(tree.order, block_starts(tree))


def _gather_pattern(system: Augmented) -> tuple[Pointers, Indices]:
    """On rank 0, the strict lower triangle by rows."""
    team, blocks = system.team, (system.A, system.B)

    def gather(values: Array) -> Array:
        return team.exchange(values.astype(np.int32), [len(values)] + [0] * (team.size - 1))

    empty_rows = np.zeros(0 if team.rank else system.A.columns.length, np.int32)
    lengths = np.concatenate([empty_rows, *(gather(np.diff(M.local.indptr)) for M in blocks)])
    return pointers(lengths), np.concatenate([gather(M.entry_columns()) for M in blocks])


def block_starts(tree: Tree) -> Array:
    """Return the first pivot of each block, and then n, which is at least 2.

    A block is a single pivot, or whole subtrees with one parent. Its rows are then among those of
    that parent, so it adds no fill to the rest of the factor.
    """
    nodes, first = np.arange(len(tree.order)), _first_descendants(tree.parent)
    whole = _affordable(tree, first, nodes, tree.counts - 1)
    whole[-1] = False  # MUMPS 5.5 crashes if one block holds the whole matrix.
    # A pivot's block starts with the largest affordable subtree that holds it, or else with itself.
    reach = np.minimum.accumulate(np.where(whole, first, nodes)[::-1])[::-1]
    begins = np.append(reach == nodes, True)
    roots = np.flatnonzero(whole & begins[1:])
    begins[_joined_siblings(tree, first[roots], roots)] = False
    return np.flatnonzero(begins)


def _affordable(tree: Tree, first: Array, last: Array, rows: Array) -> Array:
    """Tell which runs of pivots add few enough zeros as dense blocks with `rows` rows below."""
    before, width = pointers(tree.counts), last - first + 1.0
    return width * (rows + (width + 1) / 2 - _ZEROS) <= before[last + 1] - before[first]


def _joined_siblings(tree: Tree, first: Array, roots: Array) -> Array:
    """Of these disjoint subtrees, return the starts of those that join the one before."""
    parent = tree.parent[roots]
    beside = (first[1:] == roots[:-1] + 1) & (np.diff(parent) == 0)
    follows = np.append(False, beside & (np.diff(first // _SIBLINGS) == 0))
    heads = np.flatnonzero(~follows)
    members = np.diff(heads, append=len(roots))
    # At worst the members share no row but their parent's own.
    apart = np.add.reduceat(tree.counts[roots] - 2, heads, dtype=np.int64) + 1
    rows = apart.clip(0, np.append(tree.counts, 0)[parent[heads]])
    joined = _affordable(tree, first[heads], roots[heads + members - 1], rows)
    return first[follows & np.repeat(joined, members)]


def _first_descendants(parent: Indices) -> Indices:
    """Where each subtree starts in a postorder, by following first children in doubling steps."""
    first = np.arange(len(parent) + 1, dtype=np.int32)
    np.minimum.at(first, parent, first[:-1].copy())
    while not np.array_equal(further := first[first], first):
        first = further
    return first[:-1]
