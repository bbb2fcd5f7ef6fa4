"""Every library refuses a corrupt sparse matrix before SciPy or a kernel can trust it."""

import numpy as np
import pytest
import scipy.sparse as sp

import hslcompat as hsl
from cxmlcompat import Skyline

A, B = hsl.gallery.poisson(2, 2), np.arange(4.0)


def adaptive(matrix):
    with hsl.adpcg.AdaptiveCG().round(matrix) as solver:
        return solver.solve(B).x


every_library = pytest.mark.parametrize(
    "solve",
    [
        lambda matrix: hsl.solve(matrix, B).x,
        adaptive,
        lambda matrix: hsl.elemental.LeastSquares(matrix, B),
        lambda matrix: np.linalg.solve(Skyline.from_sparse(matrix).to_sparse().toarray(), B),
    ],
    ids=["solve", "adpcg", "elemental", "skyline"],
)


@every_library
@pytest.mark.parametrize("index", [-1, 10**6])
@pytest.mark.parametrize("form", ["csc", "csr", "coo", "bsr"])
def test_an_index_out_of_range_is_refused(solve, form, index):
    matrix = A.asformat(form, copy=True)
    (matrix.row if form == "coo" else matrix.indices)[0] = index
    with pytest.raises(ValueError, match="is a corrupt sparse matrix"):
        solve(matrix)


@every_library
@pytest.mark.parametrize("dtype", ["<i4", ">i4", "<i8"])
def test_any_type_of_index_is_accepted(solve, dtype):
    matrix = sp.csr_array(A)
    matrix.indices, matrix.indptr = matrix.indices.astype(dtype), matrix.indptr.astype(dtype)
    np.testing.assert_allclose(solve(matrix), np.linalg.solve(A.toarray(), B))
