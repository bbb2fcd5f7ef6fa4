"""`solve` and `lstsq` on large problems beside their best peers, with memory, growth and two cores.

Each problem is run at full size, and with another seed at 30% of it.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.sparse as sp

import hslcompat
from benchmarks import cholmod, large_peers
from benchmarks.common import (
    Timed,
    best_time,
    peak_memory,
    race,
    report,
    summarize,
    threads,
)
from benchmarks.cores import gain
from benchmarks.large_peers import RTOL, Trial, Vector
from benchmarks.large_problems import DEFINITE, FITS, Family
from hslcompat import gallery

CASES = ((1.0, 0), (0.3, 1))  # the share of the full size, and the seed
FIRST_LIMIT = 20.0  # seconds
NEAR = 1.5  # A setting within this factor of the best after one run stays in the race.
ROUNDS = 4


def right_side(A: sp.csc_array, seed: int = 0) -> Vector:
    return np.random.default_rng(100 + seed).standard_normal(A.shape[0])


def contest(ours: Callable[[], hslcompat.Solution], peers: dict[str, Trial]) -> list[object]:
    """Return our stages and time, the best peer and its time, and the ratio."""
    stages = ", ".join(f"{stage.kind} {stage.iterations}" for stage in ours().stages)
    times: dict[str, float] = {}
    for name, trial in peers.items():
        times[name] = trial(min([FIRST_LIMIT, *(NEAR * seconds for seconds in times.values())]))
    close = [name for name in times if times[name] <= NEAR * min(times.values())]
    own = math.inf
    for _ in range(ROUNDS):  # All take turns, so that a busy spell hits them alike.
        own = min(own, best_time(ours, repeats=1))
        for name in close:
            times[name] = min(times[name], peers[name](FIRST_LIMIT))
    best = min(close, key=times.__getitem__)
    return [stages, own, best, times[best], times[best] / own]


def definite(name: str, A: sp.csc_array, b: Vector) -> list[object]:
    node = DEFINITE[name].node
    # On a network with hubs, hypre's set-up takes minutes, and cannot be stopped.
    with large_peers.petsc(A, b, node, multigrid=name != "network") as petsc:
        others = {"approx-chol": partial(large_peers.randomized, A, b)} if node == 1 else {}
        return contest(lambda: hslcompat.solve(A, b, RTOL), others | petsc)


def fit(name: str, A: sp.csc_array, b: Vector) -> list[object]:
    peers = large_peers.direct(A, b)
    if name == "surface fit":  # It takes ten times as long as the others.
        del peers["CHOLMOD, simplicial with AMD"]
    return contest(lambda: hslcompat.lstsq(A, b), peers)


def compare(
    call: str, families: dict[str, Family], run: Callable[[str, sp.csc_array, Vector], list[object]]
) -> None:
    rows: list[list[object]] = []
    for name, family in families.items():
        for share, seed in CASES:
            A = family.at(share, seed)
            rows.append([name, A.shape[1], *run(name, A, right_side(A, seed))])
        summarize(f"{call} on {name}", (row[-1] for row in rows[-len(CASES) :]))
    report(call, ["problem", "unknowns", "stages", "s", "best peer", "its s", "ratio"], rows)
    summarize(f"{call} on all of these", (row[-1] for row in rows))


def memory_and_cores() -> None:
    rows: list[list[object]] = []
    for name, family in DEFINITE.items():
        A = family.at(*CASES[0])
        solve = partial(hslcompat.solve, A, right_side(A), RTOL)
        size = A.data.nbytes + A.indices.nbytes + A.indptr.nbytes
        solve()  # loads the kernels
        memory = peak_memory(solve) / size
        rows.append([name, memory, gain(Timed(lambda _, solve=solve: solve()), 3 * ROUNDS)[1]])
        threads(1)
    report("solve-large", ["problem", "peak memory ÷ the matrix's", "speed-up of two cores"], rows)
    for figure, column in (("Peak memory of `solve` over the matrix's", 1), ("Two cores", 2)):
        solid = [row[0] == "reservoir" or "3-D" in row[0] for row in rows]
        for kind, wanted in (("3-D problems", True), ("the others", False)):
            found = (row[column] for row, is_3d in zip(rows, solid, strict=True) if is_3d == wanted)
            summarize(f"{figure}, {kind}", found)


def growth() -> None:
    sizes = [gallery.poisson(side, side, side) for side in (46, 100, 215)]
    calls = [partial(hslcompat.solve, A, right_side(A), RTOL) for A in sizes]
    times = race([Timed(lambda _, call=call: call()) for call in calls], ROUNDS, 1)
    for k, start in enumerate(("100,000", "a million")):
        more = sizes[k + 1].shape[0] / sizes[k].shape[0]
        figure = f"Growth of the time for ten times the unknowns, 3-D Poisson from {start}"
        summarize(figure, [times[k + 1] / times[k] * 10 / more])


def main() -> None:
    threads(1)
    memory_and_cores()  # first, while the heap has no holes
    have_cholmod = cholmod.available()
    threads(1)
    if large_peers.PETSC_DIRS:
        compare("`solve`", DEFINITE, definite)
    else:
        print("skipped: the peers of `solve` need PETSc (Debian: python3-petsc4py-real)")
    if have_cholmod:
        compare("`lstsq`", FITS, fit)
    growth()


if __name__ == "__main__":
    main()
