"""The parts of an HSL call's arguments that are in use, for a recording.

No array is read further than the routine would read it, since the length of a linked program's
array may be only a promise.
"""

import dataclasses
import inspect
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from hslcompat._base import arguments
from hslcompat._base.recording.parts import Part
from hslcompat._base.recording.snapshot import (
    Entry,
    Snapshot,
    count,
    described,
    integers,
    reals,
    rebuilt,
    scalar,
    values_of,
)
from hslcompat._hsl import recorded_parts
from hslcompat._hsl.stored_keep import NO_FACTOR, KeepBuilder, take_keep
from hslcompat._hsl.types import FIELD_CHECKS, Info

_SIZES = ("job", "m", "n", "lsize", "rsize")

# The fields of info that each job sets. The others hold what an earlier call left.
_STATUS = ("flag", "stat")
_ALL = tuple(field.name for field in dataclasses.fields(Info))
_OF_C = ("avlenC", "maxlenC", "nnz_C")
_OF_FACTOR = tuple(name for name in _ALL if name not in ("oor", "dup"))
_REPORTED = {
    "mi28_factorize": _ALL,
    "mi30_factorize": _ALL,
    "mi35_check_matrix": (*_STATUS, "oor", "dup", "nzero", "nzero_weight", "maxlen"),
    "mi35_factorize": (*_OF_FACTOR, *_OF_C, "maxlen"),
    "mi35_factorizeC": (*_OF_FACTOR, *_OF_C),
    "mi35_formC": (*_STATUS, *_OF_C, "maxlen"),
}


class HslExtents:
    """The `Extents` of one routine."""

    def __init__(self, routine: Callable[..., Any]) -> None:
        self._name = routine.__name__
        self._parameters = parameters = inspect.signature(routine).parameters
        derived = [name for name in ("keep", "control", "info") if name in parameters]
        self._types = {name: parameters[name].annotation for name in derived}
        self._sizes = [name for name in _SIZES if name in parameters]
        self._suffix = "A" if "ptrA" in parameters else ""
        self._keeps = KeepBuilder()

    def going_in(self, given: dict[str, Any]) -> Snapshot:
        before = {name: scalar(given[name]) for name in self._sizes}
        if "trans" in given:
            before["trans"] = scalar(given["trans"], arguments.logical)
        unfit = [name for name, kind in self._types.items() if not isinstance(given[name], kind)]
        if unfit:
            return before | {name: described(given[name]) for name in unfit}
        if "z" in given:
            return before | _vectors(given, count(before["n"]))
        if "control" in given:
            control = given["control"]
            before |= _fields("control", control, (f.name for f in dataclasses.fields(control)))
            before |= self._problem(given, before)
        return before

    def _problem(self, given: dict[str, Any], before: Snapshot) -> Snapshot:
        """Take the matrix, and if its pointers are sound, the vectors that go with it."""
        n, m = count(before["n"]), count(before.get("m"))
        taken = _columns(given, n, self._suffix)
        if len(taken) == 1:
            return taken
        take = {"weight": (reals, m), "b": (reals, m)}
        if count(before["control%iscale"]) == 5:
            take["scale"] = reals, n
        if count(before["control%iorder"]) == 3:
            take["perm"] = take["invp"] = integers, n
        elif given.get("perm") is not None and given.get("invp") is not None:
            take["perm"] = take["invp"] = integers, 0  # which is refused whatever they hold
        taken |= {key: kind(given[key], size) for key, (kind, size) in take.items() if key in given}
        if given.get("ptrC") is not None:
            taken["ptrC"] = integers(given["ptrC"], n + 1, read=0)
        return taken

    def coming_out(self, given: dict[str, Any], before: Snapshot, result: Any) -> Snapshot:
        info = given["info"]
        refused = info.flag < 0
        after = _fields("info", info, _STATUS if refused else _REPORTED.get(self._name, _STATUS))
        if self._name == "mi35_check_matrix" and info.kept_rows is not None:
            m, n = result
            vectors = {
                key: reals(given[key], m) for key in ("weight", "b") if given[key] is not None
            }
            return after | {"m": m, "n": n} | _columns(given, n) | vectors
        if refused:
            return after
        n = count(before.get("n"))
        if "y" in given:
            after["y"] = reals(given["y"], n)
        elif "ptrC" in given:
            after |= _columns(dict(zip(("ptrC", "rowC", "valC"), result, strict=True)), n, "C")
        elif "control" in given:
            cleaned = after.get("info%oor") or after.get("info%dup")
            after |= (_columns(given, n) if cleaned else {}) | take_keep(given["keep"])
        return after

    def parts(self, before: Snapshot, after: Snapshot | None = None) -> list[Part]:
        return recorded_parts.parts(self._name, before, after)

    def is_single(self, before: Snapshot) -> bool:
        return recorded_parts.is_single(before)

    def arguments(self, before: Snapshot, after: Snapshot) -> dict[str, Any] | None:
        given = {}
        for name, parameter in self._parameters.items():
            if name in self._types:
                given[name] = self._derived(name, before)
            elif name in before:
                given[name] = rebuilt(before[name])
            elif parameter.default is None or name.endswith("C"):
                given[name] = None
            else:  # The routine did not get as far as this.
                given[name] = []
        return given

    def _derived(self, name: str, before: Snapshot) -> Any:
        kind = self._types[name]
        if name == "keep":
            return self._keeps.build(kind, before)
        record = kind()
        for field in dataclasses.fields(record) if name == "control" else ():
            key = f"control%{field.name}"
            if key in before:
                setattr(record, field.name, before[key])
            elif f"{key}(1)" in before:
                setattr(record, field.name, (before[f"{key}(1)"], before[f"{key}(2)"]))
        return record


find_extents = HslExtents


def _fields(prefix: str, record: Any, names: Iterable[str]) -> Snapshot:
    """Take components of control or info. MI30's two shifts become two scalars."""
    taken: Snapshot = {}
    for name in names:
        value, default = getattr(record, name), record.__dataclass_fields__[name].default
        if default is dataclasses.MISSING:
            taken |= {f"{prefix}%{name}({k})": float(value[k]) for k in (1, 2)}
        else:
            taken[f"{prefix}%{name}"] = scalar(value, FIELD_CHECKS[type(default)])
    return taken


def _columns(given: dict[str, Any], n: int, suffix: str = "") -> Snapshot:
    """Take ptr, and if it describes n columns, row and val."""
    ptr, row, val = f"ptr{suffix}", f"row{suffix}", f"val{suffix}"
    taken: dict[str, Entry] = {ptr: integers(given[ptr], n + 1 if n > 0 else 0)}
    pointers = values_of(taken, ptr)
    if 0 < n == len(pointers) - 1 and pointers[0] == 1 and np.all(pointers[1:] >= pointers[:-1]):
        entries = int(pointers[-1]) - 1
        taken |= {row: integers(given[row], entries), val: reals(given[val], entries)}
    return taken


def _vectors(given: dict[str, Any], n: int) -> Snapshot:
    """Take the arguments of a solve."""
    keep = take_keep(given["keep"])
    if keep["keep"] == NO_FACTOR or n != len(values_of(keep, "keep%invp")):
        return keep
    return keep | {"z": reals(given["z"], n), "y": reals(given["y"], n, read=0)}
