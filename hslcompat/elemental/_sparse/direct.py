"""Factorizations of the augmented matrix: our LDLᴴ and SuperLU on one process, MUMPS on several."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any, Protocol

import numpy as np
import scipy.sparse as sp

from hslcompat._base.arrays import Operator
from hslcompat._engines.ldl import PivotError, analyse
from hslcompat._engines.superlu import sparse_lu
from hslcompat.elemental._sparse.augmented import Augmented, Diagonal
from hslcompat.elemental._sparse.mumps import Mumps


class DirectSolver(Protocol):
    """It keeps A and B as they were when it was made. `nnz` counts the entries of the factor."""

    nnz: int

    def factorize(self, sizes: Diagonal) -> Operator | None:
        """Return the inverse, valid until the next call, or None for a zero pivot."""


def _strict_lower(system: Augmented) -> Any:
    rows = system.lower()
    pointers = np.concatenate([np.zeros(rows.shape[1], rows.indptr.dtype), rows.indptr])
    return sp.csr_array((rows.data, rows.indices, pointers), (system.order, system.order))


class _Ldl:
    def __init__(self, system: Augmented) -> None:
        self._system, self._lower = system, _strict_lower(system)
        self._analysis = analyse(self._lower)
        self.nnz = self._analysis.nnz

    def factorize(self, sizes: Diagonal) -> Operator | None:
        try:
            return self._analysis.factorize(self._lower.data, self._system.diagonal(sizes)).solve
        except PivotError:
            return None


class _SuperLu:
    def __init__(self, system: Augmented) -> None:
        lower = _strict_lower(system)
        self._system, self._outside = system, lower + lower.conj().T
        self.nnz = 0

    def factorize(self, sizes: Diagonal) -> Operator | None:
        matrix = self._outside + sp.diags_array(self._system.diagonal(sizes))
        try:
            factor = sparse_lu(matrix.tocsc(), pivot_threshold=0.1)
        except np.linalg.LinAlgError:
            return None
        self.nnz = factor.nnz
        return factor.solve


@contextmanager
def direct_solver(system: Augmented, pivoting: bool) -> Iterator[DirectSolver]:
    if system.team.size == 1:
        yield _SuperLu(system) if pivoting else _Ldl(system)
        return
    # Closing is collective, so an error of one rank has to reach the others first.
    with closing(Mumps(system, pivoting)) as solver, system.team.together():
        yield solver
