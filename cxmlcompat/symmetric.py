"""The symmetric skyline routines: A = U' D U, without pivoting.

Each takes the Fortran arguments in their order, changes its output arrays in place and returns
IERROR. Pointers count from 1. `IParam` and `RParam` name the slots of the parameter arrays.
"""

from numpy.typing import ArrayLike

from cxmlcompat._calls import jobs
from cxmlcompat._calls.call import Call, InOut
from hslcompat._base.recording import recorded

__all__ = [
    "DSSKYC",
    "DSSKYD",
    "DSSKYF",
    "DSSKYN",
    "DSSKYR",
    "DSSKYS",
    "DSSKYX",
    "dsskyc",
    "dsskyd",
    "dsskyf",
    "dsskyn",
    "dsskyr",
    "dsskys",
    "dsskyx",
]


@recorded
def dsskyn(
    n: int,
    au: ArrayLike,
    iaudiag: ArrayLike,
    nau: int,
    iparam: InOut,
    rparam: InOut,
    iwrk: ArrayLike,
    rwrk: ArrayLike,
    ierror: InOut | int | None = None,
) -> int:
    """Compute a norm of A, and put it in anorm = RPARAM(1).

    inorm = IPARAM(9) is 1 for the 1-norm, 2 for the infinity norm, 3 for the Frobenius norm and
    4 for the largest magnitude of an entry. IWRK and RWRK have n elements.
    """
    call = Call("dsskyn", n, iaudiag, nau, iparam, rparam, iwrk, rwrk, ierror)
    return call.run(jobs.norm, au=au)


@recorded
def dsskyf(
    n: int,
    au: InOut,
    iaudiag: ArrayLike,
    nau: int,
    iparam: InOut,
    rparam: InOut,
    iwrk: InOut,
    rwrk: object,
    ierror: InOut | int | None = None,
) -> int:
    """Overwrite AU with U and D, and record that in IWRK, which has 2n elements.

    IPARAM(9..16) are ibeg, idet, ipvt, ipvt_loc, inertia, ipeigen, ineigen and izeigen, and
    RPARAM(1..5) are as for `dsskyx`. The first ibeg columns are taken as factored already.
    RWRK is not used.
    """
    call = Call("dsskyf", n, iaudiag, nau, iparam, rparam, iwrk, rwrk, ierror)
    return call.run(jobs.factor, au=au)


@recorded
def dsskys(
    n: int,
    au: ArrayLike,
    iaudiag: ArrayLike,
    nau: int,
    bx: InOut,
    ldbx: int,
    nbx: int,
    iparam: InOut,
    rparam: object,
    iwrk: ArrayLike,
    rwrk: object,
    ierror: InOut | int | None = None,
) -> int:
    """Overwrite BX(LDBX, NBX) with the solutions, given AU and IWRK from `dsskyf`.

    RPARAM and RWRK are not used. Threads may share AU and IWRK.
    """
    call = Call("dsskys", n, iaudiag, nau, iparam, rparam, iwrk, rwrk, ierror)
    return call.run(jobs.solve, au=au, bx=bx, ldbx=ldbx, nbx=nbx)


@recorded
def dsskyc(
    n: int,
    au: ArrayLike,
    iaudiag: ArrayLike,
    nau: int,
    iparam: InOut,
    rparam: InOut,
    iwrk: ArrayLike,
    rwrk: ArrayLike,
    ierror: InOut | int | None = None,
) -> int:
    """Estimate the reciprocal condition number in the 1-norm, given AU and IWRK from `dsskyf`.

    anorm = RPARAM(1) is the input, from `dsskyn` on the matrix before it was factored. The results
    are ainorm = RPARAM(2) and rcond = RPARAM(3). IWRK has 3n elements and RWRK 2n.
    """
    call = Call("dsskyc", n, iaudiag, nau, iparam, rparam, iwrk, rwrk, ierror)
    return call.run(jobs.condition, au=au)


