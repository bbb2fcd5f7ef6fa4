"""Two-norms that neither overflow nor underflow, in double precision.

A first attempt may do either, so callers turn NumPy's warnings off.
"""

from functools import cache
from typing import Any

import numpy as np

from hslcompat._base.arrays import Array
from hslcompat.elemental._parallel.team import SERIAL, Team

_CACHED = 8192  # entries, which can be read a column at a time in any layout


def squares(block: Array) -> Array:
    """The plain sum of squares of each column."""
    if block.dtype.kind == "c":
        return squares(block.real) + squares(block.imag)
    if block.size <= _CACHED:
        return np.vecdot(block.T, block.T).astype(np.float64, copy=False)
    return np.einsum("ij,ij->j", block, block).astype(np.float64, copy=False)


@cache
def _safe_sums(dtype: np.dtype[Any]) -> tuple[float, float]:
    """The range in which a sum of squares has lost nothing to underflow or overflow."""
    limits = np.finfo(dtype)
    return float(limits.tiny / limits.eps**2), float(limits.max)


def column_norms(block: Array, team: Team = SERIAL) -> Array:
    """The norm of each column of a dense matrix, of which each rank passes its rows."""
    sums, (least, most) = squares(block), _safe_sums(block.dtype)
    norms = np.sqrt(sums)
    # For short vectors, argmin and argmax cost a fraction of min and max.
    if sums.size and not least <= sums[sums.argmin()] <= sums[sums.argmax()] <= most:
        for column in np.flatnonzero(((sums < least) | (sums > most)) & block.any(axis=0)):
            sizes = np.abs(block[:, column]).astype(np.float64)
            norms[column] = group_norms(np.zeros(len(sizes), np.intp), sizes, 1)[0]
    return joint_norms(norms, team)


def joint_norms(partial: Array, team: Team) -> Array:
    """Combine the norms of each rank's part of some vectors."""
    if team.size == 1:
        return partial
    largest = team.max(partial)
    return largest * np.sqrt(team.sum((partial / nonzero(largest)) ** 2))


def group_norms(groups: Array, sizes: Array, count: int) -> Array:
    """The norm of the non-negative `sizes` in each of `count` groups."""
    sizes = sizes.astype(np.float64, copy=False)
    largest = np.zeros(count)
    np.maximum.at(largest, groups, sizes)
    with np.errstate(under="ignore", invalid="ignore"):
        return largest * np.sqrt(
            np.bincount(groups, (sizes / nonzero(largest)[groups]) ** 2, count)
        )


def nonzero(values: Any) -> Array:
    """Put 1 for each zero, to make a divisor."""
    return np.where(values == 0, 1, values)
