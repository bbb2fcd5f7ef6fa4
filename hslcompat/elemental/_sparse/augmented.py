"""The augmented matrix of sparse LSE, as an operator on divided vectors.

    [ top·I   Aᴴ        Bᴴ       ] [ x ]   [ 0 ]
    [ A      -middle·I  0        ] [ s ] = [ c ]
    [ B       0        -bottom·I ] [ y ]   [ d ]

A rank's part of a vector is its rows of x, then of s, then of y. Vectors are columns of 2-D arrays.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.linalg import LinAlgError
from scipy.linalg import eigvalsh_tridiagonal

from hslcompat._base.arrays import Array, Operator
from hslcompat.elemental._matrices.norms import column_norms, squares
from hslcompat.elemental._matrices.row_block import RowBlock
from hslcompat.elemental._parallel.layout import Axis, noise

_OVERFLOW = "the two-norm overflows: scale the data or alpha down, or pass ctrl=None"


class Diagonal(NamedTuple):
    """The three diagonal blocks, without their signs."""

    top: float
    middle: float
    bottom: float

    def regularized(self, first: float, rest: float) -> "Diagonal":
        """Add the squares of Elemental's `reg0` and `reg1`."""
        first, rest = first * first, rest * rest
        return Diagonal(self.top + first, self.middle + rest, self.bottom + rest)


class Augmented:
    """The blocks off the diagonal. It sees any later scaling of A and B."""

    def __init__(self, A: RowBlock, B: RowBlock) -> None:
        self.A, self.B, self.team = A, B, A.team
        self.dtype: np.dtype[Any] = A.local.dtype
        self.axes = A.columns, A.rows, B.rows
        self.order = sum(axis.length for axis in self.axes)
        self._counts = [axis.count for axis in self.axes]

    def split(self, z: Array) -> list[Array]:
        """Views of x, s and y."""
        n, m, _ = self._counts
        return [z[:n], z[n : n + m], z[n + m :]]

    def join(self, c: Array, d: Array) -> Array:
        """The right side."""
        return np.concatenate([np.zeros((self._counts[0], c.shape[1]), self.dtype), c, d])

    def indices(self) -> Array:
        """The global index of each local row, with all of x first, then s, then y."""
        x, s, y = self.axes
        return np.concatenate(
            [x.indices(), x.length + s.indices(), self.order - y.length + y.indices()]
        )

    def locate(self, indices: Array) -> tuple[Array, Array]:
        """The rank and the local row of global indices."""
        holders, positions = np.empty((2, len(indices)), np.int64)
        start, before = 0, np.zeros(self.team.size, np.int64)
        for axis in self.axes:
            here = (start <= indices) & (indices < start + axis.length)
            holders[here] = axis.holder(indices[here] - start)
            positions[here] = before[holders[here]] + axis.to_local(indices[here] - start)
            start += axis.length
            before += [
                Axis(axis.length, axis.block, axis.parts, r).count for r in range(axis.parts)
            ]
        return holders, positions

    def lower(self) -> Any:
        """This rank's rows of [A; B], as a CSR array whose columns have their global numbers."""
        shape = self.axes[0].length
        blocks = [
            sp.csr_array((M.local.data, M.entry_columns(), M.local.indptr), (M.rows.count, shape))
            for M in (self.A, self.B)
        ]
        return sp.vstack(blocks, format="csr")

    def spread(self, values: Array) -> Array:
        """Repeat three rows over x, s and y."""
        return np.repeat(values, self._counts, axis=0)

    def diagonal(self, sizes: Diagonal) -> Array:
        signed = np.array([sizes.top, -sizes.middle, -sizes.bottom], np.finfo(self.dtype).dtype)
        return self.spread(signed)

    def operator(self, sizes: Diagonal) -> Operator:
        diagonal = self.diagonal(sizes)[:, None]

        def multiply(z: Array) -> Array:
            product = diagonal * z
            (x, s, y), (top, middle, bottom) = self.split(z), self.split(product)
            top += self.A.adjoint_times(s)
            top += self.B.adjoint_times(y)
            middle += self.A.times(x)
            bottom += self.B.times(x)
            return product

        return multiply

    def norms(self, z: Array) -> Array:
        """The norm of each column of a vector, or of a part, that is not far from unit size."""
        return np.sqrt(self.team.sum(squares(z)))

    def part_norms(self, z: Array) -> Array:
        """The norms of x, s and y, as three rows."""
        return np.sqrt(self.team.sum([squares(part) for part in self.split(z)]))

    def random(self) -> Array:
        """A fixed random vector."""
        return noise(self.indices(), 2, self.dtype)[:, None]

    def scale(self, factor: float) -> None:
        self.A.scale(factor)
        self.B.scale(factor)

    def stacked_norm(self, steps: int) -> float:
        """Estimate ‖[A; B]‖₂ from below, in `steps` Lanczos steps. Its square must not overflow."""
        A, B = self.A, self.B

        def gram(x: Array) -> Array:
            return A.adjoint_times(A.times(x)) + B.adjoint_times(B.times(x))

        return math.sqrt(self._lanczos(gram, self.split(self.random())[0], steps))

    def norm(self, sizes: Diagonal, steps: int) -> float:
        """Estimate the 2-norm of the whole matrix likewise."""
        return self._lanczos(self.operator(sizes), self.random(), steps)

    def _lanczos(self, multiply: Operator, start: Array, steps: int) -> float:
        """The largest modulus of a Ritz value of a Hermitian operator."""
        vector, previous = start / float(self.norms(start)[0]), np.zeros_like(start)
        diagonal: list[float] = []
        beside = [0.0]
        for _ in range(min(steps, self.order)):
            product = multiply(vector)
            diagonal.append(float(self.team.sum(np.vdot(vector, product).real)))
            product -= diagonal[-1] * vector + beside[-1] * previous
            beside.append(float(column_norms(product, self.team)[0]))
            if not math.isfinite(beside[-1]):
                raise LinAlgError(_OVERFLOW)
            if beside[-1] <= 100 * np.finfo(self.dtype).eps * np.abs(diagonal).max():
                break
            vector, previous = product / beside[-1], vector
        return float(np.abs(eigvalsh_tridiagonal(diagonal, beside[1:-1])).max())
