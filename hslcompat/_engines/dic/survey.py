"""Whether a matrix suits the factor, how many unknowns it has at a node, and how to compensate."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hslcompat._base.arrays import Columns, Doubles
from hslcompat._base.jit import kernel, uint32, unsigned_range
from hslcompat._engines.dic.layout import divided

FEW_POSITIVE = 0.02  # entries, over the negative ones, by their scaled sums
MOST_POSITIVE = {1: 0.25, 2: 0.4, 3: 0.5}  # by the size of a node. A plate has 0.375.
UNBALANCED = 0.02  # the largest mean `deficit` or `coupling` of a matrix that is not an M-matrix
# If all but a few rows add up to this share of their diagonal entries, the diagonal alone takes
# under 40 steps.
DOMINANT = 0.1
FEW_LOOSE = 0.01

# 1 - omega has to fall with the square of the mesh width, for which the depth of the sweep stands.
# The constant is within 5% of the best on Poisson's equation and on elasticity, in 2-D and 3-D.
RELAXATION = 300.0
CONTRAST_GAIN, DEFICIT_GAIN = 2.0, 10.0


class Survey(NamedTuple):
    """A matrix, taken to have `size` unknowns at a node. The figures are means over its rows."""

    size: int
    kept: int  # the entries of L
    negative: float  # the scaled entries of a triangle that join like unknowns, by sign
    positive: float
    deficit: float  # by which their sum with the diagonal entry is under 0, over that entry
    coupling: float  # the sum of the other entries, over the diagonal entry
    loose: float  # the share of the rows in which the first sum is not `DOMINANT`
    ends: float  # the share of the rows that L joins only to earlier ones, or only to later ones
    ground: Doubles  # for each row, by how much the first sum is over 0


def survey(lower: Columns, scale: Doubles) -> Survey | None:
    """Return None if the factor would not pay. `scale` gives the matrix a unit diagonal."""
    scalar = _with_nodes(lower, scale, 1)
    if scalar.loose < FEW_LOOSE:
        return None
    if scalar.positive <= FEW_POSITIVE * scalar.negative:
        return scalar
    if scalar.deficit > UNBALANCED:
        return None
    nodal = (_with_nodes(lower, scale, size) for size in (3, 2) if lower.width % size == 0)
    return next(filter(_is_near_m_matrix, nodal), scalar if _is_near_m_matrix(scalar) else None)


def _is_near_m_matrix(found: Survey) -> bool:
    """A rigid translation loads no row of a stiffness matrix, which shows the size of a node."""
    balanced = max(found.deficit, found.coupling) <= UNBALANCED
    return balanced and found.positive <= MOST_POSITIVE[found.size] * found.negative


def compensation(found: Survey, scale: Doubles, depth: int) -> float:
    """Return omega, for a sweep that has so many levels.

    Compensation makes the factor right on a constant vector. That is worth more where a varying
    coefficient makes some errors nearly constant, and does harm without diagonal dominance.
    """
    sample = scale[:: 1 + len(scale) // 4000 * 6]  # with a stride that meets each unknown of a node
    contrast = float(np.var(2 * np.log(sample)))
    relaxation = RELAXATION / depth**2 / (1 + CONTRAST_GAIN * min(contrast, 5.0))
    return max(1 - relaxation - DEFICIT_GAIN * found.deficit, 0.0)


def _with_nodes(lower: Columns, scale: Doubles, size: int) -> Survey:
    n = lower.width
    ground, others, reached = np.zeros(n), np.zeros(n * (size > 1)), np.zeros(n, np.bool_)
    kept, *sums = _add_rows(lower, scale, size, ground, others, reached)
    negative, positive, deficit, coupling, loose, ends = (value / n for value in sums)
    return Survey(size, kept, negative, positive, deficit, coupling, loose, ends, ground)


@kernel(fastmath={"contract"}, allocates=False)
def _add_rows(
    lower: Columns,
    scale: Doubles,
    size: int,
    ground: Doubles,
    others: Doubles,
    reached: NDArray[np.bool_],
) -> tuple[int, float, float, float, float, int, int]:
    """Sum the rows, into `ground` for like unknowns and into `others` for the rest."""
    kept = loose = ends = 0
    negative = positive = deficit = coupling = 0.0
    for j in range(len(scale)):
        like, unlike, before = ground[j] + lower.val[np.uint64(lower.ptr[j])], 0.0, kept
        less = more = 0.0
        for k in unsigned_range(lower.ptr[j] + 1, lower.ptr[j + 1]):
            i, entry = uint32(lower.row[k]), lower.val[k]
            if size * divided(lower.row[k] - j, size) == lower.row[k] - j:
                ground[i] += entry
                reached[i] |= entry < 0
                like, kept = like + entry, kept + (entry < 0)
                less, more = less - min(entry, 0.0) * scale[i], more + max(entry, 0.0) * scale[i]
            else:
                others[i] += entry
                unlike += entry
        negative, positive = negative + less * scale[j], positive + more * scale[j]
        ends += reached[j] != (kept > before)
        like *= scale[j] * scale[j]
        loose += like < DOMINANT
        ground[j], deficit = max(like, 0.0), deficit - max(min(like, 0.0), -1.0)
        if size > 1:
            coupling += min(abs(unlike + others[j]) * scale[j] * scale[j], 1.0)
    return kept, negative, positive, deficit, coupling, loose, ends
