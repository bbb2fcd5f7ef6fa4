"""The errors of a solution y of the scaled system, as they count for the given system."""

import numpy as np

from cxmlcompat._envelope.accuracy import inverse_norms
from cxmlcompat._kernels.protocol import EPSILON, TINY
from cxmlcompat._tools.cli.expert import Expert
from hslcompat._base.arrays import Doubles


@np.errstate(all="ignore")
def forward_error(expert: Expert) -> float:
    """Bound max|x - x*| / max|x| for x = C y, over all the right sides.

    That is FERR's estimate with C in it: max(C |inv(A)| (|r| + rounding in r)) / max|C y|.
    """
    live = expert.y.any(axis=0)  # The solution for b = 0 is exact.
    if not live.any():
        return 0.0
    residual, terms = _residual(expert, expert.y, expert.b)
    count = np.diff(expert.matrix.indptr)[:, None] + 1
    slack = (residual + count * (EPSILON * terms + TINY)).T[live]
    columns = expert.exponents.columns
    peaks = (np.log2(abs(expert.y.T[live])) + columns).max(axis=1, keepdims=True)
    weights = np.exp2(columns - peaks)
    bounds = inverse_norms(expert.factors, True, len(slack), slack.ravel(), weights.ravel())
    return float(bounds.max())


@np.errstate(all="ignore")
def backward_errors(expert: Expert, y: Doubles, b: Doubles) -> Doubles:
    """Give |r| / (|A| |y| + |b|) for each row. No scaling of rows or columns changes it."""
    residual, terms = _residual(expert, y, b)
    return residual / (terms + TINY / EPSILON)


def _residual(expert: Expert, y: Doubles, b: Doubles) -> tuple[Doubles, Doubles]:
    """Give |b - A y| and |A| |y| + |b|."""
    return abs(b - expert.matrix @ y), abs(expert.matrix) @ abs(y) + abs(b)
