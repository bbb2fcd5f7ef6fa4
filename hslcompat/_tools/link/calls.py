"""Serving a Fortran program's call of an HSL_MI28, HSL_MI30 or HSL_MI35 routine.

The Fortran `keep` owns its factor, and Python remembers none between calls: each one works on views
of the components. So a `keep` may be assigned, go out of scope or be private to a thread.

The slots of a call are its arguments, then the components of the factor in `keep`. The slot of
`keep` itself holds the unit for the errors of a solve; those of `control` and `info` hold bytes.
"""

import importlib
import inspect
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from hslcompat._base.arrays import Array
from hslcompat._tools.link import declared, protocol
from hslcompat._tools.link.derived_types import DerivedType, components_of
from hslcompat._tools.link.protocol import LONG, DType, Handler, Kinds, Results

SCALARS = {"m", "n", "lsize", "rsize", "job", "trans"}
ALLOCATABLE = {"rowC", "valC"}
INTEGER_ARRAYS = {"ptr", "row", "ptrA", "rowA", "ptrC", "rowC", "perm", "invp"}


def _keep_components(package: str, kinds: Kinds) -> dict[str, DType]:
    """Those that make up the factor, in the order of its `arrays`."""
    real, integer, _ = kinds
    factor = {"fact_ptr": LONG, "fact_row": integer, "fact_val": real, "invp": integer}
    pivots = {"d": real} if package == "mi30" else {}
    return {**factor, "scale": real, **pivots}


class HslRoutine:
    """One routine in one precision, with the components of its types in the given `orders`.

    Attributes
    ----------
    arguments : list of str
        The names of its arguments, in order; `optional` holds those that may be absent.
    arrays : dict
        The element types of those that are arrays.
    components : dict
        Those of the factor in `keep`, if it has one.
    call : callable
        The handler.
    scalar_results, array_results : list of str, dict
        The Fortran variables for what it returns. It may return the scalars alone.
    """

    family = "hslcompat"

    def __init__(
        self, name: str, precision: str, orders: Mapping[str, Sequence[str]] = declared.ORDERS
    ) -> None:
        self.name, self.precision = name, precision
        package, _, job = name.partition("_")
        module = importlib.import_module(f"hslcompat.{package}")
        self.kinds = kinds = protocol.PRECISIONS[precision]
        self._function = getattr(module, name)
        parameters = inspect.signature(self._function).parameters
        self.arguments = list(parameters)
        self.optional = {key for key, value in parameters.items() if value.default is None}
        self.control, self.info = (
            DerivedType(kind, components_of(kind, kinds, orders))
            for kind in (getattr(module, f"{package}_control"), getattr(module, f"{package}_info"))
        )
        self.keep = getattr(module, f"{package}_keep")
        self.arrays = {
            key: kinds.integer if key in INTEGER_ARRAYS else kinds.real
            for key in self.arguments
            if key not in SCALARS | {"control", "info", "keep"}
        }
        self.components = _keep_components(package, kinds) if "keep" in parameters else {}
        self.is_solve = job in ("precondition", "solve")
        self.call, self.scalar_results, self.array_results = self._choose_handler()
        records = self.control.layout, self.info.layout
        self.fingerprint = protocol.fingerprint(
            [self.arguments, self.components, records, self.scalar_results]
        )
        self._thread = threading.local()

    def _choose_handler(self) -> tuple[Handler, list[str], dict[str, DType]]:
        if self.is_solve:
            return self._solve, ["info%flag", "info%stat"], {}
        if self.components:
            parts = {f"keep%{name}": dtype for name, dtype in self.components.items()}
            return self._change_keep, ["keep%unit_error"], parts
        if "rowC" in self.arguments:
            return self._form, [], {name: self.arrays[name] for name in ("rowC", "valC")}
        return self._check, ["m", "n"], {}

    def _solve(self, *slots: Any) -> Results:
        """A solve sets only `flag` and `stat`, so the rest of `info` need not cross."""
        count = len(self.arguments)
        *leading, unit, z, y, _ = slots[:count]
        try:
            info = self._thread.info
        except AttributeError:
            info = self._thread.info = self.info.kind()
        info.stat = 0
        self._function(*leading, self._view_keep(unit, slots[count:]), z, y, info)
        return info.flag, info.stat

    def _change_keep(self, *slots: Any) -> Results:
        given = dict(zip(self.arguments, slots, strict=False))
        keep = given["keep"] = self._view_keep(given["keep"], slots[len(given) :])
        before = keep._factor
        self._run(given)
        after, count = keep._factor, len(self.components)
        if after is before and after is not None:
            return (keep._unit_error,)
        return keep._unit_error, *self._typed(after.arrays[:count] if after else [None] * count)

    def _form(self, *slots: Any) -> Results:
        return self._typed(self._run(dict(zip(self.arguments, slots, strict=True)))[1:])

    def _check(self, *slots: Any) -> Results:
        return tuple(self._run(dict(zip(self.arguments, slots, strict=True))))

    def _run(self, given: dict[str, Any]) -> Any:
        """Call the routine on the twins of `control` and `info`, and carry `info` back."""
        memory = given["info"]
        given["info"] = self.info.read(memory)
        if "control" in given:
            given["control"] = self.control.read(given["control"])
        result = self._function(**given)
        self.info.write(memory, given["info"])
        return result

    def _view_keep(self, unit: int, components: Sequence[Array]) -> Any:
        """Components that make no whole factor count as none: a driver may deallocate any."""
        ptr, row, val, *vectors = components
        n = len(ptr) - 1
        if {*map(len, vectors)} == {n} and len(row) >= ptr.item(n) - 1 <= len(val):
            return self.keep._from_arrays(*components, unit_error=unit)
        keep = self.keep()
        keep._unit_error = unit
        return keep

    def _typed(self, arrays: Iterable[Array | None]) -> Results:
        """Give allocatable results the form in which Fortran reads them."""
        return tuple(
            None if array is None else np.ascontiguousarray(array, dtype)
            for array, dtype in zip(arrays, self.array_results.values(), strict=True)
        )


def versions(name: str, precision: str) -> Iterator[HslRoutine]:
    yield HslRoutine(name, precision)
    yield HslRoutine(name, precision, orders={})  # Format 1 had the order of the Python fields.
