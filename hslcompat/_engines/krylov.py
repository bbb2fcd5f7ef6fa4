"""Krylov methods as generators, so that their caller can watch every step and leave at any.

CG and CGLS take a step in one kernel call. SciPy's loops cost more than the arithmetic on all but
large matrices, and its `cg` and `lsmr` do not show the residual as they go. An iterate that has
been yielded is never written again. A method ends by itself only when it breaks down.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from hslcompat._base.arrays import Columns, Doubles, Indices, Pointers, Reals
from hslcompat._base.jit import kernel, subkernel

Apply = Callable[[Any], Any]  # of a vector or a block of doubles

FIRST_CYCLE, LONGEST_CYCLE = 10, 40  # steps of GMRES between restarts


def cg(
    lower: Columns, precondition: Apply, x: Doubles, r: Doubles
) -> Iterator[tuple[Doubles, float]]:
    """Yield x and ‖r‖, from a start x with residual r. Each column starts with its diagonal."""
    r, p, q, rho = r.copy(), np.zeros_like(x), np.empty_like(x), math.inf
    while True:
        old, x = x, np.empty_like(x)
        rho, squares = _cg_step(*lower, precondition(r), rho, p, q, r, old, x)
        if not squares < math.inf:
            return
        yield x, math.sqrt(squares)


def cgls(
    columns: Columns, precondition: Apply, x: Doubles, r: Doubles
) -> Iterator[tuple[Doubles, float, float]]:
    """Yield x, ‖r‖ and ‖A'r‖ of CG on the normal equations, whose matrix is never formed."""
    r, p, q, rho = r.copy(), np.zeros_like(x), np.empty_like(r), math.inf
    s = transposed_product(columns, r)
    while True:
        old, x = x, np.empty_like(x)
        rho, squares, slope = _cgls_step(*columns, precondition(s), rho, p, q, r, s, old, x)
        if not squares + slope < math.inf:
            return
        yield x, math.sqrt(squares), math.sqrt(slope)


def restarted_gmres(
    multiply: Apply, precondition: Apply, x: Doubles, r: Doubles, goal: float, most: int
) -> Iterator[tuple[Doubles | None, float]]:
    """Yield ‖r‖ at each of up to `most` steps, with x at the end of a cycle and otherwise None.

    The preconditioner stands on the right, so that the norm minimised is that of the residual.
    """
    operator = LinearOperator((x.size, x.size), lambda v: multiply(precondition(v)), dtype=x.dtype)
    cycle = FIRST_CYCLE
    while most > 0:
        size, shrunk = float(np.linalg.norm(r)), list[float]()
        y, _ = gmres(
            operator, r / size, rtol=goal / size, restart=min(cycle, most), maxiter=1,
            callback=shrunk.append, callback_type="pr_norm",
        )  # fmt: skip
        step = size * precondition(y)
        x, r = x + step, r - multiply(step)
        left = float(np.linalg.norm(r))
        if not (shrunk and left < math.inf):
            return
        yield from ((None, size * float(factor)) for factor in shrunk[:-1])
        yield x, left
        cycle, most = min(2 * cycle, LONGEST_CYCLE), most - len(shrunk)


def transposed_product(columns: Columns, r: Doubles) -> Doubles:
    """Return A'r."""
    s = np.empty(columns.width)
    _multiply_transposed(*columns, r, s)
    return s


@subkernel(fastmath={"contract", "reassoc"})
def _dot(u: Doubles, v: Doubles) -> float:
    total = 0.0
    for i in range(len(u)):
        total += u[i] * v[i]
    return total


@subkernel(fastmath={"contract"})
def _turn(r: Doubles, z: Doubles, last_rho: float, p: Doubles, q: Doubles) -> float:
    """Make p the next conjugate direction, clear q, and return rho = r'z."""
    rho = _dot(r, z)
    beta = rho / last_rho
    for i in range(len(p)):
        p[i] = z[i] + beta * p[i]
    for i in range(len(q)):
        q[i] = 0.0
    return rho


@subkernel(fastmath={"contract", "reassoc"})
def _advance(alpha: float, p: Doubles, q: Doubles, r: Doubles, old: Doubles, x: Doubles) -> float:
    """Set x = old + alpha p and r -= alpha q, and return r'r."""
    for i in range(len(x)):
        x[i] = old[i] + alpha * p[i]
    squares = 0.0
    for i in range(len(r)):
        r[i] -= alpha * q[i]
        squares += r[i] * r[i]
    return squares


@kernel(fastmath={"contract"}, allocates=False)
def _cg_step(
    ptr: Pointers,
    row: Indices,
    val: Reals,
    z: Doubles,
    last_rho: float,
    p: Doubles,
    q: Doubles,
    r: Doubles,
    old: Doubles,
    x: Doubles,
) -> tuple[float, float]:
    """Return rho and the new r'r, which is NaN if A or the preconditioner proves indefinite."""
    rho = _turn(r, z, last_rho, p, q)
    curvature = 0.0
    for j in range(len(p)):  # q = A p, reading each entry of the triangle once
        own = p[j]
        total = val[np.uint64(ptr[j])] * own
        for k in range(np.uint64(ptr[j] + 1), np.uint64(ptr[j + 1])):
            i, entry = np.uint32(row[k]), val[k]
            total += entry * p[i]
            q[i] += entry * own
        total += q[j]
        q[j] = total
        curvature += total * own
    if not (rho > 0 and curvature > 0):
        return rho, np.nan
    return rho, _advance(rho / curvature, p, q, r, old, x)


@kernel(fastmath={"contract"}, allocates=False)
def _multiply_transposed(ptr: Pointers, row: Indices, val: Reals, r: Doubles, s: Doubles) -> None:
    for j in range(len(s)):
        total = 0.0
        for k in range(np.uint64(ptr[j]), np.uint64(ptr[j + 1])):
            total += val[k] * r[np.uint32(row[k])]
        s[j] = total


@kernel(fastmath={"contract"}, allocates=False)
def _cgls_step(
    ptr: Pointers,
    row: Indices,
    val: Reals,
    z: Doubles,
    last_rho: float,
    p: Doubles,
    q: Doubles,
    r: Doubles,
    s: Doubles,
    old: Doubles,
    x: Doubles,
) -> tuple[float, float, float]:
    """Return rho, and the new r'r and s's for s = A'r, which are NaN after a breakdown."""
    rho = _turn(s, z, last_rho, p, q)
    for j in range(len(p)):
        own = p[j]
        for k in range(np.uint64(ptr[j]), np.uint64(ptr[j + 1])):
            q[np.uint32(row[k])] += val[k] * own
    # s'p equals rho but for rounding, and unlike rho it never lets ‖r‖ grow.
    alpha = _dot(s, p) / _dot(q, q) if rho > 0 else np.nan
    squares = _advance(alpha, p, q, r, old, x)
    _multiply_transposed(ptr, row, val, r, s)
    return rho, squares, _dot(s, s)
