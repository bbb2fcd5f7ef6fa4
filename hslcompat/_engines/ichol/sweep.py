"""One attempt at the factorization (L + R) D (L + R)' - E, left-looking, a column at a time.

L has a unit diagonal, whose place at the head of each column `finish` fills. Column j starts as
that of the matrix and takes the updates L D L', L D R' and R D L' of the earlier columns. Its
largest entries go to L, the next largest to R, and the rest are dropped.

Indices are cast to unsigned in the loops, which spares Numba's test for negative subscripts.
"""

# For the rows i > j, with the sums over the columns k < j, step j computes
#
#     w_i = a_ij - sum (l_ik + r_ik) d_k l_jk - sum l_ik d_k r_jk.
#
# Then l_ij or r_ij is w_i / d_j, and each new l_ij takes l_ij² d_j from the later pivot d_i. So
# before step j, d[:j + 1] is final, and the rest of d has every update from the columns before j.
# R D R' is left out (Tismenetsky's scheme): with all pivots positive that error is semidefinite,
# and cannot cause a breakdown. With `rrt` it is subtracted too, from the pivots and from the rows
# that w already has. The tolerances tau1 and tau2 apply to |w_i| / sqrt|d_j|, which is the entry
# of a Cholesky factor. With `compensation`, that share of each dropped w_i is added to d_i and to
# d_j, in the units of the unscaled matrix, whose row sums a share of 1 thus keeps.
#
# The sums need row j of L and of R, which are stored by columns. So each column keeps a cursor at
# its first entry that the sweep has not passed, and is linked into the list of that entry's row.
# Step j walks the lists of row j, and moves each column on to the list of its next row.

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hslcompat._base.arrays import Columns, Indices, Pointers, Reals
from hslcompat._base.jit import int64, kernel, subkernel, uint32
from hslcompat._base.signals.polling import allow_interrupt
from hslcompat._engines.ichol.lanes import LANES, copy_block, rolled
from hslcompat._engines.ichol.selection import Keys, make_key, rank_all, thresholds

DONE, BREAKDOWN, FULL = range(3)
QUEUE = 1024  # terms that may wait to be added: few enough to stay in the first-level cache

# A column of L + R holds L's entries by ascending row, then R's by descending row. Those that the
# sweep has yet to pass are thus one range, low <= p < high, in which R's start at `middle`.
CURSOR = np.dtype(
    [("low", "i8"), ("middle", "i8"), ("high", "i8"), ("next_l", "i4"), ("next_r", "i4")],
    align=True,
)


class Chains(NamedTuple):
    """The columns of L + R, chained so that they can be read a row at a time.

    The columns whose next entry of L is in row i are ``head_l[i]``, its cursor's ``next_l`` and so
    on, up to a -1; likewise for R. Row n takes the columns that have no entry left.
    """

    ptr: Pointers
    row: Indices
    val: Reals
    cursor: NDArray[Any]
    head_l: Indices
    head_r: Indices


class Work(NamedTuple):
    """The column being built. Between columns ``dense`` is all 0 and ``absent`` all 1."""

    queued_row: Indices  # the terms that wait to be added
    queued_val: Reals
    dense: Reals  # the values, by row
    absent: NDArray[np.uint8]  # by row: it is not in ``rows``
    rows: Indices  # the pattern, unordered; then the candidates for L and R
    values: Reals  # of the candidates
    keys: Keys  # of the candidates, by size
    scratch: Keys
    order: Indices  # of the chosen entries, the keys by place
    places: Indices  # the places in the column; before that, the columns of R that met the row


class DropRules(NamedTuple):
    """What a column may keep, and what counts as a breakdown."""

    lsize: int
    rsize: int
    tau1: float
    tau2: float
    small: float
    rrt: bool
    base_fill: bool
    definite: bool  # every pivot is to be positive
    row_mask: int  # see `selection`
    compensation: float


