"""The complete LDLᴴ factorization against CHOLMOD's supernodal one, on one thread."""

import numpy as np
import scipy.sparse as sp

from benchmarks import cholmod
from benchmarks.common import best_time, geomean, report, summarize, threads
from hslcompat import gallery
from hslcompat._engines.ldl import analyse

PROBLEMS = {
    "Poisson 20³": lambda: gallery.poisson(20, 20, 20),
    "Poisson 32³": lambda: gallery.poisson(32, 32, 32),
    "Poisson 40³": lambda: gallery.poisson(40, 40, 40),
    "elasticity 12³": lambda: gallery.elasticity(12, 12, 12),
    "elasticity 20³": lambda: gallery.elasticity(20, 20, 20),
}


def compare(A: sp.csc_array) -> list[object]:
    """Time a first factorization and a solve in one and the same order, then each side's all."""
    lower, b = cholmod.lower_triangle(A), A @ np.ones(A.shape[0])
    analysis = analyse(lower, "metis")

    def peer() -> cholmod.Cholmod:
        return cholmod.Cholmod(lower, analysis.order, supernodal=True)

    our_factor, their_factor = analysis.factorize(lower), peer().factorize()
    for factor in (our_factor, their_factor):
        np.testing.assert_allclose(factor.solve(b), 1.0, rtol=1e-8)
    ours = best_time(lambda: analysis.factorize(lower), repeats=3)
    theirs = best_time(cholmod.Cholmod.factorize, peer, repeats=3)
    solve = best_time(lambda: our_factor.solve(b)) / best_time(lambda: their_factor.solve(b))
    our_whole = best_time(lambda: analyse(lower).factorize(lower).solve(b), repeats=2)
    their_whole = best_time(lambda: cholmod.Cholmod(lower).factorize().solve(b), repeats=2)
    rate = analysis.flops / ours / 1e9
    return [b.size, analysis.nnz, ours, theirs, rate, ours / theirs, solve, our_whole / their_whole]


def main() -> None:
    if not cholmod.available():
        return
    with threads(1):
        rows = [[name, *compare(make())] for name, make in PROBLEMS.items()]
    means = [geomean(row[column] for row in rows) for column in (-3, -2, -1)]
    header = ["problem", "n", "nnz(L)", "ours, s", "CHOLMOD, s", "our Gflop/s"]
    header += [
        f"{step}, ours ÷ CHOLMOD" for step in ("factorization", "solve", "all with ordering")
    ]
    report("ldl", header, [*rows, ["geometric mean", *[""] * 5, *means]])
    summarize("The LDLᴴ factorization against CHOLMOD's", (1 / row[-3] for row in rows))


if __name__ == "__main__":
    main()
