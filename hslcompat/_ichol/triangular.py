"""Substitution with a lower triangle L, fused with the permutation Q and the scaling S.

The kernels compute y = [Q S inv(L')] [inv(diag(divisor)) inv(L) S Q'] z, where ``forward``
switches on the right bracket and ``backward`` the left. An empty ``divisor`` stands for ones.
``ptr``, ``row`` and ``invp`` are 1-based, and each column of L starts with its diagonal. ``w`` is
scratch with n + 1 rows, of which the first is not used. All of z is read before y is written, so
the two may be one array.
"""

import numpy as np

from hslcompat._ichol.arrays import Indices, Pointers, Reals
from hslcompat._jit import kernel, subkernel

FINITE, BAD_INPUT, OVERFLOW = range(3)


@subkernel(fastmath={"contract"})
def _forward(ptr: Pointers, row: Indices, val: Reals, w: Reals) -> None:
    one = w.dtype.type(1)
    for j in range(np.uint64(1), np.uint64(len(w))):
        start = ptr[j - np.uint64(1)]
        # The reciprocal does not wait for w[j], as a division would.
        solved = w[j] * (one / val[np.uint64(start - 1)])
        w[j] = solved
        for p in range(np.uint64(start), np.uint64(ptr[j] - 1)):
            w[np.uint32(row[p])] -= val[p] * solved


@subkernel(fastmath={"contract"})
def _backward(
    ptr: Pointers, row: Indices, val: Reals, invp: Indices, scale: Reals, w: Reals, y: Reals
) -> None:
    one = w.dtype.type(1)
    for j in range(len(invp) - 1, -1, -1):
        # From the far end of the column: the unknown that was solved last is needed last.
        start, position = ptr[np.uint64(j)], ptr[np.uint64(j + 1)] - 1
        total, other = w[np.uint64(j + 1)], w.dtype.type(0)
        while position - start >= 2:
            position -= 2
            far, near = np.uint64(position + 1), np.uint64(position)
            other += val[far] * w[np.uint32(row[far])]
            total -= val[near] * w[np.uint32(row[near])]
        total -= other
        if position > start:
            total -= val[np.uint64(start)] * w[np.uint32(row[np.uint64(start)])]
        total *= one / val[np.uint64(start - 1)]
        w[np.uint64(j + 1)] = total
        y[np.uint32(invp[np.uint64(j)] - 1)] = total * scale[np.uint64(j)]


@kernel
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
    """Apply the product to one vector, and return a status. A bad z leaves y untouched."""
    n = len(invp)
    finite = True
    for j in range(n):
        entry = z[np.uint32(invp[j] - 1)] if forward else z[j]
        finite &= abs(entry) < np.inf
        w[j + 1] = entry * scale[j] if forward else entry
    if not finite:
        return BAD_INPUT
    if forward:
        _forward(ptr, row, val, w)
        for j in range(len(divisor)):
            w[j + 1] /= divisor[j]
    if backward:
        _backward(ptr, row, val, invp, scale, w, y)
    else:
        for j in range(n):
            y[j] = w[j + 1]
    for j in range(n):
        finite &= abs(y[j]) < np.inf
    return FINITE if finite else OVERFLOW


@subkernel(inline=True)
def _set_row(target: Reals, i: int, source: Reals, k: int, multiple: float) -> None:
    for c in range(target.shape[1]):
        target[np.uint64(i), c] = source[np.uint64(k), c] * multiple


@subkernel(inline=True, fastmath={"contract"})
def _subtract_row(w: Reals, i: int, k: int, multiple: float) -> None:
    for c in range(w.shape[1]):
        w[np.uint64(i), c] -= multiple * w[np.uint64(k), c]


@kernel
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
        _set_row(w, j + 1, w, j + 1, 1.0 / val[ptr[j] - 1])
        for p in range(ptr[j], ptr[j + 1] - 1):
            _subtract_row(w, row[p], j + 1, val[p])
        if len(divisor):
            _set_row(w, j + 1, w, j + 1, 1.0 / divisor[j])
    for j in range(n - 1, -1, -1):
        if backward:
            for p in range(ptr[j], ptr[j + 1] - 1):
                _subtract_row(w, j + 1, row[p], val[p])
            _set_row(w, j + 1, w, j + 1, 1.0 / val[ptr[j] - 1])
        _set_row(y, invp[j] - 1 if backward else j, w, j + 1, scale[j] if backward else 1.0)
