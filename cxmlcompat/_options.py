"""Reading a call's IPARAM and RPARAM: defaults, checks, and the slots that it writes."""

import math
import sys
import warnings
from typing import Any, NamedTuple

from cxmlcompat.errors import Failure, IError, too_short
from cxmlcompat.params import DEFAULT_PVT_SML, INTEGER_DEFAULTS, LENGTH, ROUTINES, Slots
from hslcompat._arguments import Output

_UNBOUNDED = 2**63
_RANGES = {
    "niparam": (LENGTH, _UNBOUNDED),
    "nrparam": (LENGTH, _UNBOUNDED),
    "iolevel": (0, 2),
    "istore": (1, 2),
    "ifactor": (0, 1),
    "ibeg": (0, _UNBOUNDED),
    "idet": (0, 1),
    "ipvt": (0, 2),
    "inertia": (0, 1),
    "itrans": (0, 1),
    "itmax": (0, _UNBOUNDED),
    "inorm": (1, 2),
}
_FLAGS = {
    "niparam": IError.BAD_NIPARAM,
    "nrparam": IError.BAD_NRPARAM,
    "niwrk": IError.BAD_NIWRK,
    "nrwrk": IError.BAD_NRWRK,
    "istore": IError.BAD_ISTORE,
}
# Slots that change what is computed, so that overriding one deserves a warning.
_CHOICES = ("istore", "ifactor", "ibeg", "itrans", "inorm", "idet", "ipvt", "inertia")


class _Rules(NamedTuple):
    """A routine's slots, in the form that is quickest to apply."""

    slots: Slots
    positions: dict[str, int]
    defaults: dict[str, int]
    ranges: dict[str, tuple[int, int]]
    has_rparam: bool


def _rules(routine: str, slots: Slots) -> _Rules:
    names = slots.integers
    ranges = {name: _RANGES[name] for name in names if name in _RANGES}
    if routine.startswith("du"):
        ranges["istore"] = (1, 3)
    if routine.endswith("n"):
        ranges["inorm"] = (1, 4)
    if routine.endswith("s"):
        del ranges["nrparam"]
    positions = {name: k for group in (names, slots.reals) for k, name in enumerate(group)}
    defaults = {name: INTEGER_DEFAULTS[name] for name in names if name in INTEGER_DEFAULTS}
    return _Rules(slots, positions, defaults, ranges, "nrparam" in ranges)


_RULES = {routine: _rules(routine, slots) for routine, slots in ROUTINES.items()}


class Options:
    """The parameters of one call. Nothing is written to the caller's arrays before `accept`.

    Attributes
    ----------
    values : dict
        The IPARAM slots in force, by name. A slot that the routine lacks has its default.
    integers : ndarray
        The part of IPARAM that the routine may write.
    """

    __slots__ = (
        "_accepted",
        "_iparam",
        "_overridden",
        "_rparam",
        "integers",
        "routine",
        "rules",
        "values",
    )

    def __init__(self, routine: str, iparam: Any, rparam: Any) -> None:
        self.routine = routine
        self.rules = rules = _RULES[routine]
        self._iparam = Output("iparam", iparam)
        self._rparam = Output("rparam", rparam, float) if rules.has_rparam else None
        names = rules.slots.integers
        self.values = values = INTEGER_DEFAULTS.copy()
        self.integers = self._iparam.array[: len(names)]
        values.update(zip(names, self.integers.tolist(), strict=False))
        self._overridden: list[str] = []
        self._accepted = False

    def check(self, n: int) -> None:
        """Apply the defaults if they are asked for, and check every integer slot."""
        values, rules = self.values, self.rules
        if len(self._iparam.array) < LENGTH:
            raise too_short("iparam", len(self._iparam.array), LENGTH)
        if self._rparam is not None and len(self._rparam.array) < LENGTH:
            raise too_short("rparam", len(self._rparam.array), LENGTH)
        if n > LENGTH:
            self._iparam.require_range(0, min(n, 2**31 - 1))
        if values["idefault"] == 0:
            self._override(n)
        elif values["idefault"] != 1:
            raise self._out_of_range("idefault", 0, 1)
        else:
            for name, (low, high) in rules.ranges.items():
                if not low <= values[name] <= high:
                    raise self._out_of_range(name, low, high)
        if not 0 <= n < 2**31:
            raise Failure(IError.BAD_N, f"N = {n}")
        if values["ibeg"] > n:
            raise self._out_of_range("ibeg", 0, n)
        for name, multiple in (("niwrk", rules.slots.niwrk), ("nrwrk", rules.slots.nrwrk)):
            if multiple and values[name] < multiple * n:
                raise self._out_of_range(name, multiple * n, _UNBOUNDED)

    def _override(self, n: int) -> None:
        values, defaults = self.values, self.rules.defaults
        self._overridden = [name for name, default in defaults.items() if values[name] != default]
        for name in self._overridden:
            given, values[name] = values[name], defaults[name]
            if given and name in _CHOICES:
                low, high = (0, n) if name == "ibeg" else self.rules.ranges[name]
                if low <= given <= high:
                    warnings.warn(
                        f"{self.routine.upper()}: {self._label(name)} = {given} is overridden by "
                        f"its default, {values[name]}, because idefault = IPARAM(7) is 0; "
                        "set idefault = 1 to use your own values",
                        stacklevel=6,
                    )

    def _label(self, name: str) -> str:
        array = "RPARAM" if name in self.rules.slots.reals else "IPARAM"
        return f"{name} = {array}({self.rules.positions[name] + 1})"

    def _out_of_range(self, name: str, low: int, high: int) -> Failure:
        wanted = f"at least {low}" if high == _UNBOUNDED else f"from {low} to {high}"
        detail = f"{self._label(name)} = {self.values[name]}, and must be {wanted}"
        return Failure(_FLAGS.get(name, IError.BAD_IPARAM), detail)

    def real(self, name: str) -> float:
        """Read an input slot of RPARAM: pvt_new must be fit to divide by, the others positive."""
        if name == "pvt_sml" and self.values["idefault"] == 0:
            return DEFAULT_PVT_SML
        assert self._rparam is not None
        value: float = self._rparam.array.item(self.rules.positions[name])
        if name == "pvt_new":
            valid, wanted = abs(value) >= sys.float_info.min, "have a finite reciprocal"
        else:
            valid, wanted = value > 0, "be positive"
        if not (valid and math.isfinite(value)):
            detail = f"{self._label(name)} = {value}, and must be finite and {wanted}"
            raise Failure(IError.BAD_RPARAM, detail)
        return value

    def accept(self) -> None:
        """Write the defaults, once every argument has passed its checks."""
        self._accepted = True
        for name in self._overridden:
            self.set_integer(name, self.values[name])
        if self.values["idefault"] == 0 and "pvt_sml" in self.rules.positions:
            self.set_real("pvt_sml", DEFAULT_PVT_SML)

    def set_integer(self, name: str, value: int) -> None:
        self._iparam.array[self.rules.positions[name]] = value

    def set_real(self, name: str, value: float) -> None:
        assert self._rparam is not None
        self._rparam.array[self.rules.positions[name]] = value

    def commit(self) -> None:
        """Carry what was written over to arguments that had to be converted."""
        if self._accepted:
            self._iparam.commit(len(self.rules.slots.integers))
            if self._rparam is not None:
                self._rparam.commit(len(self.rules.slots.reals))
