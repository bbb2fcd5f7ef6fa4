"""The cg_* calls of HDSDP's adpcg, on `AdaptiveCG`."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any, Concatenate, NamedTuple, ParamSpec

import numpy as np

from hslcompat._base import arguments
from hslcompat._base.arrays import Doubles
from hslcompat._base.matrices import real_operand
from hslcompat._base.pickles import pin
from hslcompat._base.signals.handlers import raised_by_handler
from hslcompat._engines.norms import norm
from hslcompat.adpcg._iterations import Target, finite
from hslcompat.adpcg._normal import NormalEquations
from hslcompat.adpcg._rules import Round, Status
from hslcompat.adpcg._solver import AdaptiveCG, StateError
from hslcompat.adpcg._systems import RoundMatrix

CG_OK, CG_ERR = 0, 1
CG_PRECOND_DIAG, CG_PRECOND_CHOL = 10, 11
CG_STATUS_SOLVED, CG_STATUS_MAXITER, CG_STATUS_FAILED = 100, 101, 102
CG_STATUS_UNKNOWN, CG_STATUS_DIRECT = 104, 105

_STATUS = {
    Status.SUCCESS: CG_STATUS_SOLVED,
    Status.MAXITER: CG_STATUS_MAXITER,
    Status.FAILED: CG_STATUS_FAILED,
}
_RESTART = 50

P = ParamSpec("P")


class CGStats(NamedTuple):
    """What `cg_getstats` returns."""

    status: int
    niter: int
    rnrm: float
    avgsvtime: float
    avgfctime: float
    nused: int
    nmaxiter: int
    nfactors: int
    nrounds: int
    nsolverd: int
    nsolves: int


class _LegacySolver(AdaptiveCG):
    """The solver with the C code's stopping test."""

    def _target(self, system: RoundMatrix, b: Doubles, x0: Doubles | None) -> Target:
        first = finite(norm(b if x0 is None else system.residual(b, x0)), "b - A x0")
        bound = 0.1 * self._rules.options.tol * min(max(first, 1.0), 100.0)
        return Target(system, b, math.nextafter(bound, 0.0), None)  # The test is strict.


class adpcg:
    """The state that every cg_* call takes first. A new one is as `cg_init` leaves it.

    Attributes
    ----------
    status : int
        A CG_STATUS value. Set it to CG_STATUS_DIRECT to ask for direct solves from the next round.
    ptype : int
        CG_PRECOND_DIAG or CG_PRECOND_CHOL. Set it to choose the next round's preconditioner.
    max_maxiter : int
        The design note's T, as for `AdaptiveCG`. It may be set at any time.
    ill_conditioned : callable or None
        The test that `cg_start` applies to the registered matrix, as for `AdaptiveCG`.
    message : str
        The cause of the latest CG_ERR or CG_STATUS_MAXITER.
    history : list of Round
        As for `AdaptiveCG`.

    Examples
    --------
    >>> cg, A, b = adpcg(), np.array([[4.0, 1], [1, 3]]), np.array([5.0, 4])
    >>> cg_init(cg), cg_alloc(cg, 2, 0), cg_register(cg, A, None, None)
    (0, 0, 0)
    >>> cg_start(cg), cg_solve(cg, b, None), cg_finish(cg)
    (0, 0, 0)
    >>> b.round(12), cg.status == CG_STATUS_SOLVED, cg_getstats(cg).nfactors
    (array([1., 1.]), True, 1)
    """

    __slots__ = (
        "_A", "_diag", "_direct", "_n", "_niter", "_rnrm", "_solver", "_status", "_to_cholesky",
        "message",
    )  # fmt: skip

    def __init__(self) -> None:
        self._clear()

    def _clear(self) -> None:
        self._solver = _LegacySolver(maxiter=0, restart=_RESTART)
        self._n: int | None = None
        self._A: Any = None
        self._diag: Any = None
        self._direct = self._to_cholesky = False
        self._status, self._niter, self._rnrm, self.message = CG_STATUS_UNKNOWN, 0, 0.0, ""

    @property
    def status(self) -> int:
        return self._status

    @status.setter
    def status(self, value: int) -> None:
        if value != CG_STATUS_DIRECT:
            raise ValueError(f"status can only be set to CG_STATUS_DIRECT, not {value!r}")
        self._direct = True
        if self._status != CG_STATUS_FAILED:
            self._status = CG_STATUS_DIRECT

    @property
    def ptype(self) -> int:
        diagonal = self._solver._rules.diagonal and not self._to_cholesky
        return CG_PRECOND_DIAG if diagonal else CG_PRECOND_CHOL

    @ptype.setter
    def ptype(self, value: int) -> None:
        if value not in (CG_PRECOND_DIAG, CG_PRECOND_CHOL):
            raise ValueError(f"ptype must be CG_PRECOND_DIAG or CG_PRECOND_CHOL, not {value!r}")
        self._to_cholesky = value == CG_PRECOND_CHOL and self._solver._rules.diagonal
        if value == CG_PRECOND_DIAG:
            self._direct = False
            self._solver.use_diagonal()

    @property
    def max_maxiter(self) -> int:
        return self._solver._rules.options.max_maxiter

    @max_maxiter.setter
    def max_maxiter(self, value: int) -> None:
        rules = self._solver._rules
        rules.options = replace(rules.options, max_maxiter=value)

    @property
    def ill_conditioned(self) -> Callable[[Any], bool | str] | None:
        return self._solver._ill_conditioned

    @ill_conditioned.setter
    def ill_conditioned(self, test: Callable[[Any], bool | str] | None) -> None:
        if test is not None and not callable(test):
            raise TypeError(f"ill_conditioned must be None or callable, not {type(test).__name__}")
        self._solver._ill_conditioned = test

    @property
    def history(self) -> list[Round]:
        return self._solver.history


