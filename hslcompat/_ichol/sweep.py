"""One attempt at the factorization (L + R) D (L + R)' - E, left-looking, a column at a time.

L has a unit diagonal, whose place at the head of each column ``finish`` fills. Column j starts as
that of the matrix and takes the updates L D L', L D R' and R D L' of the earlier columns. Its
largest entries go to L, the next largest to R, and the rest are dropped.

Indices are cast to unsigned in the loops, which spares Numba's test for negative subscripts.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hslcompat._ichol.arrays import Columns, Indices, Pointers, Reals
from hslcompat._ichol.selection import Keys, key_row, make_key, move_largest_first, rank_of
from hslcompat._jit import kernel, subkernel

DONE, BREAKDOWN, L_FULL, R_FULL = range(4)


class Chains(NamedTuple):
    """Sparse vectors with ascending rows, chained so that they can be read a row at a time.

    ``cursor[k]`` is the first entry of vector k that the sweep has not passed. The vectors whose
    cursor stands in row i are ``head[i]``, ``link[head[i]]`` and so on, up to a -1.
    """

    ptr: Pointers
    row: Indices
    val: Reals
    cursor: Pointers
    link: Indices
    head: Indices


class Work(NamedTuple):
    """The column being built. Between columns ``dense`` is all 0 and ``absent`` all 1."""

    dense: Reals  # n values, by row
    absent: NDArray[np.uint8]  # n flags: the row is not in ``rows``
    rows: Indices  # n + 1: the pattern, unordered
    keys: Keys  # n + 1: the candidates for L and R


class Rules(NamedTuple):
    """What a column may keep, and what counts as a breakdown."""

    lsize: int
    rsize: int
    tau1: float
    tau2: float
    small: float
    rrt: bool
    base_fill: bool
    definite: bool  # every pivot is to be positive
    row_mask: int  # see ``selection``


@subkernel(inline=True)
def _chain(vectors: Chains, k: int, position: int) -> None:
    """Put the cursor of vector k at ``position``, and chain it to the row that it finds there."""
    vectors.cursor[np.uint64(k)] = position
    if position < vectors.ptr[np.uint64(k + 1)]:
        i = np.uint32(vectors.row[np.uint64(position)])
        vectors.link[np.uint64(k)] = vectors.head[i]
        vectors.head[i] = k


@subkernel(fastmath={"contract"})
def _subtract(
    work: Work, size: int, multiple: float, row: Indices, val: Reals, start: int, stop: int
) -> int:
    """Take a multiple of a sparse vector from the column; return the new size of its pattern."""
    dense, absent, rows = work.dense, work.absent, work.rows
    for p in range(np.uint64(start), np.uint64(stop)):
        i = np.uint32(row[p])
        dense[i] -= multiple * val[p]
        rows[np.uint64(size)] = i
        size += absent[i]
        absent[i] = 0
    return size


@subkernel(inline=True)
def _subtract_tail(work: Work, size: int, multiple: float, vectors: Chains, k: int) -> int:
    """Take a multiple of vector k, from its cursor on, from the column."""
    start, stop = vectors.cursor[np.uint64(k)], vectors.ptr[np.uint64(k + 1)]
    return _subtract(work, size, multiple, vectors.row, vectors.val, start, stop)


@subkernel
def _pass_entry(vectors: Chains, k: int) -> float:
    """Return the entry under the cursor of vector k, and move on."""
    position = vectors.cursor[np.uint64(k)]
    _chain(vectors, k, position + 1)
    return vectors.val[np.uint64(position)]  # type: ignore[no-any-return]


@subkernel
def _add_outer_products(work: Work, size: int, j: int, outer: Chains) -> int:
    """Add column j, below the diagonal, of the sum of v v' over the vectors v of ``outer``."""
    k = int(outer.head[j])
    while k >= 0:
        following = outer.link[np.uint64(k)]
        size = _subtract_tail(work, size, -_pass_entry(outer, k), outer, k)
        k = following
    return size


@subkernel
def _update_from_l(work: Work, size: int, j: int, left: Chains, rest: Chains, d: Reals) -> int:
    """Subtract column j of (L + R) D L'."""
    k = int(left.head[j])
    while k >= 0:
        following = left.link[np.uint64(k)]
        multiple = _pass_entry(left, k) * d[np.uint64(k)]
        size = _subtract_tail(work, size, multiple, left, k)
        size = _subtract_tail(work, size, multiple, rest, k)
        k = following
    return size


@subkernel
def _update_from_r(work: Work, size: int, j: int, left: Chains, rest: Chains, d: Reals) -> int:
    """Subtract column j of L D R'. The cursors of R stay in row j."""
    k = int(rest.head[j])
    while k >= 0:
        multiple = rest.val[np.uint64(rest.cursor[np.uint64(k)])] * d[np.uint64(k)]
        size = _subtract_tail(work, size, multiple, left, k)
        k = rest.link[np.uint64(k)]
    return size


@subkernel(fastmath={"contract"})
def _leave_row_of_r(work: Work, j: int, rest: Chains, d: Reals, rrt: bool) -> None:
    """Move R's cursors past row j; with ``rrt``, subtract R D R' where it causes no fill."""
    k = int(rest.head[j])
    while k >= 0:
        following = rest.link[np.uint64(k)]
        entry = _pass_entry(rest, k)
        if rrt:
            for p in range(rest.cursor[k], rest.ptr[k + 1]):
                i = rest.row[p]
                if not work.absent[i]:
                    work.dense[i] -= entry * d[k] * rest.val[p]
        k = following


