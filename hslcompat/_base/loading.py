"""Loading on first use, by one thread at a time.

Numba and SciPy import themselves in circles. If two threads enter one of them by different modules,
Python ends the deadlock by handing out a half-made module, which can spoil every later call.
"""

import threading
from collections.abc import Callable
from typing import Any

import lazy_loader

# No module may take this as it is imported: the holder might be waiting for that module.
LOADING = threading.RLock()


def attach_stub(
    package: str, file: str
) -> tuple[Callable[[str], Any], Callable[[], list[str]], list[str]]:
    """Return a package's `__getattr__`, `__dir__` and `__all__`, from its `__init__.pyi`."""
    load, listing, names = lazy_loader.attach_stub(package, file)
    public = frozenset(names)

    def load_in_turn(name: str) -> Any:
        if name not in public:  # as when one of the package's modules imports another
            return load(name)
        with LOADING:
            return load(name)

    return load_in_turn, listing, names
