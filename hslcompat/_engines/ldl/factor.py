"""The factor, and the error of a factorization that fails."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from hslcompat._base.arrays import Array, Indices
from hslcompat._engines.ldl.substitution import backward_block, forward_block, solve_vector
from hslcompat._engines.ldl.supernodes import Layout, label_rows

BATCH = 128  # right sides that are solved together


class PivotError(np.linalg.LinAlgError):
    """The pivot of variable `index`, in the original numbering, had the unusable `value`."""

    def __init__(self, index: int, value: float) -> None:
        super().__init__(index, value)
        self.index, self.value = index, value

    def __str__(self) -> str:
        if not np.isfinite(self.value):
            cause = "the matrix holds NaN or infinity, or the factorization overflowed"
        elif self.value == 0:
            cause = "the matrix is singular, or needs pivoting"
        else:
            cause = "the matrix is not positive definite"
        return f"the pivot of variable {self.index} is {self.value:.3g}: {cause}"


@dataclass(frozen=True, eq=False, repr=False)
class SupernodalFactor:
    """L D Lᴴ of the permuted matrix. Solves only read it, so threads may share it."""

    order: Indices
    position: Indices
    layout: Layout
    longest: int  # list of rows in the layout
    blocks: Array
    pivots: Array

    @property
    def n(self) -> int:
        return self.order.size

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.blocks.dtype

    def lower(self) -> sp.csc_array:
        """Return a copy of the unit triangle L, in pivot order."""
        first, _, row_ptr, _ = self.layout
        heights = np.repeat(np.diff(first) + np.diff(row_ptr), np.diff(first))
        index = np.empty(self.blocks.size, np.int32)
        label_rows(*self.layout, index)
        ptr = np.concatenate(([0], np.cumsum(heights)))
        n = self.order.size
        strict = sp.tril(sp.csc_array((self.blocks, index, ptr), (n, n)), -1, format="csc")
        return strict + sp.eye_array(n, dtype=self.dtype, format="csc")

    def solve(self, B: ArrayLike) -> Array:
        """Return A⁻¹B for a vector or a matrix B, computed in the factor's precision."""
        B = np.asarray(B)
        if B.dtype.kind not in "biufc":
            raise TypeError(f"the right side must hold numbers, not {B.dtype}")
        if B.ndim not in (1, 2) or B.shape[0] != self.order.size:
            raise ValueError(f"the right side needs {self.order.size} rows, but is {B.shape}")
        dtype = np.result_type(B.dtype, self.dtype)
        columns = (B[:, None] if B.ndim == 1 else B).astype(dtype, copy=False)
        if dtype == self.dtype:
            return self._solve_columns(columns).reshape(B.shape)
        return self._solve_wider(columns).reshape(B.shape)

    def _solve_wider(self, B: Array) -> Array:
        """Solve for complex B with a real factor, or for double B with a single one."""
        if B.dtype.kind != self.dtype.kind:
            return self.solve(np.ascontiguousarray(B).view(B.real.dtype)).view(B.dtype)
        size = np.abs(B).max(axis=0, initial=np.finfo(B.dtype).tiny)  # keeps B within range
        return np.asarray(self._solve_columns((B / size).astype(self.dtype)) * size)

    def _solve_columns(self, B: Array) -> Array:
        if B.shape[1] == 1:
            x = B[:, 0].take(self.order)
            work = np.empty(self.longest, self.dtype)
            solve_vector(*self.layout, self.blocks, self.pivots, x, work)
            return x.take(self.position)[:, None]
        X = np.empty(B.shape, self.dtype)
        for start in range(0, B.shape[1], BATCH):
            batch = slice(start, start + BATCH)
            X[self.order, batch] = self._solve_batch(B[:, batch].take(self.order, axis=0))
        return X

    def _solve_batch(self, X: Array) -> Array:
        """Solve in place. BLAS cannot conjugate L without transposing it, so X is conjugated."""
        k, flat = X.shape[1], X.reshape(-1)
        work = np.empty(self.longest * k, self.dtype)
        forward_block(*self.layout, self.blocks, k, flat, work)
        X /= self.pivots[:, None]
        flat = flat.conj()  # A real array is returned as it is.
        backward_block(*self.layout, self.blocks, k, flat, work)
        return flat.conj().reshape(X.shape)
