"""Small problems that are built around their solutions."""

from typing import Any, NamedTuple

import numpy as np

from hslcompat._base.arrays import Array

TYPES = {"s": "float32", "d": "float64", "c": "complex64", "z": "complex128"}


class KnownLse(NamedTuple):
    """X minimises ‖AX - C‖ subject to BX = D."""

    A: Array
    B: Array
    C: Array
    D: Array
    X: Array

    @property
    def data(self) -> tuple[Array, ...]:
        return self[:4]

    @property
    def residual(self) -> Array:
        return np.asarray(self.A @ self.X - self.C)


def scattered(height: int, width: int, seed: int, is_complex: bool = False) -> Array:
    """Return entries without structure, which depend on no generator of random numbers."""
    phases = (np.arange(height * width).reshape(height, width) + 100.0 * seed) ** 2
    return np.sin(phases) + 1j * np.sin(2 * phases + 1) if is_complex else np.sin(phases)


def around(A: Array, B: Array, sides: int = 1, misfit: float = 1.0) -> KnownLse:
    """Return a problem whose X holds 1, 2, 3 and so on by rows, times 1 + 2i if A is complex.

    X is optimal because the residual is orthogonal to Az for every z with Bz = 0.
    """
    (m, n), p, is_complex = A.shape, len(B), np.iscomplexobj(A)
    X = np.arange(1.0, n * sides + 1).reshape(n, sides) * (1 + 2j if is_complex else 1)
    free = np.linalg.qr(B.conj().T, "complete")[0][:, p:]
    unreachable = np.linalg.qr(A @ free, "complete")[0][:, n - p :]
    residual = unreachable @ (unreachable.conj().T @ scattered(m, sides, 3, is_complex))
    return KnownLse(A, B, A @ X + misfit * residual, B @ X, X)


def sized(m: int, p: int, n: int, sides: int = 1, suffix: str = "d") -> KnownLse:
    """Return a well-conditioned problem, in the type that a C name's suffix stands for."""
    is_complex = suffix in "cz"
    problem = around(scattered(m, n, 1, is_complex), scattered(p, n, 2, is_complex), sides)
    A, B, C, D = (M.astype(TYPES[suffix]) for M in problem.data)
    return KnownLse(A, B, C, D, problem.X)


def small(suffix: str = "d") -> KnownLse:
    return sized(7, 2, 4, 2, suffix)


def reals(M: Any) -> Array:
    """List the entries by rows. A complex one gives its real part, then its imaginary part."""
    flat = np.ravel(M)
    return flat.astype(complex).view(float) if np.iscomplexobj(flat) else flat.astype(float)


SMALL = small()
