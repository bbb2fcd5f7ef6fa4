"""Where the bridge finds the handler of a linked routine, on that routine's first call."""

import ctypes
import importlib.util
import os
import sys
import warnings
from functools import partial
from pathlib import Path

from hslcompat._base.units import Writer, redirected
from hslcompat._tools.link.protocol import Handler

# The module whose function `versions` gives each format of a routine, the newest first.
_FAMILIES = {
    "hslcompat": "hslcompat._tools.link.calls",
    "cxmlcompat": "cxmlcompat._tools.link.calls",
    "mi28": "hslcompat._tools.link.c.mi28_calls",
    "elemental": "hslcompat._tools.link.elemental.calls",
}


def bind(write: Writer, label: str) -> Handler:
    """Return the handler for a label made by `protocol.label`."""
    name, precision, family, fingerprint = label.split()
    family = family.partition(".")[0]  # Release 0.1.0 named a module within the package.
    versions = importlib.import_module(_FAMILIES[family]).versions(name, precision)
    routine = next((known for known in versions if known.fingerprint == fingerprint), None)
    if routine is None:
        raise RuntimeError(
            f"{name} has changed since this program was linked: compile and link it again"
        )
    _keep_metis_apart()
    if not sys.orig_argv:  # the bridge started this interpreter
        warnings.showwarning = partial(_show_warning, write)
    return redirected(routine.call, write)


def _keep_metis_apart() -> None:
    """Have PyMetis call its own METIS, not the program's, whose integers may be of another width.

    Drivers of HSL often link one, and the loader prefers the program's symbols unless told not to.
    The orderings call PyMetis wherever they cannot load their private copy of METIS.
    """
    package = importlib.util.find_spec("pymetis")
    if package and package.origin and hasattr(ctypes.CDLL(None), "METIS_NodeND"):
        for extension in Path(package.origin).parent.glob("*.so"):
            ctypes.CDLL(str(extension), os.RTLD_DEEPBIND)


def _show_warning(write: Writer, message: Warning | str, *origin: object) -> None:
    """Write to standard error, without a line of Python that the driver's author never wrote."""
    write(0, f"Warning: {message}")
