"""The matrix of a round, as the solver sees it, and its dense and sparse kinds."""

import math
from abc import ABC, abstractmethod
from functools import cache, cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg.blas import dsymv

from hslcompat._base.arguments import flattened
from hslcompat._base.arrays import Columns, Doubles
from hslcompat._base.matrices import real_operand
from hslcompat._engines import ldl
from hslcompat._engines.krylov.blocks import Blocks, Weighed, weigh_by_rows
from hslcompat._engines.norms import norm
from hslcompat.adpcg import _operands
from hslcompat.adpcg._direct import Solve, dense_cholesky

EXPECTED_FACTORIZATIONS = 20  # Of one pattern. It decides whether METIS is worth a try.
BLAS3_GAIN = 7  # How many operations of a factorization take the time of one in a product.
_STEP_OVERHEAD = 30_000  # The interpreter's time for a step, in operations of a product.
_ENTRY_OVERHEAD = 10  # The same for moving an entry of a sparse factor.
_EPSILON = np.finfo(np.float64).eps


class RoundMatrix(ABC):
    """A symmetric matrix."""

    n: int
    finite: bool

    @abstractmethod
    def guessed_steps(self, analysis: Any) -> float:
        """Guess the cost of a factorization in steps of CG: better, given an analysis."""

    @abstractmethod
    def multiply(self, x: Doubles) -> Doubles:
        """Return Ax."""

    def residual(self, b: Doubles, x: Doubles) -> Doubles:
        """Return b - Ax, for the matrix exactly as the user gave it."""
        return b - self.multiply(x)

    @abstractmethod
    def diagonal(self) -> Doubles:
        """Return the diagonal, in memory of its own."""

    @abstractmethod
    def magnitudes(self, v: Doubles) -> Doubles:
        """Return what `multiply` would if no entry were negative."""

    @cached_property
    def scale(self) -> Doubles:
        """The symmetric scaling that makes the diagonal 1, where it is not 0."""
        sizes = np.abs(self.diagonal())
        return np.asarray(np.where(sizes > 0, sizes, 1.0) ** -0.5)

    def weigh(self, x: Doubles, b: Doubles, r: Doubles, tolerance: float) -> Weighed:
        """Judge a residual by the test that units cannot fool."""
        return weigh_by_rows(self.scale, self.magnitudes, x, b, r, float(tolerance))

    def annihilates(self, v: Doubles) -> bool:
        """Tell whether v is a null vector: it is not zero, and v'Av is lost in rounding errors."""
        if not v.any():
            return False
        v = v / np.abs(v / self.scale).max()  # so that no product overflows or underflows
        sizes = np.abs(v)
        return bool(v @ self.multiply(v) <= _EPSILON * (sizes @ self.magnitudes(sizes)))

    @abstractmethod
    def formed(self) -> Any:
        """Return both triangles, as an array or a CSC array."""

    def analyse(self, previous: Any) -> Any:
        """Return what `cholesky` needs of the pattern: `previous`, if that still serves."""
        return None

    @abstractmethod
    def cholesky(self, analysis: Any) -> Solve:
        """Factor, or raise LinAlgError."""


def explicit(given: Any) -> RoundMatrix:
    """Check a dense or sparse matrix."""
    given = real_operand("A", given)
    A = _operands.matrix(given)
    if A.shape[0] != A.shape[1]:
        raise ValueError(f"A must be square, but its shape is {A.shape}")
    single = given.dtype.kind == "f" and given.dtype.itemsize < 8
    rounding = math.sqrt(np.finfo(given.dtype if single else np.float64).eps)
    return SparseSymmetric(A, rounding) if sp.issparse(A) else DenseSymmetric(A, rounding)


def sparse_guess(n: int, product_flops: int, analysis: Any) -> float:
    """Guess the cost of a sparse factorization in steps of CG."""
    if analysis is None:
        return math.sqrt(n) / 2  # As for a grid in 2-D.
    step = product_flops + 12 * n + _STEP_OVERHEAD
    return float(analysis.flops / BLAS3_GAIN + _ENTRY_OVERHEAD * analysis.nnz) / step


