"""Units for the unknowns and the rows of B that do not depend on those that the caller chose."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, cg

from hslcompat._base.arrays import Array
from hslcompat.elemental._matrices.norms import group_norms, nonzero
from hslcompat.elemental._problem.balance import reciprocal_power

_SMALL = 2.0**-10  # an entry of a row of norm 1 that hardly shows
_PULL = 0.01  # of A on the unit of an unknown, where an entry of B has 1
_STEPS = 1000


class Units:
    """The powers of two `rows` and `columns`, and the `B` with rows of norm near 1 that they give.

    `hidden` counts the entries that hardly show in their rows.
    """

    def __init__(self, B: Any, columns: Array) -> None:
        self.B, self.columns = B.copy(), columns
        entry_rows = np.repeat(np.arange(B.shape[0]), np.diff(B.indptr))
        self.rows = np.ones(B.shape[0])
        for factors in (1, columns[B.indices]):  # The first pass prevents overflow in the second.
            self.B.data *= factors
            again = reciprocal_power(group_norms(entry_rows, np.abs(self.B.data), B.shape[0]))
            self.B.data *= again[entry_rows]
            self.rows *= again
        self.hidden = int(np.count_nonzero(np.abs(self.B.data) < _SMALL))


@dataclass(frozen=True)
class Sizes:
    """The column norms of A and C, and the largest entry in each row of D."""

    a_columns: Array
    c_columns: Array
    d_rows: Array


def units_of_a(B: Any, sizes: Sizes) -> Units:
    """Give the columns of A norms near 1. B decides only for the unknowns that A lacks."""
    norms = sizes.a_columns
    if (norms[B.indices] > 0).all():
        return Units(B, reciprocal_power(norms))
    return _anchored(B, _fitted(B, norms, np.flatnonzero(norms == 0)), sizes)


def units_of_b(B: Any, sizes: Sizes) -> Units:
    """Make the entries of B alike in size. A only keeps the units from drifting along a chain."""
    return _anchored(B, _fitted(B, sizes.a_columns, np.arange(B.shape[1])), sizes)


def _anchored(B: Any, columns: Array, sizes: Sizes) -> Units:
    """Fix the common unit of each group of unknowns that no row ties to A.

    Such a group is a problem of its own. Its right sides are made as large as the others, so that
    neither swamps the other with its rounding errors.
    """
    from scipy.sparse.csgraph import connected_components  # Few runs need it.

    p, pattern = B.shape[0], B != 0
    graph = sp.block_array([[None, pattern], [pattern.T, None]])
    count, groups = connected_components(graph, directed=False)
    right = group_norms(groups[:p], sizes.d_rows * Units(B, columns).rows, count)
    tied = np.bincount(groups[p:], sizes.a_columns > 0, count) > 0
    target = max(sizes.c_columns.max(initial=0), right[tied].max(initial=0)) or 1.0
    return Units(B, columns / reciprocal_power(np.where(tied, 1, right / target))[groups[p:]])


def _fitted(B: Any, a_norms: Array, free: Array) -> Array:
    """Curtis and Reid's scaling of the `free` columns, from the units of A.

    It fits a term for each row plus a term for each free column to the logarithms of the entries.
    """
    start = np.log2(nonzero(a_norms))
    logs, pattern = (
        sp.csr_array((values, B.indices, B.indptr), B.shape)
        for values in (np.log2(np.abs(B.data)) - start[B.indices], np.ones(B.nnz))
    )
    lengths, pattern = nonzero(np.diff(B.indptr)), pattern[:, free]
    heights = nonzero(pattern.sum(axis=0) + _PULL * (a_norms[free] > 0))

    def normal(terms: Array) -> Array:
        """The normal equations, with the terms of the rows eliminated."""
        return heights * terms - pattern.T @ (pattern @ terms / lengths)

    right = logs.sum(axis=0)[free] - pattern.T @ (logs.sum(axis=1) / lengths)
    operator = LinearOperator((len(free), len(free)), normal, dtype=np.float64)
    # Any scaling is valid, so the last iterate serves even if it has not converged.
    terms, _ = cg(operator, right, rtol=0, atol=1e-3, maxiter=_STEPS, M=sp.diags_array(1 / heights))
    start[free] += terms
    return reciprocal_power(np.exp2(start.clip(-1020, 1020)))
