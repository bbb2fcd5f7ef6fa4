"""Time to solution of `solve` and its peers on the positive definite matrices, on one thread."""

import contextlib
import math
from collections import defaultdict
from functools import partial

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import cg

import hslcompat
from benchmarks import cholmod
from benchmarks.common import (
    best_time,
    cost_of_error,
    have_matrices,
    load_matrix,
    report,
    summarize,
    threads,
)
from benchmarks.matrices import manifest
from benchmarks.solve_peers import Vector, Way, peers

RTOL = 1e-10
SLACK = 10  # A peer stops on its own estimate, and may miss RTOL by this factor.


def ours(A: sp.csc_array, b: Vector, rtol: float) -> Vector:
    return hslcompat.solve(A, b, rtol).x


def ichol_cg(A: sp.csc_array, b: Vector, rtol: float) -> Vector:
    return cg(A.T, b, rtol=rtol, maxiter=20_000, M=hslcompat.ichol(A))[0]


def milliseconds(way: Way, A: sp.csc_array, b: Vector, slack: float) -> float:
    """Return the best time of a way, or infinity if it does not solve the system."""
    found = []
    with contextlib.suppress(RuntimeError, np.linalg.LinAlgError), np.errstate(all="ignore"):
        first = best_time(lambda: found.append(way(A, b, RTOL)), repeats=1)
        if np.linalg.norm(b - A @ found[0]) <= slack * RTOL * np.linalg.norm(b):
            repeats = min(int(0.15 / first), 7)
            return 1e3 * min(first, best_time(lambda: way(A, b, RTOL), repeats=repeats))
    return math.inf


def stages(A: sp.csc_array, b: Vector) -> str:
    try:
        result = hslcompat.solve(A, b, RTOL)
    except hslcompat.ConvergenceError as error:
        result = error.result
    return ", ".join(f"{stage.iterations} {stage.kind}" for stage in result.stages)


def compare(own: str, peer: str, times: dict[str, list[float]]) -> None:
    """Summarize over the matrices that both sides solve."""
    pairs = list(zip(times[peer], times[own], strict=True))
    ratios = (theirs / ours for theirs, ours in pairs if max(theirs, ours) < math.inf)
    summarize(f"{own} against {peer}", ratios, len(pairs))


def direct(lower: sp.csc_array) -> Way:
    return lambda A, b, rtol: cholmod.Cholmod(lower).factorize().solve(b)


def main() -> None:
    if not have_matrices():
        return
    ways = {"`solve`": [ours], **peers(), "`ichol` + `cg`": [ichol_cg]}
    with_cholmod, rows, errors = cholmod.available(), [], []
    times: dict[str, list[float]] = defaultdict(list)
    with threads(1):
        for name in manifest("spd"):
            A = load_matrix(name)
            b = A @ np.ones(A.shape[0])
            if with_cholmod:
                ways["CHOLMOD"] = [direct(cholmod.lower_triangle(A))]
            path = stages(A, b)
            hslcompat.ichol(A).matvec(b)  # loads the kernels
            for peer, settings in ways.items():
                slack = 1 if peer == "`solve`" else SLACK
                times[peer].append(min(milliseconds(way, A, b, slack) for way in settings))
            if times["`solve`"][-1] < math.inf:
                errors.append(cost_of_error(partial(hslcompat.solve, A, b, RTOL)))
            cells = [column[-1] if column[-1] < math.inf else "fails" for column in times.values()]
            rows.append([name.removeprefix("spd/"), b.size, path, *cells])
    report("solve", ["matrix", "n", "steps of `solve`", *(f"{peer}, ms" for peer in times)], rows)
    for peer in ("ilupp", "CHOLMOD", "spilu", "Eigen", "Jacobi CG"):
        for own in ("`solve`", "`ichol` + `cg`") if peer != "CHOLMOD" else ("`solve`",):
            if peer in times:
                compare(own, peer, times)
    summarize("Time to read `error` over that of `solve`", errors)


if __name__ == "__main__":
    main()
