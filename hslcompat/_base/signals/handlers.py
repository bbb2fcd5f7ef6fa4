"""Putting off the user's signal handlers, and recognizing what they raise."""

import ctypes
import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import pairwise
from typing import Any


def raised_by_handler(error: BaseException) -> bool:
    """Tell whether an exception came from a function that was passed its caller's frame."""
    frames = (frame for frame, _ in traceback.walk_tb(error.__traceback__))
    return any(
        item is caller
        for caller, frame in pairwise(frames)
        for value in frame.f_locals.values()
        for item in (value if type(value) is tuple else (value,))
    )


@contextmanager
def deferred_signals() -> Iterator[None]:
    """Run Python's signal handlers after a brief block that an exception must not cut short."""
    # Only the main thread runs them, and in a linked program's interpreter it has none.
    if threading.current_thread() is not threading.main_thread() or not sys.orig_argv:
        yield
        return
    received: dict[int, Any] = {}
    found = {number: signal.getsignal(number) for number in range(1, signal.NSIG)}
    handlers = {number: handler for number, handler in found.items() if callable(handler)}
    try:
        with ExitStack() as restoring:
            for number, handler in handlers.items():
                restoring.callback(_replace, number, handler)
                _replace(number, received.__setitem__)
            yield
    finally:
        for number in received:
            handlers[number](number, sys._getframe())


def _replace(number: int, handler: Any) -> None:
    """Change Python's handler, and leave the system's with its flags as it is."""
    if sys.platform == "win32":
        signal.signal(number, handler)
        return
    sigaction, action = ctypes.CDLL(None).sigaction, ctypes.create_string_buffer(256)
    sigaction(number, None, action)
    try:
        signal.signal(number, handler)
    finally:
        sigaction(number, action, None)
