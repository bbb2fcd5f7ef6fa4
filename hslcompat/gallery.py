"""Generated test problems, of the kinds that these solvers meet.

Matrices are `scipy.sparse.csc_array`s with sorted indices, and symmetric ones hold both triangles.
"""

import functools
import itertools
import math
import operator

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

__all__ = ["convection_diffusion", "elasticity", "poisson", "stokes", "weighted_least_squares"]


def poisson(*shape: int) -> sp.csc_array:
    """Return the finite-difference Laplacian on a grid with zero boundary values.

    It is positive definite, with twice the number of dimensions on its diagonal.

    Parameters
    ----------
    *shape : int
        The number of points along each axis. The last axis is numbered fastest.

    Examples
    --------
    >>> poisson(10, 10, 10).shape
    (1000, 1000)
    """
    _check_grid(shape)
    return _finish(_kronecker_sum([_tridiagonal(size, -1, 2, -1) for size in shape]))


def convection_diffusion(*shape: int, peclet: float = 1.0) -> sp.csc_array:
    """Return `poisson` plus upwind convection along every axis: an unsymmetric M-matrix.

    Parameters
    ----------
    *shape : int
        The number of points along each axis.
    peclet : float
        The cell Péclet number: speed times spacing over diffusivity. Its sign is the direction.

    Examples
    --------
    >>> convection_diffusion(2, peclet=3).toarray()
    array([[ 5., -1.],
           [-4.,  5.]])
    """
    _check_grid(shape)
    if not math.isfinite(peclet):
        raise ValueError(f"peclet must be finite, got {peclet}")
    stencil = -1 - max(peclet, 0), 2 + abs(peclet), -1 + min(peclet, 0)
    return _finish(_kronecker_sum([_tridiagonal(size, *stencil) for size in shape]))


def elasticity(*shape: int, poisson_ratio: float = 0.3) -> sp.csc_array:
    """Return the stiffness matrix of a block of unit squares or cubes, clamped at one end.

    The elements are bilinear (plane strain) or trilinear, with Young's modulus 1. The matrix is
    positive definite. A node's displacements are numbered together, and the last axis fastest.

    Parameters
    ----------
    *shape : int
        The number of elements along each of two or three axes. The first axis starts at the clamp.
    poisson_ratio : float
        Between -1 and 0.5. The matrix grows ill-conditioned towards 0.5.

    Examples
    --------
    >>> elasticity(10, 4).shape
    (100, 100)
    """
    _check_grid(shape, dimensions=(2, 3))
    if not -1 < poisson_ratio < 0.5:
        raise ValueError(f"poisson_ratio must lie between -1 and 0.5, got {poisson_ratio}")
    shear = 1 / (2 * (1 + poisson_ratio))
    lame = 2 * shear * poisson_ratio / (1 - 2 * poisson_ratio)
    dim = len(shape)
    axes = range(dim)
    G = {(i, j): _gradient_products(shape, i, j) for i, j in itertools.product(axes, axes)}
    laplacian = sum(G[i, i] for i in axes)
    K = sp.kron(shear * laplacian, sp.eye_array(dim), format="csc")
    for i, j in G:
        coupling = sp.coo_array(([1.0], ([i], [j])), shape=(dim, dim))
        K = K + sp.kron(lame * G[i, j] + shear * G[j, i], coupling, format="csc")
    clamped = dim * math.prod(size + 1 for size in shape[1:])
    K = K[clamped:, clamped:]
    K = (K + K.T) / 2
    K.data[abs(K.data) < 1e-14 * abs(K.data).max()] = 0  # sums that cancel but for rounding
    return _finish(K)


def stokes(*shape: int) -> tuple[sp.csc_array, int]:
    """Return the Stokes equations in a closed box, on a staggered grid.

    Parameters
    ----------
    *shape : int
        The number of cells along each of two or three axes, at least two each.

    Returns
    -------
    K : csc_array
        The saddle-point matrix [A B'; B 0]. The last cell's pressure is fixed, so B has full rank.
    m : int
        The number of pressures, which are numbered last.

    Examples
    --------
    >>> K, m = stokes(4, 4)
    >>> K.shape, m
    ((39, 39), 15)
    """
    _check_grid(shape, dimensions=(2, 3), least=2)
    viscous, divergence = [], []
    for axis, size in enumerate(shape):
        along = [_tridiagonal(cells, -1, 2, -1).tolil() for cells in shape]
        for difference in along:  # no slip: the wall is half a cell away
            difference[0, 0] = difference[-1, -1] = 3
        along[axis] = _tridiagonal(size - 1, -1, 2, -1)
        viscous.append(_kronecker_sum(along))
        flux = sp.eye_array(size, size - 1) - sp.eye_array(size, size - 1, k=-1)
        divergence.append(_along_axis(flux, axis, list(shape)))
    B = sp.hstack(divergence, format="csr")[:-1]
    return _finish(sp.block_array([[sp.block_diag(viscous), B.T], [B, None]])), B.shape[0]


