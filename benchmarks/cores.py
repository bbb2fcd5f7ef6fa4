"""What a second core gains, with one thread and two taking turns."""

import os
import time
from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

import hslcompat.elemental as El
from benchmarks.common import Timed, have_matrices, race, report, summarize, threads
from benchmarks.lse_problems import constrained, stencil
from benchmarks.skyline_cases import Case, band, public
from hslcompat import gallery
from hslcompat._engines.ldl import analyse

SETTLE = 0.15  # seconds for which an idle OpenBLAS thread may still hold its core


def gain(call: Timed, rounds: int) -> list[float]:
    """Give the time on one thread, and how many times as fast two are."""

    def on(count: int) -> Callable[[], object]:
        def setup() -> object:
            os.environ["CXMLCOMPAT_THREADS"] = str(count)
            threads(count)
            time.sleep(SETTLE)
            return call.setup()

        return setup

    one, two = race([Timed(call.run, on(count)) for count in (1, 2)], rounds, 1)
    return [one, one / two]


def lse_row(name: str, grid: sp.sparray) -> list[object]:
    A, B, c, d = constrained(grid)
    return [name, *gain(Timed(lambda _: El.LSE(A, B[:2], c, d[:2])), 6)]


def ldl_row(name: str, A: sp.csc_array, ordering: str) -> list[object]:
    analysis = analyse(A, ordering)
    return [name, *gain(Timed(lambda _: analysis.factorize(A.data)), 8), analysis.tasks.speedup]


def skyline_row(case: Case) -> list[object]:
    return [case.name, *gain(case.routine("f"), 15), np.sqrt(np.mean(case.heights**2.0))]


def main() -> None:
    header = ["problem", "one thread, s", "speed-up of two"]
    rows = [lse_row("stencil", stencil(500, 500)), lse_row("Laplacian", gallery.poisson(500, 500))]
    report("cores-lse", header, rows)
    summarize("Sparse `LSE`, 500 × 500 grid with two dense constraints", (row[2] for row in rows))
    rows = [
        ldl_row("Poisson 700², AMD", gallery.poisson(700, 700), "amd"),
        ldl_row("Poisson 40³, METIS", gallery.poisson(40, 40, 40), "metis"),
        ldl_row("elasticity 20³, METIS", gallery.elasticity(20, 20, 20), "metis"),
    ]
    report("cores-ldl", [*header, "work over the critical path"], rows)
    summarize("The LDLᴴ factorization", (row[2] for row in rows))
    cases = [Case(f"band {h}", band(n, h)) for h, n in ((100, 10_000), (400, 5_000), (1200, 4_000))]
    names = ["bcsstk13", "bcsstk15", "bcsstk18", "bcsstk25", "s3rmt3m3"] if have_matrices() else []
    rows = [skyline_row(case) for case in cases + [Case(n, public(f"spd/{n}")) for n in names]]
    report("cores-skyline", [*header, "root mean square height"], rows)
    summarize("`dsskyf`, real profiles and full bands from 100", (row[2] for row in rows))


if __name__ == "__main__":
    main()
