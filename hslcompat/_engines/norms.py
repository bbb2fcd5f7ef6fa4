"""The 2-norm of a vector, for the serial iterations."""

from scipy.linalg.blas import dnrm2

from hslcompat._base.arrays import Doubles


def norm(v: Doubles) -> float:
    """Return the 2-norm, without overflow or underflow on the way."""
    return float(dnrm2(v)) if v.size else 0.0
