"""Running the factorization kernel, and what the pivots tell: determinant and inertia."""

import decimal
import math
import os
import threading
from typing import Any, NamedTuple

import numpy as np

from cxmlcompat._envelope.matrix import Envelope
from cxmlcompat._kernels.protocol import ABANDONED, OUTCOME, SMALL_VALUE, WIDEST_PANEL, Integers
from hslcompat._base.arrays import Doubles

_ALWAYS_AFFORDABLE = 8192  # doubles
# A second thread pays from this many flops, and this mean square of the heights.
_THREAD_FLOPS, _THREAD_SQUARE = 5e7, 100**2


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


def thread_limit() -> int:
    """Give 1 or 2, from CXMLCOMPAT_THREADS, or else OMP_NUM_THREADS and the processors at hand."""
    if asked := os.environ.get("CXMLCOMPAT_THREADS"):
        if not asked.strip().isdecimal() or int(asked) < 1:
            raise ValueError(f"CXMLCOMPAT_THREADS must be a positive integer, not {asked!r}")
        return min(int(asked), 2)
    if os.environ.get("OMP_NUM_THREADS", "").strip() == "1":
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, 2)


def _plan(matrix: Envelope) -> tuple[int, int]:
    """Give the doubles of scratch for a thread, and the number of threads.

    A thread wants two panels as tall as the tallest line. All the scratch stays within a fifth of
    the envelope: lines that then fit no panel are not packed.
    """
    upper, lower, n = matrix.upper, matrix.lower, matrix.n
    wanted = 2 * (max(upper.tallest, lower.tallest) + WIDEST_PANEL + 8) * WIDEST_PANEL + 8
    budget = max(_ALWAYS_AFFORDABLE, matrix.size // 5)
    squares = min(upper.squares, lower.squares)
    pays = squares >= max(_THREAD_FLOPS, n * _THREAD_SQUARE) and 2 * wanted <= budget
    return min(wanted, budget), thread_limit() if pays else 1


def factorize(matrix: Envelope, begin: int, pivoting: Pivoting) -> FactorizationEnd:
    """Overwrite a matrix, from row begin + 1 on, with its factors."""
    if begin == matrix.n:
        return FactorizationEnd(begin, 0, 0, 0.0)
    size, workers = _plan(matrix)
    values = np.array((pivoting.threshold, pivoting.replacement, 0.0))
    state = np.array((begin, 0, 0), np.int64)
    shared = (*matrix.arguments, matrix.symmetric, begin, pivoting.policy, values, state)
    work = np.empty(size)
    if workers == 1:
        matrix.kernel.factor(*shared, work, 0, 1)
    else:
        _run_pair(matrix, shared, state, [work, np.empty(size)])
    finished, reason, first_small = state.tolist()
    return FactorizationEnd(finished, reason, first_small, values.item(SMALL_VALUE))


def _run_pair(
    matrix: Envelope, shared: tuple[Any, ...], state: Integers, work: list[Doubles]
) -> None:
    """Factor on this thread and one more. An exception in either releases the other."""
    errors: list[BaseException] = []

    def run(worker: int) -> None:
        try:
            matrix.kernel.factor(*shared, work[worker], worker, 2)  # type: ignore[call-arg]
        except BaseException as error:
            state[OUTCOME] = ABANDONED
            errors.append(error)

    helper = threading.Thread(target=run, args=(1,), name="cxmlcompat", daemon=True)
    try:
        helper.start()
    except RuntimeError:  # no thread is to be had, and one gives the same factors
        matrix.kernel.factor(*shared, work[0], 0, 1)  # type: ignore[call-arg]
        return
    run(0)
    helper.join()
    if errors:
        raise errors[0]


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
