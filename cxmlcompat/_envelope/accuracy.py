"""Norms, condition estimates and iterative refinement, for both families.

Vectors are the rows of two-dimensional arrays, so that each step serves all right sides at once.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cxmlcompat._envelope.matrix import Envelope
from cxmlcompat._kernels.protocol import Integers
from hslcompat._base.arrays import Doubles

EPSILON = 2.0**-53
TINY = 2.0**-1022
ONE_NORM, INFINITY_NORM, FROBENIUS_NORM, LARGEST_ENTRY = 1, 2, 3, 4

# Given vectors and which operator each belongs to, overwrite or replace them with their images.
Operators = Callable[[Doubles, Integers], Doubles]


def norm(matrix: Envelope, kind: int) -> float:
    """Give the norm that inorm = `kind` names."""
    if matrix.n == 0:
        return 0.0
    if kind in (ONE_NORM, INFINITY_NORM):
        return float(matrix.multiply(np.ones((1, matrix.n)), kind == ONE_NORM)[1].max())
    parts = [False, True][: len(matrix.arrays)]
    largest = max(float(abs(piece).max()) for part in parts for _, piece in matrix.pieces(part))
    if kind == LARGEST_ENTRY or largest == 0:
        return largest
    squares = sum(
        float(np.square(piece / largest).sum())
        for part in parts
        for _, piece in matrix.pieces(part)
    )
    if matrix.symmetric:
        squares = 2 * squares - float(np.square(matrix.diagonal(matrix.n) / largest).sum())
    return largest * math.sqrt(squares)


def estimate_norms(apply: Operators, adjoint: Operators, count: int, n: int) -> Doubles:
    """Estimate the 1-norms of `count` operators from below, by Hager's method as Higham refined it.

    |M x|_1 is convex, so its maximum over the unit ball is at some e_j. The gradient M' sign(M x)
    points to a better vertex until a local maximum is reached. One that overflows gets infinity.
    """
    everyone = active = np.arange(count)
    image = apply(np.full((count, n), 1.0 / n), active)
    estimate: Doubles = abs(image).sum(axis=1)
    vertex = None
    for _ in range(4 if n > 1 else 0):
        negative = image < 0
        gradient = adjoint(np.where(negative, -1.0, 1.0), active)
        rows, steepest = np.arange(len(active)), abs(gradient).argmax(axis=1)
        if vertex is not None:
            climbing = gradient[rows, vertex] < abs(gradient[rows, steepest])
            active, steepest, negative = active[climbing], steepest[climbing], negative[climbing]
        unit = np.zeros((len(active), n))
        unit[rows[: len(active)], steepest] = 1.0
        image = apply(unit, active)
        height, before = abs(image).sum(axis=1), estimate[active]
        estimate[active] = np.maximum(height, before)
        climbing = (height > before) & ((image < 0) != negative).any(axis=1)
        if not climbing.any():
            break
        active, image, vertex = active[climbing], image[climbing], steepest[climbing]
    # A ramp of alternating signs catches the matrices on which the climb stalls.
    ramp = np.empty((count, n))
    ramp[:] = 1 + np.arange(n) / max(n - 1, 1)
    ramp[:, 1::2] *= -1
    estimate = np.maximum(estimate, abs(apply(ramp, everyone)).sum(axis=1) / (1.5 * n))
    estimate[np.isnan(estimate)] = np.inf
    return estimate


def solved(factors: Envelope, x: Doubles, transposed: bool) -> Doubles:
    """Overwrite or replace the rows of x with solutions, and with infinity where they overflow."""
    x = np.ascontiguousarray(x)
    done = factors.solve(x.ravel(), factors.n, len(x), transposed)
    while done < len(x):
        x[done] = np.inf
        done += 1
        done += factors.solve(x[done:].ravel(), factors.n, len(x) - done, transposed)
    return x


@np.errstate(all="ignore")
def condition(factors: Envelope, kind: int, anorm: float) -> tuple[float, float]:
    """Estimate the 1-norm or infinity norm of the inverse, and give it with rcond."""
    if factors.n == 0:
        return 0.0, 1.0
    transposed = kind == INFINITY_NORM
    ainorm = estimate_norms(
        lambda x, _: solved(factors, x, transposed),
        lambda x, _: solved(factors, x, not transposed),
        1,
        factors.n,
    )[0]
    return float(ainorm), float(1 / (ainorm * anorm)) if ainorm and anorm else 0.0


def _terms_in_a_row(matrix: Envelope, transposed: bool) -> int:
    """Count the most terms in a component of b - A x, taking the whole profile as non-zero."""
    across, down = matrix.lower.heights(), matrix.upper.heights()
    if transposed:
        across, down = down, across
    index = np.arange(matrix.n)
    begun = np.bincount(index - down, minlength=matrix.n).cumsum()
    return int((across + begun - index).max()) + 1


class ErrorBounds(NamedTuple):
    """Forward error bounds, backward errors and steps taken, for each right side."""

    ferr: Doubles
    berr: Doubles
    steps: Integers


@np.errstate(all="ignore")
def refine(
    matrix: Envelope, factors: Envelope, b: Doubles, x: Doubles, transposed: bool, itmax: int
) -> ErrorBounds:
    """Improve x in place, and bound its errors.

    berr is max |r| / (|A| |x| + |b|), and ferr estimates the largest component of
    |inv(A)| (|r| + rounding in r), over that of x.
    """
    count, n = x.shape
    berr, steps = np.zeros(count), np.zeros(count, np.int64)
    if x.size == 0:
        return ErrorBounds(np.zeros(count), berr, steps)
    terms = _terms_in_a_row(matrix, transposed)
    slack = np.empty((count, n))
    berr[:] = np.inf
    active = np.arange(count)
    for step in range(itmax + 1):
        product, magnitude = matrix.multiply(x[active], transposed)
        residual, scale = b[active] - product, abs(b[active]) + magnitude
        # A row whose terms may have underflowed is allowed their worth in absolute error.
        floor = np.where(scale > terms * TINY / EPSILON, 0.0, terms * TINY)
        slack[active] = abs(residual) + terms * EPSILON * scale + floor
        error = (abs(residual) / (scale + floor)).max(axis=1)
        improving = (error > EPSILON) & (2 * error <= berr[active])
        berr[active], steps[active] = error, step
        if step == itmax or not improving.any():
            break
        active = active[improving]
        x[active] += solved(factors, residual[improving], transposed)
    bound = estimate_norms(
        lambda v, which: slack[which] * solved(factors, v, not transposed),
        lambda v, which: solved(factors, slack[which] * v, transposed),
        count,
        n,
    )
    largest = abs(x).max(axis=1)
    return ErrorBounds(bound / np.where(largest > 0, largest, 1.0), berr, steps)
