"""A symmetric matrix as the sweeps read it: both triangles, by groups of 1 to 4 rows.

A group of 2 or 3 is a node, whose blocks are dense. A block holds its entry (r, c) at
``lanes * ((r - c) % lanes) + c``, that is, by wrapped diagonals. A product with it then needs no
shuffle, and the entries that join like unknowns come first.

A group of 4 is a *strip* of a grid, in which neighbouring rows have the same pattern. Its blocks
are diagonal, and start in any column. A group of 1 is a strip too. In strips the entry (i, i - 1)
is ``beside[i]``, and in neither triangle, so that a sweep can keep its last result in a register.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hslcompat._base.arrays import Columns, Doubles, Indices, Pointers, pointers
from hslcompat._base.jit import int64, kernel, subkernel, uint32, unsigned_range

STRIP = 4
Offsets = NDArray[np.uint32]


class BlockRows(NamedTuple):
    """Group g has ``length[g]`` blocks, each so many columns from the diagonal as `offset` says."""

    length: Offsets
    offset: Offsets
    value: Doubles


class GroupedMatrix(NamedTuple):
    """Rows that only pad a strip are empty."""

    own: Doubles  # the blocks on the diagonal
    beside: Doubles
    below: BlockRows
    above: BlockRows


class Census(NamedTuple):
    """The blocks in each group of each triangle, and the extremes of their offsets."""

    lanes: int
    below: Offsets
    above: Offsets
    nearest: int
    farthest: int

    @property
    def entries(self) -> int:
        """The values that the two triangles hold, their zeros included."""
        blocks = self.below.sum(dtype=np.int64) + self.above.sum(dtype=np.int64)
        return int(blocks) * block_size(self.lanes)


@subkernel(inline=True)
def is_strip(lanes: int) -> bool:
    return lanes == 1 or lanes == STRIP


@subkernel(inline=True)
def block_size(lanes: int) -> int:
    return lanes if is_strip(lanes) else lanes * lanes


@subkernel(inline=True)
def divided(i: int, lanes: int) -> int:
    """Divide a row by 1, 2, 3 or 4, without the processor's slow division."""
    return int64(uint32(i) // uint32(3)) if lanes == 3 else int64(i) >> (lanes >> 1)


def count_blocks(lower: Columns, position: Indices, rows: int, lanes: int) -> Census:
    """Count for a matrix of so many rows, in which row i of `lower` is at ``position[i]``."""
    below, above = np.zeros(rows // lanes, np.uint32), np.zeros(rows // lanes, np.uint32)
    seen = np.zeros(2 * rows * (lanes > 1), np.int32)
    return Census(lanes, below, above, *_count(lower, position, lanes, seen, below, above))


def lay_out(lower: Columns, position: Indices, census: Census) -> GroupedMatrix:
    """Copy the matrix. In an order that is monotone, a group's blocks go by ascending column."""
    lanes, groups, size = census.lanes, len(census.below), block_size(census.lanes)
    way, triangles, free = 1 if position[0] < position[-1] else -1, [], []
    for length in (census.below, census.above):
        ptr = pointers(length)
        triangles.append(BlockRows(length, np.empty(ptr[-1], np.uint32), np.zeros(ptr[-1] * size)))
        free.append(ptr if way > 0 else ptr[1:] - 1)
    beside = np.zeros((groups * lanes + 1) * is_strip(lanes))
    matrix = GroupedMatrix(np.zeros(groups * size), beside, *triangles)
    seen = np.zeros(2 * (census.farthest + 1) * (lanes > 1), np.int32)
    _fill(
        lower, position, lanes, way, seen, np.empty(len(seen), np.int64), free[0], free[1], matrix
    )
    return matrix


@subkernel(inline=True)
def _locate(here: int, there: int, lanes: int) -> tuple[int, int, int, int, int]:
    """Return an entry's earlier and later row, their groups, and the offset of its blocks."""
    early, late = int64(min(here, there)), int64(max(here, there))
    first, second = divided(early, lanes), divided(late, lanes)
    return early, late, first, second, late - early if is_strip(lanes) else (second - first) * lanes


@subkernel(inline=True)
def _opens(seen: Indices, key: int, group: int) -> bool:
    """Tell whether an entry starts a block. `seen` has the last group to do so at each offset."""
    if not len(seen):
        return True
    new = seen[np.uint64(key)] != group + 1
    seen[np.uint64(key)] = group + 1
    return bool(new)


@kernel(allocates=False)
def _count(
    lower: Columns, position: Indices, lanes: int, seen: Indices, below: Offsets, above: Offsets
) -> tuple[int, int]:
    nearest, farthest = 2**31, 0
    for j in range(len(position)):
        for k in unsigned_range(lower.ptr[j] + 1, lower.ptr[j + 1]):
            _, _, first, second, offset = _locate(
                position[j], position[uint32(lower.row[k])], lanes
            )
            if offset > is_strip(lanes):
                if _opens(seen, 2 * offset, second):
                    below[np.uint64(second)] += 1
                if _opens(seen, 2 * offset + 1, first):
                    above[np.uint64(first)] += 1
                nearest, farthest = min(nearest, offset), max(farthest, offset)
    return nearest, farthest


@subkernel(inline=True)
def _within(lanes: int, r: int, c: int) -> int:
    """Return the place of an entry in its block."""
    return r if is_strip(lanes) else (r - c + lanes * (r < c)) * lanes + c


@subkernel(inline=True)
def _block(
    triangle: BlockRows, free: Pointers, way: int, seen: Indices, slots: Pointers, key: int, g: int
) -> int:
    """Return the block of group g at the offset key // 2. `slots` has the last one at each."""
    if not _opens(seen, key, g):
        return int64(slots[np.uint64(key)])
    block = int64(free[np.uint64(g)])
    free[np.uint64(g)], triangle.offset[np.uint64(block)] = block + way, key >> 1
    if len(slots):
        slots[np.uint64(key)] = block
    return block


@kernel(allocates=False)
def _fill(
    lower: Columns,
    position: Indices,
    lanes: int,
    way: int,
    seen: Indices,
    slots: Pointers,
    free_below: Pointers,
    free_above: Pointers,
    matrix: GroupedMatrix,
) -> None:
    own, beside, below, above = matrix
    size = block_size(lanes)
    for j in range(len(position)):
        for k in unsigned_range(lower.ptr[j], lower.ptr[j + 1]):
            early, late, first, second, offset = _locate(
                position[j], position[uint32(lower.row[k])], lanes
            )
            r, c, entry = late - second * lanes, early - first * lanes, lower.val[k]
            low, high = _within(lanes, r, c), _within(lanes, c, r)
            if offset == 0:
                own[np.uint64(first * size + low)] = own[np.uint64(first * size + high)] = entry
            elif offset == 1:
                beside[np.uint64(late)] = entry
            else:
                low += size * _block(below, free_below, way, seen, slots, 2 * offset, second)
                high += size * _block(above, free_above, way, seen, slots, 2 * offset + 1, first)
                below.value[np.uint64(low)] = above.value[np.uint64(high)] = entry
