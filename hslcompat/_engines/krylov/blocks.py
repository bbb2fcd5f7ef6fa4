"""A test of the residual of a symmetric system that the units of the rows cannot fool.

The matrix is scaled to entries of about 1, and split into blocks at its weak entries. A penalty on
the diagonal, for one, leaves its row only weak entries. Each block is then a system of its own,
whose right side, its *load*, is its part of b plus what the other blocks put on it, and its
residual is measured against that load.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hslcompat._base.arrays import Columns, Doubles, Indices, Pointers, Reals
from hslcompat._base.jit import int64, kernel, subkernel, uint32, unsigned_range

EPSILON = float(np.finfo(np.float64).eps)
NOISE = 4 * EPSILON  # of the terms of a sum: what rounding may leave of it
WEAK = 0.02  # A smaller entry of the scaled matrix does not join two blocks.
LEAST_LOAD = 1e-20  # of the whole right side. It ends the pursuit of a solution that dies away.
LEAST_SHARE = 1e-2  # of its block's load, for a row whose own terms are smaller
ECHO = 1e-4  # An unknown that should be 0 loads its neighbours with this share of its row's terms.


class Weighed(NamedTuple):
    """A residual r in the light of the test, which it passes if ‖weights * r‖ <= 1."""

    weights: Doubles
    gap: float  # that norm
    loose_gap: float  # and what it is under the second tolerance
    relative: float  # the residual over the load, as the root mean square over the rows


class Blocks:
    """The blocks of a matrix A, for which diag(scale) A diag(scale) has entries of about 1."""

    def __init__(self, lower: Columns, scale: Doubles, m: int = 0) -> None:
        """Entries above the diagonal are ignored. The last m rows share no block with the rest."""
        self._lower, self.scale = lower, scale
        self._labels = np.empty(len(scale), np.int32)
        self._count = _label(*lower, scale, len(scale) - m, self._labels)

    def terms(self, x: Doubles, b: Doubles) -> Doubles:
        """Return |A||x| + |b|."""
        terms = np.abs(b)
        if x.any():
            _add_magnitudes(*self._lower, self._labels[:0], x, terms)
        return terms

    def weigh(
        self, x: Doubles, b: Doubles, r: Doubles, terms: Doubles, tolerances: tuple[float, float]
    ) -> Weighed:
        """Judge the residual r of x."""
        load = b
        if self._count > 1 and x.any():
            load = self._load(x, b, terms)
        return _weighed(self._labels, self._count, self.scale, x, b, r, load, terms, tolerances)

    def _load(self, x: Doubles, b: Doubles, terms: Doubles) -> Doubles:
        sizes = self.scale * terms
        sizes *= self.scale
        sizes *= ECHO
        sizes += (load := np.abs(x))
        _add_magnitudes(*self._lower, self._labels, sizes, np.abs(b, out=load))
        return load


def weigh_by_rows(
    scale: Doubles,
    magnitudes: Callable[[Doubles], Doubles],
    x: Doubles,
    b: Doubles,
    r: Doubles,
    tolerance: float,
) -> Weighed:
    """Judge r with every row a block of its own, for a matrix that is dense or not formed.

    ``magnitudes(v)`` is |A|v. It is not called if r passes beside the diagonal's terms alone.
    """
    labels, terms = np.arange(len(x), dtype=np.int32), np.abs(b) + np.abs(x) / scale / scale
    weighed = _weighed(labels, len(x), scale, x, b, r, terms, terms, (tolerance, tolerance))
    if weighed.gap <= 1 or not x.any():
        return weighed
    terms = np.abs(b) + magnitudes(np.abs(x) + ECHO * scale * (scale * terms))
    return _weighed(labels, len(x), scale, x, b, r, terms, terms, (tolerance, tolerance))


def _weighed(
    labels: Indices,
    count: int,
    scale: Doubles,
    x: Doubles,
    b: Doubles,
    r: Doubles,
    load: Doubles,
    terms: Doubles,
    tolerances: tuple[float, float],
) -> Weighed:
    weights = np.empty(len(x))
    _find_loads(labels, scale, x, b, load, terms, np.zeros((count, 2)), weights)
    return Weighed(weights, *_weigh(scale, r, terms, *tolerances, weights))


@subkernel(inline=True)
def _root(parent: Indices, i: int) -> int:
    while parent[uint32(i)] != i:
        parent[uint32(i)] = parent[uint32(parent[uint32(i)])]
        i = parent[uint32(i)]
    return i


@kernel(allocates=False)
def _label(
    ptr: Pointers, row: Indices, val: Reals, scale: Doubles, split: int, labels: Indices
) -> int:
    """Number the blocks by union and find, with the least row as the root. Return their count."""
    for j in range(len(labels)):
        labels[j] = j
    for j in range(len(labels)):
        own, least = _root(labels, j), WEAK / scale[j]
        for k in unsigned_range(ptr[j], ptr[j + 1]):
            i = uint32(row[k])
            if labels[i] != own and abs(val[k]) * scale[i] >= least and (i < split) == (j < split):
                other = _root(labels, int64(i))
                labels[uint32(max(own, other))] = own = min(own, other)
    count = 0
    for j in range(len(labels)):  # A parent comes before its child, and so has its number by now.
        if labels[j] == j:
            labels[j] = count
            count += 1
        else:
            labels[j] = labels[uint32(labels[j])]
    return count


@kernel(fastmath={"contract"}, allocates=False)
def _add_magnitudes(
    ptr: Pointers, row: Indices, val: Reals, labels: Indices, x: Doubles, sums: Doubles
) -> None:
    """Add |A||x| to `sums`. With any labels, take only the entries between two blocks."""
    for j in range(len(x)):
        own, total = abs(x[j]), sums[j]
        for k in unsigned_range(ptr[j], ptr[j + 1]):
            i, size = uint32(row[k]), abs(val[k])
            if i >= j and (len(labels) == 0 or labels[i] != labels[j]):
                total += size * abs(x[i])
                sums[i] += size * own
        sums[j] = total  # This also undoes the second count of the diagonal entry.


@kernel(fastmath={"contract", "reassoc"}, allocates=False)
def _find_loads(
    labels: Indices,
    scale: Doubles,
    x: Doubles,
    b: Doubles,
    load: Doubles,
    terms: Doubles,
    sums: Doubles,
    loads: Doubles,
) -> None:
    """Give each row the root mean square of its block's scaled load.

    It is kept below that of the whole of b, below the row's own terms, and below the load that
    would move the row's unknown by max|x|, against which the caller will measure the error.
    """
    whole = largest = squares = count = 0.0
    for i in range(len(x)):
        whole += (scale[i] * b[i]) ** 2
    for i in range(len(x)):  # Runs of one label are summed in registers.
        if abs(x[i]) > largest:
            largest = abs(x[i])
        squares += (scale[i] * load[i]) ** 2
        count += 1
        if i + 1 == len(x) or labels[i + 1] != labels[i]:
            sums[uint32(labels[i]), 0] += squares
            sums[uint32(labels[i]), 1] += count
            squares = count = 0.0
    whole = math.sqrt(whole / max(len(x), 1))
    for block in range(len(sums)):
        size = math.sqrt(sums[block, 0] / sums[block, 1])
        sums[block, 0] = min(max(size, LEAST_LOAD * whole), whole)
    for i in range(len(x)):
        loads[i] = sums[uint32(labels[i]), 0]
    for i in range(len(x)):
        own = max(scale[i] * terms[i], LEAST_SHARE * loads[i])
        loads[i] = min(loads[i], own, largest / scale[i])


@kernel(fastmath={"contract", "reassoc"}, allocates=False)
def _weigh(
    scale: Doubles, r: Doubles, terms: Doubles, tolerance: float, loose: float, loads: Doubles
) -> tuple[float, float, float]:
    """Turn the loads into weights, and return the three figures of a `Weighed`.

    No load counts as less than the residual of the rows that fail the test on their own. That
    makes the weights of a poor x, which has not yet loaded every block, fit to iterate with.
    """
    n = max(len(r), 1)
    root = math.sqrt(n)
    failing = gap = loose_gap = relative = 0.0
    for i in range(len(r)):
        size = scale[i] * abs(r[i])
        failing += size * size * (size > root * (loose * loads[i] + NOISE * scale[i] * terms[i]))
    least = max(math.sqrt(failing / n), 1e-150)
    for i in range(len(r)):
        load, noise = max(loads[i], least) / scale[i], NOISE * terms[i]
        loads[i] = 1 / (root * (tolerance * load + noise))
        gap += (r[i] * loads[i]) ** 2
        loose_gap += (r[i] / (loose * load + noise)) ** 2
        relative += (r[i] / load) ** 2
    return math.sqrt(gap), math.sqrt(loose_gap / n), math.sqrt(relative / n)
