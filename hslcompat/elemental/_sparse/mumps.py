"""The augmented matrix in MUMPS. Matrix, right sides and solutions all stay distributed.

MUMPS has no Hermitian mode, so a complex matrix goes to its unsymmetric one with both triangles.
So does a matrix that needs pivoting: when delayed pivots overrun a buffer, the symmetric mode of
MUMPS 5.5 can end the process instead of returning an error.
"""

from typing import Any

import numpy as np

from hslcompat._base.arrays import Array, Operator
from hslcompat._engines.ordering import invert
from hslcompat.elemental._parallel import shims
from hslcompat.elemental._parallel.layout import route
from hslcompat.elemental._parallel.shims import as_bytes
from hslcompat.elemental._sparse.augmented import Augmented, Diagonal
from hslcompat.elemental._sparse.pivots import choose_pivots

_START, _END, _ANALYSE, _FACTORIZE, _SOLVE = -1, -2, 1, 2, 3  # JOB
_SINGULAR = (-6, -10)  # INFOG(1)
_NO_MEMORY = (-5, -7, -13, -19)
_WORKSPACE_TOO_SMALL = (-8, -9, -11, -14, -17, -20)
_RETRIES = 8
_THRESHOLD = 0.1
_SPARE = 5  # per cent of workspace beyond the estimate, where no pivot can be delayed

# ICNTL, by its 1-based subscripts.
_RELAXATION = 14
_SETTINGS = {
    1: 0,  # no messages
    2: 0,
    3: 0,
    4: 0,
    6: 0,  # no matching, which would gather the values
    7: 1,  # the order is given
    8: 0,  # no scaling
    12: 1,  # order the plain graph
    15: 1,  # analyse by the given blocks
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
        if not pivoting:
            self._icntl[_RELAXATION - 1] = _SPARE

    def _list_entries(self) -> None:
        """List our rows, with their diagonal entries first."""
        system, blocks = self._system, (self._system.A, self._system.B)
        own = system.indices().astype(np.int32)
        parts = zip(blocks, system.split(own)[1:], strict=True)
        rows = [np.repeat(part, np.diff(M.local.indptr)) for M, part in parts]
        columns, values = [M.entry_columns() for M in blocks], [M.local.data for M in blocks]
        if self._symmetry == 0:
            rows, columns = rows + columns, columns + rows
            values += [part.conj() for part in values]
        self._own, self._rows = _indices(own), _indices(own, *rows)
        self._columns = _indices(own, *columns)
        self._values = np.concatenate([np.zeros(len(own), system.dtype), *values])

    def _run(self, job: int, *vectors: Any, pivots: tuple[Any, ...] = ()) -> int:
        """Run a job, and return INFOG(1), which all ranks share."""
        nothing, no_bytes = np.zeros(1, np.int32), as_bytes(np.zeros(0))
        matrix = len(self._values), self._rows, self._columns, as_bytes(self._values)
        if job != _END:
            self._team.check()
        self._handle, self._info, self._infog = self._routine(
            self._handle, job, self._team.comm.py2f(), self._symmetry, self._icntl,
            _THRESHOLD * self._pivoting, self._system.order, *matrix,
            *(pivots or (nothing, 0, nothing, nothing)),
            *(vectors or (0, 0, nothing, no_bytes, 0, nothing, no_bytes)),
        )  # fmt: skip
        return int(self._infog[0])

    def _require(self, status: int) -> None:
        if status < 0:
            kind = MemoryError if status in _NO_MEMORY + _WORKSPACE_TOO_SMALL else RuntimeError
            raise kind(f"MUMPS failed with INFOG(1) = {status} and INFOG(2) = {self._infog[1]}")

    def _analyse(self) -> None:
        order, starts = choose_pivots(self._system)
        blocks = _indices(invert(order)), len(starts) - 1, _indices(starts), _indices(order)
        self._require(self._run(_ANALYSE, pivots=blocks))
        self.nnz = _count(self._infog[19])

    def factorize(self, sizes: Diagonal) -> Operator | None:
        diagonal = self._system.diagonal(sizes)
        self._values[: len(diagonal)] = diagonal
        if not self.nnz:
            self._analyse()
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
