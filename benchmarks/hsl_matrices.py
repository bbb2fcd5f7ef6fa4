"""The HSL calls on the public matrices: what they solve, and what an application costs."""

from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

import hslcompat as hsl
from benchmarks import hsl_drivers, matrices
from benchmarks.common import (
    Timed,
    best_time,
    geomean,
    have_matrices,
    load_matrix,
    race,
    report,
    summarize,
    threads,
)
from benchmarks.hsl_drivers import Outcome, by_columns, factorize
from hslcompat import gallery

HEADER = ("matrix", "n", "nz(L)", "shift", "factorize, ms", "iterations", "residual", "solved")


def row(name: str, outcome: Outcome) -> list[object]:
    keep, shifts = outcome.keep, np.atleast_1d(outcome.info.alpha)
    return [
        name.split("/")[1],
        len(keep.invp),
        len(keep.fact_val),
        ", ".join(f"{shift:.2g}" for shift in shifts),
        1e3 * best_time(outcome.factorize, repeats=3),
        outcome.iterations,
        f"{outcome.residual:.0e}",
        "yes" if outcome.solved else "no",
    ]


def report_steps(method: str, rows: list[list[Any]]) -> None:
    report(method, HEADER, rows)
    summarize(f"Steps of {method}", (row[5] for row in rows if row[7] == "yes"), len(rows))


def solve_all() -> None:
    rows = []
    for name in matrices.manifest("spd"):
        rows.append(row(name, hsl_drivers.mi28_cg(load_matrix(name), 10, 10, 1e-10)))
    report_steps("MI28 (10, 10) with CG to 1e-10", rows)
    rows = []
    for name, facts in matrices.manifest("saddle").items():
        rows.append(row(name, hsl_drivers.mi30_gmres(load_matrix(name), int(facts["m_block"]))))
    report_steps("MI30 (30, 30) with GMRES(100) to 1e-8", rows)
    rows = []
    for name in matrices.manifest("lsq"):
        A, b = load_matrix(name), matrices.load_vector(f"{name}_b")
        rows.append(row(name, hsl_drivers.mi35_lsmr(A, b)))
    report_steps("MI35 (20, 20) with LSMR to 1e-6", rows)


def solve_hard_cases() -> None:
    """The settings that docs/hsl.md gives for the matrices on which the defaults do worst."""
    rows, facts = [], matrices.manifest("saddle")
    for name in ("saddle/qp_cont-101", "saddle/qp_cont-201"):
        K, m = load_matrix(name), int(facts[name]["m_block"])
        rows.append(row(name, hsl_drivers.mi30_gmres(K, m, 100, iorder=2, tau1=0, tau2=0)))
    report_steps("MI30 (100, 100) with AMD and no drop tolerances, qp_cont-101 and -201", rows)
    name = "lsq/lp_fit2p"
    outcome = hsl_drivers.mi35_lsmr(load_matrix(name), None, limit_rowA=100)
    report_steps("MI35 (20, 20) with `limit_rowA` = 100, lp_fit2p", [row(name, outcome)])


def application(name: str, A: Any) -> list[Any]:
    """Time `mi28_precondition` beside a CSR product with L + L', in turns."""
    n = A.shape[0]
    keep, info = factorize("mi28", n, *by_columns(sp.tril(A)), 10, 10)
    pointers = (keep.fact_ptr - 1).astype(np.int32)
    L = sp.csc_array((keep.fact_val, keep.fact_row - 1, pointers), shape=(n, n))
    both, z, y = (L + L.T).tocsr(), np.ones(n), np.empty(n)
    calls = Timed(lambda _: hsl.mi28_precondition(n, keep, z, y, info)), Timed(lambda _: both @ z)
    ours, peer = race(calls, rounds=10, repeats=10)
    return [name, both.nnz, 1e6 * ours, 1e6 * peer, ours / peer]


def apply_all(public: bool) -> None:
    problems = {"poisson(60, 60, 60)": gallery.poisson(60, 60, 60)}
    for name in matrices.manifest("spd") if public else ():
        problems[name.split("/")[1]] = load_matrix(name)
    rows = [application(*problem) for problem in problems.items()]
    mean = ["geometric mean", "", "", "", geomean(row[-1] for row in rows)]
    header = "matrix", "entries", "mi28_precondition, µs", "CSR product, µs", "ratio"
    report("hsl-apply", header, [*rows, mean])
    summarize("`mi28_precondition` against a CSR product", (1 / row[-1] for row in rows))


def overhead() -> None:
    """With n = 1, the whole of a call is overhead."""
    keep, info = factorize("mi28", 1, [1, 2], [1], [4.0], 0, 0)

    def calls(z: Any, y: Any) -> None:
        for _ in range(1000):
            hsl.mi28_precondition(1, keep, z, y, info)

    kinds = {"NumPy arrays": np.array, "FortranArrays": hsl.FortranArray, "lists": list}
    rows = [
        (name, 1e3 * best_time(partial(calls, make([1.0]), make([0.0])), repeats=20))
        for name, make in kinds.items()
    ]
    report("hsl-overhead", ("z and y", "µs a call"), rows)
    summarize("`mi28_precondition` at order 1, µs", (row[1] for row in rows))


if __name__ == "__main__":
    with threads(1):
        public = have_matrices()
        if public:
            solve_all()
            solve_hard_cases()
        apply_all(public)
        overhead()
