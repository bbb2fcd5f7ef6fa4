"""Where the bridge finds the handler of a Fortran routine, on that routine's first call."""

import importlib
import sys
import warnings
from collections.abc import Callable
from functools import partial

from hslcompat import _units
from hslcompat._link.frame import Host


def bind(host: Host, label: str) -> Callable[[memoryview], object]:
    """Return the handler for a label made by `source.forward`. It takes the call's slots."""
    name, precision, module, fingerprint = label.split()
    routine = importlib.import_module(module).Routine(name, precision)
    if routine.fingerprint != fingerprint:
        raise RuntimeError(
            f"{name} has changed since this program was linked: compile and link it again"
        )
    _units.set_writer(host.write)
    if not sys.orig_argv:  # the bridge started this interpreter
        warnings.showwarning = partial(_show_warning, host)
    return partial(routine.call, host)


def _show_warning(host: Host, message: Warning | str, *origin: object) -> None:
    """Write to standard error, without a line of Python that the driver's author never wrote."""
    host.write(0, f"Warning: {message}")
