"""CG with the factor: its recurrence, and the threads that help with its steps."""

import math
import threading
from collections.abc import Callable
from functools import partial

import numpy as np

from hslcompat._base.arrays import Doubles
from hslcompat._base.threads import blas_threads, run_together
from hslcompat._engines.dic.factor import DicFactor
from hslcompat._engines.dic.step import ALPHA, BETA, LINE, RHO, Board, take_fronts
from hslcompat._engines.dic.sweeps import Recurrence
from hslcompat._engines.krylov.cg import Curvature, is_flat

PAGE = 512  # numbers in a page of memory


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
    scalars, sums = np.zeros(LINE), np.zeros((chunks, LINE))
    board = Board(
        np.zeros(2 * LINE, np.int64), np.zeros(sums.size, np.int64), scalars, sums.ravel()
    )
    work = partial(
        take_fronts, factor.matrix, factor.inverse, factor.chunks, factor.needs,
        (0,) * factor.lanes, vectors, weights, board, limits,
    )  # fmt: skip
    threads = factor.threads if factor.threads == 1 else min(factor.threads, blas_threads())
    alarms, ended, flat = [threading.Event() for _ in range(1, threads)], False, False

    def lead() -> None:
        nonlocal flat
        while True:
            for alarm in alarms:
                alarm.set()
            work(True)
            curvature, squares, plain, weighted, rho = sums.sum(axis=0)[:5].tolist()
            if (last := scalars.item(RHO)) and not scalars[ALPHA]:
                flat = is_flat(curvature, squares, limits)
                return
            if not plain < math.inf:
                return
            if last and stop(vectors.x, vectors.r, math.sqrt(plain), math.sqrt(weighted)):
                return
            if not 0 < rho < math.inf:
                return
            scalars[RHO], scalars[BETA] = rho, rho / last if last else 0.0

    def help_out(alarm: threading.Event) -> None:
        """Stay in the kernel from step to step, and sleep through a long stopping test."""
        while alarm.wait():
            alarm.clear()
            if ended:
                return
            work(False)

    def close() -> None:
        nonlocal ended
        ended = True
        for alarm in alarms:
            alarm.set()

    run_together(lambda k: help_out(alarms[k - 1]) if k else lead(), threads, close)
    return factor.restore(vectors.p) if flat else None


def _vectors(rows: int) -> Recurrence:
    """Start each on a cache line, at its own place in a page, so that they share no set."""
    blocks = [np.zeros(rows + PAGE) for _ in Recurrence._fields]
    starts = ((9 * LINE * k - block.ctypes.data // 8) % PAGE for k, block in enumerate(blocks))
    return Recurrence(*(v[k : k + rows] for v, k in zip(blocks, starts, strict=True)))
