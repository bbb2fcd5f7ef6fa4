"""The verbs of El.h that are no plain method of a container."""

import ctypes
from typing import Any

import numpy as np

from hslcompat._base.arrays import Array
from hslcompat._tools.link.elemental import handles
from hslcompat._tools.link.elemental.parameters import Typed
from hslcompat._tools.link.elemental.world import ProcessGrid
from hslcompat.elemental._matrices.containers import DistMatrix, Matrix


def create(typed: Typed, grid: ProcessGrid | None = None) -> int:
    if grid is None:
        return handles.add(typed.kind(typed.tag))
    if typed.kind is DistMatrix:
        return handles.add(
            DistMatrix._on_grid(typed.tag, grid.team, grid.height, grid.column_major)
        )
    return handles.add(typed.kind(typed.tag, grid.team))


def create_like(A: Any) -> int:
    return handles.add(A._like(A.tag))


def destroy(typed: Typed, handle: int) -> None:
    """NULL is allowed, as in `free`."""
    if handle:
        handles.remove(typed.held("A", handle))


def attach(A: Matrix, height: int, width: int, address: int, ldim: int) -> None:
    if min(height, width) < 0 or ldim < max(height, 1):
        raise ValueError(f"a matrix cannot be {height} x {width} with the leading dimension {ldim}")
    if not (height and width):
        A._attach(np.empty((height, width), A._dtype))
    elif not address:
        raise TypeError("buffer is NULL")
    else:
        size = A._dtype.itemsize
        entries: Any = (ctypes.c_char * (size * (ldim * (width - 1) + height))).from_address(
            address
        )
        view: Array = np.ndarray((height, width), A._dtype, entries, strides=(size, size * ldim))
        own = getattr(A._local.base, "owner", A._local[:0]) if A._is_view else A._local
        if np.may_share_memory(own, view):  # The buffer is A's own, and has to stay.
            entries.owner = own
        A._attach(view)


def stored_count(A: Any) -> int:
    A._require_ready("A")
    return int(A._local.nnz)


def _stored(A: Any, index: int) -> Any:
    """This rank's CSR array, with its entries in order of row and column."""
    if not 0 <= index < (count := stored_count(A)):
        raise IndexError(f"entry {index} is outside the {count} held here")
    A._local.sort_indices()
    return A._local


def stored_row(A: Any, index: int) -> int:
    return int(A.GlobalRow(_stored(A, index).indptr.searchsorted(np.int32(index), "right") - 1))


def stored_column(A: Any, index: int) -> int:
    return int(_stored(A, index).indices[index])


def stored_value(A: Any, index: int) -> Any:
    return _stored(A, index).data[index]
