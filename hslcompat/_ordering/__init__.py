"""Symmetric orderings.

Each takes the graph ``(ptr, adj)`` that `adjacency` builds and returns ``order``, in which
``order[k]`` is the original index of pivot k. Everything is 0-based, with int64 pointers and
int32 indices, and no input is written.
"""

from hslcompat._ordering.dissection import OrderingError, metis
from hslcompat._ordering.graph import adjacency, band_and_profile, degree, invert
from hslcompat._ordering.minimum_degree import amd
from hslcompat._ordering.profile import rcm, sloan, widest_level
from hslcompat._ordering.saddle import constrain_saddle

__all__ = [
    "OrderingError",
    "adjacency",
    "amd",
    "band_and_profile",
    "constrain_saddle",
    "degree",
    "invert",
    "metis",
    "rcm",
    "sloan",
    "widest_level",
]