@subkernel(inline=True)
def _next_row(vectors: Chains, position: int, remaining: int) -> np.uint64:
    """Return the row at ``position``, or n if no entry remains. A branch would mispredict."""
    # With nothing remaining, the shift gives all ones: as an unsigned number that is above n.
    masked = vectors.row[np.uint64(position)] | ((remaining - 1) >> 63)
    return min(np.uint64(masked), np.uint64(len(vectors.head_l) - 1))


@subkernel(inline=True)
def _chain_l(vectors: Chains, k: int, low: int, middle: int) -> None:
    """Link column k into the list of the row of its next entry of L."""
    i = _next_row(vectors, low, middle - low)
    vectors.cursor[np.uint64(k)]["next_l"] = vectors.head_l[i]
    vectors.head_l[i] = k


@subkernel(inline=True)
def _chain_r(vectors: Chains, k: int, middle: int, high: int) -> None:
    """Link column k into the list of the row of its next entry of R."""
    i = _next_row(vectors, high - 1, high - middle)
    vectors.cursor[np.uint64(k)]["next_r"] = vectors.head_r[i]
    vectors.head_r[i] = k


@subkernel(inline=True)
def _flush(work: Work, size: int, count: int) -> int:
    """Add the queued terms to the column, and return the new size of its pattern."""
    for p in range(np.uint64(count)):
        rolled()
        i = uint32(work.queued_row[p])
        work.dense[i] += work.queued_val[p]
        work.rows[np.uint64(size)] = i  # Always written, but kept only if the row is new.
        size += work.absent[i]
        work.absent[i] = 0
    return size


@subkernel(inline=True)
def _queue(
    work: Work, size: int, count: int, by: Any, row: Indices, val: Reals, start: int, stop: int
) -> tuple[int, int]:
    """Queue a sparse vector times ``by``; return the sizes of the pattern and of the queue."""
    while True:  # Whole blocks are copied, and `count` takes in only what lies before `stop`.
        copy_block(row, start, work.queued_row, count, None)
        copy_block(val, start, work.queued_val, count, by)
        count += min(stop - start, LANES)
        start += LANES
        if count >= QUEUE:
            size, count = _flush(work, size, count), 0
        if start >= stop:
            return size, count


@subkernel(inline=True)
def _cross_l(work: Work, size: int, count: int, j: int, vectors: Chains, d: Any) -> tuple[int, int]:
    """Queue column j of -(L + R) D L', below the diagonal. Without ``d``, D is -I."""
    k = int64(vectors.head_l[np.uint64(j)])
    while k >= 0:
        cursor = vectors.cursor[np.uint64(k)]
        following, low = cursor["next_l"], cursor["low"] + 1
        by = vectors.val[np.uint64(low - 1)]  # l_jk; what is left of the column lies below row j
        if d is not None:
            by *= -d[np.uint64(k)]
        cursor["low"] = low
        _chain_l(vectors, k, low, cursor["middle"])
        size, count = _queue(work, size, count, by, vectors.row, vectors.val, low, cursor["high"])
        k = following
    return size, count


@subkernel(inline=True)
def _cross_r(
    work: Work, size: int, count: int, j: int, factor: Chains, d: Reals
) -> tuple[int, int, int]:
    """Queue column j of -L D R'. List the columns met in ``work.places``, and count them too."""
    k, met = int64(factor.head_r[np.uint64(j)]), 0
    while k >= 0:
        cursor = factor.cursor[np.uint64(k)]
        following, middle, high = cursor["next_r"], cursor["middle"], cursor["high"] - 1
        by = -factor.val[np.uint64(high)] * d[np.uint64(k)]  # -r_jk d_k
        cursor["high"] = high
        _chain_r(factor, k, middle, high)
        size, count = _queue(work, size, count, by, factor.row, factor.val, cursor["low"], middle)
        work.places[np.uint64(met)] = k
        met += 1
        k = following
    return size, count, met


