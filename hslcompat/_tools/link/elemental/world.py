"""The ranks of a C program: starting and ending MPI, and the grids that containers live on.

A grid is passed as a number. An even one is a handle. An odd one stands for the usual grid of a
communicator, as `ElCompatWhere` in El.h makes it.
"""

import ctypes
import itertools
import os
from dataclasses import dataclass, replace
from typing import Any

from hslcompat.elemental._parallel.layout import BlockCyclic
from hslcompat.elemental._parallel.team import SERIAL, MpiTeam, Team, launched_ranks, team_of

WORLD, SELF = 3, 7  # Any other communicator is 4 times its Fortran number, plus 1.


@dataclass(frozen=True)
class ProcessGrid:
    team: Team
    height: int | None = None
    column_major: bool = True


class _PrivateTeam(MpiTeam):
    """On a duplicate of the program's communicator, which the program may then free."""

    def __del__(self) -> None:
        if not self._mpi.Is_finalized():
            self.comm.Free()


class World:
    """What lies between `ElInitialize` and `ElFinalize`, whose pairs nest."""

    def __init__(self) -> None:
        self._depth = 0
        self._mpi: Any = None
        self._started_mpi = False
        self._grids: dict[int, ProcessGrid] = {}
        self._handles = itertools.count(1 << 40, 16)

    def is_initialized(self) -> bool:
        return self._depth > 0

    def initialize(self) -> None:
        if _needs_mpi():
            self._mpi = mpi = _load_mpi()
            self.require_running()
            if not mpi.Is_initialized():
                mpi.Init_thread()
                self._started_mpi = True
        self._depth += 1

    def finalize(self) -> None:
        if not self._depth:
            raise ValueError("there is no ElInitialize for this ElFinalize to end")
        self._depth -= 1
        if not self._depth and self._started_mpi and not self._mpi.Is_finalized():
            self._mpi.Finalize()

    def require_running(self) -> None:
        """MPI aborts a program that calls it too late."""
        if self._mpi is not None and self._mpi.Is_finalized():
            raise ValueError("MPI has been ended, by ElFinalize or MPI_Finalize")

    def team(self, where: int = WORLD) -> Team:
        """Return the ranks of a communicator. Collective, unless it is the world."""
        if where == SELF or (where == WORLD and self._mpi is None and not _needs_mpi()):
            return SERIAL
        if self._mpi is None:
            raise ValueError("call ElInitialize before anything that needs MPI")
        self.require_running()
        comm = self._mpi.COMM_WORLD if where == WORLD else self._mpi.Comm.f2py(where >> 2)
        if comm == self._mpi.COMM_NULL or comm.Is_inter():
            raise TypeError("the communicator is MPI_COMM_NULL, or an intercommunicator")
        if comm == self._mpi.COMM_WORLD or comm.Get_size() == 1:
            return team_of(self._mpi.Intracomm(comm))
        return _PrivateTeam(comm.Dup())

    def grid(self, where: int) -> ProcessGrid:
        if where % 2:
            return ProcessGrid(self.team(where))
        if where not in self._grids:
            raise TypeError("the grid is NULL, or destroyed, or not one that this library made")
        self.require_running()
        return self._grids[where]

    def create_grid(self, where: ProcessGrid, height: int, order: int) -> int:
        """A height of 0 stands for the usual one."""
        with where.team.together():
            if order not in (0, 1):
                raise TypeError(f"the order must be EL_ROW_MAJOR or EL_COLUMN_MAJOR, not {order}")
            layout = BlockCyclic.of(where.team.size, 1, height or None, bool(order))
            where.team.agree("the grid", layout)
        handle = next(self._handles)
        self._grids[handle] = replace(where, height=layout.down, column_major=layout.column_major)
        return handle

    def destroy_grid(self, handle: int) -> None:
        """Its containers keep what they need of it."""
        if handle and self._grids.pop(handle, None) is None:
            raise TypeError("the grid is destroyed already, or not one that ElGridCreate made")


def _is_linked_with_mpi() -> bool:
    return hasattr(ctypes.CDLL(None), "MPI_Init")


def _needs_mpi() -> bool:
    """A launcher that speaks PMIx, as Slurm's does, may not say how many ranks there are."""
    return _is_linked_with_mpi() or launched_ranks() > 1 or "PMIX_RANK" in os.environ


def _load_mpi() -> Any:
    """Import mpi4py so that it starts nothing, and leaves a program's error handlers alone."""
    try:
        import mpi4py

        mpi4py.rc.initialize = False
        if _is_linked_with_mpi():
            mpi4py.rc.errors = "default"
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise RuntimeError(
            f"this program is linked with MPI or was started by a launcher, but mpi4py cannot be "
            f"loaded ({error}): install hslcompat with its extra `mpi`"
        ) from error
    return MPI


THE_WORLD = World()
