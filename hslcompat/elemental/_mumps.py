"""The augmented matrix in MUMPS. Matrix, right sides and solutions all stay distributed.

MUMPS has no Hermitian mode, so a complex matrix goes to its unsymmetric one with both triangles.
"""

from typing import Any

import numpy as np

from hslcompat._arguments import Array
from hslcompat.elemental import _shims
from hslcompat.elemental._augmented import Augmented, Diagonal, Operator
from hslcompat.elemental._layout import route
from hslcompat.elemental._shims import as_bytes

_START, _END, _ANALYSE, _FACTORIZE, _SOLVE = -1, -2, 1, 2, 3  # JOB
_SINGULAR = (-6, -10)  # INFOG(1)
_NO_MEMORY = (-5, -7, -13, -19)
_WORKSPACE_TOO_SMALL = (-8, -9, -11, -14, -17, -20)
_RETRIES = 8
_THRESHOLD = 0.1

# ICNTL, by its 1-based subscripts.
_ORDERING, _SCALING, _ROOT, _RELAXATION = 7, 8, 13, 14
_SETTINGS = {
    1: 0,  # no messages
    2: 0,
    3: 0,
    4: 0,
    6: 0,  # no matching, which would gather the values
    _ORDERING: 6,
    _SCALING: 0,
    12: 1,  # order the plain graph
    18: 3,  # the matrix is distributed
    20: 10,  # so is the right side
    21: 1,  # and the solution
}


def _indices(values: Array) -> Array:
    """1-based, and never empty, which f2py refuses."""
    return np.append(values + 1, 0).astype(np.int32)


class Mumps:
    """One instance. Every method is collective, `close` too."""

    def __init__(self, system: Augmented, pivoting: bool) -> None:
        if system.order >= 2**31:
            raise MemoryError("MUMPS takes fewer than 2^31 equations")
        self._system, self._team, self._pivoting = system, system.team, pivoting
        self._routine = getattr(_shims.load(), f"{_shims.letter(system.dtype)}mumps_job")
        self._symmetry = 0 if system.dtype.kind == "c" else 2
        self._list_entries()
        self._handle, self._icntl = 0, np.zeros(60, np.int32)
        self._analysed, self.nnz = False, 0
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
        self._own, self._rows, self._columns = (
            _indices(np.concatenate(parts)) for parts in ([own], rows, columns)
        )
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

    def factorize(self, sizes: Diagonal) -> Operator | None:
        diagonal = self._system.diagonal(sizes)
        self._values[: len(diagonal)] = diagonal
        if not self._analysed:
            self._require(self._run(_ANALYSE))
            self._analysed = True
        for _ in range(_RETRIES):
            if (status := self._run(_FACTORIZE)) not in _WORKSPACE_TOO_SMALL:
                break
            self._icntl[_RELAXATION - 1] = 3 * self._icntl[_RELAXATION - 1] + 20
        if status in _SINGULAR:
            return None
        self._require(status)
        entries, self._pivots = int(self._infog[28]), int(self._info[22])
        self.nnz = entries if entries >= 0 else -entries * 10**6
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
