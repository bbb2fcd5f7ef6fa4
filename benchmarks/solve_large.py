"""Time and memory of `solve`, CHOLMOD and PyAMG on 216,000 unknowns in 3-D, on one thread."""

from collections.abc import Callable

import numpy as np
import pyamg
import scipy.sparse as sp

import hslcompat
from benchmarks import cholmod
from benchmarks.common import best_time, peak_memory, report, summarize, threads
from benchmarks.solve import ichol_cg
from benchmarks.solve_peers import Vector, jacobi
from hslcompat import gallery

SIDE = 60
RTOL = 1e-8


def porous(side: int) -> sp.csc_array:
    """Return diffusion on a grid whose edges conduct from 1 to a million, at random."""
    edges = sp.coo_array(sp.tril(gallery.poisson(side, side, side), -1))
    edges.data *= 10 ** np.random.default_rng(0).uniform(0, 6, edges.nnz)
    coupling = edges + edges.T
    leaks = gallery.poisson(side, side, side).sum(axis=0)
    return sp.csc_array(coupling + sp.diags_array(leaks - coupling.sum(axis=0)))


def solvers(A: sp.csc_array, b: Vector) -> dict[str, Callable[[], Vector]]:
    """Give each its own form of the matrix beforehand."""
    lower, rows = cholmod.lower_triangle(A), sp.csr_matrix(A)

    def multigrid(build: Callable[..., pyamg.MultilevelSolver]) -> Callable[[], Vector]:
        return lambda: build(rows).solve(b, tol=RTOL, accel="cg", maxiter=1000)

    return {
        "`solve`": lambda: hslcompat.solve(A, b, RTOL).x,
        "`ichol` + `cg`": lambda: ichol_cg(A, b, RTOL),
        "Jacobi CG": lambda: jacobi(A, b, RTOL),
        "CHOLMOD": lambda: cholmod.Cholmod(lower).factorize().solve(b),
        "PyAMG, smoothed aggregation": multigrid(pyamg.smoothed_aggregation_solver),
        "PyAMG, Ruge-Stüben": multigrid(pyamg.ruge_stuben_solver),
    }


def measure(run: Callable[[], Vector]) -> tuple[float, float, Vector]:
    """Return seconds, megabytes and x. A long run is made only once."""
    found, times = [], []
    size = peak_memory(lambda: times.append(best_time(lambda: found.append(run()), repeats=1)))
    return min(times[0], best_time(run, repeats=2 * (times[0] < 1))), size / 1e6, found[0]


def compare(name: str, A: sp.csc_array) -> list[list[object]]:
    b = np.random.default_rng(1).standard_normal(A.shape[0])
    rows: list[list[object]] = []
    for solver, run in solvers(A, b).items():
        seconds, megabytes, x = measure(run)
        residual = float(np.linalg.norm(b - A @ x) / np.linalg.norm(b))
        ours = rows[0][2:4] if rows else (seconds, megabytes)
        ratios = seconds / ours[0], megabytes / ours[1]
        rows.append([name, solver, seconds, megabytes, *ratios, f"{residual:.0e}"])
    return rows


def main() -> None:
    if not cholmod.available():
        return
    with threads(1):
        for run in solvers(porous(20), np.ones(20**3)).values():
            run()  # loads every kernel
        rows = compare(f"Poisson {SIDE}³", gallery.poisson(SIDE, SIDE, SIDE))
        rows += compare(f"porous {SIDE}³", porous(SIDE))
    header = ["problem", "solver", "s", "MB", "time ÷ `solve`", "memory ÷ `solve`", "residual"]
    report("solve-large", header, rows)
    large, groups = "on 216,000 unknowns in 3-D", (rows[: len(rows) // 2], rows[len(rows) // 2 :])
    for peer in ("CHOLMOD", "PyAMG", "Jacobi CG"):
        best = (min(row[4] for row in group if row[1].startswith(peer)) for group in groups)
        summarize(f"`solve` against {peer}, {large}", best)
    memory = (1 / row[5] for row in rows if row[1] == "CHOLMOD")
    summarize(f"Memory of `solve` over CHOLMOD's, {large}", memory)


if __name__ == "__main__":
    main()
