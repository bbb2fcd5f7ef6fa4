"""A solver's square matrix, as given and in the symmetric form that the iteration works on."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from hslcompat._base.arrays import Columns, Doubles, Pointers
from hslcompat._solvers import inputs, operands


@dataclass(frozen=True)
class Square:
    """A real matrix. `lower` is the triangle of `sign` times it, with the `fixed` rows cut loose.

    A fixed row has no entry off the diagonal, so its unknown is known. An empty row is one too.
    """

    whole: Any
    lower: Columns
    m: int | None  # the order of the negative block; None for a definite matrix
    sign: float
    fixed: Pointers
    pivots: Doubles  # the diagonal entries of the fixed rows, as given
    epsilon: float  # of the precision that the entries came in
    interleaved: bool  # It is the real form of a complex matrix.


def square(name: str, given: Any, m: Any = None) -> Square:
    """Check a definite matrix, or with `m` a saddle-point one, as far as its diagonal tells."""
    A = inputs.require_square(name, inputs.compressed(name, given, allow_complex=True))
    m = None if m is None else inputs.block_order(m, A.shape[0])
    if interleaved := A.dtype.kind == "c":
        _require_hermitian(name, A)
        A, m = operands.real_form(A), m and 2 * m
    epsilon, signs = inputs.epsilon(A), inputs.block_signs(A.shape[0], m or 0)
    matrix, sign, fixed = inputs.split(name, A, float), 1.0, np.empty(0, np.int64)
    if matrix is None or inputs.wrong_sign(matrix.diagonal, m) is not None:
        fixed = _fixed_rows(A)
        coupled = np.delete(A.diagonal(), fixed)
        sign = -1.0 if m is None and (coupled < 0).sum() > (coupled > 0).sum() else 1.0
        loose = _cut_loose(A, fixed, sign * signs)
        matrix = inputs.symmetric(name, loose, float)
        if sign < 0:
            lower = matrix.lower._replace(val=-matrix.lower.val)
            matrix = matrix._replace(lower=lower, diagonal=-matrix.diagonal)
        if (row := inputs.wrong_sign(matrix.diagonal, m)) is not None:
            unit = 1 + interleaved
            entry, n = sign * matrix.diagonal[row], A.shape[0] // unit
            raise inputs.sign_error(row // unit, entry, n, m and m // unit)
    pivots = A.diagonal()[fixed].astype(float) if fixed.size else np.empty(0)
    return Square(A, matrix.lower, m, sign, fixed, pivots, epsilon, interleaved)


def _fixed_rows(A: Any) -> Pointers:
    """Return the rows that determine their own unknown, or that belong to an unused one."""
    entries = sp.coo_array(A)
    outside = (entries.row != entries.col) & (entries.data != 0)
    rows, columns = entries.row[outside], entries.col[outside]
    if rows.size and ((rows > columns).all() or (rows < columns).all()):
        return np.empty(0, np.int64)  # One triangle is far more likely a mistake.
    alone, used = np.ones(A.shape[0], bool), np.zeros(A.shape[0], bool)
    alone[rows], used[columns] = False, True
    return np.flatnonzero(alone & ((A.diagonal() != 0) | ~used))


def _cut_loose(A: Any, fixed: Pointers, signs: Doubles) -> Any:
    """Clear the columns of the fixed rows, and give their diagonal entries these signs."""
    if not fixed.size:
        return A
    keep, diagonal = np.ones(A.shape[0], A.dtype), np.zeros(A.shape[0])
    sizes = np.abs(A.diagonal()[fixed].astype(float))
    keep[fixed], diagonal[fixed] = 0, signs[fixed] * np.where(sizes > 0, sizes, 1)
    dtype = np.float32 if A.dtype == np.float32 else np.float64
    return sp.csc_array(
        A @ sp.diags_array(keep, dtype=dtype) + sp.diags_array(diagonal), dtype=dtype
    )


def _require_hermitian(name: str, A: Any) -> None:
    inputs.require_finite_entries(name, A)
    free = A.diagonal().imag != 0
    free[np.delete(np.arange(A.shape[0]), _fixed_rows(A))] = True
    free = np.flatnonzero(free)
    part = sp.csc_array(A)[free][:, free]
    if (place := inputs.asymmetry(part, inputs.epsilon(A))) is not None:
        i, j = free[list(place)]
        mirror = f" and {name}[{j}, {i}] is {A[j, i]}" * bool(i != j)
        raise ValueError(
            f"{name} is complex but not Hermitian: {name}[{i}, {j}] is {A[i, j]}{mirror}. Use "
            "lstsq or scipy.sparse.linalg.spsolve"
        )
