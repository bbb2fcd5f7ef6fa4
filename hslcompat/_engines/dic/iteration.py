"""CG with the factor. A step is one kernel, which any number of threads enter at any time."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from hslcompat._base.arrays import Doubles, Pointers
from hslcompat._base.jit import kernel, subkernel
from hslcompat._base.machine.atomics import fetch_and_add, give_way, observe, pause, publish
from hslcompat._base.machine.memory import Memory, borrow
from hslcompat._base.threads import blas_threads, run_together
from hslcompat._engines.dic.factor import DicFactor
from hslcompat._engines.dic.groups import Lanes
from hslcompat._engines.dic.layout import GroupedMatrix
from hslcompat._engines.dic.sweeps import Recurrence, backward, forward
from hslcompat._engines.dic.wavefront import Wavefront
from hslcompat._engines.krylov.cg import Curvature, allows_step, is_flat

LINE = 8  # numbers in a cache line. What different threads write lies so far apart.
PAGE = 512  # numbers in a page
SPINS = 2000  # pauses, after which a waiting thread lets others have its processor


def cg(
    factor: DicFactor,
    r: Doubles,
    weights: Doubles,
    limits: Curvature,
    stop: Callable[[Doubles, Doubles, float, float], bool],
) -> Doubles | None:
    """Solve for r from 0, until ``stop(x, r, ‖r‖, ‖weights * r‖)`` is true or a breakdown.

    `weights` and the vectors that the test sees are in pivot order. It may change the first, and
    the next step overwrites the others. A direction without curvature is returned.
    """
    vectors, chunks = _vectors(len(factor.inverse)), len(factor.chunks.groups) - 1
    factor.arrange(r, vectors.r)
    done, sums = np.zeros(LINE * (chunks + 1), np.int64), np.zeros((chunks, LINE))
    step = partial(
        _step, factor.matrix, factor.inverse, factor.chunks, factor.needs, (0,) * factor.lanes,
        vectors, weights, done, sums.ravel(), limits,
    )  # fmt: skip
    threads = factor.threads if factor.threads == 1 else min(factor.threads, blas_threads())
    rho = beta = 0.0
    while True:
        done.fill(0)
        run_together(partial(step, rho, beta), threads)
        curvature, squares, plain, weighted, new_rho, alpha = sums.sum(axis=0)[:6].tolist()
        if rho and not alpha:
            return factor.restore(vectors.p) if is_flat(curvature, squares, limits) else None
        if not plain < math.inf:
            return None
        if rho and stop(vectors.x, vectors.r, math.sqrt(plain), math.sqrt(weighted)):
            return None
        if not 0 < new_rho < math.inf:
            return None
        rho, beta = new_rho, new_rho / rho if rho else 0.0


def _vectors(rows: int) -> Recurrence:
    """Start each on a cache line, at its own place in a page, so that they share no set."""
    blocks = [np.zeros(rows + PAGE) for _ in Recurrence._fields]
    starts = ((9 * LINE * k - block.ctypes.data // 8) % PAGE for k, block in enumerate(blocks))
    return Recurrence(*(v[k : k + rows] for v, k in zip(blocks, starts, strict=True)))


@subkernel
def _wait(done: Memory, first: int, stop: int, sweeps: int) -> None:
    """Wait until some chunks have been through so many sweeps."""
    for chunk in range(first, stop):
        spins = 0
        while observe(done, LINE * chunk) < sweeps:
            spins += 1
            if spins < SPINS:
                pause()
            else:
                give_way()


@subkernel(inline=True)
def _step_length(sums: Doubles, rho: float, limits: Curvature) -> float:
    """Return alpha, or 0 if no step may follow the direction."""
    curvature = squares = 0.0
    for line in range(0, len(sums), LINE):
        curvature, squares = curvature + sums[line], squares + sums[line + 1]
    alpha = rho / curvature
    return alpha if allows_step(curvature, squares, limits) and abs(alpha) < np.inf else 0.0


@kernel(allocates=False)
def _step(
    matrix: GroupedMatrix,
    inverse: Doubles,
    chunks: Wavefront,
    needs: Pointers,
    lanes: Lanes,
    vectors: Recurrence,
    weights: Doubles,
    done: Pointers,
    sums: Doubles,
    limits: Curvature,
    rho: float,
    beta: float,
    thread: int,
) -> None:
    """Take fronts until none is left: first those of the backward sweep, then the forward one's.

    Each chunk has a line of `done` for its finished sweeps, and a last line counts the fronts that
    are taken. Its line of `sums` gets the sums of the two sweeps, and the first also gets alpha.
    With a rho of 0 there is no direction yet, and only y is computed.
    """
    fronts, groups, flags = chunks.fronts, chunks.groups, borrow(done)
    count, tickets = len(fronts) - 1, len(done) - LINE
    ticket = fetch_and_add(flags, tickets, 1)
    while ticket < count:
        for c in range(fronts[count - ticket] - 1, fronts[count - ticket - 1] - 1, -1):
            if rho != 0:
                _wait(flags, needs[4 * c + 2], needs[4 * c + 3], 1)
                span, at = (groups[c], groups[c + 1], chunks.above[c + 1] - 1), LINE * c
                sums[at], sums[at + 1] = backward(matrix, inverse, vectors, beta, span, lanes)
            publish(flags, LINE * c, 1)
        ticket = fetch_and_add(flags, tickets, 1)
    _wait(flags, 0, len(groups) - 1, 1)
    alpha = _step_length(sums, rho, limits)
    if ticket == count:
        sums[5] = alpha
    while ticket < 2 * count and (alpha != 0 or rho == 0):
        for c in range(fronts[ticket - count], fronts[ticket - count + 1]):
            _wait(flags, needs[4 * c], needs[4 * c + 1], 2)
            span, at = (groups[c], groups[c + 1], chunks.below[c]), LINE * c
            found = forward(matrix, inverse, vectors, weights, alpha, span, lanes)
            sums[at + 2], sums[at + 3], sums[at + 4] = found
            publish(flags, LINE * c, 2)
        ticket = fetch_and_add(flags, tickets, 1)