def _check(cg: adpcg) -> None:
    if not isinstance(cg, adpcg):
        raise TypeError(f"cg must be an adpcg, not {type(cg).__name__}")


def _with_code(call: Callable[Concatenate[adpcg, P], None]) -> Callable[Concatenate[adpcg, P], int]:
    """Turn a refusal into CG_ERR, with its cause in `cg.message`."""

    @wraps(call)
    def coded(cg: adpcg, *arguments: P.args, **keywords: P.kwargs) -> int:
        _check(cg)
        cg.message = ""
        try:
            call(cg, *arguments, **keywords)
        except (ValueError, StateError, MemoryError) as error:
            if raised_by_handler(error):
                raise
            cg.message = f"{call.__name__}: {str(error) or 'there is not enough memory'}"
            return CG_ERR
        return CG_OK

    return coded


def _require(cg: adpcg, in_round: bool) -> int:
    """Refuse a call out of order. Return n."""
    if cg._status == CG_STATUS_FAILED:
        raise StateError(f"the solver has FAILED ({cg._solver._failure}); start over with cg_init")
    if cg._n is None:
        raise StateError("call cg_alloc first")
    if in_round != (cg._solver._system is not None):
        raise StateError("call cg_start first" if in_round else "call cg_finish first")
    return cg._n


def _check_order(A: Any, n: int) -> None:
    shape = A.shape if isinstance(A, NormalEquations) else real_operand("A", A).shape
    if shape != (n, n):
        raise ValueError(f"A has the shape {shape}, but n is {n}")


def _first(name: str, array: Doubles, n: int) -> Doubles:
    if array.size < n:
        raise ValueError(f"{name} has {array.size} elements, but n is {n}")
    return array[:n]


@_with_code
def cg_init(cg: adpcg) -> None:
    """Set the defaults, and forget everything else."""
    cg._clear()


@_with_code
def cg_alloc(cg: adpcg, n: int, vsize: int = 0) -> None:
    """Fix the order n. `vsize`, the bytes of C's vector type, has no part to play in Python."""
    n, vsize = arguments.integer("n", n), arguments.integer("vsize", vsize)
    if cg._n is not None:
        raise StateError("it has been called already; call cg_free first")
    if min(n, vsize) < 0:
        raise ValueError(f"n and vsize must not be negative, but are {n} and {vsize}")
    cg._n = n


