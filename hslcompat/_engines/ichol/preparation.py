"""What comes before a factorization: the order, the scaling, and the matrix under both."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hslcompat._base.arrays import Columns, Doubles, Indices, Reals, allocate
from hslcompat._engines import ordering
from hslcompat._engines.errors import RangeError
from hslcompat._engines.ichol.lower import LowerTriangle
from hslcompat._engines.normal.matrix import NormalMatrix

SymmetricMatrix = LowerTriangle | NormalMatrix


@dataclass(frozen=True)
class OrderedMatrix:
    """S Q' A Q S, which may be factorized many times. Every vector is in pivot order.

    Below the diagonal it is ``below`` plus the sum of v v' over the vectors v of ``outer``, whose
    rows ascend. With ``base_fill``, a column of L may keep as many entries as that of ``below``
    has, besides its allowance.
    """

    diagonal: Reals
    below: Columns
    outer: Columns
    base_fill: bool
    order: Indices
    scale: Reals
    negative: NDArray[np.bool_]  # the pivots of the second block
    signed: bool  # the factor is to be L D L' with a unit L, and not L L'


def find_order(matrix: SymmetricMatrix, method: str | Indices, m: int = 0) -> Indices:
    """Return the original index of each pivot.

    ``method`` is "natural", the name of one of `ordering`'s methods, or an order. Each of the
    last ``m`` variables is then delayed until its neighbours among the others are placed.
    """
    if not isinstance(method, str):
        order = method
    elif method == "natural":
        order = np.arange(matrix.n, dtype=np.int32)
    else:
        order = matrix.order(method)
    return ordering.constrain_saddle(*matrix.graph, order, matrix.n - m) if m else order


def find_scaling(matrix: SymmetricMatrix, method: str) -> Doubles:
    """Return S in the original order. ``method`` is "none" or the name of one of `scaling`'s."""
    return np.ones(matrix.n) if method == "none" else matrix.scaling(method)


def prepare(
    matrix: SymmetricMatrix, order: Indices, scale: Reals, m: int | None = None
) -> OrderedMatrix:
    """Permute and scale. With ``m``, the last m variables are to get negative pivots."""
    vars(matrix).pop("graph", None)  # It has served, and can be larger than the factor.
    with np.errstate(over="ignore"):
        scale = scale.astype(matrix.dtype, copy=False)
        diagonal, vectors = matrix.permuted(order, scale)
    if isinstance(matrix, NormalMatrix):  # whose `outer` is bounded by the diagonal
        below, outer, base_fill = allocate(matrix.n, 0, matrix.dtype), vectors, False
    else:
        below, outer, base_fill = vectors, allocate(0, 0, matrix.dtype), matrix.base_fill
    entries = below.val[: below.ptr[-1]]
    if not (scale.all() and np.isfinite(diagonal).all() and np.isfinite(entries).all()):
        raise RangeError(f"the scaled matrix is beyond the range of {matrix.dtype.name}")
    signs = order >= matrix.n - (m or 0), m is not None
    return OrderedMatrix(diagonal, below, outer, base_fill, order, scale[order], *signs)
