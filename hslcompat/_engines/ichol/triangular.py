"""Substitution with a lower triangle L, fused with the permutation Q and the scaling S.

The kernels compute y = [Q S inv(L')] [inv(diag(divisor)) inv(L) S Q'] z, where ``forward``
switches on the right bracket and ``backward`` the left. An empty ``divisor`` stands for ones.
``ptr``, ``row`` and ``invp`` are 1-based, and each column of L starts with its diagonal. ``w`` is
scratch with n + 1 rows, of which the first is not used. All of z is read before y is written, so
the two may be one array.
"""

import numpy as np

from hslcompat._base.arrays import Indices, Pointers, Reals
from hslcompat._base.jit import kernel, long_range, subkernel
from hslcompat._base.signals.polling import allow_interrupt
from hslcompat._engines.ichol.lanes import rolled

# How a product ended. REFUSED leaves y untouched: z is not finite, or inv(L) overflows on it.
FINITE, REFUSED, OVERFLOW = range(3)
_WORTH_UNROLLING = 12  # entries in the average column


@subkernel(inline=True, fastmath={"contract"})
def _forward(
    ptr: Pointers,
    row: Indices,
    val: Reals,
    invp: Indices,
    scale: Reals,
    divisor: Reals,
    z: Reals,
    w: Reals,
) -> bool:
    """Apply the right bracket, into ``w``; tell whether the result is finite."""
    n, one, probe = len(invp), w.dtype.type(1), w.dtype.type(0)
    short = ptr[n] < _WORTH_UNROLLING * n
    for j in range(n):
        w[j + 1] = z[np.uint32(invp[j] - 1)] * scale[j]
    # Pointers are read a column ahead, so that a mispredicted end of column need not wait for them.
    start, stop = ptr[0], ptr[min(1, n)]
    for j in range(n):
        after = ptr[np.uint64(min(j + 2, n))]
        inverse = one / val[np.uint64(start - 1)]  # It does not wait for w, as a division would.
        solved = w[np.uint64(j + 1)] * inverse
        w[np.uint64(j + 1)] = result = solved / divisor[j] if len(divisor) else solved
        probe += result - result
        if short:
            for p in range(np.uint64(start), np.uint64(stop - 1)):
                rolled()
                w[np.uint32(row[p])] -= val[p] * solved
        else:
            for p in long_range(start, stop - 1):
                w[np.uint32(row[p])] -= val[p] * solved
        start, stop = stop, after
    return bool(probe == 0)


@subkernel(inline=True, fastmath={"contract"})
def _backward(
    ptr: Pointers, row: Indices, val: Reals, invp: Indices, scale: Reals, w: Reals, y: Reals
) -> bool:
    """Apply the left bracket to ``w``, into y; tell whether the result is finite."""
    n, one, probe = len(invp), w.dtype.type(1), w.dtype.type(0)
    start, stop = ptr[max(n - 1, 0)], ptr[n]
    for j in range(n - 1, -1, -1):
        before = ptr[np.uint64(max(j - 1, 0))]
        inverse = one / val[np.uint64(start - 1)]
        # From the far end of the column: the unknown that was solved last is needed last.
        total, other, p = w[np.uint64(j + 1)], w.dtype.type(0), stop - 2
        while p > start:
            rolled()
            other += val[np.uint64(p)] * w[np.uint32(row[np.uint64(p)])]
            total -= val[np.uint64(p - 1)] * w[np.uint32(row[np.uint64(p - 1)])]
            p -= 2
        total -= other
        if p == start:
            total -= val[np.uint64(p)] * w[np.uint32(row[np.uint64(p)])]
        w[np.uint64(j + 1)] = total = total * inverse
        y[np.uint32(invp[np.uint64(j)] - 1)] = result = total * scale[np.uint64(j)]
        probe += result - result
        start, stop = before, start
    return bool(probe == 0)


@kernel(allocates=False)
def apply_to_vector(
    ptr: Pointers,
    row: Indices,
    val: Reals,
    invp: Indices,
    scale: Reals,
    divisor: Reals,
    forward: bool,
    backward: bool,
    z: Reals,
    w: Reals,
    y: Reals,
) -> int:
    """Apply the product to one vector, and say how it ended."""
    finite = True
    if forward:
        finite = _forward(ptr, row, val, invp, scale, divisor, z, w)
    else:
        for j in range(len(invp)):
            w[j + 1] = z[j]
            finite &= abs(z[j]) < np.inf
    if not finite:
        return REFUSED
    if backward:
        return FINITE if _backward(ptr, row, val, invp, scale, w, y) else OVERFLOW
    for j in range(len(invp)):
        y[j] = w[j + 1]
    return FINITE


@subkernel(inline=True)
def _set_row(target: Reals, i: int, source: Reals, k: int, multiple: float) -> None:
    for c in range(target.shape[1]):
        target[np.uint64(i), c] = source[np.uint64(k), c] * multiple


@subkernel(inline=True, fastmath={"contract"})
def _subtract_row(w: Reals, i: int, k: int, multiple: float) -> None:
    for c in range(w.shape[1]):
        w[np.uint64(i), c] -= multiple * w[np.uint64(k), c]


@kernel(allocates=False)
def apply_to_block(
    ptr: Pointers,
    row: Indices,
    val: Reals,
    invp: Indices,
    scale: Reals,
    divisor: Reals,
    forward: bool,
    backward: bool,
    z: Reals,
    w: Reals,
    y: Reals,
) -> None:
    """Apply the product to the columns of a row-major block, reading L once in each direction."""
    n = len(invp)
    for j in range(n):
        _set_row(w, j + 1, z, invp[j] - 1 if forward else j, scale[j] if forward else 1.0)
    for j in range(n if forward else 0):
        allow_interrupt((ptr[j + 1] - ptr[j]) * w.shape[1])
        _set_row(w, j + 1, w, j + 1, 1.0 / val[ptr[j] - 1])
        for p in range(ptr[j], ptr[j + 1] - 1):
            _subtract_row(w, row[p], j + 1, val[p])
        if len(divisor):
            _set_row(w, j + 1, w, j + 1, 1.0 / divisor[j])
    for j in range(n - 1, -1, -1):
        allow_interrupt((ptr[j + 1] - ptr[j]) * w.shape[1])
        if backward:
            for p in range(ptr[j], ptr[j + 1] - 1):
                _subtract_row(w, j + 1, row[p], val[p])
            _set_row(w, j + 1, w, j + 1, 1.0 / val[ptr[j] - 1])
        _set_row(y, invp[j] - 1 if backward else j, w, j + 1, scale[j] if backward else 1.0)
