"""How the time and memory of the HSL factorizations grow, and what not forming C saves."""

from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

import hslcompat as hsl
from benchmarks.common import best_time, peak_memory, report, summarize, threads
from benchmarks.hsl_drivers import by_columns, factorize
from hslcompat import gallery

GRIDS = {"2-D": [(316, 316), (1000, 1000)], "3-D": [(46, 46, 47), (100, 100, 100)]}
MB = 1e6


def formula(n: int, nz: int, nz_l: int, size_r: int) -> int:
    """The peak of `mi28_factorize` in bytes, as the manual gives it."""
    return 16 * nz + 12 * (nz_l + size_r) + 100 * n


def measure(grid: tuple[int, ...]) -> list[Any]:
    lower = sp.tril(gallery.poisson(*grid))
    n = lower.shape[0]
    run = partial(factorize, "mi28", n, *by_columns(lower), 10, 10)
    keep, info = run()
    predicted = formula(n, lower.nnz, len(keep.fact_val), info.size_r)
    del keep
    return [n, best_time(run, repeats=5), peak_memory(run) / MB, predicted / MB]


def growth() -> None:
    rows, growths, peaks = [], [], []
    for name, grids in GRIDS.items():
        small, large = map(measure, grids)
        ratios = [f"{b / a:.1f}-fold" for a, b in zip(small, large, strict=True)]
        rows += [[name, *small], [name, *large], ["growth", *ratios]]
        growths.append(large[1] / small[1])
        peaks += [small[2] / small[3], large[2] / large[3]]
    report("hsl-scaling", ("Poisson", "n", "seconds", "peak, MB", "formula, MB"), rows)
    summarize("Growth of the time of `mi28_factorize` for ten times the order", growths)
    summarize("Peak memory of `mi28_factorize` over the formula's", peaks)


def long_rows(n: int, count: int, length: int) -> Any:
    """Return the identity above `count` rows of `length` random entries."""
    rng = np.random.default_rng(0)
    rows = sp.random_array((count, n), density=length / n, rng=rng, data_sampler=rng.normal)
    return sp.vstack([sp.eye_array(n), rows])


def through_c(m: int, n: int, *arrays: Any) -> None:
    control, info = hsl.mi35_control(), hsl.mi35_info()
    C = hsl.mi35_formC(m, n, *arrays, None, None, None, control, info)
    hsl.mi35_factorizeC(n, *C, 20, 20, hsl.mi35_keep(), control, info)
    assert info.flag == 0


def without_c() -> None:
    rows = []
    for shape in (20_000, 2_000, 60), (20_000, 500, 200), (4_000, 5, 4_000):
        A = long_rows(*shape)
        given = *A.shape, *by_columns(A)
        runs = partial(factorize, "mi35", *given, 20, 20), partial(through_c, *given)
        keep, info = runs[0]()
        times = [best_time(run, repeats=2) for run in runs]
        peaks = [peak_memory(run) / MB for run in runs]
        sizes = A.shape[1], A.nnz, info.nnz_C, len(keep.fact_val)
        rows.append([*sizes, *peaks, peaks[0] / peaks[1], *times])
    memory = "without C, MB", "with C, MB", "ratio"
    header = "n", "nz(A)", "nz(C)", "nz(L)", *memory, "without C, s", "with C, s"
    report("hsl-mi35-memory", header, rows)
    summarize("`mi35_factorize` against forming C first", (row[8] / row[7] for row in rows))
    summarize("Memory of `mi35_factorize` over forming C first", (row[6] for row in rows))


if __name__ == "__main__":
    with threads(1):
        growth()
        without_c()
