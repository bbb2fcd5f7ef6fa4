"""Where the bridge finds the handler of a Fortran routine, on that routine's first call."""

import ctypes
import importlib.util
import os
import sys
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

from hslcompat._base import units
from hslcompat._tools.link.protocol import Handler

Writer = Callable[[int, str], None]  # puts a line on one of the program's units


def bind(write: Writer, label: str) -> Handler:
    """Return the handler for a label made by `source.forward`."""
    name, precision, package, fingerprint = label.split()
    package = package.partition(".")[0]  # Release 0.1.0 named a module within the package.
    routine = importlib.import_module(f"{package}._tools.link.calls").find_routine(name, precision)
    if routine.fingerprint != fingerprint:
        raise RuntimeError(
            f"{name} has changed since this program was linked: compile and link it again"
        )
    _keep_metis_apart()
    units.set_writer(write)
    if not sys.orig_argv:  # the bridge started this interpreter
        warnings.showwarning = partial(_show_warning, write)
    handler: Handler = routine.call
    return handler


def _keep_metis_apart() -> None:
    """Have PyMetis call its own METIS, not the program's, whose integers may be of another width.

    Drivers of HSL often link one, and the loader prefers the program's symbols unless told not to.
    """
    package = importlib.util.find_spec("pymetis")
    if package and package.origin and hasattr(ctypes.CDLL(None), "METIS_NodeND"):
        for extension in Path(package.origin).parent.glob("*.so"):
            ctypes.CDLL(str(extension), os.RTLD_DEEPBIND)


def _show_warning(write: Writer, message: Warning | str, *origin: object) -> None:
    """Write to standard error, without a line of Python that the driver's author never wrote."""
    write(0, f"Warning: {message}")
