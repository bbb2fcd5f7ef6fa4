"""The unsymmetric skyline routines: A = L D U, without pivoting.

Each takes the Fortran arguments in their order, changes its output arrays in place and returns
IERROR. Pointers count from 1. `IParam` and `RParam` name the slots of the parameter arrays.

AU holds the upper triangle by columns, and AL the lower one by rows, with diagonal slots that are
never read. With istore = 3 everything is in AU, and AL, ALF, IALDIAG and NAL may be anything.
"""

from numpy.typing import ArrayLike

from cxmlcompat._calls import jobs
from cxmlcompat._calls.call import Call, InOut
from hslcompat._base.recording import recorded

__all__ = [
    "DUSKYC",
    "DUSKYD",
    "DUSKYF",
    "DUSKYN",
    "DUSKYR",
    "DUSKYS",
    "DUSKYX",
    "duskyc",
    "duskyd",
    "duskyf",
    "duskyn",
    "duskyr",
    "duskys",
    "duskyx",
]


@recorded
def duskyn(
    n: int,
    au: ArrayLike,
    iaudiag: ArrayLike,
    nau: int,
    al: ArrayLike | None,
    ialdiag: ArrayLike | None,
    nal: int | None,
    iparam: InOut,
    rparam: InOut,
    iwrk: ArrayLike,
    rwrk: ArrayLike,
    ierror: InOut | int | None = None,
) -> int:
    """Compute a norm of A, as `dsskyn` does."""
    call = Call("duskyn", n, iaudiag, nau, iparam, rparam, iwrk, rwrk, ierror, lower=(ialdiag, nal))
    return call.run(jobs.norm, au=au, al=al)


@recorded
def duskyf(
    n: int,
    au: InOut,
    iaudiag: ArrayLike,
    nau: int,
    al: InOut | None,
    ialdiag: ArrayLike | None,
    nal: int | None,
    iparam: InOut,
    rparam: InOut,
    iwrk: InOut,
    rwrk: object,
    ierror: InOut | int | None = None,
) -> int:
    """Overwrite AU with U and D, and AL with L, and record that in IWRK, which has 2n elements.

    IPARAM(9..12) are ibeg, idet, ipvt and ipvt_loc. The rest is as for `dsskyf`.
    """
    call = Call("duskyf", n, iaudiag, nau, iparam, rparam, iwrk, rwrk, ierror, lower=(ialdiag, nal))
    return call.run(jobs.factor, au=au, al=al)


@recorded
def duskys(
    n: int,
    au: ArrayLike,
    iaudiag: ArrayLike,
    nau: int,
    al: ArrayLike | None,
    ialdiag: ArrayLike | None,
    nal: int | None,
    bx: InOut,
    ldbx: int,
    nbx: int,
    iparam: InOut,
    rparam: object,
    iwrk: ArrayLike,
    rwrk: object,
    ierror: InOut | int | None = None,
) -> int:
    """Overwrite BX(LDBX, NBX) with the solutions, given AU, AL and IWRK from `duskyf`.

    itrans = IPARAM(9) is 1 to solve with the transpose. RPARAM and RWRK are not used.
    """
    call = Call("duskys", n, iaudiag, nau, iparam, rparam, iwrk, rwrk, ierror, lower=(ialdiag, nal))
    return call.run(jobs.solve, au=au, al=al, bx=bx, ldbx=ldbx, nbx=nbx)


@recorded
def duskyc(
    n: int,
    au: ArrayLike,
    iaudiag: ArrayLike,
    nau: int,
    al: ArrayLike | None,
    ialdiag: ArrayLike | None,
    nal: int | None,
    iparam: InOut,
    rparam: InOut,
    iwrk: ArrayLike,
    rwrk: ArrayLike,
    ierror: InOut | int | None = None,
) -> int:
    """Estimate the reciprocal condition number, given AU, AL and IWRK from `duskyf`.

    inorm = IPARAM(9) is 1 for the 1-norm or 2 for the infinity norm, and anorm = RPARAM(1) must be
    that norm of A. The rest is as for `dsskyc`.
    """
    call = Call("duskyc", n, iaudiag, nau, iparam, rparam, iwrk, rwrk, ierror, lower=(ialdiag, nal))
    return call.run(jobs.condition, au=au, al=al)


