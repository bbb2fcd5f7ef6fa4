"""Elemental's distributed example for LSE. Each rank builds only its own rows.

    mpirun -n 4 python lse_distributed.py [N]

It needs `hslcompat build mpi` on several ranks, and nothing more on one.
"""

import sys

import hslcompat.elemental as El

N = int(sys.argv[1]) if len(sys.argv) > 1 else 50


def stencil() -> El.DistSparseMatrix:
    A = El.DistSparseMatrix()
    A.Resize(N * N, N * N)
    A.Reserve(6 * A.LocalHeight())
    for local in range(A.LocalHeight()):
        s = A.GlobalRow(local)
        row = [(s, 11), (N * N - 1, -1)]
        row += [(s - 1, -1)] if s % N > 0 else []
        row += [(s + 1, 2)] if s % N < N - 1 else []
        row += [(s - N, -3)] if s >= N else []
        row += [(s + N, 4)] if s + N < N * N else []
        for column, value in row:
            A.QueueLocalUpdate(local, column, value)
    A.ProcessQueues()
    return A


def say(line: str) -> None:
    if El.mpi.WorldRank() == 0:
        print(line)


A, B, C, D = stencil(), El.DistSparseMatrix(), El.DistMultiVec(), El.DistMultiVec()
El.Uniform(B, 5, A.Width(), center=0.5, radius=0.5)
El.Uniform(C, A.Height(), 1)
El.Uniform(D, B.Height(), 1)

ctrl = El.LeastSquaresCtrl_d()
ctrl.sqsdCtrl.solveCtrl.relTol = 1e-10
ctrl.sqsdCtrl.solveCtrl.maxIts = 12

start = El.mpi.Time()
X = El.LSE(A, B, C, D, ctrl)
say(f"LSE on {El.mpi.WorldSize()} ranks: {El.mpi.Time() - start:.3f} s")

for name, matrix, right in (("C - AX", A, C), ("D - BX", B, D)):
    E = El.DistMultiVec()
    El.Copy(right, E)
    El.Multiply(El.NORMAL, -1, matrix, X, 1, E)
    say(f"relative norm of {name}: {El.FrobeniusNorm(E) / El.FrobeniusNorm(right):.6e}")

El.Finalize()
