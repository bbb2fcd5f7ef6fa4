"""Conjugate gradients, on a symmetric matrix and on the normal equations.

SciPy's loops cost more than the arithmetic on all but large matrices, and its `cg` and `lsmr` do
not show the residual as they go. An x that a stopping test has seen is never written again, but
the other vectors that it sees are.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg.blas import ddot

from hslcompat._base.arrays import Columns, Doubles, Indices, Operator, Pointers, Reals
from hslcompat._base.jit import kernel, subkernel
from hslcompat._engines.krylov.products import (
    add_product,
    set_transposed_product,
    transposed_product,
)
from hslcompat._engines.norms import norm

Precondition = Operator | Doubles
"""A function, or the entries of a diagonal matrix, which then takes no pass of its own."""

Multiply = Callable[[Doubles, Doubles], float]
"""Given p and a q of zeros, it sets q = A p and returns p'q, or 0 if no step may follow p."""


def cg(
    multiply: Multiply,
    precondition: Precondition,
    x: Doubles,
    r: Doubles,
    weights: Doubles,
    stop: Callable[[Doubles, Doubles, float, float], bool],
) -> Doubles | None:
    """Iterate from x, whose residual is r, until ``stop(x, r, ‖r‖, ‖weights * r‖)`` is true.

    The test may change `weights` in place. After a breakdown, return the last search direction.
    """
    r, p, q, rho = r.copy(), np.zeros_like(x), np.empty_like(x), math.inf
    while True:
        rho = _turn(r, *_preconditioned(precondition, r), rho, p, q)
        curvature = multiply(p, q)
        if not (rho > 0 and 0 < abs(curvature) < math.inf):
            return p
        old, x = x, np.empty_like(x)
        size, weighted = _advance(rho / curvature, p, q, old, x, r, weights)
        if not size < math.inf:
            return p
        if stop(x, r, size, weighted):
            return None


def cgls(
    columns: Columns,
    precondition: Precondition,
    x: Doubles,
    r: Doubles,
    stop: Callable[[Doubles, Doubles, Doubles, float], bool],
    noise: Callable[[Doubles, float], float] | None = None,
) -> None:
    """Iterate on A'A, which is never formed, until ``stop(x, r, A'r, ‖r‖)`` or a breakdown.

    If the columns are dependent, a complete factor magnifies the rounding errors in s = A'r until
    they decide the length of a step. With such a factor, pass ``noise(z, ‖r‖)``, the rounding error
    in s'z. A step that is lost in it is then one of plain iterative refinement.
    """
    r, p, q, rho = r.copy(), np.zeros_like(x), np.empty_like(r), math.inf
    s, size = transposed_product(columns, r), norm(r)
    while True:
        old, x, (z, diagonal) = x, np.empty_like(x), _preconditioned(precondition, s)
        plain = noise is not None and abs(float(ddot(s, z))) <= noise(z, size)
        rho, size = _cgls_step(*columns, z, diagonal, rho, plain, p, q, r, s, old, x)
        if not size < math.inf or stop(x, r, s, size):
            return


def _preconditioned(precondition: Precondition, r: Doubles) -> tuple[Doubles, bool]:
    return (precondition(r), False) if callable(precondition) else (precondition, True)


@subkernel(fastmath={"contract", "reassoc"})
def _dot(u: Doubles, v: Doubles) -> float:
    total = 0.0
    for i in range(len(u)):
        total += u[i] * v[i]
    return total


@kernel(fastmath={"contract", "reassoc"}, allocates=False)
def _turn(r: Doubles, z: Doubles, diagonal: bool, last_rho: float, p: Doubles, q: Doubles) -> float:
    """Make p the next conjugate direction, clear q, and return rho = r'z.

    With `diagonal`, z holds a preconditioner, and stands for its product with r.
    """
    rho = 0.0
    for i in range(len(p)):
        rho += r[i] * (z[i] * r[i] if diagonal else z[i])
    beta = rho / last_rho
    for i in range(len(p)):
        p[i] = (z[i] * r[i] if diagonal else z[i]) + beta * p[i]
    for i in range(len(q)):
        q[i] = 0.0
    return rho


@kernel(fastmath={"contract", "reassoc"}, allocates=False)
def _advance(
    alpha: float, p: Doubles, q: Doubles, old: Doubles, x: Doubles, r: Doubles, weights: Doubles
) -> tuple[float, float]:
    """Set x = old + alpha p and r -= alpha q, and return the plain and the weighted norm of r."""
    for i in range(len(x)):
        x[i] = old[i] + alpha * p[i]
    plain = weighted = 0.0
    for i in range(len(r)):
        r[i] -= alpha * q[i]
        plain += r[i] * r[i]
        weighted += (weights[i] * r[i]) ** 2
    return math.sqrt(plain), math.sqrt(weighted)


@kernel(fastmath={"contract"}, allocates=False)
def _cgls_step(
    ptr: Pointers,
    row: Indices,
    val: Reals,
    z: Doubles,
    diagonal: bool,
    last_rho: float,
    plain: bool,
    p: Doubles,
    q: Doubles,
    r: Doubles,
    s: Doubles,
    old: Doubles,
    x: Doubles,
) -> tuple[float, float]:
    """Return rho and the new ‖r‖, which is NaN after a breakdown, and set s = A'r."""
    rho = _turn(s, z, diagonal, np.inf if plain else last_rho, p, q)
    add_product(ptr, row, val, p, q)
    # s'p equals rho but for rounding, and unlike rho it never lets ‖r‖ grow.
    alpha = _dot(s, p) / _dot(q, q) if rho > 0 else np.nan
    size, _ = _advance(1.0 if plain else alpha, p, q, old, x, r, q)  # Any weights will do.
    set_transposed_product(ptr, row, val, r, s)
    return np.inf if plain else rho, size