@recorded
def duskyr(
    n: int,
    au: ArrayLike,
    auf: ArrayLike,
    iaudiag: ArrayLike,
    nau: int,
    al: ArrayLike | None,
    alf: ArrayLike | None,
    ialdiag: ArrayLike | None,
    nal: int | None,
    b: ArrayLike,
    ldb: int,
    x: InOut,
    ldx: int,
    ferr: InOut,
    berr: InOut,
    nbx: int,
    iparam: InOut,
    rparam: InOut,
    iwrk: ArrayLike,
    rwrk: ArrayLike,
    ierror: InOut | int | None = None,
) -> int:
    """Refine the solutions X, and bound their errors in FERR and BERR.

    IPARAM(9..10) are itrans and itmax. The rest is as for `dsskyr`.
    """
    call = Call("duskyr", n, iaudiag, nau, iparam, rparam, iwrk, rwrk, ierror, lower=(ialdiag, nal))
    return call.run(
        jobs.refine, au=au, auf=auf, al=al, alf=alf,
        b=b, ldb=ldb, x=x, ldx=ldx, ferr=ferr, berr=berr, nbx=nbx,
    )  # fmt: skip


@recorded
def duskyd(
    n: int,
    au: InOut,
    iaudiag: ArrayLike,
    nau: int,
    al: InOut | None,
    ialdiag: ArrayLike | None,
    nal: int | None,
    bx: InOut,
    ldbx: int,
    nbx: int,
    iparam: InOut,
    rparam: InOut,
    iwrk: InOut,
    rwrk: object,
    ierror: InOut | int | None = None,
) -> int:
    """Overwrite AU and AL with their factors, and BX(LDBX, NBX) with the solutions.

    IPARAM(9..11) are itrans, ipvt and ipvt_loc. The rest is as for `dsskyd`.
    """
    call = Call("duskyd", n, iaudiag, nau, iparam, rparam, iwrk, rwrk, ierror, lower=(ialdiag, nal))
    return call.run(jobs.simple_driver, au=au, al=al, bx=bx, ldbx=ldbx, nbx=nbx)


@recorded
def duskyx(
    n: int,
    au: ArrayLike,
    auf: InOut,
    iaudiag: ArrayLike,
    nau: int,
    al: ArrayLike | None,
    alf: InOut | None,
    ialdiag: ArrayLike | None,
    nal: int | None,
    b: ArrayLike,
    ldb: int,
    x: InOut,
    ldx: int,
    ferr: InOut,
    berr: InOut,
    nbx: int,
    iparam: InOut,
    rparam: InOut,
    iwrk: InOut,
    rwrk: ArrayLike,
    ierror: InOut | int | None = None,
) -> int:
    """Factor, estimate the condition, solve, refine and bound the errors.

    IPARAM(9..15) are ifactor, idet, ipvt, ipvt_loc, itrans, itmax and inorm. anorm, ainorm and
    rcond are those of A in the norm inorm, whatever itrans is. The rest is as for `dsskyx`.
    """
    call = Call("duskyx", n, iaudiag, nau, iparam, rparam, iwrk, rwrk, ierror, lower=(ialdiag, nal))
    return call.run(
        jobs.expert_driver, au=au, auf=auf, al=al, alf=alf,
        b=b, ldb=ldb, x=x, ldx=ldx, ferr=ferr, berr=berr, nbx=nbx,
    )  # fmt: skip


DUSKYN = duskyn
DUSKYF = duskyf
DUSKYS = duskys
DUSKYC = duskyc
DUSKYR = duskyr
DUSKYD = duskyd
DUSKYX = duskyx
