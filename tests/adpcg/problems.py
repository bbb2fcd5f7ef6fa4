"""Small matrices, and a clock that moves as a test tells it to."""

import numpy as np
import scipy.sparse as sp

from hslcompat.adpcg import NormalEquations


class Clock:
    """Each reading is `tick` later than the one before, so whatever is timed takes `tick`."""

    def __init__(self, tick=0.0):
        self.now, self.tick = 0.0, tick

    def __call__(self):
        self.now += self.tick
        return self.now


def spd(n, condition=100.0, seed=0):
    rng = np.random.default_rng(seed)
    Q = np.linalg.qr(rng.standard_normal((n, n)))[0]
    return (Q * np.geomspace(1, condition, n)) @ Q.T


def as_normal(A, convert):
    values, vectors = np.linalg.eigh(A)
    return NormalEquations(convert(vectors), values)


# Each way to hand over a symmetric matrix, made from a dense one.
KINDS = {
    "dense": np.asarray,
    "column-major": np.asfortranarray,
    "csc": sp.csc_array,
    "csr": sp.csr_matrix,
    "dense normal": lambda A: as_normal(A, np.asarray),
    "sparse normal": lambda A: as_normal(A, sp.csr_array),
}


def relative_residual(A, x, b):
    return np.linalg.norm(b - A @ x) / np.linalg.norm(b)
