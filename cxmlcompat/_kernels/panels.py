"""Numba kernels on panels: a few vectors side by side, so that each row is one machine vector.

Row k of a panel of width w is work[base + k * w :][:w]. The triangle is never packed: its entries
are broadcast from where they lie, each against a whole row, four lines at a time. The argument
`like` is a vector of the panel's width, for which a kernel is compiled.
"""

from cxmlcompat._kernels.lines import Triangle, bundle_of, inverse_pivot
from cxmlcompat._kernels.machine.simd import (
    SIDE,
    Vector,
    load,
    minus_product,
    store,
    times,
    width_of,
)
from cxmlcompat._kernels.machine.squares import Bundle, Extent
from hslcompat._base.jit import subkernel
from hslcompat._base.machine.memory import Memory, get

Line = tuple[int, int, int]  # the first entry to use, the origin, and the place of its own row
Rows = tuple[Vector, Vector, Vector, Vector]


@subkernel(inline=True)
def _entry(values: Memory, step: int, line: Extent, k: int) -> float:
    """Read entry k of a line, which is zero outside the profile."""
    return get(values, line[0] + step * k) if k >= line[1] else 0.0


@subkernel(inline=True)
def _taller_first(a: Line, b: Line) -> tuple[Line, Line]:
    return (b, a) if b[0] < a[0] else (a, b)


@subkernel(inline=True)
def _tallest_three(bundle: Bundle, top: int, stop: int, at: int, w: int) -> tuple[Line, Line, Line]:
    """Give the lines that may have entries in top..stop-1 where the shortest has none."""
    p, q, r, s = bundle
    a, b = _taller_first((p[1], p[0], at), (q[1], q[0], at + w))
    c, d = _taller_first((r[1], r[0], at + 2 * w), (s[1], s[0], at + 3 * w))
    a, c = _taller_first(a, c)
    b, c = _taller_first(_taller_first(b, d)[0], c)
    return (
        (max(a[0], top), a[1], a[2]),
        (min(max(b[0], top), stop), b[1], b[2]),
        (min(max(c[0], top), stop), c[1], c[2]),
    )


@subkernel(inline=True)
def _gather_ragged(
    values: Memory, step: int, lines: tuple[Line, Line, Line], stop: int, work: Memory, base: int,
    like: Vector,
) -> None:  # fmt: skip
    """Do as `gather` for three lines, each of which joins in at its own top."""
    (a, b, c), w = lines, width_of(like)
    xa, xb, xc = load(work, a[2], like), load(work, b[2], like), load(work, c[2], like)
    for k in range(a[0], b[0]):
        xa = minus_product(xa, get(values, a[1] + step * k), load(work, base + k * w, like))
    for k in range(b[0], c[0]):
        row = load(work, base + k * w, like)
        xa = minus_product(xa, get(values, a[1] + step * k), row)
        xb = minus_product(xb, get(values, b[1] + step * k), row)
    for k in range(c[0], stop):
        row = load(work, base + k * w, like)
        xa = minus_product(xa, get(values, a[1] + step * k), row)
        xb = minus_product(xb, get(values, b[1] + step * k), row)
        xc = minus_product(xc, get(values, c[1] + step * k), row)
    store(work, a[2], xa)
    store(work, b[2], xb)
    store(work, c[2], xc)


@subkernel(inline=True)
def gather(
    values: Memory, step: int, origins: tuple[int, int, int, int], first: int, stop: int,
    work: Memory, base: int, at: int, like: Vector,
) -> Rows:  # fmt: skip
    """Give the four rows from `at` on, each less its line's combination of rows first..stop-1.

    This is where the time goes. The four rows stay in registers.
    """
    (a, b, c, d), w = origins, width_of(like)
    xa, xb = load(work, at, like), load(work, at + w, like)
    xc, xd = load(work, at + 2 * w, like), load(work, at + 3 * w, like)
    for k in range(first, stop):
        row = load(work, base + k * w, like)
        xa = minus_product(xa, get(values, a + step * k), row)
        xb = minus_product(xb, get(values, b + step * k), row)
        xc = minus_product(xc, get(values, c + step * k), row)
        xd = minus_product(xd, get(values, d + step * k), row)
    return xa, xb, xc, xd