@_with_code
def cg_register(cg: adpcg, A: Any, diag: Any = None, chol: Any = None) -> None:
    """Name the matrix, which the caller changes in place between rounds.

    `diag`, if given, receives the diagonal of each round that starts with it as preconditioner.
    `chol`, if given, is a direct solver, as `AdaptiveCG` takes for `factorize`.
    """
    if chol is not None and not callable(chol):
        raise TypeError(f"chol must be None or a function that factors, not {type(chol).__name__}")
    n = _require(cg, in_round=False)
    _check_order(A, n)
    if diag is not None:
        _first("diag", arguments.Output("diag", diag, np.float64).array, n)
    cg._A, cg._diag, cg._solver._factorize = A, diag, chol


@_with_code
def cg_setparam(cg: adpcg, tol: float, reuse: int, maxiter: int, restart: int) -> None:
    """Set the parameters.

    A negative `reuse` is no limit, a negative `maxiter` allows no step of CG, and `restart` is
    every 50 steps if negative and never if 0.
    """
    reuse, maxiter = arguments.integer("reuse", reuse), arguments.integer("maxiter", maxiter)
    restart, rules = arguments.integer("restart", restart), cg._solver._rules
    rules.options = replace(
        rules.options,
        tol=tol,
        reuse=None if reuse < 0 else reuse,
        maxiter=max(maxiter, 0),
        restart=_RESTART if restart < 0 else restart or None,
    )


@_with_code
def cg_start(cg: adpcg) -> None:
    """Open a round with the registered matrix as it now stands."""
    n, solver = _require(cg, in_round=False), cg._solver
    if cg._A is None:
        raise StateError("call cg_register first")
    _check_order(cg._A, n)
    diag = None if cg._diag is None else arguments.Output("diag", cg._diag, np.float64)
    room = None if diag is None else _first("diag", diag.array, n)
    solver.direct = cg._direct or cg._to_cholesky
    solver.start(cg._A)
    cg._to_cholesky = False
    if solver._failure:
        cg._status = CG_STATUS_FAILED
        raise StateError(solver._failure)
    cg._status = CG_STATUS_DIRECT if solver._rules.fresh else CG_STATUS_UNKNOWN
    if diag and room is not None and solver._system and solver._rules.diagonal:
        room[:] = solver._system.diagonal()
        diag.commit(n)


@_with_code
def cg_solve(cg: adpcg, b: Any, x0: Any = None) -> None:
    """Replace b by the solution, unless the solve FAILED. x0 is a first guess, or None."""
    output = arguments.Output("b", b, np.float64)
    guess = None if x0 is None else arguments.real_array("x0", x0)
    n = _require(cg, in_round=True)
    rhs = _first("b", output.array, n)
    result = cg._solver.solve(rhs, None if guess is None else _first("x0", guess, n))
    cg._status, cg._niter, cg._rnrm = _STATUS[result.status], result.iterations, result.residual
    if result.status is Status.FAILED:
        raise StateError(result.message)
    cg.message = result.message
    rhs[:] = result.x
    output.commit(n)


@_with_code
def cg_finish(cg: adpcg) -> None:
    """Close the round."""
    if cg._solver._system is None:
        raise StateError("call cg_start first")
    cg._solver.finish()


def cg_getstats(cg: adpcg) -> CGStats:
    """Return the statistics. `nmaxiter` and `nsolverd` count within the latest round."""
    _check(cg)
    stats, rounds = cg._solver.stats, cg._solver._rules.history
    nmaxiter, nsolverd = (rounds[-1].maxiters, rounds[-1].solves) if rounds else (0, 0)
    return CGStats(
        cg._status, cg._niter, cg._rnrm, stats.average_solve_time, stats.average_factor_time,
        stats.nused, nmaxiter, stats.factorizations, stats.rounds, nsolverd, stats.solves,
    )  # fmt: skip


@_with_code
def cg_free(cg: adpcg) -> None:
    """Release the matrix and the factor. `cg` is then as `cg_init` leaves it."""
    cg._clear()


pin("hslcompat.adpcg", CGStats)