@subkernel
def _choose(work: Work, size: int, root: float, quota: int, rules: Rules) -> tuple[int, int]:
    """Put the keys of L's entries, then of R's, at the front of ``work.keys``; count both."""
    l_floor = rules.tau1 * root
    floor = rules.tau2 * root if rules.rsize > 0 else l_floor
    candidates = large = 0
    for p in range(np.uint64(size)):
        i = work.rows[p]
        magnitude = abs(work.dense[np.uint32(i)])
        work.keys[np.uint64(candidates)] = make_key(magnitude, i, rules.row_mask)
        candidates += magnitude >= floor
        large += magnitude >= l_floor
    in_l = min(large, quota)
    in_r = min(candidates - in_l, rules.rsize)
    move_largest_first(work.keys, candidates, in_l + in_r)
    move_largest_first(work.keys, in_l + in_r, in_l)
    return in_l, in_r


@subkernel
def _store(
    work: Work,
    first: int,
    count: int,
    row_mask: int,
    j: int,
    pivot: float,
    factor: Chains,
    start: int,
) -> None:
    """Write ``count`` chosen entries, from ``work.keys[first]`` on, to column j at ``start``."""
    chosen = work.keys[first:].view(np.int32)  # each row overwrites a key that has been read
    for p in range(count):
        chosen[np.uint64(p)] = key_row(work.keys[np.uint64(first + p)], row_mask)
    for p in range(count):
        i = chosen[np.uint64(p)]
        position = np.uint64(start + rank_of(chosen, count, i))
        factor.row[position] = i
        factor.val[position] = work.dense[np.uint32(i)] / pivot
    factor.ptr[j + 1] = start + count
    _chain(factor, j, start)


@subkernel
def _update_diagonal(d: Reals, j: int, factor: Chains, least: float) -> int:
    """Take column j of a factor from the later pivots; return one now below ``least``, or -1."""
    pivot, failed = d[j], -1
    for p in range(np.uint64(factor.cursor[j]), np.uint64(factor.ptr[j + 1])):
        i = np.uint32(factor.row[p])
        d[i] -= factor.val[p] * pivot * factor.val[p]
        if d[i] < least:
            failed = factor.row[p]
    return failed


@subkernel
def _clear(work: Work, size: int) -> None:
    for p in range(np.uint64(size)):
        i = np.uint32(work.rows[p])
        work.dense[i] = 0
        work.absent[i] = 1


@kernel
def chain_all(vectors: Chains) -> None:
    """Chain every vector to its first row. ``head`` must be all -1."""
    for k in range(len(vectors.link)):
        _chain(vectors, k, vectors.ptr[k])


@kernel
def sweep(
    first: int,
    below: Columns,
    outer: Chains,
    sign: Reals,
    d: Reals,
    left: Chains,
    rest: Chains,
    work: Work,
    rules: Rules,
) -> tuple[int, int]:
    """Compute the columns of L (``left``), R (``rest``) and ``d`` from column ``first`` on.

    Below its diagonal the matrix is ``below`` plus the sum of v v' over the vectors of ``outer``.
    ``d`` starts as its shifted diagonal, and ``sign`` gives the sign that each pivot must have.

    Returns a status and a column: the pivot that broke down, or the column at which to resume
    once L or R has more room.
    """
    n = len(d)
    # With pivots of both signs a diagonal entry can recover, so it is judged only at its turn.
    least = rules.small if rules.definite else -np.inf
    for j in range(first, n):
        pivot = d[j]
        if not rules.small <= sign[j] * pivot < np.inf:
            return BREAKDOWN, j
        start, stop = below.ptr[j], below.ptr[j + 1]
        quota = min((stop - start) * rules.base_fill + rules.lsize, n - j - 1)
        if left.ptr[j] + 1 + quota > len(left.row):
            return L_FULL, j
        if rest.ptr[j] + min(rules.rsize, n - j - 1) > len(rest.row):
            return R_FULL, j

        size = _subtract(work, np.int64(0), -sign[j] * sign[j], below.row, below.val, start, stop)
        size = _add_outer_products(work, size, j, outer)
        size = _update_from_l(work, size, j, left, rest, d)
        size = _update_from_r(work, size, j, left, rest, d)
        _leave_row_of_r(work, j, rest, d, rules.rrt)

        in_l, in_r = _choose(work, size, np.sqrt(abs(pivot)), quota, rules)
        _store(work, np.int64(0), in_l, rules.row_mask, j, pivot, left, left.ptr[j] + 1)
        _store(work, in_l, in_r, rules.row_mask, j, pivot, rest, rest.ptr[j])
        _clear(work, size)

        failed = _update_diagonal(d, j, left, least)
        if rules.rrt:
            failed = max(failed, _update_diagonal(d, j, rest, least))
        if failed >= 0:
            return BREAKDOWN, failed
    return DONE, n


@kernel
def finish(lower: Columns, d: Reals, absorb: bool) -> None:
    """Fill in L's diagonal and make it 1-based. With ``absorb``, L becomes L sqrt(D)."""
    ptr, row, val = lower
    for j in range(len(d)):
        row[ptr[j]], val[ptr[j]] = j, 1
        multiple = np.sqrt(d[j]) if absorb else d.dtype.type(1)
        for p in range(np.uint64(ptr[j]), np.uint64(ptr[j + 1])):
            row[p] += 1
            val[p] *= multiple
        ptr[j] += 1
    ptr[len(d)] += 1
