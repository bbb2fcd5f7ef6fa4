"""A scaling of a saddle-point matrix that undoes any change of the units of its unknowns.

Ruiz's iteration alone does not: [εI B'; B 0] has the largest entry 1 in every column for any ε.
"""

import math

import numpy as np

from hslcompat._base.arrays import Doubles, Indices, Pointers, Reals
from hslcompat._base.jit import kernel, uint32, unsigned_range
from hslcompat._engines.scaling.norms import diagonal_magnitudes, equilibrate

MOST_ROUNDS = 20  # Unknowns that lie further than this from any diagonal entry start unscaled.


def schur(n: int, ptr: Pointers, row: Indices, val: Reals, m: int) -> Doubles:
    """Scale the diagonals of A and of C + B inv(diag A) B' to 1, where C has the last m rows.

    An unknown that this leaves open takes its scale from its neighbours, in the same way.
    """
    given = diagonal_magnitudes(n, ptr, row, val)
    scale, sums = np.zeros(n), given.copy()
    sums[n - m :] = 0
    for turn in range(MOST_ROUNDS):
        found = (scale == 0) & (sums > 0) & (sums < math.inf)
        scale[found] = sums[found] ** -0.5
        if scale.all() or (turn and not found.any()):
            break
        sums = given.copy()
        _add_neighbours(ptr, row, val, scale, sums)
    scale[scale == 0] = 1
    return scale * equilibrate(n, ptr, row, val * scale[row] * np.repeat(scale, np.diff(ptr)))


@kernel(allocates=False)
def _add_neighbours(ptr: Pointers, row: Indices, val: Reals, scale: Doubles, sums: Doubles) -> None:
    """Add to each row the squares of its entries, each times the scale of its column."""
    for j in range(len(scale)):
        for k in unsigned_range(ptr[j], ptr[j + 1]):
            i = uint32(row[k])
            sums[i] += (val[k] * scale[j]) ** 2
            sums[j] += (val[k] * scale[i]) ** 2
