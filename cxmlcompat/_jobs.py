"""What the routines do. Each job serves a DSSKY routine and its DUSKY twin.

A job first reads and checks all its arguments, then calls `accept`, and only then writes.
"""

import math

import numpy as np

from cxmlcompat import _accuracy
from cxmlcompat._call import Call, Vectors
from cxmlcompat._envelope import Envelope
from cxmlcompat._factorize import Outcome, Pivoting, determinant, factorize
from cxmlcompat._kernels.protocol import (
    OVERFLOW,
    REPLACE,
    RUNNING,
    SMALL_PIVOT,
    ZERO_PIVOT,
    Reals,
)
from cxmlcompat.errors import Failure, IError


def norm(call: Call) -> None:
    """DSSKYN and DUSKYN."""
    matrix = call.envelope()
    call.read_iwrk()
    matrix.require_finite()
    call.accept(matrix)
    _norm(call, matrix)


def factor(call: Call) -> None:
    """DSSKYF and DUSKYF."""
    matrix, pivoting = _read_for_factoring(call)
    if begin := call.values["ibeg"]:
        matrix.require_pivots(begin)
    call.accept(matrix)
    _factor(call, matrix, pivoting)


def solve(call: Call) -> None:
    """DSSKYS and DUSKYS."""
    factors = call.envelope()
    bx = call.vectors("bx", written=True)
    call.require_record(factors)
    call.require_apart(("bx",), factors.names)
    call.require_finite(bx)
    _solve(call, factors, bx)  # which finds what is wrong with the factors, at no cost
    call.accept(factors)
    _solved(call, bx)


def condition(call: Call) -> None:
    """DSSKYC and DUSKYC."""
    factors = call.envelope()
    anorm = call.options.real("anorm") if call.n else 0.0
    _check_factors(call, factors)
    call.accept(factors)
    _condition(call, factors, anorm)


def refine(call: Call) -> None:
    """DSSKYR and DUSKYR."""
    matrix, factors = call.envelope(), call.envelope("f")
    b, x, bounds = _read_system(call, matrix, factors)
    call.require_finite(x)
    _check_factors(call, factors)
    call.accept(matrix)
    _refine(call, matrix, factors, b, x.rows().copy(), x, bounds)


def simple_driver(call: Call) -> None:
    """DSSKYD and DUSKYD."""
    bx = call.vectors("bx", written=True)
    call.require_finite(bx)
    matrix, pivoting = _read_for_factoring(call, "bx")
    call.accept(matrix)
    _factor(call, matrix, pivoting)
    _solve(call, matrix, bx)
    _solved(call, bx)


def expert_driver(call: Call) -> None:
    """DSSKYX and DUSKYX."""
    fresh = call.values["ifactor"] == 0
    matrix, factors = call.envelope(), call.envelope("f", written=fresh)
    b, x, bounds = _read_system(call, matrix, factors)
    if fresh:
        call.require_apart(factors.names, ("b",))
        pivoting = _read_pivoting(call)
        call.accept(matrix)
        call.record(factors, complete=False)  # in case memory runs out before they are
        for source, copy in zip(matrix.arrays, factors.arrays, strict=True):
            copy[:] = source
        _factor(call, factors, pivoting)
    else:
        _check_factors(call, factors)
        call.accept(matrix)
    rcond = _condition(call, factors, _norm(call, matrix))
    if not rcond > _accuracy.EPSILON:
        raise Failure(IError.SINGULAR, f"rcond = {rcond:.3e}, so no solution is computed")
    guess = _accuracy.solved(factors, b.copy(), call.values["itrans"] == 1)
    _refine(call, matrix, factors, b, guess, x, bounds)


def _read_pivoting(call: Call) -> Pivoting:
    call.read_iwrk(written=True)
    policy = call.values["ipvt"]
    replacement = call.options.real("pvt_new") if policy == REPLACE else 0.0
    return Pivoting(policy, call.options.real("pvt_sml"), replacement)


