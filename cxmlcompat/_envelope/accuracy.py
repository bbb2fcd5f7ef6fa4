"""Norms, condition estimates and iterative refinement, for both families."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from cxmlcompat._envelope.matrix import Envelope
from hslcompat._base.arrays import Doubles
from hslcompat._base.signals.aside import LONG_FLOPS, run_aside

ONE_NORM, INFINITY_NORM, FROBENIUS_NORM, LARGEST_ENTRY = 1, 2, 3, 4
UNWEIGHTED = np.empty(0)
_NEVER = np.zeros(1, np.int64)
_FLOPS_AN_ENTRY = 200  # what the solves for one vector are worth


def norm(matrix: Envelope, kind: int) -> float:
    """Give the norm that inorm = `kind` names."""
    if matrix.n == 0:
        return 0.0
    if kind in (ONE_NORM, INFINITY_NORM):
        return matrix.kernel.largest_sum(*matrix.arguments, kind == ONE_NORM, np.empty(matrix.n))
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


def _run(call: Any, factors: Envelope, count: int, given: tuple[Any, ...], width: int) -> Any:
    """Make a kernel's call that solves several times for `count` vectors, and can be halted."""
    flops = _FLOPS_AN_ENTRY * count * len(factors.au)
    if flops < LONG_FLOPS:  # A tiny problem would notice the making of a job.
        return call(*factors.arguments, *given, _NEVER, width)
    halt = np.zeros(1, np.int64)
    job = partial(call, *factors.arguments, *given, halt, width)
    return run_aside(job, flops, lambda: halt.fill(1))


def inverse_norms(
    factors: Envelope, transposed: bool, count: int, left: Doubles, right: Doubles
) -> Doubles:
    """Estimate from below the 1-norms of diag(left) inv(A) diag(right), or give infinity.

    `left` and `right` are flat, with n weights for each of `count` norms, or `UNWEIGHTED`.
    """
    norms, (width, work) = np.empty(count), factors.groups(count)
    vectors = np.empty(2 * width * factors.n)
    given = transposed, left, right, norms, vectors, work
    _run(factors.kernel.estimate, factors, count, given, width)
    return norms


def solved(factors: Envelope, x: Doubles, transposed: bool) -> Doubles:
    """Overwrite or replace the rows of x with solutions, and with infinity where they overflow."""
    x = np.ascontiguousarray(x)
    done = factors.solve(x.ravel(), factors.n, len(x), transposed)
    while done < len(x):
        x[done] = np.inf
        done += 1
        done += factors.solve(x[done:].ravel(), factors.n, len(x) - done, transposed)
    return x


def condition(factors: Envelope, kind: int, anorm: float) -> tuple[float, float]:
    """Estimate the 1-norm or infinity norm of the inverse, and give it with rcond."""
    if factors.n == 0:
        return 0.0, 1.0
    ainorm = inverse_norms(factors, kind == INFINITY_NORM, 1, UNWEIGHTED, UNWEIGHTED).item()
    if not (ainorm and anorm):
        return ainorm, 0.0
    return ainorm, 1 / product if (product := ainorm * anorm) else math.inf


class ErrorBounds(NamedTuple):
    """Forward error bounds, backward errors and steps taken, for each right side."""

    ferr: list[float]
    berr: list[float]
    steps: list[float]


def refine(
    matrix: Envelope, factors: Envelope, transposed: bool, itmax: int, b: Doubles, stride: int,
    x: Doubles, fresh: bool,
) -> ErrorBounds | None:  # fmt: skip
    """Improve the rows of x in place, and bound their errors; give None if one overflows.

    If `fresh`, x is first solved for. berr is max |r| / (|A| |x| + |b|), and ferr estimates the
    largest component of |inv(A)| (|r| + rounding in r), over that of x.
    """
    count, n = x.shape
    if x.size == 0:
        return ErrorBounds([0.0] * count, [0.0] * count, [0.0] * count)
    width, work = factors.groups(count)
    slack, figures, vectors = np.empty(x.size), np.empty(3 * count), np.empty((3 + width) * n)
    given = (
        transposed, matrix.au, matrix.al, itmax, fresh, b, stride, x.ravel(), slack, figures,
        vectors, work,
    )  # fmt: skip
    if not _run(factors.kernel.refine, factors, count, given, width):
        return None
    bounds = inverse_norms(factors, not transposed, count, slack, UNWEIGHTED).tolist()
    runs = figures.tolist()
    ferr = [bound / (size or 1.0) for bound, size in zip(bounds, runs[2 * count :], strict=True)]
    return ErrorBounds(ferr, runs[:count], runs[count : 2 * count])
