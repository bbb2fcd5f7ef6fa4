"""Dense steps on column-major blocks, each given as a flat array and an offset.

Subscripts in inner loops are unsigned: that spares Numba's test for negative ones, which would
keep the loops from being vectorised.
"""

from typing import Any

from numpy import uint64 as unsigned

from hslcompat._base.arrays import Array
from hslcompat._base.blas import C, N, gemm
from hslcompat._base.jit import subkernel

LEAF = 4  # columns that are factored without BLAS; a power of 2
STRIP = 48  # columns of a triangular product that are computed as a rectangle


@subkernel(fastmath={"contract"}, inline=True)
def subtract_multiple(count: int, alpha: Any, x: Array, ix: int, y: Array, iy: int) -> None:
    """y -= alpha x."""
    for k in range(count):
        y[unsigned(iy + k)] -= alpha * x[unsigned(ix + k)]


@subkernel(fastmath={"contract", "reassoc"}, inline=True)
def less_dot(total: Any, count: int, x: Array, ix: int, y: Array, iy: int) -> Any:
    """Return total - xᴴy."""
    for k in range(count):
        total -= x[unsigned(ix + k)].conjugate() * y[unsigned(iy + k)]
    return total


@subkernel
def subtract_product(
    m: int,
    n: int,
    k: int,
    a: Array,
    ia: int,
    lda: int,
    d: Array,
    id_: int,
    scaled: Array,
    beta: float,
    c: Array,
    ic: int,
    ldc: int,
) -> None:
    """C = beta C - A D A₁ᴴ, on and below the diagonal. A is m×k, and A₁ is its first n rows.

    `scaled` (n k) is scratch. Some of C above the diagonal is written too.
    """
    for q in range(k):
        pivot = d[id_ + q]
        for i in range(n):
            scaled[unsigned(q * n + i)] = a[unsigned(ia + q * lda + i)] * pivot
    if n <= 2 * STRIP:
        gemm(N, C, m, n, k, -1.0, a, ia, lda, scaled, 0, n, beta, c, ic, ldc)
        return
    for j in range(0, n, STRIP):
        corner, width = ic + j * ldc + j, min(STRIP, n - j)
        gemm(N, C, n - j, width, k, -1.0, a, ia + j, lda, scaled, j, n, beta, c, corner, ldc)
    gemm(N, C, m - n, n, k, -1.0, a, ia + n, lda, scaled, 0, n, beta, c, ic + n, ldc)


@subkernel
def factor_block(
    height: int, width: int, a: Array, ia: int, d: Array, id_: int, scaled: Array, positive: bool
) -> int:
    """Overwrite a block with its columns of L, and write their pivots to `d`.

    Return how many columns were done before a pivot failed. The schedule is that of recursive
    halving: once j columns are done, the last 2^t of them, for the largest 2^t that divides j,
    update the next 2^t.
    """
    for j in range(width):
        corner = ia + j * height + j
        if j >= LEAF and j % LEAF == 0:
            span = j & -j
            done, ahead = corner - span * height, min(span, width - j)
            subtract_product(
                height - j, ahead, span, a, done, height, d, id_ + j - span, scaled,
                1.0, a, corner, height,
            )  # fmt: skip
        for q in range(j - j % LEAF, j):
            done = ia + q * height + j
            subtract_multiple(height - j, a[done].conjugate() * d[id_ + q], a, done, a, corner)
        pivot = a[corner].real
        d[id_ + j] = pivot
        if pivot == 0 or pivot - pivot != 0 or (positive and pivot < 0):
            return j
        for i in range(1, height - j):
            a[unsigned(corner + i)] /= pivot
    return width
