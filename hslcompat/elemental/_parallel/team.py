"""The ranks that hold a problem: one process alone, or those of an MPI communicator.

Everything else in this package talks to other ranks through a `Team`, so one code serves both.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from typing import Any

import numpy as np

from hslcompat._base.arrays import Array

_LAUNCHER_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE")
_LONGEST_MESSAGE = 2**31 - 1  # MPI counts its elements in 32 bits


class Team:
    """One process alone, for which every collective operation is the identity."""

    rank = 0
    size = 1
    comm: Any = None

    def sum(self, values: Any) -> Array:
        """Add an array over the ranks."""
        return np.asarray(values)

    def max(self, values: Any) -> Array:
        """Take the largest of each element of a real array over the ranks."""
        return np.asarray(values)

    def allgather(self, item: Any) -> list[Any]:
        """List a Python object of each rank."""
        return [item]

    def exchange(self, rows: Array, counts: Sequence[int] | Array) -> Array:
        """Send counts[r] consecutive rows to each rank r; return those received, by sender."""
        return rows

    def check(self) -> None:
        """Raise what another rank has raised inside `together`, if anything."""

    def together(self) -> AbstractContextManager[None]:
        """Make an exception on any rank inside the block an exception on all."""
        return nullcontext()

    def agree(self, what: str, value: Any) -> None:
        """Raise `ValueError` unless every rank passes the same value."""
        values = self.allgather(value) if self.size > 1 else []
        for rank, other in enumerate(values):
            if other != values[0]:
                raise ValueError(
                    f"the ranks disagree on {what}: rank 0 has {values[0]}, rank {rank} has {other}"
                )

    def same_as(self, other: "Team") -> bool:
        """Tell whether both teams are the same ranks in the same order."""
        return other.size == 1


SERIAL = Team()


class MpiTeam(Team):
    """The ranks of an mpi4py communicator.

    Each operation starts with a roll call. A rank that has raised an exception answers the next
    roll call from `together`, wherever the others are, and all of them then raise it.
    """

    def __init__(self, comm: Any) -> None:
        self.comm, self.rank, self.size = comm, comm.Get_rank(), comm.Get_size()
        self._mpi = _mpi()

    def _roll_call(self, error: Exception | None) -> None:
        first = np.array(self.size if error is None else self.rank, np.int64)
        self.comm.Allreduce(self._mpi.IN_PLACE, first, self._mpi.MIN)
        if first == self.size:
            return
        report = None if error is None else (_portable_class(error), str(error))
        kind, message = self.comm.bcast(report, root=int(first))
        shared = kind(message)
        shared.raised_on_rank = int(first)
        shared.add_note(f"raised on every rank, after rank {first}")
        raise shared from error

    def check(self) -> None:
        self._roll_call(None)

    @contextmanager
    def together(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if hasattr(error, "raised_on_rank"):
                raise
            self._roll_call(error)
        self.check()

    def _reduce(self, values: Any, operation: Any) -> Array:
        total = np.array(values, order="C")
        self.check()
        self.comm.Allreduce(self._mpi.IN_PLACE, total, operation)
        return total

    def sum(self, values: Any) -> Array:
        return self._reduce(values, self._mpi.SUM)

    def max(self, values: Any) -> Array:
        return self._reduce(values, self._mpi.MAX)

    def allgather(self, item: Any) -> list[Any]:
        self.check()
        return self.comm.allgather(item)

    def exchange(self, rows: Array, counts: Sequence[int] | Array) -> Array:
        rows = np.ascontiguousarray(rows)
        width = int(np.prod(rows.shape[1:]))
        sent, coming = np.array(counts, np.int64), np.empty(self.size, np.int64)
        self.check()
        self.comm.Alltoall(sent, coming)
        received = np.empty((coming.sum(), *rows.shape[1:]), rows.dtype)
        if max(rows.size, received.size) > _LONGEST_MESSAGE:
            raise MemoryError("a rank would exchange 2^31 numbers or more at once: use more ranks")
        self.check()
        self.comm.Alltoallv([rows, sent * width], [received, coming * width])
        return received

    def same_as(self, other: Team) -> bool:
        alike = (self._mpi.IDENT, self._mpi.CONGRUENT)
        return other.size == self.size and self.comm.Compare(other.comm) in alike


def _portable_class(error: Exception) -> type[Exception]:
    """The nearest class of `error` that every rank can make from a message."""
    plain = [
        kind for kind in type(error).__mro__ if kind.__module__ in ("builtins", "numpy.linalg")
    ]
    return plain[0]


def launched_ranks() -> int:
    """How many ranks a launcher such as mpirun says that it has started."""
    return max(int(os.environ.get(name, "1")) for name in _LAUNCHER_SIZES)


@cache
def _mpi() -> Any:
    """Start MPI and return mpi4py's module, or None where there is none."""
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:  # the second: mpi4py without an MPI library
        if (ranks := launched_ranks()) > 1:
            raise ImportError(
                f"this is one of {ranks} ranks, but mpi4py cannot be loaded ({error}): "
                "install hslcompat with its extra `mpi`"
            ) from error
        return None
    return MPI


def team_of(comm: Any) -> Team:
    """Return the team of an mpi4py communicator, or a team itself. None stands for all ranks."""
    if isinstance(comm, Team):
        return comm
    mpi = _mpi()
    if comm is None:
        if mpi is None:
            return SERIAL
        comm = mpi.COMM_WORLD
    if mpi is None or not isinstance(comm, mpi.Intracomm) or comm == mpi.COMM_NULL:
        raise TypeError(f"comm must be an mpi4py intracommunicator, not {comm!r}")
    return MpiTeam(comm) if comm.Get_size() > 1 else SERIAL
