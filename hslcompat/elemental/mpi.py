"""Elemental's namespace `mpi`. Without MPI there is one rank."""

import time

from hslcompat.elemental._parallel.team import team_of

__all__ = ["Time", "WorldRank", "WorldSize"]


def WorldRank() -> int:
    """Return the rank of this process, from 0."""
    return team_of(None).rank


def WorldSize() -> int:
    """Return the number of ranks."""
    return team_of(None).size


def Time() -> float:
    """Return seconds on this rank's wall clock, for taking differences."""
    return time.perf_counter()
