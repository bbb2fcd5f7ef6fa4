"""The augmented matrix in MUMPS. Matrix, right sides and solutions all stay distributed.

MUMPS has no Hermitian mode, so a complex matrix goes to its unsymmetric one with both triangles.
So does a matrix that needs pivoting: when delayed pivots overrun a buffer, the symmetric mode of
MUMPS 5.5 can end the process instead of returning an error.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from hslcompat._base.arrays import Array, Operator
from hslcompat._engines.ordering import adjacency, invert, metis
from hslcompat.elemental._parallel import shims
from hslcompat.elemental._parallel.layout import route
from hslcompat.elemental._parallel.shims import as_bytes
from hslcompat.elemental._parallel.team import Team
from hslcompat.elemental._sparse.augmented import Augmented, Diagonal

_START, _END, _ANALYSE, _FACTORIZE, _SOLVE = -1, -2, 1, 2, 3  # JOB
_SINGULAR = (-6, -10)  # INFOG(1)
_NO_MEMORY = (-5, -7, -13, -19)
_WORKSPACE_TOO_SMALL = (-8, -9, -11, -14, -17, -20)
_RETRIES = 8
_THRESHOLD = 0.1
_HEAVY_FILL = 30  # entries of the factor for one of the matrix; below it, METIS needs more memory

# ICNTL, by its 1-based subscripts.
_ORDERING, _RELAXATION = 7, 14
_GIVEN, _QAMD = 1, 6  # orderings; QAMD is minimum degree with dense rows last
_SETTINGS = {
    1: 0,  # no messages
    2: 0,
    3: 0,
    4: 0,
    6: 0,  # no matching, which would gather the values
    8: 0,  # no scaling
    12: 1,  # order the plain graph
    18: 3,  # the matrix is distributed
    20: 10,  # so is the right side
    21: 1,  # and the solution
}


def _indices(*parts: Array) -> Array:
    """Join and make 1-based. One more element follows, since f2py refuses an empty array."""
    joined = np.concatenate([*parts, [0]], dtype=np.int32, casting="same_kind")
    joined += 1
    return joined


def _count(value: int) -> int:
    """MUMPS reports a large count as its negative, in millions."""
    return int(value) if value >= 0 else -int(value) * 10**6


def _dissection(rows: Array, columns: Array, order: int, team: Team) -> Array:
    """Gather a 1-based pattern on rank 0, as MUMPS does too, and there return METIS's PERM_IN."""
    counts = [len(rows)] + [0] * (team.size - 1)
    rows, columns = (team.exchange(indices, counts) - 1 for indices in (rows, columns))
    if team.rank:
        return _indices()
    pattern = sp.csc_array((np.ones(len(rows), bool), (rows, columns)), (order, order))
    del rows, columns
    graph = adjacency(order, pattern.indptr.astype(np.int64), pattern.indices.astype(np.int32))
    del pattern
    return _indices(invert(metis(*graph)))


class Mumps:
    """One instance. Every method is collective, `close` too."""

    def __init__(self, system: Augmented, pivoting: bool) -> None:
        if system.order >= 2**31:
            raise MemoryError("MUMPS takes fewer than 2^31 equations")
        self._system, self._team, self._pivoting = system, system.team, pivoting
        self._routine = getattr(shims.load(), f"{shims.letter(system.dtype)}mumps_job")
        self._symmetry = 0 if pivoting or system.dtype.kind == "c" else 2
        self._list_entries()
        self._handle, self._icntl = 0, np.zeros(60, np.int32)
        self.nnz = 0
        self._run(_START)
        for place, value in _SETTINGS.items():
            self._icntl[place - 1] = value

    def _list_entries(self) -> None:
        """List our rows, with their diagonal entries first."""
        system = self._system
        own, lower = system.indices(), system.lower().tocoo()
        below = own[system.axes[0].count :][lower.row]
        rows, columns, values = [own, below], [own, lower.col], [np.zeros(len(own)), lower.data]
        if self._symmetry == 0:
            rows, columns, values = (
                [*rows, lower.col],
                [*columns, below],
                [*values, lower.data.conj()],
            )
        self._own, self._rows, self._columns = _indices(own), _indices(*rows), _indices(*columns)
        self._values = np.concatenate(values, dtype=system.dtype, casting="same_kind")

    def _run(self, job: int, *vectors: Any, order: Array | None = None) -> int:
        """Run a job, and return INFOG(1), which all ranks share."""
        nothing, no_bytes = np.zeros(1, np.int32), as_bytes(np.zeros(0))
        matrix = len(self._values), self._rows, self._columns, as_bytes(self._values)
        if job != _END:
            self._team.check()
        self._handle, self._info, self._infog = self._routine(
            self._handle, job, self._team.comm.py2f(), self._symmetry, self._icntl,
            _THRESHOLD * self._pivoting, self._system.order, *matrix,
            nothing if order is None else order,
            *(vectors or (0, 0, nothing, no_bytes, 0, nothing, no_bytes)),
        )  # fmt: skip
        return int(self._infog[0])

    def _require(self, status: int) -> None:
        if status < 0:
            kind = MemoryError if status in _NO_MEMORY + _WORKSPACE_TOO_SMALL else RuntimeError
            raise kind(f"MUMPS failed with INFOG(1) = {status} and INFOG(2) = {self._infog[1]}")

    def _analyse(self, order: Array | None = None) -> int:
        self._icntl[_ORDERING - 1] = _QAMD if order is None else _GIVEN
        self._require(self._run(_ANALYSE, order=order))
        self.nnz = _count(self._infog[19])
        return self.nnz

    def _choose_order(self) -> None:
        """Minimum degree, or where that fills heavily METIS, which Debian's MUMPS lacks."""
        entries = self._team.sum(len(self._values))
        if (filled := self._analyse()) > _HEAVY_FILL * entries:
            order = _dissection(self._rows[:-1], self._columns[:-1], self._system.order, self._team)
            if self._analyse(order) > filled:
                self._analyse()

    def factorize(self, sizes: Diagonal) -> Operator | None:
        diagonal = self._system.diagonal(sizes)
        self._values[: len(diagonal)] = diagonal
        if not self.nnz:
            self._choose_order()
        for _ in range(_RETRIES):
            if (status := self._run(_FACTORIZE)) not in _WORKSPACE_TOO_SMALL:
                break
            self._icntl[_RELAXATION - 1] = 3 * self._icntl[_RELAXATION - 1] + 20
        if status in _SINGULAR:
            return None
        self._require(status)
        self._pivots = int(self._info[22])
        return self._solve

    def _solve(self, right: Array) -> Array:
        """MUMPS leaves each row of the solution where it was a pivot, so rows are sent home."""
        (height, count), dtype = right.shape, self._system.dtype
        result = np.empty(right.shape, dtype)
        if count:
            room = max(self._pivots, 1)
            places, rows = np.zeros(room, np.int32), np.zeros((room, count), dtype, order="F")
            given = np.zeros((max(height, 1), count), dtype, order="F")
            given[:height] = right
            vectors = height, self._own, as_bytes(given), self._pivots, places, as_bytes(rows)
            self._require(self._run(_SOLVE, count, *vectors))
            holders, positions = self._system.locate(places[: self._pivots] - 1)
            positions, rows = route(self._team, holders, positions, rows[: self._pivots])
            result[positions] = rows
        return result

    def close(self) -> None:
        self._run(_END)
