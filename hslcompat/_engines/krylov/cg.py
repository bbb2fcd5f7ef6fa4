"""Conjugate gradients, on a symmetric matrix and on the normal equations.

SciPy's loops cost more than the arithmetic on all but large matrices, and its `cg` and `lsmr` do
not show the residual as they go. An x that a stopping test has seen is never written again, but
the other vectors that it sees are.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import ddot

from hslcompat._base.arrays import Columns, Doubles, Indices, Operator, Pointers, Reals
from hslcompat._base.jit import kernel, subkernel
from hslcompat._engines.krylov.products import add_product, set_transposed_product
from hslcompat._engines.norms import norm

Precondition = Operator | Doubles
"""A function, or the entries of a diagonal matrix, which then takes no pass of its own."""

Multiply = Callable[[Doubles, Doubles], float]
"""Given p and a q of zeros, it sets q = A p and returns p'q, or 0 if no step may follow p."""


class Curvature(NamedTuple):
    """Limits on p'Ap over p' diag(A) p, for a direction p."""

    flat: float  # A smaller magnitude is rounding error: p is a null vector.
    negative: float  # So far below 0, the rounding of its entries may take a singular matrix.


@subkernel(inline=True)
def is_flat(curvature: float, squares: float, limits: Curvature) -> bool:
    return abs(curvature) < limits.flat * squares


@subkernel(inline=True)
def allows_step(curvature: float, squares: float, limits: Curvature) -> bool:
    return not is_flat(curvature, squares, limits) and curvature >= -limits.negative * squares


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
    r, p, q, rho, known = r.copy(), np.zeros_like(x), np.zeros_like(x), math.inf, 0.0
    while True:
        z, diagonal = _preconditioned(precondition, r)
        rho = _turn(r, z, diagonal, known, rho, p)
        curvature = multiply(p, q)
        if not (rho > 0 and 0 < abs(curvature) < math.inf):
            return p
        old, x = x, np.empty_like(x)
        d = z if diagonal else z[:0]
        size, weighted, known = _advance(rho / curvature, p, q, old, x, r, weights, d)
        if not size < math.inf:
            return p
        if stop(x, r, size, weighted):
            return None


def cgls(
    columns: Columns,
    precondition: Precondition,
    x: Doubles,
    r: Doubles,
    s: Doubles,
    stop: Callable[[Doubles, Doubles, Doubles, float], bool],
    noise: Callable[[Doubles, float], float] | None = None,
) -> None:
    """Iterate on A'A, which is never formed, until ``stop(x, r, s, ‖r‖)`` or a breakdown.

    s is A'r. If the columns are dependent, a complete factor magnifies its rounding errors until
    they decide the length of a step. With such a factor, pass ``noise(z, ‖r‖)``, the rounding error
    in s'z. A step that is lost in it is then one of plain iterative refinement.
    """
    r, p, q, rho = r.copy(), np.zeros_like(x), np.zeros_like(r), math.inf
    s, size = s.copy(), norm(r)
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


@subkernel(fastmath={"contract", "reassoc"})
def _rho(r: Doubles, z: Doubles, diagonal: bool) -> float:
    total = 0.0
    for i in range(len(r)):
        total += r[i] * (z[i] * r[i] if diagonal else z[i])
    return total


# With reassoc, LLVM computes beta p as (rho p) / last_rho, which overflows or underflows.
@kernel(fastmath={"contract"}, allocates=False)
def _turn(r: Doubles, z: Doubles, diagonal: bool, rho: float, last_rho: float, p: Doubles) -> float:
    """Make p the next conjugate direction. Return rho = r'z, which is given as 0 if not known.

    With `diagonal`, z holds a preconditioner, and stands for its product with r.
    """
    if rho == 0:
        rho = _rho(r, z, diagonal)
    beta = rho / last_rho
    for i in range(len(p)):
        p[i] = (z[i] * r[i] if diagonal else z[i]) + beta * p[i]
    return rho


@kernel(fastmath={"contract", "reassoc"}, allocates=False)
def _advance(
    alpha: float,
    p: Doubles,
    q: Doubles,
    old: Doubles,
    x: Doubles,
    r: Doubles,
    weights: Doubles,
    d: Doubles,
) -> tuple[float, float, float]:
    """Set x = old + alpha p, r -= alpha q and q = 0. Return ‖r‖, ‖weights * r‖ and r' diag(d) r.

    `weights` and d may be empty.
    """
    for i in range(len(x)):
        x[i] = old[i] + alpha * p[i]
    plain = weighted = form = 0.0
    for i in range(len(r)):
        new = r[i] - alpha * q[i]
        r[i], q[i] = new, 0.0
        plain += new * new
        if len(weights):
            weighted += (weights[i] * new) ** 2
        if len(d):
            form += new * (d[i] * new)
    return math.sqrt(plain), math.sqrt(weighted), form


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
    rho = _turn(s, z, diagonal, 0.0, np.inf if plain else last_rho, p)
    add_product(ptr, row, val, p, q)
    # s'p equals rho but for rounding, and unlike rho it never lets ‖r‖ grow.
    alpha = _dot(s, p) / _dot(q, q) if rho > 0 else np.nan
    size = _advance(1.0 if plain else alpha, p, q, old, x, r, r[:0], r[:0])[0]
    set_transposed_product(ptr, row, val, r, s)
    return np.inf if plain else rho, size
