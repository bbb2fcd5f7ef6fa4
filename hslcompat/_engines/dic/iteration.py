"""CG with the factor: its recurrence, and the threads that help with its steps."""

import contextlib
import math
import queue
from collections.abc import Callable
from functools import partial

import numpy as np

from hslcompat._base.arrays import Doubles
from hslcompat._base.threads import blas_threads, run_together
from hslcompat._engines.dic.factor import DicFactor
from hslcompat._engines.dic.step import ALPHA, BETA, LINE, RHO, Board, take_shares
from hslcompat._engines.dic.sweeps import Recurrence
from hslcompat._engines.dic.wavefront import share_out
from hslcompat._engines.krylov.cg import Curvature, is_flat

PAGE = 512  # numbers in a page of memory
LONGEST_SLEEP = 30.0  # seconds, after which a helper leaves: Ctrl-C may have cut `close` short


def cg(
    factor: DicFactor,
    r: Doubles,
    weights: Doubles,
    limits: Curvature,
    stop: Callable[..., bool],
) -> Doubles | None:
    """Solve for r from 0, until ``stop(x, r, ‖r‖, ‖weights * r‖, ‖x‖, ‖dx‖)`` or a breakdown.

    dx is the last step. `weights` and the vectors that the test sees are in pivot order. It may
    change the first, and the next step overwrites the others. A direction without curvature is
    returned.
    """
    vectors, chunks = _vectors(len(factor.inverse)), len(factor.chunks.groups) - 1
    factor.arrange(r, vectors.r)
    scalars, sums = np.zeros(LINE), np.zeros((chunks, LINE))
    board = Board(
        np.zeros(2 * LINE, np.int64), np.zeros(sums.size, np.int64), scalars, sums.ravel()
    )
    threads = factor.threads if factor.threads == 1 else min(factor.threads, blas_threads())
    shares = share_out(factor.chunks, threads)
    work = partial(
        take_shares, factor.matrix, factor.inverse, factor.chunks, factor.needs, shares,
        (0,) * factor.lanes, vectors, weights, board, limits,
    )  # fmt: skip
    # Unlike an Event, such a queue is written in C, so that Ctrl-C cannot leave it locked.
    alarms = [queue.SimpleQueue[None]() for _ in range(1, threads)]
    ended = flat = False

    def lead() -> None:
        nonlocal flat
        while True:
            for alarm in alarms:
                if alarm.empty():
                    alarm.put(None)
            work(True)
            curvature, squares, rho, *norms = sums.sum(axis=0)[:7].tolist()
            if (last := scalars.item(RHO)) and not scalars[ALPHA]:
                flat = is_flat(curvature, squares, limits)
                return
            if not norms[0] < math.inf:
                return
            if last and stop(vectors.x, vectors.r, *map(math.sqrt, norms)):
                return
            if not 0 < rho < math.inf:
                return
            scalars[RHO], scalars[BETA] = rho, rho / last if last else 0.0

    def help_out(alarm: queue.SimpleQueue[None]) -> None:
        """Stay in the kernel from step to step, and sleep through a long stopping test."""
        with contextlib.suppress(queue.Empty):
            while not (alarm.get(timeout=LONGEST_SLEEP) or ended):
                work(False)

    def close() -> None:
        nonlocal ended
        ended = True
        for alarm in alarms:
            alarm.put(None)

    run_together(lambda k: help_out(alarms[k - 1]) if k else lead(), threads, close)
    return factor.restore(vectors.p) if flat else None


def _vectors(rows: int) -> Recurrence:
    """Start each on a cache line, at its own place in a page, so that they share no set."""
    blocks = [np.zeros(rows + PAGE) for _ in Recurrence._fields]
    starts = ((9 * LINE * k - block.ctypes.data // 8) % PAGE for k, block in enumerate(blocks))
    return Recurrence(*(v[k : k + rows] for v, k in zip(blocks, starts, strict=True)))
