"""What comes before a factorization: the order, the scaling, and the matrix under both."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hslcompat import _ordering
from hslcompat._ichol.arrays import Doubles, Indices, Prepared, Reals
from hslcompat._ichol.lower import LowerTriangle
from hslcompat._ichol.normal import NormalMatrix
from hslcompat._ichol.options import RangeError

Matrix = LowerTriangle | NormalMatrix


@dataclass(frozen=True)
class Problem:
    """S Q' A Q S, which may be factorized many times. Every vector is in pivot order."""

    matrix: Prepared
    order: Indices
    scale: Reals
    negative: NDArray[np.bool_]  # the pivots of the second block
    signed: bool  # the factor is to be L D L' with a unit L, and not L L'


def find_order(matrix: Matrix, method: str | Indices, m: int = 0) -> Indices:
    """Return the original index of each pivot.

    ``method`` is "natural", the name of one of `_ordering`'s methods, or an order. Each of the
    last ``m`` variables is then delayed until its neighbours among the others are placed.
    """
    if not isinstance(method, str):
        order = method
    elif method == "natural":
        order = np.arange(matrix.n, dtype=np.int32)
    else:
        order = matrix.order(method)
    return _ordering.constrain_saddle(*matrix.graph, order, matrix.n - m) if m else order


def find_scaling(matrix: Matrix, method: str) -> Doubles:
    """Return S in the original order. ``method`` is "none" or the name of one of `_scaling`'s."""
    return np.ones(matrix.n) if method == "none" else matrix.scaling(method)


def prepare(matrix: Matrix, order: Indices, scale: Reals, m: int | None = None) -> Problem:
    """Permute and scale. With ``m``, the last m variables are to get negative pivots."""
    vars(matrix).pop("graph", None)  # It has served, and can be larger than the factor.
    with np.errstate(over="ignore"):
        scale = scale.astype(matrix.dtype, copy=False)
        prepared = matrix.prepare(order, scale)
    if not (scale.all() and np.isfinite(prepared.diagonal).all() and _is_finite(prepared)):
        raise RangeError(f"the scaled matrix is beyond the range of {matrix.dtype.name}")
    return Problem(prepared, order, scale[order], order >= matrix.n - (m or 0), m is not None)


def _is_finite(matrix: Prepared) -> bool:
    """Check the entries of ``below``. Those of ``outer`` are bounded by the diagonal."""
    return bool(np.isfinite(matrix.below.val[: matrix.below.ptr[-1]]).all())
