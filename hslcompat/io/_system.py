"""Read a system that is to be solved: its matrix, and its right sides from any kind of file.

A few bytes can declare millions of rows, and a solver spends memory on each. So a shape that the
entries leave almost wholly empty is refused here, before anything of that shape is built.
"""

import os
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hslcompat.io._entries import Contents, ListedMatrix, Symmetry
from hslcompat.io._reader import MAX_BYTES, read_with, refuse_format
from hslcompat.io._source import Source
from hslcompat.io._table import read_table
from hslcompat.io._types import MatrixFile

# What an empty row or column, and an entry of an empty right side, count for against max_bytes.
_BYTES_PER_EMPTY_ROW = 4096
_BYTES_PER_VECTOR_ENTRY = 1024
_SPARE_LINES = 100_000  # For the headings and comments of a table.
_LEAST_FILLED = 0.1  # Of the rows or columns, once the empty ones are over the limit.

NotedVectors = tuple[NDArray[Any], list[str]]  # One a column, with notes on how they were read.


def read_system(path: str | os.PathLike[str], max_bytes: int = MAX_BYTES) -> MatrixFile:
    """Read a file as `read_matrix` does, but refuse a huge shape that is almost empty."""
    return read_with(_build, refuse_format, path, max_bytes)


def read_vectors(
    path: str | os.PathLike[str], length: int, max_bytes: int = MAX_BYTES
) -> NotedVectors:
    """Read vectors of this length, or raise `MatrixFileError`.

    A matrix file gives its right-hand sides if it has any, and else its matrix. Any other file
    must be a table. A single vector may have been written as a row.
    """
    from_matrix, from_table = partial(_from_matrix, length), partial(_from_table, length)
    vectors, notes = read_with(from_matrix, from_table, path, max_bytes)
    return vectors.reshape(length, -1), notes


def _build(contents: Contents) -> MatrixFile:
    _check_filled(contents.matrix, 0, "rows", _BYTES_PER_EMPTY_ROW)
    _check_filled(contents.matrix, 1, "columns", _BYTES_PER_EMPTY_ROW)
    if isinstance(contents.rhs, ListedMatrix):
        _check_vectors_filled(contents.rhs)
    return contents.build()


def _from_matrix(length: int, contents: Contents) -> NotedVectors:
    found = contents.matrix if contents.rhs is None else contents.rhs
    source = contents.matrix.source
    _check_length(source, found.shape, length, [])
    if not isinstance(found, ListedMatrix):
        return found, []
    each = 8 if found.entries.values is None else found.entries.values.itemsize
    source.check_size(found.line, found.shape[0] * found.shape[1], "entries of vectors", each)
    if found.shape[0] == length:
        _check_vectors_filled(found)
    return found.assemble().toarray(), []


def _from_table(length: int, source: Source) -> NotedVectors:
    if (lines := source.text.count(b"\n")) > 10 * length + _SPARE_LINES:
        raise source.error(None, f"it has {lines:,} lines, but the matrix has {length} rows")
    values, notes = read_table(source, length)
    _check_length(source, values.shape, length, notes)
    return values, notes


def _check_length(source: Source, shape: tuple[int, ...], length: int, notes: list[str]) -> None:
    if shape != (1, length) and (shape[0] != length or shape[1] == 0):
        cause = f"the right side is {shape[0]} by {shape[1]}, but the matrix has {length} rows"
        raise source.error(None, "; ".join([cause, *notes]))


def _check_vectors_filled(vectors: ListedMatrix) -> None:
    """Refuse empty right sides, each of which costs as much as its rows."""
    cost = _BYTES_PER_EMPTY_ROW + _BYTES_PER_VECTOR_ENTRY * vectors.shape[0]
    if vectors.shape[1] > 1:  # A single right side of zeros is a problem like any other.
        _check_filled(vectors, 1, "right sides", cost)


def _check_filled(matrix: ListedMatrix, axis: int, what: str, cost: int) -> None:
    """Refuse too many empty rows (axis 0) or columns (axis 1), at `cost` bytes each."""
    size, indices = matrix.shape[axis], (matrix.entries.rows, matrix.entries.cols)
    limit = max(matrix.source.max_bytes, MAX_BYTES)  # A lower one is meant for the text alone.
    if size * cost <= limit:
        return
    has_entry = np.zeros(size, bool)
    for index in [indices[axis]] if matrix.symmetry is Symmetry.GENERAL else indices:
        has_entry[index] = True
    empty = size - int(np.count_nonzero(has_entry))
    if empty * cost > limit and size - empty < _LEAST_FILLED * size:
        raise matrix.source.error(
            matrix.line,
            f"{empty:,} of the {size:,} {what} that it declares are empty; correct the size, or "
            f"raise max_bytes to {empty * cost} if it is right",
        )