def _read_for_factoring(call: Call, *outputs: str) -> tuple[Envelope, Pivoting]:
    matrix = call.envelope(written=True)
    pivoting = _read_pivoting(call)
    call.require_apart((*matrix.names, *outputs))
    matrix.require_finite()
    return matrix, pivoting


def _read_system(
    call: Call, matrix: Envelope, factors: Envelope
) -> tuple[Reals, Vectors, list[Reals]]:
    """Check A and B, and give the rows of B, then X, and FERR and BERR."""
    b, x = call.vectors("b"), call.vectors("x", written=True)
    bounds = [call.reals(name, b.number, written=True) for name in ("ferr", "berr")]
    call.require_apart((*factors.names, "x"), matrix.names)
    call.require_apart(("ferr", "berr"), (*matrix.names, *factors.names, "x"))
    call.require_finite(b)
    matrix.require_finite()
    return b.rows(), x, bounds


def _check_factors(call: Call, factors: Envelope) -> None:
    call.require_record(factors)
    factors.require_finite()
    factors.require_pivots(factors.n)


def _norm(call: Call, matrix: Envelope) -> float:
    anorm = _accuracy.norm(matrix, call.values["inorm"])
    if not math.isfinite(anorm):
        raise Failure(IError.OVERFLOW, "the norm of A; scale the matrix")
    call.options.set_real("anorm", anorm)
    call.say(1, f"anorm = {anorm:.6e}")
    return anorm


def _factor(call: Call, matrix: Envelope, pivoting: Pivoting) -> None:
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


def _report_pivots(call: Call, factors: Envelope, outcome: Outcome) -> None:
    """Fill the slots for the first small pivot, the determinant and the inertia."""
    options, values = call.options, call.values
    options.set_integer("ipvt_loc", outcome.first_small)
    if outcome.first_small:
        options.set_real("pvt_val", outcome.small_value)
        call.say(1, f"first small pivot {outcome.small_value:.6e} in row {outcome.first_small}")
    if not (values["idet"] or values["inertia"] or call.level == 2):
        return
    pivots = factors.diagonal(outcome.finished)
    if len(pivots):
        call.say(2, f"pivots from {abs(pivots).min():.6e} to {abs(pivots).max():.6e} in magnitude")
    if values["idet"]:
        base, power = (0.0, 0.0) if outcome.reason == ZERO_PIVOT else determinant(pivots)
        options.set_real("det_base", base)
        options.set_real("det_pwr", power)
        call.say(1, f"determinant {base:.12f} * 10**{power:.0f}")
    if values["inertia"]:
        positive = int(np.count_nonzero(pivots > 0))
        counts = positive, len(pivots) - positive, int(outcome.first_small > 0)
        for name, count in zip(("ipeigen", "ineigen", "izeigen"), counts, strict=True):
            options.set_integer(name, count)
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
    ainorm, rcond = _accuracy.condition(factors, call.values["inorm"], anorm)
    call.options.set_real("ainorm", ainorm)
    call.options.set_real("rcond", rcond)
    call.say(1, f"ainorm = {ainorm:.6e}, rcond = {rcond:.6e}")
    return rcond


def _refine(
    call: Call,
    matrix: Envelope,
    factors: Envelope,
    b: Reals,
    x: Reals,
    target: Vectors,
    bounds: list[Reals],
) -> None:
    """Refine x, and deliver it to `target` with its bounds."""
    transposed, itmax = call.values["itrans"] == 1, call.values["itmax"]
    ferr, berr, steps = _accuracy.refine(matrix, factors, b, x, transposed, itmax)
    if not np.isfinite(berr).all():
        raise Failure(IError.OVERFLOW, "a solution or its residual; scale the system")
    target.rows()[:], bounds[0][:], bounds[1][:] = x, ferr, berr
    call.keep("x", "ferr", "berr")
    _solved(call, target)
    if call.level and len(x):
        call.say(1, f"largest ferr = {ferr.max():.3e}, largest berr = {berr.max():.3e}")
        for k, count in enumerate(steps):
            call.say(
                2, f"right side {k + 1}: steps {count}, ferr {ferr[k]:.3e}, berr {berr[k]:.3e}"
            )
