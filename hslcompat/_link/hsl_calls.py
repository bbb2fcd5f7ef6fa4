"""Serving a Fortran program's call of an HSL_MI28, HSL_MI30 or HSL_MI35 routine.

The Fortran `keep` owns its factor, and Python remembers nothing between calls: each one works on
views of the components. So a `keep` may be assigned, go out of scope or be private to a thread.

The slots of a call are its arguments, then the allocatable components of its `keep`. The slot of
`keep` itself holds the unit for the errors of a solve.
"""

import importlib
import inspect
import struct
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from hslcompat._arguments import Array
from hslcompat._link import frame
from hslcompat._link.frame import ABSENT, INTEGER, LONG, SCATTERED, SLOT, UNKNOWN, DType, Host, Slot
from hslcompat._link.records import Record

Given = dict[str, Any]

SCALARS = {"m", "n", "lsize", "rsize", "job", "trans"}
ALLOCATABLE = {"rowC", "valC"}
_INTEGER_ARRAYS = {"ptr", "row", "ptrA", "rowA", "ptrC", "rowC", "perm", "invp"}
_FLAG = struct.Struct("i")


def keep_components(package: str, real: DType) -> dict[str, DType]:
    """The allocatable components of a package's `keep`, with their types."""
    factor = {"fact_ptr": LONG, "fact_row": INTEGER, "fact_val": real, "invp": INTEGER}
    pivots = {"d": real} if package == "mi30" else {}
    return {**factor, "scale": real, **pivots, "perm": INTEGER, "w": real}


def _entries(given: Given) -> int:
    ptr, n = given["ptr" if "ptr" in given else "ptrA"], given["n"]
    return int(ptr[n]) - 1 if 0 <= n < len(ptr) else 0


def _promised_length(name: str, given: Given) -> int:
    """Return the length that the earlier arguments promise, for an array passed as x(*)."""
    if name.startswith(("row", "val")):
        return _entries(given)
    if name.startswith("ptr"):
        return given["n"] + 1
    return given["m" if name in ("weight", "b") else "n"]


