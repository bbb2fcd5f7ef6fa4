"""Small and dense systems, where the cost of a call shows, against SciPy on one thread."""

import numpy as np
import scipy.linalg
from scipy.sparse.linalg import spsolve

import hslcompat
from benchmarks.common import Timed, race, report, summarize, threads
from benchmarks.skyline_cases import Case


def scipy_solve(A: np.ndarray, b: np.ndarray) -> Timed:
    return Timed(lambda _: scipy.linalg.solve(A, b, assume_a="pos"))


def main() -> None:
    rng = np.random.default_rng(0)
    grid, b = hslcompat.gallery.poisson(2, 5), rng.standard_normal(10)
    G, c = rng.standard_normal((1000, 1000)), rng.standard_normal(1000)
    dense = G @ G.T + 1000 * np.eye(1000)
    races = {
        "Time of `dsskyx` over that of SciPy's dense `solve`, order 10": (
            [Case("", grid).routine("x"), scipy_solve(grid.toarray(), b)],
            500,
        ),
        "Time of `solve` over that of `spsolve`, order 10": (
            [Timed(lambda _: hslcompat.solve(grid, b)), Timed(lambda _: spsolve(grid, b))],
            500,
        ),
        "Time of `solve` over that of SciPy's, dense array of order 1,000": (
            [Timed(lambda _: hslcompat.solve(dense, c)), scipy_solve(dense, c)],
            3,
        ),
    }
    with threads(1):
        times = {name: race(calls, rounds, 10) for name, (calls, rounds) in races.items()}
    rows = [[name, 1e6 * ours, 1e6 * peer, ours / peer] for name, (ours, peer) in times.items()]
    report("small", ["figure", "ours, µs", "SciPy, µs", "ratio"], rows)
    for name, *_, ratio in rows:
        summarize(name, [ratio])


if __name__ == "__main__":
    main()
