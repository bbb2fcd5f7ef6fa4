"""The names that pickles and linked programs hold, which must therefore never stop working.

A pickle names its class by the public module that `_base.pickles.pin` gives it, and a linked
program calls `bind` here. Release 0.1.0 wrote the names of private modules instead. Each of those
is still importable, as another name for the module that now offers its contents.
"""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

from hslcompat._base.loading import loading

# None marks a package that was only the parent of others.
_OLD_MODULES = {
    "hslcompat._front": None,
    "hslcompat._front.preconditioners": "hslcompat.solvers",
    "hslcompat._front.results": "hslcompat.solvers",
    "hslcompat._link": None,
    "hslcompat._link.runtime": __name__,
    "hslcompat.elemental._containers": "hslcompat.elemental",
}


def bind(write: object, label: str) -> object:
    """Return the handler of a Fortran routine. The bridge calls this on the routine's first use."""
    with loading():
        return importlib.import_module("hslcompat._tools.link.runtime").bind(write, label)


class _OldModuleImporter:
    """The finder and loader of `_OLD_MODULES`. Python asks it only for what no file provides."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name not in _OLD_MODULES:
            return None
        return ModuleSpec(name, self, is_package=_OLD_MODULES[name] is None)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Leave that to Python."""

    def exec_module(self, module: ModuleType) -> None:
        if home := _OLD_MODULES[module.__name__]:
            sys.modules[module.__name__] = importlib.import_module(home)


def install() -> None:
    """Make the old names importable."""
    sys.meta_path.append(_OldModuleImporter())
