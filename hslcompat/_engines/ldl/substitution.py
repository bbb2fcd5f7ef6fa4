"""Solves with L D Lᴴ, in place and in the permuted numbering."""

from numpy import uint64 as unsigned

from hslcompat._base.arrays import Array, Indices, Pointers
from hslcompat._base.blas import C, L, N, R, T, U, gemm, gemv, trsm
from hslcompat._base.jit import kernel
from hslcompat._base.signals.polling import allow_interrupt
from hslcompat._engines.ldl.dense import less_dot, subtract_multiple

NARROW = 4  # A supernode with fewer columns is not worth a call of BLAS,
SMALL_TRIANGLE = 24  # nor is a triangle with fewer.


@kernel(fastmath={"contract", "reassoc"}, allocates=False)
def solve_vector(
    first: Pointers,
    offset: Pointers,
    row_ptr: Pointers,
    rows: Indices,
    blocks: Array,
    d: Array,
    x: Array,
    work: Array,
) -> None:
    """Solve for one right side. `work` is as long as the longest list of rows."""
    for s in range(first.size - 1):
        start, width = first[s], first[s + 1] - first[s]
        top, below = row_ptr[s], row_ptr[s + 1] - row_ptr[s]
        height = width + below
        for j in range(width):
            under = offset[s] + j * height + j + 1
            known = x[start + j]
            subtract_multiple(width - j - 1, known, blocks, under, x, start + j + 1)
            if width < NARROW:
                under += width - j - 1
                for i in range(below):
                    x[unsigned(rows[unsigned(top + i)])] -= known * blocks[unsigned(under + i)]
        if width >= NARROW:
            under = offset[s] + width
            gemv(N, below, width, 1.0, blocks, under, height, x, start, 1, 0.0, work, 0, 1)
            for i in range(below):
                x[unsigned(rows[unsigned(top + i)])] -= work[i]
    for j in range(d.size):
        x[j] /= d[j]
    for s in range(first.size - 2, -1, -1):
        start, width = first[s], first[s + 1] - first[s]
        top, below = row_ptr[s], row_ptr[s + 1] - row_ptr[s]
        height = width + below
        for i in range(below):
            work[i] = x[unsigned(rows[unsigned(top + i)])]
        if width >= NARROW:
            under = offset[s] + width
            gemv(C, below, width, -1.0, blocks, under, height, work, 0, 1, 1.0, x, start, 1)
        for j in range(width - 1, -1, -1):
            under = offset[s] + j * height + j + 1
            total = less_dot(x[start + j], width - j - 1, blocks, under, x, start + j + 1)
            if width < NARROW:
                total = less_dot(total, below, blocks, under + width - j - 1, work, 0)
            x[start + j] = total


@kernel(allocates=False)
def forward_block(
    first: Pointers,
    offset: Pointers,
    row_ptr: Pointers,
    rows: Indices,
    blocks: Array,
    k: int,
    x: Array,
    work: Array,
) -> None:
    """X = L⁻¹X. X is row-major with k columns, so BLAS sees its transpose."""
    for s in range(first.size - 1):
        start, width = first[s], first[s + 1] - first[s]
        top, below = row_ptr[s], row_ptr[s + 1] - row_ptr[s]
        height = width + below
        allow_interrupt(height * width * k)
        if width >= SMALL_TRIANGLE:
            trsm(R, L, T, U, k, width, 1.0, blocks, offset[s], height, x, start * k, k)
        else:
            for j in range(width):
                for i in range(j + 1, width if width >= NARROW else height):
                    row = start + i if i < width else rows[top + i - width]
                    entry = blocks[offset[s] + j * height + i]
                    subtract_multiple(k, entry, x, (start + j) * k, x, row * k)
        if width >= NARROW:
            under = offset[s] + width
            gemm(
                N, T, k, below, width, 1.0, x, start * k, k, blocks, under, height, 0.0, work, 0, k
            )
            for i in range(below):
                at = rows[top + i] * k
                for c in range(k):
                    x[unsigned(at + c)] -= work[unsigned(i * k + c)]


@kernel(allocates=False)
def backward_block(
    first: Pointers,
    offset: Pointers,
    row_ptr: Pointers,
    rows: Indices,
    blocks: Array,
    k: int,
    x: Array,
    work: Array,
) -> None:
    """X = L⁻ᵀX, with no conjugation, for X as in `forward_block`."""
    for s in range(first.size - 2, -1, -1):
        start, width = first[s], first[s + 1] - first[s]
        top, below = row_ptr[s], row_ptr[s + 1] - row_ptr[s]
        height = width + below
        allow_interrupt(height * width * k)
        if width >= NARROW:
            for i in range(below):
                at = rows[top + i] * k
                for c in range(k):
                    work[unsigned(i * k + c)] = x[unsigned(at + c)]
            under = offset[s] + width
            gemm(
                N, N, k, width, below, -1.0, work, 0, k, blocks, under, height, 1.0, x, start * k, k
            )
        if width >= SMALL_TRIANGLE:
            trsm(R, L, N, U, k, width, 1.0, blocks, offset[s], height, x, start * k, k)
        else:
            for j in range(width - 1, -1, -1):
                for i in range(j + 1, width if width >= NARROW else height):
                    row = start + i if i < width else rows[top + i - width]
                    entry = blocks[offset[s] + j * height + i]
                    subtract_multiple(k, entry, x, row * k, x, (start + j) * k)
