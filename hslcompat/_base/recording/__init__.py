"""Recording the HSL and skyline calls in the folder that HSLCOMPAT_RECORD names.

This module is all that a program loads if the variable is not set.
"""

import importlib
import os
from collections.abc import Callable
from typing import Any, TypeVar

FOLDER = os.environ.get("HSLCOMPAT_RECORD", "")
EXTRA_FRAMES = 1 if FOLDER else 0  # between a routine and its caller, for a warning's stack level

Decorated = TypeVar("Decorated", bound=Callable[..., Any])


def recorded(routine: Decorated) -> Decorated:
    """Return the routine itself, or if a recording is asked for, a wrapper that records it."""
    if not FOLDER:
        return routine
    recorder = importlib.import_module("hslcompat._base.recording.recorder")
    wrapper: Decorated = recorder.for_folder(FOLDER).wrap(routine)
    return wrapper
