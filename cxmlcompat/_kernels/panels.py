"""Numba kernels on panels: a few vectors side by side, so that each row is one machine vector.

Row k of a panel of width w is work[base + k * w :][:w]. The triangle is never packed: its entries
are broadcast from where they lie, each against a whole row, four lines at a time. The argument
`like` is a vector of the panel's width, for which a kernel is compiled.
"""

from cxmlcompat._kernels.lines import Triangle, direction, inverse_pivot, span
from cxmlcompat._kernels.memory import Memory, get
from cxmlcompat._kernels.simd import Vector, load, minus_product, store, times, width_of
from hslcompat._base.jit import subkernel

Line = tuple[int, int, int]  # the first entry to use, the origin, and the place of its own row
Tile = tuple[Line, Line, Line, Line]
Corner = tuple[float, float, float, float, float, float]


@subkernel(inline=True)
def _taller_first(a: Line, b: Line) -> tuple[Line, Line]:
    return (b, a) if b[0] < a[0] else (a, b)


@subkernel(inline=True)
def _entry(values: Memory, step: int, origin: int, top: int, k: int) -> float:
    """Read entry k of a line, which is zero outside the profile."""
    return get(values, origin + step * k) if k >= top else 0.0


@subkernel(inline=True)
def _tile(triangle: Triangle, i: int, top: int, at: int, w: int) -> tuple[Tile, Corner]:
    """Describe rows top..i-1 of lines i..i+3, tallest first, and the entries that couple them."""
    values, step = triangle[0], direction(triangle)
    (p0, t0), (p1, t1) = span(triangle, i), span(triangle, i + 1)
    (p2, t2), (p3, t3) = span(triangle, i + 2), span(triangle, i + 3)
    corner = (
        _entry(values, step, p1, t1, i),
        _entry(values, step, p2, t2, i),
        _entry(values, step, p2, t2, i + 1),
        _entry(values, step, p3, t3, i),
        _entry(values, step, p3, t3, i + 1),
        _entry(values, step, p3, t3, i + 2),
    )
    a, b = _taller_first((max(t0, top), p0, at), (min(max(t1, top), i), p1, at + w))
    c, d = _taller_first(
        (min(max(t2, top), i), p2, at + 2 * w), (min(max(t3, top), i), p3, at + 3 * w)
    )
    a, c = _taller_first(a, c)
    b, d = _taller_first(b, d)
    b, c = _taller_first(b, c)
    return (a, b, c, d), corner


@subkernel(inline=True)
def gather(
    values: Memory,
    step: int,
    tile: Tile,
    stop: int,
    work: Memory,
    base: int,
    like: Vector,
) -> None:
    """From each of four rows, subtract its line's combination of the rows before `stop`.

    This is where the time goes. The four rows stay in registers, and each joins in at the top of
    its own line, so that no work is done outside the profile.
    """
    w = width_of(like)
    a, b, c, d = tile
    xa, xb = load(work, a[2], like), load(work, b[2], like)
    xc, xd = load(work, c[2], like), load(work, d[2], like)
    for k in range(a[0], b[0]):
        xa = minus_product(xa, get(values, a[1] + step * k), load(work, base + k * w, like))
    for k in range(b[0], c[0]):
        row = load(work, base + k * w, like)
        xa = minus_product(xa, get(values, a[1] + step * k), row)
        xb = minus_product(xb, get(values, b[1] + step * k), row)
    for k in range(c[0], d[0]):
        row = load(work, base + k * w, like)
        xa = minus_product(xa, get(values, a[1] + step * k), row)
        xb = minus_product(xb, get(values, b[1] + step * k), row)
        xc = minus_product(xc, get(values, c[1] + step * k), row)
    for k in range(d[0], stop):
        row = load(work, base + k * w, like)
        xa = minus_product(xa, get(values, a[1] + step * k), row)
        xb = minus_product(xb, get(values, b[1] + step * k), row)
        xc = minus_product(xc, get(values, c[1] + step * k), row)
        xd = minus_product(xd, get(values, d[1] + step * k), row)
    store(work, a[2], xa)
    store(work, b[2], xb)
    store(work, c[2], xc)
    store(work, d[2], xd)


