"""The handles of a C program's containers.

A call into Python takes microseconds, too long for each entry of a matrix. So a handle points to a
record, the `container` of native/link/elemental/container.h, from which C reads sizes, reaches the
entries of a dense matrix, and finds room for a batch of updates to a sparse one. Python takes the
batch before it serves a call, and renews the record afterwards.
"""

from collections import deque
from typing import Any

import numpy as np

from hslcompat._base.arrays import Array
from hslcompat.elemental._matrices.containers import (
    DistMatrix,
    DistMultiVec,
    DistSparseMatrix,
    Matrix,
    SparseMatrix,
)
from hslcompat.elemental._matrices.storage import DenseContainer
from hslcompat.elemental._parallel.layout import Axis

KINDS: list[type] = [Matrix, DistMatrix, SparseMatrix, DistSparseMatrix, DistMultiVec]
_AXIS = [(name, np.int64) for name in ("length", "block", "parts", "part", "count")]
_WORDS = "buffer ldim batch_rows batch_columns batch_values room queued"
RECORD = np.dtype(
    [("mark", np.int64), ("rows", _AXIS), ("columns", _AXIS)]
    + [(name, np.int64) for name in _WORDS.split()]
)
_BATCH = 4096  # updates
_MARK = 0x456C << 32
_QUARANTINE = 1024  # records that are destroyed before the first of them is used again


def mark_of(kind: type, tag: int) -> int:
    """The first word of the record of such a container. That of a destroyed one is 0."""
    return _MARK + 8 * KINDS.index(kind) + tag


class Held:
    """A container, and the record by which a program knows it."""

    def __init__(self, matrix: Any, record: Array) -> None:
        self.matrix, self.record, self.handle = matrix, record, _address(record)
        self.mark = mark_of(type(matrix), matrix.tag)
        self._is_dense = isinstance(matrix, DenseContainer)
        room = 0 if self._is_dense else _BATCH
        self._batch = [np.empty(room, dtype) for dtype in (np.int32, np.int32, matrix._dtype)]
        self._batch_fields = (*map(_address, self._batch), room, 0)
        if self._is_dense:
            matrix._keeps_storage = True
        self.renew()

    def take_batch(self) -> None:
        if queued := self.record["queued"].item():
            self.matrix._queue_entries(*(part[:queued] for part in self._batch))
            self.record["queued"] = 0

    def renew(self) -> None:
        """Describe the container as it is now. The batch must have been taken."""
        axes = map(_axis_fields, (self.matrix._rows, self.matrix._columns))
        storage = self._storage_fields() if self._is_dense else (0, 0)
        self.record[0] = (self.mark, *axes, *storage, *self._batch_fields)

    def _storage_fields(self) -> tuple[int, int]:
        """C needs the entries by columns. An attached array has them so already."""
        local = self.matrix._local
        if not self.matrix._is_view and not (local.flags.f_contiguous and local.flags.writeable):
            local = self.matrix._local = np.array(local, order="F")
        ldim = local.strides[1] // local.itemsize if self.matrix._is_view else len(local)
        return _address(local), max(ldim, 1)


def _axis_fields(axis: Axis) -> tuple[int, ...]:
    return axis.length, axis.block, axis.parts, axis.part, axis.count


def _address(array: Array) -> int:
    return int(array.ctypes.data)


_held: dict[int, Held] = {}
_spare: deque[Array] = deque()  # never freed, so that C may always read a stale handle


def add(matrix: Any) -> int:
    record = _spare.popleft() if len(_spare) > _QUARANTINE else np.zeros(1, RECORD)
    held = Held(matrix, record)
    _held[held.handle] = held
    return held.handle


def find(handle: int) -> Held | None:
    return _held.get(handle)


def remove(held: Held) -> None:
    held.record[0] = 0
    _spare.append(_held.pop(held.handle).record)
