"""The queue of updates that wait for `ProcessQueues`."""

from typing import Any

import numpy as np

from hslcompat._base.arrays import Array

Triplets = tuple[Array, Array, Array]
"""Row indices, column indices and values."""


class UpdateQueue:
    """Updates in their order of arrival. They come one at a time, or as chunks of arrays."""

    def __init__(self, dtype: np.dtype[Any]) -> None:
        self._record = np.dtype([("i", np.int64), ("j", np.int64), ("v", dtype)])
        self._chunks: list[Triplets] = []
        self._singles: list[tuple[int, int, Any]] = []

    def __bool__(self) -> bool:
        return bool(self._chunks or self._singles)

    def append(self, entry: tuple[int, int, Any]) -> None:
        self._singles.append(entry)

    def extend(self, rows: Array, columns: Array, values: Array) -> None:
        """Take over three arrays."""
        if len(rows):
            if self._singles:
                self._chunks.append(self._listed_singles())
                self._singles = []
            self._chunks.append((rows, columns, values))

    def _listed_singles(self) -> Triplets:
        records = np.array(self._singles, self._record)
        return records["i"], records["j"], records["v"]

    def entries(self) -> Triplets:
        """All the updates, which stay in the queue."""
        rows, columns, values = zip(*self._chunks, self._listed_singles(), strict=True)
        return np.concatenate(rows), np.concatenate(columns), np.concatenate(values)

    def clear(self) -> None:
        self._chunks, self._singles = [], []
