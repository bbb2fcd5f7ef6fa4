"""Timing a solve apart from the imports and compilations that its first calls bring about."""

import builtins
import contextlib
import functools
import importlib
import importlib.util
import sys
import threading
from collections.abc import Callable, Iterator
from time import perf_counter
from typing import Any

_SOLVING, _IMPORTING, _COMPILING = "seconds", "import_seconds", "compile_seconds"
_IMPORTERS = (
    (builtins, "__import__"),
    (importlib, "import_module"),
    (importlib.util, "module_from_spec"),  # which loads the Fortran kernel
)
_COMPILER_LOCK = "numba:compiler_lock"  # held to compile a kernel, or to load it from the cache


class _Accounts:
    """Charges each moment once: to the outermost import or compilation, or else to the solve."""

    def __init__(self, cleanup: contextlib.ExitStack) -> None:
        self._seconds = dict.fromkeys((_SOLVING, _IMPORTING, _COMPILING), 0.0)
        self._account, self._since, self._depth = _SOLVING, perf_counter(), 0
        self._lock, self._cleanup = threading.RLock(), cleanup
        self._awaits_numba = True

    def close(self) -> dict[str, float]:
        """Return the totals. A module may have kept one of our importers, to call it later."""
        with self._lock:
            self._switch(_SOLVING)
            self._awaits_numba = False
            return dict(self._seconds)

    def _switch(self, account: str) -> None:
        now = perf_counter()
        self._seconds[self._account] += now - self._since
        self._account, self._since = account, now

    def _enter(self, account: str) -> None:
        with self._lock:
            self._depth += 1
            if self._depth == 1:
                self._switch(account)

    def _leave(self) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                self._switch(_SOLVING)

    def notify(self, event: Any) -> None:
        if event.is_start:
            self._enter(_COMPILING)
        else:
            self._leave()

    def as_import(self, importer: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(importer)
        def charged(*arguments: Any, **options: Any) -> Any:
            self._enter(_IMPORTING)
            try:
                return importer(*arguments, **options)
            finally:
                if self._depth == 1:
                    self.follow_numba()
                self._leave()

        return charged

    def follow_numba(self) -> None:
        """Listen to Numba once something has imported it, which the Fortran kernel never does."""
        if not self._awaits_numba or "numba" not in sys.modules:
            return
        self._awaits_numba = False
        from numba.core import entrypoints, event

        entrypoints.init_all()  # Numba's search for its plug-ins, which precedes the first lock
        event.Listener.register(_Accounts)
        self._cleanup.enter_context(event.install_listener(_COMPILER_LOCK, self))


@contextlib.contextmanager
def timed() -> Iterator[dict[str, float]]:
    """Yield a dict that receives the report's three times, which add up to that of the block."""
    with contextlib.ExitStack() as cleanup:
        accounts = _Accounts(cleanup)
        for owner, name in _IMPORTERS:
            cleanup.callback(setattr, owner, name, getattr(owner, name))
            setattr(owner, name, accounts.as_import(getattr(owner, name)))
        accounts.as_import(accounts.follow_numba)()
        times: dict[str, float] = {}
        cleanup.callback(lambda: times.update(accounts.close()))
        yield times