@subkernel
def forward(
    triangle: Triangle, work: Memory, base: int, top: int, first: int, stop: int, like: Vector
) -> None:
    """Solve for rows first..stop-1 with the unit lower triangle whose rows are the lines.

    The panel is zero before row `top`, and solved from there to `first`.
    """
    values, w, step = triangle[0], width_of(like), direction(triangle)
    tiled = first + ((stop - first) & 3)
    for i in range(first, tiled):
        (origin, start), at = span(triangle, i), base + i * w
        x = load(work, at, like)
        for k in range(max(start, top), i):
            x = minus_product(x, get(values, origin + step * k), load(work, base + k * w, like))
        store(work, at, x)
    for i in range(tiled, stop, 4):
        at = base + i * w
        tile, (c10, c20, c21, c30, c31, c32) = _tile(triangle, i, top, at, w)
        gather(values, step, tile, i, work, base, like)
        x0 = load(work, at, like)
        x1 = minus_product(load(work, at + w, like), c10, x0)
        x2 = minus_product(minus_product(load(work, at + 2 * w, like), c20, x0), c21, x1)
        x3 = minus_product(minus_product(load(work, at + 3 * w, like), c30, x0), c31, x1)
        store(work, at + w, x1)
        store(work, at + 2 * w, x2)
        store(work, at + 3 * w, minus_product(x3, c32, x2))


@subkernel(inline=True)
def subtract_row(
    values: Memory,
    origin: int,
    step: int,
    x: Vector,
    work: Memory,
    base: int,
    first: int,
    stop: int,
) -> None:
    """From rows first..stop-1, subtract x times the entries of a line."""
    w = width_of(x)
    for k in range(first, stop):
        at = base + k * w
        store(work, at, minus_product(load(work, at, x), get(values, origin + step * k), x))


@subkernel(inline=True)
def _scatter(
    values: Memory,
    step: int,
    tile: Tile,
    stop: int,
    work: Memory,
    base: int,
    like: Vector,
) -> None:
    """From the rows before `stop`, subtract four rows times the entries of their lines."""
    a, b, c, d = tile
    xa, xb = load(work, a[2], like), load(work, b[2], like)
    xc, xd = load(work, c[2], like), load(work, d[2], like)
    subtract_row(values, a[1], step, xa, work, base, a[0], d[0])
    subtract_row(values, b[1], step, xb, work, base, b[0], d[0])
    subtract_row(values, c[1], step, xc, work, base, c[0], d[0])
    for k in range(d[0], stop):
        at = base + k * width_of(like)
        row = minus_product(load(work, at, like), get(values, a[1] + step * k), xa)
        row = minus_product(row, get(values, b[1] + step * k), xb)
        row = minus_product(row, get(values, c[1] + step * k), xc)
        store(work, at, minus_product(row, get(values, d[1] + step * k), xd))


@subkernel
def backward(triangle: Triangle, work: Memory, base: int, n: int, like: Vector) -> None:
    """Solve with the unit upper triangle whose columns are the lines."""
    values, w, step = triangle[0], width_of(like), direction(triangle)
    for i in range(n - 4, -1, -4):
        at = base + i * w
        tile, (c10, c20, c21, c30, c31, c32) = _tile(triangle, i, 0, at, w)
        x3 = load(work, at + 3 * w, like)
        x2 = minus_product(load(work, at + 2 * w, like), c32, x3)
        x1 = minus_product(minus_product(load(work, at + w, like), c31, x3), c21, x2)
        x0 = minus_product(minus_product(load(work, at, like), c30, x3), c20, x2)
        store(work, at + 2 * w, x2)
        store(work, at + w, x1)
        store(work, at, minus_product(x0, c10, x1))
        _scatter(values, step, tile, i, work, base, like)
    for i in range((n & 3) - 1, 0, -1):
        origin, top = span(triangle, i)
        subtract_row(values, origin, step, load(work, base + i * w, like), work, base, top, i)


@subkernel
def divide_rows(
    upper: Triangle, work: Memory, source: int, target: int, first: int, stop: int, like: Vector
) -> None:
    """Divide rows first..stop-1 of one panel by their pivots, into another or the same."""
    w = width_of(like)
    for k in range(first, stop):
        row = load(work, source + k * w, like)
        store(work, target + k * w, times(row, inverse_pivot(upper, k)))
