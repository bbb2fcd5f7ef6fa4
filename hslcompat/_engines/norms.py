"""The 2-norm of a vector, for the serial iterations."""

import math

import numpy as np
from scipy.linalg.blas import ddot, dnrm2

from hslcompat._base.arrays import Doubles

# OpenBLAS would sum a longer vector on threads, which then spin on the cores that ours need.
_PIECE = 8192


def norm(v: Doubles) -> float:
    """Return the 2-norm, without overflow or underflow on the way."""
    if not v.size:
        return 0.0
    # Several times as fast as dnrm2, which is needed only at the extremes.
    squares = ddot(v, v) if v.size <= _PIECE else _squares_by_pieces(v)
    return math.sqrt(squares) if 1e-250 < squares < math.inf else float(dnrm2(v))


@np.errstate(all="ignore")
def _squares_by_pieces(v: Doubles) -> float:
    pieces, rest = v[v.size % _PIECE :].reshape(-1, _PIECE), v[: v.size % _PIECE]
    return float(np.vecdot(pieces, pieces).sum() + rest @ rest)
