"""The skyline routines beside LAPACK's band routines, CHOLMOD and SuperLU, as whole calls."""

import os
from collections.abc import Sequence

import numpy as np
from scipy.linalg import blas
from scipy.sparse.linalg import splu
from threadpoolctl import threadpool_info

from benchmarks import cholmod
from benchmarks.common import (
    Timed,
    best_time,
    geomean,
    have_matrices,
    peak_memory,
    race,
    report,
    summarize,
    threads,
)
from benchmarks.matrices import manifest
from benchmarks.skyline_cases import Case, arrow, band, public
from cxmlcompat._kernels.choice import build_fortran
from hslcompat import gallery
from hslcompat._base.build import BuildError

PROFILES = ["bcsstk13", "bcsstk15", "bcsstk18", "bcsstk25", "s3rmt3m3"]
BANDS = {1: 20_000, 2: 20_000, 5: 20_000, 11: 20_000, 20: 20_000, 100: 10_000}  # half-width: order
WIDE_BANDS = {400: 5_000, 1200: 4_000}

Row = list[object]


def backends() -> list[str]:
    try:
        build_fortran()
    except BuildError as error:
        print(f"skipped: the Fortran kernel: {error}")
        return ["numba"]
    return ["numba", "fortran"]


def fortran_ratio(times: Sequence[float]) -> object:
    return times[1] / times[0] if len(times) > 1 else "-"


def with_mean(rows: list[Row], count: int, columns: Sequence[int]) -> list[Row]:
    """Insert the geometric mean of the first `count` rows, in some columns."""
    if count == 0:
        return rows
    mean: Row = ["geometric mean", *[""] * (len(rows[0]) - 1)]
    for k in columns:
        if isinstance(rows[0][k], float):
            mean[k] = geomean(row[k] for row in rows[:count])
    return [*rows[:count], mean, *rows[count:]]


def factor_table(cases: list[Case], real: int, kernels: list[str]) -> None:
    a, c = np.ones((1000, 1000), order="F"), np.ones((1000, 1000), order="F")
    dgemm = 2e9 / best_time(lambda: blas.dgemm(1.0, a, a, c=c, overwrite_c=1), repeats=10)
    rows = []
    for case in cases:
        peer, *ours = race([case.lapack_factor(), *(case.routine("f", 1, k) for k in kernels)], 15)
        rate = case.flops() / ours[0]
        shape = [case.name, case.n, round(case.heights.mean()), case.below]
        speed = [1e3 * ours[0], peer / ours[0], rate / 1e9, rate / dgemm]
        rows.append([*shape, *speed, fortran_ratio(ours)])
    header = ["matrix", "n", "mean height", "half-width", "DSSKYF, ms", "dpbtrf / DSSKYF"]
    header += ["Gflop/s", "share of dgemm", "Fortran / Numba"]
    report("skyline-factor", header, with_mean(rows, real, [5, 8]))
    summarize("`dsskyf` against dpbtrf, real profiles", (row[5] for row in rows[:real]))
    narrow, wide = rows[real : real + len(BANDS)], rows[real + len(BANDS) :]
    summarize("`dsskyf` against dpbtrf, full bands up to 100", (row[5] for row in narrow))
    summarize("`dsskyf` against dpbtrf, full bands of 400 and 1,200", (row[5] for row in wide))
    if len(kernels) > 1:
        summarize("`dsskyf`, Numba kernel against Fortran kernel", (row[8] for row in rows))


def times_by_threads(call: Timed) -> list[tuple[float, int]]:
    results = []
    for count in (1, 2):
        os.environ["CXMLCOMPAT_THREADS"] = str(count)
        with threads(count):
            results.append((best_time(*call), count))
    os.environ["CXMLCOMPAT_THREADS"] = "1"
    return results


def peer_table(cases: list[Case], real: int, have_cholmod: bool) -> None:
    rows = []
    for case in cases:
        ours, lapack = times_by_threads(case.routine("f")), times_by_threads(case.lapack_factor())
        one_thread, _ = ours[0]
        row: Row = [case.name, 1e3 * one_thread]
        for seconds, count in (min(ours), min(lapack)):
            row.append(f"{1e3 * seconds:.3g} ({count})")
        rows.append(row + sparse_peers(case, have_cholmod))
    header = ["matrix", "DSSKYF, ms", "DSSKYF, ms (best threads)", "dpbtrf, ms (best threads)"]
    header += [
        "SuperLU, ms",
        "CHOLMOD, ms",
        "CHOLMOD refactoring, ms",
        "envelope / CHOLMOD's factor",
    ]
    report("skyline-peers", header, rows)
    if have_cholmod:
        ratios = (row[6] / row[1] for row in rows[:real])
        summarize("`dsskyf` against CHOLMOD refactoring, real profiles", ratios)


def sparse_peers(case: Case, have_cholmod: bool) -> Row:
    options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0.0}
    superlu = best_time(
        lambda: splu(case.matrix, **options, options={"SymmetricMode": True}),
        repeats=2 if case.matrix.nnz < 1e6 else 1,
    )
    if not have_cholmod:
        return [1e3 * superlu, "-", "-", "-"]
    lower = cholmod.lower_triangle(case.matrix)
    whole = best_time(lambda: cholmod.Cholmod(lower).factorize(), repeats=2)
    analysed = cholmod.Cholmod(lower)
    again = best_time(analysed.factorize, repeats=3)
    return [1e3 * superlu, 1e3 * whole, 1e3 * again, case.skyline.nau / analysed.nnz]


