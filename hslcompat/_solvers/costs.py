"""Estimates of what each piece of work takes, in nanoseconds of one core.

They were fitted to timings on finite-element, grid and least-squares matrices, most of which they
meet within a factor of two. Only their ratios matter, and only to the speed of a solver.
"""

import math

from hslcompat._engines.ldl import Analysis
from hslcompat._solvers.preconditioning_matrix import PreconditioningMatrix

FLOP = 1 / 35
SMALL = 20_000  # Up to this order, the analysis of a complete factor costs too little to avoid.


def cg_step(n: int, entries: int) -> float:
    """`entries` are those of one triangle."""
    return 3000 + 2.5 * n + 0.6 * entries


def cgls_step(m: int, n: int, entries: int) -> float:
    return (3500 + 3.0 * n + 0.5 * m + 1.0 * entries) * (2 if n > SMALL else 1)  # out of cache


def gmres_step(n: int, entries: int) -> float:
    return 60_000 + 10.0 * n + 1.5 * entries


def substitution(pmat: PreconditioningMatrix, nnz: float) -> float:
    """One application of a factor with `nnz` entries, and of the correction for dense rows."""
    return 2000 + 5.0 * pmat.matrix.n + 1.0 * nnz + 0.3 * pmat.dense_rows.size


def _forming(pmat: PreconditioningMatrix) -> float:
    """One pass over a normal matrix, which has to be multiplied out."""
    return 2.0 * pmat.products + 15.0 * pmat.factor_entries


def judging(pmat: PreconditioningMatrix) -> float:
    """The forming of a normal matrix, and the search of its graph for a guess at its factor."""
    return _forming(pmat) + 15.0 * (pmat.products - pmat.factor_entries)


def incomplete(pmat: PreconditioningMatrix, fill: int, ordered: bool) -> float:
    n = pmat.matrix.n
    length = pmat.base_fill / n + fill
    ordering = 0 if ordered else 40.0 * n + 10.0 * pmat.base_fill + _forming(pmat)
    return 200_000 + ordering + _forming(pmat) + n * (60 + length * (20 + length + 2 * fill))


def minimum_degree(pmat: PreconditioningMatrix, formed: int = 0) -> float:
    """The analysis under AMD, with the forming of a normal matrix unless its entries are given."""
    entries = formed or pmat.base_fill or min(pmat.entries, 10 * pmat.factor_entries)
    return 300_000 + 400.0 * pmat.matrix.n + 35.0 * entries + (0 if formed else 2 * _forming(pmat))


def dissections(pmat: PreconditioningMatrix, formed: int) -> dict[str, float]:
    """The analysis under each kind of nested dissection."""
    return {"levels": minimum_degree(pmat, formed), "metis": 10 * minimum_degree(pmat)}


def complete(pmat: PreconditioningMatrix, analysis: Analysis, sides: int) -> float:
    """The factorization, and the few solves that follow it."""
    solves = 2 * sides + len(pmat.dense_rows) / 4
    factoring = 100.0 * analysis.n + 8.0 * analysis.nnz + FLOP * analysis.flops
    return factoring + solves * substitution(pmat, analysis.nnz)


def complete_guess(pmat: PreconditioningMatrix, width: int) -> float:
    """Guess from the width of a mesh, whose cube is a tenth of the work in two or three dimensions.

    A network can be very wide and yet fill little, so the guess is kept to a multiple of the
    analysis that would settle the matter.
    """
    return min(FLOP * 10.0 * width**3, 20 * minimum_degree(pmat))


def mesh_guess(pmat: PreconditioningMatrix, width: int) -> float:
    """Guess for a matrix that is known to be a mesh, whose factor has many entries too."""
    nnz = 1.5 * math.log2(1 + width) * pmat.base_fill
    return complete_guess(pmat, width) + 10.0 * nnz + FLOP * 2 * nnz**2 / pmat.matrix.n
