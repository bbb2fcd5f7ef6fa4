"""Running the factorization kernel, and what the pivots tell: determinant and inertia."""

import bisect
import decimal
import math
from functools import partial
from typing import NamedTuple

import numpy as np

from cxmlcompat._envelope.matrix import Envelope
from cxmlcompat._kernels.protocol import (
    ALIGNMENT,
    INTERRUPTED,
    NARROW,
    OUTCOME,
    REACHES,
    SMALL_VALUE,
)
from hslcompat._base.arrays import Doubles
from hslcompat._base.signals.aside import run_aside
from hslcompat._base.threads import run_together, thread_limit

_ALWAYS_AFFORDABLE = 8192  # doubles
_WIDER = ((32, 150), (16, 32))  # with AVX-512: each width, and the height from which it pays
_PANEL_SQUARES = 180  # Panels are the faster from this mean square of the heights.
_THREAD_FLOPS, _THREAD_HEIGHT = 2.5e7, 40  # what each thread needs


class Pivoting(NamedTuple):
    """ipvt, pvt_sml and pvt_new."""

    policy: int
    threshold: float
    replacement: float


class FactorizationEnd(NamedTuple):
    """How a factorization ended."""

    finished: int  # rows
    reason: int  # as state[OUTCOME]
    first_small: int  # 1-based, or 0
    small_value: float


def _panel_width(matrix: Envelope, budget: int) -> int:
    """Choose the lanes of a panel, of which four rows must stay in registers."""
    if matrix.kernel.register_lanes() == 4:
        return 12  # The rows take 12 of 16 registers.
    height = (matrix.upper.squares + matrix.lower.squares) / (2 * matrix.upper.size)
    fitting = (w for w, least in _WIDER if height >= least and _scratch(matrix, w) <= budget)
    return next(fitting, 8)


def _scratch(matrix: Envelope, width: int) -> int:
    """Count the doubles of two panels that are as tall as the tallest line."""
    return 2 * (max(matrix.upper.tallest, matrix.lower.tallest) + width + 4) * width + ALIGNMENT


def _thread_count(matrix: Envelope, most: int) -> int:
    """Give each thread enough flops, and lines that are tall enough for their blocks to overlap."""
    squares = min(matrix.upper.squares, matrix.lower.squares)
    height = math.sqrt(squares / matrix.n)
    useful = min(most, squares / _THREAD_FLOPS, height / _THREAD_HEIGHT)
    return min(int(useful), thread_limit("CXMLCOMPAT_THREADS")) if useful >= 2 else 1


def factorize(matrix: Envelope, begin: int, pivoting: Pivoting) -> FactorizationEnd:
    """Overwrite a matrix, from row begin + 1 on, with its factors."""
    if begin == matrix.n:
        return FactorizationEnd(begin, 0, 0, 0.0)
    values = np.array((pivoting.threshold, pivoting.replacement, 0.0))
    state = np.array((begin, 0, 0, begin & -4, begin), np.int64)
    kernel, given = matrix.kernel, (*matrix.arguments, matrix.symmetric)
    tallest = max(matrix.upper.tallest, matrix.lower.tallest)
    if tallest <= NARROW and matrix.upper.squares <= _PANEL_SQUARES * matrix.n:
        reach = REACHES[bisect.bisect_left(REACHES, tallest)]
        kernel.factor_narrow(*given, pivoting.policy, values, state, reach)
    else:
        # All the scratch stays within a fifth of the envelope.
        budget = max(_ALWAYS_AFFORDABLE, matrix.size // 5)
        width = _panel_width(matrix, budget)
        size = min(_scratch(matrix, width), budget)
        work = [np.empty(size) for _ in range(_thread_count(matrix, budget // size))]
        shared = (*given, begin, pivoting.policy, values, state)
        job = partial(
            run_together, lambda k: kernel.factor_by_panels(*shared, work[k], width), len(work)
        )
        flops = matrix.upper.squares + matrix.lower.squares
        run_aside(job, flops, lambda: state.put(OUTCOME, INTERRUPTED))
    finished, reason, first_small, _, _ = state.tolist()
    return FactorizationEnd(finished, reason, first_small, values.item(SMALL_VALUE))


def determinant(pivots: Doubles) -> tuple[float, float]:
    """Give the product as base * 10**power, with 1 <= |base| < 10, without overflow."""
    fractions, exponents = np.frexp(pivots)
    fraction, exponent = 1.0, int(exponents.sum(dtype=np.int64))
    for start in range(0, len(pivots), 1000):  # each is at least 1/2, so 1000 cannot underflow
        fraction, shift = math.frexp(fraction * fractions[start : start + 1000].prod())
        exponent += shift
    exact = decimal.Context(prec=40, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)
    product = exact.multiply(exact.create_decimal_from_float(fraction), exact.power(2, exponent))
    power = product.adjusted()
    base = float(exact.scaleb(product, -power))
    return (base / 10, power + 1.0) if abs(base) == 10 else (base, float(power))