def unsymmetric_table(cases: list[Case], real: int, kernels: list[str]) -> None:
    rows = []
    for case in cases:
        peer, *ours = race([case.lapack_factor(), *(case.routine("f", 1, k) for k in kernels)])
        rows.append([case.name, case.n, 1e3 * ours[0], peer / ours[0], fortran_ratio(ours)])
    header = ["matrix", "n", "DUSKYF, ms", "dgbtrf / DUSKYF", "Fortran / Numba"]
    report("skyline-unsymmetric", header, with_mean(rows, real, [3, 4]))
    summarize("`duskyf` against dgbtrf, real profiles", (row[3] for row in rows[:real]))
    summarize("`duskyf` against dgbtrf, full bands", (row[3] for row in rows[real:]))


def solve_table(cases: list[Case], real: int, kernels: list[str]) -> None:
    rows = []
    for case in cases:
        rows.append([case.name])
        for nbx, rounds in ((1, 10), (64, 3)):
            calls = [case.lapack_solve(nbx), *(case.routine("s", nbx, k) for k in kernels)]
            peer, *ours = race(calls, rounds)
            rows[-1] += [1e3 * ours[0], peer / ours[0], fortran_ratio(ours)]
    ratios = ["dpbtrs / DSSKYS", "Fortran / Numba"]
    header = ["matrix", "1 right side, ms", *ratios, "64 right sides, ms", *ratios]
    report("skyline-solve", header, with_mean(rows, real, [2, 3, 5, 6]))
    summarize("`dsskys` against dpbtrs, 1 right side", (row[2] for row in rows))
    summarize("`dsskys` against dpbtrs, 64 right sides", (row[5] for row in rows))


def memory_table(cases: list[Case]) -> None:
    os.environ["CXMLCOMPAT_THREADS"] = "2"
    rows = []
    for case in cases:
        call, size = case.routine("f"), 8 * (case.skyline.nau + case.skyline.nal)
        call.run(call.setup())
        call.setup()
        extra = peak_memory(lambda call=call: call.run(None))
        rows.append([case.name, size / 1e6, extra / 1e6, extra / size])
    os.environ["CXMLCOMPAT_THREADS"] = "1"
    report("skyline-memory", ["matrix", "envelope, MB", "extra, MB", "extra / envelope"], rows)
    summarize("Scratch memory over the size of the envelope", (row[3] for row in rows))


def growth_table() -> None:
    rows = []
    for height, n in ((20, 5_000), (20, 50_000), (100, 5_000)):
        small, large = race([Case("", band(k * n, height)).routine("f") for k in (1, 10)])
        rows.append([height, n, 1e3 * small, 1e3 * large, large / small])
    report("skyline-growth", ["half-width", "n", "order n, ms", "order 10 n, ms", "ratio"], rows)
    summarize("Growth of the time of `dsskyf` for ten times the order", (row[4] for row in rows))


def overhead_table(kernels: list[str]) -> None:
    cases = Case("DSSKY", gallery.poisson(2, 5)), Case("DUSKY", band(10, 3, False), False)
    pairs = [(case, k) for case in cases for k in kernels]
    calls = [case.routine(job, 1, k) for case, k in pairs for job in "nfsdcx"]
    times = 1e6 * np.reshape(race(calls, rounds=100, repeats=30), (len(pairs), -1))
    rows = [[f"{case.name}, {k}", *row] for (case, k), row in zip(pairs, times, strict=True)]
    report("skyline-overhead", ["order 10, microseconds", *"NFSDCX"], rows)
    summarize("The N, F, S and D routines at order 10, µs", times[:, :4].ravel())
    summarize("The C and X routines at order 10, µs", times[:, 4:].ravel())


def main() -> None:
    kernels, have_cholmod, have_public = backends(), cholmod.available(), have_matrices()
    print("BLAS kernels:", *{pool.get("architecture") for pool in threadpool_info()} - {None})
    os.environ["CXMLCOMPAT_THREADS"] = "1"
    real = [Case(name, public(f"spd/{name}")) for name in PROFILES if have_public]
    bands = {h: Case(f"band {h}", band(n, h)) for h, n in (BANDS | WIDE_BANDS).items()}
    symmetric = [*real, *bands.values()]
    names = manifest("unsym") if have_public else []
    unsymmetric = [Case(name.removeprefix("unsym/"), public(name), False) for name in names]
    full = [
        Case(f"band {h}", band((BANDS | WIDE_BANDS)[h], h, False), False) for h in (20, 100, 400)
    ]
    with threads(1):
        factor_table(symmetric, len(real), kernels)
        unsymmetric_table(unsymmetric + full, len(unsymmetric), kernels)
        solve_table(symmetric, len(real), kernels)
        peer_table(symmetric, len(real), have_cholmod)
        memory_table([*real[:1], bands[20], bands[1200], full[1], Case("arrow", arrow(10**6, 3))])
        growth_table()
        overhead_table(kernels)


if __name__ == "__main__":
    main()
