"""Symmetric orderings.

Each takes the graph ``(ptr, adj)`` that `adjacency` builds and returns ``order``, in which
``order[k]`` is the original index of pivot k. Everything is 0-based, with int64 pointers and
int32 indices, and no input is written.
"""

from hslcompat._engines.ordering.dissection import OrderingError, metis
from hslcompat._engines.ordering.graph import adjacency, band_and_profile, degree, invert
from hslcompat._engines.ordering.levels import level_dissection
from hslcompat._engines.ordering.minimum_degree import amd
from hslcompat._engines.ordering.profile import rcm, sloan, widest_level
from hslcompat._engines.ordering.saddle import constrain_saddle
