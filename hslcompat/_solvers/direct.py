"""The short way for `solve` on a tiny or a dense matrix: a dense Cholesky factor at once.

It answers only a real problem whose matrix is safely definite, and whose x passes both tests. Any
other is left to the iteration, which also gives all the reasons for a refusal.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from hslcompat._base.arguments import flattened
from hslcompat._base.arrays import Array, Doubles
from hslcompat._base.jit import kernel
from hslcompat._engines.cholesky import CholeskyFactor, cholesky
from hslcompat._engines.krylov.blocks import EPSILON, NOISE, weigh_by_rows
from hslcompat._solvers import inputs
from hslcompat._solvers.driver import MAXITER, NO_DIGIT, Request
from hslcompat._solvers.preconditioners import Preconditioner
from hslcompat._solvers.results import Solution, Stage
from hslcompat._solvers.sides import Sides, columns
from hslcompat._solvers.systems.base import REFINED, relative_error

TINY = 64  # Up to this order, any matrix is factored as a dense one,
LARGEST = 4000  # and up to this, an array
DENSITY = 0.1  # with this share of non-zeros.
SAFETY = 1e3  # the least reciprocal condition number, in units of the matrix's machine epsilon
MOST_STEPS = 3
_RANGE = 1e120  # of ‖b‖² and ‖x‖², within which no square in the tests overflows or underflows


class _Found(NamedTuple):
    b: Doubles
    x: Doubles
    r: Doubles
    residual_norm: float
    history: list[float]


def _dense_form(A: Any, max_memory: float) -> Doubles | None:
    """Return a matrix as a contiguous array of doubles, if it is one to factor so."""
    if not (type(A) is np.ndarray or sp.issparse(A)) or A.dtype.kind not in "fiu" or A.ndim != 2:
        return None
    n, width = A.shape
    if not 0 < n == width <= LARGEST or 16 * n * n > max_memory:
        return None
    if type(A) is not np.ndarray:
        return _scattered(A, n) if n <= TINY else None
    if n > TINY and np.count_nonzero(sample := A[:: n // 32]) < DENSITY * sample.size:
        return None
    ready = A.dtype == float and (A.flags.carray or A.T.flags.carray)
    return A if ready else np.array(A, float)


def _scattered(A: Any, n: int) -> Doubles | None:
    """Return a sparse matrix as an array, or None if it is corrupt."""
    if A.format not in ("csc", "csr"):
        A = inputs.compressed("A", A)
    ptr, index, values = A.indptr, A.indices, A.data
    if not (type(ptr) is type(index) is type(values) is np.ndarray):
        return None
    if not (
        ptr.ndim == index.ndim == values.ndim == 1 and ptr.dtype.kind == index.dtype.kind == "i"
    ):
        return None
    kind = np.int32 if ptr.itemsize == index.itemsize == 4 else np.int64
    ptr, index = flattened(ptr, kind), flattened(index, kind)
    flat = np.zeros(n * n)
    if len(ptr) != n + 1 or not _scatter(ptr, index, flattened(values, np.float64), flat):
        return None
    return flat.reshape(n, n).T if A.format == "csc" else flat.reshape(n, n)


@kernel(allocates=False)
def _scatter(ptr: Array, index: Array, values: Doubles, flat: Doubles) -> bool:
    """Add up compressed vectors in `flat`, one after another, for as long as they are sound."""
    n, end = len(ptr) - 1, min(len(index), len(values))
    for j in range(n):
        if not 0 == ptr[0] <= ptr[j] <= ptr[j + 1] <= end:
            return False
        for p in range(ptr[j], ptr[j + 1]):
            if not 0 <= index[p] < n:
                return False
            flat[j * n + index[p]] += values[p]
    return True


@np.errstate(all="ignore")
def solve(A: Any, b: Any, request: Request) -> Solution | None:
    """Return the solution, or None if the problem is for the iteration."""
    if request.maxiter != MAXITER or (dense := _dense_form(A, request.max_memory)) is None:
        return None
    epsilon, n = inputs.epsilon(A), len(dense)
    factor = cholesky(dense, inputs.ROUNDING * epsilon, SAFETY * epsilon)
    if factor is None:
        return None
    # One real vector needs no conversion, and `_judge` declines it unless it is finite.
    plain = type(b) is np.ndarray and b.shape == (n,) and b.dtype == float
    sides, found = None if plain else Sides(columns("b", b, n), None, n, interleaved=False), []
    for side in [b.copy()] if sides is None else sides.b.copy():
        if (one := _refined(dense, factor, side, request.rtol)) is None:
            return None
        found.append(one)
    if not found:
        return None
    estimate: Callable[[], float] = partial(_largest_error, factor, sides, found)
    if factor.condition_bound() * SAFETY * epsilon > 1:  # The units may leave x no digit.
        error = estimate()
        if not error * epsilon / EPSILON < NO_DIGIT:
            return None
        estimate = partial(float, error)
    if request.callback:
        for step, residual in enumerate((h for one in found for h in one.history[1:]), 1):
            request.callback(step, residual)
    history = [residual for one in found for residual in one.history]
    steps, nnz = len(history) - len(found), n * (n + 1) // 2
    solution = Solution(
        found[0].x.copy() if sides is None else sides.restore(np.array([one.x for one in found])),
        steps,
        max([one.history[-1] for one in found]),
        math.hypot(*[one.residual_norm for one in found]),
        np.array(history),
        Preconditioner("complete", nnz, factor),
        (Stage("complete", nnz, steps, history[-1]),),
    )
    return solution._with_error(estimate)


def _refined(A: Doubles, factor: CholeskyFactor, b: Doubles, rtol: float) -> _Found | None:
    """Solve for one side, and refine until x passes both tests."""
    x, history = factor.solve(b), [1.0]
    for _ in range(MOST_STEPS):
        size, missed, rounding = _judge(A.ravel("K"), x, b, r := A.dot(x))
        if not size:
            return None
        history.append(missed / size)
        if history[-1] <= rtol and (
            rounding or weigh_by_rows(factor.scale, factor.magnitudes, x, b, r, REFINED).gap <= 1
        ):
            return _Found(b, x, r, missed, history)
        x = x + factor.solve(r)
    return None


@kernel(allocates=False)
def _judge(flat: Doubles, x: Doubles, b: Doubles, r: Doubles) -> tuple[float, float, bool]:
    """Turn r = Ax into the residual. Return ‖b‖ and ‖r‖, or zeros if b or x is out of range.

    Also tell whether r is mere rounding in every row, which passes the scaled test. A is symmetric
    enough for that to be read in either order.
    """
    n = len(x)
    size = length = missed = 0.0
    rounding = True
    for i in range(n):
        r[i] = b[i] - r[i]
        size, length, missed = size + b[i] * b[i], length + x[i] * x[i], missed + r[i] * r[i]
        terms, j = abs(b[i]), 0
        while abs(r[i]) > NOISE * terms and j < n:
            terms += abs(flat[i * n + j] * x[j])
            j += 1
        rounding = rounding and abs(r[i]) <= NOISE * terms
    if not (1 / _RANGE < size < _RANGE and 1 / _RANGE < length < _RANGE):
        return 0.0, 0.0, False
    return math.sqrt(size), math.sqrt(missed), rounding


@np.errstate(all="ignore")
def _largest_error(factor: CholeskyFactor, sides: Sides | None, found: list[_Found]) -> float:
    """Solve for each residual, and add the most that rounding errors in A and b can do."""
    errors, sizes = [], [np.abs(one.x).max() for one in found]
    terms = np.transpose([factor.magnitudes(one.x) + np.abs(one.b) for one in found])
    for one, size, growth in zip(found, sizes, factor.inverse_magnitudes(terms).T, strict=True):
        errors.append(relative_error(one.x, factor.solve(one.r), NOISE * (size + growth.max())))
    return errors[0] if sides is None else sides.worst(np.array(errors), np.array(sizes))
