"""How threads share a sweep without changing its order, or any bit of its result.

The rows are cut into *fronts* where only long entries cross, as between the planes of a grid, and
each front into *chunks*. A thread takes a *share* of a front, and starts each chunk of it when the
chunk before and those that it reads are done. With a share for each thread, they follow one another
a front apart, and each mostly reads what it has itself written in the front before.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hslcompat._base.arrays import Columns, Indices, Pointers
from hslcompat._base.jit import int64, kernel, uint32, unsigned_range
from hslcompat._engines.dic.layout import Census, divided

CHUNK = 4000  # the fewest entries that are worth a thread's look at the others' progress
FEWEST_CHUNKS, MOST_CHUNKS = 4, 16  # in a front


class Wavefront(NamedTuple):
    """The chunks of a matrix, in pivot order. Each array ends with what would come next."""

    fronts: Pointers  # the first chunk of each front
    groups: Pointers  # the first group of each chunk,
    below: Pointers  # and its first block in each triangle
    above: Pointers


class Shares(NamedTuple):
    """The first chunk of each share and the end of the last, and whether a front goes on there."""

    starts: Pointers
    inner: NDArray[np.bool_]


def find_fronts(lower: Columns, position: Indices, size: int) -> Pointers:
    """Return the first row of each front, and n. No front starts within a node of `size` rows."""
    n = len(position)
    sample = np.arange(0, n, 1 + n // 500 * 2)
    spans = np.abs(position[lower.row[lower.ptr[sample + 1] - 1]] - position[sample])
    reach = int(np.median(spans))
    if reach * 2 * len(lower.row) / n < FEWEST_CHUNKS * CHUNK or reach > n / 8:
        return np.array([0, n])
    starts = np.zeros(n // (reach // 2 + 1) + 2, np.int64)
    return starts[: _find_fronts(lower, position, size, reach, np.zeros(n, np.int32), starts)]


@kernel(allocates=False)
def _find_fronts(
    lower: Columns, position: Indices, size: int, reach: int, joined: Indices, starts: Pointers
) -> int:
    """`joined` takes the last row that a short entry joins to each. Return the count of starts."""
    for j in range(len(position)):
        for k in unsigned_range(lower.ptr[j] + 1, lower.ptr[j + 1]):
            here, there = position[j], position[uint32(lower.row[k])]
            if 4 * abs(there - here) <= reach + 4:
                early = uint32(min(here, there))
                joined[early] = max(joined[early], here, there)
    count, last = 1, 0
    for i in range(len(position)):
        if i > last and i - starts[count - 1] > reach // 2 and i % size == 0:
            starts[count] = i
            count += 1
        last = max(last, joined[i])
    starts[count] = len(position)
    return count + 1


def cut(starts: Pointers, census: Census) -> Wavefront:
    """Cut the fronts that start at these rows, in one way for any number of threads."""
    first = starts // census.lanes
    lengths, entries = np.diff(first), census.entries / len(census.below) + 3 * census.lanes
    counts = np.clip(lengths * entries // CHUNK, 1, MOST_CHUNKS).astype(np.int64)
    counts = np.minimum(counts, lengths)
    fronts, front = np.append(0, counts.cumsum()), np.arange(len(counts)).repeat(counts)
    groups = (
        first[front] + lengths[front] * (np.arange(fronts[-1]) - fronts[front]) // counts[front]
    )
    below, above = (
        np.append(0, np.add.reduceat(length, groups, dtype=np.int64).cumsum())
        for length in (census.below, census.above)
    )
    return Wavefront(fronts, np.append(groups, first[-1]), below, above)


def share_out(wavefront: Wavefront, threads: int) -> Shares:
    """Divide each front among so many threads."""
    first, counts = wavefront.fronts[:-1, None], np.diff(wavefront.fronts)[:, None]
    starts = np.unique(first + counts * np.arange(threads + 1) // threads)
    return Shares(starts, ~np.isin(starts, wavefront.fronts))


def connect(
    lower: Columns, position: Indices, lanes: int, wavefront: Wavefront
) -> tuple[Pointers, float]:
    """Return what the chunks wait for, and the work of a sweep over that of its critical path.

    Each chunk has four numbers: the range of those that it reads in earlier fronts, and in later.
    """
    sizes, counts = np.diff(wavefront.groups), np.diff(wavefront.fronts)
    chunk = np.arange(len(sizes), dtype=np.int32).repeat(sizes)
    front = np.arange(len(counts), dtype=np.int32).repeat(counts)
    needs, ends = np.tile([len(sizes), 0], 2 * len(sizes)), sizes.copy()
    _find_needs(lower, position, lanes, chunk, front, needs, ends)
    return needs, float(sizes.sum() / ends.max())


@kernel(allocates=False)
def _find_needs(
    lower: Columns,
    position: Indices,
    lanes: int,
    chunk: Indices,
    front: Indices,
    needs: Pointers,
    ends: Pointers,
) -> None:
    """`ends` is given as the size of each chunk, and becomes the time at which it could end."""
    for j in range(len(position)):
        here = int64(chunk[np.uint64(divided(position[j], lanes))])
        for k in unsigned_range(lower.ptr[j] + 1, lower.ptr[j + 1]):
            there = int64(chunk[np.uint64(divided(position[uint32(lower.row[k])], lanes))])
            if front[np.uint64(here)] != front[np.uint64(there)]:
                early, late = min(here, there), max(here, there)
                if not needs[4 * late] <= early < needs[4 * late + 1]:
                    needs[4 * late] = min(needs[4 * late], early)
                    needs[4 * late + 1] = max(needs[4 * late + 1], early + 1)
                if not needs[4 * early + 2] <= late < needs[4 * early + 3]:
                    needs[4 * early + 2] = min(needs[4 * early + 2], late)
                    needs[4 * early + 3] = max(needs[4 * early + 3], late + 1)
    for c in range(len(front)):
        start = ends[c - 1] if c and front[c - 1] == front[c] else 0
        for other in range(needs[4 * c], needs[4 * c + 1]):
            start = max(start, ends[other])
        ends[c] += start