@subkernel(inline=True)
def store_rows(work: Memory, at: int, rows: Rows) -> None:
    """Write four rows of a panel."""
    w = width_of(rows[0])
    store(work, at, rows[0])
    store(work, at + w, rows[1])
    store(work, at + 2 * w, rows[2])
    store(work, at + 3 * w, rows[3])


@subkernel
def forward(
    triangle: Triangle, work: Memory, base: int, top: int, first: int, stop: int, like: Vector
) -> None:
    """Solve for rows first..stop-1 with the unit lower triangle whose rows are the lines.

    The panel is zero before row `top`, and solved from there to `first`. Rows go by fours.
    """
    values, step, w = triangle[0], triangle[3], width_of(like)
    for i in range(first, stop, SIDE):
        at = base + i * w
        bundle, highest, common = bundle_of(triangle, i, stop)
        start = min(max(common, top), i)
        if start > max(highest, top):
            lines = _tallest_three(bundle, top, start, at, w)
            _gather_ragged(values, step, lines, start, work, base, like)
        a, b, c, d = bundle
        origins = a[0], b[0], c[0], d[0]
        x0, x1, x2, x3 = gather(values, step, origins, start, i, work, base, at, like)
        x1 = minus_product(x1, _entry(values, step, b, i), x0)
        x2 = minus_product(x2, _entry(values, step, c, i), x0)
        x3 = minus_product(x3, _entry(values, step, d, i), x0)
        x2 = minus_product(x2, _entry(values, step, c, i + 1), x1)
        x3 = minus_product(x3, _entry(values, step, d, i + 1), x1)
        x3 = minus_product(x3, _entry(values, step, d, i + 2), x2)
        store_rows(work, at, (x0, x1, x2, x3))


@subkernel(inline=True)
def subtract_row(
    values: Memory, origin: int, step: int, x: Vector, work: Memory, base: int,
    first: int, stop: int,
) -> None:  # fmt: skip
    """From rows first..stop-1, subtract x times the entries of a line."""
    w = width_of(x)
    for k in range(first, stop):
        at = base + k * w
        store(work, at, minus_product(load(work, at, x), get(values, origin + step * k), x))


@subkernel
def backward(triangle: Triangle, work: Memory, base: int, n: int, like: Vector) -> None:
    """Solve with the unit upper triangle whose columns are the lines. Rows go by fours."""
    values, step, w = triangle[0], triangle[3], width_of(like)
    for i in range((n - 1) & -SIDE, -1, -SIDE):
        at = base + i * w
        (a, b, c, d), _, common = bundle_of(triangle, i, n)
        x3 = load(work, at + 3 * w, like)
        x2 = minus_product(load(work, at + 2 * w, like), _entry(values, step, d, i + 2), x3)
        x1 = minus_product(load(work, at + w, like), _entry(values, step, d, i + 1), x3)
        x0 = minus_product(load(work, at, like), _entry(values, step, d, i), x3)
        x1 = minus_product(x1, _entry(values, step, c, i + 1), x2)
        x0 = minus_product(x0, _entry(values, step, c, i), x2)
        x0 = minus_product(x0, _entry(values, step, b, i), x1)
        store_rows(work, at, (x0, x1, x2, x3))
        start = min(common, i)
        for k in range(start, i):
            row = minus_product(load(work, base + k * w, like), get(values, d[0] + step * k), x3)
            row = minus_product(row, get(values, c[0] + step * k), x2)
            row = minus_product(row, get(values, b[0] + step * k), x1)
            store(work, base + k * w, minus_product(row, get(values, a[0] + step * k), x0))
        subtract_row(values, a[0], step, x0, work, base, a[1], start)
        subtract_row(values, b[0], step, x1, work, base, b[1], start)
        subtract_row(values, c[0], step, x2, work, base, c[1], start)
        subtract_row(values, d[0], step, x3, work, base, d[1], start)


@subkernel
def divide_rows(
    upper: Triangle, work: Memory, source: int, target: int, first: int, stop: int, like: Vector
) -> None:
    """Divide rows first..stop-1 of one panel by their pivots, into another or the same."""
    w = width_of(like)
    for k in range(first, stop):
        row = load(work, source + k * w, like)
        store(work, target + k * w, times(row, inverse_pivot(upper, k)))
