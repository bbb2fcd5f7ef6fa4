"""The lower triangle of a sparse A·diag(d)·A', on a pattern that is found and analysed once."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy import uint64 as unsigned

from hslcompat import _ldl
from hslcompat._jit import kernel
from hslcompat._ordering.graph import Indices, Pointers
from hslcompat.adpcg._operands import Array
from hslcompat.adpcg._systems import EXPECTED_FACTORIZATIONS


class Product:
    """What depends on the pattern of A alone. A is CSR or CSC, sorted and without duplicates."""

    def __init__(self, A: Any) -> None:
        self._key = A.format, A.shape
        self._indptr, self._indices = A.indptr.copy(), A.indices.copy()
        columns = type(A)((np.arange(A.nnz), A.indices, A.indptr), shape=A.shape).tocsc()
        self._source = columns.data  # Where A stores each entry of the columns.
        columns.data = np.ones(A.nnz, bool)  # No sum of these cancels.
        rows = columns.tocsr()
        lower = sp.triu(rows @ columns.T, format="csr").T
        self._structure = [
            array
            for part in (rows, columns, lower)
            for array in (part.indptr.astype(np.int64), part.indices.astype(np.int32))
        ]
        self._analysis = _ldl.analyse(lower, reuse=EXPECTED_FACTORIZATIONS)
        self.nnz, self.flops = self._analysis.nnz, self._analysis.flops

    def matches(self, A: Any) -> bool:
        """Tell whether A has the pattern that was analysed."""
        return (
            (A.format, A.shape) == self._key
            and np.array_equal(A.indptr, self._indptr)
            and np.array_equal(A.indices, self._indices)
        )

    def factorize(self, A: Any, d: Array, shift: Array) -> _ldl.Factor:
        """Form and factor A·diag(d)·A' + diag(shift), or raise PivotError."""
        row_ptr, column, column_ptr, row, ptr, index = self._structure
        values = np.empty(index.size)
        _form_lower(
            row_ptr, column, column_ptr, row, A.data[self._source], d.copy(), ptr, index,
            values, column_ptr.copy(), np.zeros(A.shape[0]),
        )  # fmt: skip
        return self._analysis.factorize(values, shift, positive=True)


@kernel(fastmath={"contract"})
def _form_lower(
    row_ptr: Pointers,
    column: Indices,
    column_ptr: Pointers,
    row: Indices,
    a: Array,
    d: Array,
    ptr: Pointers,
    index: Indices,
    values: Array,
    cursor: Pointers,
    sums: Array,
) -> None:
    """Write the `values` of the lower triangle, whose columns are `ptr` and `index`.

    Column j is the sum of a[j, k] d[k] a[j:, k] over row j of A. `a` is laid out by columns.
    Scratch: `cursor`, given as `column_ptr`, walks down each column; `sums` is given as zeros.
    """
    for j in range(sums.size):
        for p in range(row_ptr[j], row_ptr[j + 1]):
            k = unsigned(column[unsigned(p)])
            top = cursor[k]
            cursor[k] = top + 1
            weight = a[unsigned(top)] * d[k]
            for q in range(top, column_ptr[k + unsigned(1)]):
                sums[unsigned(row[unsigned(q)])] += weight * a[unsigned(q)]
        for p in range(ptr[j], ptr[j + 1]):
            i = unsigned(index[unsigned(p)])
            values[unsigned(p)] = sums[i]
            sums[i] = 0.0
