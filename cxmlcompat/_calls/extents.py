"""The parts of a skyline call's arguments that are in use, for a recording.

Fortran 77 passes no lengths, and a wrong N or NAU promises memory that is not there. So an array
is read only once the checks that the routine makes before it would read it have passed.
"""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from cxmlcompat._calls import recorded_parts
from cxmlcompat._calls.parameters import resolve
from cxmlcompat._calls.recorded_parts import BLOCKS, TRIANGLES, options, written
from cxmlcompat._kernels.protocol import DIAGONAL_OUT, SHARED_UPPER
from cxmlcompat.errors import Failure, IError
from cxmlcompat.params import LENGTH, ROUTINES
from hslcompat._base.recording.parts import Part
from hslcompat._base.recording.snapshot import (
    Entry,
    Passed,
    Snapshot,
    count,
    integers,
    reals,
    rebuilt,
    scalar,
    values_of,
)

_SIZES = ("n", "nau", "nal", "nbx", "ldb", "ldx", "ldbx")


class SkylineExtents:
    """The `Extents` of one routine."""

    def __init__(self, routine: Callable[..., Any]) -> None:
        self._name, self._job = routine.__name__, routine.__name__[-1]
        self._slots = ROUTINES[self._name]
        self._arguments = list(inspect.signature(routine).parameters)[:-1]
        self._sizes = [name for name in _SIZES if name in self._arguments]

    def going_in(self, given: dict[str, Any]) -> Snapshot:
        before = {name: scalar(given[name]) for name in self._sizes} | self._parameters(given)
        iparam = values_of(before, "iparam")[: len(self._slots.integers)].tolist()
        try:
            values = resolve(self._name, tuple(iparam), count(before["n"])).values
        except (Failure, ValueError):  # the latter if IPARAM lacks some slots
            return before
        triangles = TRIANGLES[: 2 if "al" in given and values["istore"] != SHARED_UPPER else 1]
        for _, pointers, size in triangles:
            if not _take_pointers(before, given, pointers, size, values["istore"]):
                return before
        fresh = self._job == "x" and not values["ifactor"]
        for name, _, size in triangles:
            before[name] = reals(given[name], count(before[size]))
            if (factors := name + "f") in given:
                before[factors] = reals(given[factors], count(before[size]), 0 if fresh else None)
        return before | self._vectors(given, before) | self._workspace(given, before, fresh)

    def _parameters(self, given: dict[str, Any]) -> Snapshot:
        """Take the routine's slots and one more, which shows a shift."""
        slots = self._slots
        taken = {"iparam": integers(given["iparam"], LENGTH, len(slots.integers) + 1)}
        if self._job != "s":
            read = len(slots.reals) + 1 if slots.reals else 0
            taken["rparam"] = reals(given["rparam"], LENGTH, read)
        return taken

    def _vectors(self, given: dict[str, Any], before: Snapshot) -> Snapshot:
        taken = {
            name: _block(given[name], before, name, read=name != "x" or self._job == "r")
            for name in BLOCKS
            if name in given
        }
        bounds = [name for name in ("ferr", "berr") if name in given]
        return taken | {name: reals(given[name], count(before["nbx"]), 0) for name in bounds}

    def _workspace(self, given: dict[str, Any], before: Snapshot, fresh: bool) -> Snapshot:
        n, slots = count(before["n"]), self._slots
        has_record = self._job in "scrx" and not fresh and n > 0
        taken = {"iwrk": integers(given["iwrk"], slots.niwrk * n, 2 if has_record else 0)}
        if slots.nrwrk * n:
            taken["rwrk"] = reals(given["rwrk"], slots.nrwrk * n, 0)
        return taken

    def coming_out(self, given: dict[str, Any], before: Snapshot, result: Any) -> Snapshot:
        after: Snapshot = {"ierror": result}
        names = written(self._name, options(self._name, before), result)
        if "iparam" in names:
            after |= self._parameters(given)
        for name in names:
            if name not in after and isinstance(entry := before.get(name), Passed):
                is_record = name == "iwrk"
                needs = min(entry.needs, 2) if is_record else entry.needs
                after[name] = (integers if is_record else reals)(given[name], needs)
        return after

    def parts(self, before: Snapshot, after: Snapshot | None = None) -> list[Part]:
        return recorded_parts.parts(self._name, before, after)

    def is_single(self, before: Snapshot) -> bool:
        return False

    def arguments(self, before: Snapshot, after: Snapshot) -> dict[str, Any] | None:
        if after["ierror"] == IError.OVERLAP:  # A recording holds no addresses.
            return None
        return {name: rebuilt(before[name]) if name in before else [] for name in self._arguments}


find_extents = SkylineExtents


def _take_pointers(
    before: Snapshot, given: dict[str, Any], name: str, size: str, mode: int
) -> bool:
    """Take IAUDIAG or IALDIAG, and tell whether it bears out NAU or NAL."""
    n, extra = count(before["n"]), int(mode == DIAGONAL_OUT)
    before[name] = integers(given[name], n + extra if n else 0)
    ptr = values_of(before, name)
    if n == 0:
        return before[size] == 0
    rising = len(ptr) == n + extra and ptr[0] == 1 and np.all(ptr[1:] > ptr[:-1])
    return bool(rising and int(ptr[-1]) - extra == before[size])


def _block(value: Any, before: Snapshot, name: str, read: bool) -> Entry:
    """Take B, X or BX, with the rows between its columns."""
    n, nbx, stride = (count(before[key]) for key in ("n", "nbx", "ld" + name))
    if n and nbx > 0 and stride >= n:
        return reals(value, stride * (nbx - 1) + n, None if read else 0)
    entry = reals(value, 0)
    if read and nbx > 1 and isinstance(entry, Passed) and entry.size >= n * nbx:
        return reals(value, 0, n * nbx)  # No promise is this long, and B may be stored by rows.
    return entry
