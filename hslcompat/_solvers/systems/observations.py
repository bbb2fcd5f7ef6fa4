"""The rows of a least-squares problem: weighted, without the missing ones, real, and damped."""

import math
from typing import Any

import numpy as np
import scipy.sparse as sp

from hslcompat._base.arguments import real
from hslcompat._base.arrays import Array, Columns, Doubles
from hslcompat._solvers import inputs, operands
from hslcompat._solvers.sides import Sides, columns
from hslcompat._solvers.systems.least_squares import LeastSquaresSystem


def observations(
    A: Any, b: Any, weights: Any, damp: float, x0: Any
) -> tuple[LeastSquaresSystem, Sides]:
    """Check the arguments of `lstsq`. A row with no weight or a masked value may hold anything."""
    if not 0 <= (damp := real("damp", damp)) < math.inf:
        raise ValueError(f"damp must be finite and 0 or more, not {damp}")
    (A, matrix_gaps), (b, side_gaps) = operands.unmasked(A), operands.unmasked(b)
    A = inputs.compressed("A", A, allow_complex=True)
    (m, n), interleaved = A.shape, A.dtype.kind == "c"
    b, weights = columns("b", b, m), _weights(weights, m, matrix_gaps, side_gaps)
    if weights is not None:
        if not weights.all():
            A, b = _without(A, weights == 0), np.where(weights[:, None] == 0, 0, b)
        inputs.require_finite("b", b[:, 0] if b.shape[1] == 1 else b)
        b = inputs.weighted("b", b.astype(np.result_type(b, float)), weights[:, None])
    if interleaved:
        inputs.require_finite_entries("A", A)
        A, weights = operands.real_form(A), None if weights is None else weights.repeat(2)
    rows, matrix = inputs.rectangular("A", A, float)
    if weights is not None:
        matrix = inputs.weighted_rows(matrix, weights)
    height, matrix = _damped(rows, matrix, damp) if damp else (rows, matrix)
    return LeastSquaresSystem(height, matrix, rows), Sides(b, x0, n, interleaved)


def _weights(
    given: Any, m: int, matrix_gaps: Array | None, side_gaps: Array | None
) -> Doubles | None:
    """Return the weights, with 0 for every row that has a masked value."""
    weights = None if given is None else inputs.vector("weights", operands.unmasked(given)[0], m)
    if side_gaps is not None:
        side_gaps = side_gaps.reshape(m, -1)
        if (side_gaps != side_gaps[:, :1]).any():
            raise ValueError(
                "the columns of b are masked in different rows: fit them one at a time"
            )
    for gaps in (matrix_gaps, side_gaps):
        if gaps is not None:
            weights = np.where(gaps.any(axis=1), 0.0, 1.0 if weights is None else weights)
    return weights


def _without(A: Any, dropped: Array) -> sp.csc_array:
    entries = sp.coo_array(A)
    stays = ~dropped[entries.row]
    return sp.csc_array((entries.data[stays], (entries.row[stays], entries.col[stays])), A.shape)


def _damped(m: int, matrix: Columns, damp: float) -> tuple[int, Columns]:
    """Put damp times the identity under the matrix."""
    n, ends = matrix.width, matrix.ptr[1:]
    row = np.insert(matrix.row, ends, np.arange(m, m + n))
    return m + n, Columns(matrix.ptr + np.arange(n + 1), row, np.insert(matrix.val, ends, damp))
