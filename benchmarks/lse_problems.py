"""The sparse problems of the LSE benchmarks."""

import math

import numpy as np
import scipy.sparse as sp

_NEIGHBOURS = [(-1, 2), (-3, 4), (-2, 1)]  # behind and ahead, along each axis


def stencil(*shape: int, dense_column: bool = False) -> sp.csr_array:
    """Elemental's unsymmetric stencil on a grid. Its example has two axes and the dense column."""
    A = sp.csr_array([[11.0]])
    for size, values in zip(shape, _NEIGHBOURS, strict=False):
        along = sp.diags_array(values, offsets=(-1, 1), shape=(size, size), dtype=float)
        A = sp.kronsum(A, along, format="csr")
    if dense_column:
        n = math.prod(shape)
        A -= sp.csr_array((np.ones(n), (np.arange(n), np.full(n, n - 1))), shape=A.shape)
    return A


def constrained(A: sp.sparray) -> tuple[sp.csr_array, sp.csr_array, np.ndarray, np.ndarray]:
    """Add five dense constraints, uniform on (0, 1), and random right sides."""
    rng = np.random.default_rng(0)
    B = sp.csr_array(rng.random((5, A.shape[1])))
    return sp.csr_array(A), B, rng.uniform(-1, 1, A.shape[0]), rng.uniform(-1, 1, 5)