def _probe(n: int) -> Doubles:
    """Return a fixed vector with no structure. Products with it show asymmetry and NaN."""
    return np.sin(np.arange(1.0, n + 1) ** 2) / max(n, 1)


def _compare(one: Doubles, other: Doubles, rounding: float) -> bool:
    """Refuse unequal products with the two triangles, and tell whether they are finite."""
    sizes = norm(one), norm(other)
    if not all(map(math.isfinite, sizes)):
        return False
    if (gap := norm(one - other)) > rounding * max(sizes):
        raise ValueError(
            f"A must be symmetric, with both triangles given, but they differ by about "
            f"{gap / max(sizes):.0e} of its size"
        )
    return True


class DenseSymmetric(RoundMatrix):
    """A contiguous array. All but the true residual read one triangle only."""

    def __init__(self, A: Doubles, rounding: float) -> None:
        self.n = len(A)
        self._A, self._columns = A, A if A.flags.f_contiguous else A.T
        probe = _probe(self.n)
        upper = dsymv(1.0, self._columns, probe, lower=False)
        self.finite = _compare(self.multiply(probe), upper, rounding)

    def guessed_steps(self, analysis: Any) -> float:
        return self.n / (6 * BLAS3_GAIN)  # n³/3 operations against 2n².

    def multiply(self, x: Doubles) -> Doubles:
        return np.asarray(dsymv(1.0, self._columns, x, lower=True))

    def residual(self, b: Doubles, x: Doubles) -> Doubles:
        return b - _operands.times(self._A, x)

    def diagonal(self) -> Doubles:
        return self._A.diagonal().copy()

    def magnitudes(self, v: Doubles) -> Doubles:
        return _operands.magnitudes(self._A, v)

    def formed(self) -> Any:
        return self._A

    def cholesky(self, analysis: None) -> Solve:
        return dense_cholesky(self._columns)


@cache
def _load_kernels() -> None:
    """Factor and solve once, so that the rules do not take a compilation for a factorization."""
    one = sp.eye_array(1, format="csc")
    ldl.analyse(one).factorize(one).solve(np.ones(1))


class SparseSymmetric(RoundMatrix):
    """A CSR or CSC array."""

    def __init__(self, A: Any, rounding: float) -> None:
        self._A, self.n = A, A.shape[0]
        probe = _probe(self.n)
        self.finite = _compare(A @ probe, A.T @ probe, rounding)

    def guessed_steps(self, analysis: Any) -> float:
        return sparse_guess(self.n, 2 * self._A.nnz, analysis)

    def multiply(self, x: Doubles) -> Doubles:
        return np.asarray(self._A @ x)

    def diagonal(self) -> Doubles:
        return np.asarray(self._A.diagonal())

    @cached_property
    def _blocks(self) -> Blocks:
        A = self._A
        parts = zip((A.indptr, A.indices, A.data), (np.int64, np.int32, np.float64), strict=True)
        return Blocks(Columns(*(flattened(*part) for part in parts)), self.scale)

    def magnitudes(self, v: Doubles) -> Doubles:
        return self._blocks.terms(v, np.zeros(self.n))

    def weigh(self, x: Doubles, b: Doubles, r: Doubles, tolerance: float) -> Weighed:
        terms = self.magnitudes(x) + np.abs(b)
        return self._blocks.weigh(x, b, r, terms, (float(tolerance), float(tolerance)))

    def formed(self) -> Any:
        return self._A.tocsc()

    def analyse(self, previous: Any) -> ldl.Analysis:
        if isinstance(previous, ldl.Analysis) and previous.matches(self._A):
            return previous
        _load_kernels()
        return ldl.analyse(self._A, reuse=EXPECTED_FACTORIZATIONS)

    def cholesky(self, analysis: ldl.Analysis) -> Solve:
        return analysis.factorize(self._A, positive=True).solve
