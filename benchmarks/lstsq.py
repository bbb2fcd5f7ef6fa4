"""Time to solution of `lstsq` against SciPy's column-scaled `lsmr`, on one thread."""

import numpy as np
import scipy.sparse as sp
from numpy.linalg import norm
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator, lsmr

import hslcompat
from benchmarks.common import (
    Timed,
    best_time,
    cost_of_error,
    have_matrices,
    load_matrix,
    race,
    report,
    summarize,
    threads,
)
from benchmarks.matrices import load_vector, manifest

Vector = NDArray[np.float64]

RTOL = 1e-6
MOST_STEPS = 2**15


def solved(A: sp.csc_array, b: Vector, x: Vector) -> bool:
    r = b - A @ x
    return norm(r) <= 1e-8 * norm(b) or norm(A.T @ r) / norm(r) <= RTOL * norm(A.T @ b) / norm(b)


def scaled_lsmr(A: sp.csc_array, b: Vector, steps: int) -> Vector:
    sizes = np.sqrt(A.power(2).sum(axis=0))
    scale = 1 / np.where(sizes > 0, sizes, 1)
    scaled = sp.csc_array(
        (A.data * np.repeat(scale, np.diff(A.indptr)), A.indices, A.indptr), A.shape
    )
    operator = LinearOperator(A.shape, scaled.__matmul__, scaled.T.__matmul__, dtype=np.float64)
    return scale * lsmr(operator, b, atol=0, btol=0, conlim=0, maxiter=steps)[0]


def steps_needed(A: sp.csc_array, b: Vector) -> int | None:
    """Find, to 3%, the steps after which lsmr meets the test that `rtol` sets in `lstsq`."""
    high = 1
    while not solved(A, b, scaled_lsmr(A, b, high)):
        if high == MOST_STEPS:
            return None
        high *= 2
    low = high // 2
    while high - low > max(1, high // 32):
        middle = (low + high) // 2
        low, high = (low, middle) if solved(A, b, scaled_lsmr(A, b, middle)) else (middle, high)
    return high


def compare(name: str, errors: list[float]) -> list[object]:
    A, b = load_matrix(name), load_vector(f"{name}_b")
    b = np.ones(A.shape[0]) if b is None else b
    result = hslcompat.lstsq(A, b, rtol=RTOL)
    assert solved(A, b, result.x)
    path = ", ".join(f"{stage.iterations} {stage.kind}" for stage in result.stages)
    row = [name.removeprefix("lsq/"), f"{A.shape[0]:,} × {A.shape[1]:,}", path]
    errors.append(cost_of_error(lambda: hslcompat.lstsq(A, b, rtol=RTOL)))
    call = Timed(lambda _: hslcompat.lstsq(A, b, rtol=RTOL))
    if (steps := steps_needed(A, b)) is None:
        return [*row, 1e3 * best_time(*call), "fails", "", ""]
    ours, theirs = race([call, Timed(lambda _: scaled_lsmr(A, b, steps))], rounds=3)
    return [*row, 1e3 * ours, steps, 1e3 * theirs, theirs / ours]


def main() -> None:
    if not have_matrices():
        return
    errors: list[float] = []
    with threads(1):
        rows = [compare(name, errors) for name in manifest("lsq")]
    header = ["matrix", "shape", "steps of `lstsq`", "`lstsq`, ms", "steps of `lsmr`", "`lsmr`, ms"]
    report("lstsq", [*header, "`lsmr` ÷ `lstsq`"], rows)
    ratios = (row[-1] for row in rows if row[4] != "fails")
    summarize("`lstsq` against `lsmr`", ratios, len(rows))
    summarize("Time to read `error` over that of `lstsq`", errors)


if __name__ == "__main__":
    main()
