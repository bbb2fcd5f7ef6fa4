"""`hslcompat warmup`: quick problems that between them reach every kernel, in every type."""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

import hslcompat
import hslcompat.gallery as gallery
from hslcompat._engines import ldl
from hslcompat._engines.dic import wavefront
from hslcompat._solvers import inputs
from hslcompat._tools.cli.terminal.progress import run_steps

_METHODS = range(1, 7)  # of iorder and of iscale


def warmup(arguments: argparse.Namespace) -> None:
    steps: dict[str, Callable[[], object]] = {}
    for real in ("float64", "float32"):
        steps[f"MI28, MI30 and MI35, {real}"] = partial(_legacy_calls, real)
        steps[f"ichol and its siblings, {real}"] = partial(_operators, real)
    steps["solve, solve_saddle and lstsq"] = _solvers
    steps["solve, for large problems"] = _cheap_factors
    for dtype in ("float64", "float32", "complex128", "complex64"):
        steps[f"sparse LSE, {dtype}"] = partial(_constrained, dtype)
    steps["ADP-CG"] = _adaptive
    run_steps(steps)


def _arrays(matrix: Any, real: str) -> tuple[Any, Any, Any]:
    columns = sp.csc_array(matrix)
    return columns.indptr + 1, columns.indices + 1, columns.data.astype(real)


def _legacy_calls(real: str) -> None:
    (K, m), A = gallery.stokes(4, 4), gallery.weighted_least_squares(30, 9)[0]
    n = K.shape[0]
    for method in _METHODS:
        controls: dict[str, Any] = {"iorder": method, "iscale": method}
        given: dict[str, Any] = {"scale": np.ones(n, real), "perm": np.arange(1, n + 1)}
        keep, info = hslcompat.mi30_keep(), hslcompat.mi30_info()
        saddle = keep, hslcompat.mi30_control(**controls), info
        hslcompat.mi30_factorize(n, m, *_arrays(sp.tril(K), real), 2, 2, *saddle, **given)
        for held in (keep, _with_long_indices(keep)):
            hslcompat.mi30_precondition(1, n, held, np.ones(n, real), np.ones(n, real), info)
        normal = hslcompat.mi35_keep(), hslcompat.mi35_control(**controls), hslcompat.mi35_info()
        hslcompat.mi35_factorize(30, 9, *_arrays(A, real), 2, 2, *normal, **given)
    hslcompat.mi35_formC(30, 9, *_arrays(A, real), None, None, None, normal[1], normal[2])


def _with_long_indices(keep: Any) -> Any:
    """The factor as the Fortran modules whose names end in _64 hold it."""
    arrays = (a.astype(np.int64) if a.dtype == np.int32 else a for a in keep._factor.arrays)
    return keep._from_arrays(*arrays, unit_error=keep._unit_error)


def _operators(real: str) -> None:
    A = gallery.poisson(4, 4).astype(real)
    for operator in (hslcompat.ichol(A), hslcompat.ichol_normal(A)):
        for dtype in (real, "float64"):
            operator.matvec(np.ones(16, dtype))
            operator.matmat(np.ones((16, 9), dtype))


def _solvers() -> None:
    A, (K, m) = gallery.elasticity(30, 3), gallery.stokes(4, 4)
    hslcompat.solve(A, np.ones(A.shape[0]))
    for index in (np.int32, np.int64):  # the dense way, for a tiny matrix
        one = sp.csc_array((np.ones(1), np.zeros(1, index), np.arange(2, dtype=index)))
        _ = hslcompat.solve(one, np.ones(1)).error
    hslcompat.lstsq(A, np.ones(A.shape[0]))
    hslcompat.solve_saddle(K, m, np.ones(K.shape[0]))
    analysis = ldl.analyse(A)
    analysis.factorize(A).lower()  # the last resort of all three,
    _ = analysis.tasks  # its plan for several threads,
    ldl.analyse(abs(A) @ abs(A), "levels").factorize_orthogonally(A)  # and that of lstsq


def _cheap_factors() -> None:
    """Groups of each size, and the plan for several threads."""
    grid, shuffle = gallery.poisson(150, 150), np.random.default_rng(0).permutation(150 * 150)
    solid = gallery.elasticity(19, 19, 19)
    for A in (grid, grid[shuffle][:, shuffle], gallery.elasticity(100, 100), solid):
        factor = hslcompat.solve(A, np.ones(A.shape[0])).preconditioner._cheap
    assert factor is not None
    wavefront.connect(inputs.signed("A", solid).lower, factor.position, factor.lanes, factor.chunks)


def _constrained(dtype: str) -> None:
    A = sp.vstack([gallery.poisson(25, 20), sp.eye_array(500)]).astype(dtype)
    B = np.ones((1, 500), dtype)  # a dense row
    for count in (1, 16):
        hslcompat.elemental.LSE(A, B, np.ones((1000, count), dtype), np.ones((1, count), dtype))


def _adaptive() -> None:
    solver = hslcompat.adpcg.AdaptiveCG(direct=True)
    with solver.round(hslcompat.adpcg.NormalEquations(gallery.poisson(15, 15), np.ones(225))):
        solver.solve(np.ones(225))