def weighted_least_squares(
    m: int, n: int, *, seed: int = 0
) -> tuple[sp.csc_array, NDArray[np.float64], NDArray[np.float64]]:
    """Return the adjustment of a levelling network: minimise ‖W(Ax - b)‖.

    The first row fixes one of n heights. Each other row is the measured difference of two nearby
    points, with an error whose size varies a hundredfold. A has full column rank.

    Parameters
    ----------
    m, n : int
        The numbers of measurements and of points, with m >= n >= 2.
    seed : int
        The seed of the random network and errors.

    Returns
    -------
    A : csc_array
    weights : ndarray
        The diagonal of W: one over each measurement's standard deviation.
    b : ndarray

    Examples
    --------
    >>> A, weights, b = weighted_least_squares(300, 100)
    >>> A.shape
    (300, 100)
    """
    if not operator.index(m) >= operator.index(n) >= 2:
        raise ValueError(f"m >= n >= 2 is required, got m = {m} and n = {n}")
    rng = np.random.default_rng(seed)
    width = math.isqrt(n)  # the points stand in rows of this many
    start = np.concatenate([np.arange(1, n), rng.integers(1, n, m - n)])  # a spanning tree first
    end = np.maximum(start - rng.choice([1, width, width + 1], m - 1), 0)
    rows = np.arange(1, m)
    values = np.concatenate([[1.0], np.ones(m - 1), -np.ones(m - 1)])
    places = np.concatenate([[0], rows, rows]), np.concatenate([[0], start, end])
    A = _finish(sp.coo_array((values, places), shape=(m, n)))
    deviation = 10 ** rng.uniform(-3, -1, m)
    return A, 1 / deviation, A @ rng.uniform(0, 100, n) + deviation * rng.standard_normal(m)


def _check_grid(shape: tuple[int, ...], dimensions: tuple[int, ...] = (), least: int = 1) -> None:
    if not shape or (dimensions and len(shape) not in dimensions):
        wanted = " or ".join(map(str, dimensions)) or "1 or more"
        raise ValueError(f"give the size of each of {wanted} axes, got {len(shape)}")
    if min(map(operator.index, shape)) < least:
        raise ValueError(f"each size must be at least {least}, got {shape}")


def _finish(matrix: sp.sparray) -> sp.csc_array:
    matrix = sp.csc_array(matrix, dtype=np.float64)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def _tridiagonal(size: int, below: float, middle: float, above: float) -> sp.csr_array:
    bands = np.outer([below, middle, above], np.ones(size))
    return sp.dia_array((bands, [-1, 0, 1]), shape=(size, size)).tocsr()


def _kronecker(factors: list[sp.sparray]) -> sp.csr_array:
    return functools.reduce(lambda left, right: sp.kron(left, right, format="csr"), factors)


def _along_axis(matrix: sp.sparray, axis: int, sizes: list[int]) -> sp.csr_array:
    return _kronecker([matrix if k == axis else sp.eye_array(size) for k, size in enumerate(sizes)])


def _kronecker_sum(terms: list[sp.sparray]) -> sp.csr_array:
    sizes = [term.shape[0] for term in terms]
    return sum(_along_axis(term, axis, sizes) for axis, term in enumerate(terms))


def _hat_products(cells: int, first_derived: bool, second_derived: bool) -> sp.csr_array:
    """Return the integrals of products of 1-D hat functions, or of their derivatives."""
    slope = sp.eye_array(cells, cells + 1, k=1) - sp.eye_array(cells, cells + 1)
    mean = abs(slope) / 2
    products = (slope if first_derived else mean).T @ (slope if second_derived else mean)
    if first_derived or second_derived:
        return products
    return products + slope.T @ slope / 12  # what the midpoint rule misses of a quadratic


def _gradient_products(shape: tuple[int, ...], i: int, j: int) -> sp.csr_array:
    """Return the integrals of ∂φ/∂x_i times ∂ψ/∂x_j over all pairs of nodal functions φ, ψ."""
    return _kronecker([_hat_products(cells, k == i, k == j) for k, cells in enumerate(shape)])
