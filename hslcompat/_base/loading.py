"""Loading on first use, by one thread at a time.

Numba and SciPy import themselves in circles. If two threads enter one of them by different modules,
Python ends the deadlock by handing out a half-made module, which can spoil every later call. So
can Ctrl-C in the middle of such an import.
"""

import functools
import importlib
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

import lazy_loader

from hslcompat._base.signals.handlers import deferred_signals

_TURN = threading.RLock()


@contextmanager
def loading() -> Iterator[None]:
    """Import without interruption. No module may use this as it is imported, or it may deadlock."""
    with _TURN, deferred_signals():
        yield


@functools.cache
def load_module(name: str) -> ModuleType:
    with loading():
        return importlib.import_module(name)


def attach_stub(
    package: str, file: str
) -> tuple[Callable[[str], Any], Callable[[], list[str]], list[str]]:
    """Return a package's `__getattr__`, `__dir__` and `__all__`, from its `__init__.pyi`."""
    load, listing, names = lazy_loader.attach_stub(package, file)
    public = frozenset(names)

    def load_in_turn(name: str) -> Any:
        if name not in public:  # as when one of the package's modules imports another
            return load(name)
        with loading():
            return load(name)

    return load_in_turn, listing, names
