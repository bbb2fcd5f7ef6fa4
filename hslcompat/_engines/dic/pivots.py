"""The diagonal D, which is all that the factorization computes."""

import numpy as np

from hslcompat._base.arrays import Doubles, Indices
from hslcompat._base.jit import int64, kernel, unsigned_range
from hslcompat._engines.dic.layout import GroupedMatrix, block_size, is_strip

LOST = 1e-12  # Less of a diagonal entry than this is rounding error: the matrix is singular.


def depth(matrix: GroupedMatrix, lanes: int) -> int:
    """Return the most rows in a chain of which L makes each wait for the one before."""
    return _depth(matrix, lanes, np.zeros(len(matrix.below.length) * lanes, np.int32))


@kernel(allocates=False)
def _depth(matrix: GroupedMatrix, lanes: int, levels: Indices) -> int:
    below, size, start, level, deepest = matrix.below, block_size(lanes), 0, 0, 0
    for group in range(len(below.length)):
        stop = start + int64(below.length[group])
        for c in range(lanes):
            i = group * lanes + c
            level *= is_strip(lanes) and matrix.beside[np.uint64(i)] < 0
            for k in range(start, stop):
                if below.value[np.uint64(k * size + c)] < 0:
                    level = max(level, levels[np.uint64(i - int64(below.offset[np.uint64(k)]))])
            levels[np.uint64(i)] = level = level + 1
            deepest = max(deepest, level)
        start = stop
    return deepest


def inverse_pivots(matrix: GroupedMatrix, lanes: int, omega: float) -> Doubles:
    """Return inv(D). The share `omega` of each dropped entry is added to the diagonal."""
    inverse = np.zeros(len(matrix.below.length) * lanes)
    _eliminate(matrix, lanes, omega, np.zeros(len(inverse)), inverse)
    return inverse


@kernel(fastmath={"contract"}, allocates=False)
def _eliminate(
    matrix: GroupedMatrix, lanes: int, omega: float, sums: Doubles, inverse: Doubles
) -> None:
    """`sums` takes omega times the sum of each column of L.

    With compensation, no pivot may fall below the magnitude of that sum. It never does in a
    diagonally dominant matrix, and in any other the rule keeps inv(D + L) from growing.
    """
    own, beside, below, above = matrix
    size, rest, low, high = block_size(lanes), 1 - omega, 0, 0
    last = last_sum = 0.0
    for group in range(len(below.length)):
        low_end, high_end = low + int64(below.length[group]), high + int64(above.length[group])
        for c in range(lanes):
            i = np.uint64(group * lanes + c)
            diagonal = own[np.uint64(group * size + c)]
            before = beside[i] if is_strip(lanes) else 0.0
            after = beside[i + np.uint64(1)] if is_strip(lanes) else 0.0
            pivot, column = diagonal + max(before, 0.0) + max(after, 0.0), min(after, 0.0)
            for k in unsigned_range(high, high_end):
                entry = above.value[k * np.uint64(size) + np.uint64(c)]
                pivot, column = pivot + max(entry, 0.0), column + min(entry, 0.0)
            for k in unsigned_range(low, low_end):
                entry, j = below.value[k * np.uint64(size) + np.uint64(c)], i - below.offset[k]
                kept = min(entry, 0.0)
                pivot += max(entry, 0.0) - kept * inverse[j] * (rest * kept + sums[j])
            kept = min(before, 0.0)
            pivot -= kept * last * (rest * kept + last_sum)
            pivot = max(pivot, -column if omega > 0 else 0.0)
            if not pivot > LOST * diagonal:
                pivot = diagonal if diagonal > 0 else np.inf
            sums[i] = last_sum = omega * column
            inverse[i] = last = 1 / pivot
        low, high = low_end, high_end
