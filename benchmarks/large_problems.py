"""Large problems of the kinds that people solve, at any size and seed."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter

from hslcompat import gallery

Nodes = NDArray[np.int64]


def pairs(first: Nodes, second: Nodes, n: int, sign: float = -1.0) -> sp.csr_array:
    """Return a matrix whose row k has 1 in column first[k], and `sign` in column second[k]."""
    rows, values = np.tile(np.arange(len(first)), 2), np.repeat([1.0, sign], len(first))
    return sp.csr_array((values, (rows, np.concatenate([first, second]))), (len(first), n))


def laplacian(first: Nodes, second: Nodes, weights: NDArray[np.float64], n: int) -> sp.csr_array:
    G = pairs(first, second, n)
    return G.T @ sp.diags_array(weights) @ G


def reservoir(*shape: int, seed: int = 0) -> sp.csc_array:
    """Return the pressure equation of five wells in layered rock, over seven decades."""
    noise = gaussian_filter(np.random.default_rng(seed).standard_normal(shape), (3, 6, 0.7))
    permeability = np.exp(2.5 * noise / noise.std())
    k, cells = permeability.ravel(), np.arange(noise.size).reshape(shape)
    wells = np.zeros(shape)
    wells[:: shape[0] - 1, :: shape[1] - 1] = wells[shape[0] // 2, shape[1] // 2] = 1
    A = sp.diags_array((wells * permeability).ravel())
    for axis, flatness in enumerate((1, 4, 10)):
        i, j = (np.delete(cells, end, axis).ravel() for end in (-1, 0))
        A = A + laplacian(i, j, flatness * 2 / (1 / k[i] + 1 / k[j]), k.size)
    return sp.csc_array(A)


def network(n: int, seed: int = 0) -> sp.csc_array:
    """Return a grounded graph Laplacian with hubs, whose weights span six decades."""
    rng, new = np.random.default_rng(seed), np.arange(1, n).repeat(3)
    old = (new * rng.random(len(new)) ** 2).astype(np.int64)
    return sp.csc_array(laplacian(new, old, 10 ** rng.uniform(-3, 3, len(new)), n)[1:, 1:])


def panel(workers: int, seed: int = 0) -> sp.csc_array:
    """Return six years of wages by worker and firm. Few workers move, and those not far."""
    rng, firms, years = np.random.default_rng(seed), workers // 10, (workers, 6)
    moves = (rng.random(years) < 0.08) * rng.integers(-40, 41, years)
    firm = (rng.integers(firms, size=(workers, 1)) + moves.cumsum(axis=1)) % firms
    worker = np.arange(workers).repeat(6)
    return sp.csc_array(pairs(worker, workers + firm.ravel(), workers + firms, 1.0))


def surface_fit(side: int, seed: int = 0) -> sp.csc_array:
    """Return the fit of a grid to one sample in 50 points, with a penalty on its curvature."""
    n, line = side * side, sp.eye_array(side)
    sampled = np.random.default_rng(seed).integers(n, size=n // 50)
    bend = sp.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(side - 2, side))
    rows = sp.eye_array(n, format="csr")[sampled], sp.kron(bend, line), sp.kron(line, bend)
    return sp.csc_array(sp.vstack(rows))


def levelling(n: int, seed: int = 0) -> sp.csc_array:
    A, weights, _ = gallery.weighted_least_squares(3 * n, n, seed=seed)
    return sp.csc_array(A * weights[:, None])


class Family(NamedTuple):
    """A generator, and its sides at full size."""

    make: Callable[..., sp.csc_array]
    sides: tuple[int, ...]
    seeded: bool = False
    node: int = 1  # unknowns at a node, which the peers are told
    power: int = 0  # of the sides that the unknowns grow as, if it is not their number

    def at(self, share: float, seed: int) -> sp.csc_array:
        """Return the matrix with about this share of the full number of unknowns."""
        stretch = math.pow(share, 1 / (self.power or len(self.sides)))
        sides = (round(side * stretch) for side in self.sides)
        A = self.make(*sides, seed=seed) if self.seeded else self.make(*sides)
        A.sum_duplicates()
        A.indices, A.indptr = A.indices.astype(np.int32), A.indptr.astype(np.int32)
        return A


DEFINITE = {
    "3-D Poisson": Family(gallery.poisson, (100, 100, 100)),
    "2-D Poisson": Family(gallery.poisson, (1000, 1000)),
    "reservoir": Family(reservoir, (60, 110, 85), seeded=True),
    "network": Family(network, (300_000,), seeded=True),
    "2-D elasticity": Family(gallery.elasticity, (600, 200), node=2),
    "3-D elasticity": Family(gallery.elasticity, (60, 24, 24), node=3),
}
FITS = {
    "panel": Family(panel, (200_000,), seeded=True),
    "surface fit": Family(surface_fit, (500,), seeded=True, power=2),
    "levelling": Family(levelling, (400_000,), seeded=True),
}
