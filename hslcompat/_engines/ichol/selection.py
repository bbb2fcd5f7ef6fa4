"""Find the thresholds that part a column's entries by size, without sorting them.

An entry is one int64 key: the bits of its magnitude, with the lowest few replaced by its
complemented row. Keys are distinct and compare as the magnitudes do, and of two entries that
agree up to rounding, the one nearer the diagonal wins.
"""

import numpy as np
from numpy.typing import NDArray

from hslcompat._base.jit import subkernel
from hslcompat._engines.ichol.lanes import LANES, rank_block, rolled

Keys = NDArray[np.int64]

NO_KEY = 2**63 - 1  # above every key
_FEW = 64  # Up to here, comparing all pairs in vector registers beats quickselect.


@subkernel(inline=True)
def make_key(magnitude: float, row: int, row_mask: int) -> int:
    """Pack an entry. ``row_mask`` is 2**b - 1, and no row exceeds it."""
    return int(np.float64(magnitude).view(np.int64) | row_mask) - row


@subkernel(inline=True)
def rank_all(keys: NDArray[np.signedinteger], size: int, ranks: NDArray[np.signedinteger]) -> None:
    """Set ``ranks[p]`` to the number of ``keys[:size]`` above ``keys[p]``."""
    for start in range(0, size, LANES):
        rank_block(keys, size, start, ranks)


@subkernel
def _select(keys: Keys, size: int, wanted: int) -> int:
    """Bring the ``wanted`` largest of ``keys[:size]`` to the front, and return the least of them.

    This is quickselect, with a partition loop that has no branch to mispredict.
    """
    low, high = 0, size
    while low < wanted < high:
        a, b = keys[np.uint64(low)], keys[np.uint64((low + high) >> 1)]
        c = keys[np.uint64(high - 1)]
        # The median of three. Of two keys it is the larger, so neither side is ever empty.
        pivot = max(min(a, b), min(max(a, b), c)) if high - low > 2 else max(a, c)
        split = low
        for p in range(np.uint64(low), np.uint64(high)):
            rolled()
            key = keys[p]
            keys[p] = keys[np.uint64(split)]
            keys[np.uint64(split)] = key
            split += key >= pivot
        if split <= wanted:
            low = split
        else:
            high = split
    least = NO_KEY
    for p in range(np.uint64(wanted)):
        least = min(least, keys[p])
    return least


@subkernel(inline=True)
def thresholds(keys: Keys, size: int, few: int, more: int, scratch: Keys) -> tuple[int, int]:
    """Return the least of the ``few`` largest of ``keys[:size]``, and of the ``more`` largest."""
    if size > _FEW:
        for p in range(np.uint64(size)):
            scratch[p] = keys[p]
        lower = _select(scratch, size, more)
        return _select(scratch, more, few), lower
    rank_all(keys, size, scratch)
    upper = lower = NO_KEY
    for p in range(np.uint64(size)):
        upper = min(upper, keys[p] if scratch[p] < few else NO_KEY)
        lower = min(lower, keys[p] if scratch[p] < more else NO_KEY)
    return upper, lower
