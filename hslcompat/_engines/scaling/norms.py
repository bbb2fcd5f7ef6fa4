"""Scalings by the size of each column. A column with nothing to measure gets the factor 1."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hslcompat._base.arrays import Doubles, Indices, Pointers, Reals
from hslcompat._base.jit import kernel

SAFE_SQUARES = 1e-280, 1e280  # Sums in this range lost nothing to underflow or overflow.
MOST_SWEEPS = 30
BALANCE = 1e-3  # How far from 1 an equilibrated column's largest entry may be.


def largest_factor(dtype: np.dtype[Any]) -> float:
    """Return the factor that the least positive number needs: none larger is of any use."""
    return 1.0 / float(np.finfo(dtype).smallest_subnormal) ** 0.5


def l2(n: int, ptr: Pointers, row: Indices, val: Reals) -> Doubles:
    """Return 1 / sqrt(2-norm) of each whole column of the symmetric matrix."""
    unit, squares = np.ones(n), np.zeros(n)
    _add_squares(ptr, row, val, unit, squares)
    if n == 0 or (squares.min() > SAFE_SQUARES[0] and squares.max() < SAFE_SQUARES[1]):
        return np.reciprocal(np.sqrt(np.sqrt(squares, out=squares), out=squares), out=squares)
    maxima = _column_maxima(ptr, row, val, unit)
    unit = np.where(maxima > 0.0, 1.0 / np.maximum(maxima, np.finfo(np.float64).tiny), 1.0)
    squares[:] = 0.0
    _add_squares(ptr, row, val, unit, squares)
    return np.sqrt(unit) * _inverse_root(np.sqrt(squares))


def equilibrate(n: int, ptr: Pointers, row: Indices, val: Reals) -> Doubles:
    """Bring the largest entry of every column to 1 by Ruiz's iteration, the method of MC77."""
    return equilibrate_with(n, lambda s: _column_maxima(ptr, row, val, s), val.dtype)


def equilibrate_with(
    n: int, column_maxima: Callable[[Doubles], Doubles], dtype: np.dtype[Any]
) -> Doubles:
    """Equilibrate a matrix known by ``column_maxima(s)``, the max-norms of its scaled columns."""
    s = np.ones(n)
    for _ in range(MOST_SWEEPS):
        correction = _inverse_root(column_maxima(s))
        if np.all(np.abs(correction - 1.0) <= BALANCE / 2):
            break
        with np.errstate(over="ignore"):
            s = np.minimum(s * correction, largest_factor(dtype))
    return s


def diagonal(n: int, ptr: Pointers, row: Indices, val: Reals) -> Doubles:
    """Return 1 / sqrt(|a_jj|)."""
    return _inverse_root(diagonal_magnitudes(n, ptr, row, val))


def diagonal_magnitudes(n: int, ptr: Pointers, row: Indices, val: Reals) -> Doubles:
    """Return |a_jj|, which is 0 where the entry is absent."""
    magnitudes = np.zeros(n)
    _find_diagonal(ptr, row, val, magnitudes)
    return magnitudes


def _inverse_root(sizes: Doubles) -> Doubles:
    return 1.0 / np.sqrt(np.where(sizes > 0.0, sizes, 1.0))


def _column_maxima(ptr: Pointers, row: Indices, val: Reals, s: Doubles) -> Doubles:
    """Return the largest magnitude in each column of the scaled matrix."""
    maxima = np.zeros(s.size)
    _raise_maxima(ptr, row, val, s, maxima)
    return maxima


@kernel(allocates=False)
def _add_squares(ptr: Pointers, row: Indices, val: Reals, unit: Doubles, squares: Doubles) -> None:
    """Add to ``squares[j]`` the squares of whole column j, each entry times ``unit[j]``."""
    for j in range(squares.size):
        total = squares[j]
        for p in range(ptr[j], ptr[j + 1]):
            i = row[p]
            down, across = val[p] * unit[j], val[p] * unit[i]
            total += down * down
            squares[i] += across * across
        squares[j] = total  # This also undoes the second count of the diagonal entry.


@kernel(allocates=False)
def _raise_maxima(ptr: Pointers, row: Indices, val: Reals, s: Doubles, maxima: Doubles) -> None:
    for j in range(s.size):
        largest = maxima[j]
        for p in range(ptr[j], ptr[j + 1]):
            i = row[p]
            size = abs(val[p]) * max(s[i], s[j]) * min(s[i], s[j])
            largest = max(largest, size)
            maxima[i] = max(maxima[i], size)
        maxima[j] = largest


@kernel(allocates=False)
def _find_diagonal(ptr: Pointers, row: Indices, val: Reals, magnitudes: Doubles) -> None:
    for j in range(magnitudes.size):
        for p in range(ptr[j], ptr[j + 1]):
            if row[p] == j:
                magnitudes[j] = abs(val[p])
                break
