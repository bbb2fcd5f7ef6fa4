"""Nested dissection, by METIS."""

import functools
from collections.abc import Callable

import numpy as np

from hslcompat._base.arrays import Array, Indices, Pointers
from hslcompat._base.loading import loading
from hslcompat._engines.ordering.graph import dense_last


class OrderingError(RuntimeError):
    """An ordering library failed."""


def metis(ptr: Pointers, adj: Indices) -> Indices:
    """Return METIS's multilevel nested dissection order, with dense rows last."""
    return dense_last(_dissect, ptr, adj)


@functools.cache
def _library() -> Callable[[Pointers, Indices], Array | str]:
    with loading():  # Few runs need it, and the others should not pay for loading it.
        from hslcompat._engines.ordering.dissection import isolated

        return isolated.load()


def _dissect(ptr: Pointers, adj: Indices) -> Indices:
    if adj.size == 0:  # Nothing fills, and METIS does not take an empty graph.
        return np.arange(ptr.size - 1, dtype=np.int32)
    order = _library()(ptr, adj)
    if isinstance(order, str):
        raise OrderingError(f"METIS could not order the matrix: {order}")
    return order.astype(np.int32)
