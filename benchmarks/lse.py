"""LSE on one thread: dense against LAPACK's dgglse, sparse against QDLDL and SuperLU."""

import numpy as np
import qdldl
import scipy.sparse as sp
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

import hslcompat.elemental as El
from benchmarks.common import Timed, best_time, race, report, summarize, threads
from benchmarks.lse_problems import constrained, stencil
from hslcompat.gallery import poisson


def difference(x: np.ndarray, other: np.ndarray) -> str:
    return f"{np.linalg.norm(x - other) / np.linalg.norm(other):.0e}"


def dense_row(m: int, n: int, p: int) -> list[object]:
    rng = np.random.default_rng(0)
    problem = [rng.standard_normal(shape).T for shape in ((n, m), (n, p), m, p)]
    lwork = int(lapack.dgglse_lwork(m, n, p)[0])

    def dgglse(copies: list[np.ndarray]) -> np.ndarray:
        return lapack.dgglse(*copies, lwork, True, True, True, True)[3]

    def copies() -> list[np.ndarray]:
        return [M.copy("F") for M in problem]

    turns = (200, 10) if m * n < 1e4 else (5, 2)  # A short call needs many to meet a quiet spell.
    ours, peer = race([Timed(lambda _: El.LSE(*problem)), Timed(dgglse, copies)], *turns)
    return [m, n, p, ours, peer, peer / ours, difference(El.LSE(*problem), dgglse(copies()))]


def augmented(A: sp.csr_array, B: sp.csr_array, shift: float) -> sp.csc_array:
    top, middle, bottom = (sp.eye_array(size) for size in (A.shape[1], A.shape[0], B.shape[0]))
    blocks = [[shift * top, A.T, B.T], [A, -middle, None], [B, None, -shift * bottom]]
    return sp.block_array(blocks, format="csc")


def qdldl_row(name: str, A: sp.sparray) -> list[object]:
    problem = constrained(A)
    upper = sp.csc_matrix(sp.triu(augmented(*problem[:2], 1e-8)))
    ours = best_time(lambda: El.LSE(*problem), repeats=4)
    peer = best_time(lambda: qdldl.Solver(upper, upper=True), repeats=2)
    return [name, upper.shape[0], ours, "QDLDL, no solve", peer, peer / ours]


def superlu_row(size: int) -> list[object]:
    A, B, c, d = problem = constrained(stencil(size, size, dense_column=True))
    K, right = augmented(A, B, 0), np.concatenate([np.zeros(A.shape[1]), c, d])
    K.eliminate_zeros()
    np.testing.assert_allclose(El.LSE(*problem), splu(K).solve(right)[: A.shape[1]], atol=1e-8)
    ours = best_time(lambda: El.LSE(*problem))
    peer = best_time(lambda: splu(K).solve(right), repeats=3)
    return [f"Elemental's example, N = {size}", K.shape[0], ours, "SuperLU", peer, peer / ours]


def main() -> None:
    El.LSE(*constrained(stencil(4, 4)))
    with threads(1):
        sizes = [(4000, 1000, 200), (50000, 200, 20), (1000, 1000, 500), (100, 50, 10)]
        header = ["m", "n", "p", "LSE, s", "dgglse, s", "speed-up", "difference in x"]
        rows = [dense_row(*size) for size in sizes]
        report("lse-dense", header, rows)
        summarize("Dense `LSE` against dgglse, 1,000 rows or more", (row[5] for row in rows[:-1]))
        summarize("Dense `LSE` against dgglse, 100 × 50", [rows[-1][5]])
        rows = [
            qdldl_row("stencil, 20×20×20", stencil(20, 20, 20)),
            qdldl_row("Laplacian, 20×20×20", poisson(20, 20, 20)),
            qdldl_row("stencil, 250×250", stencil(250, 250)),
            qdldl_row("Laplacian, 250×250", poisson(250, 250)),
            superlu_row(50),
            superlu_row(100),
        ]
        report("lse-sparse", ["A", "order", "LSE, s", "peer", "peer, s", "speed-up"], rows)
        for peer in ("QDLDL", "SuperLU"):
            summarize(f"Sparse `LSE` against {peer}", (row[5] for row in rows if peer in row[3]))


if __name__ == "__main__":
    main()
