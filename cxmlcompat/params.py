"""The slots of IPARAM and RPARAM in each routine, and arrays that know their names."""

from typing import Any, ClassVar, NamedTuple

import numpy as np

from hslcompat._base.arguments import integer, real
from hslcompat.fortran import FortranArray

__all__ = ["IParam", "RParam"]

LENGTH = 100  # of both arrays


class Slots(NamedTuple):
    """A routine's slots in order from 1, and its workspace in multiples of n (0: not used)."""

    integers: tuple[str, ...]
    reals: tuple[str, ...]
    niwrk: int
    nrwrk: int


def _slots(integers: str, reals: str, niwrk: int, nrwrk: int) -> Slots:
    common = "niparam nrparam niwrk nrwrk iounit iolevel idefault istore"
    return Slots(tuple(f"{common} {integers}".split()), tuple(reals.split()), niwrk, nrwrk)


_PIVOT = "pvt_sml pvt_new pvt_val"
_FACTOR = f"{_PIVOT} det_base det_pwr"
_CONDITION = "anorm ainorm rcond"
_INERTIA = "inertia ipeigen ineigen izeigen"

ROUTINES = {
    "dsskyn": _slots("inorm", "anorm", 1, 1),
    "dsskyf": _slots(f"ibeg idet ipvt ipvt_loc {_INERTIA}", _FACTOR, 2, 0),
    "dsskys": _slots("", "", 2, 0),
    "dsskyc": _slots("", _CONDITION, 3, 2),
    "dsskyr": _slots("itmax", "", 3, 3),
    "dsskyd": _slots("ipvt ipvt_loc", _PIVOT, 2, 0),
    "dsskyx": _slots(
        f"ifactor idet ipvt ipvt_loc {_INERTIA} itmax", f"{_FACTOR} {_CONDITION}", 3, 3
    ),
    "duskyn": _slots("inorm", "anorm", 1, 1),
    "duskyf": _slots("ibeg idet ipvt ipvt_loc", _FACTOR, 2, 0),
    "duskys": _slots("itrans", "", 2, 0),
    "duskyc": _slots("inorm", _CONDITION, 3, 2),
    "duskyr": _slots("itrans itmax", "", 3, 3),
    "duskyd": _slots("itrans ipvt ipvt_loc", _PIVOT, 2, 0),
    "duskyx": _slots(
        "ifactor idet ipvt ipvt_loc itrans itmax inorm", f"{_FACTOR} {_CONDITION}", 3, 3
    ),
}

# What idefault = 0 assigns, in whichever routine has the slot.
INTEGER_DEFAULTS = {
    "niparam": LENGTH,
    "nrparam": LENGTH,
    "iolevel": 0,
    "istore": 1,
    "ifactor": 0,
    "ibeg": 0,
    "idet": 0,
    "ipvt": 0,
    "inertia": 0,
    "itrans": 0,
    "itmax": 5,
    "inorm": 1,
}
DEFAULT_PVT_SML = 1e-12


class _NamedSlots(FortranArray):
    """A parameter array whose slots are attributes too."""

    __slots__ = ("routine",)
    _dtype: ClassVar[type[np.generic]]
    _field: ClassVar[str]
    routine: str

    def __init__(self, routine: str = "dsskyx", **slots: float) -> None:
        if not isinstance(routine, str) or routine.lower() not in ROUTINES:
            raise ValueError(f"routine must be one of {', '.join(ROUTINES)}, not {routine!r}")
        super().__init__(np.zeros(LENGTH, self._dtype))
        self.routine = routine.lower()
        for name, value in slots.items():
            setattr(self, name, value)

    def _names(self) -> tuple[str, ...]:
        names: tuple[str, ...] = getattr(ROUTINES[self.routine], self._field)
        return names

    def _position(self, name: str) -> int:
        names = self._names()
        if name.lower() not in names:
            raise AttributeError(
                f"{type(self).__name__.upper()} of {self.routine.upper()} has no slot {name!r}; "
                f"it has {', '.join(names) or 'none'}"
            )
        return names.index(name.lower())

    def __getattr__(self, name: str) -> Any:
        if name in ("array", "routine") or name.startswith("_"):
            raise AttributeError(name)
        return self.array[self._position(name)].item()

    def __setattr__(self, name: str, value: Any) -> None:
        if name in ("array", "routine"):
            object.__setattr__(self, name, value)
        else:
            self.array[self._position(name)] = self._convert(name, value)

    def _convert(self, name: str, value: Any) -> float:
        return real(name, value)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._names()]

    def __repr__(self) -> str:
        slots = "".join(f", {name}={getattr(self, name)}" for name in self._names())
        return f"{type(self).__name__}({self.routine!r}{slots})"


class IParam(_NamedSlots):
    """IPARAM: 100 integers, zero-filled, subscripted from 1, with a routine's names for its slots.

    Parameters
    ----------
    routine : str
        The routine whose names to use. Any routine accepts the array.
    **slots
        Values to set, by name.

    Examples
    --------
    >>> iparam = IParam("dsskyx", niwrk=15, nrwrk=15)
    >>> iparam[8] = 2
    >>> iparam.istore
    2
    """

    __slots__ = ()
    _dtype = np.int32
    _field = "integers"

    def _convert(self, name: str, value: Any) -> int:
        return int(value) if isinstance(value, bool) else integer(name, value)


class RParam(_NamedSlots):
    """RPARAM: 100 doubles, in other respects like `IParam`.

    Examples
    --------
    >>> RParam("dsskyf", pvt_sml=1e-9)[1]
    np.float64(1e-09)
    """

    __slots__ = ()
    _dtype = np.float64
    _field = "reals"
