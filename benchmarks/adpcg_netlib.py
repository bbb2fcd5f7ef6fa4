"""The interior-point example on the Netlib problems: ADP-CG against factoring every matrix.

python -m benchmarks.adpcg_netlib [NAME ...] [--cpu] [--update]
"""

import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from statistics import median, median_low
from typing import Any, NamedTuple

from benchmarks import matrices
from benchmarks.common import have_matrices, report, summarize, threads
from docs.examples.interior_point import minimize, read_program, transportation
from hslcompat._engines.norms import norm
from hslcompat.adpcg import AdaptiveCG
from hslcompat.adpcg._iterations import Target, refine
from hslcompat.adpcg._normal import implicit

TOL = 1e-8
SECONDS = 4  # Each problem is repeated until it has had this long.
CLOCK = time.process_time if "--cpu" in sys.argv else time.perf_counter


class FactorAlways:
    """The same analysis, factorization and refinement as ADP-CG's, with no rules and no records."""

    analysis = None

    def start(self, M: Any) -> None:
        self.system, self.factor = implicit(M), None
        self.analysis = self.system.analyse(self.analysis)
        self.factor = self.system.cholesky(self.analysis)

    def solve(self, b: Any) -> Any:
        return refine(self.factor, Target(self.system, b, TOL * norm(b), TOL))

    def finish(self) -> None:
        """There is nothing to record."""


class Stopwatch:
    """Adds up the time that the interior-point method spends inside a solver."""

    def __init__(self, solver: Any) -> None:
        self.solver, self.seconds = solver, 0.0

    def timed(self, call: Any, *arguments: Any) -> Any:
        start = CLOCK()
        result = call(*arguments)
        self.seconds += CLOCK() - start
        return result

    @contextmanager
    def round(self, M: Any) -> Iterator[None]:
        self.timed(self.solver.start, M)
        yield
        self.timed(self.solver.finish)

    def solve(self, b: Any) -> Any:
        return self.timed(self.solver.solve, b)


class Run(NamedTuple):
    whole: float
    inside: float  # The time in the solver.
    optimum: float
    solver: Any


def run(lp: Any, solver: Any) -> Run:
    watch, start = Stopwatch(solver), CLOCK()
    x = minimize(lp, watch)
    return Run(CLOCK() - start, watch.seconds, float(lp.c @ x), solver)


def measure(name: str, optimum: float) -> list[object]:
    """Take medians of runs in pairs: decisions vary with timings, so the best run would flatter."""
    lp = read_program(str(matrices.FOLDER / name))
    plain, ours, start = [], [], CLOCK()
    while CLOCK() - start < SECONDS:
        plain.append(run(lp, FactorAlways()))
        ours.append(run(lp, AdaptiveCG(TOL, clock=CLOCK)))
    error = max(abs(found.optimum / optimum - 1) for found in ours)
    pairs = list(zip(ours, plain, strict=True))
    return [
        name.removeprefix("lp/lp_"),
        lp.b.size,
        f"{error:.0e}",
        median_low(found.solver.stats.rounds for found in ours),
        median_low(found.solver.stats.factorizations for found in ours),
        median(found.whole for found in plain),
        median(found.whole for found in ours),
        median(found.whole / peer.whole for found, peer in pairs),
        median(found.inside / peer.inside for found, peer in pairs),
    ]


def main() -> None:
    if not have_matrices():
        return
    wanted = [f"lp/lp_{word}" for word in sys.argv[1:] if not word.startswith("-")]
    with threads(1):
        minimize(transportation(), AdaptiveCG(direct=True))  # This compiles the kernels.
        rows = [
            measure(name, float(re.findall(r"HiGHS optimum (\S+)", row["note"])[0]))
            for name, row in matrices.manifest("lp").items()
            if name in wanted or not wanted
        ]
    header = ["problem", "rows", "error of the optimum", "rounds", "factorizations"]
    header += ["factor always, s", "ADP-CG, s", "time ratio", "ratio in the solver alone"]
    report("adpcg_netlib", header, rows)
    ratios = (1 / row[-2] for row in rows)
    summarize("`AdaptiveCG` against always factoring, Netlib linear programs", ratios)


if __name__ == "__main__":
    main()
