"""What the routines do. Each job serves a DSSKY routine and its DUSKY twin.

A job first reads and checks all its arguments, then calls `accept`, and only then writes.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from cxmlcompat._calls.call import Call, InOut, Vectors
from cxmlcompat._envelope import accuracy
from cxmlcompat._envelope.factorization import FactorizationEnd, Pivoting, determinant, factorize
from cxmlcompat._envelope.matrix import Envelope
from cxmlcompat._kernels.protocol import (
    EPSILON,
    OVERFLOW,
    REPLACE,
    RUNNING,
    SMALL_PIVOT,
    ZERO_PIVOT,
)
from cxmlcompat.errors import Failure, IError
from hslcompat._base.arrays import Doubles, copy_into


def norm(call: Call, au: ArrayLike, al: ArrayLike | None = None) -> None:
    """DSSKYN and DUSKYN."""
    matrix = call.envelope(au, al)
    call.read_iwrk()
    matrix.require_finite()
    call.accept(matrix)
    _norm(call, matrix)


def factor(call: Call, au: InOut, al: InOut | None = None) -> None:
    """DSSKYF and DUSKYF."""
    matrix, pivoting = _read_for_factoring(call, au, al)
    if begin := call.values["ibeg"]:
        matrix.require_pivots(begin)
    call.accept(matrix)
    _factor(call, matrix, pivoting)


def solve(
    call: Call, au: ArrayLike, bx: InOut, ldbx: int, nbx: int, al: ArrayLike | None = None
) -> None:
    """DSSKYS and DUSKYS."""
    factors = call.envelope(au, al)
    sides = call.vectors("bx", bx, ldbx, nbx, written=True)
    call.require_record(factors)
    call.require_apart(("bx",), factors.names)
    call.require_finite(sides)
    _solve(call, factors, sides)  # which finds what is wrong with the factors, at no cost
    call.accept(factors)
    _solved(call, sides)


def condition(call: Call, au: ArrayLike, al: ArrayLike | None = None) -> None:
    """DSSKYC and DUSKYC."""
    factors = call.envelope(au, al)
    anorm = call.parameters.real("anorm") if call.n else 0.0
    _check_factors(call, factors)
    call.accept(factors)
    _condition(call, factors, anorm)


def refine(
    call: Call, au: ArrayLike, auf: ArrayLike, b: ArrayLike, ldb: int, x: InOut, ldx: int,
    ferr: InOut, berr: InOut, nbx: int, al: ArrayLike | None = None, alf: ArrayLike | None = None,
) -> None:  # fmt: skip
    """DSSKYR and DUSKYR."""
    matrix, factors = call.envelope(au, al), call.envelope(auf, alf, "f")
    sides, solutions = call.vectors("b", b, ldb, nbx), call.vectors("x", x, ldx, nbx, written=True)
    bounds = _read_bounds(call, ferr, berr, matrix, factors, sides)
    call.require_finite(solutions)
    _check_factors(call, factors)
    call.accept(matrix)
    _refine(call, matrix, factors, sides, solutions, bounds, fresh=False)


def simple_driver(
    call: Call, au: InOut, bx: InOut, ldbx: int, nbx: int, al: InOut | None = None
) -> None:
    """DSSKYD and DUSKYD."""
    sides = call.vectors("bx", bx, ldbx, nbx, written=True)
    call.require_finite(sides)
    matrix, pivoting = _read_for_factoring(call, au, al, "bx")
    call.accept(matrix)
    _factor(call, matrix, pivoting)
    _solve(call, matrix, sides)
    _solved(call, sides)


def expert_driver(
    call: Call, au: ArrayLike, auf: InOut, b: ArrayLike, ldb: int, x: InOut, ldx: int,
    ferr: InOut, berr: InOut, nbx: int, al: ArrayLike | None = None, alf: InOut | None = None,
) -> None:  # fmt: skip
    """DSSKYX and DUSKYX."""
    fresh = call.values["ifactor"] == 0
    matrix, factors = call.envelope(au, al), call.envelope(auf, alf, "f", written=fresh)
    sides, solutions = call.vectors("b", b, ldb, nbx), call.vectors("x", x, ldx, nbx, written=True)
    bounds = _read_bounds(call, ferr, berr, matrix, factors, sides)
    if fresh:
        call.require_apart(factors.names, ("b",))
        pivoting = _read_pivoting(call)
        call.accept(matrix)
        call.overwrite(factors)
        call.record(factors, complete=False)  # in case memory runs out before they are
        for source, copy in zip(matrix.arrays, factors.arrays, strict=True):
            copy_into(copy, source)
        _factor(call, factors, pivoting)
    else:
        _check_factors(call, factors)
        call.accept(matrix)
    rcond = _condition(call, factors, _norm(call, matrix))
    if not rcond > EPSILON:
        raise Failure(IError.SINGULAR, f"rcond = {rcond:.3e}, so no solution is computed")
    _refine(call, matrix, factors, sides, solutions, bounds, fresh=True)


def _read_pivoting(call: Call) -> Pivoting:
    call.read_iwrk(written=True)
    policy = call.values["ipvt"]
    replacement = call.parameters.real("pvt_new") if policy == REPLACE else 0.0
    return Pivoting(policy, call.parameters.real("pvt_sml"), replacement)


def _read_for_factoring(
    call: Call, au: InOut, al: InOut | None, *outputs: str
) -> tuple[Envelope, Pivoting]:
    matrix = call.envelope(au, al, written=True)
    pivoting = _read_pivoting(call)
    call.require_apart((*matrix.names, *outputs))
    matrix.require_finite()
    return matrix, pivoting


def _read_bounds(
    call: Call, ferr: InOut, berr: InOut, matrix: Envelope, factors: Envelope, b: Vectors
) -> list[Doubles]:
    """Give FERR and BERR, and finish the checks of A, B and X."""
    bounds = [call.reals("ferr", ferr, b.number, True), call.reals("berr", berr, b.number, True)]
    call.require_apart((*factors.names, "x"), matrix.names)
    call.require_apart(("ferr", "berr"), (*matrix.names, *factors.names, "x"))
    call.require_finite(b)
    matrix.require_finite()
    return bounds


def _check_factors(call: Call, factors: Envelope) -> None:
    call.require_record(factors)
    factors.require_finite()
    factors.require_pivots(factors.n)


def _norm(call: Call, matrix: Envelope) -> float:
    anorm = accuracy.norm(matrix, call.values["inorm"])
    if not math.isfinite(anorm):
        raise Failure(IError.OVERFLOW, "the norm of A; scale the matrix")
    call.parameters.set_real("anorm", anorm)
    if call.level:
        call.say(1, f"anorm = {anorm:.6e}")
    return anorm


def _factor(call: Call, matrix: Envelope, pivoting: Pivoting) -> None:
    call.overwrite(matrix)
    outcome = factorize(matrix, call.values["ibeg"], pivoting)
    # In a symmetric matrix every entry of U enters a pivot, so the kernel has seen any overflow.
    overflow = outcome.reason == RUNNING and not matrix.symmetric and matrix.first_not_finite()
    call.record(matrix, complete=outcome.reason == RUNNING and not overflow)
    _report_pivots(call, matrix, outcome)
    row = outcome.finished + 1
    if outcome.reason == SMALL_PIVOT:
        detail = f"{outcome.small_value:.6e} in row {row}, under pvt_sml = {pivoting.threshold:g}"
        raise Failure(IError.SMALL_PIVOT, detail)
    if outcome.reason == ZERO_PIVOT:
        raise Failure(IError.ZERO_PIVOT, f"row {row}; ipvt = 2 would replace it")
    if outcome.reason == OVERFLOW or overflow:
        where = overflow or f"the pivot of row {row}"
        raise Failure(IError.OVERFLOW, f"{where}; the matrix needs scaling or pivoting")


def _report_pivots(call: Call, factors: Envelope, outcome: FactorizationEnd) -> None:
    """Fill the slots for the first small pivot, the determinant and the inertia."""
    parameters, values = call.parameters, call.values
    parameters.set_integer("ipvt_loc", outcome.first_small)
    if outcome.first_small:
        parameters.set_real("pvt_val", outcome.small_value)
        call.say(1, f"first small pivot {outcome.small_value:.6e} in row {outcome.first_small}")
    if not (values["idet"] or values["inertia"] or call.level == 2):
        return
    pivots = factors.diagonal(outcome.finished)
    if len(pivots):
        call.say(2, f"pivots from {abs(pivots).min():.6e} to {abs(pivots).max():.6e} in magnitude")
    if values["idet"]:
        base, power = (0.0, 0.0) if outcome.reason == ZERO_PIVOT else determinant(pivots)
        parameters.set_real("det_base", base)
        parameters.set_real("det_pwr", power)
        call.say(1, f"determinant {base:.12f} * 10**{power:.0f}")
    if values["inertia"]:
        positive = int(np.count_nonzero(pivots > 0))
        counts = positive, len(pivots) - positive, int(outcome.first_small > 0)
        for name, count in zip(("ipeigen", "ineigen", "izeigen"), counts, strict=True):
            parameters.set_integer(name, count)
        call.say(1, "inertia: ipeigen = {}, ineigen = {}, izeigen = {}".format(*counts))


def _solve(call: Call, factors: Envelope, bx: Vectors) -> None:
    done = factors.solve(bx.flat, bx.stride, bx.number, call.values["itrans"] == 1)
    if done:
        call.keep("bx")
    if done < bx.number:
        factors.require_finite()
        factors.require_pivots(factors.n)
        detail = f"solution {done + 1}, so BX is unchanged from that column on; scale the system"
        raise Failure(IError.OVERFLOW, detail)


def _solved(call: Call, vectors: Vectors) -> None:
    if call.level:
        call.say(1, f"right sides solved: {vectors.number}")


def _condition(call: Call, factors: Envelope, anorm: float) -> float:
    ainorm, rcond = accuracy.condition(factors, call.values["inorm"], anorm)
    call.parameters.set_real("ainorm", ainorm)
    call.parameters.set_real("rcond", rcond)
    if call.level:
        call.say(1, f"ainorm = {ainorm:.6e}, rcond = {rcond:.6e}")
    return rcond


def _refine(
    call: Call, matrix: Envelope, factors: Envelope, b: Vectors, target: Vectors,
    bounds: list[Doubles], fresh: bool,
) -> None:  # fmt: skip
    """Refine the solutions in `target`, or `fresh` ones, and deliver them with their bounds."""
    transposed, itmax, rows = call.values["itrans"] == 1, call.values["itmax"], target.rows()
    x = np.empty(rows.shape) if fresh else rows.copy()
    found = accuracy.refine(matrix, factors, transposed, itmax, b.flat, b.stride, x, fresh)
    if found is None:
        raise Failure(IError.OVERFLOW, "a solution or its residual; scale the system")
    ferr, berr, steps = found
    rows[:], bounds[0][:], bounds[1][:] = x, ferr, berr
    call.keep("x", "ferr", "berr")
    _solved(call, target)
    if call.level and len(x):
        call.say(1, f"largest ferr = {max(ferr):.3e}, largest berr = {max(berr):.3e}")
        for k, count in enumerate(steps):
            figures = f"steps {count:.0f}, ferr {ferr[k]:.3e}, berr {berr[k]:.3e}"
            call.say(2, f"right side {k + 1}: {figures}")
