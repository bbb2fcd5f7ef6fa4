"""Finishing a solution whose zeros, or tiny components, are lost in the others' rounding errors.

A row whose terms should all be zero has a backward error of about 1 until they are exactly zero,
however good the solution is. That also ends the driver's refinement early. No norm can excuse such
a row without depending on the units, so the solution is repaired instead.
"""

import numpy as np

from cxmlcompat._tools.cli.bounds import backward_errors
from cxmlcompat._tools.cli.expert import Expert
from hslcompat._base.arrays import Doubles

_STEPS = 10  # of refinement
_ROUNDS = 20  # of setting zeros, each of which reaches one row further
_SETTLED = 1e-14  # a row's backward error that refinement has no need to lower


@np.errstate(all="ignore")
def polish(expert: Expert, enough: float) -> None:
    """Replace each solution with a backward error over `enough`, if one under it can be found."""
    failing = backward_errors(expert, expert.y, expert.b).max(axis=0) > enough
    for k in np.flatnonzero(failing):
        y, b = expert.y[:, k], expert.b[:, k]
        for _ in range(_STEPS):
            if (cleared := _cleared(expert, y, b, enough)) is not None:
                expert.y[:, k] = cleared
                break
            y = _refined(expert, y, b)


def _cleared(expert: Expert, y: Doubles, b: Doubles, enough: float) -> Doubles | None:
    """Set the unknowns of failing rows to zero until none fails. Give up if one has b != 0."""
    y = y.copy()
    for _ in range(_ROUNDS):
        failing = ~(backward_errors(expert, y, b) <= enough)
        if not failing.any():
            return y
        if b[failing].any():
            break
        y[expert.matrix[failing].indices] = 0.0
    return None


def _refined(expert: Expert, y: Doubles, b: Doubles) -> Doubles:
    """Take a step for the unsettled rows alone. The others would only add new rounding errors."""
    residual = np.where(backward_errors(expert, y, b) > _SETTLED, b - expert.matrix @ y, 0.0)
    return np.asarray(y + expert.inverse(residual[None], False)[0])
