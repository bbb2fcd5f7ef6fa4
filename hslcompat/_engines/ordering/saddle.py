"""The constraint that keeps the pivots of a saddle-point matrix away from zero."""

import numpy as np

from hslcompat._base.arrays import Indices, Pointers
from hslcompat._base.jit import kernel
from hslcompat._engines.ordering.graph import invert


def constrain_saddle(ptr: Pointers, adj: Indices, order: Indices, n_first: int) -> Indices:
    """Delay each node from `n_first` on until all its neighbours below `n_first` are placed.

    A delayed node comes straight after the last of those neighbours. The first block keeps its
    order, as do nodes that are released together.
    """
    slot = 2 * np.arange(order.size, dtype=np.int64)
    _delay(ptr, adj, invert(order), n_first, slot)
    return order[np.argsort(slot, kind="stable")]


@kernel(allocates=False)
def _delay(ptr: Pointers, adj: Indices, position: Indices, n_first: int, slot: Pointers) -> None:
    """Raise ``slot[k]``, given as 2k, to the odd number after the slot that pivot k waits for."""
    for j in range(n_first, position.size):
        k = position[j]
        for p in range(ptr[j], ptr[j + 1]):
            if adj[p] < n_first:
                slot[k] = max(slot[k], 2 * position[adj[p]] + 1)
