"""Choose the largest entries of a column without sorting it by size.

An entry is one int64 key: the bits of its magnitude, with the lowest few replaced by its
complemented row. Keys are distinct and compare as the magnitudes do, and of two entries that
agree up to rounding, the one nearer the diagonal wins.
"""

import numpy as np
from numpy.typing import NDArray

from hslcompat._ichol.arrays import Indices
from hslcompat._jit import subkernel

Keys = NDArray[np.int64]


@subkernel(inline=True)
def make_key(magnitude: float, row: int, row_mask: int) -> int:
    """Pack an entry. ``row_mask`` is 2**b - 1, and no row exceeds it."""
    return int(np.float64(magnitude).view(np.int64) | row_mask) - row


@subkernel(inline=True)
def key_row(key: int, row_mask: int) -> int:
    """Recover the row from a key."""
    return ~key & row_mask


@subkernel
def move_largest_first(keys: Keys, size: int, wanted: int) -> None:
    """Rearrange ``keys[:size]`` so that the ``wanted`` largest come first, in any order.

    This is quickselect, with a partition loop that has no branch to mispredict.
    """
    low, high = 0, size
    while low < wanted < high:
        a, b, c = keys[np.uint64(low)], keys[np.uint64((low + high) >> 1)], keys[high - 1]
        # The median of three. Of two keys it is the larger, so neither side is ever empty.
        pivot = max(min(a, b), min(max(a, b), c)) if high - low > 2 else max(a, c)
        split = low
        for p in range(np.uint64(low), np.uint64(high)):
            key = keys[p]
            keys[p] = keys[np.uint64(split)]
            keys[np.uint64(split)] = key
            split += key >= pivot
        if split <= wanted:
            low = split
        else:
            high = split


@subkernel(inline=True)
def rank_of(rows: Indices, size: int, row: np.int32) -> int:
    """Count the ``rows[:size]`` below ``row``.

    Sorting k rows this way takes k*k comparisons, but they vectorise, and a column of k entries
    goes on to cause k*k/2 updates in any case.
    """
    rank = np.int32(0)
    for p in range(np.uint64(size)):
        rank = np.int32(rank + np.int32(rows[p] < row))
    return int(rank)
