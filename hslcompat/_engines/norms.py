"""The 2-norm of a vector, for the serial iterations."""

import math

from scipy.linalg.blas import ddot, dnrm2

from hslcompat._base.arrays import Doubles


def norm(v: Doubles) -> float:
    """Return the 2-norm, without overflow or underflow on the way."""
    if not v.size:
        return 0.0
    squares = ddot(v, v)  # Several times as fast as dnrm2, which is needed only at the extremes.
    return math.sqrt(squares) if 1e-250 < squares < math.inf else float(dnrm2(v))
