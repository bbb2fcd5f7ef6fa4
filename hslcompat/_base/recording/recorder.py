"""The wrapper that records a routine's calls. No failure of its own reaches the caller."""

import contextlib
import functools
import inspect
import math
import os
import sys
import threading
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from hslcompat._base.recording.layout import Stop
from hslcompat._base.recording.parts import extents_of
from hslcompat._base.recording.snapshot import Snapshot, raised
from hslcompat._base.recording.writer import LimitReached, RecordingWriter

LIMIT_VARIABLE, DEFAULT_LIMIT = "HSLCOMPAT_RECORD_LIMIT", "1e9"


class Recorder:
    """The recording of this process. It starts at the first call, so an import replaces nothing."""

    def __init__(self, folder: str) -> None:
        self._folder, self._run = Path(folder), os.urandom(16).hex()
        with contextlib.suppress(OSError):  # With no working folder, the first call will say so.
            self._folder = self._folder.absolute()
        self._reset()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._reset)

    def _reset(self) -> None:
        self._lock = threading.RLock()
        self._writer: RecordingWriter | None = None
        self._threads: dict[int, int] = {}
        self._count, self._stopped = 0, False

    def wrap(self, routine: Callable[..., Any]) -> Callable[..., Any]:
        """Return a function with the routine's name and signature that records each call."""
        bind, extents = _binder(routine), extents_of(routine)

        @functools.wraps(routine)
        def recording(*arguments: Any, **keywords: Any) -> Any:
            given = None if self._stopped else bind(arguments, keywords)
            begun = given and self._attempt(self._begin, routine.__name__, extents.going_in, given)
            if not begun:
                return routine(*arguments, **keywords)
            number, before = begun
            try:
                result = routine(*arguments, **keywords)
            except BaseException as error:
                self._attempt(self._end, number, raised, error)
                raise
            self._attempt(self._end, number, extents.coming_out, given, before, result)
            return result

        recording.unrecorded = routine  # type: ignore[attr-defined]
        return recording

    def _attempt(self, step: Callable[..., Any], *arguments: Any) -> Any:
        """Take a step of the recording, which ends if the step fails or is interrupted."""
        with self._lock, np.errstate(all="ignore"):
            try:
                return None if self._stopped else step(*arguments)
            except LimitReached:
                detail = f"it is at its limit of {self._limit:g} bytes; raise {LIMIT_VARIABLE}"
                self._stop(Stop.LIMIT, detail)
            except BaseException as error:
                cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
                self._stop(Stop.FAILURE, cause)
                if _is_the_callers(error):
                    raise
        return None

    def _begin(
        self, routine: str, take: Callable[..., Snapshot], given: dict[str, Any]
    ) -> tuple[int, Snapshot]:
        if self._writer is None:
            self._writer = RecordingWriter(self._folder, self._run)
            self._limit = _size_limit()
        self._count += 1
        thread = self._threads.setdefault(threading.get_ident(), len(self._threads) + 1)
        record, before = {"call": self._count, "routine": routine, "thread": thread}, take(given)
        self._writer.add(record, "in", before, self._limit)
        return self._count, before

    def _end(self, number: int, take: Callable[..., Snapshot], *arguments: Any) -> None:
        if self._writer is not None:
            self._writer.add({"call": number}, "out", take(*arguments), self._limit)

    def _stop(self, reason: Stop, cause: str) -> None:
        self._stopped = True
        if self._writer is not None:
            with contextlib.suppress(OSError):
                self._writer.close(reason)
        what = f"stops recording at call {self._count}" if self._count else "cannot record"
        with contextlib.suppress(OSError, ValueError, AttributeError):
            sys.stderr.write(
                f"hslcompat {what} in {str(self._folder)!a}: {cause}. The program goes on.\n"
            )
            sys.stderr.flush()


for_folder = functools.cache(Recorder)


def _is_the_callers(error: BaseException) -> bool:
    """Tell an interrupt, or what the program's signal handler raised, from a failure of ours."""
    if isinstance(error, MemoryError) or getattr(error, "errno", None):
        return False
    if not isinstance(error, Exception):
        return True
    *_, (frame, _) = traceback.walk_tb(error.__traceback__)
    package = frame.f_globals.get("__name__", "").partition(".")[0]
    return package not in {"hslcompat", "cxmlcompat", "numpy", *sys.stdlib_module_names}


def _binder(routine: Callable[..., Any]) -> Callable[[Any, Any], dict[str, Any] | None]:
    """Return what names a call's arguments, or gives None if Python will refuse the call."""
    parameters = inspect.signature(routine).parameters
    positional = [name for name, p in parameters.items() if p.kind is not p.KEYWORD_ONLY]
    defaults = {name: p.default for name, p in parameters.items() if p.default is not p.empty}

    def bind(arguments: tuple[Any, ...], keywords: dict[str, Any]) -> dict[str, Any] | None:
        named = dict(zip(positional, arguments, strict=False), **keywords)
        given = defaults | named
        fits = len(named) == len(arguments) + len(keywords) and given.keys() == parameters.keys()
        return given if fits else None

    return bind


def _size_limit() -> float:
    """Stay under `ulimit -f` too, at which the system would kill a linked program."""
    import resource

    text = os.environ.get(LIMIT_VARIABLE) or DEFAULT_LIMIT
    try:
        limit = float(text)
    except ValueError:
        limit = math.nan
    if not limit > 0:
        raise ValueError(f"{LIMIT_VARIABLE} is {text!a}, and must be a number of bytes such as 5e9")
    allowed = resource.getrlimit(resource.RLIMIT_FSIZE)[0]
    return limit if allowed == resource.RLIM_INFINITY else min(limit, allowed)
