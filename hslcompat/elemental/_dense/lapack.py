"""The blocks of the dense method on one process, on SciPy's BLAS and LAPACK."""

from typing import Any

import numpy as np
from scipy.linalg import get_blas_funcs

from hslcompat._base.arrays import Array
from hslcompat._engines import dense
from hslcompat.elemental._dense.generalized_rq import Block, Rotation
from hslcompat.elemental._matrices.norms import column_norms


def working_copies(A: Array, C: Array, dtype: np.dtype[Any]) -> tuple[Array, Array]:
    """Return column-major copies of A and C or, if A is tall, R and the top of ZᴴC for A = ZR."""
    reduced = dense.reduce_tall(A, C, dtype) if C.size else None
    return reduced or (dense.column_major(A, dtype), dense.column_major(C, dtype))


class LocalBlock(Block):
    """A view of a NumPy array. A column-major one is worked on in place."""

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

    def _columns(self, dtype: np.dtype[Any]) -> Array:
        """Give the entries as the BLAS takes them: if possible, the array itself."""
        is_ready = self.dtype == dtype and dense.is_column_major(self.array)
        return self.array if is_ready else dense.column_major(self.array, dtype)

    def _take(self, result: Array) -> None:
        """Store what has become of `_columns`."""
        if result is not self.array:
            self.fill(result)

    def subtract_product(
        self, left: "LocalBlock", right: "LocalBlock", adjoint: bool = False
    ) -> None:
        if self.array.size and left.array.size:
            A, B, C = (block._columns(self.dtype) for block in (left, right, self))
            dense.add_product(-1.0, A, B, C, adjoint)
            self._take(C)

    def solve(self, right: "LocalBlock", adjoint: bool = False) -> None:
        if right.array.size:
            B = right._columns(self.dtype)
            dense.solve_triangle(self._columns(self.dtype), B, adjoint=adjoint)
            right._take(B)

    def qr(self) -> Rotation:
        if self.array.size == 0:
            return lambda block, adjoint: None
        V = self._columns(self.dtype)
        T = dense.qr(V)
        self._take(V)

        def rotate(block: LocalBlock, adjoint: bool) -> None:
            C = block._columns(V.dtype)
            dense.rotate(V, T, C, adjoint)
            block._take(C)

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

        RQ is QR of the adjoint, with rows and columns reversed, which is far faster than gerqf.
        """
        p = self.shape[0]
        if p == 0:
            return []
        width = min(p, 128)
        mirrored = dense.column_major(self.array[::-1, ::-1].conj().T, self.dtype)
        T = dense.qr(mirrored, width)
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
        C, W = block._columns(V.dtype), block.zeros(block.shape[0], len(T)).array
        dense.add_product(1.0, C, V, W)
        W = get_blas_funcs("trmm", dtype=V.dtype)(1, T, W, side=1, overwrite_b=True)
        dense.add_product(-1.0, W, V, C, adjoint_b=True)
        block._take(C)


def _reflect_columns(block: LocalBlock, V: Array, T: Array) -> None:
    """Multiply by I - VTVᴴ from the left."""
    if block.array.size:
        W = block.zeros(len(T), block.shape[1]).array
        dense.add_product(1.0, V, block._columns(V.dtype), W, adjoint_a=True)
        W = get_blas_funcs("gemm", dtype=V.dtype)(1, T, W)
        block.subtract_product(LocalBlock(V), LocalBlock(W))