class Routine:
    """One routine in one precision.

    Attributes
    ----------
    arguments : list of str
        The names of its arguments, in order; `optional` holds those that may be absent.
    arrays : dict
        The element types of those that are arrays.
    components : dict
        Those of `keep`, if it has one.
    call : callable
        The handler. It returns the arrays that Fortran has yet to copy, or None.
    """

    def __init__(self, name: str, precision: str) -> None:
        self.name, self.precision = name, precision
        package, _, job = name.partition("_")
        module, real = importlib.import_module(f"hslcompat.{package}"), frame.REALS[precision]
        self._function = getattr(module, name)
        parameters = inspect.signature(self._function).parameters
        self.arguments = list(parameters)
        self.optional = {key for key, value in parameters.items() if value.default is None}
        self.control = Record(getattr(module, f"{package}_control"), real)
        self.info = Record(getattr(module, f"{package}_info"), real)
        self.keep = getattr(module, f"{package}_keep")
        self.arrays = {
            key: INTEGER if key in _INTEGER_ARRAYS else real
            for key in self.arguments
            if key not in SCALARS | {"control", "info", "keep"}
        }
        self.components = keep_components(package, real) if "keep" in parameters else {}
        self.fingerprint = frame.fingerprint(
            [self.arguments, list(self.components), self.control.layout, self.info.layout]
        )
        self.is_solve = job in ("precondition", "solve")
        self.call: Callable[[Host, memoryview], object] = (
            self._solve if self.is_solve else self._set_up
        )
        self._factor_types = list(self.components.values())[:-2]  # a solve needs no perm or w
        self._flag_at, self._stat_at = self.info.offset("flag"), self.info.offset("stat")
        self._thread = threading.local()

    def _solve(self, host: Host, memory: memoryview) -> None:
        """A solve sets only `flag` and `stat`, so the rest of `info` need not cross."""
        slots = list(SLOT.iter_unpack(memory))
        given = self._unpack(host, slots)
        address = given["info"]
        try:
            info = given["info"] = self._thread.info
        except AttributeError:
            info = given["info"] = self._thread.info = self.info.kind()
        self._function(*given.values())
        _FLAG.pack_into(host.memory(address + self._flag_at, _FLAG.size), 0, info.flag)
        if info.stat:
            _FLAG.pack_into(host.memory(address + self._stat_at, _FLAG.size), 0, info.stat)
            info.stat = 0

    def _set_up(self, host: Host, memory: memoryview) -> list[Array | None] | None:
        given = self._unpack(host, list(SLOT.iter_unpack(memory)))
        info_address = given["info"]
        given["info"] = self.info.read(host, info_address)
        if "control" in given:
            given["control"] = self.control.read(host, given["control"])
        old_values = given["keep"].fact_val if self.components else None
        result = self._function(**given)
        self.info.write(host, info_address, given["info"])
        if self.components:
            return self._offer_keep(memory, given["keep"], old_values)
        if "rowC" in given:
            formed = {"rowC": result[1], "valC": result[2]}
            return _offer(memory, self.arguments.index("rowC"), self.arrays, formed)
        for position, size in enumerate(result):  # the new m and n
            frame.put_scalar(memory, position, size)
        return None

    def _unpack(self, host: Host, slots: list[Slot]) -> Given:
        """Return the arguments by name; `control` and `info` are still addresses."""
        given: Given = {}
        for name, slot in zip(self.arguments, slots, strict=False):
            given[name] = self._array(host, name, slot, given) if name in self.arrays else slot[0]
        if self.components:
            given["keep"] = self._view_keep(host, slots[len(given) :], given["keep"])
        return given

    def _array(self, host: Host, name: str, slot: Slot, given: Given) -> Array | None:
        address, count, _ = slot
        if count >= 0:
            return frame.section(host, slot, self.arrays[name])
        if count == UNKNOWN:
            return frame.view(host, address, _promised_length(name, given), self.arrays[name])
        if count == SCATTERED:
            raise TypeError(f"{name} must be a vector, but is a section of several dimensions")
        assert count == ABSENT
        if name in self.optional or name in ALLOCATABLE:
            return None
        return np.empty(0, self.arrays[name])  # not allocated, so too short

    def _view_keep(self, host: Host, slots: list[Slot], unit: int) -> Any:
        factor = [
            frame.view(host, address, count, dtype)
            for (address, count, _), dtype in zip(slots, self._factor_types, strict=False)
        ]
        if not _is_whole(*factor):
            return self.keep()
        return self.keep._from_arrays(*factor, unit_error=unit)

    def _offer_keep(
        self, memory: memoryview, keep: Any, old_values: Array | None
    ) -> list[Array | None] | None:
        frame.put_scalar(memory, self.arguments.index("keep"), keep._unit_error)
        if keep.fact_val is old_values and old_values is not None:
            return None
        parts = {name: getattr(keep, name) for name in self.components if name != "w"}
        parts["w"] = None if keep.scale is None else np.zeros_like(keep.scale)
        return _offer(memory, len(self.arguments), self.components, parts)


def _is_whole(ptr: Array, row: Array, val: Array, *vectors: Array) -> bool:
    """Tell whether the components make up a factor: the driver is free to deallocate any."""
    n = len(ptr) - 1
    return n >= 0 and min(len(row), len(val)) >= ptr[n] - 1 and {*map(len, vectors)} == {n}


def _offer(
    memory: memoryview, first: int, types: dict[str, DType], results: dict[str, Array | None]
) -> list[Array | None]:
    """Put allocatable results in the slots from `first` on, and return what holds their memory."""
    held = [
        None if result is None else np.ascontiguousarray(result, types[name])
        for name, result in results.items()
    ]
    for position, array in enumerate(held, first):
        frame.put_array(memory, position, array)
    return held
