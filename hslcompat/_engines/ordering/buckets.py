"""A priority queue for small integer keys, with constant-time insertion and removal.

Row i < n of `links` belongs to node i and row n + key heads the ring of the nodes with that
key. A node outside the queue is a ring of its own, so removal needs no test.
"""

import numpy as np

from hslcompat._base.arrays import Indices
from hslcompat._base.jit import subkernel

NEXT, PREVIOUS = 0, 1


def empty_buckets(n: int, keys: int) -> Indices:
    """Return the links of an empty queue for n nodes and the keys 0 to ``keys - 1``."""
    return np.repeat(np.arange(n + keys, dtype=np.int32), 2).reshape(-1, 2)


@subkernel(inline=True)
def insert(links: Indices, head: int, node: int) -> None:
    """Put `node` first in the ring of `head`."""
    first, own = np.uint64(head), np.uint64(node)
    after = np.uint32(links[first, NEXT])
    links[own, NEXT] = after
    links[own, PREVIOUS] = head
    links[after, PREVIOUS] = node
    links[first, NEXT] = node


@subkernel(inline=True)
def remove(links: Indices, node: int) -> None:
    """Take `node` out of its ring."""
    own = np.uint64(node)
    after, before = np.uint32(links[own, NEXT]), np.uint32(links[own, PREVIOUS])
    links[before, NEXT] = after
    links[after, PREVIOUS] = before
    links[own, NEXT] = node
    links[own, PREVIOUS] = node
