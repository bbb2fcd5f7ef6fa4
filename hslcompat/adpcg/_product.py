"""The lower triangle of a sparse A·diag(d)·A', on a pattern that is found and analysed once."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from hslcompat._base.arrays import Columns, Doubles
from hslcompat._engines import ldl
from hslcompat._engines.normal import product
from hslcompat.adpcg._systems import EXPECTED_FACTORIZATIONS


class NormalAnalysis:
    """What depends on the pattern of A alone. A is CSR or CSC, sorted and without duplicates."""

    def __init__(self, A: Any) -> None:
        self._key = A.format, A.shape
        self._indptr, self._indices = A.indptr.copy(), A.indices.copy()
        # The engine forms B'DB. Here B is A', so its rows are the columns of A.
        by_columns = type(A)((np.arange(A.nnz), A.indices, A.indptr), shape=A.shape).tocsc()
        self._source = by_columns.data  # Where A stores each entry of those.
        self._columns, self._rows = (
            Columns(M.indptr.astype(np.int64), M.indices.astype(np.int32), np.zeros(A.nnz))
            for M in (A.tocsr(), by_columns)
        )
        counts = product.count_entries(self._columns, self._rows)
        ptr, row = self._pattern = product.pattern(self._columns, self._rows, counts, lower=True)
        lower = sp.csc_array((np.ones(row.size, bool), row, ptr), (A.shape[0], A.shape[0]))
        self._analysis = ldl.analyse(lower, reuse=EXPECTED_FACTORIZATIONS)
        self.nnz, self.flops = self._analysis.nnz, self._analysis.flops

    def matches(self, A: Any) -> bool:
        """Tell whether A has the pattern that was analysed."""
        return (
            (A.format, A.shape) == self._key
            and np.array_equal(A.indptr, self._indptr)
            and np.array_equal(A.indices, self._indices)
        )

    def factorize(self, A: Any, d: Doubles, shift: Doubles) -> ldl.SupernodalFactor:
        """Form and factor A·diag(d)·A' + diag(shift), or raise PivotError."""
        rows = self._rows._replace(val=A.data[self._source])
        values = product.form_lower(self._columns, rows, d.copy(), *self._pattern)
        return self._analysis.factorize(values, shift, positive=True)
