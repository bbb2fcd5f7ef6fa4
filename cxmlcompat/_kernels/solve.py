"""The Numba kernel that solves with the factors L D U."""

from cxmlcompat._kernels.lines import (
    Triangle,
    bundle_of,
    inverse_pivot,
    is_finite,
    place_of,
    triangle_of,
)
from cxmlcompat._kernels.machine.simd import (
    SIDE,
    Vector,
    facing,
    load,
    store,
    vector_for,
    width_of,
    zeros,
)
from cxmlcompat._kernels.machine.squares import (
    AREA,
    TOPS,
    WHOLE,
    eliminated,
    minus_combination,
    minus_products,
    plus_row_sums,
    prefetch_square,
    read_corner,
    read_square,
    transposed,
    zero_square,
)
from cxmlcompat._kernels.packing import move_vectors
from cxmlcompat._kernels.panels import backward, divide_rows, forward
from cxmlcompat._kernels.protocol import Words
from hslcompat._base.arrays import Doubles
from hslcompat._base.jit import kernel, subkernel
from hslcompat._base.machine.memory import Memory, borrow, get, misalignment, put

FactorPair = tuple[Triangle, Triangle, int]  # upper, lower, order


@subkernel(inline=True)
def _forward_vector(lower: Triangle, upper: Triangle, n: int, work: Memory, y: int, z: int) -> None:
    """Solve with L for work[z:] into work[y:], and put the result over D in work[z:]."""
    values, step, like = lower[0], lower[3], zeros(SIDE)
    for i in range(0, n, SIDE):
        bundle, top, common = bundle_of(lower, i, n)
        sums, ahead = zero_square(), place_of(lower, min(i + SIDE, n - 1))
        for k in range(top & -SIDE, i, SIDE):
            prefetch_square(values, ahead)
            ahead += AREA
            if k < common:
                square = read_square(values, step, bundle, k, TOPS)
            else:
                square = read_square(values, step, bundle, k, WHOLE)
            sums = minus_products(sums, square, facing(load(work, y + k, like), step))
        corner = transposed(read_corner(values, step, bundle, i))
        store(work, y + i, eliminated(plus_row_sums(load(work, z + i, like), sums), corner, True))
        for j in range(i, min(i + SIDE, n)):
            put(work, z + j, get(work, y + j) * inverse_pivot(upper, j))


@subkernel(inline=True)
def _backward_vector(upper: Triangle, n: int, work: Memory, z: int) -> None:
    """Solve with U in work[z:]."""
    values, step, like = upper[0], upper[3], zeros(SIDE)
    for i in range((n - 1) & -SIDE, -1, -SIDE):
        (bundle, top, common), ahead = bundle_of(upper, i, n), place_of(upper, max(i - 1, 0))
        corner = read_corner(values, step, bundle, i)
        x = eliminated(load(work, z + i, like), corner, False)
        store(work, z + i, x)
        for k in range(i - SIDE, top - SIDE, -SIDE):
            ahead -= AREA
            prefetch_square(values, ahead)
            if k < common:
                square = read_square(values, step, bundle, k, TOPS)
            else:
                square = read_square(values, step, bundle, k, WHOLE)
            part = minus_combination(facing(load(work, z + k, like), step), x, square)
            store(work, z + k, facing(part, step))


@subkernel
def solve_vectors(
    factors: FactorPair, transpose: bool, x: Memory, start: int, stride: int, count: int,
    work: Memory, like: Vector, always: bool,
) -> bool:  # fmt: skip
    """Overwrite a panel's worth of vectors with solutions, or one vector if `like` is None.

    Tell whether that was done: unless `always`, it is only if all are finite.
    """
    upper, lower, n = factors
    left, right = (upper, lower) if transpose else (lower, upper)
    base, padded, w = misalignment(work), (n + SIDE - 1) & -SIDE, width_of(like)
    if like is None:
        store(work, base + padded - SIDE, zeros(SIDE))
        for k in range(n):
            put(work, base + k, get(x, start + k))
        _forward_vector(left, upper, n, work, base + padded, base)
        _backward_vector(right, n, work, base)
    else:
        move_vectors(x, (start, stride, n, count), work, base, w, False)
        forward(left, work, base, 0, 0, n, like)
        divide_rows(upper, work, base, base, 0, n, like)
        backward(right, work, base, n, like)
    if not (always or is_finite(work, base, base + n * w)):
        return False
    if like is None:
        for k in range(n):
            put(x, start + k, get(work, base + k))
    else:
        move_vectors(x, (start, stride, n, count), work, base, w, True)
    return True


@kernel(allocates=False)
def solve(
    au: Doubles,
    upper_ptr: Words,
    upper_layout: int,
    al: Doubles,
    lower_ptr: Words,
    lower_layout: int,
    n: int,
    transpose: bool,
    x: Doubles,
    stride: int,
    count: int,
    work: Doubles,
    squares: tuple[int, ...] | None,
) -> int:
    """Overwrite right sides with solutions. See `Kernel.solve`."""
    upper = triangle_of(au, upper_ptr, upper_layout, n)
    factors, like = (upper, triangle_of(al, lower_ptr, lower_layout, n), n), vector_for(squares)
    for done in range(0, count, width_of(like)):
        start, left = done * stride, count - done
        if not solve_vectors(
            factors, transpose, borrow(x), start, stride, left, borrow(work), like, False
        ):
            return done
    return count