@recorded
def dsskyr(
    n: int,
    au: ArrayLike,
    auf: ArrayLike,
    iaudiag: ArrayLike,
    nau: int,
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

    AU holds the matrix, and AUF and IWRK come from `dsskyf`. itmax = IPARAM(9) limits the steps.
    IWRK and RWRK have 3n elements.
    """
    call = Call("dsskyr", n, iaudiag, nau, iparam, rparam, iwrk, rwrk, ierror)
    return call.run(
        jobs.refine, au=au, auf=auf,
        b=b, ldb=ldb, x=x, ldx=ldx, ferr=ferr, berr=berr, nbx=nbx,
    )  # fmt: skip


@recorded
def dsskyd(
    n: int,
    au: InOut,
    iaudiag: ArrayLike,
    nau: int,
    bx: InOut,
    ldbx: int,
    nbx: int,
    iparam: InOut,
    rparam: InOut,
    iwrk: InOut,
    rwrk: object,
    ierror: InOut | int | None = None,
) -> int:
    """Overwrite AU with its factors, and BX(LDBX, NBX) with the solutions.

    IPARAM(9..10) are ipvt and ipvt_loc, and RPARAM(1..3) are pvt_sml, pvt_new and pvt_val.
    IWRK has 2n elements, and RWRK is not used.
    """
    call = Call("dsskyd", n, iaudiag, nau, iparam, rparam, iwrk, rwrk, ierror)
    return call.run(jobs.simple_driver, au=au, bx=bx, ldbx=ldbx, nbx=nbx)


@recorded
def dsskyx(
    n: int,
    au: ArrayLike,
    auf: InOut,
    iaudiag: ArrayLike,
    nau: int,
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

    Parameters
    ----------
    n, au, iaudiag, nau
        The order, the upper triangle in skyline storage, its diagonal pointers and its size.
    auf
        Receives the factors; with ifactor = 1 it holds them already.
    b, ldb, x, ldx, nbx
        The right sides B(LDB, NBX), and X(LDX, NBX), which receives the solutions.
    ferr, berr
        Receive a forward error bound and the componentwise backward error of each solution.
    iparam
        100 integers: niparam, nrparam, niwrk, nrwrk, iounit, iolevel, idefault, istore, ifactor,
        idet, ipvt, ipvt_loc, inertia, ipeigen, ineigen, izeigen, itmax.
    rparam
        100 reals: pvt_sml, pvt_new, pvt_val, det_base, det_pwr, anorm, ainorm, rcond.
    iwrk, rwrk
        3n elements each. Keep the first 2n of IWRK with the factors.
    ierror : optional
        An array or list that receives the flag too.

    Returns
    -------
    int
        IERROR: 0, or a negative value of `IError`.

    Examples
    --------
    >>> import numpy as np
    >>> from cxmlcompat import IParam, RParam
    >>> au, iaudiag, b = [2.0, -1.0, 2.0], [1, 3], [0.0, 3.0]
    >>> auf, x, ferr, berr = np.zeros(3), np.zeros(2), np.zeros(1), np.zeros(1)
    >>> params, work = (IParam(niwrk=6, nrwrk=6), RParam()), (np.zeros(6, int), np.zeros(6))
    >>> dsskyx(2, au, auf, iaudiag, 3, b, 2, x, 2, ferr, berr, 1, *params, *work)
    0
    >>> x
    array([1., 2.])
    """
    call = Call("dsskyx", n, iaudiag, nau, iparam, rparam, iwrk, rwrk, ierror)
    return call.run(
        jobs.expert_driver, au=au, auf=auf,
        b=b, ldb=ldb, x=x, ldx=ldx, ferr=ferr, berr=berr, nbx=nbx,
    )  # fmt: skip


DSSKYN = dsskyn
DSSKYF = dsskyf
DSSKYS = dsskys
DSSKYC = dsskyc
DSSKYR = dsskyr
DSSKYD = dsskyd
DSSKYX = dsskyx
