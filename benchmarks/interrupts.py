"""The longest time for which a call keeps Python's signal handlers, and so Ctrl-C, waiting."""

import signal
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

import cxmlcompat
from benchmarks.common import report, summarize, threads
from benchmarks.lse_problems import constrained, stencil
from hslcompat import elemental as El, gallery, ichol, ichol_normal, ichol_saddle, lstsq, solve
from hslcompat.adpcg import AdaptiveCG, NormalEquations

Call = Callable[[], object]
TICK = 0.01  # seconds


def longest_wait(call: Call) -> tuple[float, float, str]:
    """Return the time of a call, its longest wait, and the function in which that ended."""
    turns = [(time.perf_counter(), "")]

    def note(_: int, frame: Any) -> None:
        turns.append((time.perf_counter(), frame.f_code.co_name))

    signal.signal(signal.SIGALRM, note)
    signal.setitimer(signal.ITIMER_REAL, TICK, TICK)
    call()
    signal.setitimer(signal.ITIMER_REAL, 0)
    turns.append((time.perf_counter(), "the return"))
    waits = np.diff([moment for moment, _ in turns])
    return waits.sum(), waits.max(), turns[waits.argmax() + 1][1]


def full_skyline(n: int, sides: int) -> Call:
    """DSSKYX on a full matrix."""
    diagonal = np.cumsum(np.arange(1, n + 1))
    au = np.random.default_rng(0).random(diagonal[-1])
    au[diagonal - 1] += n
    b, (ferr, berr) = np.ones((n, sides), order="F"), np.empty((2, sides))
    arrays = au, np.empty_like(au), diagonal, len(au), b, n, np.empty_like(b), n, ferr, berr, sides
    work = cxmlcompat.IParam("dsskyx", niwrk=5 * n, nrwrk=5 * n), cxmlcompat.RParam()

    def call() -> None:
        assert cxmlcompat.dsskyx(n, *arrays, *work, np.zeros(5 * n, int), np.zeros(5 * n)) == 0

    return call


def one_round(A: Any) -> None:
    solver = AdaptiveCG()
    solver.direct = True
    with solver.round(A):
        solver.solve(np.ones(A.shape[0]))


def cases(shrink: int) -> Iterator[tuple[str, Call]]:
    random = np.random.default_rng(0).standard_normal

    def of(*sizes: int) -> tuple[int, ...]:
        return tuple(size // shrink for size in sizes)

    yield "dsskyx, full, order 10,000, 32 right sides", full_skyline(*of(10_000), 32)
    A = gallery.poisson(*of(100, 100, 100))
    yield "ichol, 100³ grid, fill 20", partial(ichol, A, fill=20, drop_tol=0)
    for ordering in ("amd", "metis"):
        yield f"ichol, 100³ grid, {ordering}", partial(ichol, A, fill=0, ordering=ordering)
    yield "solve, 100³ grid", partial(solve, A, random(A.shape[0]))
    K, m = gallery.stokes(*of(400, 400))
    yield "ichol_saddle, Stokes, matching", partial(ichol_saddle, K, m, scaling="matching")
    A = sp.random_array(of(20_000, 4_000), density=0.03, rng=0, format="csc")
    yield "ichol_normal, with a dense A'A", partial(ichol_normal, A)
    A = random(of(6000, 1500))
    yield "lstsq, dense", partial(lstsq, A, A[:, 0] + 1)
    A = np.hstack([A[:, ::2]] * 2)
    yield "lstsq, dense, of half rank", partial(lstsq, A, A[:, 0] + 1)
    (n,) = of(4000)
    A = np.eye(n) + 1
    yield "solve, dense, order 4,000, with its error", lambda A=A: solve(A, A[0]).error
    A = np.eye(2 * n) + 1
    yield "ADP-CG, dense, order 8,000", partial(one_round, A)
    yield "ADP-CG, dense and indefinite", partial(one_round, np.ones((n, n)) - np.eye(n) / 2)
    yield "ADP-CG, A D A'", partial(one_round, NormalEquations(random((n, 2 * n)), np.ones(2 * n)))
    yield "ADP-CG, 60³ grid", partial(one_round, gallery.poisson(*of(60, 60, 60)))
    A = gallery.poisson(*of(30, 30, 30))
    yield "ADP-CG, sparse and indefinite", partial(one_round, A - 0.7 * sp.eye_array(A.shape[0]))
    for m, n, p in (of(6000, 4000, 1500), of(15_000, 2500, 100)):
        problem = random((m, n)), random((p, n)), random(m), random(p)
        yield f"LSE, dense, {m:,} × {n:,}", partial(El.LSE, *problem)
    yield "LSE, 50³ grid", partial(El.LSE, *constrained(stencil(*of(50, 50, 50))))


def main() -> None:
    warnings.simplefilter("ignore")
    for _, call in cases(10):  # These load the kernels.
        call()
    with threads(1):
        rows = [[name, *longest_wait(call)] for name, call in cases(1)]
    report("interrupts", ["call", "time, s", "longest wait, s", "which ended in"], rows)
    summarize("Longest wait of Ctrl-C during a call, s", (wait for *_, wait, _ in rows))


if __name__ == "__main__":
    main()
