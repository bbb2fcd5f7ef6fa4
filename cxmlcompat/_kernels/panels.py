"""Numba kernels on panels: a few vectors side by side, so that each row is one machine vector.

Row k of a panel of width w is work[base + k * w :][:w]. The triangle is never packed: its entries
are broadcast from where they lie, each against a whole row, four lines at a time. The argument
`like` is a vector of the panel's width, for which a kernel is compiled.
"""

from cxmlcompat._kernels.lines import Triangle, diagonal_of, direction, span
from cxmlcompat._kernels.protocol import Reals
from cxmlcompat._kernels.simd import (
    Vector,
    get,
    load,
    minus_product,
    put,
    store,
    times,
    width_of,
)
from hslcompat._jit import subkernel

Line = tuple[
    int, int, int
]  # first entry to use, origin, and where the panel's row of that number is


@subkernel
def _line(triangle: Triangle, i: int, top: int, tile: int, base: int, width: int) -> Line:
    """Describe the part of line i that lies in rows top..tile-1."""
    origin, first = span(triangle, i)
    return min(max(first, top), tile), origin, base + i * width


@subkernel
def _taller_first(a: Line, b: Line) -> tuple[Line, Line]:
    return (b, a) if b[0] < a[0] else (a, b)


@subkernel
def _tile(triangle: Triangle, i: int, top: int, base: int, w: int) -> tuple[Line, Line, Line, Line]:
    """Describe lines i..i+3, from the tallest to the shortest."""
    a, b = _taller_first(
        _line(triangle, i, top, i, base, w), _line(triangle, i + 1, top, i, base, w)
    )
    c, d = _taller_first(
        _line(triangle, i + 2, top, i, base, w), _line(triangle, i + 3, top, i, base, w)
    )
    a, c = _taller_first(a, c)
    b, d = _taller_first(b, d)
    b, c = _taller_first(b, c)
    return a, b, c, d


@subkernel
def _entry(triangle: Triangle, j: int, k: int) -> float:
    """Read entry k of line j, which is zero outside the profile."""
    origin, top = span(triangle, j)
    return get(triangle[0], origin + direction(triangle[2]) * k) if k >= top else 0.0


@subkernel
def _corner(triangle: Triangle, i: int) -> tuple[float, float, float, float, float, float]:
    """Read the entries that couple lines i..i+3, line by line."""
    return (
        _entry(triangle, i + 1, i),
        _entry(triangle, i + 2, i),
        _entry(triangle, i + 2, i + 1),
        _entry(triangle, i + 3, i),
        _entry(triangle, i + 3, i + 1),
        _entry(triangle, i + 3, i + 2),
    )


@subkernel
def gather(
    values: Reals,
    step: int,
    tile: tuple[Line, Line, Line, Line],
    stop: int,
    work: Reals,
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
    triangle: Triangle, work: Reals, base: int, top: int, first: int, stop: int, like: Vector
) -> None:
    """Solve for rows first..stop-1 with the unit lower triangle whose rows are the lines.

    The panel is zero before row `top`, and solved from there to `first`.
    """
    values, w, step = triangle[0], width_of(like), direction(triangle[2])
    tiled = first + ((stop - first) & 3)
    for i in range(first, tiled):
        start, origin, at = _line(triangle, i, top, i, base, w)
        x = load(work, at, like)
        for k in range(start, i):
            x = minus_product(x, get(values, origin + step * k), load(work, base + k * w, like))
        store(work, at, x)
    for i in range(tiled, stop, 4):
        c10, c20, c21, c30, c31, c32 = _corner(triangle, i)
        gather(values, step, _tile(triangle, i, top, base, w), i, work, base, like)
        at = base + i * w
        x0 = load(work, at, like)
        x1 = minus_product(load(work, at + w, like), c10, x0)
        x2 = minus_product(minus_product(load(work, at + 2 * w, like), c20, x0), c21, x1)
        x3 = minus_product(minus_product(load(work, at + 3 * w, like), c30, x0), c31, x1)
        store(work, at + w, x1)
        store(work, at + 2 * w, x2)
        store(work, at + 3 * w, minus_product(x3, c32, x2))


@subkernel
def subtract_row(
    values: Reals, origin: int, step: int, x: Vector, work: Reals, base: int, first: int, stop: int
) -> None:
    """From rows first..stop-1, subtract x times the entries of a line."""
    w = width_of(x)
    for k in range(first, stop):
        at = base + k * w
        store(work, at, minus_product(load(work, at, x), get(values, origin + step * k), x))


@subkernel
def _scatter(
    values: Reals,
    step: int,
    tile: tuple[Line, Line, Line, Line],
    stop: int,
    work: Reals,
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
def backward(triangle: Triangle, work: Reals, base: int, n: int, like: Vector) -> None:
    """Solve with the unit upper triangle whose columns are the lines."""
    values, w, step = triangle[0], width_of(like), direction(triangle[2])
    for i in range(n - 4, -1, -4):
        c10, c20, c21, c30, c31, c32 = _corner(triangle, i)
        at = base + i * w
        x3 = load(work, at + 3 * w, like)
        x2 = minus_product(load(work, at + 2 * w, like), c32, x3)
        x1 = minus_product(minus_product(load(work, at + w, like), c31, x3), c21, x2)
        x0 = minus_product(minus_product(load(work, at, like), c30, x3), c20, x2)
        store(work, at + 2 * w, x2)
        store(work, at + w, x1)
        store(work, at, minus_product(x0, c10, x1))
        _scatter(values, step, _tile(triangle, i, 0, base, w), i, work, base, like)
    for i in range((n & 3) - 1, 0, -1):
        origin, top = span(triangle, i)
        subtract_row(values, origin, step, load(work, base + i * w, like), work, base, top, i)


@subkernel
def divide_rows(
    upper: Triangle, work: Reals, source: int, target: int, first: int, stop: int, like: Vector
) -> None:
    """Divide rows first..stop-1 of one panel by their pivots, into another or the same."""
    w = width_of(like)
    for k in range(first, stop):
        row = load(work, source + k * w, like)
        store(work, target + k * w, times(row, 1.0 / diagonal_of(upper, k)))


@subkernel
def pack(
    triangle: Triangle, first: int, stop: int, top: int, work: Reals, base: int, w: int
) -> None:
    """Copy lines first..stop-1, less their diagonal, to rows top..first+w-1 of a panel."""
    step = direction(triangle[2])
    for at in range(base + top * w, base + (first + w) * w):
        put(work, at, 0.0)
    for j in range(first, stop):
        origin, start = span(triangle, j)
        for k in range(start, j):
            put(work, base + k * w + j - first, get(triangle[0], origin + step * k))


@subkernel
def unpack(triangle: Triangle, first: int, stop: int, work: Reals, base: int, w: int) -> None:
    """Copy a panel back to lines first..stop-1, less their diagonal."""
    step = direction(triangle[2])
    for j in range(first, stop):
        origin, start = span(triangle, j)
        for k in range(start, j):
            put(triangle[0], origin + step * k, get(work, base + k * w + j - first))
