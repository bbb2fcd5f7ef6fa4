"""A Fortran library under the names and conventions of a Python module, for the same probes."""

import contextlib
import functools
import itertools
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from hslcompat._base.arrays import Array
from hslcompat.conformance import _declarations as declared
from hslcompat.conformance._fortran import source
from hslcompat.conformance._fortran.server import Operands, Server
from hslcompat.conformance._implementation import Implementation, Untested, Watcher

_UNSET = -12345  # IERROR on entry
_TYPES_BY_HUGE: dict[float, type[np.generic]] = {
    1.0: np.bool_,
    **{float(np.iinfo(kind).max): kind for kind in (np.int8, np.int16, np.int32, np.int64)},
    **{float(np.finfo(kind).max): kind for kind in (np.float32, np.float64)},
}
_variables = itertools.cycle(range(1, source.RECORDS + 1))


class RemoteRecord:
    """A control, info or keep that lives in the program. Its components are attributes."""

    _server: Server
    _kind: str
    _variable: int

    def __init__(self, server: Server, kind: str) -> None:
        vars(self).update(_server=server, _kind=kind, _variable=next(_variables))
        server.run(kind, Operands([self._variable]))

    def _exchange(self, name: str, value: Any) -> Array:
        operands = Operands([self._variable], np.asarray(value, float))
        return self._server.run(f"{self._kind}%{name}", operands).w

    def __getattr__(self, name: str) -> Any:
        reply = self._exchange(name, [])
        if len(reply) == 0:
            return None  # as in Python, for an array that is not allocated
        values = reply[1:].astype(_TYPES_BY_HUGE[reply[0]])
        return values if self._kind.endswith("keep") or len(values) != 1 else values.item()

    def __setattr__(self, name: str, value: Any) -> None:
        self._exchange(name, value)


class FortranLibrary(Implementation):
    """One family in one precision. `servers` holds its program in each precision."""

    is_fortran = True

    def __init__(
        self, servers: Mapping[str, Server], family: str, watcher: Watcher | None = None,
        precision: str = "double",
    ) -> None:  # fmt: skip
        super().__init__(servers, family, watcher)
        self._servers, self._server = servers, servers[precision]

    def _find(self, name: str) -> Any:
        if name in declared.ROUTINES:
            self._server.require(name)
            return functools.partial(self._call, name)
        if name.removeprefix(f"{self.family}_") in source.DERIVED_TYPES:
            return functools.partial(RemoteRecord, self._server, name)
        raise Untested(f"{name} exists only in Python")

    def _call(self, routine: str, *values: Any, **keywords: Any) -> Any:
        names = [*declared.required(routine), *declared.optional(routine)][: len(values)]
        given = dict(zip(names, values, strict=True)) | keywords
        for name in source.ALLOCATABLE.keys() & given.keys():
            given[name] = np.empty(0)
        sent = Operands([])
        sent.s = [_place(sent, name, value) for name, value in given.items()] + [_UNSET]
        reply = self._server.run(source.call_name(routine, names, list(keywords)), sent)
        results = {}
        for name, before, after in zip(given, sent.s, reply.s, strict=False):
            if name in declared.SCALARS:
                results[name] = _write_back(given[name], after)
            elif name not in source.DERIVED_TYPES:
                results[name] = _write_back(
                    given[name], getattr(reply, source.pool(name))[before - 1]
                )
        if routine == "mi35_check_matrix":
            return results["m"], results["n"]
        if routine == "mi35_formC":
            return given["ptrC"], results["rowC"].astype(int), results["valC"]
        return reply.s[-1] if routine in declared.SKYLINE_ROUTINES else None

    def in_single_precision(self) -> Implementation:
        return FortranLibrary(self._servers, self.family, self._watcher, "single")

    def printed(self, action: Callable[[], object]) -> str:
        self._server.printed = ""
        action()
        return self._server.printed

    def written(self, action: Callable[[], object]) -> str:
        self._server.written = ""
        action()
        return self._server.written

    @contextlib.contextmanager
    def short_of_memory(self, spare: int) -> Iterator[None]:
        self._server.spare = spare
        try:
            yield
        finally:
            self._server.spare = None


def _place(operands: Operands, name: str, value: Any) -> int:
    """Return an argument's element of `s`. An array that is passed twice has one place."""
    if name in declared.SCALARS:
        return int(value)
    if name in source.DERIVED_TYPES:
        return int(value._variable)
    arrays = getattr(operands, source.pool(name))
    if not any(array is value for array in arrays):
        arrays.append(value)
    return 1 + [array is value for array in arrays].index(True)


def _write_back(argument: Any, result: Any) -> Any:
    """Fill an array, which may have no dimension, as the routine did. Return the result."""
    if isinstance(argument, np.ndarray) and argument.size == np.size(result):
        argument[...] = np.reshape(result, argument.shape, order="F")
    return result