@subkernel(inline=True)
def _subtract_rrt(work: Work, met: int, factor: Chains, d: Reals) -> None:
    """Subtract the column of R D R' where it causes no fill."""
    for q in range(np.uint64(met)):
        k = uint32(work.places[q])
        high = np.uint64(factor.cursor[k]["high"])
        multiple = factor.val[high] * d[k]  # r_jk, which the cursor has just passed, times d_k
        for p in range(np.uint64(factor.cursor[k]["middle"]), high):
            rolled()
            i = uint32(factor.row[p])
            if not work.absent[i]:
                work.dense[i] -= multiple * factor.val[p]


@subkernel(inline=True)
def _gather(work: Work, size: int, root: float, rules: DropRules) -> tuple[int, int]:
    """Empty the column into the candidates; count them, and those large enough for L."""
    l_floor = rules.tau1 * root  # `root` is sqrt|d_j|
    floor = rules.tau2 * root if rules.rsize > 0 else l_floor
    candidates = large = 0
    for p in range(np.uint64(size)):
        rolled()
        i, at = uint32(work.rows[p]), np.uint64(candidates)
        value = work.dense[i]
        work.dense[i], work.absent[i] = 0, 1
        work.rows[at], work.values[at] = i, value
        candidates += abs(value) >= floor
        large += abs(value) >= l_floor
    return candidates, large


@subkernel(inline=True)
def _choose(work: Work, candidates: int, in_l: int, kept: int, row_mask: int) -> None:
    """Move the ``kept`` largest candidates to the front, with keys that put L's before R's."""
    for p in range(np.uint64(candidates)):
        work.keys[p] = make_key(abs(work.values[p]), work.rows[p], row_mask)
    l_least = least = 0
    if in_l < candidates:
        l_least, least = thresholds(work.keys, candidates, in_l, kept, work.scratch)
    count = 0
    for p in range(np.uint64(candidates)):
        rolled()
        i, key, at = work.rows[p], work.keys[p], np.uint64(count)
        work.rows[at], work.values[at] = i, work.values[p]
        # Descending keys give the stored order: L's rows ascend, and R's, complemented, descend.
        work.order[at] = (row_mask - i) ^ -int64(key < l_least)
        count += key >= least


@subkernel
def _compensate(
    work: Work, count: int, gathered: bool, j: int, share: float, scale: Reals, d: Reals
) -> None:
    """Add a share of the first entries of the column to the two pivots that each one joins."""
    for p in range(np.uint64(count)):
        rolled()
        i = uint32(work.rows[p])
        part, ratio = share * (work.values[p] if gathered else work.dense[i]), scale[i] / scale[j]
        d[i] += part * ratio
        d[j] += part / ratio


@subkernel(inline=True, fastmath={"contract"})
def _store(
    work: Work, j: int, in_l: int, kept: int, factor: Chains, d: Reals, rules: DropRules
) -> int:
    """Write the chosen entries to column j, and take them from the later pivots.

    Returns the last pivot that now breaks down, or -1. With pivots of both signs a diagonal entry
    can recover, so it is judged only at its turn.
    """
    # Ranking k entries takes k*k/16 steps, and they go on to cause k*k/2 updates in any case.
    rank_all(work.order, kept, work.places)
    start, inverse = factor.ptr[np.uint64(j)] + 1, d.dtype.type(1) / d[np.uint64(j)]
    least, failed = rules.small if rules.definite else -np.inf, -1
    for p in range(np.uint64(kept)):
        rolled()
        i, value = uint32(work.rows[p]), work.values[p]
        at = np.uint64(start + work.places[p])
        factor.row[at], factor.val[at] = i, value * inverse
    # d_i -= l_ij d_j l_ij, and with rrt the same for the entries of R.
    for p in range(np.uint64(start), np.uint64(start + (kept if rules.rrt else in_l))):
        rolled()
        i = uint32(factor.row[p])
        d[i] -= factor.val[p] * d[np.uint64(j)] * factor.val[p]
        if d[i] < least:
            failed = int64(i)
    _open(factor, j, start, start + in_l, start + kept)
    _chain_r(factor, j, start + in_l, start + kept)
    factor.ptr[np.uint64(j + 1)] = start + kept
    return failed


