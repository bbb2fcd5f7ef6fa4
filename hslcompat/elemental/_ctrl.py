"""The control types of the sparse method.

Each is written once. Its public `_s` and `_d` forms differ only in their tolerances, whose defaults
are powers of the unit roundoff u of the precision.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from hslcompat._base.arguments import integer, logical, real
from hslcompat._base.pickles import VersionedRecord, pin

REG_SOLVE_FGMRES = 0
REG_SOLVE_LGMRES = 1

_U_SINGLE = 2.0**-24
_U_DOUBLE = 2.0**-53

T = TypeVar("T")


def _roundoff_to(power: float) -> Any:
    """Declare a field whose default is u**power."""
    return field(default=math.nan, metadata={"power": power})


def _in_precision(u: float) -> Callable[[type[T]], type[T]]:
    """Make a subclass of a control type the public one for the unit roundoff u."""

    def complete(kind: Any) -> Any:
        kind.__doc__, kind.__annotations__ = kind.__base__.__doc__, dict(kind.__annotations__)
        for item in fields(kind):
            if "power" in item.metadata:
                kind.__annotations__[item.name] = float
                setattr(kind, item.name, u ** item.metadata["power"])
        kind = dataclass(slots=True, kw_only=True)(kind)
        pin("hslcompat.elemental", kind)
        return kind

    return complete


@dataclass(slots=True, kw_only=True)
class RegSolveCtrl(VersionedRecord):
    """The Krylov iteration.

    Attributes
    ----------
    alg
        `REG_SOLVE_FGMRES`, or `REG_SOLVE_LGMRES` for left-preconditioned GMRES.
    relTol, maxIts, restart
        The relative residual to reach, in at most `maxIts` steps in all, restarting as given.
    relTolRefine, maxRefineIts
        The same for the iterative refinement of each solve with the factorization.
    progress, time
        Print each step's residual; print the time of the iteration.
    """

    alg: int = REG_SOLVE_FGMRES
    relTol: float = _roundoff_to(0.5)
    relTolRefine: float = _roundoff_to(0.8)
    maxIts: int = 4
    maxRefineIts: int = 2
    restart: int = 4
    progress: bool = False
    time: bool = False


@dataclass(slots=True, kw_only=True)
class SQSDCtrl(VersionedRecord):
    """The solve of the augmented system.

    Attributes
    ----------
    scaleTwoNorm, basisSize
        Scale the system to a 2-norm near 1, estimated in `basisSize` Lanczos steps.
    reg0Tmp, reg0Perm, reg1Tmp, reg1Perm
        The squares of the first two are added to the first n diagonal entries, and those of the
        others subtracted from the rest. `Tmp` values enter the factorization only.
    solveCtrl
        The Krylov iteration.
    progress, time
        Print the norm and the size of the factor; print the time of the factorization.
    canOverwrite, equilibrate
        These change nothing, as in Elemental's LSE.
    """

    scaleTwoNorm: bool = True
    basisSize: int = 15
    canOverwrite: bool = False
    reg0Tmp: float = _roundoff_to(0.25)
    reg0Perm: float = _roundoff_to(0.4)
    reg1Tmp: float = _roundoff_to(0.25)
    reg1Perm: float = _roundoff_to(0.4)
    solveCtrl: RegSolveCtrl = field(default_factory=RegSolveCtrl)
    equilibrate: bool = False
    progress: bool = False
    time: bool = False


@dataclass(slots=True, kw_only=True)
class LeastSquaresCtrl(VersionedRecord):
    """The sparse method: `_d` is for float64 and complex128 data, and `_s` for the single types.

    Attributes
    ----------
    equilibrate
        Scale the columns of [A; B] to unit norm.
    scaleTwoNorm, basisSize
        Then scale [A; B] to a 2-norm near 1, estimated in `basisSize` Lanczos steps.
    alpha
        The weight of the residual in the augmented system, best near the least singular value.
    sqsdCtrl
        The solve of that system.
    progress
        Print the norm estimate.
    time
        This changes nothing, as in Elemental.
    """

    scaleTwoNorm: bool = True
    basisSize: int = 15
    alpha: float = _roundoff_to(0.25)
    sqsdCtrl: SQSDCtrl = field(default_factory=SQSDCtrl)
    equilibrate: bool = False
    progress: bool = False
    time: bool = False


@_in_precision(_U_DOUBLE)
class RegSolveCtrl_d(RegSolveCtrl):
    pass


@_in_precision(_U_DOUBLE)
class SQSDCtrl_d(SQSDCtrl):
    solveCtrl: RegSolveCtrl_d = field(default_factory=RegSolveCtrl_d)


@_in_precision(_U_DOUBLE)
class LeastSquaresCtrl_d(LeastSquaresCtrl):
    sqsdCtrl: SQSDCtrl_d = field(default_factory=SQSDCtrl_d)


@_in_precision(_U_SINGLE)
class RegSolveCtrl_s(RegSolveCtrl):
    pass


@_in_precision(_U_SINGLE)
class SQSDCtrl_s(SQSDCtrl):
    solveCtrl: RegSolveCtrl_s = field(default_factory=RegSolveCtrl_s)


@_in_precision(_U_SINGLE)
class LeastSquaresCtrl_s(LeastSquaresCtrl):
    sqsdCtrl: SQSDCtrl_s = field(default_factory=SQSDCtrl_s)


_POSITIVE = ("alpha", "basisSize", "maxIts", "restart")


def check_ctrl(ctrl: Any, kind: Any, path: str = "ctrl") -> None:
    """Raise `TypeError` or `ValueError`, naming the field, unless `ctrl` is a valid `kind`."""
    if not isinstance(ctrl, kind):
        raise TypeError(
            f"{path} must be a {kind.__name__} for this data, not {type(ctrl).__name__}"
        )
    for item in fields(kind):
        name, value = f"{path}.{item.name}", getattr(ctrl, item.name)
        if item.type is bool:
            logical(name, value)
        elif item.type in (int, float):
            _check_range(name, integer(name, value) if item.type is int else real(name, value))
        else:
            check_ctrl(value, item.type, name)


def _check_range(name: str, value: float) -> None:
    if name.endswith(".alg") and value not in (REG_SOLVE_FGMRES, REG_SOLVE_LGMRES):
        raise ValueError(f"{name} must be REG_SOLVE_FGMRES or REG_SOLVE_LGMRES, not {value}")
    positive = name.endswith(_POSITIVE)
    if not 0 <= value < math.inf or (positive and value == 0):
        least = "positive" if positive else "at least 0"
        raise ValueError(f"{name} must be finite and {least}, not {value}")
