"""The order and the profile that a sparse matrix will have as a skyline, before it is stored."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from cxmlcompat._kernels.protocol import SHARED_UPPER, Integers
from hslcompat._base.loading import load_module
from hslcompat._base.matrices import real_operand, require_sound

_ORDERINGS = ("rcm", "sloan")


class EnvelopePlan:
    """The entries in their new order, and the heights `above` and `left` of the diagonal.

    The arguments are those of `Skyline.from_sparse`.
    """

    def __init__(self, matrix: Any, istore: int, symmetric: bool | None, reorder: Any) -> None:
        entries = _canonical(matrix)
        self.istore, self.symmetric = istore, _is_symmetric(entries, symmetric, istore)
        self.n, self.order = n, order = entries.shape[0], _ordering(entries, reorder)
        position, coo = np.argsort(order), entries.tocoo()
        self.row, self.column = row, column = position[coo.row], position[coo.col]
        self.values = coo.data
        self.above, self.left = _heights(n, column, column - row), _heights(n, row, row - column)
        if istore == SHARED_UPPER:
            self.above = self.left = np.maximum(self.above, self.left)

    @property
    def size(self) -> int:
        """The number of elements in AU and AL."""
        upper = self.n + int(self.above.sum())
        lower = int(self.left.sum()) + (0 if self.istore == SHARED_UPPER else self.n)
        return upper if self.symmetric else upper + lower


def _canonical(matrix: Any) -> Any:
    """Copy a matrix to CSC doubles with no duplicates and no stored zeros."""
    matrix = real_operand("matrix", matrix)
    require_sound("matrix", matrix)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"matrix must be square, but its shape is {matrix.shape}")
    entries = sp.csc_array(matrix.astype(np.float64))
    entries.sum_duplicates()
    entries.eliminate_zeros()
    if not np.isfinite(entries.data).all():
        raise ValueError("matrix holds NaN or infinity")
    return entries


def _is_symmetric(entries: Any, asked: bool | None, istore: int) -> bool:
    if asked and istore == SHARED_UPPER:
        raise ValueError("istore = 3 is for the unsymmetric routines: leave symmetric unset")
    if istore == SHARED_UPPER or not (asked or asked is None):
        return False
    differing = (entries != entries.T).nnz
    if asked and differing:
        raise ValueError(
            f"matrix differs from its transpose in {differing} entries: give both triangles, "
            "or (A + A.T) / 2 if rounding is the cause"
        )
    return not differing


def _ordering(entries: Any, reorder: bool | str) -> NDArray[np.intp]:
    n = entries.shape[0]
    if reorder not in (False, True, *_ORDERINGS):
        raise ValueError(f"reorder must be False, True, 'rcm' or 'sloan', not {reorder!r}")
    if not reorder or n == 0:
        return np.arange(n)
    orderings = load_module("hslcompat._engines.ordering")  # which imports Numba
    graph = orderings.adjacency(
        n, entries.indptr.astype(np.int64), entries.indices.astype(np.int32)
    )
    if isinstance(reorder, str):
        return np.asarray(getattr(orderings, reorder)(*graph), np.intp)
    orders = [np.arange(n, dtype=np.int32), *(getattr(orderings, o)(*graph) for o in _ORDERINGS)]
    return np.asarray(min(orders, key=lambda o: orderings.band_and_profile(*graph, o)[1]), np.intp)


def _heights(n: int, line: Integers, distance: Integers) -> Integers:
    heights = np.zeros(n, np.int64)
    np.maximum.at(heights, line, distance)
    return heights
