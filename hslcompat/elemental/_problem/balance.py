"""Scaling a problem, dense or sparse, so that the units of rows and unknowns do not matter."""

from typing import NamedTuple, Protocol

import numpy as np

from hslcompat._base.arrays import Array
from hslcompat.elemental._parallel.team import Team
from hslcompat.elemental._problem.rank import require_nonzero_columns, require_nonzero_rows

_RANGE = 1020  # of the exponent of a scale factor
# A norm above `_EDGES[i - 1]` and up to `_EDGES[i]` is scaled by `_POWERS[i]`.
_EDGES = np.append(0.0, np.ldexp(2**0.5, np.arange(-_RANGE, _RANGE)))
_POWERS = np.append(1.0, np.ldexp(1.0, np.arange(_RANGE, -_RANGE - 1, -1)))


class Scalable(Protocol):
    """A matrix. Vectors hold the entries that `row_indices` and `column_indices` list."""

    def row_indices(self) -> Array: ...
    def column_indices(self) -> Array: ...
    def row_norms(self) -> Array: ...
    def column_norms(self) -> Array: ...
    def scale_rows(self, factors: Array) -> None: ...
    def scale_columns(self, factors: Array) -> None: ...


class Scaling(NamedTuple):
    """A has become weight·A·diag(columns), and B has become diag(rows)·B·diag(columns)."""

    weight: float
    rows: Array
    columns: Array


def reciprocal_power(norms: Array) -> Array:
    """The powers of two nearest to 1 / norms, which scale without rounding; 1 for a zero."""
    return _POWERS[_EDGES.searchsorted(norms)]


def _weight_of_a(a_norms: Array, b_norms: Array, p: int, team: Team) -> float:
    """The least weight at which B outweighs A in at most p columns.

    The constraints fix p directions, so A has to show in all the others.
    """
    gaps = np.log2(a_norms) - np.log2(b_norms)  # -inf where A is absent, and +inf where B is
    absent = int(team.sum(len(a_norms) - np.count_nonzero(a_norms)))
    gaps, wanted = gaps[np.isfinite(gaps)], max(p + 1 - absent, 1)
    gaps.sort()
    if team.size > 1:  # The gap that we need is among the least ones of some rank.
        gaps = np.sort(np.concatenate(team.allgather(gaps[:wanted])))
    largest = team.max(a_norms.item(a_norms.argmax()) if a_norms.size else 0.0)
    if gaps.size:
        weight = 2.0 ** -min(max(round(gaps.item(min(wanted, gaps.size) - 1)), -_RANGE), _RANGE)
    else:
        weight = float(reciprocal_power(largest))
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
    A.scale_columns(np.where(a_norms, weight * columns, columns))
    B.scale_columns(columns)
    again = reciprocal_power(B.row_norms())
    B.scale_rows(again)
    return Scaling(weight, rows * again, columns)
