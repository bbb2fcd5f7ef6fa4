"""Serving a C program's call of an HSL_MI28 routine.

C's `keep` is an opaque handle, so Python holds the factor. A handle is a number that is never given
out twice, so that a stale one is known as such. The slot of `keep` is the caller's variable itself.
"""

import inspect
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from hslcompat import mi28
from hslcompat._base import units
from hslcompat._base.arrays import Array
from hslcompat._tools.link import declared, protocol
from hslcompat._tools.link.derived_types import Component, DerivedType, components_of
from hslcompat._tools.link.protocol import Results

NAMES = ["mi28_factorize", "mi28_precondition", "mi28_solve", "mi28_finalise"]

_CALLERS_ORDER = 3  # the value of control.iorder with which `perm` is read
_FROM_ZERO = "control.f_arrays is 0, so the call counts from 0, but this message counts from 1."

_handles = itertools.count(1 << 40, 16)  # far from the small numbers that memory is full of
_keeps: dict[tuple[str, int], mi28.mi28_keep] = {}  # by precision and handle


class CRoutine:
    """One function of hsl_mi28.h in one precision. Each returns `flag` and `stat`."""

    family = "mi28"

    def __init__(self, name: str, precision: str) -> None:
        self.name, self.precision = name, precision
        self.kinds = kinds = protocol.PRECISIONS[precision]._replace(logical=np.dtype(bool))
        self._function = getattr(mi28, name)
        parameters = inspect.signature(self._function).parameters.values()
        self.arguments = [item.name for item in parameters if item.kind != item.KEYWORD_ONLY]
        control, info = (
            components_of(kind, kinds, declared.ORDERS)
            for kind in (mi28.mi28_control, mi28.mi28_info)
        )
        base = Component("f_arrays", kinds.integer, 0)
        self.control = DerivedType(mi28.mi28_control, [base, *control])
        self.info = DerivedType(mi28.mi28_info, info)
        self.fingerprint = protocol.fingerprint(
            [self.arguments, self.control.layout, self.info.layout]
        )
        self._handler = {"mi28_factorize": self._factorize, "mi28_finalise": self._finalise}.get(
            name, self._solve
        )

    def call(self, *slots: Any) -> Results:
        info = mi28.mi28_info()
        self._handler(info, *slots)
        return info.flag, info.stat

    def _key(self, variable: Array) -> tuple[str, int]:
        return self.precision, variable.item() if len(variable) else 0

    def _solve(self, info: mi28.mi28_info, *slots: Any) -> None:
        *leading, variable, z, y, _ = slots
        keep = _keeps.get(self._key(variable)) or mi28.mi28_keep()
        self._function(*leading, keep, z, y, info)

    def _finalise(self, info: mi28.mi28_info, *slots: Any) -> None:
        variable = slots[0]
        self._function(_keeps.pop(self._key(variable), None) or mi28.mi28_keep(), info)
        variable[:] = 0

    def _factorize(self, info: mi28.mi28_info, *slots: Any) -> None:
        given = dict(zip(self.arguments, slots, strict=True))
        variable, memory = given["keep"], given["info"]
        for name in ("keep", "control"):
            if not len(given[name]):
                raise ValueError(f"{name} is NULL")
        variable[0] = next(_handles)
        keep = _keeps[self._key(variable)] = mi28.mi28_keep()
        fields = self.control.changed_fields(given["control"])
        run = self._function if fields.pop("f_arrays", 0) else self._factorize_from_zero
        given |= {name: None for name in ("scale", "perm") if not len(given[name])}
        given |= {"keep": keep, "control": self.control.kind(**fields), "info": info}
        run(**given)
        self.info.write(memory, info)

    def _factorize_from_zero(self, ptr: Array, row: Array, perm: Array | None, **rest: Any) -> None:
        """Work on 1-based copies. Only what the routine would read is copied."""
        control, info = rest["control"], rest["info"]
        pointers = _from_one(ptr)
        is_valid = len(ptr) > 0 and ptr[0] == 0 and bool((ptr[1:] >= ptr[:-1]).all())
        rows = _from_one(row if is_valid else row[:0])
        order = _from_one(perm) if perm is not None and control.iorder == _CALLERS_ORDER else None
        self._function(ptr=pointers, row=rows, perm=order, **rest)
        if info.flag < 0:
            units.write(control.unit_error, _FROM_ZERO)
        elif info.oor or info.dup:
            ptr[:], row[:] = pointers - 1, rows - 1


def _from_one(indices: Array) -> Array:
    shifted: Array = np.add(indices, 1, dtype=np.int64)
    return shifted


def versions(name: str, precision: str) -> Iterator[CRoutine]:
    yield CRoutine(name, precision)