@subkernel(inline=True)
def _open(vectors: Chains, k: int, low: int, middle: int, high: int) -> None:
    """Set the cursor of a new column, and link it by its first entry of L."""
    cursor = vectors.cursor[np.uint64(k)]
    cursor["low"], cursor["middle"], cursor["high"] = low, middle, high
    _chain_l(vectors, k, low, middle)


@kernel(allocates=False)
def chain_all(vectors: Chains) -> None:
    """Chain vectors with ascending rows as if they were columns of L."""
    for k in range(len(vectors.cursor)):
        _open(vectors, k, vectors.ptr[k], vectors.ptr[k + 1], vectors.ptr[k + 1])


@kernel(allocates=False)
def sweep(
    first: int,
    below: Columns,
    outer: Chains,
    negative: NDArray[np.bool_],
    scale: Reals,
    d: Reals,
    factor: Chains,
    work: Work,
    rules: DropRules,
) -> tuple[int, int]:
    """Compute the columns of ``factor`` and the pivots ``d``, from column ``first`` on.

    Below its diagonal the matrix is ``below`` plus the sum of v v' over the vectors of ``outer``.
    ``d`` starts as its shifted diagonal, and ``negative`` says which pivots must be so.

    Returns a status and a column: the pivot that broke down, or the column at which to resume
    once the factor has more room.
    """
    n, one, zero = len(d), d.dtype.type(1), int64(0)
    crossing = 1 + len(outer.row) // max(n, 1)  # the vectors that meet a row, on average
    for j in range(first, n):
        magnitude = d[j] * (1 - 2 * negative[j])
        if not rules.small <= magnitude < np.inf:
            return BREAKDOWN, j
        start, stop = below.ptr[j], below.ptr[j + 1]
        quota = (stop - start) * rules.base_fill + rules.lsize  # the most entries for L
        if factor.ptr[j] + 1 + min(quota + rules.rsize, n - j - 1) + LANES > len(factor.row):
            return FULL, j  # Nothing of step j has been done, so it can be resumed.

        # Form w in work.dense. It has `size` rows so far, and `count` terms wait in the queue.
        size, count = _queue(work, zero, zero, one, below.row, below.val, start, stop)
        if len(outer.cursor):
            size, count = _cross_l(work, size, count, j, outer, None)
        size, count = _cross_l(work, size, count, j, factor, d)
        size, count, met = _cross_r(work, size, count, j, factor, d)
        size = _flush(work, size, count)
        if rules.rrt:
            _subtract_rrt(work, met, factor, d)

        if rules.compensation:  # for every entry, since it is not yet known which will be kept
            _compensate(work, size, False, j, rules.compensation, scale, d)

        # The `in_l` largest entries of w go to L, and the next `kept - in_l` to R.
        candidates, large = _gather(work, size, np.sqrt(magnitude), rules)
        in_l = min(large, quota)
        kept = min(candidates, in_l + rules.rsize)
        _choose(work, candidates, in_l, kept, rules.row_mask)
        if rules.compensation:
            _compensate(work, kept, True, j, -rules.compensation, scale, d)
            if not rules.small <= d[j] < np.inf:
                return BREAKDOWN, j
        failed = _store(work, j, in_l, kept, factor, d, rules)
        if failed >= 0:
            return BREAKDOWN, failed
        allow_interrupt(size * (kept + crossing))
    return DONE, n


@kernel(allocates=False)
def finish(factor: Chains, d: Reals, absorb: bool) -> None:
    """Squeeze R out, fill in L's diagonal and make it 1-based. ``absorb`` makes it L sqrt(D)."""
    ptr, row, val = factor.ptr, factor.row, factor.val
    at = 0
    for j in range(len(d)):
        start, multiple = ptr[j], np.sqrt(d[j]) if absorb else d.dtype.type(1)
        row[np.uint64(start)], val[np.uint64(start)], ptr[j] = j, 1, at + 1
        for p in range(np.uint64(start), np.uint64(factor.cursor[j]["middle"])):
            rolled()
            row[np.uint64(at)], val[np.uint64(at)] = row[p] + 1, val[p] * multiple
            at += 1
    ptr[len(d)] = at + 1
