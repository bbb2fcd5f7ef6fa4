"""HSL_MI30: signed incomplete Cholesky factorization of a saddle-point matrix [A B'; B -C].

Matrices come by columns and every index is 1-based. The manual's page on the HSL packages lists
the controls, the information and the flags.
"""

from dataclasses import dataclass, field
from typing import Any

from hslcompat._base.arguments import integer, real_array
from hslcompat._base.recording import recorded
from hslcompat._hsl.application import PRECONDITIONERS, SIGNED_SOLVES, Package
from hslcompat._hsl.columns import GivenMatrix
from hslcompat._hsl.factorization import Factorization
from hslcompat._hsl.types import Control, Info, Keep, KeepArray, read_control
from hslcompat.fortran import FortranArray

__all__ = [
    "mi30_control",
    "mi30_factorize",
    "mi30_finalise",
    "mi30_info",
    "mi30_keep",
    "mi30_precondition",
    "mi30_solve",
]


class _TwoShifts:
    """Holds `alpha` as a `FortranArray` of its own. As in Fortran, a scalar sets both elements."""

    __slots__ = ()

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "alpha":
            pair = real_array("alpha", value if hasattr(value, "__len__") else (value, value))
            if len(pair) != 2:
                raise TypeError(f"alpha must hold 2 shifts, not {len(pair)}")
            value = FortranArray(pair.copy())
        super().__setattr__(name, value)

    def __eq__(self: Any, other: Any) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        return bool(self.__getstate__() == other.__getstate__())

    def __getstate__(self) -> Any:
        state: Any = super().__getstate__()
        state[1]["alpha"] = tuple(state[1]["alpha"].array.tolist())
        return state


@dataclass(slots=True, kw_only=True, eq=False)
class mi30_control(_TwoShifts, Control):
    """The controls of `mi30_factorize`. `alpha[1]` and `alpha[2]` are the blocks' first shifts."""

    alpha: Any = field(default_factory=lambda: (0.0, 0.0))
    check: bool = True


@dataclass(slots=True, kw_only=True, eq=False)
class mi30_info(_TwoShifts, Info):
    """What a call reports. `alpha[1]` and `alpha[2]` are the shifts of the two blocks."""

    alpha: Any = field(default_factory=lambda: (0.0, 0.0))


class mi30_keep(Keep):
    """The factor, as in `mi28_keep`, but L has a unit diagonal and `d` holds D in pivot order."""

    __slots__ = ()

    d = KeepArray("d")


_PACKAGE = Package(mi30_keep, mi30_info)


@recorded
def mi30_factorize(
    n: int,
    m: int,
    ptr: Any,
    row: Any,
    val: Any,
    lsize: int,
    rsize: int,
    keep: mi30_keep,
    control: mi30_control,
    info: mi30_info,
    scale: Any = None,
    perm: Any = None,
) -> None:
    """Compute L and D such that L D L' is close to S Q' K Q S plus the two shifts.

    Parameters
    ----------
    n, m : int
        The order of K, and that of its last block -C.
    ptr, row, val : array_like
        The lower triangle of K by columns. The diagonal entries of -C may be absent.
    lsize, rsize, keep, control, info, scale, perm
        As for `mi28_factorize`. Under every ordering, the caller's too, a variable of the second
        block is delayed until its neighbours in the first are placed.

    Examples
    --------
    >>> keep, control, info = mi30_keep(), mi30_control(iscale=0), mi30_info()
    >>> mi30_factorize(2, 1, [1, 3, 3], [1, 2], [4.0, 2.0], 1, 1, keep, control, info)
    >>> info.flag, keep.d
    (0, array([ 4., -1.]))
    """
    _PACKAGE.check(keep, info)
    n, m, control = integer("n", n), integer("m", m), read_control(control, mi30_control)
    given = GivenMatrix(ptr, row, val)
    call = Factorization(lsize, rsize, keep, control, info, scale, perm)
    with call.reporting("mi30_factorize"):
        call.run_on_triangle(n, m, given, control.check)


@recorded
def mi30_precondition(job: int, n: int, keep: mi30_keep, z: Any, y: Any, info: mi30_info) -> None:
    """Set y = inv(M D M') z for job 1, or y = inv(M |D| M') z for job 2, where M = Q inv(S) L.

    The second is positive definite, as MINRES needs. One array may be both z and y.
    """
    _PACKAGE.apply("mi30_precondition", PRECONDITIONERS, integer("job", job), n, keep, z, y, info)


@recorded
def mi30_solve(job: int, n: int, keep: mi30_keep, z: Any, y: Any, info: mi30_info) -> None:
    """Set y = inv(M D) z for job 1, y = inv(M |D|) z for job 2, or y = inv(M') z for job 3."""
    _PACKAGE.apply("mi30_solve", SIGNED_SOLVES, integer("job", job), n, keep, z, y, info)


@recorded
def mi30_finalise(keep: mi30_keep, info: mi30_info) -> None:
    """Free the factor, if there is one."""
    _PACKAGE.finalise(keep, info)
