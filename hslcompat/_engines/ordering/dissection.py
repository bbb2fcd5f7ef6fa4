"""Nested dissection, by METIS."""

import numpy as np

from hslcompat._base.arrays import Indices, Pointers
from hslcompat._engines.ordering.graph import dense_last


class OrderingError(RuntimeError):
    """An ordering library failed."""


def metis(ptr: Pointers, adj: Indices) -> Indices:
    """Return METIS's multilevel nested dissection order, with dense rows last."""
    return dense_last(_dissect, ptr, adj)


def _dissect(ptr: Pointers, adj: Indices) -> Indices:
    if adj.size == 0:  # Nothing fills, and METIS does not take an empty graph.
        return np.arange(ptr.size - 1, dtype=np.int32)
    import pymetis  # Few runs need it, and the others should not pay for loading it.

    index = pymetis.zero_copy_dtype()
    graph = pymetis.CSRAdjacency(ptr.astype(index), adj.astype(index))
    try:
        order, _ = pymetis.nested_dissection(graph)
    except RuntimeError as error:
        raise OrderingError(f"METIS could not order the matrix: {error}") from error
    return np.asarray(order, dtype=np.int32)
