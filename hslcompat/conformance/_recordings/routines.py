"""The routines that a recording may name. It can choose among them, and name nothing else."""

import functools
import importlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from hslcompat._base.recording.parts import LIBRARIES, Extents, extents_of
from hslcompat._base.recording.reader import DAMAGE, RecordedCall, Recording, RecordingError

_MODULES = dict(zip(("mi28_", "mi30_", "mi35_", "dssky", "dusky"), LIBRARIES, strict=True))


class KnownRoutine(NamedTuple):
    """A routine, without the wrapper that would record it."""

    function: Callable[..., Any]
    extents: Extents


@functools.cache
def _routines(module: str) -> dict[str, KnownRoutine]:
    library = importlib.import_module(module)
    public = [getattr(library, name) for name in library.__all__]
    functions = [item for item in public if not isinstance(item, type)]
    return {
        function.__name__: KnownRoutine(_unrecorded(function), extents_of(function))
        for function in functions
    }


def _unrecorded(function: Any) -> Any:
    return getattr(function, "unrecorded", function)


def routine_of(recording: Recording, call: RecordedCall) -> KnownRoutine:
    module = _MODULES.get(call.routine[:5])
    if module is None or call.routine not in _routines(module):
        problem = f"names a routine that this release does not have: {call.routine[:40]}"
        raise RecordingError(recording.folder, problem)
    return _routines(module)[call.routine]


@contextmanager
def interpreting(call: RecordedCall, *recordings: Recording) -> Iterator[None]:
    """Report a call whose entries do not belong together as damage to one of the recordings."""
    try:
        with np.errstate(all="ignore"):
            yield
    except DAMAGE as error:
        others = "".join(f"or {recording.folder} " for recording in recordings[1:])
        cause = f"{type(error).__name__}: {error}"
        problem = f"{others}is damaged: call {call.number} is not as the format has it ({cause})"
        raise RecordingError(recordings[0].folder, problem) from error
