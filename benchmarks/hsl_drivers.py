"""What a ported driver does around the HSL calls: the factorization, then SciPy's Krylov method."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator, cg, gmres, lsmr

import hslcompat as hsl

Vector = NDArray[np.float64]


class Outcome(NamedTuple):
    """`residual` is relative and computed afresh; `solved` says whether it met the goal."""

    factorize: Callable[[], object]  # repeats the factorization
    keep: Any
    info: Any
    iterations: int
    residual: float
    solved: bool


def by_columns(matrix: Any) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """Return new 1-based arrays ptr, row and val."""
    matrix = sp.csc_array(matrix)
    return matrix.indptr + 1, matrix.indices + 1, matrix.data.copy()


def factorize(package: str, *leading: Any, **controls: Any) -> tuple[Any, Any]:
    """Call a package's factorize with the arguments before `keep`, and return keep and info."""
    keep, info = getattr(hsl, f"{package}_keep")(), getattr(hsl, f"{package}_info")()
    control = getattr(hsl, f"{package}_control")(**controls)
    getattr(hsl, f"{package}_factorize")(*leading, keep, control, info)
    if info.flag < 0:
        raise RuntimeError(f"{package}_factorize gave flag {info.flag}")
    return keep, info


def as_operator(call: Callable[..., None], *leading: Any, n: int, keep: Any, info: Any) -> Any:
    def apply(z: Vector) -> Vector:
        y = np.empty(n)
        call(*leading, n, keep, z, y, info)
        return y

    return LinearOperator((n, n), apply, dtype=float)


def _relative(matrix: Any, x: Vector, b: Vector) -> float:
    return float(np.linalg.norm(b - matrix @ x) / np.linalg.norm(b))


def mi28_cg(A: Any, lsize: int, rsize: int, rtol: float, **controls: Any) -> Outcome:
    """Solve A x = A·1 by CG."""
    n, steps = A.shape[0], []
    b = A @ np.ones(n)
    run = partial(factorize, "mi28", n, *by_columns(sp.tril(A)), lsize, rsize, **controls)
    keep, info = run()
    M = as_operator(hsl.mi28_precondition, n=n, keep=keep, info=info)
    x, _ = cg(A, b, rtol=rtol, maxiter=5000, M=M, callback=lambda _: steps.append(1))
    residual = _relative(A, x, b)
    return Outcome(run, keep, info, len(steps), residual, residual <= rtol)


def mi30_gmres(K: Any, m: int, size: int = 30, rtol: float = 1e-8, **controls: Any) -> Outcome:
    """Solve K x = K·1 by at most 1,000 steps of GMRES(100), preconditioned on the right."""
    n, steps = K.shape[0], []
    b = K @ np.ones(n)
    run = partial(factorize, "mi30", n, m, *by_columns(sp.tril(K)), size, size, **controls)
    keep, info = run()
    M = as_operator(hsl.mi30_precondition, 1, n=n, keep=keep, info=info)
    KM = LinearOperator((n, n), lambda u: K @ (M @ u), dtype=float)
    limits = {"rtol": rtol, "restart": 100, "maxiter": 10}
    u, _ = gmres(KM, b, callback=steps.append, callback_type="pr_norm", **limits)
    residual = _relative(K, M @ u, b)
    return Outcome(run, keep, info, len(steps), residual, residual <= rtol)


def _without_long_rows(A: Any, limit: int) -> tuple[Any, ...]:
    """Return m, n, ptr, row and val of a copy of A without the rows of over `limit` entries."""
    arrays, control = by_columns(A), hsl.mi35_control(limit_rowA=limit, unit_warning=-1)
    m, n = hsl.mi35_check_matrix(*A.shape, *arrays, control, hsl.mi35_info())
    if n != A.shape[1]:
        raise RuntimeError("a column has entries only in the long rows")
    return m, n, *arrays


def mi35_lsmr(
    A: Any, b: Vector | None, size: int = 20, rtol: float = 1e-6, limit_rowA: int = -1
) -> Outcome:
    """Minimise ‖Ax - b‖ by LSMR, until ‖A'r‖/‖r‖ has fallen by `rtol` or ‖r‖ is under 1e-8.

    SciPy's LSMR cannot stop on that test, so its own tolerance is tightened until the test holds.
    Without `b`, it is all ones. Rows longer than `limit_rowA` are left out of the factor only.
    """
    b = np.ones(A.shape[0]) if b is None else b
    (ptr, row, val), kept_b, checked = by_columns(A), b.copy(), hsl.mi35_info()
    m, n = hsl.mi35_check_matrix(*A.shape, ptr, row, val, hsl.mi35_control(), checked, b=kept_b)
    used = slice(ptr[n] - 1)
    B = sp.csc_array((val[used], row[used] - 1, ptr[: n + 1] - 1), shape=(m, n))
    factored = (m, n, ptr, row, val) if limit_rowA < 0 else _without_long_rows(B, limit_rowA)
    run = partial(factorize, "mi35", *factored, size, size)
    keep, info = run()
    forward, backward = (
        as_operator(hsl.mi35_solve, trans, n=n, keep=keep, info=info) for trans in (False, True)
    )
    transposed = B.T
    split = LinearOperator(
        (m, n), lambda u: B @ (backward @ u), lambda r: forward @ (transposed @ r), dtype=float
    )
    x = np.zeros(A.shape[1])
    for tolerance in 10.0 ** np.arange(-7, -16, -1):
        u, _, steps, *_ = lsmr(split, kept_b[:m], 0, tolerance, tolerance, 0, 20_000)
        x[checked.kept_cols - 1] = backward @ u
        r = b - A @ x
        gradients = [np.linalg.norm(A.T @ v) / np.linalg.norm(v) for v in (r, b)]
        residual = float(gradients[0] / gradients[1])
        if residual <= rtol or np.linalg.norm(r) < 1e-8:
            return Outcome(run, keep, info, steps, min(residual, _relative(A, x, b)), True)
    return Outcome(run, keep, info, steps, residual, False)
