"""The components that the control, info and keep types of the three packages have in common."""

import copy
import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self, TypeVar

import numpy as np

from hslcompat._base import arguments
from hslcompat._base.arrays import Array
from hslcompat._base.pickles import Versioned, VersionedRecord
from hslcompat._engines import ordering
from hslcompat._engines.ichol import IncompleteFactor

T = TypeVar("T")


def require_type(name: str, value: Any, kind: type[T]) -> T:
    """Return a derived-type argument, which must be of its package's own type."""
    if not isinstance(value, kind):
        given = "the class itself" if value is kind else type(value).__name__
        raise TypeError(f"{name} must be an instance of {kind.__name__}, not {given}")
    return value


@dataclass(slots=True, kw_only=True)
class Control(VersionedRecord):
    alpha: Any = 0.0
    iorder: int = 6
    iscale: int = 1
    lowalpha: float = 1e-3
    maxshift: int = 3
    rrt: bool = False
    shift_factor: float = 2.0
    shift_factor2: float = 4.0
    small: float = 1e-20
    tau1: float = 1e-3
    tau2: float = 1e-4
    unit_error: int = 6
    unit_warning: int = 6


C = TypeVar("C", bound=Control)
FIELD_CHECKS: dict[type, Callable[[str, Any], float]] = {
    int: arguments.integer,
    float: arguments.real,
    bool: arguments.logical,
}


def read_control(control: Any, kind: type[C]) -> C:
    """Return a copy of the caller's control in which each scalar has its declared type."""
    clean = copy.copy(require_type("control", control, kind))
    for item in dataclasses.fields(kind):
        if check := FIELD_CHECKS.get(type(item.default)):
            setattr(clean, item.name, check(f"control.{item.name}", getattr(clean, item.name)))
    return clean


@dataclass(slots=True, kw_only=True)
class Info(VersionedRecord):
    flag: int = 0
    alpha: Any = 0.0
    band_after: int = 0
    band_before: int = 0
    dup: int = 0
    flag61: int = 0
    flag64: int = 0
    flag68: int = 0
    flag77: int = 0
    nrestart: int = 0
    nshift: int = 0
    oor: int = 0
    profile_after: float = 0.0
    profile_before: float = 0.0
    size_r: int = 0
    stat: int = 0


class KeepArray:
    """An array of a keep: None while there is no factor, and read-only, as the kernels trust it."""

    def __init__(self, source: str) -> None:
        self._source = source

    def __get__(self, keep: "Keep | None", owner: type) -> Any:
        if keep is None:
            return self
        if keep._factor is None:
            return None
        if self not in keep._shown:
            keep._shown[self] = self._read(keep._factor).view()
            keep._shown[self].flags.writeable = False
        return keep._shown[self]

    def _read(self, factor: IncompleteFactor) -> Array:
        if self._source == "perm":
            return ordering.invert(factor.invp - 1) + np.int32(1)
        array: Array = getattr(factor, self._source)
        return array


class Keep(Versioned):
    __slots__ = ("_factor", "_shown", "_unit_error")

    fact_ptr = KeepArray("ptr")
    fact_row = KeepArray("row")
    fact_val = KeepArray("val")
    invp = KeepArray("invp")
    perm = KeepArray("perm")
    scale = KeepArray("scale")

    def __init__(self) -> None:
        self._unit_error = 6  # of the last factorization, since a solve has no control
        self._hold(None)

    def _hold(self, factor: IncompleteFactor | None) -> None:
        self._factor = factor
        self._shown: dict[KeepArray, Array] = {}

    @classmethod
    def _from_arrays(cls, *arrays: Array, unit_error: int) -> Self:
        """Return a keep on the `arrays` of a factor, which are neither copied nor checked."""
        keep = cls()
        keep._factor, keep._unit_error = IncompleteFactor(*arrays), unit_error
        return keep

    def __repr__(self) -> str:
        factor = self._factor
        held = f"n = {factor.n}, {factor.nnz} entries, {factor.dtype}" if factor else "empty"
        return f"<{type(self).__name__}: {held}>"

    def __getstate__(self) -> tuple[int, Any]:
        return self._format, (self._unit_error, self._factor.arrays if self._factor else None)

    def __setstate__(self, state: tuple[int, Any]) -> None:
        self._require_format(state[0])
        self._unit_error, arrays = state[1]
        self._hold(IncompleteFactor(*arrays) if arrays else None)
