"""Products with a symmetric matrix that is given by its lower triangle, and with a general one.

No column may hold a row twice. The loops take entries in pairs, since LLVM's own unrolling costs a
short column too much.
"""

import numpy as np

from hslcompat._base.arrays import Columns, Doubles, Indices, Pointers, Reals
from hslcompat._base.jit import kernel, uint32


def symmetric_product(lower: Columns, x: Doubles) -> Doubles:
    """Return A x. The rows of each column of the triangle ascend."""
    product = np.zeros(len(x))
    add_symmetric_product(*lower, x, product)
    return product


def transposed_product(columns: Columns, r: Doubles) -> Doubles:
    """Return A'r."""
    s = np.empty(columns.width)
    set_transposed_product(*columns, r, s)
    return s


def product(m: int, columns: Columns, x: Doubles) -> Doubles:
    """Return A x, for an A of m rows."""
    q = np.zeros(m)
    add_product(*columns, x, q)
    return q


@kernel(fastmath={"contract"}, allocates=False)
def add_symmetric_product(
    ptr: Pointers, row: Indices, val: Reals, p: Doubles, q: Doubles
) -> tuple[float, float]:
    """Add A p to q, reading each entry once. Return p'q, and p'Dp for the diagonal D."""
    curvature = squares = 0.0
    k, one = np.uint64(ptr[0]), np.uint64(1)
    for j in range(len(p)):
        own, even, odd, end = p[j], 0.0, 0.0, np.uint64(ptr[j + 1])
        if k < end and row[k] == j:
            even = val[k] * own
            squares += even * own
            k += one
        while k + one < end:
            i, entry = uint32(row[k]), val[k]
            next_i, next_entry = uint32(row[k + one]), val[k + one]
            even += entry * p[i]
            odd += next_entry * p[next_i]
            q[i] += entry * own
            q[next_i] += next_entry * own
            k += one + one
        if k < end:
            i, entry = uint32(row[k]), val[k]
            odd += entry * p[i]
            q[i] += entry * own
            k += one
        total = even + (odd + q[j])
        q[j] = total
        curvature += total * own
    return curvature, squares


@kernel(fastmath={"contract"}, allocates=False)
def add_product(ptr: Pointers, row: Indices, val: Reals, p: Doubles, q: Doubles) -> None:
    k, one = np.uint64(ptr[0]), np.uint64(1)
    for j in range(len(p)):
        own, end = p[j], np.uint64(ptr[j + 1])
        while k + one < end:
            i, next_i = uint32(row[k]), uint32(row[k + one])
            q[i], q[next_i] = q[i] + val[k] * own, q[next_i] + val[k + one] * own
            k += one + one
        if k < end:
            q[uint32(row[k])] += val[k] * own
            k += one


@kernel(fastmath={"contract"}, allocates=False)
def set_transposed_product(ptr: Pointers, row: Indices, val: Reals, r: Doubles, s: Doubles) -> None:
    for j in range(len(s)):
        even = odd = 0.0  # Two sums, so that neither waits for the other.
        k, end, one = np.uint64(ptr[j]), np.uint64(ptr[j + 1]), np.uint64(1)
        while k + one < end:
            even += val[k] * r[uint32(row[k])]
            odd += val[k + one] * r[uint32(row[k + one])]
            k += one + one
        if k < end:
            even += val[k] * r[uint32(row[k])]
        s[j] = even + odd
