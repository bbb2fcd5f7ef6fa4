"""ADP-CG on slowly drifting dense sequences, against factoring every matrix.

python -m benchmarks.adpcg_dense [ORDER] [--cpu] [--update]
"""

import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.fft import idctn
from scipy.linalg import blas, cho_factor, cho_solve

from benchmarks.common import report, summarize, threads
from hslcompat.adpcg import AdaptiveCG

ROUNDS = 20
TOL = 1e-8
CLOCK = time.process_time if "--cpu" in sys.argv else time.perf_counter
CASES = [(0.01, 1, 1), (0.01, 1, 2), (0.05, 1, 1), (0.01, 2, 1)]  # Drift, solves, threads.


def drifting(n: int, drift: float) -> Iterator[Any]:
    """Yield Q·diag(d)·Q', where Q is the cosine transform and d spans six decades in no order.

    Every log d[j] takes a random step of size `drift` in every round, so the change has full rank.
    """
    rng = np.random.default_rng(0)
    logs = rng.uniform(0, np.log(1e6), n)
    for _ in range(ROUNDS):
        yield idctn(np.diag(np.exp(logs)), norm="ortho", overwrite_x=True)
        logs += drift * rng.standard_normal(n)


def with_lapack(A: Any, B: Any) -> list[Any]:
    """The plain way: POTRF and POTRS, with no check of the matrix or of the residual."""
    factor = cho_factor(A.T, lower=True, check_finite=False)
    return [cho_solve(factor, b, check_finite=False) for b in B]


def with_solver(solver: AdaptiveCG, A: Any, B: Any) -> list[Any]:
    with solver.round(A):
        return [solver.solve(b).x for b in B]


def timed(method: Callable[[Any, Any], list[Any]], A: Any, B: Any) -> float:
    start = CLOCK()
    X = method(A, B)
    seconds = CLOCK() - start
    for x, b in zip(X, B, strict=True):
        if not blas.dnrm2(b - blas.dsymv(1.0, A.T, x)) <= TOL * blas.dnrm2(b):
            raise SystemExit("a solve missed its tolerance")
    return seconds


def measure(n: int, drift: float, cases: list[tuple[int, int]]) -> list[list[object]]:
    """Give each matrix to every method in turn, so that all see the same machine."""
    rng = np.random.default_rng(1)
    solvers = [AdaptiveCG(TOL, clock=CLOCK) for _ in cases]
    seconds = np.zeros((len(cases), 2))
    for A in drifting(n, drift):
        for (solves, count), solver, total in zip(cases, solvers, seconds, strict=True):
            B = rng.standard_normal((solves, n))
            with threads(count):
                total += timed(with_lapack, A, B), timed(partial(with_solver, solver), A, B)
    return [
        [drift, *case, plain, ours, plain / ours, solver.stats.factorizations, steps(solver)]
        for case, solver, (plain, ours) in zip(cases, solvers, seconds.tolist(), strict=True)
    ]


def steps(solver: AdaptiveCG) -> int:
    return sum(past.iterations for past in solver.history)


def main() -> None:
    n = next((int(word) for word in sys.argv[1:] if word.isdigit()), 4000)
    rows = []
    for drift in sorted({case[0] for case in CASES}):
        rows += measure(n, drift, [case[1:] for case in CASES if case[0] == drift])
    header = ["drift", "solves a round", "threads", "factor always, s", "ADP-CG, s", "speed-up"]
    report("adpcg_dense", [*header, f"factorizations in {ROUNDS} rounds", "CG steps"], rows)
    ratios = (row[5] for row in rows if row[2] == 1)
    summarize("`AdaptiveCG` against always factoring, drifting dense matrices", ratios)


if __name__ == "__main__":
    main()
