"""The two passes over the matrix that make one step of CG, with its product and its updates.

Let y = inv(D + L) r. As in Eisenstat's method, the direction p is carried as t = inv(D) (D + L') p,
which obeys t = y + beta t, and rho is y'Dy. The backward sweep finds p from t, and with the same
entries the upper half of A p. That is enough for p'Ap, so the forward sweep can finish A p, move x
and r, and find the next y. Each entry of A is read once. Unlike Eisenstat's method this keeps the
true r, and lets L differ from the triangle of A.
"""

from typing import NamedTuple

from hslcompat._base.arrays import Doubles
from hslcompat._base.jit import int64, subkernel
from hslcompat._base.machine.memory import Memory, borrow, get, prefetch
from hslcompat._engines.dic.groups import (
    Group,
    Lanes,
    filled,
    minus,
    negative_part,
    neighbours,
    plus,
    read,
    rotated,
    substituted,
    times,
    total,
    write,
)
from hslcompat._engines.dic.layout import BlockRows, GroupedMatrix, block_size, is_strip

AHEAD = 256  # values. Among so many streams, the processor's own prefetching falls behind.

Diagonals = tuple[Group, Group, Group]  # a sum for each wrapped diagonal of a row's blocks
Stretch = tuple[
    int, int, int
]  # the first group, the one after the last, and the block to start from


class Recurrence(NamedTuple):
    """The vectors of CG, in pivot order. Between the sweeps, y holds the upper half of A p."""

    x: Doubles
    r: Doubles
    y: Doubles
    t: Doubles
    p: Doubles


@subkernel(inline=True)
def _add_block(values: Memory, at: int, u: Group, sums: Diagonals, lanes: Lanes) -> Diagonals:
    first, second, third = sums
    first = plus(first, times(read(values, at, lanes), u))
    if not is_strip(len(lanes)):
        second = plus(second, times(read(values, at + len(lanes), lanes), u))
    if len(lanes) == 3:
        third = plus(third, times(read(values, at + 6, lanes), u))
    return first, second, third


@subkernel(inline=True)
def _joined(sums: Diagonals, lanes: Lanes) -> Group:
    first, second, third = sums
    if not is_strip(len(lanes)):
        first = plus(first, rotated(second, 1))
    if len(lanes) == 3:
        first = plus(first, rotated(third, 2))
    return first


@subkernel(inline=True)
def _row(
    triangle: BlockRows, group: int, k: int, side: int, u: Memory, v: Memory, lanes: Lanes
) -> tuple[Group, Group, int]:
    """Multiply a group's rows of A's triangle by u, and those of L or L' by v.

    The blocks start at k, with the farthest. Also return where those of the next group start.
    """
    offset, values, zero = borrow(triangle.offset), borrow(triangle.value), filled(lanes, 0.0)
    sums, factor = (zero, zero, zero), zero
    stop = k - side * int64(get(borrow(triangle.length), group))
    while k != stop:
        j, at = group * len(lanes) + side * int64(get(offset, k)), k * block_size(len(lanes))
        prefetch(values, at - side * AHEAD)
        sums = _add_block(values, at, read(u, j, lanes), sums, lanes)
        factor = plus(factor, times(negative_part(read(values, at, lanes)), read(v, j, lanes)))
        k -= side
    return _joined(sums, lanes), factor, k


@subkernel(inline=True)
def backward(
    matrix: GroupedMatrix,
    inverse: Doubles,
    vectors: Recurrence,
    beta: float,
    stretch: Stretch,
    lanes: Lanes,
) -> tuple[float, float]:
    """Return these rows' parts of p'Ap and of p' diag(A) p."""
    start, stop, k = stretch
    own, beside, zero = borrow(matrix.own), borrow(matrix.beside), filled(lanes, 0.0)
    y, t, p = borrow(vectors.y), borrow(vectors.t), borrow(vectors.p)
    curvature = squares = last = zero
    if is_strip(len(lanes)) and get(beside, stop * len(lanes)) != 0:
        last = read(p, stop * len(lanes), lanes)
    for group in range(stop - 1, start - 1, -1):
        i = group * len(lanes)
        upper, solved, k = _row(matrix.above, group, k, 1, p, p, lanes)
        by = read(borrow(inverse), i, lanes)
        turned = plus(read(y, i, lanes), times(filled(lanes, beta), read(t, i, lanes)))
        new = minus(turned, times(by, solved))
        if is_strip(len(lanes)):
            entry = read(beside, i + 1, lanes)
            new = substituted(new, times(by, negative_part(entry)), last, 1)
            upper, last = plus(upper, times(entry, neighbours(new, last, 1))), new
        diagonal = _add_block(own, group * block_size(len(lanes)), new, (zero, zero, zero), lanes)
        half = plus(_joined(diagonal, lanes), upper)
        curvature = plus(curvature, times(new, plus(half, upper)))
        squares = plus(squares, times(new, diagonal[0]))
        write(t, i, turned)
        write(p, i, new)
        write(y, i, half)
    return total(curvature), total(squares)


@subkernel(inline=True)
def forward(
    matrix: GroupedMatrix,
    inverse: Doubles,
    vectors: Recurrence,
    weights: Doubles,
    alpha: float,
    stretch: Stretch,
    lanes: Lanes,
) -> tuple[float, float, float, float, float]:
    """Return these rows' parts of rho, and of the squares of r, weights * r, x and alpha p."""
    start, stop, k = stretch
    x, r, y, p = borrow(vectors.x), borrow(vectors.r), borrow(vectors.y), borrow(vectors.p)
    beside, length = borrow(matrix.beside), filled(lanes, alpha)
    rho = plain = weighted = size = change = last_p = last_y = filled(lanes, 0.0)
    if is_strip(len(lanes)) and get(beside, start * len(lanes)) != 0:
        before = (start - 1) * len(lanes)
        last_p, last_y = read(p, before, lanes), read(y, before, lanes)
    for group in range(start, stop):
        i = group * len(lanes)
        lower, solved, k = _row(matrix.below, group, k, -1, p, y, lanes)
        by, direction = read(borrow(inverse), i, lanes), read(p, i, lanes)
        if is_strip(len(lanes)):
            lower = plus(lower, times(read(beside, i, lanes), neighbours(direction, last_p, -1)))
        residual = minus(read(r, i, lanes), times(length, plus(lower, read(y, i, lanes))))
        left = minus(residual, solved)
        new = times(by, left)
        if is_strip(len(lanes)):
            kept = negative_part(read(beside, i, lanes))
            new = substituted(new, times(by, kept), last_y, -1)
            left = minus(left, times(kept, neighbours(new, last_y, -1)))
            last_p, last_y = direction, new
        scaled = times(read(borrow(weights), i, lanes), residual)
        plain = plus(plain, times(residual, residual))
        weighted = plus(weighted, times(scaled, scaled))
        rho = plus(rho, times(left, new))
        move = times(length, direction)
        moved = plus(read(x, i, lanes), move)
        size, change = plus(size, times(moved, moved)), plus(change, times(move, move))
        write(x, i, moved)
        write(r, i, residual)
        write(y, i, new)
    return total(rho), total(plain), total(weighted), total(size), total(change)
