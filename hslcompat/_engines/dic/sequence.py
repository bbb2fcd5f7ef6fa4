"""The order of the pivots. That of the caller is kept, or reversed, if it sweeps across a mesh."""

from typing import NamedTuple

import numpy as np

from hslcompat._base.arrays import Columns, Doubles, Indices
from hslcompat._engines import ordering
from hslcompat._engines.dic.survey import Survey

MOST_ENDS = 0.05  # A sweep across a mesh has few rows without an earlier or a later neighbour.
HUBS = 2.0  # A network has hubs if its degrees have so much more mean square than squared mean.
OFF_CENTRE = 0.4  # of the way through the rows


class PivotOrder(NamedTuple):
    """Row i is eliminated at ``position[i]``. The rows of a node stay together."""

    position: Indices
    monotone: bool
    meshed: bool  # Otherwise the matrix is a network, on which compensation gains nothing.


def choose_order(lower: Columns, scale: Doubles, found: Survey) -> PivotOrder:
    """Sweep towards the rows that are held, since a free end has pivots that nearly vanish."""
    n, size = lower.width, found.size
    if monotone := found.ends <= MOST_ENDS:
        position = np.arange(n, dtype=np.int32)
    elif size == 1 and _has_hubs(lower):
        return PivotOrder(_weakest_first(scale), False, False)
    else:
        graph = ordering.adjacency(n // size, lower.ptr[::size].copy(), lower.row // size)
        first = size * ordering.invert(ordering.rcm(*graph))
        position = np.add(first[:, None], np.arange(size), dtype=np.int32).ravel()
    if np.einsum("i,i", found.ground, position) < OFF_CENTRE * n * found.ground.sum():
        np.subtract(n - 1, position, out=position)
    return PivotOrder(position, monotone, True)


def _has_hubs(lower: Columns) -> bool:
    degrees = np.bincount(lower.row) + np.diff(lower.ptr) - 2.0
    return bool(np.mean(degrees**2) > HUBS * degrees.mean() ** 2)


def _weakest_first(scale: Doubles) -> Indices:
    """Order by the diagonal, so that a node goes before the one that holds it most firmly."""
    keys = (-16 * np.log2(scale)).astype(np.int16)  # NumPy sorts these by radix.
    return ordering.invert(np.argsort(keys, kind="stable").astype(np.int32))
