"""The blocks of the dense method on one process, on SciPy's BLAS and LAPACK.

Factorizations use geqrt, whose recursive panels are far faster than those of geqrf and gerqf.
"""

from typing import Any

import numpy as np
from scipy.linalg import get_blas_funcs, get_lapack_funcs

from hslcompat._base.arrays import Array
from hslcompat.elemental._dense.generalized_rq import Block, Rotation
from hslcompat.elemental._matrices.norms import column_norms

_TALL = 6  # rows a column from which `reduce_tall` pays
_SLAB_ROWS = 2048
_TILE = 256  # rows that change from row-major to column-major order within the cache


def column_major(source: Array, dtype: np.dtype[Any]) -> Array:
    """Return a column-major copy."""
    if len(source) <= _TILE or source.flags.f_contiguous:
        return np.array(source, dtype, order="F")
    copy = np.empty(source.shape, dtype, order="F")
    for start in range(0, len(source), _TILE):
        copy[start : start + _TILE] = source[start : start + _TILE]
    return copy


def _adjoint_code(array: Array) -> str:
    return "C" if np.iscomplexobj(array) else "T"


def reduce_tall(A: Array, C: Array, dtype: np.dtype[Any]) -> tuple[Array, Array]:
    """Return column-major copies of A and C or, if A is tall, R and the top of ZᴴC for A = ZR.

    That takes one slab of rows at a time, which stays in the cache, and never copies A whole.
    """
    m, n = A.shape
    if m < max(_TALL * n, _SLAB_ROWS) or n == 0 or C.size == 0:
        return column_major(A, dtype), column_major(C, dtype)
    tpqrt, tpmqrt = get_lapack_funcs(("tpqrt", "tpmqrt"), dtype=dtype)
    R, G = np.zeros((n, n), dtype, order="F"), np.zeros((n, C.shape[1]), dtype, order="F")
    panel = min(n, 16 if n < 512 else 32)
    for start in range(0, m, _SLAB_ROWS):
        slab, right = (column_major(M[start : start + _SLAB_ROWS], dtype) for M in (A, C))
        R, V, T, _ = tpqrt(0, panel, R, slab, overwrite_a=True, overwrite_b=True)
        G, _, _ = tpmqrt(0, V, T, G, right, "L", _adjoint_code(R), True, True)
    return R, G


class LocalBlock(Block):
    """A view of a NumPy array. Whole columns of a column-major one are worked on in place."""

    def __init__(self, array: Array) -> None:
        self.array = array

    @property
    def shape(self) -> tuple[int, int]:
        return self.array.shape[0], self.array.shape[1]

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.array.dtype

    def __getitem__(self, where: tuple[slice, slice]) -> "LocalBlock":
        return LocalBlock(self.array[where])

    def zeros(self, height: int, width: int) -> "LocalBlock":
        return LocalBlock(np.zeros((height, width), self.dtype, order="F"))

    def collect(self) -> Array:
        return self.array.copy()

    def fill(self, values: Array | float) -> None:
        self.array[...] = values

    def assign(self, other: "LocalBlock") -> None:
        self.fill(other.array)

    def diagonal(self) -> Array:
        return self.array.diagonal().copy()

    def set_diagonal(self, values: Array) -> None:
        self.array[np.diag_indices(len(values))] = values

    def row_norms(self) -> Array:
        return column_norms(self.array.T)

    def column_norms(self) -> Array:
        return column_norms(self.array)

    def scale_rows(self, factors: Array) -> None:
        self.array *= factors[:, None]

    def scale_columns(self, factors: Array) -> None:
        self.array *= factors

    def _take(self, result: Array) -> None:
        """Store the result of a routine that was allowed to overwrite us, unless it did."""
        if not np.may_share_memory(result, self.array):
            self.fill(result)

    def subtract_product(
        self, left: "LocalBlock", right: "LocalBlock", adjoint: bool = False
    ) -> None:
        if self.array.size and left.array.size:
            gemm = get_blas_funcs("gemm", dtype=self.dtype)
            self._take(gemm(-1, left.array, right.array, 1, self.array, 2 * adjoint, 0, True))

    def solve(self, right: "LocalBlock", adjoint: bool = False) -> None:
        if right.array.size:
            trsm = get_blas_funcs("trsm", dtype=self.dtype)
            right._take(trsm(1, self.array, right.array, trans_a=2 * adjoint, overwrite_b=True))

    def qr(self) -> Rotation:
        count = min(self.shape)
        if count == 0:
            return lambda block, adjoint: None
        geqrt, gemqrt = get_lapack_funcs(("geqrt", "gemqrt"), dtype=self.dtype)
        V, T, _ = geqrt(min(count, 32 if count < 400 else 96), self.array, overwrite_a=True)
        self._take(V)

        def rotate(block: LocalBlock, adjoint: bool) -> None:
            if block.array.size:
                code = _adjoint_code(V) if adjoint else "N"
                block._take(gemqrt(V[:, :count], T, block.array, "L", code, True)[0])

        return rotate

    def rq(self, other: "LocalBlock") -> Rotation:
        panels = self._rq_panels()
        for V, T in panels:
            _reflect_rows(other[:, : len(V)], V, T)

        def rotate(block: LocalBlock, adjoint: bool) -> None:
            for V, T in reversed(panels) if adjoint else panels:
                _reflect_columns(block[: len(V), :], V, T if adjoint else T.conj().T)

        return rotate

    def _rq_panels(self) -> list[tuple[Array, Array]]:
        """Factorize, and return Qᴴ as a product of matrices I - VTVᴴ on the leading indices.

        RQ is QR of the adjoint, with rows and columns reversed.
        """
        p = self.shape[0]
        if p == 0:
            return []
        width = min(p, 128)
        geqrt = get_lapack_funcs("geqrt", dtype=self.dtype)
        mirrored, T, _ = geqrt(width, self.array[::-1, ::-1].conj().T)
        self.fill(mirrored[::-1, ::-1].conj().T)
        panels = []
        for start in range(0, p, width):
            V = np.tril(mirrored[start:, start : start + width], -1)
            np.fill_diagonal(V, 1)
            triangle = np.triu(T[: V.shape[1], start : start + width])
            panels.append((np.asfortranarray(V[::-1]), np.asfortranarray(triangle)))
        return panels


def _reflect_rows(block: LocalBlock, V: Array, T: Array) -> None:
    """Multiply by I - VTVᴴ from the right."""
    if block.array.size:
        gemm, trmm = get_blas_funcs(("gemm", "trmm"), dtype=block.dtype)
        W = trmm(1, T, gemm(1, block.array, V), side=1, overwrite_b=True)
        block._take(gemm(-1, W, V, 1, block.array, trans_b=2, overwrite_c=True))


def _reflect_columns(block: LocalBlock, V: Array, T: Array) -> None:
    """Multiply by I - VTVᴴ from the left."""
    if block.array.size:
        gemm = get_blas_funcs("gemm", dtype=block.dtype)
        W = gemm(1, T, gemm(1, V, block.array, trans_a=2))
        block.subtract_product(LocalBlock(V), LocalBlock(W))
