"""QR by LAPACK's geqrt, whose recursive panels are far faster than those of geqrf."""

import math

import numpy as np
from numpy.typing import DTypeLike

from hslcompat._base.arrays import Array, Doubles, copy_into
from hslcompat._base.signals.aside import run_aside
from hslcompat._engines.dense.routines import adjoint_code, call, slices, wrapper

_TALL = 6  # rows a column from which `reduce_tall` pays
_SLAB_ROWS = 2048
_TILE = 256  # rows that change from row-major to column-major order within the cache


def column_major(source: Array, dtype: DTypeLike) -> Array:
    """Return a column-major copy."""
    if len(source) <= _TILE and source.size <= _TILE**2:
        return np.array(source, dtype, order="F")
    copy = np.empty(source.shape, dtype, order="F")
    if len(source) <= _TILE or source.flags.f_contiguous:
        copy_into(copy.T, source.T)
        return copy
    for start in range(0, len(source), _TILE):
        copy[start : start + _TILE] = source[start : start + _TILE]
    return copy


def _runs(length: int, parts: float, unit: int = 1) -> list[slice]:
    """Cut a range into about so many parts, at multiples of `unit`."""
    step = max(length if parts <= 1 else math.floor(length / parts / unit) * unit, unit)
    return [slice(start, min(start + step, length)) for start in range(0, length, step)]


def qr(A: Array, panel: int | None = None) -> Array:
    """Overwrite a matrix that is not empty with R and the reflectors, and return their T."""
    (m, n), count = A.shape, min(A.shape)
    panel = min(count, panel or (32 if count < 400 else 96))
    if geqrt := wrapper("geqrt", 4 * m * n * count, A, A):
        return np.asarray(geqrt(panel, A, True)[1])
    T = np.zeros((panel, count), A.dtype, order="F")
    for run in _runs(count, slices(4 * m * n * count, A), panel):
        V, width = A[run.start :, run], run.stop - run.start
        work = np.empty(panel * width, A.dtype)
        call("geqrt", A, len(V), width, min(panel, width), V, T[:, run], work)
        rotate(V, T[:, run], A[run.start :, run.stop :], adjoint=True)
    return T


def rotate(V: Array, T: Array, C: Array, adjoint: bool) -> None:
    """Multiply C from the left by the Q that `qr` left in V and T, or by its adjoint."""
    (m, k), (panel, count) = C.shape, T.shape
    code, flops = adjoint_code(C) if adjoint else "N", 4 * m * k * count
    if panel <= count and (gemqrt := wrapper("gemqrt", flops, C, V)):
        gemqrt(V[:, :count], T, C, "L", code, True)
        return
    runs = _runs(count, slices(flops, C), panel) if k else []
    for run in runs if adjoint else reversed(runs):
        width = run.stop - run.start
        for columns in _runs(k, slices(4 * m * k * width, C)):
            part = C[run.start :, columns]
            sizes, work = (width, min(panel, width)), np.empty(panel * k, C.dtype)
            reflectors = V[run.start :, run], T[:, run]
            call("gemqrt", C, "L", code, *part.shape, *sizes, *reflectors, part, work)


def reduce_tall(A: Array, C: Array, dtype: DTypeLike) -> tuple[Array, Array] | None:
    """Return R and the top of ZᴴC for A = ZR, or None unless A is tall enough for that to pay.

    This takes one slab of rows at a time, which stays in the cache, and never copies A whole.
    """
    (m, n), k = A.shape, C.shape[1]
    if m < max(_TALL * n, _SLAB_ROWS) or n == 0:
        return None
    R, G = np.zeros((n, n), dtype, order="F"), np.zeros((n, k), dtype, order="F")
    panel = min(n, 16 if n < 512 else 32)
    T, work = np.empty((panel, n), dtype, order="F"), np.empty(panel * max(n, k), dtype)
    runs = _runs(n, slices(4 * _SLAB_ROWS * n * (n + k), R), panel)
    for start in range(0, m, _SLAB_ROWS):
        slab, right = (column_major(M[start : start + _SLAB_ROWS], dtype) for M in (A, C))
        for run in runs:
            V, width, later = slab[:, run], run.stop - run.start, slice(run.stop, n)
            sizes = width, 0, min(panel, width)
            call("tpqrt", R, len(V), *sizes, R[run, run], V, T, work)
            for top, bottom in ((R[run, later], slab[:, later]), (G[run], right)):
                if top.size:
                    options = "L", adjoint_code(R), *bottom.shape
                    call("tpmqrt", R, *options, *sizes, V, T, top, bottom, work)
    return R, G


def triangle(A: Doubles) -> Doubles:
    """Return the R of a tall or square matrix in any layout, which may be overwritten."""
    if reduced := reduce_tall(A, A[:, :0], A.dtype):
        return reduced[0]
    A = A if A.flags.f_contiguous else column_major(A, A.dtype)
    qr(A)
    return np.triu(A[: A.shape[1]])


def right_singular(A: Doubles) -> tuple[Doubles, Doubles]:
    """Return the singular values and V' of a square matrix in any layout."""
    n, Vt = len(A), np.array(A, order="F")
    values, unused, size = np.empty(n), np.empty((1, 1)), np.empty(1)

    def decompose(work: Doubles, length: int) -> int:
        return call("gesvd", Vt, "N", "O", n, n, Vt, values, unused, unused, work, length)

    decompose(size, -1)
    work = np.empty(int(size[0]))
    if run_aside(lambda: decompose(work, len(work)), 100 * n**3):  # Its rotations are slow.
        raise np.linalg.LinAlgError("the singular value decomposition did not converge")
    return values, Vt
