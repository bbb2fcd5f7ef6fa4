"""An implementation as a probe sees it: its public names, its output and its memory."""

import contextlib
import importlib
import importlib.util
import io
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from hslcompat.conformance._declarations import FORTRAN_FAMILIES, HSL_FAMILIES

# The module in which this distribution offers each family.
HOMES = {
    "mi28": "hslcompat",
    "mi30": "hslcompat",
    "mi35": "hslcompat",
    "dssky": "cxmlcompat",
    "dusky": "cxmlcompat",
    "lse": "hslcompat.elemental",
    "adpcg": "hslcompat.adpcg",
}
FAMILIES = tuple(HOMES)
UNIT = 11  # the one that `Implementation.written` opens

Watcher = Callable[[str | None], None]  # is told the routine that is entered, then None


class Untested(Exception):
    """The implementation lacks something that the probe needs."""


class Differs(Exception):
    """The probe cannot go on, since the implementation has failed at an earlier step."""


class Implementation:
    """One family in a Python module, whose names are the attributes of this object.

    A name is sought in the module, in both letter cases, and then in the part of it that is named
    as ours is: `port.mi35`, `port.elemental`, `port.adpcg`. One that is absent raises `Untested`.
    """

    is_fortran = False

    def __init__(self, module: Any, family: str, watcher: Watcher | None = None) -> None:
        self.family, self._watcher = family, watcher or (lambda routine: None)
        module = HOMES[family] if module is None else module
        self._module = importlib.import_module(module) if isinstance(module, str) else module

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        found = self._find(name)
        # Probes do nothing with an HSL type but call it, so it is watched as a routine is.
        if not callable(found) or (isinstance(found, type) and self.family not in HSL_FAMILIES):
            return found

        def watched(*arguments: Any, **keywords: Any) -> Any:
            self._watcher(name)
            result = found(*arguments, **keywords)
            self._watcher(None)
            return result

        return watched

    def _find(self, name: str) -> Any:
        spellings = [name]
        if self.family in FORTRAN_FAMILIES:  # Fortran ignores case, so a port may use either
            spellings += [name.lower(), name.upper()]
        for place in self._places():
            for spelling in spellings:
                if hasattr(place, spelling):
                    return getattr(place, spelling)
        raise Untested(f"the module has no {name}")

    def _places(self) -> Iterator[Any]:
        yield self._module
        part = HOMES[self.family].partition(".")[2] or self.family
        if hasattr(self._module, part):
            yield getattr(self._module, part)
        elif hasattr(self._module, "__path__"):
            name = f"{self._module.__name__}.{part}"
            if importlib.util.find_spec(name):
                yield importlib.import_module(name)

    def in_single_precision(self) -> "Implementation":
        """In Python the same names serve both precisions."""
        return self

    def printed(self, action: Callable[[], object]) -> str:
        """Do `action`, and return what it wrote on standard output, from Python or from below."""
        with tempfile.TemporaryFile() as file, contextlib.redirect_stdout(io.StringIO()) as text:
            saved = os.dup(1)
            os.dup2(file.fileno(), 1)
            try:
                action()
            finally:
                os.dup2(saved, 1)
                os.close(saved)
            file.seek(0)
            return text.getvalue() + file.read().decode(errors="replace")

    def written(self, action: Callable[[], object]) -> str:
        """Do `action` with `UNIT` open, and return what it wrote there."""
        units = self
        if getattr(self._module, "__name__", "") == "cxmlcompat":  # which shares hslcompat's units
            units = Implementation("hslcompat", self.family)
        open_unit, close_unit = units.open_unit, units.close_unit
        with tempfile.TemporaryDirectory() as folder:
            open_unit(UNIT, path := os.path.join(folder, "unit"))
            try:
                action()
            finally:
                close_unit(UNIT)
            return Path(path).read_text(errors="replace")

    def short_of_memory(self, spare: int) -> contextlib.AbstractContextManager[None]:
        """Within this context, the routines can allocate only `spare` more bytes."""
        return address_space_limited(os.getpid(), spare)


@contextlib.contextmanager
def address_space_limited(process: int, spare: int) -> Iterator[None]:
    """Let a process grow by no more than `spare` bytes, for the time being."""
    if sys.platform != "linux":
        raise Untested("memory can be limited on Linux only")
    import resource

    size = int(Path(f"/proc/{process}/statm").read_text().split()[0]) * resource.getpagesize()
    soft, hard = resource.prlimit(process, resource.RLIMIT_AS)
    limit = size + spare if soft == resource.RLIM_INFINITY else min(size + spare, soft)
    resource.prlimit(process, resource.RLIMIT_AS, (limit, hard))
    try:
        yield
    finally:
        with contextlib.suppress(ProcessLookupError):
            resource.prlimit(process, resource.RLIMIT_AS, (soft, hard))


def assign(record: Any, **fields: Any) -> Any:
    """Set fields that a control must already have, and return it. A plain class would add them."""
    for name, value in fields.items():
        getattr(record, name)
        setattr(record, name, value)
    return record


def require_python(implementation: Implementation) -> None:
    """Leave untested in Fortran a fact that a Fortran program cannot observe."""
    if implementation.is_fortran:
        raise Untested("a Fortran program cannot observe this")
