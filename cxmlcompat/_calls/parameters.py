"""Reading a call's IPARAM and RPARAM: defaults, checks, and the slots that it writes."""

import functools
import math
import sys
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

from cxmlcompat.errors import Failure, IError, too_short
from cxmlcompat.params import DEFAULT_PVT_SML, INTEGER_DEFAULTS, LENGTH, ROUTINES, Slots
from hslcompat._base.arguments import Output
from hslcompat._base.recording import EXTRA_FRAMES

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


class _SlotTable(NamedTuple):
    """A routine's slots, in the form that is quickest to apply."""

    slots: Slots
    positions: dict[str, int]
    defaults: dict[str, int]
    ranges: dict[str, tuple[int, int]]
    has_rparam: bool


def _slot_table(routine: str, slots: Slots) -> _SlotTable:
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
    return _SlotTable(slots, positions, defaults, ranges, "nrparam" in ranges)


_SLOT_TABLES = {routine: _slot_table(routine, slots) for routine, slots in ROUTINES.items()}


def _label(table: _SlotTable, name: str) -> str:
    array = "RPARAM" if name in table.slots.reals else "IPARAM"
    return f"{name} = {array}({table.positions[name] + 1})"


class _Resolved(NamedTuple):
    """What a routine makes of its IPARAM."""

    values: Mapping[str, int]
    overridden: tuple[str, ...]  # the slots that get their defaults
    choices_lost: tuple[str, ...]  # those of them that deserve a warning, as text


@functools.lru_cache(maxsize=64)
def resolve(routine: str, given: tuple[int, ...], n: int) -> _Resolved:
    """Apply the defaults if they are asked for, and check every slot. Loops repeat the question."""
    table = _SLOT_TABLES[routine]
    values = INTEGER_DEFAULTS | dict(zip(table.slots.integers, given, strict=True))

    def require(name: str, low: int, high: int) -> None:
        if not low <= values[name] <= high:
            wanted = f"at least {low}" if high == _UNBOUNDED else f"from {low} to {high}"
            detail = f"{_label(table, name)} = {values[name]}, and must be {wanted}"
            raise Failure(_FLAGS.get(name, IError.BAD_IPARAM), detail)

    require("idefault", 0, 1)
    ranges = table.ranges | ({"ibeg": (0, max(n, 0))} if "ibeg" in table.ranges else {})
    defaults = {} if values["idefault"] else table.defaults
    overridden = tuple(name for name, default in defaults.items() if values[name] != default)
    lost = tuple(
        f"{_label(table, name)} = {values[name]} is overridden by its default, {defaults[name]}"
        for name in overridden
        if name in _CHOICES and max(ranges[name][0], 1) <= values[name] <= ranges[name][1]
    )
    values |= defaults
    if not 0 <= n < 2**31:
        raise Failure(IError.BAD_N, f"N = {n}")
    for name, (low, high) in ranges.items():
        require(name, low, high)
    for name, multiple in (("niwrk", table.slots.niwrk), ("nrwrk", table.slots.nrwrk)):
        if multiple:
            require(name, multiple * n, _UNBOUNDED)
    return _Resolved(values, overridden, lost)


class Parameters:
    """The parameters of one call. Nothing is written to the caller's arrays before `accept`.

    Attributes
    ----------
    integers : ndarray
        The part of IPARAM that the routine may write.
    values : mapping
        After `check`, the IPARAM slots in force, by name. One that the routine lacks has its
        default.
    """

    def __init__(self, routine: str, iparam: Any, rparam: Any) -> None:
        self.routine = routine
        self.table = table = _SLOT_TABLES[routine]
        self._iparam = Output("iparam", iparam)
        self._rparam = Output("rparam", rparam, float) if table.has_rparam else None
        self.integers = self._iparam.array[: len(table.slots.integers)]
        self._accepted = False

    @property
    def unit(self) -> int:
        """iounit, which can be read even from an IPARAM that is refused."""
        place = self.table.positions["iounit"]
        return int(self.integers[place]) if place < len(self.integers) else 0

    def check(self, n: int) -> None:
        """Check both arrays, and set `values`."""
        if len(self._iparam.array) < LENGTH:
            raise too_short("iparam", len(self._iparam.array), LENGTH)
        if self._rparam is not None and len(self._rparam.array) < LENGTH:
            raise too_short("rparam", len(self._rparam.array), LENGTH)
        if n > LENGTH:
            self._iparam.require_range(0, min(n, 2**31 - 1))
        self.values, self._overridden, lost = resolve(
            self.routine, tuple(self.integers.tolist()), n
        )
        for choice in lost:
            warnings.warn(
                f"{self.routine.upper()}: {choice}, because idefault = IPARAM(7) is 0; set "
                "idefault = 1 to use your own values, or zero the slot if an earlier call left it",
                stacklevel=6 + EXTRA_FRAMES,
            )

    def real(self, name: str) -> float:
        """Read an input slot of RPARAM: pvt_new must be fit to divide by, the others positive."""
        if name == "pvt_sml" and self.values["idefault"] == 0:
            return DEFAULT_PVT_SML
        assert self._rparam is not None
        value: float = self._rparam.array.item(self.table.positions[name])
        if name == "pvt_new":
            valid, wanted = abs(value) >= sys.float_info.min, "have a finite reciprocal"
        else:
            valid, wanted = value > 0, "be positive"
        if not (valid and math.isfinite(value)):
            detail = f"{_label(self.table, name)} = {value}, and must be finite and {wanted}"
            raise Failure(IError.BAD_RPARAM, detail)
        return value

    def accept(self) -> None:
        """Write the defaults, once every argument has passed its checks."""
        self._accepted = True
        for name in self._overridden:
            self.set_integer(name, self.values[name])
        if self.values["idefault"] == 0 and "pvt_sml" in self.table.positions:
            self.set_real("pvt_sml", DEFAULT_PVT_SML)

    def set_integer(self, name: str, value: int) -> None:
        self._iparam.array[self.table.positions[name]] = value

    def set_real(self, name: str, value: float) -> None:
        assert self._rparam is not None
        self._rparam.array[self.table.positions[name]] = value

    def commit(self) -> None:
        """Carry what was written over to arguments that had to be converted."""
        if self._accepted:
            self._iparam.commit(len(self.table.slots.integers))
            if self._rparam is not None:
                self._rparam.commit(len(self.table.slots.reals))
