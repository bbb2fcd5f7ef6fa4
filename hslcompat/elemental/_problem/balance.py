"""Scaling a problem, dense or sparse, so that the units of rows and unknowns do not matter."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hslcompat._base.arrays import Array
from hslcompat.elemental._matrices.norms import nonzero
from hslcompat.elemental._parallel.team import Team
from hslcompat.elemental._problem.rank import require_nonzero_columns, require_nonzero_rows

_RANGE = 1020  # of the exponent of a scale factor


class Scalable(Protocol):
    """A matrix. Vectors hold the entries that `row_indices` and `column_indices` list."""

    def row_indices(self) -> Array: ...
    def column_indices(self) -> Array: ...
    def row_norms(self) -> Array: ...
    def column_norms(self) -> Array: ...
    def scale_rows(self, factors: Array) -> None: ...
    def scale_columns(self, factors: Array) -> None: ...


@dataclass(frozen=True)
class Scaling:
    """A has become weight·A·diag(columns), and B has become diag(rows)·B·diag(columns)."""

    weight: float
    rows: Array
    columns: Array


def reciprocal_power(norms: Array) -> Array:
    """The powers of two nearest to 1 / norms, which scale without rounding; 1 for a zero."""
    return np.exp2(-np.rint(np.log2(nonzero(norms))).clip(-_RANGE, _RANGE))


def _weight_of_a(a_norms: Array, b_norms: Array, p: int, team: Team) -> float:
    """The least weight at which B outweighs A in at most p columns.

    The constraints fix p directions, so A has to show in all the others.
    """
    shared = b_norms > 0
    absent = int(team.sum(np.count_nonzero(shared & (a_norms == 0))))
    shared &= a_norms > 0
    gaps = np.rint(np.log2(a_norms[shared]) - np.log2(b_norms[shared])).clip(-_RANGE, _RANGE)
    below = team.sum(np.bincount(gaps.astype(int) + _RANGE, minlength=2 * _RANGE + 1)).cumsum()
    largest = team.max(a_norms.max(initial=0))
    gap = int(np.searchsorted(below, min(max(p + 1 - absent, 1), below[-1]))) - _RANGE
    weight = 2.0**-gap if below[-1] else float(reciprocal_power(largest))
    return min(weight, 2.0**_RANGE / max(float(largest), 1))


def balance(A: Scalable, B: Scalable, p: int, team: Team) -> Scaling:
    """Scale in place, so that the rows of B and the columns of [A; B] have norms near 1.

    Raises `LinAlgError` for a zero row of B or column of [A; B].
    """
    row_norms = B.row_norms()
    require_nonzero_rows(row_norms, B.row_indices(), team)
    rows = reciprocal_power(row_norms)
    B.scale_rows(rows)
    a_norms, b_norms = A.column_norms(), B.column_norms()
    require_nonzero_columns(np.maximum(a_norms, b_norms), A.column_indices(), team)
    weight = _weight_of_a(a_norms, b_norms, p, team)
    columns = reciprocal_power(np.hypot(weight * a_norms, b_norms))
    A.scale_columns(np.where(a_norms > 0, weight, 1) * columns)
    B.scale_columns(columns)
    again = reciprocal_power(B.row_norms())
    B.scale_rows(again)
    return Scaling(weight, rows * again, columns)
