"""The Numba kernel that solves with the factors L D U."""

from cxmlcompat._kernels.lines import (
    Triangle,
    direction,
    inverse_pivot,
    is_finite,
    place_of,
    triangle_of,
)
from cxmlcompat._kernels.memory import Memory, borrow, get, local_integers, misalignment, put
from cxmlcompat._kernels.packing import bundle_lines, move_vectors
from cxmlcompat._kernels.panels import backward, divide_rows, forward
from cxmlcompat._kernels.protocol import Words
from cxmlcompat._kernels.simd import LANES, WIDE, load, store, zeros
from cxmlcompat._kernels.squares import (
    AREA,
    BUNDLE,
    eliminated,
    minus_combination,
    minus_products,
    plus_row_sums,
    prefetch_square,
    read_square,
    transposed,
    zero_square,
)
from hslcompat._base.arrays import Doubles
from hslcompat._base.jit import kernel, subkernel


@subkernel
def _forward_vector(lower: Triangle, upper: Triangle, n: int, work: Memory, y: int, z: int) -> None:
    """Solve with L in work[y:], eight lines at a time, and put the result over D in work[z:]."""
    bundle, step, like = local_integers(BUNDLE), direction(lower), zeros(LANES)
    for i in range(0, n, LANES):
        sums, ahead = zero_square(), place_of(lower, min(i + LANES, n - 1))
        for k in range(bundle_lines(lower, i, n, bundle) & -LANES, i, LANES):
            prefetch_square(lower[0], ahead)
            ahead += AREA
            square = read_square(lower[0], step, bundle, k)
            sums = minus_products(sums, square, load(work, y + k, like))
        corner = transposed(read_square(lower[0], step, bundle, i))
        store(work, y + i, eliminated(plus_row_sums(load(work, y + i, like), sums), corner, True))
        for j in range(i, i + LANES):
            put(work, z + j, get(work, y + j) * inverse_pivot(upper, j) if j < n else 0.0)


@subkernel
def _backward_vector(upper: Triangle, n: int, work: Memory, z: int) -> None:
    """Solve with U in work[z:], eight lines at a time."""
    bundle, step, like = local_integers(BUNDLE), direction(upper), zeros(LANES)
    for i in range((n - 1) & -LANES, -1, -LANES):
        top, ahead = bundle_lines(upper, i, n, bundle), place_of(upper, max(i - 1, 0))
        x = eliminated(load(work, z + i, like), read_square(upper[0], step, bundle, i), False)
        store(work, z + i, x)
        for k in range(i - LANES, top - LANES, -LANES):
            ahead -= AREA
            prefetch_square(upper[0], ahead)
            square = read_square(upper[0], step, bundle, k)
            store(work, z + k, minus_combination(load(work, z + k, like), x, square))


@subkernel
def _solve_vector(
    left: Triangle, upper: Triangle, right: Triangle, n: int, x: Memory, start: int, work: Memory
) -> bool:
    """Overwrite x[start:start+n] with its solution, and tell whether that was finite."""
    y = misalignment(work)
    z = y + ((n + LANES - 1) & -LANES)
    store(work, z - LANES, zeros(LANES))
    for k in range(n):
        put(work, y + k, get(x, start + k))
    _forward_vector(left, upper, n, work, y, z)
    _backward_vector(right, n, work, z)
    if not is_finite(work, z, z + n):
        return False
    for k in range(n):
        put(x, start + k, get(work, z + k))
    return True


@kernel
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
) -> int:
    """Overwrite right sides with solutions. See `Kernel.solve`."""
    upper = triangle_of(au, upper_ptr, upper_layout, n)
    lower = triangle_of(al, lower_ptr, lower_layout, n)
    left, right = (upper, lower) if transpose else (lower, upper)
    vectors, panel = borrow(x), borrow(work)
    base, room = misalignment(panel), (len(work) - LANES) // ((n + LANES - 1) & -LANES)
    done = 0
    while count - done > 2 and room >= LANES:
        w = WIDE if 2 * (count - done) > WIDE and room >= WIDE else LANES
        block = (done * stride, stride, n, min(count - done, w))
        move_vectors(vectors, block, panel, base, w, False)
        if w == LANES:
            forward(left, panel, base, 0, 0, n, zeros(LANES))
            divide_rows(upper, panel, base, base, 0, n, zeros(LANES))
            backward(right, panel, base, n, zeros(LANES))
        else:
            forward(left, panel, base, 0, 0, n, zeros(WIDE))
            divide_rows(upper, panel, base, base, 0, n, zeros(WIDE))
            backward(right, panel, base, n, zeros(WIDE))
        if not is_finite(panel, base, base + n * w):
            break
        move_vectors(vectors, block, panel, base, w, True)
        done += block[3]
    while done < count and _solve_vector(left, upper, right, n, vectors, done * stride, panel):
        done += 1
    return done
