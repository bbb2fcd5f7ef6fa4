"""A test of the gradient A'r of a least-squares problem that the weights of the rows cannot fool.

Each entry of A'r is measured against the terms that it is the sum of. Where the fit is exact these
vanish too, and it is measured against the lightest row of its column instead.
"""

import math

import numpy as np

from hslcompat._base.arrays import Columns, Doubles, Indices, Pointers, Reals
from hslcompat._base.jit import kernel, uint32, unsigned_range

LEAST_PULL = 1e-6  # of the typical one. It ends the pursuit of a solution that dies away.


def row_terms(columns: Columns, x: Doubles, b: Doubles) -> Doubles:
    """Return |A||x| + |b|."""
    terms = np.abs(b)
    _add_magnitudes(*columns, x, terms)
    return terms


def column_terms(columns: Columns, r: Doubles, terms: Doubles) -> tuple[Doubles, Doubles]:
    """Return |A'||r|, and what it would be if all rows pulled as the lightest does with `terms`."""
    pulls, lightest = np.empty(columns.width), np.empty(columns.width)
    _find_pulls(*columns, r, terms, pulls, lightest)
    return pulls, lightest


@kernel(fastmath={"contract"}, allocates=False)
def _add_magnitudes(ptr: Pointers, row: Indices, val: Reals, x: Doubles, sums: Doubles) -> None:
    for j in range(len(x)):
        own = x[j]
        for k in unsigned_range(ptr[j], ptr[j + 1]):
            sums[uint32(row[k])] += abs(val[k] * own)


@kernel(fastmath={"contract"}, allocates=False)
def _find_pulls(
    ptr: Pointers,
    row: Indices,
    val: Reals,
    r: Doubles,
    terms: Doubles,
    pulls: Doubles,
    lightest: Doubles,
) -> None:
    for j in range(len(pulls)):
        total, least = 0.0, np.inf
        for k in unsigned_range(ptr[j], ptr[j + 1]):
            i, size = uint32(row[k]), abs(val[k])
            total += size * abs(r[i])
            pull = size * terms[i]
            least = min(least, pull if pull > 0 else np.inf)
        pulls[j], lightest[j] = total, least * (ptr[j + 1] - ptr[j]) if least < np.inf else 0.0


@kernel(fastmath={"contract", "reassoc"}, allocates=False)
def norms(s: Doubles, first: Doubles, second: Doubles) -> tuple[float, float, float]:
    """Return the norms of s, of first * s and of second * s."""
    plain = one = other = 0.0
    for j in range(len(s)):
        plain += s[j] * s[j]
        one += (first[j] * s[j]) ** 2
        other += (second[j] * s[j]) ** 2
    return math.sqrt(plain), math.sqrt(one), math.sqrt(other)


@kernel(fastmath={"contract", "reassoc"}, allocates=False)
def weigh(
    scale: Doubles, s: Doubles, pulls: Doubles, lightest: Doubles, tolerance: float, w: Doubles
) -> None:
    """Set w so that the gradient s passes if ‖w * s‖ <= 1. `scale` gives A columns of norm 1.

    As in the test by blocks, no column's terms count as less than the entries that fail alone.
    """
    n = max(len(s), 1)
    typical = failing = 0.0
    for j in range(len(s)):
        w[j] = scale[j] * (pulls[j] + lightest[j])
        typical += (scale[j] * pulls[j]) ** 2
    least = LEAST_PULL * math.sqrt(typical / n)
    for j in range(len(s)):
        size = scale[j] * abs(s[j])
        failing += size * size * (size > math.sqrt(n) * tolerance * max(w[j], least))
    least = max(least, math.sqrt(failing / n), 1e-130)
    for j in range(len(s)):
        w[j] = scale[j] / (math.sqrt(n) * tolerance * max(w[j], least))


@kernel(fastmath={"contract", "reassoc"}, allocates=False)
def drift(r: Doubles, recurred: Doubles, terms: Doubles) -> float:
    """Return the root mean square of the difference of two residuals over each row's terms."""
    total = 0.0
    for i in range(len(r)):
        total += ((r[i] - recurred[i]) / max(terms[i], 1e-300)) ** 2
    return math.sqrt(total / max(len(r), 1))
