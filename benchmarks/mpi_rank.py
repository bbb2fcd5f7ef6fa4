"""One rank of the MPI benchmark. `main` reads `dense M N P`, or `sparse` and a grid's sides."""

import json
import sys
import time

from mpi4py import MPI

import hslcompat.elemental as El
from benchmarks.common import peak_memory
from benchmarks.lse_problems import stencil

WORLD = MPI.COMM_WORLD


def uniform(kind: type, height: int, width: int) -> object:
    matrix = kind()
    El.Uniform(matrix, height, width, 0.5, 0.5)
    return matrix


def dense(m: int, n: int, p: int) -> list[object]:
    return [uniform(El.DistMatrix, *shape) for shape in ((m, n), (p, n), (m, 1), (p, 1))]


def sparse(*grid: int) -> list[object]:
    A = El.DistSparseMatrix()
    El.Copy(stencil(*grid), A)
    n = A.Width()
    B = uniform(El.DistSparseMatrix, 5, n)
    return [A, B, uniform(El.DistMultiVec, n, 1), uniform(El.DistMultiVec, 5, 1)]


def main() -> None:
    """Print the time of the solve, and each rank's peak above its idle size, data included."""
    make, sizes = {"dense": dense, "sparse": sparse}[sys.argv[1]], map(int, sys.argv[2:])
    El.LSE(*make(24, 22, 20))  # loads every library, METIS too
    result = {}

    def solve() -> None:
        problem = make(*sizes)
        WORLD.Barrier()
        start = time.perf_counter()
        X = El.LSE(*problem)
        result.update(seconds=time.perf_counter() - start, norm=El.FrobeniusNorm(X))

    peaks = WORLD.gather(peak_memory(solve))
    if WORLD.rank == 0:
        print(json.dumps({**result, "peaks": peaks}))
