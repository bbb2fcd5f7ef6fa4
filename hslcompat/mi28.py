"""HSL_MI28: limited-memory incomplete Cholesky factorization of a positive definite matrix.

Matrices come by columns and every index is 1-based. The manual's page on the HSL packages lists
the controls, the information and the flags.
"""

from dataclasses import dataclass
from typing import Any

from hslcompat._base.arguments import integer, logical
from hslcompat._base.recording import recorded
from hslcompat._hsl.application import CHOLESKY_SOLVES, PRECONDITIONERS, Package
from hslcompat._hsl.columns import GivenMatrix
from hslcompat._hsl.factorization import Factorization
from hslcompat._hsl.types import Control, Info, Keep, read_control

__all__ = [
    "mi28_control",
    "mi28_factorize",
    "mi28_finalise",
    "mi28_info",
    "mi28_keep",
    "mi28_precondition",
    "mi28_solve",
]


@dataclass(slots=True, kw_only=True)
class mi28_control(Control):
    """The controls of `mi28_factorize`. Set them by keyword or as attributes."""

    check: bool = True


@dataclass(slots=True, kw_only=True)
class mi28_info(Info):
    """What a call reports. A negative `flag` is an error and a positive one a warning."""


class mi28_keep(Keep):
    """The factor, in read-only NumPy arrays that are None until a factorization succeeds.

    Attributes
    ----------
    fact_ptr, fact_row, fact_val
        L by columns, 1-based, in pivot order, each column with its diagonal first.
    invp, perm
        The original index of each pivot, and the pivot position of each variable.
    scale
        S, in pivot order.
    """

    __slots__ = ()


_PACKAGE = Package(mi28_keep, mi28_info)


@recorded
def mi28_factorize(
    n: int,
    ptr: Any,
    row: Any,
    val: Any,
    lsize: int,
    rsize: int,
    keep: mi28_keep,
    control: mi28_control,
    info: mi28_info,
    scale: Any = None,
    perm: Any = None,
    *,
    invp: Any = None,
) -> None:
    """Compute L such that L L' is close to S Q' A Q S + alpha I.

    Parameters
    ----------
    n : int
        The order of A.
    ptr, row, val : array_like
        The lower triangle by columns, with its whole diagonal; rows may come in any order. With
        `control.check`, entries out of range are removed and duplicates summed, in place. A
        float32 `val` selects single precision.
    lsize, rsize : int
        The fill that a column of L may keep, and the most entries in a column of R.
    keep : mi28_keep
        Receives the factor. After an error it holds what it held before.
    control : mi28_control
    info : mi28_info
    scale : array_like, optional
        S in the original order, read if `control.iscale` is 5.
    perm, invp : array_like, optional
        Read if `control.iorder` is 3: the pivot position of each variable, or else its inverse.

    Examples
    --------
    >>> keep, control, info = mi28_keep(), mi28_control(), mi28_info()
    >>> mi28_factorize(2, [1, 3, 4], [1, 2, 2], [4.0, 1.0, 3.0], 1, 1, keep, control, info)
    >>> y = [0.0, 0.0]
    >>> mi28_precondition(2, keep, [6.0, 7.0], y, info)
    >>> info.flag, [round(value, 12) for value in y]
    (0, [1.0, 2.0])
    """
    _PACKAGE.check(keep, info)
    n, control = integer("n", n), read_control(control, mi28_control)
    given = GivenMatrix(ptr, row, val)
    call = Factorization(lsize, rsize, keep, control, info, scale, perm, invp)
    with call.reporting("mi28_factorize"):
        call.run_on_triangle(n, None, given, control.check)


@recorded
def mi28_precondition(n: int, keep: mi28_keep, z: Any, y: Any, info: mi28_info) -> None:
    """Set y = inv(M M') z, where M = Q inv(S) L. One array may be both z and y."""
    _PACKAGE.apply("mi28_precondition", PRECONDITIONERS, 1, n, keep, z, y, info)


@recorded
def mi28_solve(trans: bool, n: int, keep: mi28_keep, z: Any, y: Any, info: mi28_info) -> None:
    """Set y = inv(M) z, or with `trans` y = inv(M') z, where M = Q inv(S) L."""
    _PACKAGE.apply("mi28_solve", CHOLESKY_SOLVES, logical("trans", trans), n, keep, z, y, info)


@recorded
def mi28_finalise(keep: mi28_keep, info: mi28_info) -> None:
    """Free the factor, if there is one."""
    _PACKAGE.finalise(keep, info)
