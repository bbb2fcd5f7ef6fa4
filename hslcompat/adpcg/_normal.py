"""A·diag(d)·A' + diag(shift), which is formed only to be factored."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from hslcompat._base.arrays import Doubles
from hslcompat._base.matrices import real_operand
from hslcompat._base.pickles import pin
from hslcompat._engines.dense import add_product, add_square
from hslcompat.adpcg import _operands
from hslcompat.adpcg._direct import Solve, dense_cholesky
from hslcompat.adpcg._product import NormalAnalysis
from hslcompat.adpcg._systems import BLAS3_GAIN, RoundMatrix, sparse_guess


@dataclass(frozen=True, eq=False)
class NormalEquations:
    """The matrix A·diag(d)·A' + diag(shift), which the solver forms only when it must factor.

    It refers to its arguments, so a change in place between rounds counts.

    Parameters
    ----------
    A : array or sparse matrix, (m, n)
    d : array, (n,)
    shift : float or array of shape (m,), default 0
        A regularization, as for an A with dependent rows.

    Examples
    --------
    >>> M = NormalEquations([[1, 1, 0], [0, 1, 1]], [1, 2, 3])
    >>> M.shape, M @ [1, 0]
    ((2, 2), array([3., 2.]))
    """

    A: Any
    d: ArrayLike
    shift: ArrayLike = 0.0

    def __post_init__(self) -> None:
        shape = real_operand("A", self.A).shape
        if len(shape) != 2:
            raise ValueError(f"A must be a matrix, but its shape is {shape}")
        _weights(self, *shape)

    @property
    def shape(self) -> tuple[int, int]:
        """(m, m)."""
        return np.shape(self.A)[0], np.shape(self.A)[0]

    def __matmul__(self, x: ArrayLike) -> Doubles:
        return implicit(self).multiply(_operands.vector("x", x, self.shape[0]))


def _weights(M: NormalEquations, m: int, n: int) -> tuple[Doubles, Doubles]:
    shift = np.full(m, M.shift) if np.ndim(M.shift) == 0 else M.shift
    return _operands.vector("d", M.d, n), _operands.vector("shift", shift, m)


def implicit(M: NormalEquations) -> RoundMatrix:
    """Check the parts of M as they stand now."""
    A = _operands.matrix(real_operand("A", M.A))
    return (SparseNormal if sp.issparse(A) else DenseNormal)(A, *_weights(M, *A.shape))


def _finite(*arrays: Doubles) -> bool:
    return all(np.isfinite(array).all() for array in arrays)


def _magnitudes(A: Any, d: Doubles, shift: Doubles, v: Doubles) -> Doubles:
    return _operands.magnitudes(A, np.abs(d) * _operands.magnitudes(A.T, v)) + np.abs(shift) * v


class DenseNormal(RoundMatrix):
    """The normal equations of a contiguous array."""

    def __init__(self, A: Doubles, d: Doubles, shift: Doubles) -> None:
        self._A, self._d, self._shift = A, d, shift
        self.n = len(A)
        self.finite = _finite(A, d, shift)

    def guessed_steps(self, analysis: Any) -> float:
        m, n = self._A.shape
        return (m * m * n + m**3 / 3) / (4 * m * n * BLAS3_GAIN)

    def multiply(self, x: Doubles) -> Doubles:
        inner = self._d * _operands.times(self._A, x, transpose=True)
        return _operands.times(self._A, inner) + self._shift * x

    def magnitudes(self, v: Doubles) -> Doubles:
        return _magnitudes(self._A, self._d, self._shift, v)

    def diagonal(self) -> Doubles:
        return np.asarray(np.einsum("ij,ij,j->i", self._A, self._A, self._d) + self._shift)

    def formed(self) -> Any:
        weighted, product = np.multiply(self._A, self._d, order="F"), np.diag(self._shift).T
        add_product(1.0, weighted, np.asfortranarray(self._A), product, adjoint_b=True)
        return product

    def cholesky(self, analysis: None) -> Solve:
        if (self._d < 0).any():
            return dense_cholesky(self.formed(), overwrite=True)
        root, lower = np.multiply(self._A, np.sqrt(self._d), order="C"), np.diag(self._shift).T
        add_square(1.0, root.T, lower, transposed=True)
        return dense_cholesky(lower, overwrite=True)


@cache
def _load_kernels() -> None:
    """Form, factor and solve once, before anything is timed."""
    one = sp.eye_array(1, format="csc")
    NormalAnalysis(one).factorize(one, np.ones(1), np.ones(1)).solve(np.ones(1))


class SparseNormal(RoundMatrix):
    """The normal equations of a CSR or CSC array."""

    def __init__(self, A: Any, d: Doubles, shift: Doubles) -> None:
        if not A.has_canonical_format:
            A = A.copy()
            A.sum_duplicates()
        self._A, self._transpose, self._d, self._shift = A, A.T, d, shift
        self.n = A.shape[0]
        self.finite = _finite(A.data, d, shift)

    def guessed_steps(self, analysis: Any) -> float:
        """As for a sparse matrix, and the products that form it."""
        A = self._A
        counts = (np.diff(A.indptr) if A.format == "csc" else np.bincount(A.indices)).astype(float)
        forming = float(np.square(counts).sum()) / (4 * A.nnz + 1)
        return sparse_guess(self.n, 4 * A.nnz, analysis) + forming

    def multiply(self, x: Doubles) -> Doubles:
        return np.asarray(self._A @ (self._d * (self._transpose @ x)) + self._shift * x)

    def magnitudes(self, v: Doubles) -> Doubles:
        return _magnitudes(self._A, self._d, self._shift, v)

    def diagonal(self) -> Doubles:
        A = self._A
        squares = type(A)((A.data**2, A.indices, A.indptr), shape=A.shape)
        return np.asarray(squares @ self._d + self._shift)

    def formed(self) -> Any:
        product = self._A @ sp.diags_array(self._d) @ self._transpose
        return sp.csc_array(product + sp.diags_array(self._shift))

    def analyse(self, previous: Any) -> NormalAnalysis:
        if isinstance(previous, NormalAnalysis) and previous.matches(self._A):
            return previous
        _load_kernels()
        return NormalAnalysis(self._A)

    def cholesky(self, analysis: NormalAnalysis) -> Solve:
        return analysis.factorize(self._A, self._d, self._shift).solve


pin("hslcompat.adpcg", NormalEquations)
